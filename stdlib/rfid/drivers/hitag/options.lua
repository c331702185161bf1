---Internal. The options of the 125 kHz module.
local validate = require "rfid.internal.base.validate"

local options = {}

options.SCHEMA = {
  tag = validate.choice { "auto", "hitag-s", "hitag-1", "em4100", default = "auto" },
  station = validate.integer { min = 0, max = 255, default = 0 },
}

return options
