---Internal. Keeps a reader looking for tags while a script listens, by the driver's method:
---"poll" asks for one inventory after another, "stream" lets the reader send reads until it is
---interrupted, and "reports" leaves the deciding to the reader (see reports.lua).
local Reports = require "rfid.internal.reader.reports"
local errors = require "rfid.internal.base.errors"
local task = require "rfid.core.task"

-- A handler's next command usually follows at once, and would only interrupt a new stream.
local LINGER_SECONDS = 0.01
-- A stream that ran for less may not have got round all the tags.
local FULL_ROUND_SECONDS = 0.1
local LONGEST_PAUSE_SECONDS = 2
local RETRY_SECONDS = 0.5
-- A stream that has ended unnoticed looks just like an empty field.
local EMPTY_STREAM_SECONDS = 1
-- A field that has been empty for this long is looked at less often.
local IDLE_AFTER_SECONDS = 10
local IDLE_STREAM_SECONDS = 4
local TIMEOUTS_WORTH_A_WARNING = 3
local MOSTLY_PAUSED_SHARE = 0.5

---@class rfid.Scanner
---@field wanted boolean
---@field wanted_since number?
---@field settled boolean Presence has caught up with the field, but for points that have failed.
---@field device rfid.ReaderDevice
---@field goes_unreported table<string, true> Points that have failed to report their tags.
---@field private due number
---@field private deferred_until number
---@field private deferred_since number? Since its last turn.
---@field private due_if_woken number? Set while it is idle.
---@field private occupied_at number When it last had a tag to watch, or began to scan.
---@field private method "poll"|"stream"|"reports"|nil Nil until it has started.
---@field private points string[]
---@field private reports rfid.Reports?
---@field private looked_at number The end of the last full round.
---@field private polled_at number The end of the last round of polls.
---@field private round_began number
---@field private paused_seconds number Since the round began.
---@field private waited number Total seconds spent waiting for the link, when the round began.
---@field private mostly_paused boolean? Pauses took most of the time before the last round.
---@field private timeouts integer? Of starting a stream, in a row.
---@field private has_polled boolean? Each point has had an inventory since scanning began.
---@field private needs_renewal boolean?
---@field private resting_since number?
---@field private streaming_since number?
local Scanner = {}
Scanner.__index = Scanner

---@param device rfid.ReaderDevice
---@return rfid.Scanner
function Scanner.new(device)
  local scanner = {
    device = device,
    due = math.huge,
    deferred_until = 0,
    wanted = false,
    settled = false,
    paused_seconds = 0,
    waited = 0,
    goes_unreported = {},
  }
  return setmetatable(scanner, Scanner)
end

---Tracking stops only when the worker next runs the scanner, so a script can replace its handlers
---without losing the present tags in between.
---@param wanted boolean
function Scanner:want(wanted)
  self.due = (wanted ~= self.wanted or not wanted) and 0 or self.due
  self.wanted = wanted
  if wanted then
    self.device.core:track(true)
    self.wanted_since = self.wanted_since or task.uptime()
  end
end

---A chore: when it next needs the reader.
---@return number
function Scanner:next_due()
  if self.due_if_woken and not self.device.core:is_idle() then self:end_idle() end
  return math.max(self.due, self.deferred_until)
end

---Leaves the reader to the script's next call, if that comes within `seconds`.
---@param seconds number
---@param longest number? It takes its turn once it has been put off for this long.
function Scanner:defer(seconds, longest)
  local now = task.uptime()
  self.deferred_since = self.deferred_since or now
  self.deferred_until =
    math.min(now + seconds, self.deferred_since + (longest or LONGEST_PAUSE_SECONDS))
end

---@return boolean
function Scanner:is_deferred()
  return task.uptime() < self.deferred_until
end

function Scanner:end_deferral()
  self.deferred_until = math.min(self.deferred_until, task.uptime() + LINGER_SECONDS)
  self.device.core:wake()
end

---An inventory of the script's has stood in for scanning, and its next may follow at once.
---@param of_all_points boolean
function Scanner:note_inventory(of_all_points)
  self:defer(LINGER_SECONDS, not of_all_points and self:check_interval() or nil)
end

---Puts the next run off until `time`, unless something is heard or done meanwhile.
---@param time number
---@param patience number? If given, a read does not end the wait, but this long a silence does.
function Scanner:idle(time, patience)
  self.due, self.due_if_woken = math.max(self.due, time), self.due
  self.device.core:idle(patience)
end

---@return boolean was_idle
function Scanner:end_idle()
  local due = self.due_if_woken
  self.due, self.due_if_woken = math.min(self.due, due or math.huge), nil
  return due ~= nil
end

