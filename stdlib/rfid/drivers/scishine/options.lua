---Internal. The options of a Scishine reader.
local gen2 = require "rfid.internal.base.gen2"
local parameters = require "rfid.drivers.scishine.parameters"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local options = {}

options.SCHEMA = tables.merge(parameters.SCHEMA, {
  address = validate.integer { min = 1, max = 126 },
  password = validate.password { default = gen2.NO_PASSWORD },
  custom_number = validate.integer { min = 0, max = 0xFFFFFFFE, default = 0 },
  crc = validate.boolean { default = true },
  automatic = validate.boolean { default = false },
})

---@param given table
---@param name string
function options.check(given, name)
  if given.address and not given.crc then
    validate.fail("%s: crc = false is for RS-232, so it cannot go with an address", name)
  end
end

---@param given table
---@return table
function options.for_simulator(given)
  return { address = given.address, password = given.password, custom_number = given.custom_number }
end

return options
