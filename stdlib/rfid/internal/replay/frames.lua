---Internal. Puts the entries of one link together into frames, for replay and `tagloom decode`.
local core = require "rfid.core.trace"
local format = require "rfid.internal.replay.format"
local pace = require "rfid.internal.base.pace"

-- As in the runtime: a frame whose rest takes longer was cut short.
local STALL_SECONDS = 2
local MAX_DAMAGE_RUN_BYTES = 4096

---`take` gives the frame at `position`, or nil if it needs more. In `how`, `received` says that the
---bytes come from the reader, and `stalled` that no more will. The frame's `bytes` get the id
---`id`, and each secret that is a key of `swaps` is replaced by its value; `true` makes all zeros.
---@class rfid.trace.Inspector
---@field take fun(self, bytes: string, position: integer, how: table): rfid.trace.Frame?

---@class rfid.trace.Frame
---@field kind "command"|"reply"|"continuation"|"other"|"damage"
---@field name string? Of damage, its cause.
---@field bytes string
---@field size integer
---@field id integer? If the family numbers its messages.
---@field secrets string[]
---@field routine boolean? A command that may come more or less often, even in a call.
---@field fields rfid.trace.Field[]?
---@field entry rfid.trace.Entry The one that it begins in.
---@field pieces {time: number, size: integer}[]? Of a frame that was received.

---@class rfid.trace.Frames
---@field private inspector rfid.trace.Inspector
---@field private emit fun(frame: rfid.trace.Frame)
---@field private partial string
---@field private waiting {entry: rfid.trace.Entry, size: integer}[] Whose bytes are in `partial`.
---@field private damage rfid.trace.Frame? It may go on.
---@field private framing table?
---@field private stall_seconds number?
local Frames = {}
Frames.__index = Frames

---@param family string
---@param emit fun(frame: rfid.trace.Frame)
---@param explains boolean? Frames get their `fields`.
---@return rfid.trace.Frames
function Frames.new(family, emit, explains)
  local inspector = core.inspector(family, explains)
  return setmetatable({ inspector = inspector, emit = emit, partial = "", waiting = {} }, Frames)
end

---For a stream, whose bytes do not show where its messages end.
---@param facts table? From `framing.for_codec`.
function Frames:set_framing(facts)
  if facts == self.framing then return end
  self.framing, self.stall_seconds = facts, (facts.pause_us or math.huge) / 1e6
  self.inspector:tune(facts)
end

function Frames:end_damage()
  local damage = self.damage
  self.damage = nil
  if damage then self.emit(damage) end
end

---Damaged bytes without a cause of their own are joined to the damage before them.
---@param frame rfid.trace.Frame
function Frames:pass_on(frame)
  local run = self.damage
  if run and frame.kind == "damage" and not frame.name and run.size < MAX_DAMAGE_RUN_BYTES then
    run.bytes, run.size = run.bytes .. frame.bytes, run.size + frame.size
    table.move(frame.pieces or {}, 1, #(frame.pieces or {}), #(run.pieces or {}) + 1, run.pieces)
    return
  end
  self:end_damage()
  if frame.kind == "damage" then
    self.damage = frame
  else
    self.emit(frame)
  end
end

---@param frame rfid.trace.Frame
function Frames:find_pieces(frame)
  local left = frame.size
  frame.entry, frame.pieces = self.waiting[1].entry, {}
  while left > 0 do
    local first = self.waiting[1]
    local size = math.min(left, first.size)
    table.insert(frame.pieces, { time = first.entry.time, size = size })
    left, first.size = left - size, first.size - size
    if first.size == 0 then table.remove(self.waiting, 1) end
  end
end

---@param bytes string
---@param how table
---@param entry rfid.trace.Entry? Nil for what is waiting.
---@return string rest
function Frames:cut(bytes, how, entry)
  local position = 1
  while true do
    local frame = self.inspector:take(bytes, position, how)
    if not frame then return bytes:sub(position) end
    frame.bytes, frame.entry = bytes:sub(position, position + frame.size - 1), entry
    position = position + frame.size
    if not entry then self:find_pieces(frame) end
    self:pass_on(frame)
    pace()
  end
end

---Gives up on a frame that is not whole.
function Frames:finish()
  self.partial = self:cut(self.partial, { received = true, stalled = true })
  self:end_damage()
  if self.framing then self.inspector:tune(self.framing) end -- forgets what it was skipping
end

---Takes any entry. Without an `event`, its bytes are whole frames of either direction.
---@param entry rfid.trace.Entry
function Frames:add(entry)
  local stall_seconds = self.stall_seconds or STALL_SECONDS
  local stalled = self.heard_at and entry.time - self.heard_at >= stall_seconds
  if stalled or entry.event == "hide" or format.LINK_EVENTS[entry.event] then self:finish() end
  if entry.event == "recv" and entry.bytes ~= "" then
    self.heard_at = entry.time
    table.insert(self.waiting, { entry = entry, size = #entry.bytes })
    self.partial = self:cut(self.partial .. entry.bytes, { received = true })
  elseif entry.event == "hide" then
    local size = #entry.bytes
    local frame = { kind = "damage", name = entry.rest, bytes = entry.bytes, size = size }
    frame.entry, frame.secrets, frame.pieces = entry, {}, { { time = entry.time, size = size } }
    self.emit(frame)
  elseif entry.bytes then
    self:end_damage()
    self:cut(entry.bytes, { stalled = true }, entry)
    self:end_damage()
  end
end

return Frames
