---Internal. `server.sim`, which plays a PLC. It is the runtime's own client, on a link in memory.
local ModbusSession = require "rfid.modbus.session"
local areas = require "rfid.modbus.areas"
local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"
local validate = require "rfid.internal.base.validate"

-- Without it, a test that polls in a loop would bring virtual time to a halt.
local REQUEST_SECONDS = 0.001
local CLIENT_OPTIONS = { reply_timeout = 10 }

---A PLC that calls a simulated server.
---@class rfid.ModbusServerSimulator
---@field private server rfid.ModbusServerDevice
---@field private client rfid.ModbusSession?
local Simulator = {}
local metatable = { __name = "rfid.ModbusServerSimulator", __index = Simulator }

---@private
---@param ... any As for a session's `request`.
---@return integer[]?, rfid.Error?
function Simulator:request(...)
  local server, request = self.server, table.pack(...)
  return server:perform(function()
    if not self.client then
      local place = { link = link.parse(server.session.listener.address) }
      place.link.unit = 1
      self.client = ModbusSession.new(server.name, place)
      self.client.options = CLIENT_OPTIONS
    end
    self.client:open()
    background.sleep(REQUEST_SECONDS)
    return self.client:request(table.unpack(request, 1, request.n))
  end)
end

---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param count integer? 1 by default.
---@return boolean[]|integer[]|nil, rfid.Error?
function Simulator:read(area, address, count)
  local named = areas.check_name("read", area)
  address, count = areas.check_span("read", address, count, named.max_read)
  local numbers, err = self:request(named, named.read, address, count)
  if not numbers then return nil, err end
  return areas.decode(named, numbers)
end

---@param area "coils"|"holding_registers"
---@param address integer From 0.
---@param values boolean|integer|boolean[]|integer[]
---@return true?, rfid.Error?
function Simulator:write(area, address, values)
  local named = areas.check_name("write", area)
  if not named.max_write then validate.fail("write: a client can only read %s", area) end
  local numbers = areas.encode("write", named, values)
  local command = type(values) == "table" and named.write_many or named.write_one
  address = areas.check_span("write", address, #numbers, named.max_write)
  local written, err = self:request(named, command, address, #numbers, numbers)
  if not written then return nil, err end
  return true
end

---@private
function Simulator:close()
  if self.client then self.client.core:free() end
end

---@param server rfid.ModbusServerDevice
---@return rfid.ModbusServerSimulator
return function(server)
  return setmetatable({ server = server }, metatable)
end
