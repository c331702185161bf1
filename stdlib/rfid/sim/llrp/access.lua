-- Internal. LLRP's AccessSpecs. One does nothing until an inventory meets a tag that it fits.

local capabilities = require "rfid.sim.llrp.capabilities"
local gen2 = require "rfid.sim.gen2"
local wire = require "rfid.sim.llrp.wire"

local demand = wire.demand

local GEN2_PROTOCOL = 1
local EPC_BANK = 1
local FIRST_ID_WORD = 2
local OPERATION_COUNT = 1
local STATE_POSITION = 12 -- in an AccessSpec's bytes
local LOCK_ACTIONS = { [0] = 2, 3, 1, 0 } -- Gen2's two bits, by Privilege

-- Result codes by the tag's reason. For any other reason the tag has gone silent.
local READ_RESULTS = { overrun = 1, locked = 1, silent = 2, too_long = 3, busy = 3 }
local WRITE_RESULTS = { overrun = 1, locked = 2, weak = 3, silent = 5, busy = 6 }
local KILL_RESULTS = { refused = 1, weak = 2, silent = 4, busy = 5 }
local LOCK_RESULTS = { weak = 1, overrun = 2, locked = 2, silent = 3, busy = 4 }

local function words_to_end(tag, op)
  local id_end = FIRST_ID_WORD + #tag:id_bytes() // 2
  if op.MB == EPC_BANK and op.WordPointer < id_end then return id_end - op.WordPointer end
  return math.max(#tag:memory(gen2.BANKS[op.MB]) // 2 - op.WordPointer, 1)
end

local function read_words(exchange, tag, op, max_words)
  local words = op.WordCount > 0 and op.WordCount or words_to_end(tag, op)
  if words > max_words then return "too_long" end
  local data, reason =
    exchange:read(tag, gen2.BANKS[op.MB], op.WordPointer * 2, words * 2, op.AccessPassword)
  return reason, data
end

local function write(exchange, tag, op)
  local data = op.WriteData or ("\0\0"):rep(op.WordCount)
  local function action(target, part)
    return target:write(gen2.BANKS[op.MB], op.WordPointer * 2, part, op.AccessPassword)
  end
  local done, reason, written = exchange:write(tag, data, action)
  if done then return nil, #data // 2 end
  if reason == "left" then return reason, #data // 4 end
  if reason == "weak" then return reason, written // 2 end
  -- The tag model does not say how many words it wrote, so ever longer writes are tried on a copy.
  local words = 0
  while words < #data // 2 do
    if not action(setmetatable({}, { __index = tag }), data:sub(1, words * 2 + 2)) then break end
    words = words + 1
  end
  return reason, words
end

local function lock(exchange, tag, op)
  local mask, action = 0, 0
  for _, payload in ipairs(op.C1G2LockPayload) do
    local shift = 8 - 2 * payload.DataField
    mask = mask | 3 << shift
    action = action & ~(3 << shift) | LOCK_ACTIONS[payload.Privilege] << shift
  end
  return select(
    2,
    exchange:alter(tag, function(target)
      return target:lock(mask, action, op.AccessPassword)
    end)
  )
end

local function kill(exchange, tag, op)
  if op.KillPassword == 0 then return "refused" end
  return select(
    2,
    exchange:alter(tag, function(target)
      return target:kill(op.KillPassword)
    end)
  )
end

-- `run` returns why it failed, and the last field of its result, which is otherwise `nothing`.
local OP_SPECS = {
  C1G2Read = { operation = "read", run = read_words, results = READ_RESULTS, nothing = "" },
  C1G2Write = { operation = "write", run = write, results = WRITE_RESULTS, nothing = 0 },
  C1G2BlockWrite = { operation = "write", run = write, results = WRITE_RESULTS, nothing = 0 },
  C1G2BlockErase = { operation = "write", run = write, results = WRITE_RESULTS },
  C1G2Lock = { operation = "lock", run = lock, results = LOCK_RESULTS },
  C1G2Kill = { operation = "kill", run = kill, results = KILL_RESULTS },
}

local access = { OP_SPECS = OP_SPECS }

local function has_pattern(memory, target)
  local mask, data, length = target.TagMask.bytes, target.TagData.bytes, target.TagMask.length
  if target.Pointer + length > #memory * 8 then return false end
  local start, shift = target.Pointer // 8, 8 - target.Pointer % 8
  for index = #mask, 1, -1 do -- ids differ at their ends
    local high, low = memory:byte(start + index, start + index + 1)
    local cared = mask:byte(index) & 0xFF << math.max(index * 8 - length, 0)
    if ((high << 8 | (low or 0)) >> shift ~ data:byte(index)) & cared ~= 0 then return false end
  end
  return true
end

local function fits(spec, read)
  if spec.AntennaID ~= 0 and spec.AntennaID ~= read.antenna then return false end
  local tag = read.from or read
  for _, target in ipairs(spec.AccessCommand.C1G2TagSpec.C1G2TargetTag) do
    if target.TagMask.length > 0 then
      local found = has_pattern(tag:memory(gen2.BANKS[target.MB]), target)
      if found ~= (target.Match == 1) then return false end
    end
  end
  return true
end

---The first enabled AccessSpec that a tag fits.
---@param reader rfid.sim.llrp.Reader
---@param rospec_id integer
---@param read rfid.sim.Read
---@return rfid.sim.llrp.Node?
function access.find(reader, rospec_id, read)
  for _, spec in ipairs(reader.access_specs) do
    local applies = spec.CurrentState == 1 and (spec.ROSpecID == 0 or spec.ROSpecID == rospec_id)
    if applies and fits(spec, read) then return spec end
  end
end

local function begin(machine, op)
  local name = wire.name_of(op)
  local operation = OP_SPECS[name].operation
  return machine:take_command(
    name,
    operation == "write" and op.MB == EPC_BANK and "write_id" or operation
  )
end

local function perform(reader, exchange, read, op)
  local kind, reason, value = OP_SPECS[exchange.name], "silent", nil
  local tag = read.from or read
  local is_there = reader.machine.field.present:has(tag) and not tag.killed
  if exchange.refused then
    reason = "busy"
  elseif is_there and exchange:follow(tag, read) and exchange:reach(tag) then
    reason, value = kind.run(exchange, tag, op, reader.options.max_words)
  end
  local code = reason and (kind.results[reason] or kind.results.silent) or 0
  local last_field = kind.nothing and (value or kind.nothing) or ""
  return wire.parameter(exchange.name .. "OpSpecResult", code, op.OpSpecID, last_field), not reason
end

local function remove(reader, spec)
  for index, other in ipairs(reader.access_specs) do
    if other == spec then return table.remove(reader.access_specs, index) end
  end
end

local function count_execution(reader, spec)
  local trigger = spec.AccessSpecStopTrigger
  spec.executions = spec.executions + 1
  if trigger.AccessSpecStopTrigger ~= OPERATION_COUNT then return end
  if reader.options.keeps_spent_access_specs then return end
  if spec.executions == trigger.OperationCountValue then remove(reader, spec) end
end

-- After the fault `swap_before`, the AccessSpec acts on the new tag, if it matches that too.
local function read_to_meet(field, exchange, spec, read)
  if field.present:has(read.from or read) then return read end
  local tag = exchange:answering({ [read.antenna] = true })[1]
  local newcomer = tag and exchange:read_of(tag)
  return newcomer and fits(spec, newcomer) and newcomer or read
end

---Runs an AccessSpec's OpSpecs, until one fails.
---@param reader rfid.sim.llrp.Reader
---@param spec rfid.sim.llrp.Node
---@param read rfid.sim.Read
---@param sight fun(read: rfid.sim.Read): rfid.sim.llrp.Record
---@return rfid.sim.llrp.Record? # nil if an OpSpec was lost
function access.execute(reader, spec, read, sight)
  count_execution(reader, spec)
  local record
  for _, op in ipairs(spec.AccessCommand.OpSpec) do
    local exchange = begin(reader.machine, op)
    if not exchange then return nil end
    if not record then
      read = read_to_meet(reader.machine.field, exchange, spec, read)
      record = sight(read)
      record.access_id, record.results, record.exchange = spec.AccessSpecID, "", exchange
    end
    if exchange.operation ~= "read" then record.exchange = exchange end
    local result, done = perform(reader, exchange, read, op)
    record.results = record.results .. result
    if not done then break end
  end
  return record
end

local function check_command(reader, command)
  local limits, max_words = reader.limits, reader.options.max_words
  capabilities.demand_room(limits, command.C1G2TagSpec, "C1G2TargetTag")
  for _, target in ipairs(command.C1G2TagSpec.C1G2TargetTag) do
    local length = target.TagMask.length
    demand(
      length == 0 or length == target.TagData.length,
      target,
      "TagData",
      "not the mask's length"
    )
  end
  capabilities.demand_room(limits, command, "OpSpec")
  for index, op in ipairs(command.OpSpec) do
    local name, most = wire.name_of(op), reader.options.refuses_op_specs_over
    if most and index > most then wire.refuse_parameter(command, "overflow", name, "too many") end
    if limits.lacks[name] then wire.refuse_parameter(command, "unsupported", name) end
    if op.WordCount then wire.demand_range(op.WordCount <= max_words, op, "WordCount") end
    if op.WriteData then
      wire.demand_range(#op.WriteData > 0 and #op.WriteData <= max_words * 2, op, "WriteData")
    end
  end
end

local function with_id(reader, id)
  for _, spec in ipairs(reader.access_specs) do
    if spec.AccessSpecID == id then return spec end
  end
end

local function addressed(reader, request)
  local id, all = request.AccessSpecID, reader.access_specs
  if id == 0 then return table.move(all, 1, #all, 1, {}) end
  return { demand(with_id(reader, id), request, "AccessSpecID", "no such spec") }
end

local function switch_to(state)
  return {
    run = function(reader, request)
      for _, spec in ipairs(addressed(reader, request)) do
        spec.CurrentState = state
      end
    end,
  }
end

---@type table<string, rfid.sim.llrp.Command>
local commands = { ENABLE_ACCESSSPEC = switch_to(1), DISABLE_ACCESSSPEC = switch_to(0) }
access.commands = commands

commands.ADD_ACCESSSPEC = {
  changes_config = true,
  run = function(reader, request)
    local spec = request.AccessSpec
    wire.demand_range(spec.AccessSpecID ~= 0, spec, "AccessSpecID")
    demand(not with_id(reader, spec.AccessSpecID), spec, "AccessSpecID", "already in use")
    wire.demand_range(spec.AntennaID <= reader.antenna_count, spec, "AntennaID")
    wire.demand_range(spec.ProtocolID == GEN2_PROTOCOL, spec, "ProtocolID")
    demand(spec.CurrentState == 0, spec, "CurrentState", "a new spec must be disabled")
    check_command(reader, spec.AccessCommand)
    if #reader.access_specs >= reader.limits.most.AccessSpec then
      wire.refuse_parameter(request, "overflow", "AccessSpec", "too many")
    end
    spec.executions = 0
    table.insert(reader.access_specs, spec)
  end,
}

commands.DELETE_ACCESSSPEC = {
  changes_config = true,
  run = function(reader, request)
    for _, spec in ipairs(addressed(reader, request)) do
      remove(reader, spec)
    end
  end,
}

commands.GET_ACCESSSPECS = {
  run = function(reader)
    local parts = {}
    for index, spec in ipairs(reader.access_specs) do
      local bytes, state = wire.bytes_of(spec), string.char(spec.CurrentState << 7)
      parts[index] = bytes:sub(1, STATE_POSITION - 1) .. state .. bytes:sub(STATE_POSITION + 1)
    end
    return table.concat(parts)
  end,
}

return access
