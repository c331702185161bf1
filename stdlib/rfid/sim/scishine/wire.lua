-- Internal. Scishine's frames, the fields of its requests, and its tag records.

local crc16 = require "rfid.sim.core.crc16"
local refusal = require "rfid.sim.core.refusal"

local HEAD, TAIL, ESCAPE = "\xAA", "\x55", "\xFF"
local SPECIAL = "[\xAA\x55\xFF]"
local HEADER = ">BBI2"
local HEADER_BYTES, CRC_BYTES = 4, 2
local NO_CRC = 0x8000
local MAX_PAYLOAD_BYTES = 1000
local MAX_FRAME_BYTES = 2 * (HEADER_BYTES + MAX_PAYLOAD_BYTES + CRC_BYTES) + 2
local REQUEST_ERRNO = -128
local MAX_EBV_BYTES = 5

local STAT_LENGTH, STAT_HAS_STATUS, STAT_RESERVED = 0x3F, 0x40, 0x80

---@class rfid.sim.scishine.Request
---@field dst integer
---@field src integer
---@field has_crc boolean
---@field code integer
---@field arguments string

local wire = {
  MAX_REPLY_BYTES = MAX_PAYLOAD_BYTES - 2,

  SUCCESS = 0,
  DECLINED = 1, -- the manual has only "above 0"
  CMD_INV = -50,
  INPUT_INV = -51,
  MEM_OVR = -80,
  MEM_LCK = -81,
  TAG_PWR = -82,
  FAIL = -127,
}

local function parse(body)
  if #body < HEADER_BYTES + 2 then return nil end
  local dst, src, plsize, code, errno = (HEADER .. "Bb"):unpack(body)
  local has_crc, size = plsize & NO_CRC == 0, plsize & ~NO_CRC
  local last = HEADER_BYTES + size
  local crc = has_crc and (">I2"):pack(crc16(body:sub(1, last))) or ""
  if size < 2 or size > MAX_PAYLOAD_BYTES or body:sub(last + 1) ~= crc or #body < last then
    return nil
  end
  if errno ~= REQUEST_ERRNO then return nil end
  local arguments = body:sub(HEADER_BYTES + 3, last)
  return { dst = dst, src = src, has_crc = has_crc, code = code, arguments = arguments }
end

-- Where the frame at `head` stops: at its tail, at another head, or at a needless escape.
local function find_stop(input, head)
  local stop = input:find(SPECIAL, head + 1)
  while stop and input:sub(stop, stop) == ESCAPE do
    if stop == #input then return nil end
    if not input:sub(stop + 1, stop + 1):find(SPECIAL) then break end
    stop = input:find(SPECIAL, stop + 2)
  end
  return stop
end

---Skips damaged frames, and replies.
---@type rfid.sim.Cutter
function wire.next_request(input, position)
  while true do
    local head = input:find(HEAD, position, true)
    if not head then return nil, #input + 1 end
    position = find_stop(input, head)
    if not position then return nil, #input - head < MAX_FRAME_BYTES and head or #input + 1 end
    if input:sub(position, position) == TAIL then
      local request = parse((input:sub(head + 1, position - 1):gsub(ESCAPE .. "(.)", "%1")))
      if request then return request, position + 1 end
    end
  end
end

---@param request rfid.sim.scishine.Request the reply has a CRC if this had
---@param dst integer
---@param src integer
---@param errno integer
---@param results string
---@return string
function wire.reply(request, dst, src, errno, results)
  local plsize = #results + 2 | (request.has_crc and 0 or NO_CRC)
  local body = (HEADER .. "Bb"):pack(dst, src, plsize, request.code, errno) .. results
  if request.has_crc then body = body .. (">I2"):pack(crc16(body)) end
  return HEAD .. body:gsub(SPECIAL, ESCAPE .. "%0") .. TAIL
end

---Adds a byte, which shows also in a frame without a CRC.
---@param frame string
---@return string
function wire.garble(frame)
  return frame:sub(1, -2) .. "\0" .. TAIL
end

---Refuses the command as having an invalid parameter, unless the condition holds.
---@generic T
---@param condition T
---@return T
function wire.demand(condition)
  return condition or refusal.raise(wire.INPUT_INV)
end

---Takes fields from the start of a request's arguments.
---@param format string for `string.unpack`, of a fixed size
---@param arguments string
---@return string rest
---@return any ... the fields
function wire.take(format, arguments)
  local size = format:packsize()
  wire.demand(#arguments >= size)
  return arguments:sub(size + 1), format:unpack(arguments)
end

---The fields of arguments that have nothing else.
---@param format string
---@param arguments string
---@return any ...
function wire.only(format, arguments)
  wire.demand(#arguments == format:packsize())
  return format:unpack(arguments)
end

---@param arguments string
---@return string rest
---@return integer
function wire.take_ebv(arguments)
  local groups, value = wire.demand(arguments:match "^[\x80-\xFF]*[\0-\x7F]"), 0
  wire.demand(#groups <= MAX_EBV_BYTES)
  for position = 1, #groups do
    value = value << 7 | groups:byte(position) & 0x7F
  end
  return arguments:sub(#groups + 1), value
end

---What a record names a tag by: PC, XPC if it has one, and EPC.
---@param tag rfid.sim.Gen2Tag
---@return string
function wire.identity(tag)
  local xpc = tag:pc() & 0x0200 ~= 0 and (">I2"):pack(tag.xpc >> 16) or ""
  return (">I2"):pack(tag:pc()) .. xpc .. tag:id_bytes()
end

---@param tag rfid.sim.Gen2Tag
---@return boolean # whether STAT can tell its length
function wire.fits_record(tag)
  return #wire.identity(tag) <= STAT_LENGTH
end

---@param tag rfid.sim.Gen2Tag
---@param antenna? integer for the status byte, if there is to be one
---@return string
function wire.record(tag, antenna)
  local identity = wire.identity(tag)
  if not antenna then return ("s1"):pack(identity) end
  return string.char(#identity | STAT_HAS_STATUS) .. identity .. string.char(antenna - 1)
end

---@param record string the last field of a request
---@return string identity empty for any tag
function wire.identity_in(record)
  local rest, stat = wire.take("B", record)
  local length = stat & STAT_LENGTH
  wire.demand(stat & STAT_RESERVED == 0)
  wire.demand(#rest == length + (stat & STAT_HAS_STATUS ~= 0 and 1 or 0))
  return rest:sub(1, length)
end

return wire
