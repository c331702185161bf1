-- Internal. The M100 commands that go on the air. None names a tag: each reaches those that the
-- module's Select and Query leave in the round.

local crc16 = require "rfid.sim.core.crc16"
local gen2 = require "rfid.sim.gen2"
local refusal = require "rfid.sim.core.refusal"
local wire = require "rfid.sim.m100.wire"

local ANTENNAS = { true }
local SELECT_ALWAYS, SELECT_FOR_ACCESS, SL_FLAG = 0, 2, 4
local MAX_WRITE_WORDS = 32
local ACCESS_FAILED = 0x16
local TAG_ERRORS = { refused = 0x0, overrun = 0x3, locked = 0x4, weak = 0xB }
-- The code for no answer, and the high half of that for a tag's refusal.
local READ, WRITE, LOCK, KILL = { 0x09, 0xA0 }, { 0x10, 0xB0 }, { 0x13, 0xC0 }, { 0x12, 0xD0 }

local air = {}

-- Every tag starts with its flags at A and SL off. A Select changes one flag, which matters only if
-- the Query asks for that one.
local function takes_part(module, tag, selects)
  local query, at_a, sl = module.query, true, false
  if selects then
    local sel, pointer, bits = (">BI4B"):unpack(module.select)
    local matches = tag:matches(gen2.BANKS[sel & 3], pointer, bits, module.select:sub(8))
    local asserted = matches == (sel >> 2 & 7 < 4)
    if sel >> 5 == SL_FLAG then sl = asserted end
    if sel >> 5 == query >> 8 & 3 then at_a = asserted end
  end
  return at_a == (query >> 7 & 1 == 0) and (query >> 11 & 1 == 0 or sl == (query >> 10 & 1 == 1))
end

---Takes a round, or on the radio its next part.
---@param module rfid.sim.m100.Module
---@param occasion rfid.sim.Occasion
---@return string frames
---@return boolean finished
function air.step(module, occasion)
  local reads, finished = module.scan:step(ANTENNAS, occasion, function(tag)
    return takes_part(module, tag, module.select_mode == SELECT_ALWAYS)
  end)
  local options, frames = module.options, {}
  local code = options.notices_as_27 and module.rounds_left > 0 and 0x27 or 0x22
  for index, read in ipairs(reads) do
    local identity, dbm = wire.identity(read.from or read), math.floor(read.rssi + 0.5)
    local data = ("b"):pack(math.max(-128, dbm)) .. identity .. (">I2"):pack(crc16(identity))
    frames[index] = wire.frame(options.framing, wire.NOTICE, code, data)
  end
  module.found_tags = module.found_tags or #reads > 0
  if options.crc_errors and #reads > 0 or finished and not module.found_tags then
    table.insert(frames, 1, module:failure(wire.NO_TAG))
  end
  if finished then module.found_tags = false end
  return table.concat(frames), finished
end

-- Runs `act` on the first tag that answers, and gives the answer's data.
local function access(module, exchange, codes, password, act)
  local mode = module.select_mode
  local selects = mode == SELECT_ALWAYS or mode == SELECT_FOR_ACCESS
  if codes == WRITE and not (mode or module.options.select_sets_mode) then
    refusal.raise(codes[1])
  end
  for _, tag in ipairs(exchange:answering(ANTENNAS)) do
    if takes_part(module, tag, selects) and exchange:reach(tag) then
      local name = ("s1"):pack(wire.identity(tag))
      if not tag:accepts(password) then refusal.raise(ACCESS_FAILED, name) end
      local result, reason = act(tag)
      if result then return name .. (result == true and "\0" or result) end
      refusal.raise(TAG_ERRORS[reason] and codes[2] | TAG_ERRORS[reason] or codes[1], name)
    end
  end
  refusal.raise(codes[1])
end

local function take_area(data)
  local password, bank, word, count = wire.fields(">I4BI2I2", data:sub(1, 9))
  return password, wire.demand(count > 0 and gen2.BANKS[bank]), 2 * word, 2 * count
end

---@type table<string, rfid.sim.m100.Command>
local commands = {}
air.commands = commands

commands.SinglePolling = {
  code = 0x22,
  operation = "inventory",
  run = function(module, _, exchange)
    local function continue()
      local frames, finished = air.step(module, exchange)
      if frames ~= "" then exchange:reply(frames) end
      if not finished then
        module.worklist:continue_after(module.machine:round_seconds(), continue)
      end
    end
    module.scan:abandon()
    module.found_tags = false
    module.worklist:continue_after(module.machine:round_seconds(), continue)
  end,
}

commands.MultiplePolling = {
  code = 0x27,
  operation = "inventory",
  run = function(module, data)
    local reserved, count = wire.fields(">BI2", data)
    module.rounds_left = wire.demand(reserved == 0x22) and count
    module:field_changed()
  end,
}

commands.StopPolling = {
  code = 0x28,
  run = function(module)
    module:stop()
    return "\0"
  end,
}

commands.ReadData = {
  code = 0x39,
  operation = "read",
  run = function(module, data, exchange)
    local password, bank, offset, length = take_area(data)
    return access(module, exchange, READ, password, function(tag)
      return exchange:read(tag, bank, offset, length, password)
    end)
  end,
}

commands.WriteData = {
  code = 0x49,
  operation = "write",
  classify = function(data)
    return gen2.BANKS[data:byte(5) or 0] == "epc" and "write_id" or nil
  end,
  run = function(module, data, exchange)
    local password, bank, offset, length = take_area(data)
    wire.demand(#data == 9 + length and length <= 2 * MAX_WRITE_WORDS)
    return access(module, exchange, WRITE, password, function(tag)
      return exchange:write(tag, data:sub(10), function(target, part)
        return target:write(bank, offset, part, password)
      end)
    end)
  end,
}

commands.LockTag = {
  code = 0x82,
  operation = "lock",
  run = function(module, data, exchange)
    local password, payload = wire.fields(">I4I3", data)
    return access(module, exchange, LOCK, password, function(tag)
      return exchange:alter(tag, function(target)
        return target:lock(payload >> 10 & 0x3FF, payload & 0x3FF, password)
      end)
    end)
  end,
}

commands.KillTag = {
  code = 0x65,
  operation = "kill",
  run = function(module, data, exchange)
    local password = wire.fields(">I4", data)
    return access(module, exchange, KILL, nil, function(tag)
      return exchange:alter(tag, function(target)
        return target:kill(password)
      end)
    end)
  end,
}

return air
