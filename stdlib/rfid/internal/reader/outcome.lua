---Internal. What a failed change says about a tag, and how to find out the rest.
local errors = require "rfid.internal.errors"

local outcome = {}

local REFUSALS = {
  locked = true,
  denied = true,
  range = true,
  unsupported = true,
  busy = true,
  many_tags = true,
  wrong_tag = true,
}
local TRIES = 3

---Whether the reader or the tag said no, so that looking at the tag would add nothing.
---@param err rfid.Error
---@return boolean
function outcome.is_refusal(err)
  return REFUSALS[err.code] == true
end

---Calls `look`, which changes nothing, waiting for the reader to come back if need be.
---@param device rfid.Device
---@param look fun(): any, rfid.Error?
---@return any, rfid.Error?
function outcome.investigate(device, look)
  local result, err
  for _ = 1, TRIES do
    if not device.connection:recover(device.options.timeout) then return device:offline_error() end
    result, err = look()
    if result or not errors.is_unanswered(err) then break end
  end
  return result, err
end

---@param device rfid.Device
---@param question string What is not known, as "whether ...".
---@param cause rfid.Error
---@param advice string
---@return nil, rfid.Error
function outcome.uncertain(device, question, cause, advice)
  local message = ("cannot tell %s, so %s: %s"):format(question, advice, errors.cause(cause))
  return nil, errors.new(device.name, "uncertain", message, cause)
end

return outcome
