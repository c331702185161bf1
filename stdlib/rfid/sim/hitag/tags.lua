-- Internal. The tags that `place` makes for the 125 kHz module.

local Em4100 = require "rfid.sim.hitag.em4100"
local Hitag1 = require "rfid.sim.hitag.hitag_1"
local HitagS = require "rfid.sim.hitag.hitag_s"
local chip = require "rfid.sim.hitag.chip"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local CLASSES = { ["hitag-s"] = HitagS, ["hitag-1"] = Hitag1, em4100 = Em4100 }

local function new(id, options)
  local class = CLASSES[options.chip] or #id // 2 == Em4100.id_size and Em4100 or HitagS
  local tag = class.new(id, options)
  if options.config then
    if not class.configure or #options.config // 2 ~= chip.PAGE_BYTES then
      validate.fail("`config` is page 1 of a Hitag chip: eight hex digits")
    end
    tag:configure(text.unhex(options.config))
  end
  return tag
end

---@type rfid.sim.TagModel
return {
  classes = { HitagS, Hitag1, Em4100 },
  options = {
    chip = validate.choice(text.sorted_keys(CLASSES)),
    pages = validate.choice { 1, 8, 64 },
    config = validate.id {},
    user = validate.string {},
    user_size = validate.integer { min = 0 },
  },
  new = new,
  make_id = function(n)
    return ("%08X"):format((0x311E0000 + n) & 0xFFFFFFFF)
  end,
}
