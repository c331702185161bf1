---Internal. The three kinds of chip: their commands, their memory and their configuration page.
---Bytes of that page count from 0, as in the data sheets.
local chips = { PAGE_BYTES = 4, CONFIGURATION_PAGE = 1 }

---Pages that one bit of the configuration locks.
---@class rfid.HitagLockGroup
---@field first integer
---@field last integer
---@field byte integer
---@field bit integer
---@field one_time boolean? It can still be locked after page 1.

---@class rfid.HitagChip
---@field name string As in the option `tag`.
---@field id_digits integer
---@field request string
---@field select string? This and all below are for chips with memory.
---@field read_page string
---@field write_page string
---@field read_block string?
---@field write_block string?
---@field user_page integer The first of user memory.
---@field last_key_page integer The configuration and the keys end here.
---@field groups rfid.HitagLockGroup[]
---@field locking_value 0|1 Of a group's bit.
---@field page_count fun(config: string): integer? Nil if that is not this chip's configuration.
---@field is_secret fun(config: string, page: integer): boolean It needs authentication.
---@field decode fun(config: string): table
---@field harm fun(old: string, new: string): string? How a new configuration would ruin the tag.
---@field lock_command fun(config: string, group_number: integer): string, table

---@param config string
---@param byte integer
---@param lowest_bit integer
---@param count integer?
---@return integer
local function bits(config, byte, lowest_bit, count)
  return config:byte(byte + 1) >> lowest_bit & (1 << (count or 1)) - 1
end

---@type rfid.HitagChip
local hitag_s = {
  name = "hitag-s",
  id_digits = 8,
  request = "HitagS_Request",
  select = "HitagS_Select",
  read_page = "HitagS_ReadPage",
  write_page = "HitagS_WritePage",
  user_page = 4,
  last_key_page = 3,
  locking_value = 1,
  groups = { -- in the order of HitagS_LockPage's numbers
    { first = 1, last = 1, byte = 1, bit = 1 },
    { first = 2, last = 3, byte = 1, bit = 0 },
    { first = 4, last = 5, byte = 2, bit = 7, one_time = true },
    { first = 6, last = 7, byte = 2, bit = 6, one_time = true },
    { first = 8, last = 11, byte = 2, bit = 5, one_time = true },
    { first = 12, last = 15, byte = 2, bit = 4, one_time = true },
    { first = 16, last = 23, byte = 2, bit = 3, one_time = true },
    { first = 24, last = 31, byte = 2, bit = 2, one_time = true },
    { first = 32, last = 47, byte = 2, bit = 1, one_time = true },
    { first = 48, last = 63, byte = 2, bit = 0, one_time = true },
  },
}

function hitag_s.page_count(config)
  return ({ 1, 8, 64 })[bits(config, 0, 0, 2) + 1]
end

function hitag_s.decode(config)
  return {
    authentication = bits(config, 1, 7) == 1,
    ttf_coding = ({ "manchester", "biphase" })[bits(config, 1, 6) + 1],
    ttf_bit_rate = ({ 4000, 8000, 2000, 2000 })[bits(config, 1, 4, 2) + 1],
    ttf_pages = ({ 0, 2, 4, 1 })[bits(config, 1, 2, 2) + 1],
    configuration_locked = bits(config, 1, 1) == 1,
    keys_locked = bits(config, 1, 0) == 1,
  }
end

function hitag_s.is_secret(config)
  return hitag_s.decode(config).authentication
end

function hitag_s.harm(_, new)
  if not hitag_s.decode(new).authentication then return nil end
  return "bit 7 of CON1 makes it demand authentication, which this module cannot give"
end

function hitag_s.lock_command(_, group_number)
  return "HitagS_LockPage", { group = group_number }
end

local HITAG_1_RESERVED_BITS = 0xEE

