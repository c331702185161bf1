-- Internal. The messages and attribute-value pairs (AVPs) of "CAEN UHF RFID Readers Communication
-- Protocol", as the reader sees them.

local refusal = require "rfid.sim.core.refusal"

local VENDOR = 21336
local COMMAND_MARK, REPLY_MARK = 0x8001, 0x0001
local HEADER = ">I2I2I4I2"
local HEADER_BYTES, AVP_HEADER_BYTES = 10, 6
local ABORT = 0xAB

local wire = {
  -- What is left of a message's 16-bit length after the header, the command and the result.
  MAX_BODY_BYTES = 0xFFFF - HEADER_BYTES - 8 - 8,
  SUCCESS = 0,
  INVALID_COMMAND = 127,
  POWER_OUT_OF_RANGE = 183,
  INVALID_PARAMETER = 200,
  NO_TAG = 202,
  WRITE_FAILED = 203,
  READ_FAILED = 204,
  BAD_ADDRESS = 205,
  LOCKED = 209,
  FAILED = 210,
  KILL_FAILED = 213,
  ANTENNA_MISMATCH = 215,
}

local function number(code, size)
  return { code = code, size = size, format = ">I" .. size }
end

local function string_of(code, limit)
  return { code = code, limit = limit, terminated = true }
end

local function bytes_of(code, limit)
  return { code = code, limit = limit }
end

local ATTRIBUTES = {
  CommandName = number(0x01, 2),
  ResultCode = number(0x02, 2),
  EventType = number(0x0E, 4),
  TagIDLen = number(0x0F, 2),
  TimeStamp = bytes_of(0x10, 8),
  TagID = bytes_of(0x11, 64),
  TagType = number(0x12, 2),
  ChannelName = string_of(0x1E, 30),
  ChannelAddress = string_of(0x1F, 30),
  TriggerName = string_of(0x20, 30),
  TriggerType = string_of(0x21, 30),
  ReadPointName = string_of(0x22, 5),
  TagValue = bytes_of(0x4D, 128),
  TagAddress = number(0x4E, 2),
  Length = number(0x50, 2),
  BitRate = number(0x51, 2),
  PowerGet = number(0x52, 4),
  Protocol = number(0x54, 4),
  ReadPointStatus = number(0x56, 4),
  Boolean = number(0x57, 2),
  KillCommand = number(0x5A, 2),
  FWRelease = string_of(0x5C, 200),
  RFOnOff = number(0x5F, 2),
  BaudRate = number(0x60, 4),
  DataBits = number(0x61, 4),
  StopBits = number(0x62, 4),
  Parity = number(0x63, 4),
  FlowCtrl = number(0x64, 4),
  DateTime = string_of(0x65, 30),
  Bitmask = number(0x67, 2),
  IORegister = number(0x69, 4),
  ConfigParameter = number(0x6A, 4),
  ConfigValue = number(0x6B, 4),
  MemoryBank = number(0x71, 2),
  Payload = number(0x72, 4),
  G2Password = number(0x73, 4),
  G2NSI = number(0x74, 2),
  QParameter = number(0x75, 2),
  ReaderInfo = string_of(0x76, 200),
  RFRegulation = number(0x77, 2),
  RFChannel = number(0x78, 2),
  RSSI = { code = 0x7A, size = 2, format = ">i2" },
  XPC = number(0x7C, 4),
  PC = number(0x7D, 2),
  PowerSet = number(0x96, 4),
  SourceName = string_of(0xFB, 30),
}

