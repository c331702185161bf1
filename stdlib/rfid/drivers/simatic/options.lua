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

---Zones need a tag's strength again and again, and reports tell it only once in a stay.
---@param given table
---@param name string
function options.check(given, name)
  if not given.zones then return end
  if given.transacted then
    validate.fail("%s: zones need inventories, so they cannot be used with transacted", name)
  end
  given.scan = "poll"
end

---@param given table
---@return table
function options.for_simulator(given)
  return { points = given.points, transacted = given.transacted }
end

return options
