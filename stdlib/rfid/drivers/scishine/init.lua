---Internal. The driver for Scishine UHF readers. All their antennas make one read point.
local Inventory = require "rfid.drivers.scishine.inventory"
local Line = require "rfid.drivers.scishine.line"
local access = require "rfid.drivers.scishine.access"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.scishine.guards"
local native = require "rfid.drivers.scishine.native"
local options = require "rfid.drivers.scishine.options"
local parameters = require "rfid.drivers.scishine.parameters"
local tables = require "rfid.internal.base.tables"

local MAX_DBM = 31

---@class rfid.ScishineDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.ScishineLine
---@field field rfid.ScishineInventory
local Driver = tables.merge(access, { points = { "1" } })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.ScishineDriver
local function new(session)
  local line = Line.new(session)
  local driver = { session = session, line = line, field = Inventory.new(line, session) }
  return setmetatable(driver, Driver)
end

---The barrier sends `connect`. A lost link or an earlier client may have left a configuration open.
function Driver:connect()
  local line, player = self.line, self.session.player
  line.identity = nil
  local connected, err = self.session:get_in_step()
  if not connected then return nil, err end
  line.replays_old_trace = player
    and not player:has_ahead(function(name)
      return name == "config_get"
    end, true)
  self.field:reset()
  connected, err = line:abandon_configuration()
  if not connected or line.identity then return connected, err end
  return line:connect()
end

function Driver:apply_options()
  local session, values = self.session, {}
  for name in pairs(parameters.SCHEMA) do
    values[name] = session.options[name]
  end
  -- Two values for it would be stored in turn at each connect.
  if session:sets_power() then values.rfGain = nil end
  if next(values) then session:apply("its parameters", self.set_parameters, self, values) end
end

function Driver:get_parameters()
  return parameters.get(self.line, self.session)
end

function Driver:set_parameters(values)
  return parameters.set(self.line, self.session, values)
end

function Driver:set_power(dbm, antenna)
  if self.line.replays_old_trace then
    return self.session:fail("unsupported", "the release that recorded this trace set no power")
  end
  if antenna then return self.session:fail("unsupported", "it has one power for all antennas") end
  if dbm < 0 or dbm > MAX_DBM then
    return self.session:fail("range", "its power is from 0 to %d dBm, not %g", MAX_DBM, dbm)
  end
  return self:set_parameters { rfGain = math.floor(dbm + 0.5) }
end

function Driver:ping()
  return self.line:ping()
end

function Driver:disconnect()
  local line = self.line
  if line.configuring then line:abandon_configuration() end
  if line.automatic ~= false then line:ask_briefly "tag_inventory_stop" end
  line:call "disconnect"
end

---The vendor's SDK packs year, month and number into 8, 4 and 20 bits. The manual has them as
---decimal digits, which is what a number that is no date in that form must be.
---@param packed integer
---@return string
local function serial_on_label(packed)
  local year, month, number = packed >> 24, packed >> 20 & 0xF, packed & 0xFFFFF
  if year > 99 or month < 1 or month > 12 then return ("%010d"):format(packed) end
  return ("%02d%02d%06d"):format(year, month, number)
end

function Driver:info()
  local alive, err = self.line:ping()
  if not alive then return nil, err end
  local identity = self.line.identity or {}
  local version = identity.version
  return {
    model = identity.model,
    serial = identity.devSn and serial_on_label(identity.devSn),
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

function Driver:inventory(_, mode, sought)
  local result, err
  if mode == "scan" then
    result, err = self.field:scan()
  else
    result, err = self.field:look(mode, sought)
  end
  self.silent_seconds = self.field:silent_seconds()
  return result, err
end

Driver.memory, Driver.locks =
  gen2.groups(access, { max_transfer_bytes = 128, end_address = 1 << 32 })
Driver.power = { set = Driver.set_power }
Driver.settings = { get = Driver.get_parameters, set = Driver.set_parameters }
Driver.native = { describe = guards.describe, send = native.send }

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
