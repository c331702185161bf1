---Internal. The options of a SIMATIC reader.
local check = require "rfid.internal.check"

local options = {}

options.SCHEMA = {
  scan = check.choice { "reports", "poll", default = "reports" },
  trigger = check.boolean { default = true },
  transacted = check.boolean { default = false },
  reader_type = check.kind({}, 'a model, like "SIMATIC_RF680R"', function(value)
    return type(value) == "string" and value:match("^[%w_]+$") or nil
  end),
}

---@param given table
---@return table
function options.for_simulator(given)
  return { points = given.points, transacted = given.transacted }
end

return options
