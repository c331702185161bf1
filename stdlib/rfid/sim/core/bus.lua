-- Internal. One wire with several simulated readers on it. Each hears all that the client sends,
-- and the client hears them all. Replies that overlap are not garbled, as they would be on a wire.

local Port = require "rfid.sim.core.port"
local background = require "rfid.internal.background"
local check = require "rfid.internal.check"
local link = require "rfid.internal.link"

local MAX_NODES = 127

---@class rfid.sim.Bus
---@field echo boolean
---@field private port rfid.sim.Port
---@field private nodes {sim: table, address: string, stream: rfid.Stream?, unsent: string?}[]
local Bus = {}
Bus.__index = Bus

-- A node that reboots drops its link, but on a wire it just starts to hear again.
local function connect(self, node)
  node.stream = link.connect(node.address)
  local stream, unsent = node.stream, node.unsent
  node.unsent = nil
  if not stream then return end
  stream:write(unsent)
  local bytes = stream:read()
  while bytes do
    if self.port.client then self.port.client:send(bytes) end
    bytes = stream:read()
  end
  node.stream = nil
  stream:close()
end

local function carry(self, bytes)
  if self.echo then self.port.client:send(bytes) end
  for _, node in ipairs(self.nodes) do
    if node.stream then
      node.stream:write(bytes)
    else
      if not node.unsent then background.spawn(connect, self, node) end
      node.unsent = (node.unsent or "") .. bytes
    end
  end
end

---@param echo boolean
---@return rfid.sim.Bus
function Bus.new(echo)
  local self = setmetatable({ echo = echo, nodes = {} }, Bus)
  local function nothing() end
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

---Puts a simulator on the wire. It gets the bus as `sim.bus`.
---@param sim rfid.Simulator
function Bus:attach(sim)
  for index = #self.nodes, 1, -1 do
    if self.nodes[index].sim.machine.port.closed then table.remove(self.nodes, index) end
  end
  if #self.nodes == MAX_NODES then check.fail("a bus takes at most %d readers", MAX_NODES) end
  table.insert(self.nodes, { sim = sim, address = assert(sim:listen "memory") })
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
end

return Bus
