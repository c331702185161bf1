---Internal. Runs ROSpecs on an LLRP reader: the stream, and rounds that the driver waits for.
---
---A round's end is an event. On a reader that sends none, the ROSpec's state is polled instead.
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local GRACE_SECONDS = specs.GRACE_SECONDS
-- How long a ROSpec's start may take: the radio may still be ending the one before.
local START_SECONDS = 1.5
-- How long after its deletion a ROSpec's last messages may take, if the reader tells of its end.
local LATE_END_SECONDS, UNTOLD_END_SECONDS = 0.5, 0.02
-- No output can be switched while a START_ROSPEC waits, so that of a long round ends early.
local LONG_ROUND_SECONDS, SHORT_WAIT_SECONDS = 0.3, 0.05
local CHECK_SECONDS, POLL_SECONDS = 0.004, 0.01
-- A round that took this share of its time is taken to have been ended by the clock.
local WHOLE_TIME = 0.95
local DEVICE_ERROR = 401
local MOST_FAILED_RESTARTS = 2

---What the codec has noted: of the link, and then of the last round.
---@class rfid.LlrpFindings
---@field garbled boolean Bytes have come that were not LLRP.
---@field closing boolean A ConnectionCloseEvent has come.
---@field tells_starts boolean An event has told of some ROSpec's start.
---@field reports_late boolean A read or a result has come after its round was over.
---@field accepted boolean The reader has taken its START_ROSPEC.
---@field begun boolean By an event, as is `ended`.
---@field ended boolean
---@field end_is_late boolean It had not ended when its deletion was answered.
---@field damaged boolean
---@field lasted_us integer By the reader's clock, or 0.
---@field reads integer
---@field result table? The TagReportData with the OpSpecs' results.

---@class rfid.LlrpRound
---@field tags rfid.Tag[] Empty in the mode "scan".
---@field seconds number
---@field ran_out boolean Its time was up.

---@alias rfid.LlrpStart {id: integer, reply: any, at: number}

---For one connection.
---@class rfid.LlrpRunner
---@field loader rfid.LlrpLoader
---@field stream_id integer? Set while the stream runs, as far as is known.
---@field polls boolean The reader does not tell of a ROSpec's end.
---@field reports_each boolean Reports are asked for read by read, as they come late.
---@field private session rfid.Session
---@field private extensions rfid.LlrpExtensions
---@field private late_end_seconds number
---@field private failed_restarts integer In a row.
local Runner = {}
Runner.__index = Runner

---@param session rfid.Session
---@param loader rfid.LlrpLoader
---@param extensions rfid.LlrpExtensions
---@return rfid.LlrpRunner
function Runner.new(session, loader, extensions)
  session:tune { tid_op_spec = specs.TID_OP_SPEC }
  local self = { session = session, loader = loader, polls = false, reports_each = false }
  self.extensions = extensions
  self.late_end_seconds, self.failed_restarts = LATE_END_SECONDS, 0
  return setmetatable(self, Runner)
end

---Whether a ROSpec that has ended is left on the reader, to be started again.
---@return boolean
function Runner:restarts()
  return self.failed_restarts < MOST_FAILED_RESTARTS and self.loader:reuses()
end

---Deletes all specs from the reader, or else drops the link.
---@return true?, rfid.Error?
function Runner:clear()
  self.stream_id = nil
  return self.loader:clear()
end

---@param found rfid.LlrpFindings
---@return boolean
local function is_over(found)
  return found.ended or found.result ~= nil
end

---@param found rfid.LlrpFindings
---@return boolean
local function has_started(found)
  return is_over(found) or found.accepted and (found.begun or not found.tells_starts)
end

---@param condition fun(found: rfid.LlrpFindings): boolean
---@param seconds number
---@return boolean is_met
function Runner:await(condition, seconds)
  local session, ends = self.session, task.uptime() + seconds
  while not condition(session:findings()) do
    if task.uptime() >= ends or not session:is_open() then return false end
    task.sleep(CHECK_SECONDS)
    session:do_urgent_work()
  end
  return true
end

