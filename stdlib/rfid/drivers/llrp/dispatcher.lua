---Internal. Runs an AccessSpec for one tag until its result comes, or the tag seems to have left.
---
---Where a pass through the field is short, it uses the ROSpec that the look has left on the reader.
---Otherwise it gets one of its own, which asks for just that id until the driver deletes it.
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local specs = require "rfid.drivers.llrp.specs"

local ACCESS_SECONDS, GRACE_SECONDS = specs.ACCESS_SECONDS, specs.GRACE_SECONDS
-- One pass can miss a tag that is there.
local PASSES = 5
-- No output can be switched while a START_ROSPEC waits.
local START_WAIT_SECONDS = 0.3
-- A ROSpec of its own is deleted early, so that a tag that has left does not keep the reader from
-- the next: after two passes through the field, the time that the tag needs, and this margin.
local MARGIN_SECONDS = 0.08

---What is to be done to one tag.
---@class rfid.LlrpOrder
---@field id string
---@field tid string?
---@field op_specs table[] Each has its fields under its name.
---@field first integer The id of the first OpSpec. The others follow it.
---@field last integer
---@field seconds number That the tag needs. 0 if nothing is changed.

---For one connection.
---@class rfid.LlrpDispatcher
---@field private session rfid.Session
---@field private radio rfid.LlrpRadio
---@field private runner rfid.LlrpRunner
---@field private finder rfid.LlrpInventory
---@field private sends_results boolean? A result has come while its ROSpec ran.
local Dispatcher = {}
Dispatcher.__index = Dispatcher

---@param session rfid.Session
---@param radio rfid.LlrpRadio
---@param runner rfid.LlrpRunner
---@param finder rfid.LlrpInventory
---@return rfid.LlrpDispatcher
function Dispatcher.new(session, radio, runner, finder)
  local self = { session = session, radio = radio, runner = runner, finder = finder }
  return setmetatable(self, Dispatcher)
end

---@param order rfid.LlrpOrder
---@return table facts For the codec.
local function facts_of(order)
  return { round = true, op_spec = order.first, last_op_spec = order.last }
end

---@private
---@return nil, rfid.Error
function Dispatcher:miss_result()
  self.session:note_lost_reply()
  return self.session:fail("timeout", "the reader has sent no result for the tag")
end

---@private
---@param order rfid.LlrpOrder
---@return rfid.LlrpRun
function Dispatcher:own_run(order)
  -- Without events the start of a ROSpec cannot be timed, so the reader itself has to give up.
  local polled_seconds = self.runner.polls and self.finder:look_seconds() + order.seconds
  return {
    purpose = "access",
    seconds = math.min(polled_seconds or ACCESS_SECONDS, ACCESS_SECONDS),
    filter = specs.only(order.id),
    access = specs.aimed(order.id, order.tid, order.op_specs, true),
  }
end

---A reader might keep the result for a report that deleting would lose, so a change gets all its
---time until that is ruled out.
---@private
---@param order rfid.LlrpOrder
---@return table? report, rfid.Error?
function Dispatcher:run_by_itself(order)
  local runner, run = self.runner, self:own_run(order)
  local patience = 2 * self.finder.pass_seconds + order.seconds + MARGIN_SECONDS
  local may_keep_result = not (self.sends_results or runner.reports_each)
  if patience >= run.seconds or order.seconds > 0 and may_keep_result then
    patience = run.seconds + GRACE_SECONDS
  end
  local outcome, err = runner:run(run, facts_of(order), "fields", patience, patience / 2)
  local found, reply = outcome and outcome.found or {}, outcome and outcome.reply or {}
  local report = next(reply) and reply or found.result
  if report and not found.reports_late then self.sends_results = true end
  if report or err then return report, not report and err or nil end
  runner.reports_each = runner.reports_each or may_keep_result
  if found.reads == 0 and not found.damaged then return {} end
  return self:miss_result()
end

---@param found rfid.LlrpFindings
---@return boolean
local function has_ended(found)
  return found.ended
end

---Waits for the end of a pass, also if its result has come.
---@private
---@param started rfid.LlrpStart
---@param run rfid.LlrpRun
---@param id string
---@return table? report
---@return boolean has_missed The pass has ended, and has certainly not read that id.
function Dispatcher:wait_for_pass(started, run, id)
  local session, tags = self.session, started.reply
  self.runner:wait_to_end(run.usual_seconds + GRACE_SECONDS, START_WAIT_SECONDS)
  if session:findings().result then self.runner:await(has_ended, GRACE_SECONDS) end
  local found = session:findings()
  local is_whole = found.ended and not found.damaged and #tags == found.reads
  return found.result, is_whole and not found.result and not field.find(tags, id)
end

---Whether every OpSpec has worked. The standard leaves open whether a failure counts as a run.
---@param report table?
---@param order rfid.LlrpOrder
---@return boolean
local function is_all_done(report, order)
  local results = report and report.AccessCommandOpSpecResult or {}
  local _, last = next(results[#results] or {})
  return last ~= nil and last.OpSpecID == order.last and last.Result == "Success"
end

---The ROSpec is started again while it misses the tag. The AccessSpec is added only once, and so
---cannot act twice.
---@private
---@param order rfid.LlrpOrder
---@return table? report, rfid.Error?
function Dispatcher:run_in_passes(order)
  local runner, facts = self.runner, facts_of(order)
  local run = specs.shared_run(self.radio:round_seconds() + order.seconds)
  run.access = specs.aimed(order.id, order.tid, order.op_specs, false)
  local started, err = runner:start(run, facts, "tags", START_WAIT_SECONDS)
  local report, has_missed
  for pass = 1, PASSES do
    if not started then
      runner:clear()
      if pass == 1 or errors.is_unanswered(err) then return nil, err end
      return self:miss_result() -- no refusal, since an earlier pass may have done it unheard
    end
    report, has_missed = self:wait_for_pass(started, run, order.id)
    if not has_missed or pass == PASSES then break end
    started, err = runner:launch(started.id, facts, "tags", START_WAIT_SECONDS)
  end
  local found, failure = runner:finish(run, nil, is_all_done(report, order) and "operation" or nil)
  report = report or found and found.result
  if report or not found then return report, not report and failure or nil end
  if has_missed then return {} end
  return self:miss_result()
end

---@param order rfid.LlrpOrder
---@return table? report The TagReportData with the results. Empty if the tag was not seen.
---@return rfid.Error?
function Dispatcher:run(order)
  if self.finder:reaches_all_in_one_pass() then return self:run_in_passes(order) end
  return self:run_by_itself(order)
end

return Dispatcher
