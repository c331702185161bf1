-- Internal. An LLRP reader's configuration. A request is checked whole before any of it is applied.

local capabilities = require "rfid.sim.llrp.capabilities"
local extensions = require "rfid.sim.llrp.extensions"
local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.llrp.wire"

local bytes_of, demand, parameter = wire.bytes_of, wire.demand, wire.parameter

local MAC_ADDRESS = "\2\0\0\xFF\xFE\0\0\1" -- locally administered, as an EUI-64
local LAST_EVENT_TYPE = 8
local TRUNCATE = 2
local PERIODIC = 1

local settings = {}

---An antenna's parameters by name, with those of C1G2InventoryCommand among them.
---@alias rfid.sim.llrp.Tuning table<string, rfid.sim.llrp.Node>

---@class rfid.sim.llrp.Config
---@field tunings rfid.sim.llrp.Tuning[] by antenna
---@field last_used? rfid.sim.llrp.Tuning[] those of the last inventory, which a ROSpec can override
---@field gains table<integer, integer>
---@field events table<integer, boolean> by event type
---@field live_inputs table<integer, boolean>
---@field version integer
---@field ROReportSpec rfid.sim.llrp.Node
---@field AccessReportSpec rfid.sim.llrp.Node
---@field KeepaliveSpec rfid.sim.llrp.Node
---@field EventsAndReports rfid.sim.llrp.Node
local KEPT_WHOLE = { "ROReportSpec", "AccessReportSpec", "KeepaliveSpec", "EventsAndReports" }

local function demand_port(node, field, first, last)
  wire.demand_range(node[field] >= first and node[field] <= last, node, field)
end

local function check_transmitter(limits, node)
  if limits.hop_tables then
    wire.demand_range(limits.hop_tables[node.HopTableID], node, "HopTableID")
  else
    demand_port(node, "ChannelIndex", 1, limits.channels)
  end
  wire.demand_range(limits.powers[node.TransmitPower], node, "TransmitPower")
end

local function check_inventory_command(limits, node)
  demand(node.TagInventoryStateAware == 0, node, "TagInventoryStateAware", "not supported")
  capabilities.demand_room(limits, node, "C1G2Filter")
  for _, filter in ipairs(node.C1G2Filter) do
    demand(filter.T ~= TRUNCATE, filter, "T", "not supported")
    demand_port(filter.C1G2TagInventoryMask, "MB", 1, 3)
  end
  local control = node.C1G2RFControl
  if not control then return end
  local mode = wire.demand_range(limits.modes[control.ModeIndex], control, "ModeIndex")
  if control.Tari ~= 0 then demand_port(control, "Tari", mode.MinTariValue, mode.MaxTariValue) end
end

---Refuses the request unless the reader has all that some AntennaConfigurations name.
---@param limits rfid.sim.llrp.Capabilities
---@param configurations rfid.sim.llrp.Node[]
function settings.check_antennas(limits, configurations)
  for _, node in ipairs(configurations) do
    demand_port(node, "AntennaID", 0, limits.antennas)
    local receiver = node.RFReceiver
    if receiver then
      local known = limits.sensitivities[receiver.ReceiverSensitivity]
      wire.demand_range(known, receiver, "ReceiverSensitivity")
    end
    if node.RFTransmitter then check_transmitter(limits, node.RFTransmitter) end
    if node.C1G2InventoryCommand then check_inventory_command(limits, node.C1G2InventoryCommand) end
  end
end

---An antenna's tuning, overlaid with the AntennaConfigurations that concern it.
---@param reader rfid.sim.llrp.Reader
---@param antenna integer
---@param configurations rfid.sim.llrp.Node[]
---@return rfid.sim.llrp.Tuning
function settings.tuning(reader, antenna, configurations)
  local tuning = reader.config.tunings[antenna] or {}
  for _, node in ipairs(configurations) do
    if node.AntennaID == 0 or node.AntennaID == antenna then
      tuning = tables.merge(tuning, node, node.C1G2InventoryCommand)
    end
  end
  return tuning
