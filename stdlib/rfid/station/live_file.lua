---Internal. See `station.follow_file`. A save takes effect within a second, and one that is broken
---leaves the last good value in use, also across a reload of the script.
local Station = require "rfid.station.station"
local files = require "rfid.internal.script.files"
local log = require "rfid.internal.base.log"
local process = require "rfid.core.process"
local validate = require "rfid.internal.base.validate"

local LOOK_SECONDS = 0.3

---@class rfid.LiveFile
---@field value any
---@field close fun() Stops following it.

---Raises if there is no good value to start with.
---@param name string What sort of file it is.
---@param path string
---@param load fun(path: string): any, any
---@param changed function?
---@return rfid.LiveFile
return function(name, path, load, changed)
  path =
    files.locate(validate.value(path, validate.string { required = true }, "follow_file: the path"))
  validate.value(load, validate.FUNCTION, "follow_file: the function that loads it")
  local station = Station.new(name, nil, { key = "file " .. path })
  local state = station.state
  if not state.file then
    local signature = process.signature(path)
    local value, err = load(path)
    if not value then
      station:close()
      validate.fail("%s", err)
    end
    state.file, state.loaded, state.seen = { value = value }, signature, signature
  end
  station:run(function()
    local signature = process.signature(path)
    -- Twice the same, so that a file is not read while it is being written.
    local is_due = signature == state.seen and signature ~= state.loaded
    state.seen = signature
    if not is_due then return LOOK_SECONDS end
    local value, err = load(path)
    if process.signature(path) ~= signature then return LOOK_SECONDS end
    state.loaded, state.file.value = signature, value or state.file.value
    if value then
      log.info("reloaded " .. path)
      if changed then changed() end
    else
      log.error("the last good list stays in use: " .. tostring(err))
    end
    return LOOK_SECONDS
  end)
  local function close()
    station:close()
  end
  return setmetatable({ close = close }, { __index = state.file })
end
