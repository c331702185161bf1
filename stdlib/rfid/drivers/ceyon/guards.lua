---Internal. What the runtime has to know about Ceyon's native commands.
local parameters = require "rfid.drivers.ceyon.parameters"
local validate = require "rfid.internal.base.validate"

local guards = {}

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?}
local function check(command, fields, confirmed)
  if fields.binary ~= nil then validate.fail("%s: the option mode chooses the framing", command) end
  if parameters.is_factory_reset(command, fields) then
    validate.permanent(confirmed, "a factory reset")
  end
end

---@param command string
---@return boolean
function guards.changes_tag(command)
  return command == "WriteRFTag"
end

---@param command string
---@param fields table
---@return string?
local function setting_key(command, fields)
  local register = parameters.written_by(command, fields)
  return register ~= "CMD0" and register or nil
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  check(command, fields, confirmed)
  return {
    changes_tag = guards.changes_tag(command),
    setting = setting_key(command, fields),
    resets = parameters.is_factory_reset(command, fields),
  }
end

return guards
