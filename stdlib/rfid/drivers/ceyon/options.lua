---Internal. The options of a Ceyon reader.
local check = require "rfid.internal.check"
local parameters = require "rfid.drivers.ceyon.parameters"

local options = {}

options.SCHEMA = {
  mode = check.choice { "auto", "ascii", "binary", default = "auto" },
  scan = check.choice { "verbose", "continuous", default = "verbose" },
  tag_wait = check.seconds { min = 0.1, max = 25.5, default = 0.1 },
  uid_order = check.choice { "auto", "as_sent", "reversed", default = "auto" },
}

---@param given table
---@param name string
function options.check(given, name)
  for _, point in ipairs(given.points or {}) do
    check.value(point, check.choice(parameters.CHANNELS), name .. ": each of its points")
  end
end

---@param given table
---@return boolean
function options.scans_for_reports(given)
  return given.scan == "continuous"
end

return options
