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
    device:tend()
    result, err = look()
    if result or not errors.is_unanswered(err) then break end
  end
  return result, err
end

---@param device rfid.Device
---@param target rfid.Target
---@param question string What is not known of the tag, as in "was written".
---@param cause rfid.Error
---@param advice string
---@return nil, rfid.Error
function outcome.uncertain(device, target, question, cause, advice)
  local message = ("cannot tell whether tag %s %s, so %s"):format(target.id, question, advice)
  local at_risk = device.driver.hits_strangers and errors.is_unanswered(cause) and target.beside
    or {}
  if #at_risk > 0 then
    message = message .. ", and check the tags beside it, which it may have hit instead"
  end
  local err = errors.new(device.name, "uncertain", message .. ": " .. errors.cause(cause), cause)
  err.tags = err.tags or at_risk[1] and at_risk
  return nil, err
end

return outcome
