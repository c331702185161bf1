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
local Driver = tables.merge(access, { points = { "1" } })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.ScishineDriver
local function new(session)
  return setmetatable({ session = session, line = Line.new(session) }, Driver)
end

---The first command runs the barrier, which sends `connect`. That command ends any configuration
---that a lost link or an earlier client has left open.
function Driver:connect()
  self.line.identity = nil
  local ended, err = self.line:abandon_configuration()
  if not ended or self.line.identity then return ended, err end
  return self.line:connect()
end

function Driver:apply_options()
  local session, values = self.session, {}
  for name in pairs(parameters.SCHEMA) do
    values[name] = session.options[name]
  end
  if next(values) then session:apply("its parameters", self.set_parameters, self, values) end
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

function Driver:disconnect()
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

function Driver:inventory(_, mode)
  if mode == "scan" and self.session.options.automatic then
    return inventory.collect(self.line, self.session)
  end
  return inventory.now(self.line, mode)
end

function Driver:send_native(command, fields)
  return native.send(self.line, self.session, command, fields)
end

Driver.memory, Driver.locks =
  gen2.groups(access, { max_transfer_bytes = 128, end_address = 1 << 32 })
Driver.settings = { get = Driver.get_parameters, set = Driver.set_parameters }
Driver.native = { describe = guards.describe, send = Driver.send_native }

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
}
