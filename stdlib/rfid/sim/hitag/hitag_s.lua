-- Internal. A Hitag S of 32, 256 or 2048 bits. Page 1 is CON0, CON1, CON2 and a reserved byte.

local chip = require "rfid.sim.hitag.chip"

local CON0_BY_PAGES = { [1] = 0xC8, [8] = 0xC9, [64] = 0xCA }
local MOST_PAGES = 64
local FIRST_USER_PAGE = 4

local CON1_AUTHENTICATE = 0x80
local CON1_FREEZE = 0x02

-- By the parameter of HitagS_LockPage. The groups are in the order of their pages.
local LOCK_GROUPS = {
  { last_page = 1, con1 = CON1_FREEZE, con2 = 0 },
  { last_page = 3, con1 = 0x01, con2 = 0 },
}
for index, last_page in ipairs { 5, 7, 11, 15, 23, 31, 47, 63 } do
  table.insert(LOCK_GROUPS, { last_page = last_page, con1 = 0, con2 = 0x100 >> index })
end

---@class rfid.sim.hitag.HitagS: rfid.sim.hitag.Chip
local Tag = chip.class { chip = "hitag-s", id_size = 4, first_user_page = FIRST_USER_PAGE }

---A chip that asks for authentication gives nothing but its UID and configuration without it.
---@return boolean
function Tag:is_secret()
  return self.ruined
end

---@param page integer
---@return boolean
function Tag:is_locked(page)
  local con1, con2 = self.config:byte(2, 3)
  for _, group in ipairs(LOCK_GROUPS) do
    if page <= group.last_page then return con1 & group.con1 | con2 & group.con2 ~= 0 end
  end
  return false
end

---CON0 never changes. Once frozen, the page only takes further locks in CON2.
---@param bytes string
---@return boolean
function Tag:configure(bytes)
  local con0, old_con1, old_con2, old_reserved = self.config:byte(1, 4)
  local con1, con2, reserved = bytes:byte(2, 4)
  if old_con1 & CON1_FREEZE ~= 0 then
    con1, con2, reserved = old_con1, old_con2 | con2, old_reserved
  end
  self.config = string.char(con0, con1, con2, reserved)
  self.ruined = con1 & CON1_AUTHENTICATE ~= 0
  return true
end

---@param number integer the parameter of HitagS_LockPage
---@return true?
function Tag:lock_group(number)
  local group = LOCK_GROUPS[number]
  if not group or group.last_page >= self.pages then return nil end
  local con0, con1, con2, reserved = self.config:byte(1, 4)
  local wanted = string.char(con0, con1 | group.con1, con2 | group.con2, reserved)
  return self:write(chip.CONFIG_PAGE, wanted) and self:is_locked(group.last_page) or nil
end

local function page_count(options)
  if options.pages then return options.pages end
  local fitting = options.user_size and FIRST_USER_PAGE + options.user_size // chip.PAGE_BYTES
  return CON0_BY_PAGES[fitting] and fitting or MOST_PAGES
end

---@param id string
---@param options table
---@return rfid.sim.hitag.HitagS
function Tag.new(id, options)
  local tag = chip.new(Tag, id, page_count(options), options)
  tag.config = string.char(CON0_BY_PAGES[tag.pages], 0, 0, 0xAA)
  return tag
end

return Tag