end

---Keeps `sim.power` up to date.
---@param reader rfid.sim.llrp.Reader
---@param configurations rfid.sim.llrp.Node[]
function settings.note_power(reader, configurations)
  for _, node in ipairs(configurations) do
    local level = node.RFTransmitter and reader.limits.powers[node.RFTransmitter.TransmitPower]
    if level then reader.machine.power = level.TransmitPowerValue / 100 end
  end
end

local function check_request(limits, request)
  for _, node in ipairs(request.AntennaProperties) do
    if not limits.settable_antennas then
      wire.refuse_parameter(request, "unsupported", "AntennaProperties")
    end
    demand_port(node, "AntennaID", 1, limits.antennas)
  end
  settings.check_antennas(limits, request.AntennaConfiguration)
  local keepalive, holding = request.KeepaliveSpec, request.EventsAndReports
  if keepalive and keepalive.KeepaliveTriggerType == PERIODIC then
    demand_port(keepalive, "PeriodicTriggerValue", 1, math.maxinteger)
  end
  for _, node in ipairs(request.GPOWriteData) do
    demand_port(node, "GPOPortNumber", 1, limits.outputs)
  end
  for _, node in ipairs(request.GPIPortCurrentState) do
    demand_port(node, "GPIPortNum", 1, limits.inputs)
  end
  if holding and not limits.holding then
    demand_port(holding, "HoldEventsAndReportsUponReconnect", 0, 0)
  end
end

local function check_options(options, request)
  local events = request.ReaderEventNotificationSpec
  for _, node in ipairs(events and events.EventNotificationState or {}) do
    local is_refused = tables.index_of(options.refused_events, node.EventType)
    demand(not is_refused, node, "EventType", "not supported")
  end
  for _, node in ipairs(request.AntennaConfiguration) do
    local is_fixed = node.RFTransmitter and tables.index_of(options.fixed_antennas, node.AntennaID)
    demand(not is_fixed, node, "AntennaID", "its transmitter cannot be set")
  end
end

local function apply(reader, request)
  local config, events = reader.config, request.ReaderEventNotificationSpec
  for _, node in ipairs(events and events.EventNotificationState or {}) do
    config.events[node.EventType] = node.NotificationState == 1
  end
  for _, node in ipairs(request.AntennaProperties) do
    config.gains[node.AntennaID] = node.AntennaGain
  end
  for antenna = 1, reader.antenna_count do
    config.tunings[antenna] = settings.tuning(reader, antenna, request.AntennaConfiguration)
  end
  if request.AntennaConfiguration[1] then config.last_used = nil end
  settings.note_power(reader, request.AntennaConfiguration)
  for _, name in ipairs(KEPT_WHOLE) do
    config[name] = request[name] or config[name]
  end
  for _, node in ipairs(request.GPIPortCurrentState) do
    config.live_inputs[node.GPIPortNum] = node.Config == 1
  end
  for _, node in ipairs(request.GPOWriteData) do
    reader.machine:set_output(node.GPOPortNumber, node.GPOData == 1)
  end
end

