---Internal. What the runtime has to know about Ceyon's native commands.
local parameters = require "rfid.drivers.ceyon.parameters"
local validate = require "rfid.internal.base.validate"

local guards = { resets = parameters.is_factory_reset }

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?}
function guards.check_native(command, fields, confirmed)
  if fields.binary ~= nil then validate.fail("%s: the option mode chooses the framing", command) end
  if guards.resets(command, fields) then validate.permanent(confirmed, "a factory reset") end
end

---@param command string
---@return boolean
function guards.changes_tag(command)
  return command == "WriteRFTag"
end

---@param command string
---@param fields table
---@return string?
function guards.setting_key(command, fields)
  local register = parameters.written_by(command, fields)
  return register ~= "CMD0" and register or nil
end

return guards
