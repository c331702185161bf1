---Internal. Gives a printer one label at a time, and finds out what became of it. A printer
---acknowledges nothing, so no label is ever sent again.
local Messenger = require "rfid.internal.stream.messenger"
local encoding = require "rfid.printer.encoding"
local errors = require "rfid.internal.base.errors"
local journal = require "rfid.internal.state.journal"
local log = require "rfid.internal.base.log"
local status = require "rfid.printer.status"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local POLL_SECONDS = 0.1
local MAX_UNCONFIRMED = 100
local MAY_STILL_PRINT = "the label was sent, and may have been printed or may still be"

---@class rfid.PrinterStatus: {[rfid.PrinterFault]: boolean}
---@field ready boolean
---@field fault rfid.PrinterFault? The first to put right.
---@field message string

---@class rfid.PrintedLabel
---@field id string? As it was read back.
---@field tid string?

---What has come back of a label with a tag.
---@class rfid.PrintJob: rfid.PrintedLabel
---@field number integer
---@field wanted string The id.
---@field tid_bytes integer
---@field answered boolean?

---@class rfid.PrinterDriver: rfid.DeviceDriver
---@field private session rfid.StreamSession
---@field private device rfid.StreamDevice
---@field private faults table<rfid.PrinterFault, true>
---@field private unconfirmed table<integer, rfid.PrintJob> By number.
local Driver = {}
Driver.__index = Driver

-- Job numbers start from the clock, since a printer may still answer for an earlier run.
local last_job = 0

---@param session rfid.StreamSession
---@param device rfid.StreamDevice
---@return rfid.PrinterDriver
function Driver.new(session, device)
  last_job = math.max(last_job, math.floor(task.now() * 1000))
  return setmetatable({ session = session, device = device, faults = {}, unconfirmed = {} }, Driver)
end

---@private
---@return {name: rfid.PrinterFault, code: rfid.ErrorCode, text: string}?
function Driver:first_fault()
  for _, fault in ipairs(status.FAULTS) do
    if self.faults[fault.name] then return fault end
  end
  return nil
end

---As it was when the printer was last asked.
---@return rfid.PrinterStatus
function Driver:status()
  local first = self:first_fault()
  local result = { ready = not first, fault = first and first.name }
  result.message = first and first.text or "the printer is ready"
  for _, fault in ipairs(status.FAULTS) do
    result[fault.name] = self.faults[fault.name] == true
  end
  return result
end

---For the status page and /readyz.
---@return rfid.FailedPart[]
function Driver:failed_parts()
  local fault = self:first_fault()
  return { fault and { message = fault.text } }
end

---@private
---@param faults table<rfid.PrinterFault, true>
function Driver:set_faults(faults)
  if tables.same(self.faults, faults) then return end
  self.faults = faults
  local current = self:status()
  local say = current.ready and log.info or log.warn
  say(("%s: %s"):format(self.session.name, current.message))
  self.device:post("status", current)
end

---An error that names the printer's fault, if it has one.
---@private
---@param outcome string What became of the label.
---@param code rfid.ErrorCode? By default the fault's.
---@param cause string? If it has none.
---@return nil, rfid.Error
function Driver:fail(outcome, code, cause)
  local fault = self.session:is_open() and self:first_fault() or {}
  local _, err = self.session:fail(code or fault.code, "%s; %s", fault.text or cause, outcome)
  err.fault = fault.name
  return nil, err
end

---@param extra_seconds number? For bytes that are still on their way to the printer.
---@return rfid.StatusReport?, rfid.Error?
function Driver:ask_status(extra_seconds)
  local timeout = self.session.options.reply_timeout + (extra_seconds or 0)
  local report, err = self.session:ask("~HS", { timeout = timeout, take = status.taker() })
  -- Some printers give no status at all while the paper is out or the head is open.
  if self.session:is_open() then self:set_faults(report and report.faults or { silent = true }) end
  return report, err
end

---@return true
function Driver:ping()
  if self.session.options.status then
    self:ask_status()
  else
    self:set_faults {}
  end
  return true
end

Driver.connect = Driver.ping

---Waits until the printer has finished earlier labels. One that has a fault is sent nothing, since
---it would keep the label, and print it when nobody expects it.
---@return true?, rfid.Error?
function Driver:await_ready()
  local options, outcome = self.session.options, "the label was not sent"
  local deadline = task.uptime() + options.print_timeout
  while options.status do
    local report, err = self:ask_status()
    if not report then return self:fail(outcome, err.code, errors.cause(err)) end
    if next(report.faults) then return self:fail(outcome) end
    -- A lost link has left half a label, which would be joined to this one.
    if not report.has_work then return not report.has_partial or self.session:send "~JX" end
    if task.uptime() >= deadline then
      return self:fail(outcome, "busy", "the printer is still busy with an earlier label")
    end
    self.device:pause(POLL_SECONDS)
  end
  return true