---@type rfid.HitagChip
local hitag_1 = {
  name = "hitag-1",
  id_digits = 8,
  request = "Hitag1_Request",
  select = "Hitag1_Select",
  read_page = "Hitag1_ReadPage",
  write_page = "Hitag1_WritePage",
  read_block = "Hitag1_ReadBlock",
  write_block = "Hitag1_WriteBlock",
  user_page = 32,
  last_key_page = 15,
  locking_value = 0,
  groups = {
    { first = 1, last = 1, byte = 1, bit = 4 },
    { first = 16, last = 19, byte = 0, bit = 3 },
    { first = 20, last = 23, byte = 0, bit = 2 },
    { first = 24, last = 27, byte = 0, bit = 1 },
    { first = 28, last = 31, byte = 0, bit = 0 },
  },
}

function hitag_1.page_count()
  return 64
end

function hitag_1.decode(config)
  return {
    logdata_locked = bits(config, 0, 7) == 0,
    keys_locked = bits(config, 0, 6) == 0,
    block_2_locked = bits(config, 0, 5) == 0,
    block_3_locked = bits(config, 0, 4) == 0,
    configuration_locked = bits(config, 1, 4) == 0,
    blocks_4_to_7_public = bits(config, 1, 0) == 1,
  }
end

function hitag_1.is_secret(config, page)
  return page >= 2 and page < (hitag_1.decode(config).blocks_4_to_7_public and 16 or 32)
end

function hitag_1.harm(old, new)
  if hitag_1.decode(new).configuration_locked then
    return "clearing bit 4 of byte 1 freezes it for ever (to do just that, lock page 1)"
  end
  if (old:byte(2) ~ new:byte(2)) & HITAG_1_RESERVED_BITS == 0 then return nil end
  return "it changes reserved bits of byte 1 (read the page, and change only bit 0 there)"
end

function hitag_1.lock_command(config, group_number)
  local group, bytes = hitag_1.groups[group_number], { config:byte(1, -1) }
  bytes[group.byte + 1] = bytes[group.byte + 1] & ~(1 << group.bit)
  local data = string.char(table.unpack(bytes))
  return hitag_1.write_page, { page = chips.CONFIGURATION_PAGE, data = data }
end

chips.EM4100 = { name = "em4100", id_digits = 10, request = "EM4100_GetUID" }

---@type rfid.HitagChip[]
chips.ALL = { hitag_s, hitag_1, chips.EM4100 }

---The first byte of a Hitag S holds its size. That of a Hitag 1 starts out as FF, which is no size,
---and keeps its upper half when pages are locked.
---@param config string
---@return rfid.HitagChip
function chips.suggested_by(config)
  return hitag_s.page_count(config) and bits(config, 0, 4, 4) ~= 0xF and hitag_s or hitag_1
end

---@param chip rfid.HitagChip
---@param config string
---@param page integer
---@return boolean
function chips.is_locked(chip, config, page)
  for _, group in ipairs(chip.groups) do
    if page >= group.first and page <= group.last then
      return bits(config, group.byte, group.bit) == chip.locking_value
    end
  end
  return false
end

---Adds what the id alone tells. An EM4100 card is printed with one of these numbers.
---@param tag rfid.Tag|table
function chips.annotate(tag)
  if #tag.id ~= chips.EM4100.id_digits then
    tag.chip = "hitag"
    return
  end
  local number = tonumber(tag.id, 16) & 0xFFFFFFFF
  tag.chip, tag.decimal = chips.EM4100.name, ("%010d"):format(number)
  tag.facility, tag.card = number >> 16 & 0xFF, number & 0xFFFF
  tag.wiegand = ("%03d,%05d"):format(tag.facility, tag.card)
end

---@param role "request"|"select"|"write_page"|"write_block"
---@param command string
---@return rfid.HitagChip?
function chips.whose(role, command)
  for _, chip in ipairs(chips.ALL) do
    if chip[role] == command then return chip end
  end
  return nil
end

return chips
