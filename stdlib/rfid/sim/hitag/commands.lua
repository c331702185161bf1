-- Internal. The 18 commands of the 125 kHz module.

local chip = require "rfid.sim.hitag.chip"
local text = require "rfid.internal.base.text"

local VERSION = "HitagS"
local BLOCK_PAGES, FIRST_BLOCK = 4, 2

---@class rfid.sim.hitag.Command
---@field code integer
---@field name? string
---@field size integer of its data
---@field chip? string the chip that it is for
---@field operation string
---@field run fun(reader, data: string, exchange, chip: string?): string? its reply; nil if it fails

local function version()
  return VERSION
end

local function buzz(reader, data)
  reader.buzz_count, reader.buzz_seconds = reader.buzz_count + 1, data:byte() / 1000
  return ""
end

local function light(reader, data)
  local number, milliseconds = data:byte(1) + 1, data:byte(2)
  if number > reader.output_count then return nil end
  reader:light(number, milliseconds / 1000)
  return ""
end

local function switch_antenna(reader, data)
  reader.air:switch(data ~= "\0")
  return ""
end

local function request(reader, _, exchange, kind)
  local tag = reader.air:request(kind, exchange)
  return tag and text.unhex(tag.id)
end

local function select_tag(reader, uid, _, kind)
  local tag = reader.air:select(kind, text.hex(uid))
  return tag and tag.config
end

local function on_selected(act)
  return function(reader, data, exchange, kind)
    local tag = reader.air:selected(kind)
    return tag and exchange:reach(tag) and act(tag, data, exchange, reader) or nil
  end
end

local quiet = on_selected(function(tag, _, _, reader)
  reader.air:silence(tag)
  return ""
end)

local read_page = on_selected(function(tag, data)
  return tag:read(data:byte(), 1)
end)

local read_block = on_selected(function(tag, data)
  return data:byte() >= FIRST_BLOCK and tag:read(data:byte() * BLOCK_PAGES, BLOCK_PAGES)
end)

local function write(exchange, tag, page, bytes)
  local done = exchange:write(tag, bytes, function(target, part)
    return target:write(page, part)
  end)
  return done and ""
end

local write_page = on_selected(function(tag, data, exchange)
  return write(exchange, tag, data:byte(), data:sub(2))
end)

local write_block = on_selected(function(tag, data, exchange)
  return data:byte() >= FIRST_BLOCK and write(exchange, tag, data:byte() * BLOCK_PAGES, data:sub(2))
end)

local lock = on_selected(function(tag, data, exchange)
  local done = exchange:alter(tag, function(target)
    return target:lock_group(data:byte())
  end)
  return done and ""
end)

local PAGE, BLOCK = chip.PAGE_BYTES, chip.PAGE_BYTES * BLOCK_PAGES

local function command(code, size, run, operation, kind)
  return { code = code, size = size, run = run, operation = operation, chip = kind }
end

---@type table<string, rfid.sim.hitag.Command>
return {
  Get_VersionNum = command(0x51, 0, version, "other"),
  BUZ_control = command(0x52, 1, buzz, "other"),
  LED_control = command(0x53, 2, light, "output"),
  SET_ANT = command(0x54, 1, switch_antenna, "other"),
  EM4100_GetUID = command(0x57, 0, request, "inventory", "em4100"),

  HitagS_Request = command(0x58, 0, request, "inventory", "hitag-s"),
  HitagS_Select = command(0x59, PAGE, select_tag, "other", "hitag-s"),
  HitagS_ReadPage = command(0x5A, 1, read_page, "read", "hitag-s"),
  HitagS_WritePage = command(0x5B, 1 + PAGE, write_page, "write", "hitag-s"),
  HitagS_Quiet = command(0x5C, 0, quiet, "other", "hitag-s"),
  HitagS_LockPage = command(0x60, 1, lock, "lock", "hitag-s"),

  Hitag1_Request = command(0x70, 0, request, "inventory", "hitag-1"),
  Hitag1_Select = command(0x71, PAGE, select_tag, "other", "hitag-1"),
  Hitag1_Halt = command(0x72, 0, quiet, "other", "hitag-1"),
  Hitag1_ReadPage = command(0x75, 1, read_page, "read", "hitag-1"),
  Hitag1_ReadBlock = command(0x76, 1, read_block, "read", "hitag-1"),
  Hitag1_WritePage = command(0x77, 1 + PAGE, write_page, "write", "hitag-1"),
  Hitag1_WriteBlock = command(0x78, 1 + BLOCK, write_block, "write", "hitag-1"),
}
