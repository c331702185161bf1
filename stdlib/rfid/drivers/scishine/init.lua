---Internal. The driver for Scishine UHF readers. All their antennas make one read point.
local Line = require "rfid.drivers.scishine.line"
local access = require "rfid.drivers.scishine.access"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.scishine.guards"
local inventory = require "rfid.drivers.scishine.inventory"
local native = require "rfid.drivers.scishine.native"
local options = require "rfid.drivers.scishine.options"
local parameters = require "rfid.drivers.scishine.parameters"
local tables = require "rfid.internal.base.tables"

---@class rfid.ScishineDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.ScishineLine
local Driver = tables.merge(access, {
  points = { "1" },
  input_count = 0,
  output_count = 0,
  features = tables.merge(gen2.FEATURES, { configure = true }),
  memory = { word_bytes = 2, max_transfer_bytes = 128, end_address = 1 << 32, banks = gen2.BANKS },
})
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.ScishineDriver
local function new(session)
  return setmetatable({ session = session, line = Line.new(session) }, Driver)
end

---The barrier connects. A lost link or an earlier client may have left a configuration open.
function Driver:greet()
  self.line.identity = nil
  local ended, err = self.line:abandon_configuration()
  if not ended or self.line.identity then return ended, err end
  return self.line:connect()
end

function Driver:configure()
  local session, values = self.session, {}
  for name in pairs(parameters.SCHEMA) do
    values[name] = session.options[name]
  end
  if next(values) then session:applied("its parameters", self:set_parameters(values)) end
end

function Driver:get_parameters()
  return parameters.get(self.line)
end

function Driver:set_parameters(values)
  return parameters.set(self.line, self.session, values)
end

function Driver:ping()
  return self.line:ping()
end

function Driver:goodbye()
  local line = self.line
  if line.configuring then line:abandon_configuration() end
  if line.automatic ~= false then line:call "tag_inventory_stop" end
  line:call "disconnect"
end

function Driver:info()
  local alive, err = self.line:ping()
  if not alive then return nil, err end
  local identity = self.line.identity or {}
  local version = identity.version
  return {
    model = identity.model,
    serial = identity.devSn and ("%010d"):format(identity.devSn),
    firmware = version and ("%d.%d.%d"):format(string.unpack(">BBI2", string.pack(">I4", version))),
    node = self.session.options.address,
  }
end

function Driver:diagnose()
  local values = self:get_parameters() or {}
  return {
    ["power (rfGain)"] = values.rfGain,
    ["antennas (rfAntMask)"] = values.rfAntMask and ("0x%02X"):format(values.rfAntMask),
    ["session (invSess)"] = values.invSess,
  }
end

function Driver.scan_method()
  return "poll"
end

function Driver:inventory(_, mode)
  if mode == "scan" and self.session.options.automatic then
    return inventory.collect(self.line, self.session)
  end
  return inventory.now(self.line, mode)
end

function Driver:native(command, fields)
  return native.send(self.line, self.session, command, fields)
end

---@type rfid.Family
return {
  new = new,
  tcp_port = 2012,
  baud = 57600,
  options = options.SCHEMA,
  check_options = options.check,
  sim_options = options.for_simulator,
  node_option = "address",
  parameters = parameters.SCHEMA,
  check_native = guards.check_native,
  changes_tag = guards.changes_tag,
  aimed_at = guards.aimed_at,
}
