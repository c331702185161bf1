-- Internal. One wire with several simulated readers on it. Each hears all that the client sends,
-- and the client hears them all. Replies that overlap are not garbled, as they would be on a wire.

local Port = require "rfid.sim.core.port"
local validate = require "rfid.internal.base.validate"

local MAX_NODES = 127

---@class rfid.sim.Bus
---@field echo boolean
---@field port rfid.sim.Port
---@field private nodes rfid.sim.Port[]
---@field private line rfid.Stream what the nodes write to
local Bus = { __name = "rfid.sim.Bus" }
Bus.__index = Bus

local function nothing() end

local function carry(self, bytes)
  -- An echo comes while the request goes, and so takes no time of its own.
  if self.echo then self.port.client.stream:write(bytes) end
  for _, node in ipairs(self.nodes) do
    node:hear(self.line, bytes)
  end
end

---Internal: see `rfid.sim.bus`.
---@param echo boolean
---@return rfid.sim.Bus
function Bus.new(echo)
  local self = setmetatable({ echo = echo, nodes = {} }, Bus)
  self.line = {
    write = function(_, bytes)
      if self.port.client then self.port.client:send(bytes) end
    end,
    flush = nothing,
    close = nothing,
  }
  self.port = Port.new {
    admits = function()
      return true
    end,
    refusal = nothing,
    connected = nothing,
    disconnected = nothing,
    received = function(bytes)
      carry(self, bytes)
    end,
  }
  return self
end

---Puts a simulator on the wire. It gets the bus as `sim.bus`, and its `baud` becomes the wire's.
---@param sim rfid.Simulator
function Bus:attach(sim)
  for index = #self.nodes, 1, -1 do
    if self.nodes[index].closed then table.remove(self.nodes, index) end
  end
  if #self.nodes == MAX_NODES then validate.fail("a bus takes at most %d readers", MAX_NODES) end
  local node = sim.machine.port
  table.insert(self.nodes, node)
  self.port.byte_seconds = node.byte_seconds or self.port.byte_seconds
  if node.telnet then
    self.port.telnet, self.port.telnet_delay = true, node.telnet_delay
  end
  sim.bus = self
end

---@param address string as for a simulator
---@return string? address the real one
---@return string? problem
function Bus:listen(address)
  return self.port:listen(tostring(address))
end

---Closes the client's link, and leaves the readers as they are.
function Bus:drop_link()
  self.port:drop()
end

function Bus:close()
  self.port:close()
  for _, node in ipairs(self.nodes) do
    node:drop()
  end
end

return Bus
