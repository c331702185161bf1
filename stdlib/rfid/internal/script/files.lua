---Internal. Reads the text files that a site keeps: scripts, lists, passwords.
local encoding = require "rfid.internal.base.encoding"
local process = require "rfid.core.process"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local files = {}

---A relative path is looked for beside the script first, since a service has no useful working
---folder.
---@param path string
---@return string
function files.locate(path)
  local version = versions.current() or versions.live
  local elsewhere = version and version.folder ~= "./" and path:sub(1, 1) ~= "/"
  local beside = elsewhere and version.folder .. path
  return beside and process.signature(beside) and beside or path
end

---An option that names a file.
files.EXISTING = validate.kind(nil, "a file's path", function(value, name)
  if type(value) ~= "string" or value:find "\0" then return nil end
  local path = files.locate(value)
  if not process.signature(path) then validate.fail("%s: there is no file %s", name, value) end
  return path
end)

---@param path string
---@param max_mib integer
---@return string?, string?
function files.read_bytes(path, max_mib)
  local file <close>, problem = io.open(path, "rb")
  if not file then return nil, "cannot open " .. problem end
  -- Measured first, since asking to read up to the limit would allocate all of it.
  local size = file:seek("end")
  file:seek("set")
  local _, unreadable = file:read(0)
  if unreadable then return nil, ("cannot read %s: %s"):format(path, unreadable) end
  if size and size > max_mib << 20 then
    return nil, ("cannot load %s: it is larger than %d MiB"):format(path, max_mib)
  end
  return file:read(size and "a" or max_mib << 20) or ""
end

---Returns the file as UTF-8, and a note if its encoding had to be guessed; or nil and the cause.
---@param path string
---@param max_mib integer
---@return string?, string?
function files.read_text(path, max_mib)
  local bytes, problem = files.read_bytes(path, max_mib)
  if not bytes then return nil, problem end
  local text, note = encoding.to_utf8(bytes)
  if not text then return nil, ("cannot load %s: %s"):format(path, note) end
  return text, note
end

return files
