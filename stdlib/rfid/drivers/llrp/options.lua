---Internal. The options of an LLRP reader.
local check = require "rfid.internal.check"
local gen2 = require "rfid.internal.gen2"

local options = {}

options.SCHEMA = {
  use_antennas = check.list { of = check.integer { min = 1, max = 64 }, max = 64 },
  filter = gen2.FILTER,
  tid = check.boolean { default = false },
  tid_words = check.integer { min = 1, max = 32, default = 6 },
  session = check.integer { min = 0, max = 3, default = 0 },
  population = check.integer { min = 1, max = 65535, default = 32 },
  rf_mode = check.integer { min = 0, max = 65535 },
  channel = check.integer { min = 1, max = 65535 },
  round_time = check.seconds { min = 0.01, max = 60 },
}

return options