---Whether there has long been no tag to watch.
---@param occupied boolean There is one now.
---@return boolean
function Scanner:has_long_been_empty(occupied)
  if occupied then self.occupied_at = task.uptime() end
  return task.uptime() - self.occupied_at >= IDLE_AFTER_SECONDS
end

---The link was lost, and with it whatever the reader had been told.
function Scanner:reset()
  self.method, self.reports, self.streaming_since, self.resting_since = nil, nil, nil, nil
  self.due, self.needs_renewal = 0, false
  self.device.core:look(nil)
end

---Tags may have come while the reader was offline.
function Scanner:unsettle()
  self.settled, self.has_polled = false, false
  self.wanted_since = self.wanted_since and task.uptime()
end

function Scanner:stop()
  local driver = self.device.driver
  self:pause()
  self.device.settings:forget "scanning"
  if self.method and self.method ~= "poll" then driver.scanning.stop(driver, self.points) end
  self:reset()
end

---Stops the scan clock while the reader does something else.
function Scanner:pause()
  local core, now = self.device.core, task.uptime()
  core:look(nil)
  if self.resting_since then core:credit(now - self.resting_since) end
  if self.streaming_since and now - self.streaming_since >= FULL_ROUND_SECONDS then
    self.looked_at, self.round_began, self.paused_seconds, self.mostly_paused = now, now, 0, false
  end
  self.resting_since, self.streaming_since = nil, nil
end

---@param paused_seconds number
function Scanner:resume(paused_seconds)
  local now = task.uptime()
  self:end_idle()
  self.paused_seconds = self.paused_seconds + paused_seconds
  if self.method == "stream" then
    self.due = math.min(self.due, now + LINGER_SECONDS)
  elseif self.method then
    self.resting_since = now
  end
end

---How long a tag's absence may go unchecked.
---@return number
function Scanner:check_interval()
  return math.min(self.device.options.depart_after / 4, 0.25)
end

---One inventory, with that point's scan clock running.
---@param point string
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Scanner:look(point, mode)
  local core = self.device.core
  core:look { point }
  local result, err = self.device:inventory(point, mode)
  core:look(nil)
  return result, err
end

---@return "poll"|"stream"|"reports"
function Scanner:choose_method()
  local driver = self.device.driver
  return driver.scanning and driver.scanning.method(driver, self.device.inputs.wanted) or "poll"
end

---Whether the reader itself decides which tags are present.
---@return boolean
function Scanner:relies_on_reports()
  return self:choose_method() == "reports"
end

---An inventory that the script asked for. It counts for presence too, unless the reader decides.
---@param point string
---@return rfid.Tag[]?, rfid.Error?
function Scanner:inventory(point)
  return self:look(point, self:relies_on_reports() and "glimpsed_tags" or "scanned_tags")
end

---@param point string
---@param mode rfid.CallMode
---@return any
function Scanner:poll(point, mode)
  self.device:do_urgent_work()
  return (self:look(point, mode))
end

---Tries a point whose last inventory went wrong.
---@param point string
function Scanner:retry(point)
  self:inventory(point)
  self:settle(self.has_polled)
end

---@param has_polled boolean?
function Scanner:settle(has_polled)
  self.has_polled = has_polled
  self.settled = self.settled or has_polled and self.device.health:is_decided() or false
end

---Starts a stream or the reports again, so that they take in a read point that they may lack.
function Scanner:renew()
  self:end_idle()
  if self.method and self.method ~= "poll" then
    self.due, self.needs_renewal = 0, true
  end
end

---@return string[]
function Scanner:working_points()
  return self.device.health:working(self.points)
end

---Tags depart by scanning time, and back-to-back operations or a busy bus leave hardly any, so a
---tag that has gone would stay for long. From the second mostly paused round in a row, the pauses
---count as scanning time, up to one check interval a round.
function Scanner:allow_for_pauses()
  local waited = select(4, self.device.core:activity())
  self.paused_seconds, self.waited = self.paused_seconds + waited - self.waited, waited
  local now = task.uptime()
  local mostly_paused = self.paused_seconds > MOSTLY_PAUSED_SHARE * (now - self.round_began)
  if mostly_paused and self.mostly_paused then
    self.device.core:credit(math.min(self.paused_seconds, self:check_interval()))
  end
  self.mostly_paused, self.paused_seconds, self.round_began = mostly_paused, 0, now
end

