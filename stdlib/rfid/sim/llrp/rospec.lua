-- Internal. LLRP's commands for the one ROSpec that the reader can hold.

local Inventory = require "rfid.sim.llrp.inventory"
local Runner = require "rfid.sim.llrp.runner"
local capabilities = require "rfid.sim.llrp.capabilities"
local extensions = require "rfid.sim.llrp.extensions"
local settings = require "rfid.sim.llrp.settings"
local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.llrp.wire"

local demand, demand_range = wire.demand, wire.demand_range

local GEN2_PROTOCOL = 1
local STATE_POSITION = 10 -- in a ROSpec's bytes

-- By type: the parameter that a trigger needs, and its name in the option `unsupported_stops`.
local TRIGGERS = {
  ROSpecStartTrigger = {
    needs = { [2] = "PeriodicTriggerValue", [3] = "GPITriggerValue" },
    names = {},
  },
  ROSpecStopTrigger = {
    needs = { [2] = "GPITriggerValue" },
    names = { "rospec_duration", "rospec_gpi" },
  },
  AISpecStopTrigger = {
    needs = { [2] = "GPITriggerValue", [3] = "TagObservationTrigger" },
    names = { "aispec_duration", "aispec_gpi", "aispec_tags" },
  },
}

local function check_trigger(reader, trigger)
  local name = wire.name_of(trigger)
  local kinds, field = TRIGGERS[name], name .. "Type"
  local unsupported = tables.index_of(reader.options.unsupported_stops, kinds.names[trigger[field]])
  demand(not unsupported, trigger, field, "not supported")
  local needed = kinds.needs[trigger[field]]
  if not needed then return end
  local value = trigger[needed] or wire.refuse_parameter(trigger, "missing", needed)
  if value.GPIPortNum then
    demand_range(
      value.GPIPortNum >= 1 and value.GPIPortNum <= reader.input_count,
      value,
      "GPIPortNum"
    )
  end
  if value.UTCTimestamp and not reader.limits.utc then
    wire.refuse_parameter(value, "unsupported", "UTCTimestamp")
  end
end

local function check_aispec(reader, aispec)
  demand(aispec.AntennaIDs ~= "", aispec, "AntennaIDs", "empty")
  for antenna in pairs(Inventory.antennas_of(aispec)) do
    demand_range(antenna <= reader.antenna_count, aispec, "AntennaIDs")
    local is_refused = reader.options.refuses_disconnected and reader.machine.field.broken[antenna]
    demand(not is_refused, aispec, "AntennaIDs", "disconnected")
  end
  check_trigger(reader, aispec.AISpecStopTrigger)
  capabilities.demand_room(reader.limits, aispec, "InventoryParameterSpec")
  for _, spec in ipairs(aispec.InventoryParameterSpec) do
    demand_range(spec.InventoryParameterSpecID ~= 0, spec, "InventoryParameterSpecID")
    demand_range(spec.ProtocolID == GEN2_PROTOCOL, spec, "ProtocolID")
    settings.check_antennas(reader.limits, spec.AntennaConfiguration)
    extensions.check(reader, nil, spec.AntennaConfiguration)
  end
end

local function check_rospec(reader, spec)
  demand_range(spec.ROSpecID ~= 0, spec, "ROSpecID")
  local taken = reader.runner and reader.runner.spec.ROSpecID == spec.ROSpecID
  demand(not (taken or reader.kept_ids[spec.ROSpecID]), spec, "ROSpecID", "already in use")
  demand_range(spec.Priority < reader.limits.priorities, spec, "Priority")
  demand(spec.CurrentState == Runner.DISABLED, spec, "CurrentState", "a new spec must be disabled")
  check_trigger(reader, spec.ROBoundarySpec.ROSpecStartTrigger)
  check_trigger(reader, spec.ROBoundarySpec.ROSpecStopTrigger)
  capabilities.demand_room(reader.limits, spec, "AISpec")
  extensions.check(reader, spec.ROReportSpec, {})
  for _, aispec in ipairs(spec.AISpec) do
    check_aispec(reader, aispec)
  end
end

local function named(reader, request)
  local runner = reader.runner
  demand(runner and runner.spec.ROSpecID == request.ROSpecID, request, "ROSpecID", "no such spec")
  return runner
end

-- For the commands in which 0 means every ROSpec, even if there is none.
local function addressed(reader, request)
  if request.ROSpecID == 0 then return reader.runner end
  return named(reader, request)
end

local function in_state(reader, request, state, reason)
  local runner = named(reader, request)
  demand(runner.spec.CurrentState == state, request, "ROSpecID", reason)
  return runner
end

---@type table<string, rfid.sim.llrp.Command>
local commands = {}

commands.ADD_ROSPEC = {
  changes_config = true,
  run = function(reader, request)
    check_rospec(reader, request.ROSpec)
    if reader.runner then wire.refuse_parameter(request, "overflow", "ROSpec", "too many") end
    reader.runner = Runner.new(reader, request.ROSpec)
    for _, aispec in ipairs(request.ROSpec.AISpec) do
      for _, spec in ipairs(aispec.InventoryParameterSpec) do
        settings.note_power(reader, spec.AntennaConfiguration)
      end
    end
  end,
}

commands.DELETE_ROSPEC = {
  changes_config = true,
  run = function(reader, request)
    local runner = addressed(reader, request)
    local way = request.ROSpecID == 0 and reader.options.delete_all
    if not runner or way == "ignored" then return end
    local is_active = runner.spec.CurrentState == Runner.ACTIVE
    demand(not (is_active and way == "not_active"), request, "ROSpecID", "a spec is active")
    if way == "keeps_id" then reader.kept_ids[runner.spec.ROSpecID] = true end
    runner:disable()
    reader.runner = nil
  end,
}

commands.ENABLE_ROSPEC = {
  classify = function(reader)
    return reader.runner and reader.runner:start_type() ~= 0 and "inventory"
  end,
  run = function(reader, request, exchange)
    local runner = addressed(reader, request)
    if runner then runner:enable(exchange) end
  end,
}

commands.DISABLE_ROSPEC = {
  run = function(reader, request)
    local runner = addressed(reader, request)
    if runner then runner:disable() end
  end,
}

commands.START_ROSPEC = {
  classify = function()
    return "inventory"
  end,
  run = function(reader, request, exchange)
    in_state(reader, request, Runner.INACTIVE, "the spec is disabled or active"):start(exchange)
  end,
}

commands.STOP_ROSPEC = {
  run = function(reader, request)
    in_state(reader, request, Runner.ACTIVE, "the spec is not active"):stop()
  end,
}

commands.GET_ROSPECS = {
  run = function(reader)
    if not reader.runner then return end
    local spec = reader.runner.spec
    local bytes, state = wire.bytes_of(spec), string.char(spec.CurrentState)
    return bytes:sub(1, STATE_POSITION - 1) .. state .. bytes:sub(STATE_POSITION + 1)
  end,
}

local stop_names = { table.unpack(TRIGGERS.ROSpecStopTrigger.names) }
table.move(TRIGGERS.AISpecStopTrigger.names, 1, 3, #stop_names + 1, stop_names)

return { commands = commands, STOP_NAMES = stop_names }
