---Internal. The console's history file, which has one entry per line.
local core = require "rfid.core.folder"
local state_folder = require "rfid.internal.state.folder"

local history = { SIZE = 1000 }

local MAX_ENTRY_BYTES = 4096
local SECRET_WORDS = { "passw", "pwd", "secret", "reserved", "[\"']raw[\"']" }

---Whether an entry must be kept out of the file. A password can be in a variable of any name, so
---any literal of eight hex digits counts as one.
---@param code string
---@return boolean
function history.may_hold_password(code)
  code = code:lower()
  for _, word in ipairs(SECRET_WORDS) do
    if code:find(word) then return true end
  end
  local squeezed = code:gsub("\\x", ""):gsub("[%s:-]", "")
  local digits = ("%x"):rep(8)
  return squeezed:find("[\"'[]" .. digits .. "[\"'%]]") ~= nil
    or code:find("%f[%w]0x" .. digits .. "%f[%W]") ~= nil
end

---The file's path, once its folder is there and closed to other users.
---@return string?, string?
local function locate()
  if not state_folder.users() then return nil, "HOME is not set" end
  local folder = state_folder.users() .. "/console"
  for slash in folder:gmatch ".()/" do
    core.private_folder(folder:sub(1, slash - 1), true)
  end
  local usable, problem = core.private_folder(folder, true)
  if not usable then return nil, ("cannot use %s: %s"):format(folder, problem) end
  return folder .. "/history"
end

---@param path string
---@param lines string[]
local function rewrite(path, lines)
  local file = io.open(path .. ".new", "w")
  if not file then return end
  local written = file:write(table.concat(lines, "\n"), "\n")
  if file:close() and written then os.rename(path .. ".new", path) end
end

---Returns the entries, oldest first, and why none will be kept if that is so.
---@return string[], string?
function history.load()
  local path, problem = locate()
  local file <close> = path and io.open(path)
  if not file then return {}, problem end
  local size = file:seek "end"
  file:seek("set", math.max(0, size - history.SIZE * (MAX_ENTRY_BYTES + 1)))
  local lines = {}
  for line in (file:read "a" or ""):gmatch "[^\n]+" do
    lines[#lines + 1] = line
  end
  local latest = table.move(lines, math.max(1, #lines - history.SIZE + 1), #lines, 1, {})
  if #lines > 2 * history.SIZE then rewrite(path, latest) end
  for index, line in ipairs(latest) do
    latest[index] = line:gsub("\r", "\n")
  end
  return latest
end

---Appends an entry at once, so that consoles which are open together do not overwrite each other's.
---@param code string
function history.save(code)
  if #code > MAX_ENTRY_BYTES or history.may_hold_password(code) then return end
  local path = locate()
  local file <close> = path and io.open(path, "a")
  if file then file:write(code:gsub("\n", "\r") .. "\n") end
end

return history
