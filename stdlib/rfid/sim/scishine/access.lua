-- Internal. The Scishine commands that act on one tag. A record must match in PC, XPC and EPC; an
-- empty one reaches the first tag that answers.

local gen2 = require "rfid.sim.gen2"
local refusal = require "rfid.sim.core.refusal"
local wire = require "rfid.sim.scishine.wire"

local EPC_BANK, BANK_POSITION = 1, 5
local EMPTY_RECORD = "\0"

local RESULTS = { locked = wire.MEM_LCK, overrun = wire.MEM_OVR, weak = wire.TAG_PWR }

local function expect(result, reason)
  return result or refusal.raise(RESULTS[reason] or wire.FAIL)
end

-- Also returns the record for the reply, which names the tag only if the request did not.
local function find_tag(reader, identity, exchange)
  for _, tag in ipairs(exchange:answering(reader:live_antennas())) do
    local wanted = identity == wire.identity(tag) or identity == "" and wire.fits_record(tag)
    if wanted and exchange:reach(tag) then
      local antenna = exchange:read_of(tag).antenna
      return tag, identity == "" and reader:record(tag, antenna) or EMPTY_RECORD
    end
  end
  refusal.raise(wire.FAIL)
end

local function take_area(arguments)
  local rest, password, bank = wire.take(">I4B", arguments)
  local offset, words
  rest, offset = wire.take_ebv(rest)
  rest, words = wire.take("B", rest)
  bank = wire.demand(words > 0 and gen2.BANKS[bank])
  return rest, { password = password, bank = bank, offset = offset * 2, length = words * 2 }
end

---@type table<string, rfid.sim.scishine.Command>
local commands = {}

commands.tag_access_read = {
  code = 0x31,
  operation = "read",
  run = function(reader, arguments, exchange)
    local rest, area = take_area(arguments)
    local tag, record = find_tag(reader, wire.identity_in(rest), exchange)
    return expect(exchange:read(tag, area.bank, area.offset, area.length, area.password)) .. record
  end,
}

commands.tag_access_write = {
  code = 0x32,
  operation = "write",
  classify = function(arguments)
    return arguments:byte(BANK_POSITION) == EPC_BANK and "write_id" or nil
  end,
  run = function(reader, arguments, exchange)
    local data_and_record, area = take_area(arguments)
    local rest, data = wire.take("c" .. area.length, data_and_record)
    local tag, record = find_tag(reader, wire.identity_in(rest), exchange)
    expect(exchange:write(tag, data, function(target, part)
      return target:write(area.bank, area.offset, part, area.password)
    end))
    return record
  end,
}

commands.tag_access_lock = {
  code = 0x33,
  operation = "lock",
  run = function(reader, arguments, exchange)
    local rest, password, payload = wire.take(">I4I3", arguments)
    local identity = wire.identity_in(rest)
    wire.demand(payload < 1 << 20 and identity ~= "")
    expect(exchange:alter(find_tag(reader, identity, exchange), function(tag)
      return tag:lock(payload >> 10, payload & 0x3FF, password)
    end))
  end,
}

commands.tag_access_kill = {
  code = 0x34,
  operation = "kill",
  run = function(reader, arguments, exchange)
    local rest, access_password, kill_password = wire.take(">I4I4", arguments)
    expect(exchange:alter(find_tag(reader, wire.identity_in(rest), exchange), function(tag)
      return tag:accepts(access_password) and tag:kill(kill_password) or nil
    end))
  end,
}

return { commands = commands }
