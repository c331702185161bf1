---Internal. Sends SIMATIC commands, and acts when a reply is overdue, long before the time-out.
---
---With the reader's setting "pending tag commands", a command waits for a tag, and holds up all
---others. stopCommand withdraws it, and it then fails with result 206.
---
---A reader works through its commands in order. So if it answers a later one, the marker, the
---overdue reply is lost. If it is only slow, as in a crowd, the marker waits too.
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"
local on_close = require "rfid.internal.base.on_close"
local task = require "rfid.core.task"

local MARKER = "getConfigVersion"
local ABORTED = 206
local USUAL_PATIENCE_SECONDS = 2
local TAG_PATIENCE_SECONDS = 1
-- Once a reply is expected not to come.
local SHORT_PATIENCE_SECONDS = 0.2
local SECONDS_PER_BYTE = 0.01
local STOP_SECONDS = 1
-- A reply that comes this soon after a stopCommand is taken to be its effect.
local STOPPED_WITHIN_SECONDS = 0.3
-- For the reply to a withdrawn command, should it follow the marker's.
local GRACE_SECONDS = 0.05

local PENDING_WARNING = "its commands wait for a tag, so they are withdrawn, and it is slower"
  .. ' (switch off "pending tag commands" in its web interface)'

---@class rfid.SimaticCall
---@field command string
---@field fields table?
---@field mode rfid.CallMode?
---@field patience number
---@field stop_at string? The read point at which to withdraw it.
---@field harmless boolean? It may be given up, if its reply is lost.
---@field stopped number? When the last stopCommand that the reader took was sent, in uptime.

---@class rfid.SimaticOverdue
---@field private session rfid.Session
---@field private ping fun(): any, rfid.Error?
---@field private can_stop boolean
---@field private lost table<string, boolean> By read point or command: its last reply was lost.
---@field private waits table<string, boolean> Whether a point's inventory waits, if that is known.
---@field private seconds table<string, number> How long each point's last inventory took.
---@field private has_withdrawn boolean
---@field private armed string? A point at which a tag command may still be waiting.
local Overdue = {}
Overdue.__index = Overdue

---@param session rfid.Session
---@param ping fun(): any, rfid.Error?
---@return rfid.SimaticOverdue
function Overdue.new(session, ping)
  return setmetatable({ session = session, ping = ping }, Overdue)
end

---@private
---@param command string
---@return boolean
function Overdue:may_send(command)
  local player = self.session.player
  return not player or player:has_ahead(function(name)
    return name == command
  end)
end

---@private
---@param point string
---@return boolean taken
function Overdue:stop(point)
  if not (self.can_stop and self:may_send "stopCommand") then return false end
  return self.session:tell("stopCommand", { sourceName = point }, STOP_SECONDS)
end

---Call after each greeting. A command may have outlasted the link on which it was sent.
---@param version string Of the protocol.
function Overdue:begin(version)
  self.can_stop, self.has_withdrawn = version >= "V3.0", false
  self.lost, self.waits, self.seconds = {}, {}, {}
  if self.armed then self:stop(self.armed) end
  self.armed = nil
end

---@private
---@param call rfid.SimaticCall
---@return any, rfid.Error?
function Overdue:send(call)
  local session, changed, outcome, marker = self.session, task.signal(), nil, nil
  local started, sender = pcall(background.spawn, function()
    outcome = table.pack(pcall(session.call, session, call.command, call.fields, call.mode))
    changed:raise()
  end)
  -- A script may have used up all tasks.
  if not started then return session:call(call.command, call.fields, call.mode) end
  local _ <close> = on_close(function()
    sender:cancel()
    if marker then marker:cancel() end
  end)
  while not changed:wait(call.patience) do
    -- Again and again, since it overtakes a command that has not begun.
    local now = task.uptime()
    call.stopped = call.stop_at and self:stop(call.stop_at) and now or call.stopped
    if call.harmless and not (marker or outcome) and self:may_send(MARKER) then
      marker = background.spawn(function()
        if session:tell(MARKER) then changed:raise() end
      end)
    end
  end
  if not outcome then task.sleep(GRACE_SECONDS) end
  if not outcome then
    return session:fail("timeout", "%s got no reply, though later commands do", call.command)
  end
  if not outcome[1] then error(outcome[2], 0) end
  return outcome[2], outcome[3]
end

