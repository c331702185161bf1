---Internal. The versions of the script. Each load makes one, and supervisor.lua changes its status.
local task = require "rfid.core.task"

---One load of the script. It owns all that the script made, which is released with it.
---@class rfid.Version
---@field number integer
---@field status "loading"|"live"|"retired"|"discarded"
---@field scope rfid.core.Scope
---@field live_since number? In Unix seconds.
---@field starting boolean Its top level is still running, and may yet add handlers.
---@field name string The script's, without its folder.
---@field sources rfid.Sources
---@field starting_sources integer? How many of them it had when its top level returned or slept.
---@field content_id string? See content.lua.
---@field saved rfid.Sources? The copy on disk that it is made from, in place of the files.
---@field fallback rfid.Sources? The good version before it, to run if its top level fails at once.
---@field ready_at number? When its top level returned or first slept, in uptime.
---@field has_failed boolean? Its top level has ended in an error since.
---@field on_source function? Called when it has loaded a further module.
---@field label string? For the journal, if it is no script.
---@field folder string The script's, with its slash.
---@field kept table<table, any> Data that the library's modules keep for this version, by module.
---@field files string[] The script and its own modules, found or not.
---@field note_file? fun(path: string) Adds one to those, so that saving it causes a reload.
---@field readers table<rfid.Device, rfid.Declaration>
---@field listeners table<rfid.Listeners, table<string, function[]>>
---@field changed rfid.core.Signal Raised when it may have nothing left to do.
---@field eviction rfid.Timer?
---@field on_ready function? Called when its top level returns or first sleeps.
---@field on_outcome (fun(problem: string?))? Called when it goes live, or with why it did not.
---@field is_console boolean?
---@field listening boolean? It has MQTT subscriptions, which keep the program running.
---@field serving boolean? It has routes or panels, which do so too.

local versions = {
  ---The version whose handlers get the events.
  ---@type rfid.Version?
  live = nil,
  ---Every version that has a task left, or may get one.
  ---@type table<rfid.Version, true>
  all = {},
  ---The open consoles. The library treats each like a live version.
  ---@type table<rfid.ConsoleScope, true>
  consoles = {},
  ---The running task's version (nil for the runtime's own), and whether it is the top level.
  ---@type fun(): rfid.Version?, boolean
  current = task.current,
}

local observers = {}

---Registers `fn`, to be called whenever a version goes live, finishes its top level or is gone, and
---whenever a console drops its handlers.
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
    sources = {},
    readers = {},
    listeners = {},
    changed = task.signal(),
  }
  version.scope = task.scope(version)
  versions.all[version] = true
  return version
end

---The live version's readers and Modbus devices, sorted by name.
---@return rfid.Device[]
function versions.live_devices()
  local devices = {}
  for device in pairs(versions.live and versions.live.readers or {}) do
    table.insert(devices, device)
  end
  table.sort(devices, function(a, b)
    return a.name < b.name
  end)
  return devices
end

---Drops a finished version's references. They must be cleared by hand: its scope has a finalizer,
---and the emergency collection that Lua runs when memory is full frees nothing that such an object
---refers to.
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
