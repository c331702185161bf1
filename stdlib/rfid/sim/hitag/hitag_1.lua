-- Internal. A Hitag 1: 16 blocks of 4 pages. In page 1, bits 5 to 0 of byte 0 let blocks 2 to 7 be
-- written, and byte 1 has the two bits below.

local chip = require "rfid.sim.hitag.chip"

local PAGE_COUNT, BLOCK_PAGES = 64, 4
local FIRST_OPTIONAL_PAGE, FIRST_USER_PAGE = 16, 32

local CONFIG_WRITABLE = 0x10
local OPTIONAL_PAGES_PUBLIC = 0x01

---@class rfid.sim.hitag.Hitag1: rfid.sim.hitag.Chip
local Tag = chip.class {
  chip = "hitag-1",
  id_size = 4,
  first_user_page = FIRST_USER_PAGE,
  config = "\xFF\x11\x00\x00",
}

---@param page integer
---@return boolean
function Tag:is_secret(page)
  if page <= chip.CONFIG_PAGE or page >= FIRST_USER_PAGE then return false end
  return page < FIRST_OPTIONAL_PAGE or self.config:byte(2) & OPTIONAL_PAGES_PUBLIC == 0
end

---@param page integer
---@return boolean
function Tag:is_locked(page)
  if page == chip.CONFIG_PAGE then return self.config:byte(2) & CONFIG_WRITABLE == 0 end
  if page >= FIRST_USER_PAGE then return false end
  -- Bit 6 is for the keys in block 0, and bit 7 for the log data in block 1.
  local block = page // BLOCK_PAGES
  local bit = block < 2 and 0x40 << block or 0x80 >> block
  return self.config:byte(1) & bit == 0
end

---@param bytes string
---@return boolean
function Tag:configure(bytes)
  if self:is_locked(chip.CONFIG_PAGE) then return false end
  self.config = bytes
  self.ruined = self:is_locked(chip.CONFIG_PAGE) and self:is_secret(FIRST_OPTIONAL_PAGE)
  return true
end

---@param id string
---@param options table
---@return rfid.sim.hitag.Hitag1
function Tag.new(id, options)
  return chip.new(Tag, id, PAGE_COUNT, options)
end

return Tag
