---Internal. The options of a Ceyon reader.
local parameters = require "rfid.drivers.ceyon.parameters"
local validate = require "rfid.internal.base.validate"

local options = {}

options.SCHEMA = {
  mode = validate.choice { "auto", "ascii", "binary", default = "auto" },
  scan = validate.choice { "verbose", "continuous", default = "verbose" },
  tag_wait = validate.seconds { min = 0.1, max = 25.5, default = 0.1 },
  uid_order = validate.choice { "auto", "as_sent", "reversed", default = "auto" },
}

---@param given table
---@param name string
function options.check(given, name)
  for _, point in ipairs(given.points or {}) do
    validate.value(point, validate.choice(parameters.CHANNELS), name .. ": each of its points")
  end
end

return options
