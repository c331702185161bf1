---Internal. The options of a SIMATIC reader.
local validate = require "rfid.internal.base.validate"

local options = {}

options.SCHEMA = {
  scan = validate.choice { "reports", "poll", default = "reports" },
  trigger = validate.boolean { default = true },
  transacted = validate.boolean { default = false },
  reader_type = validate.kind({}, 'a model, like "SIMATIC_RF680R"', function(value)
    return type(value) == "string" and value:match("^[%w_]+$") or nil
  end),
}

---@param given table
---@return table
function options.for_simulator(given)
  return { points = given.points, transacted = given.transacted }
end

return options
