---Internal. One reader's share of a trace as a row of steps, read no further ahead than needed.
local Frames = require "rfid.internal.replay.frames"
local core = require "rfid.core.trace"
local format = require "rfid.internal.replay.format"

-- So that a command's reply has been read by the time that the command is used.
local READ_AHEAD = 64
local MAX_STEPS = 50000

---A frame, or something that happened to a link.
---@class rfid.trace.Step: rfid.trace.Frame
---@field role "command"|"output"|"open"|"close"|"lost"|"end"
---@field key string? Of a command: its bytes without what differs from run to run.
---@field operation integer? Of a command that the script caused: the number of its call.
---@field answers rfid.trace.Step[]? All that came for a command: echo, damage and reply.
---@field reply rfid.trace.Step? That reply, unless there was damage too.
---@field continuations rfid.trace.Step[]? The messages that complete that reply.
---@field command rfid.trace.Step? What an output answers.
---@field was_open boolean? Otherwise a "lost" is a try that failed.
---@field done boolean? It has been played, or left out.
---@field live_id integer? The id of the command that was taken for this one.

---@class rfid.trace.Timeline
---@field first integer The index of the next step.
---@field routine table<string, true> The keys of commands that may come more or less often.
---@field private last integer
---@field private steps table<integer, rfid.trace.Step>
---@field private streams table<string, rfid.trace.Frames> By side; the main link's is "".
---@field private unanswered table<integer, rfid.trace.Step> By id.
local Timeline = {}
Timeline.__index = Timeline

---@param recording rfid.trace.Recording
---@return rfid.trace.Timeline
function Timeline.new(recording)
  local entries, _, _, file = format.open(recording.path)
  return setmetatable({
    recording = recording,
    entries = entries,
    file = file,
    keys = core.inspector(recording.family),
    steps = {},
    first = 1,
    last = 0,
    routine = {},
    streams = {},
    unanswered = {},
    operations = 0,
  }, Timeline)
end

---@param command rfid.trace.Frame
---@return string
function Timeline:key_of(command)
  return self.keys:take(command.bytes, 1, { stalled = true, id = 0, swaps = true }).bytes
end

---@param step rfid.trace.Step
function Timeline:append(step)
  self.last = self.last + 1
  self.steps[self.last] = step
end

---@param step rfid.trace.Step
function Timeline:add_command(step)
  local event = step.entry.event
  step.role, step.key, step.answers, step.continuations = "command", self:key_of(step), {}, {}
  step.operation = (event == "send" or event == "look") and self.operations or nil
  if event ~= "send" or step.routine then self.routine[step.key] = true end
  if step.id then self.unanswered[step.id] = step end
  self.asked = step
  self:append(step)
end

---A stream may have thousands of small frames a second. Those that came together make one step.
---@param frame rfid.trace.Frame
---@return boolean joined
function Timeline:join(frame)
  local last = self.steps[self.last]
  local is_neighbour = last and last.entry == frame.entry and not last.done and not frame.pieces[2]
  if not (is_neighbour and last.kind == "other" and frame.kind == "other") then return false end
  last.bytes = last.bytes .. frame.bytes
  return true
end

---Without an id, what comes is the last command's, even if it is a late reply to another.
---@param step rfid.trace.Step
function Timeline:add_output(step)
  local command = step.kind ~= "other" and not step.entry.side and self.asked or nil
  if step.kind == "reply" and step.id then
    command, self.unanswered[step.id] = self.unanswered[step.id], nil
  elseif step.kind == "continuation" then
    if command then table.insert(command.continuations, step) end
  elseif command and command.reply and (step.kind == "damage" or command.id) then
    command = nil
  end
  step.role, step.command = "output", command
  if command then
    table.insert(command.answers, step)
    command.garbled = command.garbled or step.kind == "damage"
    if step.kind == "reply" and not command.garbled then command.reply = step end
  end
  self:append(step)
end

---@param side string
---@return rfid.trace.Frames
function Timeline:stream(side)
  self.streams[side] = self.streams[side]
    or Frames.new(self.recording.family, function(frame)
      if frame.pieces then return self:join(frame) or self:add_output(frame) end
      if frame.kind == "command" and frame.entry.event ~= "ack" then self:add_command(frame) end
    end)
  return self.streams[side]
end

---@param entry rfid.trace.Entry
function Timeline:add(entry)
  self.last_entry = entry
  self:stream(entry.side or ""):add(entry)
  if entry.event == "call" then self.operations = self.operations + 1 end
  if not format.LINK_EVENTS[entry.event] then return end
  self:append { role = entry.event, entry = entry, was_open = self.is_open }
  if not entry.side then
    self.is_open = entry.event == "open"
  elseif entry.event ~= "open" then
    self.streams[entry.side] = nil
  end
end

function Timeline:finish()
  for _, stream in pairs(self.streams) do
    stream:finish()
  end
  -- The link closes at the end of every recording, which is not replayed as an outage.
  local last = self.steps[self.last]
  if last and last.role == "close" and not last.entry.side then last.done = true end
  local entry = self.last_entry or { time = 0, line = 1 }
  self:append { role = "end", entry = { time = entry.time, line = entry.line } }
  self:close()
end

---Nil beyond the end, or too far ahead. Raises for a damaged line.
---@param index integer
---@return rfid.trace.Step?
function Timeline:at(index)
  while self.file and self.last < index + READ_AHEAD and index - self.first < MAX_STEPS do
    local entry = self.entries()
    if not entry then
      self:finish()
    elseif entry.reader == self.recording.reader then
      self:add(entry)
    end
  end
  return self.steps[index]
end

---The first step that is not done.
---@return rfid.trace.Step
function Timeline:head()
  while self:at(self.first).done do
    self.steps[self.first] = nil
    self.first = self.first + 1
  end
  return self.steps[self.first]
end

---Iterates over the steps that are not done.
---@return fun(): rfid.trace.Step?
function Timeline:ahead()
  local index = self.first - 1
  return function()
    local step
    repeat
      index = index + 1
      step = self:at(index)
    until not step or not step.done
    return step
  end
end

function Timeline:close()
  if self.file then self.file:close() end
  self.file = nil
end

return Timeline
