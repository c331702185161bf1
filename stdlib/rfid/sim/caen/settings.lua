-- Internal. The CAEN commands that set and get: radio, sources, I/O lines, clock and identity.

local Clock = require "rfid.sim.core.clock"
local refusal = require "rfid.sim.core.refusal"
local wire = require "rfid.sim.caen.wire"

local avp, demand = wire.avp, wire.demand

local PORT_COUNT = 4 -- of antennas, and of sources
local MIN_POWER_MW, DEFAULT_POWER_MW, MAX_POWER_MW = 10, 200, 2000
local BIT_RATE = 0x06 -- PR-ASK at 40 kbit/s out, Miller 4 at 250 kbit/s back
local GEN2 = 3
local ANTENNA_GOOD, ANTENNA_BAD = 0, 2
local ANY = 0xFFFFFFFF

local BAUD_RATES = {}
for _, rate in ipairs { 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600 } do
  BAUD_RATES[rate] = true
end

-- By the value of ConfigParameter.
local SOURCE_PARAMETERS = {
  [0] = { name = "read_cycles", default = 1, max = ANY },
  { name = "observed_after", default = 1, max = ANY },
  { name = "lost_after", default = 3, max = ANY },
  { name = "q", default = 3, max = 15 },
  { name = "session", default = 0, max = 3 },
  { name = "target", default = 0, max = 1 },
  { name = "selected", default = 0, max = 3 },
  { name = "data_exchange", default = 0, max = 1 },
  { name = "dwell_ms", default = 0, max = ANY },
  { name = "inventory_type", default = 0, max = 3 },
}

---@class rfid.sim.caen.Source
---@field name string
---@field antennas table<integer, boolean>
---@field config table<string, integer>

local settings = { PORT_COUNT = PORT_COUNT, GEN2 = GEN2 }

---@param number integer from 1
---@return string
function settings.antenna_name(number)
  return "Ant" .. number - 1
end

---@param number integer from 1
---@return string
function settings.source_name(number)
  return "Source_" .. number - 1
end

local function antenna_number(name)
  return tonumber(demand(name:match "^Ant([0-3])$")) + 1
end

local function new_source(number, session)
  local source =
    { name = settings.source_name(number), antennas = { [number] = true }, config = {} }
  for _, parameter in pairs(SOURCE_PARAMETERS) do
    source.config[parameter.name] = parameter.default
  end
  source.config.session = session
  return source
end

local function set_power(reader, milliwatts)
  reader.settings.power_mw = milliwatts
  reader.machine.power = math.floor(1000 * math.log(milliwatts, 10) + 0.5) / 100
end

---Gives a reader the settings that it has at power-up.
---@param reader rfid.sim.caen.Reader
function settings.reset(reader)
  reader.settings = { protocol = GEN2, q = 3, channel = 0, lbt = 0, directions = 0 }
  for _, line in ipairs(reader.options.fixed_outputs or {}) do
    reader.settings.directions = reader.settings.directions | 1 << line - 1
  end
  reader.clock = Clock.new()
  set_power(reader, DEFAULT_POWER_MW)
  reader.sources = {}
  for number = 1, PORT_COUNT do
    reader.sources[settings.source_name(number)] = new_source(number, reader.options.session)
  end
end

---@param reader rfid.sim.caen.Reader
---@return number # how far its power is above that at power-up, in dB
function settings.gain_db(reader)
  return 10 * math.log(reader.settings.power_mw / DEFAULT_POWER_MW, 10)
end

local function is_output(reader, line)
  return reader.settings.directions >> line - 1 & 1 == 1
end

local function setter(code, attribute, key, max)
  local function run(reader, arguments)
    demand(arguments[attribute] <= max)
    reader.settings[key] = arguments[attribute]
  end
  return { code = code, parameters = attribute, run = run }
end

local function getter(code, attribute, key)
  local function run(reader)
    return avp(attribute, reader.settings[key])
  end
  return { code = code, run = run }
end

local function membership(code, member)
  local function run(reader, arguments)
    local source = reader:source(arguments.SourceName)
    source.antennas[antenna_number(arguments.ReadPointName)] = member
  end
  return { code = code, parameters = "SourceName ReadPointName", run = run }
end

