---Internal. Scanning on a reader that smooths its reads and reports Observed and Lost. Those
---reports decide presence. Inventories only fill the gaps: tags that came or went while nobody
---listened, a damaged or missing report, or a read point whose reports are switched off.
local PointReports = require "rfid.internal.reader.point_reports"
local PresenceCheck = require "rfid.internal.reader.presence_check"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local SEARCH_SECONDS = 2
-- While no point has reported and there has long been no tag, the points share these looks.
local IDLE_LOOK_SECONDS = 0.9
-- Once one has reported, another that has not may be silent, and must not miss a short stay.
local DOUBTFUL_LOOK_SECONDS = 0.5
-- A point that has failed sends no reports, just like one that is empty.
local EMPTY_CHECK_SECONDS = 5

---@class rfid.Reports
---@field private scanner rfid.Scanner
---@field private presence_check rfid.PresenceCheck
---@field private names string[]
---@field private points table<string, rfid.PointReports>
---@field private gaps integer
---@field private reconcile_until number
---@field private empty_check_at number
---@field private search_at number? Set once a tag has departed without a Lost report.
---@field private timed {departures: integer, report_count: integer}? As of the last look.
local Reports = {}
Reports.__index = Reports

---@param scanner rfid.Scanner
---@param names string[] Of the read points.
---@return rfid.Reports
function Reports.new(scanner, names)
  local core, points = scanner.device.core, {}
  for _, name in ipairs(names) do
    points[name] = PointReports.new(core, name)
  end
  local self = setmetatable({
    scanner = scanner,
    presence_check = PresenceCheck.new(scanner.device),
    names = names,
    points = points,
    gaps = select(3, core:activity()),
  }, Reports)
  self:plan_empty_check()
  self:start()
  return self
end

---A replay gets none, as it could not tell when the recording asked.
function Reports:plan_empty_check()
  local seconds = self.scanner.device.player and math.huge or EMPTY_CHECK_SECONDS
  self.empty_check_at = task.uptime() + seconds
end

---Has the reader begin to report, or go on with it.
function Reports:start()
  local device = self.scanner.device
  self:reconcile()
  device.session:apply("scanning", device.driver.scanning.start, device.driver, self.names)
end

function Reports:reconcile()
  local device = self.scanner.device
  device.core:recheck()
  self.reconcile_until = task.uptime()
    + math.min(device.options.depart_after, PointReports.GRACE_SECONDS)
end

---The names of the points that pass `test`, but for those that have failed.
---@param test fun(point: rfid.PointReports): boolean?
---@return string[]
function Reports:points_where(test)
  local names = {}
  for _, name in ipairs(self.scanner:working_points()) do
    if test(self.points[name]) then table.insert(names, name) end
  end
  return names
end

---Takes an inventory wherever reports cannot have told all, except at the points that are polled.
---@param searching boolean Whether a point that reports may have tags that are not present.
---@return boolean answered False if a reply was lost.
function Reports:look(searching)
  local scanner, core = self.scanner, self.scanner.device.core
  local timed, checks_empty = core:timed_points(), task.uptime() >= self.empty_check_at
  if checks_empty or searching then self:plan_empty_check() end
  for _, name in ipairs(scanner:working_points()) do
    local point = self.points[name]
    local searched = searching or not point:is_reporting()
    local is_due = searched or point:awaits_report() or tables.index_of(timed, name)
    is_due = is_due or checks_empty and not core:knows(name)
    if is_due and not point:is_polled() then
      local tags = scanner:poll(name, "glimpsed_tags")
      if tags then point:take(tags, searched) end
      if not tags and scanner.device.session.silences > 0 then return false end
    end
  end
  return true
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

---A point that has left out a report is watched again, as it may have stopped sending them.
function Reports:check_presence()
  local device, reporting = self.scanner.device, self:points_where(PointReports.is_reporting)
  local missing = text.sorted_keys(self.presence_check:run(reporting))
  if not missing[1] then return end
  for _, name in ipairs(missing) do
    self.points[name]:distrust()
  end
  local warning = "a tag has come or gone at %s without a report (%s)"
  device.session:warn_once(
    "presence check",
    warning:format(table.concat(missing, ", "), device.driver.scanning.silence_hint)
  )
  self:reconcile()
end

---@return boolean any
function Reports:warn_of_silent_points()
  local device, known, silent = self.scanner.device, self.scanner.goes_unreported, {}
  for _, name in ipairs(self.names) do
    local point = self.points[name]
    known[name] = point:has_never_reported() or known[name] and not point:is_reporting() or nil
    if known[name] then table.insert(silent, name) end
  end
  local warning = "inventories see tags that it does not report at %s, so it is polled instead (%s)"
  device.session:warn_once(
    "silence",
    silent[1] and warning:format(table.concat(silent, ", "), device.driver.scanning.silence_hint)
  )
  return silent[1] ~= nil
end

---Until when nothing needs doing, unless the reader says something.
---@param awaiting boolean A report for a tag that was seen.
---@param any_silent boolean
---@return number?
function Reports:idle_until(awaiting, any_silent)
  local scanner, now = self.scanner, task.uptime()
  local core = scanner.device.core
  local occupied = awaiting or (self.timed or core:timed_points()[1]) ~= nil
  local idle = scanner:has_long_been_empty(occupied)
  if occupied or now < self.reconcile_until or select(3, core:activity()) ~= self.gaps then
    return nil
  end
  local reporting = #self:points_where(PointReports.is_reporting)
  if reporting == #scanner:working_points() then
    return math.min(self.search_at or math.huge, self.presence_check.due, self.empty_check_at)
  end
  if any_silent or not idle then return nil end
  if reporting > 0 then return now + DOUBTFUL_LOOK_SECONDS end
  return now + math.min(#self.names * IDLE_LOOK_SECONDS, SEARCH_SECONDS)
end

---@return number seconds Until it wants to run again.
---@return number? idle_until
function Reports:run()
  local scanner = self.scanner
  local device = scanner.device
  local _, report_count, gaps = device.core:activity()
  if gaps ~= self.gaps then self:reconcile() end
  self.gaps = gaps
  if task.uptime() >= self.presence_check.due then self:check_presence() end

  local searching = self:is_search_due(report_count) or task.uptime() < self.reconcile_until
  local answered = self:look(searching)
  local any_silent = self:warn_of_silent_points()
  if not answered then return scanner:check_interval() end
  local awaiting = self:points_where(PointReports.awaits_report)[1] ~= nil
  local polled = self:points_where(PointReports.is_polled)
  if polled[1] then
    return scanner:poll_all(polled) and device.options.poll_interval or scanner:check_interval()
  end
  scanner:settle(not awaiting and device.session:is_open())
  return scanner:check_interval(), self:idle_until(awaiting, any_silent)
end

return Reports
