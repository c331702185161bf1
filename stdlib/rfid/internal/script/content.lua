---Internal. The text that a version of the script was made from, and a short id for it.
local checksum = require "rfid.internal.base.checksum"
local text = require "rfid.internal.base.text"

local content = {}

---The paths of the script and its modules in the order of loading, and each one's text by its path.
---@alias rfid.Sources table<integer|string, string>

---@param sources rfid.Sources
---@param path string
---@param code string
---@return boolean is_new
function content.add(sources, path, code)
  if sources[path] then return false end
  sources[#sources + 1], sources[path] = path, code
  return true
end

---@param sources rfid.Sources
---@param copy rfid.Sources
---@return boolean
function content.is_within(sources, copy)
  for _, path in ipairs(sources) do
    if copy[path] ~= sources[path] then return false end
  end
  return true
end

---Eight hex digits: the CRC-32 of the script, followed by the modules that it loaded as it started.
---Paths play no part, so stations with the same files have the same id.
---@param version rfid.Version
---@return string?
function content.id(version)
  local sources = version.sources
  if version.content_id or not sources[1] then return version.content_id end
  local texts = {}
  for index = 1, version.starting_sources or #sources do
    texts[index] = sources[sources[index]]
  end
  local id = text.hex(checksum.crc32(table.concat(texts)))
  version.content_id = version.starting_sources and id
  return id
end

return content
