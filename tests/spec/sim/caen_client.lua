-- A raw CAEN client. AVPs go by their numbers, so that it shares no table with the simulator.

local bench = require "sim.bench"
local text = require "rfid.internal.base.text"

local caen = {}

function caen.bytes(hex)
  return text.unhex((hex:gsub("%s", "")))
end

function caen.avp(code, value)
  return (">I2I2I2"):pack(0, #value + 6, code) .. value
end

function caen.u16(code, value)
  return caen.avp(code, (">I2"):pack(value))
end

function caen.u32(code, value)
  return caen.avp(code, (">I4"):pack(value))
end

function caen.name(code, value)
  return caen.avp(code, value .. "\0")
end

function caen.source(number)
  return caen.name(0xFB, "Source_" .. (number or 0))
end

function caen.target(id)
  return caen.source() .. caen.u16(0x0F, #id // 2) .. caen.avp(0x11, text.unhex(id))
end

function caen.area(bank, address, length)
  return caen.u16(0x71, bank) .. caen.u16(0x4E, address) .. caen.u16(0x50, length)
end

function caen.frame(command, avps)
  local body = caen.u16(0x01, command) .. (avps or "")
  return (">I2I2I4I2"):pack(0x8001, 7, 21336, #body + 10) .. body
end

-- The types in order, and under `values` the values of each type in hex.
local function decode(avps)
  local decoded, position = { types = {}, values = {} }, 1
  while position <= #avps do
    local _, length, code = (">I2I2I2"):unpack(avps, position)
    local value = avps:sub(position + 6, position + length - 1)
    table.insert(decoded.types, code)
    decoded.values[code] = decoded.values[code] or {}
    table.insert(decoded.values[code], text.hex(value))
    if code == 0x02 then decoded.result = (">I2"):unpack(value) end
    position = position + length
  end
  decoded.ids = decoded.values[0x11] or {}
  return decoded
end

local function sized_at(offset)
  return function(input)
    local size = #input >= offset + 2 and (">I2"):unpack(input, offset + 1)
    return size and #input >= size and size
  end
end

function caen.extend(client)
  function client:message(timeout)
    local message = self:receive(sized_at(8), timeout)
    return message and decode(message:sub(11))
  end
  function client:call(command, avps)
    self:send(caen.frame(command, avps))
    return self:message()
  end
  function client:result(command, avps)
    return self:call(command, avps).result
  end
  function client:get(command, code, avps)
    return tonumber(self:call(command, avps).values[code][1], 16)
  end
  function client:write(id, bank, address, data, more)
    local area = caen.area(bank, address, #data) .. caen.avp(0x4D, data)
    local reply = self:call(0x97, caen.target(id) .. area .. (more or ""))
    return reply and reply.result
  end
  -- Bare AVPs up to a ResultCode, a silence, or the given number of tags.
  function client:stream_part(tag_count)
    local avps, seen = {}, 0
    repeat
      local avp = self:receive(sized_at(2))
      local code = avp and (">I2"):unpack(avp, 5)
      avps[#avps + 1], seen = avp, seen + (code == 0x11 and 1 or 0)
    until not avp or code == 0x02 or seen == tag_count
    return decode(table.concat(avps))
  end
  -- Returns the stream's opening.
  function client:start_stream(cycles, flags)
    assert(self:result(0x8A, caen.source() .. caen.u32(0x6A, 0) .. caen.u32(0x6B, cycles)) == 0)
    self:send(caen.frame(0x13, caen.source() .. caen.u16(0x67, 6 | (flags or 0))))
    return self:take(18)
  end
  return client
end

function caen.connect(address)
  return caen.extend(bench.connect(address))
end

function caen.open(options)
  local sim, address = bench.simulator("caen", options)
  return sim, caen.connect(address), address
end

return caen
