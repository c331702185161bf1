---Internal. One connection to a server. Its task cuts the bytes into requests, and answers each.
local core = require "rfid.core.modbus"
local task = require "rfid.core.task"

local STALL_SECONDS = 5
local MAX_BACKLOG_BYTES = 64 << 10
local MAX_TRACED_GARBAGE_BYTES = 260

---@class rfid.ModbusClient
---@field ip string
---@field heard_at number When it connected, or made its last request.
---@field has_asked boolean
---@field private stream rfid.Stream
---@field private tap userdata
---@field private closed boolean?
local Client = {}
Client.__index = Client

---@param stream rfid.Stream
---@param ip string
---@param label string The server's, in the trace.
---@return rfid.ModbusClient
function Client.new(stream, ip, label)
  local self = { stream = stream, ip = ip, tap = core.tap(label), has_asked = false }
  self.heard_at = task.uptime()
  self.tap:event("open", "from " .. ip)
  return setmetatable(self, Client)
end

---Only the first call counts.
---@param reason string
---@param is_lost boolean? The client has ended it.
function Client:close(reason, is_lost)
  if self.closed then return end
  self.closed = true
  self.tap:event(is_lost and "lost" or "close", reason)
  self.tap:free()
  self.stream:close()
end

---@private
---@param request string
---@param answer fun(request: string): string
function Client:reply_to(request, answer)
  self.heard_at, self.has_asked = task.uptime(), true
  self.tap:request(request)
  local reply = answer(request)
  self.tap:reply(reply)
  self.stream:write(reply)
end

---Answers requests until the connection ends, or ought to.
---@param answer fun(request: string): string
---@return string? fault What the client has done wrong.
function Client:serve(answer)
  local bytes, position = "", 1
  while not self.closed do
    local size, fault = core.frame_size(bytes, position)
    if fault then
      self.tap:reply(bytes:sub(position, position + MAX_TRACED_GARBAGE_BYTES - 1))
      return "what it sends is not Modbus TCP"
    elseif size > 0 then
      self:reply_to(bytes:sub(position, position + size - 1), answer)
      position = position + size
      if self.stream:backlog() > MAX_BACKLOG_BYTES then return "it does not read its replies" end
      task.signal():wait(0) -- one request a turn, however many it has sent
    else
      local more, reason = self.stream:read(position <= #bytes and STALL_SECONDS or nil)
      if reason == "timeout" then return "it stopped in the middle of a request" end
      if not more then return self:close(reason, true) end
      bytes, position = bytes:sub(position) .. more, 1
    end
  end
end

return Client
