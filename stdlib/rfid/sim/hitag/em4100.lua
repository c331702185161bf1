-- Internal. An EM4100, which has an id of five bytes and nothing else.

local chip = require "rfid.sim.hitag.chip"

---@class rfid.sim.hitag.Em4100: rfid.sim.hitag.Chip
local Tag = chip.class { chip = "em4100", id_size = 5, first_user_page = 2 }

---@param id string
---@param options table
---@return rfid.sim.hitag.Em4100
function Tag.new(id, options)
  return chip.new(Tag, id, 1, options)
end

return Tag