---@param only string[]? In place of all points.
---@return boolean any_answered, boolean all_asked
function Scanner:poll_all(only)
  local points, answered, polled = self.device.health:working(only or self.points), false, 0
  self:allow_for_pauses()
  for _, point in ipairs(points) do
    local count = self:poll(point, "scan")
    answered, polled = answered or count ~= nil, polled + 1
    -- After a lost reply, the keepalive has to show that the link is alive.
    if not count and self.device.session.silences > 0 then break end
  end
  self.looked_at, self.polled_at = task.uptime(), task.uptime()
  self:settle(self.has_polled or polled == #points and self.device.session:is_open())
  return answered, polled == #points
end

function Scanner:run_poll()
  self:pause()
  local answered, all_asked = self:poll_all()
  local interval = self.device.options.poll_interval
  if not answered then interval = math.max(interval, RETRY_SECONDS) end
  -- The points that a lost reply has held up go before that one's next try.
  self.due = task.uptime() + (all_asked and interval or 0)
  self:resume(0)
end

---Reads at one point keep a stream from falling silent, though another may have failed.
---@return number due When a stream that does not say so is interrupted for a poll.
function Scanner:poll_due()
  local seconds = self.points[2] and self.device.driver.scanning.poll_seconds
  if not seconds then return math.huge end
  local all_have_tags = #self.device.core:timed_points() >= #self.points
  return (all_have_tags and task.uptime() or self.polled_at) + seconds
end

---Plans the next run, unless the stream has been silent for long enough to need a poll.
---@return boolean planned
function Scanner:wait_on_stream()
  local device, now, interval = self.device, task.uptime(), self:check_interval()
  local occupied = device.core:timed_points()[1] ~= nil
  local patience = occupied and interval or EMPTY_STREAM_SECONDS
  if self:has_long_been_empty(occupied) then
    -- Each keepalive restarts this wait, so it must be shorter than their interval.
    patience = math.max(patience, math.min(IDLE_STREAM_SECONDS, 0.8 * device.options.keepalive))
  end
  local quiet_until = math.max(device.core:activity(), self.streaming_since) + patience
  local poll_due = self:poll_due()
  if now >= math.min(quiet_until, poll_due) then return false end
  self.due = math.min(quiet_until, now + interval)
  if device.driver.scanning.has_ended(device.driver) then return true end
  self:idle(math.min(occupied and math.huge or quiet_until, poll_due), occupied and patience or nil)
  return true
end

---@return boolean started
function Scanner:start_stream()
  local device, points = self.device, self:working_points()
  if not points[1] then return false end
  local started, err = device.driver.scanning.start(device.driver, points)
  self.timeouts = not started and err.code == "timeout" and (self.timeouts or 0) + 1 or 0
  if self:choose_method() ~= "stream" then return false end -- the driver has said why
  if started or not errors.is_unanswered(err) or self.timeouts >= TIMEOUTS_WORTH_A_WARNING then
    device.session:warn_once("scan", err and "cannot scan: " .. errors.cause(err))
  end
  if started then device.core:look(points) end
  return started ~= nil
end

---Silence in a stream may be an empty field or a dead link, so only a poll lets tags depart.
function Scanner:run_stream()
  local driver = self.device.driver
  local now, interval = task.uptime(), self:check_interval()
  local has_ended = driver.scanning.has_ended(driver)
  if self.streaming_since and not has_ended and self:wait_on_stream() then return end
  local overdue = self.streaming_since or now - self.looked_at >= interval or now >= self:poll_due()
  self:pause()
  if overdue or not self.has_polled then self:poll_all() end
  if self:start_stream() then
    self.streaming_since = task.uptime()
    self:wait_on_stream()
  else
    self.due = task.uptime() + (self:choose_method() == "stream" and RETRY_SECONDS or 0)
  end
end

---@param method "poll"|"stream"|"reports"
---@param goes_on boolean? Only the way of reading changes, so each tag's time to depart runs on.
function Scanner:start(method, goes_on)
  local device = self.device
  self.method, self.points, self.looked_at = method, device.points, -math.huge
  self.round_began, self.occupied_at, self.polled_at = -math.huge, task.uptime(), -math.huge
  if not goes_on then device.core:recheck() end
  if method == "reports" then self.reports = Reports.new(self, self.points) end
end

function Scanner:run()
  local device = self.device
  self.due_if_woken, self.deferred_since = nil, nil
  local method = self.wanted and #device.points > 0 and self:choose_method()
  if not self.wanted and not device.parked then
    self.settled, self.has_polled, self.wanted_since = false, false, nil
    device.core:track(false)
  end
  local goes_on = self.method and self.method ~= "reports" and method ~= "reports"
  if self.method and method ~= self.method then self:stop() end
  if not method then
    self.due = math.huge
    return
  end
  if not self.method then self:start(method, goes_on) end
  if self.needs_renewal then
    self.needs_renewal = false
    self:pause()
    if self.reports then self.reports:start() end
  end
  if method == "poll" then return self:run_poll() end
  if method == "stream" then return self:run_stream() end
  self:pause()
  local seconds, idle_until = self.reports:run()
  self.due = task.uptime() + seconds
  self:resume(0)
  if idle_until then self:idle(idle_until) end
end

return Scanner
