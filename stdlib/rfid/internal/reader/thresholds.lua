---Internal. Applies the options `min_rssi` and `min_signal` to the reads of an inventory.
local thresholds = {}

local NO_EFFECT = "%s has no effect, since this reader does not measure that: a tag far away counts"
  .. " as near, and may be changed (%s)"
local LOWER_POWER = "lower its power, or shield the antenna"

---@param options table A reader's.
---@return boolean
function thresholds.are_set(options)
  return (options.min_rssi or options.min_signal) ~= nil
end

---How far a read is above its threshold, in its own unit. Nil if none applies to it.
---@param options table
---@param tag rfid.Tag
---@return number?
function thresholds.margin(options, tag)
  if tag.rssi and options.min_rssi then return tag.rssi - options.min_rssi end
  return tag.signal and options.min_signal and tag.signal - options.min_signal or nil
end

---@param device rfid.ReaderDevice
---@param has_rssi boolean?
---@param has_signal boolean?
local function warn_unless_usable(device, has_rssi, has_signal)
  local options = device.options
  if options.min_rssi and has_rssi or options.min_signal and has_signal then return end
  local advice = has_rssi and "use min_rssi" or has_signal and "use min_signal" or LOWER_POWER
  local message = NO_EFFECT:format(options.min_rssi and "min_rssi" or "min_signal", advice)
  if device.session:warn_once("thresholds", message) then
    device:post("alarm", { message = message })
  end
end

---Warns of a threshold that this model of reader cannot apply.
---@param device rfid.ReaderDevice
function thresholds.check_model(device)
  if not thresholds.are_set(device.options) then return end
  warn_unless_usable(device, device.driver.strength == "rssi", device.driver.strength == "signal")
end

---For a reader that should give RSSI, when its reads begin to come without it, or with it again.
---@param device rfid.ReaderDevice
---@param measured boolean
---@param emit fun(event: string, details: table)
function thresholds.note_rssi(device, measured, emit)
  if device.driver.strength ~= "rssi" then return end
  local message = not measured and NO_EFFECT:format("min_rssi", LOWER_POWER) or nil
  if device.session:warn_once("thresholds", message) then emit("alarm", { message = message }) end
end

---Whether a read is too weak to count. It warns of one that cannot be judged.
---@param device rfid.ReaderDevice
---@param tag rfid.Tag
---@return boolean
function thresholds.is_weak(device, tag)
  if not thresholds.are_set(device.options) then return false end
  local margin = thresholds.margin(device.options, tag)
  if not margin then warn_unless_usable(device, tag.rssi ~= nil, tag.signal ~= nil) end
  return (margin or 0) < 0
end

return thresholds
