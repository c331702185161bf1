-- Internal. A simulator's end of one link. Output keeps its order, however much a part is delayed.

local Repeater = require "rfid.sim.core.repeater"
local background = require "rfid.internal.base.background"

local MAX_DELAYED_BYTES = 32 << 20
local PIECE_SECONDS = 0.004
local TIMER_RESOLUTION_SECONDS = 0.0005

---@class rfid.sim.Connection
---@field open boolean
---@field byte_seconds? number
---@field stream rfid.Stream
---@field private ended fun(connection: rfid.sim.Connection)
---@field private delayed { bytes: string, due: number }[] from `first` to `last`
---@field private first integer
---@field private last integer
---@field private delayed_bytes integer
---@field private pump rfid.sim.Repeater
---@field private finishing boolean
local Connection = {}
Connection.__index = Connection

local function write_what_is_due(self)
  while self.first <= self.last do
    local part = self.delayed[self.first]
    local wait = part.due - background.uptime()
    if wait > TIMER_RESOLUTION_SECONDS then return wait end
    self.delayed[self.first], self.first = nil, self.first + 1
    self.delayed_bytes = self.delayed_bytes - #part.bytes
    self.stream:write(part.bytes)
    self.stream:flush()
  end
  if self.finishing then self:close() end
end

---@param stream rfid.Stream
---@param ended fun(connection: rfid.sim.Connection) called once, when it stops being open
---@return rfid.sim.Connection
function Connection.new(stream, ended)
  local self = setmetatable({
    open = true,
    stream = stream,
    ended = ended,
    delayed = {},
    first = 1,
    last = 0,
    delayed_bytes = 0,
    finishing = false,
  }, Connection)
  self.pump = Repeater.new(function()
    return write_what_is_due(self)
  end)
  return self
end

---@param bytes string
---@param delay? number seconds from now
---@param gap? number seconds after the output before it
function Connection:send(bytes, delay, gap)
  if not self.byte_seconds then return self:queue(bytes, delay, gap) end
  -- In pieces, as a serial adapter hands them on.
  local size = math.ceil(PIECE_SECONDS / self.byte_seconds)
  for first = 1, #bytes, size do
    local piece = bytes:sub(first, first + size - 1)
    self:queue(piece, delay, #piece * self.byte_seconds + (first == 1 and gap or 0))
  end
end

---@private
---@param bytes string
---@param delay? number
---@param gap? number
function Connection:queue(bytes, delay, gap)
  if not self.open or self.finishing then return end
  local ahead = self.delayed[self.last]
  if not (ahead or delay or gap) then
    self.stream:write(bytes)
    return
  end
  local now = background.uptime()
  local due = math.max(now + (delay or 0), (ahead and ahead.due or now) + (gap or 0))
  self.last = self.last + 1
  self.delayed[self.last] = { bytes = bytes, due = due }
  self.delayed_bytes = self.delayed_bytes + #bytes
  if self.delayed_bytes > MAX_DELAYED_BYTES then return self:close() end
  self.pump:wake(due - now)
end

---@return boolean # whether input still counts
function Connection:listening()
  return self.open and not self.finishing
end

---Stops using the link but leaves it open, as a pulled cable does.
function Connection:abandon()
  if not self.open then return end
  self.open, self.delayed = false, {}
  self.pump:stop()
  self.ended(self)
end

---Closes the link now. Delayed output is lost.
function Connection:close()
  if not self.open then return end
  self.stream:close()
  self:abandon()
end

---Closes the link once the delayed output has gone.
function Connection:finish()
  self.finishing = true
  if self.first > self.last then self:close() end
end

return Connection
