---Internal. A Modbus server as a script sees it.
local ServerDevice = require "rfid.modbus.server.device"
local allow = require "rfid.modbus.server.allow"
local areas = require "rfid.modbus.areas"
local handles = require "rfid.internal.device.handles"
local link = require "rfid.internal.base.link"
local link_core = require "rfid.core.link"
local methods = require "rfid.internal.device.methods"
local options = require "rfid.internal.device.options"
local plant = require "rfid.internal.plant"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local EVENTS = { "write", "online", "offline" }
local SCHEMA = { allow = allow.KIND }
-- What every device has, and a server does not offer.
local FIXED = validate.options(nil, options.SHARED, "modbus.serve")

local ADDRESS = validate.kind(
  { required = true },
  '"HOST:PORT" with an IP address of this computer, or a port',
  function(value)
    local parsed = (type(value) == "string" or math.type(value) == "integer") and link.parse(value)
    if not parsed or parsed.kind ~= "tcp" then return nil end
    if parsed.name == "localhost" then parsed.name = "127.0.0.1" end
    return link_core.ip_bytes(parsed.name) and parsed or nil
  end
)

---@class rfid.ModbusWriteEvent
---@field area "coils"|"holding_registers"
---@field address integer From 0.
---@field values boolean[]|integer[] All that this request wrote.
---@field client string Its IP address.
---@field reader string The server's name.

---@class rfid.ModbusServer
---@field name string
---@field sim rfid.ModbusServerSimulator? Plays a PLC, if no port is opened.
local ModbusServer = {}

local metatable = {
  __name = "rfid.ModbusServer",
  __index = ModbusServer,
  __tostring = function(self)
    return ("server %s (%s)"):format(self.name, handles[self].device.shown_address)
  end,
}

---@param self any
---@param method string
---@return rfid.ModbusServer
local function checked(self, method)
  return handles[self] and self or validate.fail("write server:%s(...), with a colon", method)
end

---Sets one value, or a list in one step. It never waits, and raises no `write`.
---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param values boolean|integer|boolean[]|integer[]
function ModbusServer:set(area, address, values)
  local device, named = handles[checked(self, "set")].device, areas.check_name("set", area)
  local numbers = areas.encode("set", named, values)
  device:store(named, areas.check_span("set", address, #numbers, areas.SIZE), numbers)
end

---It never waits.
---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param count integer? 1 by default.
---@return boolean[]|integer[]
function ModbusServer:get(area, address, count)
  local device, named = handles[checked(self, "get")].device, areas.check_name("get", area)
  address, count = areas.check_span("get", address, count, areas.SIZE)
  return areas.decode(named, device:load(named, address, count))
end

---Calls `fn` as a task of its own for each such event.
---@param event "write"|"online"|"offline"
---@param fn function
---@return rfid.ModbusServer self
---@overload fun(self, event: "write", fn: fun(write: rfid.ModbusWriteEvent)): rfid.ModbusServer
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.ModbusServer
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.ModbusServer
function ModbusServer:on(event, fn)
  return methods.on(checked(self, "on"), EVENTS, event, fn)
end

---It never waits.
---@return {online: boolean, clients: integer, requests: integer}
function ModbusServer:stats()
  local all = handles[checked(self, "stats")].device:stats()
  return { online = all.online, clients = all.clients, requests = all.requests }
end

---Closes the port and the connections.
---@return true
function ModbusServer:close()
  return methods.close(checked(self, "close"))
end

---@param name string
---@param where any
---@param given any
---@return rfid.ModbusServer
local function open(name, where, given)
  local address = validate.value(where, ADDRESS, "modbus.serve: the address")
  local resolved = tables.merge(FIXED, validate.options(given, SCHEMA, name))
  address.listens = true
  local place = {
    make = ServerDevice.make,
    schema = SCHEMA,
    address = { family = "modbus", shown = "modbus+listen://" .. link.format(address) },
    link = address,
    simulated = not plant.is_real(),
  }
  return methods.declare(name, place, resolved, function(device)
    return setmetatable({ name = name, sim = device.sim }, metatable)
  end)
end

return { open = open }
