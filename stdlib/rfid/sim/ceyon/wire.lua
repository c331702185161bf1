-- Internal. Ceyon's frames. In ASCII mode each byte between the control bytes is two hex digits.

local text = require "rfid.internal.base.text"

local STX, ETX, ENQ, ACK, NAK = "\x02", "\x03", "\x05", "\x06", "\x15"
local HEADER_BYTES = 4 -- reader id, command, address, length

---@class rfid.sim.ceyon.Request
---@field binary boolean
---@field intact boolean its checksum is right
---@field id integer
---@field code integer
---@field address integer
---@field length integer
---@field data string

local wire = {
  READER_ID = 0x01,

  UNKNOWN_COMMAND = 0x01,
  WRONG_ID = 0x03,
  NO_SUCH_REGISTER = 0x04,
  BEYOND_REGISTERS = 0x07,
  NO_SUCH_CHANNEL = 0x09,
  WRONG_CHECKSUM = 0x0C,
  WRITE_FAILED = 0x0D,
  READ_FAILED = 0x0E,
  TOO_LONG = 0x0F,
  CHANNEL_DISABLED = 0x10,
  COLLISION = 0x19,
  TAG_WRITE_FAILED = 0x1F,
  BUSY_WRITING = 0xA1,
  BUSY_READING = 0xA2,
  WRITE_TOO_LONG = 0xA3,
  WRONG_LENGTH = 0xA4,
}

local function checksum(bytes)
  local sum = 0
  for position = 1, #bytes do
    sum = sum + bytes:byte(position)
  end
  return sum & 0xFF
end

local function carries_data(code)
  return code == 0x18 or code >> 4 == 0x9
end

-- The first bytes after the ENQ at `start`: nil until they have all come, false if not hex.
local function take(input, start, count, binary)
  local size = binary and count or 2 * count
  local part = input:sub(start + 1, start + size)
  if not binary and part:find "[^0-9A-F]" then return false end
  if #part < size then return nil end
  return binary and part or text.unhex(part)
end

local function request_at(input, start, binary)
  local header = take(input, start, HEADER_BYTES, binary)
  if not header then return header end
  local request = { binary = binary }
  request.id, request.code, request.address, request.length = header:byte(1, HEADER_BYTES)
  local size = HEADER_BYTES + (carries_data(request.code) and request.length or 0)
  local body = take(input, start, size + 1, binary)
  if not body then return body end
  local width = binary and 1 or 2
  request.data = body:sub(HEADER_BYTES + 1, size)
  request.intact = checksum(input:sub(start, start + size * width)) == body:byte(-1)
  return request, start + 1 + #body * width
end

---See `rfid.sim.Cutter`.
---@param input string
---@param position integer
---@param binary boolean
---@return rfid.sim.ceyon.Request?, integer
function wire.next_request(input, position, binary)
  while true do
    position = input:find(ENQ, position, true)
    if not position then return nil, #input + 1 end
    local request, after = request_at(input, position, binary)
    if request ~= false then return request, after or position end
    position = position + 1
  end
end

local function frame(opening, binary, code, data)
  local body = string.char(wire.READER_ID, code) .. data
  return opening .. (binary and body or text.hex(body)) .. ETX
end

---@param binary boolean
---@param code integer the command
---@param data? string nil for a write's acknowledgement
---@return string
function wire.reply(binary, code, data)
  return frame(data and STX or ACK, binary, code, data or "")
end

---@param binary boolean
---@param code integer the command
---@param error_code integer
---@return string
function wire.refusal(binary, code, error_code)
  return frame(NAK, binary, code, string.char(error_code))
end

---A reply has no checksum, so only a wrong last byte shows damage.
---@param reply string
---@return string
function wire.garble(reply)
  return reply:sub(1, -2) .. "\xFC"
end

return wire
