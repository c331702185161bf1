---Internal. The links of a replay. It collects what the driver sends, and sends recorded frames in
---their pieces, one whole frame after the other.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.trace"
local link = require "rfid.internal.base.link"

---@class rfid.trace.Wire
---@field address string Where the driver connects.
---@field stream rfid.Stream? While it is connected.
---@field commands rfid.trace.Frame[] Those that have come, for the player to take.
---@field notify_address string? Where the driver awaits the reader's own connections.
---@field sent_at number
---@field private outbox {due: number, bytes: string, side: string?}[]
---@field private sides table<string, rfid.Stream>
local Wire = {}
Wire.__index = Wire

---@param family string
---@param changed rfid.core.Signal Raised for a connection, its end, and a command.
---@return rfid.trace.Wire
function Wire.new(family, changed)
  local listener = assert(link.listen "memory")
  local self = setmetatable({
    listener = listener,
    address = listener.address,
    family = family,
    changed = changed,
    commands = {},
    outbox = {},
    sides = {},
    sent_at = -math.huge,
  }, Wire)
  background.spawn(function()
    for stream in listener.accept do
      self:hang_up()
      self.stream = stream
      changed:raise()
      background.spawn(self.collect, self, stream)
    end
  end)
  return self
end

---@param stream rfid.Stream
function Wire:collect(stream)
  local inspector = core.inspector(self.family)
  local function read()
    return (stream:read())
  end
  for bytes in read do -- a link in memory keeps what was written together
    local position = 1
    while position <= #bytes and self.stream == stream do
      local frame = inspector:take(bytes, position, { stalled = true })
      position = position + frame.size
      if frame.kind == "command" then table.insert(self.commands, frame) end
    end
    self.changed:raise()
  end
  if self.stream == stream then self:hang_up() end
  self.changed:raise()
end

function Wire:hang_up()
  if self.stream then self.stream:close() end
  self.stream, self.commands, self.outbox = nil, {}, {}
end

---@param step rfid.trace.Step
---@param bytes string In place of its own.
---@param due number For its first piece.
function Wire:queue(step, bytes, due)
  local position = 1
  for index, piece in ipairs(step.pieces) do
    local last = index == #step.pieces and #bytes or position + piece.size - 1
    local delay = piece.time - step.entry.time
    table.insert(
      self.outbox,
      { due = due + delay, bytes = bytes:sub(position, last), side = step.entry.side }
    )
    position = last + 1
  end
end

---Sends what is due.
---@return number due When there is more.
function Wire:flush()
  local outbox, now, sent = self.outbox, background.uptime(), 0
  for _, piece in ipairs(outbox) do
    if piece.due > now then break end
    local stream = not piece.side and self.stream or self.sides[piece.side]
    if stream then stream:write(piece.bytes) end
    sent, self.sent_at = sent + 1, now
  end
  if sent > 0 then self.outbox = table.move(outbox, sent + 1, #outbox, 1, {}) end
  return self.outbox[1] and self.outbox[1].due or math.huge
end

---Opens or closes a link of the reader's own.
---@param side string
---@param open boolean
function Wire:switch_side(side, open)
  self:flush()
  if self.sides[side] then self.sides[side]:close() end
  self.sides[side] = open and self.notify_address and link.connect(self.notify_address) or nil
end

function Wire:close()
  self.listener.close()
  self:hang_up()
  for _, stream in pairs(self.sides) do
    stream:close()
  end
end

return Wire
