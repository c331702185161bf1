---Internal. The options of an LLRP reader.
local gen2 = require "rfid.internal.base.gen2"
local validate = require "rfid.internal.base.validate"

local options = {}

options.SCHEMA = {
  use_antennas = validate.list { of = validate.integer { min = 1, max = 64 }, max = 64 },
  filter = gen2.FILTER,
  tid = validate.boolean { default = false },
  tid_words = validate.integer { min = 1, max = 32, default = 6 },
  session = validate.integer { min = 0, max = 3, default = 0 },
  population = validate.integer { min = 1, max = 65535, default = 32 },
  rf_mode = validate.integer { min = 0, max = 65535 },
  channel = validate.integer { min = 1, max = 65535 },
  round_time = validate.seconds { min = 0.01, max = 60 },
}

return options
