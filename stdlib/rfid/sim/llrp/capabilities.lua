-- Internal. What an LLRP reader says that it can do. Its limits are read back from those same
-- bytes, so that it enforces a real reader's reply just as it does its own.

local extensions = require "rfid.sim.llrp.extensions"
local refusal = require "rfid.sim.core.refusal"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.llrp.wire"

local parameter = wire.parameter

local PORT_COUNT = 4 -- of antennas, of inputs and of outputs
local MAX_PORTS = 64
local MAX_ACCESS_SPECS, MAX_PARTS = 2000, 64 -- whatever a reply promises
local EXAMPLE_ENTERPRISE = 32473 -- the number that IANA keeps for documentation
local RESPONSE_START = "\x04\x0B"
local SECTIONS = {
  "GeneralDeviceCapabilities",
  "LLRPCapabilities",
  "RegulatoryCapabilities",
  "C1G2LLRPCapabilities",
}

local function general(options)
  local parts = {
    parameter("ReceiveSensitivityTableEntry", 1, 0),
    parameter("ReceiveSensitivityTableEntry", 2, 10),
    parameter("GPIOCapabilities", PORT_COUNT, PORT_COUNT),
  }
  for antenna = 1, PORT_COUNT do
    parts[#parts + 1] = parameter("PerAntennaAirProtocol", antenna, "\1")
  end
  local utc, rest = options.clock == "utc" and 1 or 0, table.concat(parts)
  local maker = extensions.MAKERS[options.maker] or EXAMPLE_ENTERPRISE
  return parameter(SECTIONS[1], PORT_COUNT, 0, utc, maker, 1, "1.0.0", rest)
end

local function frequencies(options)
  if not options.hopping then
    local channels = (">I4I4I4I4"):pack(865700, 866300, 866900, 867500)
    return parameter("FrequencyInformation", 0, parameter("FixedFrequencyTable", channels))
  end
  local hops = {}
  for index = 1, 50 do
    hops[index] = (">I4"):pack(902750 + index * 17 % 50 * 500)
  end
  local hop_table = parameter("FrequencyHopTable", options.hop_table, table.concat(hops))
  return parameter("FrequencyInformation", 1, hop_table)
end

local function regulatory(options)
  local powers, modes = {}, {}
  for index, dbm in ipairs(options.powers) do
    local number, hundredths = options.first_power_index + index - 1, math.floor(dbm * 100 + 0.5)
    powers[index] = parameter("TransmitPowerLevelTableEntry", number, hundredths)
  end
  for index, id in ipairs(options.modes) do
    local miller = (index - 1) % 4
    local rate = 640000 >> miller
    modes[index] =
      parameter("C1G2UHFRFModeTableEntry", id, 1, 0, miller, 0, 2, rate, 1500, 6250, 25000, 6250)
  end
  local mode_table = parameter("C1G2UHFRFModeTable", table.concat(modes))
  local band =
    parameter("UHFBandCapabilities", table.concat(powers), frequencies(options), mode_table)
  if options.hopping then return parameter(SECTIONS[3], 840, 1, band) end -- USA, FCC part 15
  return parameter(SECTIONS[3], 276, 2, band) -- Germany, ETSI 302 208
end

local function own_reply(options)
  if #options.powers == 0 or #options.modes == 0 then
    validate.fail("`powers` and `modes` must not be empty")
  end
  return wire.SUCCESS
    .. general(options)
    .. parameter(SECTIONS[2], 0, 1, 0, 0, 1, 1, 0, 1, 16, 1, 64, options.max_op_specs)
    .. regulatory(options)
    .. parameter(SECTIONS[4], 0, 1, 2)
end

local function by_field(list, key, index)
  index = index or {}
  for _, entry in ipairs(list) do
    index[entry[key]] = entry
  end
  return index
end

-- In a reply, 0 means that there is no limit.
local function bounded(promised, most)
  return promised > 0 and math.min(promised, most) or most
end

---@class rfid.sim.llrp.Capabilities
---@field replies table<integer, string> what follows the status, by RequestedData
---@field maker integer
---@field antennas integer
---@field inputs integer
---@field outputs integer
---@field utc boolean
---@field settable_antennas boolean
---@field holding boolean
---@field lacks table<string, boolean> by the name of an OpSpec
---@field most table<string, integer> how many of a parameter it takes, by name
---@field priorities integer
---@field sensitivities table<integer, table> by index, as are `powers`
---@field powers table<integer, table>
---@field modes table<integer, table> by id, as are `hop_tables`
---@field hop_tables? table<integer, table> nil if it does not hop
---@field fixed_table? table
---@field channels integer of the fixed table
---@field defaults { sensitivity: integer, power: integer, hop_table: integer, mode: integer }

local function add_radio(self, device, band)
  local sensitivities, levels =
    device.ReceiveSensitivityTableEntry, band.TransmitPowerLevelTableEntry
  self.sensitivities, self.powers = by_field(sensitivities, "Index"), by_field(levels, "Index")
  for _, modes in ipairs(band.C1G2UHFRFModeTable) do
    self.modes = by_field(modes.C1G2UHFRFModeTableEntry, "ModeIdentifier", self.modes)
  end
  local information = band.FrequencyInformation
  local hop_tables, fixed = information.FrequencyHopTable, information.FixedFrequencyTable
  self.hop_tables = information.Hopping == 1 and by_field(hop_tables, "HopTableID") or nil
  self.fixed_table = fixed
  self.channels = fixed and #fixed.Frequency // 4 or 0
  if not (self.hop_tables and hop_tables[1] or not self.hop_tables and self.channels > 0) then
    validate.fail("`capabilities` has no table of frequencies")
  end
  local strongest = levels[1]
  for _, level in ipairs(levels) do
    if level.TransmitPowerValue > strongest.TransmitPowerValue then strongest = level end
  end
  self.defaults = {
    sensitivity = sensitivities[1].Index,
    power = strongest.Index,
    hop_table = self.hop_tables and hop_tables[1].HopTableID or 0,
    mode = band.C1G2UHFRFModeTable[1].C1G2UHFRFModeTableEntry[1].ModeIdentifier,
  }
end

local function limits_of(reply)
  local device, llrp, gen2 = reply[SECTIONS[1]], reply[SECTIONS[2]], reply[SECTIONS[4]]
  local self = {
    maker = device.DeviceManufacturerName,
    antennas = device.MaxNumberOfAntennaSupported,
    inputs = device.GPIOCapabilities.NumGPIs,
    outputs = device.GPIOCapabilities.NumGPOs,
    utc = device.HasUTCClockCapability == 1,
    settable_antennas = device.CanSetAntennaProperties == 1,
    holding = llrp.SupportsEventAndReportHolding == 1,
    priorities = math.max(llrp.MaxNumPriorityLevelsSupported, 1),
    lacks = {
      C1G2BlockErase = gen2.CanSupportBlockErase == 0,
      C1G2BlockWrite = gen2.CanSupportBlockWrite == 0,
    },
    most = {
      AISpec = bounded(llrp.MaxNumSpecsPerROSpec, MAX_PARTS),
      InventoryParameterSpec = bounded(llrp.MaxNumInventoryParameterSpecsPerAISpec, MAX_PARTS),
      AccessSpec = bounded(llrp.MaxNumAccessSpecs, MAX_ACCESS_SPECS),
      OpSpec = bounded(llrp.MaxNumOpSpecsPerAccessSpec, MAX_PARTS),
      C1G2Filter = bounded(gen2.MaxNumSelectFiltersPerQuery, MAX_PARTS),
      C1G2TargetTag = 2,
    },
  }
  if self.antennas == 0 or math.max(self.antennas, self.inputs, self.outputs) > MAX_PORTS then
    validate.fail("`capabilities` must have an antenna, and at most %d ports of a kind", MAX_PORTS)
  end
  add_radio(self, device, reply[SECTIONS[3]].UHFBandCapabilities)
  return self
end

local capabilities = {}

---@param options table the simulator's
---@return rfid.sim.llrp.Capabilities
function capabilities.new(options)
  local body = options.capabilities or own_reply(options)
  if body:sub(1, 2) == RESPONSE_START then body = body:sub(wire.HEADER_BYTES + 1) end
  local refused, reply = refusal.catch(wire.decode, "GET_READER_CAPABILITIES_RESPONSE", body, true)
  if refused then
    local reason = (">s2"):unpack(refused.cause, 7)
    validate.fail("`capabilities` is not a whole GET_READER_CAPABILITIES_RESPONSE: %s", reason)
  end
  local self = limits_of(reply)
  self.replies = { [0] = body:sub(#wire.bytes_of(reply.LLRPStatus) + 1) }
  for requested, name in ipairs(SECTIONS) do
    self.replies[requested] = wire.bytes_of(reply[name])
  end
  return self
end

---Refuses the request if `node` has more of a parameter than the reader takes.
---@param limits rfid.sim.llrp.Capabilities
---@param node rfid.sim.llrp.Node
---@param name string
function capabilities.demand_room(limits, node, name)
  local extra = node[name][limits.most[name] + 1]
  if extra then wire.refuse_parameter(node, "overflow", wire.name_of(extra), "too many") end
end

---@type table<string, rfid.sim.llrp.Command>
capabilities.commands = {
  GET_READER_CAPABILITIES = {
    run = function(reader, request)
      return reader.limits.replies[request.RequestedData]
    end,
  },
}

return capabilities