end

---A printer answers ~HS ahead of what it has yet to parse, so it must be idle twice in a row.
---@private
---@param sending_seconds number
---@return true?, string? cause
function Driver:await_printed(sending_seconds)
  local seconds, was_idle = self.session.options.print_timeout, false
  local deadline = task.uptime() + sending_seconds + seconds
  while true do
    local report, err = self:ask_status(sending_seconds)
    if not report then return nil, errors.cause(err) end
    local is_idle, fault = not (report.has_work or report.has_partial), self:first_fault()
    if fault and not (is_idle and fault.name == "paused") then return nil, fault.text end
    if is_idle and was_idle then return true end
    if not is_idle and task.uptime() >= deadline then
      return nil, ("the printer has not finished within %g s"):format(seconds)
    end
    was_idle, sending_seconds = is_idle, 0
    self.device:pause(POLL_SECONDS)
  end
end

---@param label rfid.LabelText
---@return rfid.PrintedLabel?, rfid.Error?
function Driver:print(label)
  local session, bytes = self.session, label.body .. label.ending
  local done, err = session:send(bytes)
  local cause = err and errors.cause(err)
  if done and session.options.status then
    done, cause = self:await_printed(session:seconds_to_send(#bytes))
  end
  if done then return {} end
  return self:fail(MAY_STILL_PRINT, "uncertain", cause)
end

---A printer may answer for each label that it voids too, so a wrong id is not the end.
---@param job rfid.PrintJob
---@param what "id"|"tid"
---@param hex string?
---@return rfid.PrintedLabel? printed Once a label has the id.
local function note_answer(job, what, hex)
  job[what] = hex
  if what == "tid" then return nil end
  local tid = job.tid
  job.tid, job.answered = nil, hex ~= job.wanted
  return hex == job.wanted and tid and #tid == 2 * job.tid_bytes and { id = hex, tid = tid } or nil
end

---@private
---@param job rfid.PrintJob
---@param err rfid.Error Of the wait for its answers.
---@return nil, rfid.Error
function Driver:give_up(job, err)
  self.unconfirmed[job.number] = job
  for number in pairs(self.unconfirmed) do
    if number <= job.number - MAX_UNCONFIRMED then self.unconfirmed[number] = nil end
  end
  local report = self.session:is_open() and self:ask_status()
  if job.answered and report and not report.has_work and not next(report.faults) then
    local found = job.id and "the id " .. job.id or "no id"
    return self.session:fail("verify_failed", "the label for %s has %s", job.wanted, found)
  end
  local cause = err.code == "timeout" and "no id was read back (look for labels marked VOID)"
  return self:fail(MAY_STILL_PRINT, "uncertain", cause or errors.cause(err))
end

---@param label rfid.LabelText
---@param tag rfid.TagToEncode
---@return rfid.PrintedLabel?, rfid.Error?
function Driver:encode(label, tag)
  local session, options = self.session, self.session.options
  last_job = last_job + 1
  local job = { number = last_job, wanted = tag.id, tid_bytes = options.tid_bytes }
  local bytes = label.body .. encoding.commands(tag, job.number, job.tid_bytes) .. label.ending
  local printed, err = session:ask(bytes, {
    timeout = options.print_timeout + session:seconds_to_send(#bytes),
    secret = (tag.access_password or tag.kill_password) ~= nil,
    numbered = true,
    take = function(message)
      local number, what, hex = encoding.answer(message.data)
      return number == job.number and (note_answer(job, what, hex) or Messenger.MORE)
    end,
  })
  if printed then return printed end
  return self:give_up(job, err)
end

---Takes a message that no question was waiting for.
---@param message string
---@return "late"?, rfid.PrintedLabel?
function Driver:late_event(message)
  local number, what, hex = encoding.answer(message)
  local job = self.unconfirmed[number]
  local printed = job and note_answer(job, what, hex)
  if not printed then return nil end
  self.unconfirmed[number] = nil
  local news = ("the label for %s was printed after all, with TID %s"):format(hex, printed.tid)
  log.warn(("%s: %s"):format(self.session.name, news))
  journal.note(self.device, { action = "note", tag = hex, detail = news, outcome = "ok" })
  return "late", printed
end

return Driver
