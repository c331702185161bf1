---Internal. Chooses and locks the folder where this run keeps its state. It does not load SQLite.
local checksum = require "rfid.internal.base.checksum"
local core = require "rfid.core.folder"
local text = require "rfid.internal.base.text"

local folder = {
  ---Nil for a state that lasts only as long as the process.
  ---@type string?
  path = nil,
  ---Whether the folder was given by `--state-dir` or by the service manager.
  named = false,
  ---"unused" or "used" while a console keeps rfid.store in memory. Its other state is on disk.
  ---@type "unused"|"used"|nil
  memory_store = nil,
  SIMULATED = "/simulated",
}

local WITHOUT_HOME = "/var/lib/tagloom/default"
local IN_USE = "another tagloom uses it"

local claimed = false
---The hint in the error for a folder that another process has locked.
---@type string?
local advice

---@param name string
---@return string?
local function variable(name)
  local value = os.getenv(name)
  return value and value:match "^/[^:]*"
end

---The parent of this user's default state folders.
---@return string?
function folder.users()
  local home = variable "XDG_STATE_HOME" or variable "HOME" and variable "HOME" .. "/.local/state"
  return home and home .. "/tagloom"
end

---A script's default folder. A script that is a symbolic link is identified by the link's own path,
---so it keeps its state when the link is pointed at a new release.
---@param script string
---@return string?
function folder.of_script(script)
  local parent, name = script:match "^(.-)([^/]*)$"
  local place = (core.resolve(parent .. ".") or parent) .. "/" .. name
  local users = folder.users()
  return users
    and ("%s/%s-%s"):format(users, name:gsub("%.lua$", ""), text.hex(checksum.crc32(place)))
end

---The default folder of `repl` and `write`. The console's history has another, since that must be
---closed to the user's group.
---@return string
function folder.of_console()
  local users = folder.users()
  return users and users .. "/console-state" or WITHOUT_HOME
end

---@param given string? From the command line.
---@param script string
---@param simulated boolean
function folder.choose(given, script, simulated)
  local named = given or variable "STATE_DIRECTORY"
  local path = named or folder.of_script(script) or WITHOUT_HOME
  folder.path, folder.named = path .. (simulated and folder.SIMULATED or ""), named ~= nil
end

---@param given string? From the command line.
function folder.choose_for_console(given)
  local named = given or variable "STATE_DIRECTORY"
  folder.path, folder.named = named or folder.of_console(), named ~= nil
  advice = named and 'end that one first, or work inside a running script with "tagloom attach"'
    or "close the other console, or give this command a folder of its own with --state-dir"
end

---@return true?, string?
function folder.claim()
  if claimed or not folder.path then return true end
  local cause
  claimed, cause = core.claim(folder.path)
  if claimed then return true end
  local hint = cause == IN_USE and advice or "see --state-dir"
  return nil, ("cannot keep state in %s: %s (%s)"):format(folder.path, cause, hint)
end

return folder
