local llrp = {}

local HEADER_BYTES, VERSION = 10, 0x400
local CLOSE_CONNECTION, DELETE_ROSPEC, START_ROSPEC = 14, 21, 22
local RO_ACCESS_REPORT, READER_EVENT_NOTIFICATION = 61, 63
local STREAM_ROSPEC = 0x544C01

local function message(type, id, body)
  return string.pack(">I2I4I4", VERSION | type, HEADER_BYTES + #body, id) .. body
end

local function parameter(type, body)
  return string.pack(">I2I2", type, 4 + #body) .. body
end

local function notification(event)
  local time = parameter(128, string.pack(">I8", 1767600000000000))
  return message(READER_EVENT_NOTIFICATION, 0, parameter(246, time .. event))
end

local SUCCESS = parameter(287, "\0\0\0\0")

llrp.greeting = notification(parameter(256, "\0\0"))

-- One report for each read: its EPC, ROSpec, antenna, RSSI and PC.
function llrp.read(kind, number)
  local fields = string.pack(
    ">BI8I4BI4BI2Bi1BI2",
    0x8D,
    kind << 56,
    number,
    0x89,
    STREAM_ROSPEC,
    0x81,
    1,
    0x86,
    -55,
    0x8C,
    0x3000
  )
  return message(RO_ACCESS_REPORT, number, parameter(240, fields))
end

local function reply_to(feeder, type, id, body)
  feeder:write(message(type == CLOSE_CONNECTION and 4 or type + 10, id, SUCCESS))
  if type == DELETE_ROSPEC then feeder:set_scanning(false) end
  if type ~= START_ROSPEC then return end
  if string.unpack(">I4", body) == STREAM_ROSPEC then return feeder:set_scanning(true) end
  for event = 0, 1 do -- a single round starts and ends at once
    feeder:write(notification(parameter(249, string.char(event) .. body .. "\0\0\0\0")))
  end
end

-- Returns where the first incomplete frame starts.
function llrp.answer(feeder, bytes)
  local at = 1
  while #bytes - at + 1 >= HEADER_BYTES do
    local type, size, id = string.unpack(">I2I4I4", bytes, at)
    if at + size - 1 > #bytes then break end
    reply_to(feeder, type & ~VERSION, id, bytes:sub(at + HEADER_BYTES, at + size - 1))
    at = at + size
  end
  return at
end

return llrp
