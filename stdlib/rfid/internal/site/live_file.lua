---Internal. A list that follows its file. A save takes effect within a second, and one that is
---broken leaves the last good list in use, also across a reload of the script.
local check = require "rfid.internal.check"
local files = require "rfid.internal.files"
local log = require "rfid.internal.log"
local process = require "rfid.core.process"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"

local LOOK_SECONDS = 0.3

---Raises if there is no good list to start with.
---@param kind string What sort of list it is.
---@param path string
---@param load fun(path: string): any, rfid.Error?
---@param changed function?
---@return {value: any}
return function(kind, path, load, changed)
  path = files.locate(path)
  local unit = units.new(("%s list %s"):format(kind, path))
  local state = unit.state
  if not state.value then
    local signature = process.signature(path)
    local value, err = load(path)
    if not value then check.fail("%s", err) end
    state.value, state.loaded, state.seen = value, signature, signature
  end
  unit:run(function()
    local signature = process.signature(path)
    -- Twice the same, so that a file is not read while it is being written.
    if signature == state.seen and signature ~= state.loaded and not state.busy then
      unit:occupy(function()
        local value, err = load(path)
        if process.signature(path) ~= signature then return end
        state.loaded, state.value = signature, value or state.value
        if not value then return log.error("the last good list stays in use: " .. err) end
        log.info("reloaded " .. path)
        if changed then changed() end
      end)
    end
    state.seen = signature
    return task.uptime() + LOOK_SECONDS
  end)
  return state
end
