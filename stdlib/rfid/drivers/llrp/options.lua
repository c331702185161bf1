---Internal. The options of an LLRP reader.
local gen2 = require "rfid.internal.base.gen2"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local options = {}

-- Impinj's numbers.
options.SEARCH_MODES = { single = 1, dual = 2, focus = 3, b_to_a = 5, dual_b_to_a = 6 }

options.SCHEMA = {
  use_antennas = validate.list { of = validate.integer { min = 1, max = 64 }, max = 64 },
  filter = gen2.FILTER,
  tid = validate.boolean { default = false },
  tid_words = validate.integer { min = 1, max = 32, default = 6 },
  session = validate.integer { min = 0, max = 3, default = 0 },
  search_mode = validate.choice(text.sorted_keys(options.SEARCH_MODES)),
  extensions = validate.boolean { default = true },
  population = validate.integer { min = 1, max = 65535, default = 32 },
  rf_mode = validate.integer { min = 0, max = 65535 },
  channel = validate.integer { min = 1, max = 65535 },
  round_time = validate.seconds { min = 0.01, max = 60 },
}

return options
