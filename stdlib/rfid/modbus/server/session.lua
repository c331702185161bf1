---Internal. A server's session: its port and its clients. It is open while it listens.
local Client = require "rfid.modbus.server.client"
local Session = require "rfid.internal.device.session"
local allow = require "rfid.modbus.server.allow"
local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"

local MAX_CLIENTS = 32
local WARNING_SECONDS = 60

---@class rfid.ModbusServerSession: rfid.DeviceSession
---@field clients table<rfid.ModbusClient, true>
---@field listener rfid.Listener?
---@field private device rfid.ModbusServerDevice
---@field private address string
---@field private simulated boolean
---@field private warned_at table<string, number> By the reason.
local ServerSession = setmetatable({}, Session)
ServerSession.__index = ServerSession

---@param device rfid.ModbusServerDevice
---@param place rfid.Place
---@return rfid.ModbusServerSession
function ServerSession.new(device, place)
  local self = Session.new(ServerSession, device.name)
  self.device, self.clients, self.warned_at, self.simulated = device, {}, {}, place.simulated
  self.address = place.simulated and "memory" or link.format(place.link)
  return self
end

---A PLC that is set up wrongly tries again many times a second, so most are logged as debug.
---@private
---@param ip string
---@param reason string
function ServerSession:log_closing(ip, reason)
  local now = background.uptime()
  local is_due = now >= (self.warned_at[reason] or -math.huge) + WARNING_SECONDS
  if is_due then self.warned_at[reason] = now end
  local say = is_due and log.warn or log.debug
  say(("%s: the connection from %s is closed: %s"):format(self.name, ip, reason))
end

---@private
---@param client rfid.ModbusClient
---@param reason string
function ServerSession:dismiss(client, reason)
  self:log_closing(client.ip, reason)
  self.clients[client] = nil
  client:close(reason)
end

---@return integer
function ServerSession:count_clients()
  local count = 0
  for _ in pairs(self.clients) do
    count = count + 1
  end
  return count
end

---One that has never asked anything, or else any; and of those, the one that was silent longest.
---@private
---@return rfid.ModbusClient
function ServerSession:least_active()
  local least = next(self.clients)
  for client in pairs(self.clients) do
    local is_alike = client.has_asked == least.has_asked
    if is_alike and client.heard_at < least.heard_at or not is_alike and least.has_asked then
      least = client
    end
  end
  return least
end

---@private
---@param ip string
---@return boolean
function ServerSession:admits(ip)
  return self.simulated or allow.admits(self.options.allow, ip)
end

---Follows a change of `allow`.
function ServerSession:review_clients()
  for client in pairs(self.clients) do
    if not self:admits(client.ip) then self:dismiss(client, "it is not in the option allow") end
  end
end

---@private
---@param client rfid.ModbusClient
function ServerSession:serve(client)
  local _ <close> = on_close(function()
    self.clients[client] = nil
    client:close "an internal error"
  end)
  local fault = client:serve(function(request)
    return self.device:answer(request, client.ip)
  end)
  if fault then self:dismiss(client, fault) end
end

---@private
---@param stream rfid.Stream
function ServerSession:take(stream)
  local ip = self.simulated and "simulated" or stream:client_ip():gsub("^::ffff:(%d+%.)", "%1")
  if ip == "" then return stream:close() end -- it has hung up already
  if not self:admits(ip) then
    self:log_closing(ip, "it is not in the option allow")
    return stream:close()
  end
  if self:count_clients() >= MAX_CLIENTS then
    local reason = ("it is the least active of %d, and another has come"):format(MAX_CLIENTS)
    self:dismiss(self:least_active(), reason)
  end
  local client = Client.new(stream, ip, self.device.core:trace_label())
  self.clients[client] = true
  background.spawn(self.serve, self, client)
end

---@return true?, string?
function ServerSession:open()
  if self.listener then return true end
  local listener, problem = link.listen(self.address)
  if not listener then return nil, problem end
  self.listener = listener
  if not self.simulated then log.info(self.name .. ": listening on " .. listener.address) end
  background.spawn(function()
    for stream in listener.accept do
      self:take(stream)
    end
  end)
  return true
end

---@return true?, string?
function ServerSession:is_open()
  if self.listener then return true end
  return nil, "it is not listening"
end

---@param reason string
function ServerSession:drop(reason)
  if self.listener then self.listener:close() end
  for client in pairs(self.clients) do
    client:close(reason)
  end
  self.listener, self.clients = nil, {}
end

return ServerSession
