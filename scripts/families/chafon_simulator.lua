-- The simulator of chafon.lua. It shares no code with it, so a misreading shows in tests.
local checksum = require "rfid.checksum"
local rfid = require "rfid"

local BANKS = { [0] = "reserved", "epc", "tid", "user" }
local AREAS = { [0] = "kill", "access", "epc", "tid", "user" }
local STATES = { [0] = "open", "always_open", "locked", "always_locked" }
local OPERATIONS = { "inventory", "read", "write", [5] = "kill", [6] = "lock" }
local REFUSALS = {
  password = "\x05",
  refused = "\x0A",
  left = "\xFA",
  no_tag = "\xFB",
  overrun = "\xFC\x03",
  locked = "\xFC\x04",
  weak = "\xFC\x0B",
}

local function frame(sim, command, rest)
  local address = sim.options.address % 0xFF
  local body = string.char(#rest + 4, address, command) .. rest
  return body .. string.pack("<I2", checksum.of("mcrf4xx", body))
end

local function is_288(sim)
  return sim.options.dialect == 288
end

local function described(sim, tag, count)
  local id = string.pack("s1", rfid.unhex(tag.id))
  if not is_288(sim) then return count .. id end
  return string.char(1 << tag.antenna - 1) .. count .. id .. string.char((tag.rssi + 140) // 1)
end

local function inventory(sim, data)
  if (data ~= "") ~= is_288(sim) then return frame(sim, 1, "\xFD") end
  local frames = {}
  for index, tag in ipairs(sim:tags()) do
    frames[index] = frame(sim, 1, "\3" .. described(sim, tag, "\1"))
  end
  local last = is_288(sim) and "\1\1\0" or frames[1] and "\1\0" or "\xFB"
  return table.concat(frames) .. frame(sim, 1, last)
end

-- Gives the id that the data begins with, what follows it, and the password at its end.
local function addressed(data)
  local after = 2 + 2 * data:byte()
  return rfid.hex(data:sub(2, after - 1)), data:sub(after, -5), (string.unpack(">I4", data:sub(-4)))
end

-- Each gives its answer's data or true, or else nil and why not.
local commands = {}

commands[0x02] = function(sim, data)
  local id, rest, password = addressed(data)
  return sim:read(id, BANKS[rest:byte(1)], 2 * rest:byte(2), 2 * rest:byte(3), password)
end

commands[0x03] = function(sim, data)
  local id, rest, password = addressed(data:sub(2))
  if #rest ~= 2 + 2 * data:byte() then return nil end
  return sim:write(id, BANKS[rest:byte(1)], 2 * rest:byte(2), rest:sub(3), password)
end

commands[0x05] = function(sim, data)
  local id, _, password = addressed(data)
  return sim:kill(id, password)
end

commands[0x06] = function(sim, data)
  local id, rest, password = addressed(data)
  return sim:lock(id, { [AREAS[rest:byte(1)]] = STATES[rest:byte(2)] }, password)
end

commands[0x21] = function(sim)
  local common = string.char(1, 0, is_288(sim) and 0x20 or 9, 2, 0x4E, 0, sim.dbm or 30, 10)
  return common .. (is_288(sim) and "\15\0\0\0" or "")
end

commands[0x2F] = function(sim, data)
  sim.dbm = data:byte() & 0x7F
  sim:set_power(sim.dbm)
  return true
end

commands[0x77] = function(sim)
  return sim.options.push and "\1" or "\0"
end

return {
  framing = { length_at = 0, checksum = "mcrf4xx", limit = 256 },
  options = { dialect = { 18, 288, default = 288 }, push = { default = false } },
  antennas = 4,
  operation = function(_, request)
    return OPERATIONS[request:byte(3)]
  end,
  answer = function(sim, request)
    local address, command, data = request:byte(2), request:byte(3), request:sub(4, -3)
    if address ~= 0xFF and address ~= sim.options.address % 0xFF then return nil end
    if sim.options.push and command ~= 0x21 and command ~= 0x77 then return nil end
    if command == 1 then return inventory(sim, data) end
    if not commands[command] or command == 0x77 and not is_288(sim) then
      return frame(sim, 0, "\xFE")
    end
    local result, reason = commands[command](sim, data)
    if command == 5 and reason == "password" then return frame(sim, command, "\x09") end
    if not result then return frame(sim, command, REFUSALS[reason] or "\xFD") end
    return frame(sim, command, result == true and "\0" or "\0" .. result)
  end,
  report = function(sim, tag)
    if not sim.options.push then return nil end
    return frame(sim, 0xEE, "\0" .. (is_288(sim) and described(sim, tag, "") or rfid.unhex(tag.id)))
  end,
}
