---Internal. What a failed change says about a tag, and how to find out the rest.
local errors = require "rfid.internal.base.errors"
local features = require "rfid.internal.reader.features"
local tables = require "rfid.internal.base.tables"

local outcome = {}

local TRIES = 3

---Calls `look`, which changes nothing, waiting for the reader to come back if need be.
---@param device rfid.ReaderDevice
---@param look fun(): any, rfid.Error?
---@return any, rfid.Error?
function outcome.investigate(device, look)
  local result, err
  for _ = 1, TRIES do
    if not device.connection:recover(device.options.timeout) then return device:offline_error() end
    device:do_urgent_work()
    result, err = look()
    if result or not errors.is_unanswered(err) then break end
  end
  return result, err
end

---Whether a change that got no reply may have reached other tags. Finding the target now proves
---nothing, since it may have been away for just that moment. Tags that have come since are added to
---`target.beside`.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param err rfid.Error
---@return boolean
function outcome.may_have_hit_others(device, target, err)
  if not (features.may_hit_others(device) and errors.is_unanswered(err)) then return false end
  local tags = outcome.investigate(device, function()
    return device:inventory(target.point, "tags", {})
  end)
  for _, tag in ipairs(tags or {}) do
    local known = tag.id == target.id or tables.index_of(target.beside, tag.id)
    if not known then table.insert(target.beside, tag.id) end
  end
  return #target.beside > 0 or not tags
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param question string What is not known of the tag, as in "was written".
---@param cause rfid.Error
---@param advice string
---@return nil, rfid.Error
function outcome.uncertain(device, target, question, cause, advice)
  local message = ("cannot tell whether tag %s %s, so %s"):format(target.id, question, advice)
  local at_risk = features.may_hit_others(device) and errors.is_unanswered(cause) and target.beside
    or {}
  if #at_risk > 0 then
    message = message .. ", and check the tags beside it, which it may have hit instead"
  end
  local err = errors.new(device.name, "uncertain", message .. ": " .. errors.cause(cause), cause)
  err.tags = err.tags or at_risk[1] and at_risk
  return nil, err
end

return outcome
