-- Simulators on memory links, and raw clients for them.

local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"
local simulators = require "rfid.sim"
local text = require "rfid.internal.base.text"

local bench = {}
local opened = {}

local function keep(thing)
  opened[#opened + 1] = thing
  return thing
end

function bench.close()
  for _, thing in ipairs(opened) do
    thing:close()
  end
  opened = {}
end

function bench.simulator(family, options)
  local sim = keep(simulators.new(family, options))
  return sim, assert(sim:listen("memory"))
end

function bench.bus(options)
  local bus = keep(simulators.bus(options))
  return bus, assert(bus:listen("memory"))
end

function bench.listener()
  return keep(assert(link.listen("memory")))
end

local Client = {}
Client.__index = Client

function bench.wrap(stream)
  return setmetatable({ stream = keep(stream), input = "" }, Client)
end

function bench.connect(address)
  return bench.wrap(assert(link.connect(address)))
end

function Client:send(bytes)
  self.stream:write(bytes)
  self.stream:flush()
end

function Client:close()
  self.stream:close()
end

-- Waits until `size_of` finds a whole message at the start of the input. Nil after a silence.
function Client:receive(size_of, timeout)
  while not size_of(self.input) do
    local bytes = self.stream:read(timeout or 1)
    if not bytes then return nil end
    self.input = self.input .. bytes
  end
  local size = size_of(self.input)
  local message = self.input:sub(1, size)
  self.input = self.input:sub(size + 1)
  return message
end

function Client:take(count, timeout)
  return self:receive(function(input)
    return #input >= count and count
  end, timeout)
end

function Client:is_silent(seconds)
  return self:take(1, seconds) == nil
end

-- All that comes within a time, and until the line is quiet again. Nil if nothing does.
function Client:drain(timeout)
  local bytes = self.input ~= "" and "" or self.stream:read(timeout or 1)
  while bytes do
    self.input = self.input .. bytes
    bytes = self.stream:read(0.01)
  end
  return self:take(math.max(#self.input, 1), 0)
end

-- Sends bytes, and returns the answer. Both are hex, with a space between bytes.
function Client:ask(hex, timeout)
  self:send(text.unhex(hex))
  return bench.hex(self:drain(timeout))
end

function bench.hex(bytes)
  return bytes and text.hex(bytes):gsub("..", " %0"):sub(2)
end

-- A closed link answers a read at once, and a silent one only at its time-out.
function Client:is_closed()
  local start = background.uptime()
  return self:is_silent(1) and background.uptime() - start < 0.5
end

function bench.fails_with(part, call, ...)
  local ok, problem = pcall(call, ...)
  assert(not ok, "no error was raised")
  assert(tostring(problem):find(part, 1, true), tostring(problem))
end

return bench