---@param id integer Of a ROSpec that is loaded.
---@param facts table For the codec.
---@param mode rfid.CallMode?
---@param timeout number?
---@return rfid.LlrpStart?, rfid.Error?
function Runner:launch(id, facts, mode, timeout)
  local session, at = self.session, task.uptime()
  session:tune(facts)
  local reply, err = session:call("START_ROSPEC", { ROSpecID = id }, mode, timeout)
  session:tune {}
  if err and not errors.is_unanswered(err) then self.loader:doubt_deletions() end
  return reply and { id = id, reply = reply, at = at }, err
end

---Loads and starts a run. A fault of the reader's own is `busy` here, since nothing was done. A
---ROSpec that was left on the reader is loaded anew if the reader will not use it again.
---@param run rfid.LlrpRun
---@param facts table For the codec.
---@param mode rfid.CallMode?
---@param timeout number?
---@return rfid.LlrpStart?, rfid.Error?
function Runner:start(run, facts, mode, timeout)
  self.stream_id = nil
  local was_ready, started = self.loader:has_ready(run), nil
  local id, err = self.loader:load(run)
  if id then
    started, err = self:launch(id, facts, mode, timeout)
  end
  self.extensions:note_start(run, err)
  if err and err.native == DEVICE_ERROR then
    err.code = "busy"
  elseif err and was_ready and not errors.is_unanswered(err) then
    started, err = self:start(run, facts, mode, timeout)
    self.failed_restarts = self.failed_restarts + (started and 1 or 0)
  elseif was_ready then
    self.failed_restarts = 0
  end
  return started, err
end

---@private
---@param id integer
---@return boolean? is_active, rfid.Error?
function Runner:is_active(id)
  local reply, err = self.session:call "GET_ROSPECS"
  if not reply then return nil, err end
  for _, rospec in ipairs(reply.ROSpec or {}) do
    if rospec.ROSpecID == id then return rospec.CurrentState == "Active" end
  end
  return false
end

---A ROSpec that is inactive may not have started yet, unless there was a sign of it.
---@private
---@param id integer
---@param seconds number
---@return boolean has_ended
---@return boolean? was_brief It was never seen at work.
function Runner:poll_to_end(id, seconds)
  local due, was_active = task.uptime() + seconds, false
  repeat
    local active, err = self:is_active(id)
    if err and errors.is_unanswered(err) then return false end
    was_active = was_active or active or self.session:findings().reads > 0
    local now = task.uptime()
    if active == false and was_active or not active and now >= due then
      return true, not was_active
    end
  until self:await(is_over, POLL_SECONDS) or now >= due + START_SECONDS
  return self.session:findings().ended
end

---Waits on after a START_ROSPEC that has taken `spent` of the round's `seconds`. A round that
---starts late gets all its time from then.
---@param seconds number
---@param spent number
function Runner:wait_to_end(seconds, spent)
  local session = self.session
  if has_started(session:findings()) then
    self:await(is_over, seconds - spent)
  elseif self:await(has_started, session.options.reply_timeout or START_SECONDS) then
    self:await(is_over, seconds)
  elseif session:findings().accepted then
    self.loader:doubt_deletions()
  elseif session:is_open() then
    session:note_lost_reply(true)
  end
end

---Nothing of a round follows the event of its end, so only after that can its ROSpec serve another.
---An empty round is deleted all the same, which gives a report that breaks this rule time to come.
---@private
---@param run rfid.LlrpRun
---@return boolean
function Runner:may_start_again(run)
  local found = self.session:findings()
  local is_whole = found.ended and not found.damaged and (found.reads > 0 or run.reports_each)
  return is_whole and run.purpose ~= "access" and self:restarts()
end

---Deletes a round's specs, or just its AccessSpec. A round that was not over may still send its
---report, and an end that is still to come must not be taken for the next round's.
---@param run rfid.LlrpRun
---@param is_inactive boolean? As polling has shown.
---@param spent "tid"|"operation"|nil See `Loader:keep_rospec`.
---@return rfid.LlrpFindings?, rfid.Error?
function Runner:finish(run, is_inactive, spent)
  local session = self.session
  local cleared, err
  if self:may_start_again(run) then
    cleared, err = self.loader:keep_rospec(spent)
  else
    cleared, err = self:clear()
  end
  if not cleared then return nil, err end
  local found = session:findings()
  if found.end_is_late and not is_inactive then self.loader:retire_id(run.purpose) end
  if not (is_inactive or is_over(found)) then
    local has_come =
      self:await(is_over, found.begun and self.late_end_seconds or UNTOLD_END_SECONDS)
    self.late_end_seconds = has_come and LATE_END_SECONDS or UNTOLD_END_SECONDS
    found = session:findings()
  end
  self.reports_each = self.reports_each or found.reports_late
  if found.accepted then return found end
  local open, reason = session:is_open()
  if not open then return session:fail("offline", "%s", reason) end
  return session:fail(
    "timeout",
    "START_ROSPEC got no reply (check the cable and the reader's power)"
  )
