---Internal. Scanning on a reader that smooths its reads and reports Observed and Lost. Those
---reports decide presence. Inventories only fill the gaps: tags that came or went while nobody
---listened, a damaged or missing report, or reports that are switched off.
local PresenceCheck = require "rfid.internal.reader.presence_check"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

-- How long the reader has to report a tag that an inventory saw.
local GRACE_SECONDS = 1
local SEARCH_SECONDS = 2

---@class rfid.Reports
---@field private scanner rfid.Scanner
---@field private presence_check rfid.PresenceCheck
---@field private points string[]
---@field private reports_before integer
---@field private gaps integer
---@field private reconcile_until number
---@field private search_at number? Set once a tag has departed without a Lost report.
---@field private timed {departures: integer, report_count: integer}? As of the last look.
---@field private silent boolean An inventory saw a tag, but the reader has sent no reports.
---@field private unreported table<string, {tag: rfid.Tag, since: number}>
local Reports = {}
Reports.__index = Reports

---@param scanner rfid.Scanner
---@param points string[]
---@return rfid.Reports
function Reports.new(scanner, points)
  local _, report_count, gaps = scanner.device.core:activity()
  local self = setmetatable({
    scanner = scanner,
    presence_check = PresenceCheck.new(scanner.device, points),
    points = points,
    reports_before = report_count,
    gaps = gaps,
    silent = false,
    unreported = {},
  }, Reports)
  self:start()
  return self
end

---Has the reader begin to report, or go on with it.
function Reports:start()
  local device = self.scanner.device
  self:reconcile()
  device.session:apply("scanning", device.driver.scanning.start, device.driver, self.points)
end

function Reports:reconcile()
  local device = self.scanner.device
  device.core:recheck()
  self.reconcile_until = task.uptime() + math.min(device.options.depart_after, GRACE_SECONDS)
end

---@param points string[]
---@param searching boolean Whether to take note of tags that are not present.
---@return table<string, true>? seen Nil if a reply was lost.
function Reports:look(points, searching)
  local core, seen = self.scanner.device.core, {}
  for _, point in ipairs(self.scanner.device.health:working(points)) do
    local tags = self.scanner:poll(point, "glimpsed_tags")
    if not tags and self.scanner.device.session.silences > 0 then return nil end
    for _, tag in ipairs(tags or {}) do
      local key = point .. "\0" .. tag.id
      seen[key] = true
      if searching and not self.unreported[key] and not core:knows(point, tag.id) then
        self.unreported[key] = { tag = tag, since = task.uptime() }
      end
    end
  end
  return seen
end

---@param seen table<string, true>
---@param reporting boolean The reader has sent an Observed or Lost report on this connection.
function Reports:admit_unreported(seen, reporting)
  local core, now = self.scanner.device.core, task.uptime()
  for _, key in ipairs(text.sorted_keys(self.unreported)) do
    local waiting = self.unreported[key]
    local known = core:knows(waiting.tag.point, waiting.tag.id)
    local overdue = now - waiting.since >= GRACE_SECONDS
    -- One that is gone again has been reported by now, if the reader reports at all.
    if not known and overdue and (seen[key] or not reporting) then
      core:admit(waiting.tag)
      self.silent = not reporting
    end
    if known or overdue then self.unreported[key] = nil end
  end
end

---Whether to look for tags that are not present. If a tag departed only because inventories missed
---it, the reader may still count it as there, and will never report it again.
---@param report_count integer
---@return boolean
function Reports:is_search_due(report_count)
  local core, timed, now = self.scanner.device.core, self.timed, task.uptime()
  local departures = (timed or core:timed_points()[1]) and core:stats().departures
  if timed and departures - timed.departures > report_count - timed.report_count then
    self.search_at = self.search_at or now
  end
  self.timed = core:timed_points()[1] and { departures = departures, report_count = report_count }
  if now < (self.search_at or math.huge) then return false end
  self.search_at = now + SEARCH_SECONDS
  return true
end

---Until when nothing needs doing, unless the reader says something.
---@param reporting boolean
---@return number?
function Reports:idle_until(reporting)
  local scanner, now = self.scanner, task.uptime()
  local core = scanner.device.core
  local occupied = (self.timed or next(self.unreported) or core:timed_points()[1]) ~= nil
  local idle = scanner:has_long_been_empty(occupied)
  if occupied or now < self.reconcile_until or select(3, core:activity()) ~= self.gaps then
    return nil
  end
  if reporting then return math.min(self.search_at or math.huge, self.presence_check.due) end
  return idle and not scanner.goes_unreported and now + SEARCH_SECONDS or nil
end

---@return number seconds Until it wants to run again.
---@return number? idle_until
function Reports:run()
  local scanner = self.scanner
  local device = scanner.device
  local _, report_count, gaps = device.core:activity()
  local reporting = report_count > self.reports_before
  if gaps ~= self.gaps then self:reconcile() end
  if reporting and task.uptime() >= self.presence_check.due and self.presence_check:run() then
    local warning = "a tag has come or gone without a report (%s)"
    device.session:warn_once("presence check", warning:format(device.driver.scanning.silence_hint))
    self:reconcile()
  end
  self.gaps, self.silent = gaps, self.silent and not reporting

  if self.silent and not next(self.unreported) then
    local answered = scanner:poll_all()
    return answered and device.options.poll_interval or scanner:check_interval()
  end
  local searching = self:is_search_due(report_count)
    or not reporting
    or task.uptime() < self.reconcile_until
  local points = (searching or next(self.unreported)) and self.points or device.core:timed_points()
  local seen = self:look(points, searching)
  if seen then
    self:admit_unreported(seen, select(2, device.core:activity()) > self.reports_before)
    scanner:settle(not next(self.unreported) and device.session:is_open())
  end
  -- A tag that stayed through a reconnect is not reported again, which is no cause for alarm.
  if self.silent and report_count == 0 then
    scanner.goes_unreported = true
    device.session:warn_once(
      "silence",
      ("inventories see tags that it does not report, so it is polled instead (%s)"):format(
        device.driver.scanning.silence_hint
      )
    )
  end
  return scanner:check_interval(), seen and self:idle_until(reporting)
end

return Reports
