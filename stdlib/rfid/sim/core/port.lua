-- Internal. A simulator's socket and cable: it listens, serves one client at a time, and makes the
-- connections that a reader opens by itself.

local Connection = require "rfid.sim.core.connection"
local OrderedSet = require "rfid.sim.core.ordered_set"
local Telnet = require "rfid.sim.core.telnet"
local background = require "rfid.internal.base.background"
local link = require "rfid.internal.base.link"
local on_close = require "rfid.internal.base.on_close"

local MAX_LISTENERS = 16
local MAX_STREAMS = 256

-- A client that reconnects can be accepted before the end of its old link has been seen.
local HANDOVER_SECONDS = 0.05

---@class rfid.sim.PortOwner
---@field admits fun(): boolean
---@field refusal fun(): string? the last words to a client that is turned away
---@field connected fun()
---@field received fun(bytes: string)
---@field disconnected fun()

---@class rfid.sim.Port
---@field client? rfid.sim.Connection
---@field byte_seconds? number how long a byte takes, if the line has a speed
---@field telnet? boolean new clients meet a serial device server in telnet mode
---@field telnet_delay? number seconds until that negotiates
---@field powered boolean
---@field plugged boolean
---@field closed boolean
---@field private owner rfid.sim.PortOwner
---@field private listeners rfid.Listener[]
---@field private serial_lines table<rfid.Stream, true>
---@field private streams rfid.sim.OrderedSet every other open stream, dead ones included
---@field private connections rfid.sim.OrderedSet
local Port = {}
Port.__index = Port

---@param owner rfid.sim.PortOwner
---@return rfid.sim.Port
function Port.new(owner)
  return setmetatable({
    owner = owner,
    powered = true,
    plugged = true,
    closed = false,
    listeners = {},
    serial_lines = {},
    streams = OrderedSet.new(),
    connections = OrderedSet.new(),
  }, Port)
end

local function new_connection(self, stream)
  local connection = Connection.new(stream, function(ended)
    self.connections:remove(ended)
    if self.client ~= ended then return end
    self.client = nil
    self.owner.disconnected()
  end)
  self.connections:add(connection)
  return connection
end

local function admit(self, stream)
  if self.client or not (self.powered and self.plugged and self.owner.admits()) then return nil end
  local connection = new_connection(self, stream)
  self.client, connection.byte_seconds = connection, self.byte_seconds
  self.owner.connected()
  return connection
end

local function read_to_end(stream, receive)
  local bytes = stream:read()
  while bytes do
    receive(bytes)
    bytes = stream:read()
  end
end

local function deliver(self, connection, bytes)
  if self.byte_seconds then background.sleep(#bytes * self.byte_seconds) end
  if bytes ~= "" and connection and connection == self.client and connection:listening() then
    self.owner.received(bytes)
  end
end

-- Reads a stream until it ends. Without a connection it is dead, and its bytes go nowhere.
local function serve(self, stream, connection)
  self.streams:add(stream)
  local _ <close> = on_close(function()
    self.streams:remove(stream)
    if connection then connection:abandon() end
    stream:close()
  end)
  read_to_end(stream, function(bytes)
    deliver(self, connection, bytes)
  end)
end

local function welcome(self, stream)
  if self.client then background.sleep(HANDOVER_SECONDS) end
  if self.closed or self.streams.count >= MAX_STREAMS then return stream:close() end
  if not self.plugged then return serve(self, stream, nil) end
  if self.telnet then stream = Telnet.new(stream, self.telnet_delay or 0) end
  local connection = admit(self, stream)
  if connection then return serve(self, stream, connection) end
  local refusal = self.powered and self.owner.refusal()
  if refusal then stream:write(refusal) end
  stream:close()
end

-- A serial line does not tell when a client comes or goes, so its first bytes start a session.
local function serve_serial(self, stream)
  local connection
  self.serial_lines[stream] = true
  read_to_end(stream, function(bytes)
    if not (connection and connection.open) then connection = admit(self, stream) end
    deliver(self, connection, bytes)
  end)
  self.serial_lines[stream] = nil
  if connection then connection:abandon() end
end

---Takes bytes from a shared bus. The bus has already delayed them for its baud rate, and also
---delays the reply.
---@param line rfid.Stream only written to
---@param bytes string
function Port:hear(line, bytes)
  local connection = self.client or admit(self, line)
  if not (connection and connection.stream == line) then return end
  connection.byte_seconds = nil
  self.owner.received(bytes)
end

---@param address string
---@return string? address the real one
---@return string? problem
function Port:listen(address)
  if self.closed then return nil, "the simulator is closed" end
  if #self.listeners >= MAX_LISTENERS then
    return nil, ("a simulator listens on at most %d addresses"):format(MAX_LISTENERS)
  end
  local listener, problem = link.listen(address)
  if not listener then return nil, problem end
  self.listeners[#self.listeners + 1] = listener
  local serial = address:find "^pty:" ~= nil
  background.spawn(function()
    for stream in listener.accept, listener do
      background.spawn(serial and serve_serial or welcome, self, stream)
    end
  end)
  return listener.address
end

---Checks that an address is on this computer. A simulator connects nowhere else, whatever a client
---asks of it.
---@param address string
---@return string? # the address to dial
function Port.local_address(address)
  local host, number = address:match "^(.+):(%d+)$"
  if host == "memory" then return address end
  if not host or #number > 5 or tonumber(number) < 1 or tonumber(number) > 65535 then return nil end
  if host == "localhost" then return "127.0.0.1:" .. number end
  if host == "[::1]" then return address end
  local octets = { host:match "^127%.(%d+)%.(%d+)%.(%d+)$" }
  for _, octet in ipairs(octets) do
    if tonumber(octet) > 255 or octet:find "^0." then return nil end
  end
  return octets[1] and address
end

---Connects to a host's listener, and ignores what it sends. Waits.
---@param address string
---@return rfid.sim.Connection?
function Port:dial(address)
  local function usable()
    return self.powered and self.plugged and self.streams.count < MAX_STREAMS
  end
  local target = Port.local_address(address)
  local stream = target and usable() and link.connect(target)
  if not stream then return nil end
  if not usable() then
    stream:close()
    return nil
  end
  local connection = new_connection(self, stream)
  background.spawn(serve, self, stream, connection)
  return connection
end

---Closes every link that is alive.
function Port:drop()
  for _, connection in ipairs(self.connections:list()) do
    connection:close()
  end
end

---Ends every session, as a restart does: sockets close, but a serial line only goes quiet.
function Port:reset()
  if self.client and self.serial_lines[self.client.stream] then self.client:abandon() end
  self:drop()
end

function Port:unplug()
  self.plugged = false
  for _, connection in ipairs(self.connections:list()) do
    connection:abandon()
  end
end

local function close_streams(self)
  for _, stream in ipairs(self.streams:list()) do
    stream:close()
  end
end

function Port:plug()
  if self.plugged then return end
  self.plugged = true
  close_streams(self)
end

function Port:close()
  self.closed, self.powered = true, false
  self:drop()
  close_streams(self)
  for _, listener in ipairs(self.listeners) do
    listener:close()
  end
  for line in pairs(self.serial_lines) do
    line:close()
  end
  self.listeners = {}
end

return Port
