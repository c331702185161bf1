-- chafon://, for UHF readers that speak the "UHFReader18" or the "UHFReader288" protocol, after
-- "USB UHF RFID Reader User's Manual V1.2" and "CF-MU804 User Manual V1.15". It has not been tried
-- on hardware. Copy it to begin a family of your own: see docs/drivers/in_lua.md.
local checksum = require "rfid.checksum"
local rfid = require "rfid"

local INVENTORY, READ, WRITE, KILL, LOCK = 0x01, 0x02, 0x03, 0x05, 0x06
local GET_INFO, SET_POWER, GET_MODE, PUSHED = 0x21, 0x2F, 0x77, 0xEE
local DONE, MORE_FRAMES, NOT_STORED, STATISTICS, HEARTBEAT = 0x00, 0x03, 0x13, 0x26, 0x28
local NO_TAG, TAG_REFUSED, BAD_LENGTH, BAD_COMMAND = 0xFB, 0xFC, 0xFD, 0xFE
local ANY_READER = 0xFF
local MAX_ID_BYTES, TID_BYTES = 30, 12
local MAX_INVENTORY_FRAMES = 2000
local Q_AND_SESSION = "\4\0"

local BANKS = { reserved = 0, epc = 1, tid = 2, user = 3 }
local AREAS = { "kill", "access", "epc", "tid", "user" } -- numbered from 0
local LOCK_MODES = { open = 0, always_open = 1, locked = 2, always_locked = 3 }
local ANTENNA_OF_BIT = { [1] = 1, [2] = 2, [4] = 3, [8] = 4 }
local END_OF_INVENTORY = { [0x01] = true, [0x02] = true, [0x04] = true }

local FAILURES = {
  [0x05] = { "denied", "the access password is wrong" },
  [0x09] = { "failed", "the kill failed (is the kill password right?)" },
  [0x0A] = { "denied", "a tag whose kill password is zero cannot be killed" },
  [0x0B] = { "unsupported", "the tag lacks that command" },
  [0x14] = { "range", "it cannot set that power" },
  [0xF8] = { "failed", "its antenna is missing" },
  [0xF9] = { "failed", "the command failed" },
  [0xFA] = { "weak", "the link to the tag is poor (hold it nearer the antenna)" },
  [NO_TAG] = { "no_tag", "the tag does not answer (hold it nearer the antenna)" },
  [BAD_LENGTH] = { "protocol", "it says that the command has the wrong length" },
  [BAD_COMMAND] = { "protocol", "it does not know the command, or got it damaged" },
  [0xFF] = { "range", "it refuses a value in the command" },
}
local TAG_FAILURES = {
  [0x03] = { "range", "the tag has no such memory" },
  [0x04] = { "locked", "that memory is locked" },
  [0x0B] = { "weak", "the tag has too little power (hold it nearer the antenna)" },
}

local chafon = {
  tcp_port = 6000,
  baud = 57600,
  framing = { length_at = 0, checksum = "mcrf4xx", limit = 256, pause = 0.2 },
  options = { address = { default = ANY_READER, min = 0, max = 255 } },
  simulator = require "chafon_simulator",
}

-- Frames ------------------------------------------------------------------------------------------

