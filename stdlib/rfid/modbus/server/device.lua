---Internal. A server as the runtime owns it: its memory and connections last through reloads.
local Device = require "rfid.internal.device.device"
local ServerSession = require "rfid.modbus.server.session"
local areas = require "rfid.modbus.areas"
local core = require "rfid.core.modbus"
local device_core = require "rfid.core.device"
local new_stand_in = require "rfid.modbus.server.stand_in"
local versions = require "rfid.internal.script.versions"

local MAX_WAITING_WRITES = 10000
local BUSY = "writes are refused as busy, since the script has yet to handle the earlier ones"

---@class rfid.ModbusServerDevice: rfid.Device
---@field session rfid.ModbusServerSession
---@field private memory userdata
---@field private requests integer
local Server = setmetatable({ noun = "server", serves = true }, Device)
Server.__index = Server

---@return true
local function succeed()
  return true
end

---@param session rfid.ModbusServerSession
---@return rfid.DeviceDriver
local function new_driver(session)
  local function disconnect()
    session:drop "the server has been closed"
  end
  return { connect = succeed, ping = succeed, disconnect = disconnect }
end

---@param name string
---@param place rfid.Place
---@param resolved table
---@return rfid.ModbusServerDevice
function Server.make(name, place, resolved)
  local self = Device.new(Server, name, place)
  self.memory, self.requests = core.memory(), 0
  local session = ServerSession.new(self, place)
  session.sim = place.simulated and new_stand_in(self) or nil
  self:start(session, device_core.new(name), new_driver, resolved)
  return self
end

---@param resolved table
function Server:set_options(resolved)
  Device.set_options(self, resolved)
  self.session:review_clients()
end

---@param request string A whole frame.
---@param ip string
---@return string reply
function Server:answer(request, ip)
  local is_busy = self.core:stats().queued_events >= MAX_WAITING_WRITES
  self.session:warn_once("busy", is_busy and BUSY or nil)
  self.requests = self.requests + 1
  local reply, area, address, count = self.memory:answer(request, is_busy)
  if area then
    local values = areas.decode(areas.named[area], self.memory:get(area, address, count))
    local write = { area = area, address = address, values = values, client = ip }
    write.reader = self.name
    self.core:post { "write", write }
  end
  return reply
end

---What a version has set while it loads, by server, area and address. Clients see it once that
---version is live, so that a broken edit changes nothing.
---@alias rfid.HeldValues table<rfid.ModbusServerDevice, table<string, table<integer, integer>>>

---@private
---@param area rfid.ModbusArea
---@return table<integer, integer>? held Nil unless the running task's version is loading.
function Server:held_values(area)
  local version = versions.current()
  if not version or version.status ~= "loading" then return nil end
  local held = version.kept[Server] or {}
  version.kept[Server], held[self] = held, held[self] or {}
  held[self][area.name] = held[self][area.name] or {}
  return held[self][area.name]
end

versions.observe(function()
  local kept = versions.live and versions.live.kept or {}
  for server, by_area in pairs(kept[Server] or {}) do
    for area, values in pairs(by_area) do
      for address, value in pairs(values) do
        server.memory:set(area, address, { value })
      end
    end
  end
  kept[Server] = nil
end)

---@param area rfid.ModbusArea
---@param address integer
---@param numbers integer[]
function Server:store(area, address, numbers)
  local held = self:held_values(area)
  if not held then return self.memory:set(area.name, address, numbers) end
  table.move(numbers, 1, #numbers, address, held)
end

---@param area rfid.ModbusArea
---@param address integer
---@param count integer
---@return integer[]
function Server:load(area, address, count)
  local numbers, held = self.memory:get(area.name, address, count), self:held_values(area)
  for index = 1, held and count or 0 do
    numbers[index] = held[address + index - 1] or numbers[index]
  end
  return numbers
end

---@return table<string, any>
function Server:stats()
  local stats = Device.stats(self)
  stats.clients, stats.requests = self.session:count_clients(), self.requests
  return stats
end

return Server
