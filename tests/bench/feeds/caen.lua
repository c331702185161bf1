local caen = {}

local ABORT, HEADER_BYTES, VENDOR = 0xAB, 10, 21336
local INVENTORY_TAG, STREAM_FLAGS = 0x13, 0x06

local function attribute(type, value)
  return string.pack(">I2I2I2", 0, 6 + #value, type) .. value
end

local SUCCESS = attribute(0x02, "\0\0")
local RETURNED = {
  [0x76] = attribute(0x56, "\0\0\0\0"), -- CheckReadPointStatus
  [0x78] = attribute(0x57, "\0\1"), -- CheckReadPointInSource
  [0x7C] = attribute(0x5C, "1.0.0\0"), -- GetFirmwareRelease
  [0x86] = attribute(0x69, "\0\0\0\0"), -- GetIO
  [0x89] = attribute(0x69, "\0\0\0\1"), -- GetIODirection: the lamp's is an output
  [0x8B] = attribute(0x6B, "\0\0\0\0"), -- GetSourceConfig
}
local BEFORE_ID = attribute(0xFB, "Source_0\0")
  .. attribute(0x22, "Ant0\0")
  .. attribute(0x10, string.pack(">I4I4", 1767600000, 0))
  .. attribute(0x12, "\0\3")
  .. attribute(0x0F, "\0\12")
local AFTER_ID = attribute(0x7A, string.pack(">i2", -550)) .. attribute(0x7D, "\x30\0")

function caen.read(kind, number)
  return BEFORE_ID .. attribute(0x11, string.pack(">I8I4", kind << 56, number)) .. AFTER_ID
end

local function reply_to(feeder, command)
  local id, name = string.unpack(">xxI2xxxxxxxxxxxxI2", command)
  local streams = name == INVENTORY_TAG and command:byte(-1) & STREAM_FLAGS == STREAM_FLAGS
  local body = attribute(0x01, string.pack(">I2", name)) .. (RETURNED[name] or "")
  if not streams then body = body .. SUCCESS end
  feeder:write(
    string.pack(">I2I2I4I2", 1, id, VENDOR, streams and 0 or HEADER_BYTES + #body) .. body
  )
  feeder:set_scanning(streams)
end

-- Returns where the first incomplete frame starts.
function caen.answer(feeder, bytes)
  local at = 1
  while at <= #bytes do
    local size = 1
    if bytes:byte(at) == ABORT then
      if feeder.scanning then feeder:write(SUCCESS) end
      feeder:set_scanning(false)
    else
      size = #bytes - at >= HEADER_BYTES and string.unpack(">I2", bytes, at + 8) or math.huge
      if at + size - 1 > #bytes then break end
      reply_to(feeder, bytes:sub(at, at + size - 1))
    end
    at = at + size
  end
  return at
end

return caen
