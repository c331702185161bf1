-- A reader on a loopback port that only sends ready-made frames, and gives each command the least
-- answer that its driver accepts. What is special to a family is in feeds/.
local harness = require "harness"
local uv = require "luv"

local Feeder = {}
Feeder.__index = Feeder

local PIECE_BYTES = 65536

uv.new_signal():start("sigpipe", function() end) -- a client may hang up at any time

function Feeder.new(family)
  local self = setmetatable({
    feed = require("feeds." .. family),
    server = uv.new_tcp(),
    scanning = false, -- the client is ready for reads
    held = {},
    connects = 0,
    acknowledged = 0,
    switched = 0,
  }, Feeder)
  assert(self.server:bind("127.0.0.1", 0))
  assert(self.server:listen(8, function()
    self:accept()
  end))
  self.port = self.server:getsockname().port
  self.url = ("%s://127.0.0.1:%d"):format(family, self.port)
  return self
end

function Feeder:accept()
  self:hang_up()
  local client, unread = uv.new_tcp(), ""
  self.server:accept(client)
  client:nodelay(true)
  self.client, self.connects = client, self.connects + 1
  client:read_start(function(_, bytes)
    if not bytes then return self:hang_up() end
    self.heard_at = uv.hrtime()
    unread = unread .. bytes
    unread = unread:sub(self.feed.answer(self, unread))
    if self.on_heard then self.on_heard() end
  end)
  if self.feed.greeting then self:write(self.feed.greeting) end
end

function Feeder:hang_up()
  if self.client then self.client:close() end
  self.client, self.scanning = nil, false
end

function Feeder:close()
  self:hang_up()
  self.server:close()
end

function Feeder:write(bytes)
  local taken = self.client:try_write(bytes) or 0
  if taken < #bytes then self.client:write(bytes:sub(taken + 1)) end
end

function Feeder:set_scanning(scanning)
  self.scanning = scanning
  if scanning and self.held[1] then
    self:write(table.concat(self.held))
    self.held = {}
  end
end

-- Reads wait while the client has the scan stopped, as tags do.
function Feeder:send(reads)
  if self.scanning then return self:write(reads) end
  table.insert(self.held, reads)
end

function Feeder:await_scan(client)
  harness.wait_for(function()
    return self.scanning
  end, function()
    return client:describe()
  end)
end

-- Sends a list of frames `times` over, as fast as they are taken.
function Feeder:flood(frames, times)
  local pieces, per_piece = {}, PIECE_BYTES // #frames[1]
  for first = 1, #frames, per_piece do
    table.insert(pieces, table.concat(frames, "", first, math.min(first + per_piece - 1, #frames)))
  end
  for _ = 1, times do
    for _, piece in ipairs(pieces) do
      uv.run "nowait"
      harness.wait_for(function()
        return self.scanning and self.client:get_write_queue_size() == 0
      end)
      self:write(piece)
    end
  end
end

return Feeder
