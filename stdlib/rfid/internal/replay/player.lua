---Internal. Plays a trace as the far end of a reader's link. docs/tracing.md has the rules.
---
---Each command that arrives in the recorded order sets the trace's clock. The reader's frames and
---the loss of the link are played by that clock. A "routine" command is one that may come more or
---less often than recorded, such as a scan or a keepalive.
local Timeline = require "rfid.internal.replay.timeline"
local Wire = require "rfid.internal.replay.wire"
local background = require "rfid.internal.base.background"
local core = require "rfid.core.trace"
local field_rows = require "rfid.internal.replay.field_rows"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

-- How far the driver's timing may differ from the recording's and still be followed step by step.
local SLACK_SECONDS = 0.5
local PATIENCE_SECONDS = 10
-- For the last bytes to arrive before their link is dropped.
local SETTLE_SECONDS = 0.001

---@class rfid.trace.Player
---@field wire rfid.trace.Wire
---@field in_new_call boolean? No command of the script's latest call has been found in the trace.
---@field next_try number? When the recording connected next, or tried to.
---@field private device rfid.ReaderDevice
---@field private timeline rfid.trace.Timeline
---@field private offset number Uptime minus the trace's time.
---@field private operation integer? The recorded call that the script last took up.
---@field private latest table<string, rfid.trace.Step> By key, the command whose reply is repeated.
---@field private secrets table<string, string> The script's own, by their stand-ins.
---@field private stop_reason string? Why the replay has ended.
local Player = {}
Player.__index = Player

---@param recording rfid.trace.Recording
---@param device rfid.ReaderDevice
---@return rfid.trace.Player
function Player.new(recording, device)
  local changed = task.signal()
  local self = setmetatable({
    recording = recording,
    device = device,
    timeline = Timeline.new(recording),
    wire = Wire.new(recording.family, changed),
    rewriter = core.inspector(recording.family),
    changed = changed,
    offset = task.uptime() - recording.began,
    latest = {},
    secrets = {},
  }, Player)
  background.spawn(self.run, self)
  return self
end

---@param step rfid.trace.Step
---@return number
function Player:due(step)
  return step.entry.time + self.offset
end

---@param step rfid.trace.Step
function Player:set_clock(step)
  self.offset = task.uptime() - step.entry.time
end

---@param step rfid.trace.Step
---@return string
function Player:place(step)
  return ("%s:%d"):format(self.recording.path, step.entry.line)
end

---@param reason string
function Player:drop(reason)
  if not self.device.closed then self.device.core:drop(reason) end
  self.wire:hang_up()
end

---From now on the reader is offline, for this reason.
---@param say fun(message: string)
---@param stop_reason string
function Player:stop(say, stop_reason)
  self.stop_reason = stop_reason
  self.timeline:close()
  local device = self.device
  if not (device.closing or device.connection.quiet) then
    say(device.name .. ": " .. stop_reason)
  end
end

---Queues what the reader sent, with the id and the secrets of this run.
---@param output rfid.trace.Step
---@param due number
function Player:send(output, due)
  local command, bytes = output.command, output.bytes
  if command and output.kind ~= "damage" and (output.id or output.secrets[1]) then
    local how = { received = true, stalled = true, id = command.live_id, swaps = self.secrets }
    self.rewriter:take(command.bytes, 1, { stalled = true })
    bytes = self.rewriter:take(bytes, 1, how).bytes
  end
  self.wire:queue(output, bytes, due)
end

