-- Internal. Cuts a client's bytes into requests, and drops one that stalls half way or
-- whose client has gone.

local background = require "rfid.internal.base.background"

---Returns the next request and the position after it, or nil and where the unfinished one starts.
---@alias rfid.sim.Cutter fun(input: string, position: integer): any, integer

---@class rfid.sim.Inbox
---@field private port rfid.sim.Port
---@field private max_gap_seconds number
---@field private unfinished string
---@field private heard_at number
---@field private heard_from? rfid.sim.Connection
local Inbox = {}
Inbox.__index = Inbox

---@param port rfid.sim.Port
---@param max_gap_seconds number the longest silence within one request
---@return rfid.sim.Inbox
function Inbox.new(port, max_gap_seconds)
  local self = { port = port, max_gap_seconds = max_gap_seconds, unfinished = "", heard_at = 0 }
  return setmetatable(self, Inbox)
end

---@param bytes string
---@param cut rfid.sim.Cutter
---@param handle fun(request: any)
function Inbox:feed(bytes, cut, handle)
  local client, now = self.port.client, background.uptime()
  local gap = now - self.heard_at - #bytes * (self.port.byte_seconds or 0)
  local goes_on = client == self.heard_from and gap <= self.max_gap_seconds
  local input = goes_on and self.unfinished .. bytes or bytes
  local position = 1
  while self.port.client == client do
    local request
    request, position = cut(input, position)
    if not request then
      self.unfinished, self.heard_at, self.heard_from = input:sub(position), now, client
      return
    end
    handle(request)
  end
end

return Inbox
