---Internal. Which versions of the script exist. Reloading, in supervisor.lua, moves them along.
local task = require "rfid.core.task"

---One load of the script. Everything that the script made hangs from here, and goes with it.
---@class rfid.Version
---@field number integer
---@field status "loading"|"live"|"retired"|"discarded"
---@field scope rfid.core.Scope
---@field live_since number? In Unix seconds.
---@field starting boolean Its top level is still running, and may yet add handlers.
---@field name string The script's, without its folder.
---@field source string? The script's text, from which the journal makes `label`.
---@field label string?
---@field folder string The script's, with its slash.
---@field kept table<table, any> What modules of the library keep for it, by module.
---@field files string[] The script and its own modules, found or not.
---@field readers table<rfid.Device, rfid.Declaration>
---@field listeners table<rfid.Listeners, table<string, function[]>>
---@field changed rfid.core.Signal Raised when it may have nothing left to do.
---@field eviction rfid.Timer?
---@field on_ready function? Due when its top level returns or first sleeps.
---@field on_outcome (fun(problem: string?))? Hears whether it went live, or why not.
---@field is_console boolean?
---@field listening boolean? It has handlers for something other than a reader, and so goes on.

local versions = {
  ---The one whose handlers get the events.
  ---@type rfid.Version?
  live = nil,
  ---Every version that has a task left, or may get one.
  ---@type table<rfid.Version, true>
  all = {},
  ---What consoles have set up beside the script. To the library, each looks like a live version.
  ---@type table<rfid.ConsoleScope, true>
  consoles = {},
  ---The running task's version (nil for the runtime's own), and whether it is the top level.
  ---@type fun(): rfid.Version?, boolean
  current = task.current,
}

local observers = {}

---Has `fn` run whenever a version has gone live, finished starting or gone, and likewise a console.
---@param fn function It must not wait.
function versions.observe(fn)
  table.insert(observers, fn)
end

function versions.tell_observers()
  for _, fn in ipairs(observers) do
    fn()
  end
end

---@param number integer
---@param path string The script's.
---@return rfid.Version
function versions.new(number, path)
  local version = {
    number = number,
    status = "loading",
    starting = true,
    name = path:match "[^/]*$",
    folder = path:match("^.*/") or "./",
    kept = {},
    files = {},
    readers = {},
    listeners = {},
    changed = task.signal(),
  }
  version.scope = task.scope(version)
  versions.all[version] = true
  return version
end

---Lets go of all that a finished version holds. Its scope has a finalizer, and so would keep it all
---through the emergency collection that a full heap depends on.
---@param version rfid.Version
function versions.forget(version)
  versions.all[version] = nil
  version.readers, version.listeners, version.kept = {}, {}, {}
  versions.tell_observers()
end

---Says that the version's top level has set everything up. Only the first call counts.
---@param version rfid.Version
function versions.ready(version)
  local on_ready = version.on_ready
  version.on_ready = nil
  if on_ready then on_ready(version) end
end

return versions
