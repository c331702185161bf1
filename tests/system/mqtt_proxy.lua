-- Stands in front of a broker, on loopback, to make it far away or its link unreliable.
local uv = require "luv"

local Proxy = {}
Proxy.__index = Proxy

local PUBLISH, PUBACK = 3, 4

-- Returns a function that takes a stream's bytes, and calls `on_packet(type, packet)`.
local function splitter(on_packet)
  local pending = ""
  return function(bytes)
    local start = 1
    pending = pending .. bytes
    while true do
      local digits = pending:match("^[\128-\255]*[\0-\127]", start + 1)
      local length = 0
      for index = #(digits or ""), 1, -1 do
        length = length << 7 | digits:byte(index) & 0x7F
      end
      if not digits or start + #digits + length > #pending then break end
      on_packet(pending:byte(start) >> 4, pending:sub(start, start + #digits + length))
      start = start + #digits + length + 1
    end
    pending = pending:sub(start)
  end
end

local function close(handle)
  if not handle:is_closing() then handle:close() end
end

function Proxy:own(handle)
  self.handles[handle] = true
  return handle
end

-- Timers of one length end in the order in which they began.
function Proxy:later(fn)
  if not self.delay_ms then return fn() end
  local timer = self:own(uv.new_timer())
  uv.update_time()
  timer:start(self.delay_ms, 0, function()
    self.handles[timer] = nil
    timer:close()
    fn()
  end)
end

function Proxy:link(client, broker)
  local under_way = 0
  local function hang_up()
    close(client)
    close(broker)
  end
  local function forward(to, packet)
    if not to:is_closing() then to:write(packet) end
  end
  local from_client = splitter(function(kind, packet)
    if kind == PUBLISH and not client:is_closing() then
      under_way = under_way + 1
      self.most_under_way = math.max(self.most_under_way, under_way)
      if self.cuts and self.cuts(packet) then hang_up() end
    end
    forward(broker, packet)
  end)
  local from_broker = splitter(function(kind, packet)
    under_way = under_way - (kind == PUBACK and 1 or 0)
    forward(client, packet)
  end)
  client:read_start(function(_, bytes)
    return (bytes and from_client or hang_up)(bytes)
  end)
  broker:read_start(function(_, bytes)
    self:later(function()
      return (bytes and from_broker or hang_up)(bytes)
    end)
  end)
end

-- `delay_ms` is added to each round trip. `cuts(packet)` says whether to hang up on a PUBLISH.
function Proxy.new(port, options)
  local self = setmetatable({ handles = {}, most_under_way = 0 }, Proxy)
  self.delay_ms, self.cuts = options.delay_ms, options.cuts
  local server = self:own(uv.new_tcp())
  server:bind("127.0.0.1", 0)
  server:listen(8, function()
    local client, broker = self:own(uv.new_tcp()), self:own(uv.new_tcp())
    server:accept(client)
    broker:connect("127.0.0.1", port, function(problem)
      if problem then return close(client) end
      client:nodelay(true)
      broker:nodelay(true)
      self:link(client, broker)
    end)
  end)
  self.url = "mqtt://127.0.0.1:" .. server:getsockname().port
  return self
end

function Proxy:__close()
  for handle in pairs(self.handles) do
    close(handle)
  end
  uv.run "nowait"
end

return Proxy
