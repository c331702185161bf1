-- Internal. The CAEN commands that act on one tag. The reader sends a Gen2 Select and takes the
-- first tag that answers, so an id also reaches the longer ids that start with it.

local gen2 = require "rfid.sim.gen2"
local refusal = require "rfid.sim.core.refusal"
local text = require "rfid.internal.base.text"
local wire = require "rfid.sim.caen.wire"

local demand = wire.demand

local EPC_BANK = 1
local MAX_DATA_BYTES = 128
local TARGET = "SourceName? MaskBank=MemoryBank? MaskAddress=TagAddress? TagIDLen TagID "
local OPTIONAL_TARGET = TARGET:gsub("TagID $", "TagID? ")
local BLOCKS = "SourceName TagIDLen? TagID? MemoryBank TagAddress Length "

local RESULTS = { locked = wire.LOCKED, overrun = wire.BAD_ADDRESS }

local function expect(failure, result, reason)
  return result or refusal.raise(RESULTS[reason] or failure)
end

local access = {}

---A test for tags from a Select mask.
---@param bank integer
---@param address integer bits
---@param length integer bits
---@param mask string
---@return fun(tag: rfid.sim.Gen2Tag): boolean
function access.selection(bank, address, length, mask)
  demand(bank >= EPC_BANK and gen2.BANKS[bank] and length <= #mask * 8)
  return function(tag)
    return tag:matches(gen2.BANKS[bank], address, length, mask)
  end
end

-- Returns the test that the wanted tag passes, and its whole id if only that id can pass.
local function target_of(reader, arguments)
  local id, length = arguments.TagID or "", arguments.TagIDLen or 0
  if arguments.MaskBank or arguments.MaskAddress then
    return access.selection(demand(arguments.MaskBank), demand(arguments.MaskAddress), length, id)
  end
  demand(length == #id)
  local hex = text.hex(id)
  return function(tag)
    return tag:id_starts_with(id)
  end,
    reader.machine.field:all_as_long_as(hex) and hex or nil
end

local function find_tag(reader, arguments, exchange)
  local antennas = reader:live_antennas(reader:source(arguments.SourceName))
  local selects, id = target_of(reader, arguments)
  for _, tag in ipairs(exchange:answering(antennas, id)) do
    if selects(tag) and exchange:reach(tag) then return tag end
  end
  refusal.raise(wire.NO_TAG)
end

local function bank_of(arguments)
  local length = arguments.Length
  demand(arguments.TagAddress % 2 == 0 and length % 2 == 0)
  demand(length > 0 and length <= MAX_DATA_BYTES)
  return demand(gen2.BANKS[arguments.MemoryBank])
end

local function demand_blocks(arguments)
  demand(gen2.BANKS[arguments.MemoryBank] == "user")
  demand(arguments.Length > 0 and arguments.Length * 2 <= MAX_DATA_BYTES)
end

local function write(exchange, tag, bank, offset, data, password)
  local function action(target, part)
    return target:write(bank, offset, part, password)
  end
  expect(wire.WRITE_FAILED, exchange:write(tag, data, action))
end

---@type table<string, rfid.sim.caen.Command>
local commands = {}
access.commands = commands

commands.ProgramID_EPC_C1G2 = {
  code = 0x95,
  operation = "write_id",
  parameters = "SourceName TagIDLen TagID G2NSI G2Password?",
  run = function(reader, arguments, exchange)
    local id = arguments.TagID
    demand(arguments.TagIDLen == #id and #id % 2 == 0 and #id > 0 and #id <= gen2.MAX_ID_BYTES)
    demand(arguments.G2NSI <= 0x1FF)
    local tag = find_tag(reader, { SourceName = arguments.SourceName }, exchange)
    write(exchange, tag, "epc", 2, tag:words_for_id(id, arguments.G2NSI), arguments.G2Password)
  end,
}

commands.ReadTagData_EPC_C1G2 = {
  code = 0x96,
  operation = "read",
  parameters = TARGET .. "MemoryBank TagAddress Length G2Password?",
  run = function(reader, arguments, exchange)
    local bank, offset = bank_of(arguments), arguments.TagAddress
    local tag = find_tag(reader, arguments, exchange)
    local data, reason = exchange:read(tag, bank, offset, arguments.Length, arguments.G2Password)
    return wire.avp("TagValue", expect(wire.READ_FAILED, data, reason))
  end,
}

commands.WriteTagData_EPC_C1G2 = {
  code = 0x97,
  operation = "write",
  parameters = TARGET .. "MemoryBank TagAddress Length TagValue G2Password?",
  classify = function(arguments)
    return arguments.MemoryBank == EPC_BANK and "write_id" or nil
  end,
  run = function(reader, arguments, exchange)
    local bank = bank_of(arguments)
    demand(#arguments.TagValue == arguments.Length)
    local tag = find_tag(reader, arguments, exchange)
    write(exchange, tag, bank, arguments.TagAddress, arguments.TagValue, arguments.G2Password)
  end,
}

commands.LockTag_EPC_C1G2 = {
  code = 0x98,
  operation = "lock",
  parameters = OPTIONAL_TARGET .. "Payload G2Password?",
  run = function(reader, arguments, exchange)
    local payload = arguments.Payload
    demand(payload < 1 << 20)
    local function lock(tag)
      return tag:lock(payload >> 10, payload & 0x3FF, arguments.G2Password)
    end
    -- The manual warns that a failed lock can look like a bad parameter.
    expect(wire.INVALID_PARAMETER, exchange:alter(find_tag(reader, arguments, exchange), lock))
  end,
}

commands.KillTag_EPC_C1G2 = {
  code = 0x99,
  operation = "kill",
  parameters = OPTIONAL_TARGET .. "G2Password",
  run = function(reader, arguments, exchange)
    local function kill(tag)
      return tag:kill(arguments.G2Password)
    end
    expect(wire.KILL_FAILED, exchange:alter(find_tag(reader, arguments, exchange), kill))
  end,
}

commands.LockBlockPermaLock_EPC_C1G2 = {
  code = 0xB1,
  operation = "lock",
  parameters = BLOCKS .. "TagValue G2Password?",
  run = function(reader, arguments, exchange)
    demand_blocks(arguments)
    demand(#arguments.TagValue == arguments.Length * 2)
    local function lock(tag)
      return tag:lock_blocks(arguments.TagAddress, arguments.TagValue, arguments.G2Password)
    end
    expect(wire.INVALID_PARAMETER, exchange:alter(find_tag(reader, arguments, exchange), lock))
  end,
}

commands.ReadBLockPermalock_EPC_C1G2 = {
  code = 0xB2,
  operation = "read",
  parameters = BLOCKS .. "G2Password?",
  run = function(reader, arguments, exchange)
    demand_blocks(arguments)
    local tag = find_tag(reader, arguments, exchange)
    local bits, reason =
      tag:read_block_locks(arguments.TagAddress, arguments.Length, arguments.G2Password)
    return wire.avp("TagValue", expect(wire.READ_FAILED, bits, reason))
  end,
}

return access