local function factory_request(limits)
  local defaults = limits.defaults
  local tuning = parameter("RFReceiver", defaults.sensitivity)
    .. parameter("RFTransmitter", defaults.hop_table, limits.hop_tables and 0 or 1, defaults.power)
    .. parameter(
      "C1G2InventoryCommand",
      0,
      parameter("C1G2RFControl", defaults.mode, 0),
      parameter("C1G2SingulationControl", 1, 32, 0)
    )
  local nothing = parameter("TagReportContentSelector", 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
  local body = "\0"
    .. parameter("AntennaConfiguration", 0, tuning)
    .. parameter("ROReportSpec", 0, 0, nothing)
    .. parameter("AccessReportSpec", 0)
    .. parameter("KeepaliveSpec", 0, 0)
    .. parameter("EventsAndReports", 0)
  return wire.decode("SET_READER_CONFIG", body)
end

---@param reader rfid.sim.llrp.Reader
function settings.reset(reader)
  reader.config = { tunings = {}, gains = {}, events = {}, live_inputs = {}, version = 0 }
  apply(reader, factory_request(reader.limits))
end

-- Joins the parameters of the port that was asked for, or of all.
local function for_ports(request, field, count, describe)
  demand_port(request, field, 0, count)
  local parts = {}
  for number = 1, count do
    if request[field] == 0 or request[field] == number then parts[#parts + 1] = describe(number) end
  end
  return table.concat(parts)
end

local function bit(on)
  return on and 1 or 0
end

local function antenna_configuration(antenna, tuning)
  local command = {}
  for index, filter in ipairs(tuning.C1G2Filter) do
    command[index] = bytes_of(filter)
  end
  command[#command + 1] = bytes_of(tuning.C1G2RFControl) .. bytes_of(tuning.C1G2SingulationControl)
  local radio = bytes_of(tuning.RFReceiver) .. bytes_of(tuning.RFTransmitter)
  local inventory = parameter("C1G2InventoryCommand", 0, table.concat(command))
  return parameter("AntennaConfiguration", antenna, radio, inventory)
end

local function kept(name)
  return function(reader)
    return bytes_of(reader.config[name])
  end
end

-- By RequestedData. A reply has the fifth before the fourth.
local REPLY_ORDER = { 1, 2, 3, 5, 4, 6, 7, 8, 9, 10, 11 }
local SECTIONS = {
  function()
    return parameter("Identification", 0, MAC_ADDRESS)
  end,
  function(reader, request)
    return for_ports(request, "AntennaID", reader.antenna_count, function(antenna)
      local gain = reader.config.gains[antenna] or 0
      return parameter(
        "AntennaProperties",
        bit(not reader.machine.field.broken[antenna]),
        antenna,
        gain
      )
    end)
  end,
  function(reader, request)
    return for_ports(request, "AntennaID", reader.antenna_count, function(antenna)
      return antenna_configuration(antenna, reader.config.tunings[antenna])
    end)
  end,
  kept "ROReportSpec",
  function(reader)
    local states = {}
    for type = 0, LAST_EVENT_TYPE do
      states[type + 1] = parameter("EventNotificationState", type, bit(reader.config.events[type]))
    end
    return parameter("ReaderEventNotificationSpec", table.concat(states))
  end,
  kept "AccessReportSpec",
  function(reader)
    return parameter("LLRPConfigurationStateValue", reader.config.version)
  end,
  kept "KeepaliveSpec",
  function(reader, request)
    return for_ports(request, "GPIPortNum", reader.input_count, function(number)
      local live = reader.config.live_inputs[number]
      local high = live and reader.machine.inputs[number]
      return parameter("GPIPortCurrentState", number, bit(live), bit(high))
    end)
  end,
  function(reader, request)
    return for_ports(request, "GPOPortNum", reader.output_count, function(number)
      return parameter("GPOWriteData", number, bit(reader.machine.outputs[number]))
    end)
  end,
  kept "EventsAndReports",
}

---@type table<string, rfid.sim.llrp.Command>
local commands = {}
settings.commands = commands

commands.GET_READER_CONFIG = {
  run = function(reader, request)
    local parts = {}
    for _, section in ipairs(REPLY_ORDER) do
      if request.RequestedData == 0 or request.RequestedData == section then
        parts[#parts + 1] = SECTIONS[section](reader, request)
      end
    end
    return table.concat(parts)
  end,
}

commands.SET_READER_CONFIG = {
  changes_config = true,
  classify = function(_, request)
    return request.GPOWriteData[1] and "output"
  end,
  run = function(reader, request)
    check_request(reader.limits, request)
    check_options(reader.options, request)
    extensions.check(reader, request.ROReportSpec, request.AntennaConfiguration)
    if request.ResetToFactoryDefault == 1 then reader:restore_factory_state() end
    apply(reader, request)
    if request.KeepaliveSpec then reader.outbox:restart_keepalives() end
  end,
}

return settings