---@type table<string, rfid.sim.caen.Command>
local commands = {
  AddReadPointToSource = membership(0x5F, true),
  RemoveReadPointFromSource = membership(0x60, nil),
  GetPower = getter(0x73, "PowerGet", "power_mw"),
  SetProtocol = setter(0x74, "Protocol", "protocol", GEN2),
  GetProtocol = getter(0x79, "Protocol", "protocol"),
  RFOnOff = setter(0x80, "RFOnOff", "carrier", ANY),
  GetIODirection = getter(0x89, "IORegister", "directions"),
  SetQ_EPC_C1G2 = setter(0x9B, "QParameter", "q", 15),
  GetQ_EPC_C1G2 = getter(0x9C, "QParameter", "q"),
  SetLBTMode = setter(0x9F, "Boolean", "lbt", ANY),
  GetLBTMode = getter(0xA0, "Boolean", "lbt"),
  SetRFChannel = setter(0xA3, "RFChannel", "channel", 9),
  GetRFChannel = getter(0xA4, "RFChannel", "channel"),
}
settings.commands = commands

commands.SetPower = {
  code = 0x64,
  parameters = "PowerSet",
  run = function(reader, arguments)
    if arguments.PowerSet < MIN_POWER_MW or arguments.PowerSet > MAX_POWER_MW then
      refusal.raise(wire.POWER_OUT_OF_RANGE)
    end
    set_power(reader, math.min(arguments.PowerSet, reader.options.power_limit))
  end,
}

commands.CheckReadPointStatus = {
  code = 0x76,
  parameters = "ReadPointName",
  run = function(reader, arguments)
    local connected = reader:is_connected(antenna_number(arguments.ReadPointName))
    return avp("ReadPointStatus", connected and ANTENNA_GOOD or ANTENNA_BAD)
  end,
}

commands.CheckReadPointInSource = {
  code = 0x78,
  parameters = "ReadPointName SourceName",
  run = function(reader, arguments)
    local antennas = reader:source(arguments.SourceName).antennas
    return avp("Boolean", antennas[antenna_number(arguments.ReadPointName)] and 1 or 0)
  end,
}

commands.GetFirmwareRelease = {
  code = 0x7C,
  run = function()
    return avp("FWRelease", "1.0.0")
  end,
}

commands.GetBitRate = {
  code = 0x81,
  run = function()
    return avp("BitRate", BIT_RATE)
  end,
}

commands.SetRS232 = {
  code = 0x83,
  parameters = "BaudRate DataBits StopBits Parity FlowCtrl",
  run = function(_, line)
    demand(BAUD_RATES[line.BaudRate] and line.DataBits >= 5 and line.DataBits <= 8)
    demand(line.StopBits == 1 or line.StopBits == 2)
    demand(line.Parity <= 2 and line.FlowCtrl <= 1) -- software flow control does not exist
  end,
}

commands.SetDateTime = {
  code = 0x84,
  parameters = "DateTime",
  run = function(reader, arguments)
    reader.clock:set(demand(Clock.parse(arguments.DateTime)))
  end,
}

commands.GetIO = {
  code = 0x86,
  run = function(reader)
    local machine, levels = reader.machine, 0
    for line = 1, reader.output_count do
      local lines = is_output(reader, line) and machine.outputs or machine.inputs
      if lines[line] then levels = levels | 1 << line - 1 end
    end
    return avp("IORegister", levels)
  end,
}

commands.SetIO = {
  code = 0x87,
  operation = "output",
  parameters = "IORegister",
  run = function(reader, arguments)
    for line = 1, reader.output_count do
      local high = arguments.IORegister >> line - 1 & 1 == 1
      reader.machine:set_output(line, high and is_output(reader, line))
    end
  end,
}

commands.SetIODirection = {
  code = 0x88,
  parameters = "IORegister",
  run = function(reader, arguments)
    if reader.options.fixed_outputs then return end
    reader.settings.directions = arguments.IORegister & (1 << reader.output_count) - 1
    for line = 1, reader.output_count do
      if not is_output(reader, line) then reader.machine:set_output(line, false) end
    end
  end,
}

commands.SetSourceConfig = {
  code = 0x8A,
  parameters = "SourceName ConfigParameter ConfigValue",
  run = function(reader, arguments)
    local parameter = demand(SOURCE_PARAMETERS[arguments.ConfigParameter])
    demand(arguments.ConfigValue <= parameter.max)
    reader:source(arguments.SourceName).config[parameter.name] = arguments.ConfigValue
  end,
}

commands.GetSourceConfig = {
  code = 0x8B,
  parameters = "SourceName ConfigParameter",
  run = function(reader, arguments)
    local parameter = demand(SOURCE_PARAMETERS[arguments.ConfigParameter])
    return avp("ConfigValue", reader:source(arguments.SourceName).config[parameter.name])
  end,
}

commands.GetReaderInfo = {
  code = 0x9E,
  run = function(reader)
    return avp("ReaderInfo", ("R4300P SIM%04d"):format(reader.options.seed % 10000))
  end,
}

commands.GetRFRegulation = {
  code = 0xA2,
  run = function(reader)
    return avp("RFRegulation", reader.options.regulation)
  end,
}

return settings