local function frame(reader, command, data)
  local body = string.char(#data + 4, reader.options.address, command) .. data
  return body .. string.pack("<I2", checksum.of("mcrf4xx", body))
end

-- Nothing, for a frame that is too short or from another reader.
local function parse(reader, bytes)
  local address, command, status = bytes:byte(2, 4)
  local wanted = reader.options.address
  if #bytes < 6 or wanted ~= ANY_READER and address ~= wanted then return nil end
  return { command = command, status = status, data = bytes:sub(5, -3) }
end

local function failure(reader, reply)
  local known = reply.status == TAG_REFUSED and TAG_FAILURES[reply.data:byte()]
    or FAILURES[reply.status]
    or { "failed", reply.status == TAG_REFUSED and "the tag refused" or "the reader refused" }
  return reader:fail(known[1], ("%s [status %02X]"):format(known[2], reply.status))
end

-- Gives the last frame of the answer. `is_part(reply)` says that more follow.
local function exchange(reader, command, data, is_part)
  -- Answers have no number, so a late one could pass for the next. None can follow this one's.
  if reader.out_of_step and command ~= GET_INFO then
    local in_step, err = exchange(reader, GET_INFO, "")
    if not in_step then return nil, err end
  end
  local request = frame(reader, command, data)
  local reply, err = reader:ask(request, {
    timeout = command == GET_INFO and 1 or reader.scan_seconds + 0.5,
    take = function(bytes)
      local got = bytes ~= request and parse(reader, bytes) -- some adapters echo
      if not got or got.status == STATISTICS then return nil end
      if got.command == 0 and got.status == BAD_COMMAND then return got end
      if got.command ~= command then return nil end
      return is_part and is_part(got) and reader.MORE or got
    end,
  })
  reader.out_of_step = not reply
  return reply, err
end

-- Gives the answer's data.
local function call(reader, command, data)
  local reply, err = exchange(reader, command, data)
  if not reply then return nil, err end
  if reply.status ~= DONE and reply.status ~= NOT_STORED then return failure(reader, reply) end
  return reply.data
end

-- Connecting --------------------------------------------------------------------------------------

-- The type byte cannot be trusted, so the length of the answer tells the dialect.
local function read_info(reader)
  local data, err = call(reader, GET_INFO, "")
  if not data then return nil, err end
  if #data < 8 then return reader:fail("protocol", "its information is too short") end
  local major, minor, model, _, _, _, power, tenths = data:byte(1, 8)
  reader.is_288, reader.dbm, reader.scan_seconds = #data > 8, power, math.max(tenths, 3) / 10
  return {
    model = ("type %02X"):format(model),
    firmware = ("%d.%d"):format(major, minor),
    dialect = reader.is_288 and "288" or "18",
  }
end

function chafon.ping(reader)
  if reader.only_pushes then return true end
  local info, err = read_info(reader)
  if not (info and reader.is_288) or reader.lacks_mode then return info, err end
  local reply, silence = exchange(reader, GET_MODE, "")
  if not reply and silence.code ~= "timeout" then return nil, silence end
  if reply and reply.status == DONE then
    reader.pushing = (reply.data:byte() or 0) ~= 0
  else
    reader.lacks_mode = true
  end
  return true
end

function chafon.connect(reader)
  reader.pushing, reader.only_pushes, reader.lacks_mode, reader.has_listed =
    false, false, false, false
  local connected, err = chafon.ping(reader)
  reader.only_pushes = not connected and err.code == "timeout" and reader.pushing
  reader.strength = reader.is_288 and "signal" or nil
  return connected or reader.only_pushes, err
end

function chafon.info(reader)
  if reader.only_pushes then return {} end
  return read_info(reader)
end

-- Tags --------------------------------------------------------------------------------------------

-- Gives the tag whose length is at `at`, and the position after it.
local function take_tag(data, at, is_288)
  local length = data:byte(at)
  local has_tid = length and is_288 and length & 0x80 ~= 0
  local size = has_tid and length & 0x7F or length
  local after = size and at + 1 + size + (is_288 and 1 or 0)
  local id_size = size and size - (has_tid and TID_BYTES or 0)
  if not size or after > #data + 1 or id_size < 0 or id_size > 62 or id_size % 2 ~= 0 then
    return nil
  end
  return {
    id = rfid.hex(data:sub(at + 1, at + id_size)),
    tid = has_tid and rfid.hex(data:sub(at + id_size + 1, at + size)) or nil,
    signal = is_288 and data:byte(after - 1) or nil,
  },
    after
end

-- Gives the tags of one frame, or nil unless it has exactly that dialect's layout.
local function tags_in(data, is_288)
  local tags, at = {}, is_288 and 3 or 2
  for _ = 1, data:byte(at - 1) or 0 do
    local tag
    tag, at = take_tag(data, at, is_288)
    if not tag then return nil end
    tag.antenna = is_288 and ANTENNA_OF_BIT[data:byte(1)] or nil
    if tag.id ~= "" then table.insert(tags, tag) end
  end
  return (at == #data + 1 or data == "") and tags or nil
end

local function list(reader, sends_q)
  local frames = {}
  local last, err = exchange(reader, INVENTORY, sends_q and Q_AND_SESSION or "", function(reply)
    table.insert(frames, reply.data)
    return reply.status == MORE_FRAMES and #frames < MAX_INVENTORY_FRAMES
  end)
  if not last then return nil, err end
  if last.status == NO_TAG then
    frames[#frames] = nil
  elseif not END_OF_INVENTORY[last.status] then
    return nil, select(2, failure(reader, last)), last.status
  end
  local tags = {}
  for _, data in ipairs(frames) do
    local more = tags_in(data, reader.is_288) or tags_in(data, not reader.is_288)
    if not more then return reader:fail("protocol", "its list of tags fits neither dialect") end
    table.move(more, 1, #more, #tags + 1, tags)
  end
  return tags
end

function chafon.inventory(reader)
  local tags, err, status = list(reader, reader.is_288)
  if status == BAD_LENGTH then
    tags, err = list(reader, not reader.is_288)
  end
  reader.has_listed = reader.has_listed or tags ~= nil
  -- An "18" that is set to push shows that only with its first tag, and may ignore this command.
  local is_ignored = not (tags or reader.has_listed or reader.is_288)
    and (err.code == "timeout" or status == BAD_COMMAND)
  if is_ignored and (reader.pushing or read_info(reader)) then tags = {} end
  local waits = is_ignored and not reader.pushing
  reader:warn("inventory", waits and "it ignores inventories, so it may be set to push" or nil)
  return tags, err
end

function chafon.message(reader, bytes)
  local pushed = parse(reader, bytes)
  if not pushed or pushed.command ~= PUSHED then return nil end
  local data = pushed.data
  reader.pushing = true
  reader:warn("inventory", nil)
  if pushed.status == HEARTBEAT then return nil end
  if pushed.status ~= DONE then return nil, ("it pushed the status %02X"):format(pushed.status) end
  -- An "18" sends whole words, and a "288" three bytes more.
  if #data % 2 == 1 then
    return tags_in(data:sub(1, 1) .. "\1" .. data:sub(2), true), "a pushed tag has a wrong length"
  end
  if #data < 4 or #data > 62 then
    return nil, ("it pushed %d bytes, which are no id (set it to send the EPC)"):format(#data)
  end
  return { rfid.hex(data) }
end

-- One tag -----------------------------------------------------------------------------------------

-- Answers do not say which tag acted, and the manuals leave open whether a longer id would match.
local function check_target(reader, target)
  if reader.pushing then
    return reader:fail("unsupported", "it is set to push tags, and takes no commands for them")
  end
  local size = #target.id // 2
  if size == 0 or size > MAX_ID_BYTES or size % 2 ~= 0 then
    return reader:fail("range", ("it cannot name an id of %d bytes"):format(size))
  end
  for _, id in ipairs(target.beside) do
    if #id > #target.id and id:sub(1, #target.id) == target.id then
      return reader:fail("many_tags", ("the id of tag %s begins with this one's"):format(id))
    end
  end
  return true
end

local function call_for(reader, command, target, before, after)
  local fits, err = check_target(reader, target)
  if not fits then return nil, err end
  local name = string.char(#target.id // 4) .. rfid.unhex(target.id)
  return call(reader, command, before .. name .. after .. rfid.unhex(target.password))
end

local function read(reader, target, bank, offset, size)
  local place = string.char(BANKS[bank], offset // 2, size // 2)
  local data, err = call_for(reader, READ, target, "", place)
  if data and #data ~= size then return reader:fail("protocol", "it read a wrong length") end
  return data, err
end

local function write(reader, target, bank, offset, data)
  if bank == "epc" and offset == 2 and data:byte() >> 3 > MAX_ID_BYTES // 2 then
    return reader:fail("range", "it could not name a tag with so long an id")
  end
  local place = string.char(BANKS[bank], offset // 2)
  return call_for(reader, WRITE, target, string.char(#data // 2), place .. data)
end

-- Each command locks one area.
local function lock(reader, target, states)
  local done = {}
  for number, area in ipairs(AREAS) do
    if states[area] then
      local mode = string.char(number - 1, LOCK_MODES[states[area]])
      local locked, err = call_for(reader, LOCK, target, "", mode)
      if not locked and not done[1] then return nil, err end
      if not locked then
        local cause = "the lock of %s is set, but that of %s failed: %s"
        return reader:fail("uncertain", cause:format(table.concat(done, ", "), area, err.code))
      end
      table.insert(done, area)
    end
  end
  return true
end

local function kill(reader, target)
  return call_for(reader, KILL, target, "", "")
end

local function set_power(reader, dbm, antenna)
  local whole, least = math.floor(dbm + 0.5), reader.is_288 and 0 or 20
  if antenna then return reader:fail("unsupported", "it has one power for all antennas") end
  if whole < least or whole > 30 then
    return reader:fail("range", ("its power is from %d to 30 dBm"):format(least))
  end
  if whole == reader.dbm then return true end -- an "18" writes each one to flash
  if reader.pushing then return reader:fail("unsupported", "it is set to push tags") end
  local done, err = call(reader, SET_POWER, string.char(whole | (reader.is_288 and 0x80 or 0)))
  reader.dbm = done and whole or nil
  return done, err
end

chafon.memory = {
  gen2 = true,
  max_transfer_bytes = 64,
  end_address = 512, -- a word's number has one byte
  check_target = check_target,
  read = read,
  write = write,
}
chafon.locks = { lock = lock, kill = kill }
chafon.power = { set = set_power }

return chafon