---For a command that is harmless to repeat. It is unanswered only if heartbeats are too.
---@param command string
---@param fields table?
---@return table?, rfid.Error?
function Overdue:ask(command, fields)
  local key = fields and fields.sourceName or command
  local patience = self.lost[key] and SHORT_PATIENCE_SECONDS or USUAL_PATIENCE_SECONDS
  local reply, err =
    self:send { command = command, fields = fields, patience = patience, harmless = true }
  self.lost[key] = not reply and err.code == "timeout"
  if not self.lost[key] then return reply, err end
  local alive, silence = self.ping()
  if not alive then return nil, silence end
  return self.session:fail("failed", "it does not answer %s", command)
end

---@private
---@return boolean
function Overdue:any_point_waits()
  for _, waits in pairs(self.waits) do
    if waits then return true end
  end
  return false
end

---@private
---@param point string
---@return number
function Overdue:inventory_patience(point)
  local waits = self.waits[point]
  if waits == nil then waits = self:any_point_waits() end
  local least = (waits or self.lost[point]) and SHORT_PATIENCE_SECONDS or USUAL_PATIENCE_SECONDS
  return least + 2 * (self.seconds[point] or 0)
end

---@private
---@param point string
---@param waits boolean
function Overdue:note_waiting(point, waits)
  if self.waits[point] == waits then return end
  self.waits[point] = waits
  self.session:warn_once("pending", self:any_point_waits() and PENDING_WARNING or nil)
end

---The manual does not say how a withdrawn command is answered.
---@param call rfid.SimaticCall
---@param is_empty boolean? Its reply has no tag.
---@param err rfid.Error?
---@return boolean?
local function was_withdrawn(call, is_empty, err)
  if not call.stopped or err and err.native == ABORTED then return call.stopped ~= nil end
  local is_prompt = task.uptime() - call.stopped < STOPPED_WITHIN_SECONDS
  return is_prompt and (is_empty or err and err.code == "no_tag")
end

---An inventory that waits for a tag shows that the field is empty.
---@param command string
---@param point string
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Overdue:inventory(command, point, mode)
  local began, patience = task.uptime(), self:inventory_patience(point)
  local call = { command = command, fields = { sourceName = point }, mode = mode }
  call.patience, call.stop_at, call.harmless = patience, point, true
  local tags, err = self:send(call)
  self.lost[point] = not tags and err.code == "timeout"
  local is_empty = tags and (mode == "scan" and tags or #tags) == 0
  if was_withdrawn(call, is_empty, err) then
    self.has_withdrawn, self.seconds[point] = true, nil
    self:note_waiting(point, true)
    return tags or self.session:empty_field(mode)
  end
  if is_empty or err and err.code == "no_tag" then self:note_waiting(point, false) end
  if tags then
    self.seconds[point] = task.uptime() - began
    return tags
  end
  -- Otherwise the next silence would end the connection, though the reader is only waiting.
  if self.lost[point] and self.session.silences > 0 then self.ping() end
  return nil, err
end

---@private
---@param point string
---@param err rfid.Error
---@return nil, rfid.Error
function Overdue:withdraw(point, err)
  if self.session:is_open() and self:stop(point) then return nil, err end
  self.armed = point
  local cause = "%s; it could not be withdrawn, so it may yet reach a tag at %s, if the reader has"
    .. ' "pending tag commands" on'
  return self.session:fail(err.code, cause, errors.cause(err), point)
end

---Sends a command that needs a tag, and leaves nothing behind that waits for the next one.
---@param command string
---@param fields table
---@param point string
---@param bytes integer? How much it reads or writes. If that is not known, it gets all its time.
---@return table?, rfid.Error?
function Overdue:tag_command(command, fields, point, bytes)
  local least = self.has_withdrawn and SHORT_PATIENCE_SECONDS or TAG_PATIENCE_SECONDS
  local patience = bytes and least + bytes * SECONDS_PER_BYTE or math.huge
  local call = { command = command, fields = fields, patience = patience, stop_at = point }
  local reply, err = self:send(call)
  if reply then return reply end
  if errors.is_unanswered(err) then return self:withdraw(point, err) end
  if not (call.stopped and err.native == ABORTED) then return nil, err end
  self.has_withdrawn = true
  local cause = ("%s waited for its tag, and was withdrawn"):format(command)
  return nil, errors.new(self.session.name, "no_tag", cause, err)
end

return Overdue
