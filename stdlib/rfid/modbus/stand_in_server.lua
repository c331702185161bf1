---Internal. The stand-in's end of the link: it answers Modbus TCP requests from its memory. Its
---only client is the runtime, whose requests are sound.
local areas = require "rfid.modbus.areas"
local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"

-- Without it, a script that polls in a loop would bring virtual time to a halt.
local REPLY_SECONDS = 0.001
local COIL_ON = 0xFF00

---@param area rfid.ModbusArea
---@param values integer[]
---@return string
local function pack(area, values)
  if not area.bits then return string.pack((">I2"):rep(#values), table.unpack(values)) end
  local bytes = {}
  for index, value in ipairs(values) do
    local at = (index + 7) // 8
    bytes[at] = (bytes[at] or 0) | value << (index - 1) % 8
  end
  return string.char(table.unpack(bytes))
end

---@param area rfid.ModbusArea
---@param bytes string
---@param count integer
---@return integer[]
local function unpack(area, bytes, count)
  local values = {}
  for index = 1, count do
    values[index] = area.bits and bytes:byte((index + 7) // 8) >> (index - 1) % 8 & 1
      or string.unpack(">I2", bytes, 2 * index - 1)
  end
  return values
end

---@alias rfid.ModbusHandler fun(stand_in, at: integer, quantity: integer, rest: string): string?

---@param area rfid.ModbusArea
---@return rfid.ModbusHandler
local function read(area)
  return function(stand_in, address, count)
    return string.pack("s1", pack(area, stand_in:load(area, address, count)))
  end
end

---@param area rfid.ModbusArea
---@return rfid.ModbusHandler
local function write_one(area)
  return function(stand_in, address, value)
    stand_in:write(area, address, { area.bits and value // COIL_ON or value })
  end
end

---@param area rfid.ModbusArea
---@return rfid.ModbusHandler
local function write_many(area)
  return function(stand_in, address, count, rest)
    stand_in:write(area, address, unpack(area, rest:sub(2), count))
  end
end

---By function code. One that returns no data is answered with an echo.
local HANDLERS = {
  [1] = read(areas.named.coils),
  [2] = read(areas.named.discrete_inputs),
  [3] = read(areas.named.holding_registers),
  [4] = read(areas.named.input_registers),
  [5] = write_one(areas.named.coils),
  [6] = write_one(areas.named.holding_registers),
  [15] = write_many(areas.named.coils),
  [16] = write_many(areas.named.holding_registers),
}

---@param stand_in rfid.ModbusStandIn
---@param request string
---@return string
local function answer(stand_in, request)
  local ids, body = string.unpack(">c4s2", request)
  local unit, code, address, quantity, rest_at = string.unpack(">BBI2I2", body)
  local data = HANDLERS[code](stand_in, address, quantity, body:sub(rest_at))
  return string.pack(">c4s2", ids, string.char(unit, code) .. (data or body:sub(3, 6)))
end

---A link in memory brings each request whole, and the next only after its reply.
---@param stand_in rfid.ModbusStandIn
---@param stream rfid.Stream
local function serve(stand_in, stream)
  while true do
    local request = stream:read()
    if not request then break end
    if not stand_in.unplugged then
      background.sleep(REPLY_SECONDS)
      stream:write(answer(stand_in, request))
    end
  end
  stream:close()
end

---@param stand_in rfid.ModbusStandIn
---@return rfid.Listener
return function(stand_in)
  local listener = assert(link.listen "memory")
  background.spawn(function()
    for stream in listener.accept do
      serve(stand_in, stream)
    end
  end)
  return listener
end
