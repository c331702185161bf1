---Internal. The options of the 125 kHz module.
local check = require "rfid.internal.check"

local options = {}

options.SCHEMA = {
  tag = check.choice { "auto", "hitag-s", "hitag-1", "em4100", default = "auto" },
  station = check.integer { min = 0, max = 255, default = 0 },
}

return options
