---Internal. The last version of the script that loaded, with its modules, as one file in the state
---folder. docs/deployment.md has its format.
local content = require "rfid.internal.script.content"
local folder = require "rfid.internal.state.folder"
local log = require "rfid.internal.base.log"

local last_good = {}

local NAME = "/last-good.txt"
local HEADING = "tagloom-last-good 1\n"

---What the file holds, once this process has read or written it.
---@type string?
local on_disk

---@return string?
local function read()
  local file <close> = io.open(folder.path .. NAME, "rb")
  return file and file:read "a"
end

---@param sources rfid.Sources
---@return string
local function encode(sources)
  local parts = { HEADING }
  for _, path in ipairs(sources) do
    table.insert(parts, ("=== %d %d %s\n%s\n"):format(#sources[path], #path, path, sources[path]))
  end
  return table.concat(parts) .. "=== end\n"
end

---@param path string
---@param bytes string
---@return true?, string?
local function write_whole(path, bytes)
  local draft = path .. ".new"
  local file, problem = io.open(draft, "wb")
  if not file then return nil, problem end
  local written, cause = file:write(bytes)
  local closed, close_cause = file:close()
  if written and closed then return os.rename(draft, path) end
  os.remove(draft)
  return nil, cause or close_cause
end

---@param version {sources: rfid.Sources}
function last_good.save(version)
  local bytes = encode(version.sources)
  on_disk = on_disk or read()
  if bytes == on_disk then return end
  local saved, problem = folder.claim()
  if saved then
    saved, problem = write_whole(folder.path .. NAME, bytes)
  end
  if not saved then return log.warn("cannot keep a copy of the script: " .. problem) end
  on_disk = bytes
end

---The script may have been started from another folder since, or been moved with its modules.
---@param sources rfid.Sources
---@param script string
---@return rfid.Sources
local function moved(sources, script)
  local old, new = sources[1]:match "^.*/" or "./", script:match "^.*/" or "./"
  local copy = { script, [script] = sources[sources[1]] }
  for index = 2, #sources do
    local path = sources[index]
    content.add(copy, path:sub(1, #old) == old and new .. path:sub(#old + 1) or path, sources[path])
    -- `dofile` may name it by its old path still.
    content.add(copy, path, sources[path])
  end
  return copy
end

---@param script string The copy must be of a script with this file name.
---@return rfid.Sources?
function last_good.load(script)
  on_disk = read()
  if not on_disk then return nil end
  local sources = {}
  local position = on_disk:sub(1, #HEADING) == HEADING and #HEADING + 1
  while position and on_disk:sub(position, position + 8) ~= "=== end\n" do
    local size, path_size, first =
      on_disk:match("^=== (%d%d?%d?%d?%d?%d?%d?%d?) (%d%d?%d?%d?) ()", position)
    local start = size and first + tonumber(path_size) + 1
    position = size and start + tonumber(size) + 1
    if size then
      content.add(sources, on_disk:sub(first, start - 2), on_disk:sub(start, position - 2))
    end
  end
  if position and (sources[1] or ""):match "[^/]*$" == script:match "[^/]*$" then
    return moved(sources, script)
  end
  log.warn(
    ("%s%s is %s, and is not used"):format(
      folder.path,
      NAME,
      position and "a copy of another script" or "damaged"
    )
  )
  return nil
end

return last_good