end

---Runs a round until it is over, or for `seconds`, and finishes it.
---@param run rfid.LlrpRun
---@param facts table For the codec.
---@param mode rfid.CallMode
---@param seconds number
---@param first_seconds number For so long of those, the START_ROSPEC itself waits.
---@return {reply: any, seconds: number, was_cut: boolean, found: rfid.LlrpFindings?}? If started.
---@return rfid.Error?
function Runner:run(run, facts, mode, seconds, first_seconds)
  local polls, is_inactive, was_brief = self.polls, nil, nil
  run = tables.merge(run, { reports_each = run.reports_each or polls or self.reports_each })
  facts.round, facts.polled = true, polls
  local started, err =
    self:start(run, facts, not polls and mode or nil, not polls and first_seconds or nil)
  if not started then
    self:clear()
    return nil, err
  end
  if polls then
    is_inactive, was_brief = self:poll_to_end(started.id, run.seconds)
  else
    self:wait_to_end(seconds, first_seconds)
  end
  local outcome = { reply = not polls and started.reply }
  outcome.seconds = was_brief and 0 or task.uptime() - started.at
  outcome.was_cut = not (is_inactive or self.session:findings().ended)
  local tag = run.tid_once and field.find(outcome.reply or {}, run.tid_once)
  outcome.found, err =
    self:finish(run, is_inactive, tag and specs.has_long_tid(tag) and "tid" or nil)
  return outcome, err
end

---Any harmless command will do to fetch a round's reads, and to show presence that it has looked.
---@private
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Runner:collect(mode)
  self.session:tune { collect = true }
  local reads, err = self.session:call("GET_READER_CONFIG", specs.query "KeepaliveSpec", mode)
  self.session:tune {}
  return reads, err
end

---One round of inventory. Unless the mode is "tags", each read goes to presence as it comes, so
---that none is lost if the round goes wrong.
---@param run rfid.LlrpRun
---@param mode rfid.CallMode
---@return rfid.LlrpRound?, rfid.Error?
function Runner:round(run, mode)
  local facts = { tracked = mode ~= "tags", unlisted = mode == "scan" }
  local reply_mode = mode == "scan" and mode or "tags"
  local seconds = (run.usual_seconds or run.seconds) + GRACE_SECONDS
  local first_seconds = run.further and run.seconds > LONG_ROUND_SECONDS and SHORT_WAIT_SECONDS
    or seconds
  local outcome, err = self:run(run, facts, reply_mode, seconds, first_seconds)
  if err then return nil, err end
  local found, tags = outcome.found, outcome.reply
  if found.damaged then
    return self.session:fail("protocol", "a report was damaged, so tags may be missing")
  end
  self.polls = not found.ended
  local is_answered = tags and found.ended and first_seconds == seconds
  if not is_answered or mode ~= "scan" and #tags < found.reads then
    tags, err = self:collect(reply_mode)
    if not tags then return nil, err end
  end
  local lasted = found.lasted_us > 0 and found.lasted_us / 1e6 or outcome.seconds
  return {
    tags = mode ~= "scan" and tags or {},
    seconds = outcome.seconds,
    ran_out = lasted >= WHOLE_TIME * run.seconds or run.usual_seconds ~= nil and outcome.was_cut,
  }
end

---@param run rfid.LlrpRun
---@return true?, rfid.Error?
function Runner:stream(run)
  local started, err = self:start(run, {})
  self.stream_id = started and started.id
  return started and true, err
end

---Asks the reader whether the stream still runs.
---@return boolean?, rfid.Error?
function Runner:check_stream()
  local active, err = self:is_active(self.stream_id)
  if err and errors.is_unanswered(err) then return nil, err end
  if not active then self.stream_id = nil end
  return active == true
end

return Runner