---Marks a recorded command as matched by the driver's command `live`. Without `live`, it is skipped
---together with its replies.
---@param command rfid.trace.Step
---@param live rfid.trace.Frame?
function Player:use(command, live)
  command.done, command.live_id, command.left_out = true, live and live.id, not live
  if command.reply or not self.latest[command.key] then self.latest[command.key] = command end
  for index, secret in ipairs(live and #live.secrets == #command.secrets and live.secrets or {}) do
    self.secrets[command.secrets[index]] = secret
  end
end

---Answers a command that came out of the recorded order, with the recorded delays.
---@param command rfid.trace.Step
---@param outputs rfid.trace.Step[]
function Player:answer(command, outputs)
  for _, output in ipairs(outputs) do
    self:send(output, task.uptime() + output.entry.time - command.entry.time)
  end
end

---Gets past any step but the loss of the main link.
---@param step rfid.trace.Step
---@param due number
function Player:pass(step, due)
  step.done = true
  if step.role == "command" then
    self:use(step)
  elseif step.role == "output" then
    if not (step.command and step.command.left_out) then self:send(step, due) end
  elseif step.entry.side then
    self.wire:switch_side(step.entry.side, step.role == "open")
  end
end

---@param command rfid.trace.Step
---@param live rfid.trace.Frame
function Player:jump_to(command, live)
  self:set_clock(command)
  for step in self.timeline:ahead() do
    if step == command then break end
    self:pass(step, -math.huge)
  end
  self:use(command, live)
end

---@param step rfid.trace.Step
---@return boolean
local function ends_link(step)
  return step.role ~= "command"
    and step.role ~= "output"
    and step.role ~= "open"
    and not step.entry.side
end

---Whether a recorded command cannot be skipped, so that the replay waits for the script to send it.
---@param step rfid.trace.Step
---@return boolean
function Player:needs_script_call(step)
  local is_spare = step.operation == self.operation and self.timeline.routine[step.key]
  return step.operation ~= nil and not is_spare
end

---Looks for a command of the script's among the recorded calls, skipping routine commands. A
---routine command is itself sought only in the current call, or it would see tags too early.
---@param key string
---@return rfid.trace.Step?, rfid.trace.Step? obstacle
function Player:find_in_calls(key)
  local routine, call = self.timeline.routine, not self.in_new_call and self.operation
  for step in self.timeline:ahead() do
    if ends_link(step) then return nil, step end
    if step.operation then
      call = call or step.operation ~= self.operation and step.operation
      if step.key == key and (step.operation == call or not routine[key]) then return step end
      if not routine[step.key] or routine[key] and call and step.operation ~= call then
        return nil, step
      end
    end
  end
end

---Looks for a routine command among those that are about due.
---@param key string
---@return rfid.trace.Step?, boolean? in_turn
function Player:find_due(key)
  local in_turn, horizon = true, task.uptime() + SLACK_SECONDS
  for step in self.timeline:ahead() do
    if ends_link(step) or self:needs_script_call(step) then return nil end
    if not in_turn and self:due(step) > horizon then return nil end
    if step.key == key then return step, in_turn end
    in_turn = in_turn and step.role == "open"
  end
end

---@param key string
---@return rfid.trace.Step?
function Player:find_to_repeat(key)
  if self.latest[key] then return self.timeline.routine[key] and self.latest[key] end
  for step in self.timeline:ahead() do
    if step.key == key and self.timeline.routine[key] then return step end
  end
end

---Whether a command that `fits` is still to come. By this a driver can leave out what the release
---that made the trace did not send.
---@param fits fun(name: string, bytes: string): any
---@param only_next boolean? It has to be the very next.
---@return boolean
function Player:has_ahead(fits, only_next)
  for step in self.timeline:ahead() do
    if step.role == "command" and fits(step.name, step.bytes) then return true end
    if step.role == "command" and only_next then break end
  end
  return false
end

---@param live rfid.trace.Frame
---@param key string
---@param obstacle rfid.trace.Step?
function Player:refuse(live, key, obstacle)
  local found = obstacle or self.timeline:head()
  local there = found.role == "end" and ", but the trace is over"
    or found.role == "command" and ", but the trace has " .. tostring(found.name)
    or ends_link(found) and ", but the trace has the end of the link"
    or ", but the trace has no such command"
  if found.role == "command" and found.name == live.name then
    there = " " .. field_rows.difference(self.recording.family, found.key, key)
  end
  local asker = self.device.operating and "the script" or "the driver"
  local stop_reason = "the replay has stopped at %s: %s asks for %s%s"
  self:stop(log.error, stop_reason:format(self:place(found), asker, live.name, there))
end

---@param live rfid.trace.Frame
function Player:take(live)
  local key, obstacle = self.timeline:key_of(live), nil
  if self.device.operating then
    local found
    found, obstacle = self:find_in_calls(key)
    if found then
      self.operation, self.in_new_call = found.operation, false
      return self:jump_to(found, live)
    end
    -- The link is about to go, and this command with it.
    local is_loss = obstacle and obstacle.role == "lost"
    if is_loss and self:due(obstacle) < task.uptime() + SLACK_SECONDS then return end
  end
  local found, in_turn = self:find_due(key)
  if in_turn then return self:jump_to(found, live) end
  if found then
    self:use(found, live)
    self:answer(found, found.answers)
    for _, output in ipairs(found.answers) do
      output.done = true
    end
    return
  end
  found = self:find_to_repeat(key)
  if not found then return self:refuse(live, key, obstacle) end
  found.live_id = live.id
  self:answer(found, { found.reply })
  self:answer(found, found.continuations)
end

---Waits for the driver to send a recorded command. A routine one is skipped if it does not come.
---@param step rfid.trace.Step
---@return number? due Nil once it is past.
function Player:await(step)
  local now, due, device = task.uptime(), self:due(step), self.device
  if not self.wire.stream then return math.huge end
  if self:needs_script_call(step) then
    if now < due + PATIENCE_SECONDS then return due + PATIENCE_SECONDS end
    local message = "the replay waits at %s for the script to ask for %s"
    device.session:warn_once("replay", message:format(self:place(step), step.name))
    return math.huge
  end
  if step.entry.event == "ping" and not step.prompted then
    if now < due then return due end
    step.prompted = true
    device:ping_now()
  end
  if now < due + SLACK_SECONDS then return due + SLACK_SECONDS end
  return self:pass(step, due)
end

---An outage lasts as long as it did, whatever the driver's random delays.
---@param step rfid.trace.Step
---@return number due
function Player:await_connection(step)
  self.next_try = self:due(step)
  self.device.core:wake()
  return math.huge
end

---The driver is given time to close the link itself, where it did in the recording.
---@param step rfid.trace.Step
---@return number? due Nil once it is past.
function Player:lose_link(step)
  local connected, is_try = self.wire.stream ~= nil, step.role ~= "end" and not step.was_open
  if is_try and not connected then return self:await_connection(step) end
  if not is_try and (connected or step.role == "end") then
    local due = self:due(step) + (step.role == "lost" and 0 or SLACK_SECONDS)
    local unsent_due = self.wire:flush()
    due = math.max(due, unsent_due < math.huge and unsent_due or self.wire.sent_at + SETTLE_SECONDS)
    if task.uptime() < due then return due end
  end
  if step.role == "end" then
    local say = self.device.connection.online and log.debug or log.warn -- going offline logs it too
    self:stop(say, ("the trace is over (%s)"):format(self:place(step)))
    return math.huge
  end
  step.done = true
  self:set_clock(step)
  if connected then self:drop(step.entry.rest) end
end

---@param step rfid.trace.Step
---@return number? due Nil once it is past.
function Player:play(step)
  if step.role == "command" then return self:await(step) end
  if ends_link(step) then return self:lose_link(step) end
  if step.role == "open" and not step.entry.side then
    if not self.wire.stream then return self:await_connection(step) end
    self:set_clock(step)
  end
  local due = self:due(step)
  if step.role ~= "open" and task.uptime() < due then return due end
  return self:pass(step, due)
end

---@return number due
function Player:work()
  local due
  self.next_try = nil
  while not self.stop_reason and not self.closed and (not due or self.wire.commands[1]) do
    due = self:play(self.timeline:head())
    if due and self.wire.commands[1] and not self.stop_reason then
      due = nil
      self:take(table.remove(self.wire.commands, 1))
    end
  end
  if self.stop_reason and self.wire.stream then self:drop(self.stop_reason) end
  return math.min(not self.stop_reason and due or math.huge, self.wire:flush())
end

function Player:run()
  while not self.closed do
    local ran, due = pcall(self.work, self)
    if ran then
      self.changed:wait(due - task.uptime())
    else
      self:stop(log.error, "the replay has stopped: " .. tostring(due))
    end
  end
  self.timeline:close()
end

function Player:close()
  self.closed = true
  self.wire:close()
  self.changed:raise()
end

return Player