---@param name string
---@param value integer|string
---@return string
function wire.avp(name, value)
  local attribute = ATTRIBUTES[name]
  if attribute.format then value = attribute.format:pack(value) end
  if attribute.terminated then value = value .. "\0" end
  return (">I2I2I2"):pack(0, AVP_HEADER_BYTES + #value, attribute.code) .. value
end

---@param time number Unix seconds
---@return string
function wire.time_stamp(time)
  local seconds = math.floor(time)
  local microseconds = math.floor((time - seconds) * 1000) * 1000 -- its clock ticks in ms
  return wire.avp("TimeStamp", (">I4I4"):pack(seconds & 0xFFFFFFFF, microseconds))
end

---@param id integer
---@param avps string
---@return string
function wire.message(id, avps)
  return HEADER:pack(REPLY_MARK, id, VENDOR, HEADER_BYTES + #avps) .. avps
end

---The start of a stream: a message without a length.
---@param id integer
---@param avps string
---@return string
function wire.opening(id, avps)
  return HEADER:pack(REPLY_MARK, id, VENDOR, 0) .. avps
end

---Gives the first AVP of a message, or of a run of bare AVPs, a length that none can have.
---@param bytes string
---@return string
function wire.garble(bytes)
  local start = (">I2"):unpack(bytes) == REPLY_MARK and HEADER_BYTES or 0
  return bytes:sub(1, start + 2) .. "\0\3" .. bytes:sub(start + 5)
end

---@class rfid.sim.caen.Request
---@field id integer
---@field command? integer missing if the first AVP is no CommandName
---@field avps? { code: integer, value: string }[] the others; missing if a length is wrong

local function parse_request(id, body)
  local request, avps, position = { id = id }, {}, 1
  while position <= #body do
    if position + AVP_HEADER_BYTES - 1 > #body then return request end
    local _, length, code, start = (">I2I2I2"):unpack(body, position)
    if length < AVP_HEADER_BYTES or position + length - 1 > #body then return request end
    local value = body:sub(start, position + length - 1)
    if position > 1 then
      avps[#avps + 1] = { code = code, value = value }
    elseif code == ATTRIBUTES.CommandName.code and #value == 2 then
      request.command = (">I2"):unpack(value)
    end
    position = position + length
  end
  request.avps = avps
  return request
end

-- Whether these bytes, however few, are how a command's header starts.
local function starts_header(bytes)
  local id = bytes:sub(3, 4) .. "\0\0"
  local proper = (">I2c2I4"):pack(COMMAND_MARK, id:sub(1, 2), VENDOR)
  return bytes == proper:sub(1, #bytes)
end

---Finds the next thing that a client has sent, skipping what cannot be the start of one.
---@param input string
---@param position integer
---@return rfid.sim.caen.Request|"abort"|nil # nil until more has come
---@return integer position where the rest starts
function wire.next_request(input, position)
  while true do
    position = input:find("[\x80\xAB]", position)
    if not position then return nil, #input + 1 end
    if input:byte(position) == ABORT then return "abort", position + 1 end
    if starts_header(input:sub(position, position + 7)) then
      if position + HEADER_BYTES - 1 > #input then return nil, position end
      local _, id, _, length, body = HEADER:unpack(input, position)
      if position + length - 1 > #input then return nil, position end
      if length >= HEADER_BYTES then
        return parse_request(id, input:sub(body, position + length - 1)), position + length
      end
    end
    position = position + 1
  end
end

---Refuses the command as having a bad parameter, unless the condition holds.
---@generic T
---@param condition T
---@return T
function wire.demand(condition)
  if not condition then refusal.raise(wire.INVALID_PARAMETER) end
  return condition
end

local function decode(attribute, value)
  if attribute.format then
    wire.demand(#value == attribute.size)
    return (attribute.format:unpack(value))
  end
  wire.demand(#value <= attribute.limit)
  return attribute.terminated and wire.demand(value:match "^([^\0]*)\0$") or value
end

local function position_of(avps, code)
  for position, avp in ipairs(avps) do
    if avp.code == code then return position end
  end
end

---Matches a request's AVPs to a command's parameters, in order, since types can repeat. A parameter
---is an attribute's name, with `?` after it if optional, and `key=` before it to be renamed.
---@param avps { code: integer, value: string }[]?
---@param parameters string such as "SourceName? MaskBank=MemoryBank? TagID"
---@param any_order? boolean
---@return table<string, integer|string>
function wire.arguments(avps, parameters, any_order)
  local left = table.move(wire.demand(avps), 1, #avps, 1, {})
  local arguments = {}
  for parameter in parameters:gmatch "%S+" do
    local name, optional = parameter:match "(%w+)(%??)$"
    local position = position_of(left, ATTRIBUTES[name].code)
    if position == 1 or (position and any_order) then
      local avp = table.remove(left, position)
      arguments[parameter:match "^%w+"] = decode(ATTRIBUTES[name], avp.value)
    else
      wire.demand(optional == "?")
    end
  end
  wire.demand(#left == 0)
  return arguments
end

return wire
