---Internal. Works a report's figures out of the journal's entries, one at a time and in order.
local tally = require "tagloom.report.tally"
local text = require "rfid.internal.base.text"

local MAX_STATIONS = 200
local MAX_HOURS = 20000
local MAX_OPEN_ITEMS = 100000
local LISTED_NAMES = 10
local LISTED_OVERRIDES = 100
local TAG_ACTIONS = { write = true, write_id = true, lock = true, kill = true, native = true }

---@class tagloom.StationFigures
---@field station string
---@field reader string
---@field verdicts integer
---@field passed integer
---@field failed integer
---@field items integer Verdicts that are no second try.
---@field first_pass_yield number From 0 to 1.
---@field overrides integer
---@field cycle_median number? Seconds from one verdict to the next.
---@field cycle_p90 number?
---@field duration_median number? Seconds that a check or a label took.
---@field duration_p90 number?

---@alias tagloom.Counted {name: string, count: integer}[]
---@alias tagloom.HourFigures {time: number, passed: integer, failed: integer, overrides: integer}

---@class tagloom.Report
---@field from number? The times of the first and the last entry.
---@field to number?
---@field totals table<string, number>
---@field stations tagloom.StationFigures[]
---@field missing_parts tagloom.Counted
---@field failures tagloom.Counted Of verdicts, by reason.
---@field errors tagloom.Counted Of changes to tags.
---@field override_reasons tagloom.Counted
---@field overrides table[] The newest.
---@field hours tagloom.HourFigures[]

---@class tagloom.Figures
---@field private stations table<string, table>
---@field private station_count integer
---@field private open table<string, true> Items whose last verdict failed.
---@field private open_count integer
---@field private hours table<number, tagloom.HourFigures>
---@field private hour_count integer
---@field private hour tagloom.HourFigures? The one that was used last.
---@field private totals table<string, number>
---@field private names table<string, tagloom.NameCounts>
---@field private overrides table[]
---@field private from number?
---@field private to number?
local Figures = {}
Figures.__index = Figures

---@return tagloom.Figures
function Figures.new()
  local self = { stations = {}, open = {}, hours = {}, overrides = {}, names = {} }
  self.station_count, self.open_count, self.hour_count = 0, 0, 0
  self.totals = { tag_changes = 0, failed_tag_changes = 0, overrides = 0, notes = 0 }
  for _, list in ipairs { "missing_parts", "failures", "errors", "override_reasons" } do
    self.names[list] = tally.names()
  end
  return setmetatable(self, Figures)
end

---By the local clock, whose hours need not begin with UTC's.
---@private
---@param time number
---@return tagloom.HourFigures
function Figures:hour_of(time)
  local hour = self.hour
  if hour and time >= hour.time and time < hour.time + 3600 then return hour end
  local date = os.date("*t", time // 1)
  local start = math.floor(time) - 60 * date.min - date.sec
  hour = self.hours[start] or { time = start, passed = 0, failed = 0, overrides = 0 }
  if not self.hours[start] and self.hour_count < MAX_HOURS then
    self.hours[start], self.hour_count = hour, self.hour_count + 1
  end
  self.hour = hour
  return hour
end

---@private
---@param name string
---@param reader string
---@return table
function Figures:station(name, reader)
  local key = reader .. "\0" .. name
  if not self.stations[key] and self.station_count >= MAX_STATIONS then
    key, name, reader = "\xFF", "(others)", ""
  end
  if not self.stations[key] then
    local counts = { verdicts = 0, passed = 0, items = 0, first_passes = 0, overrides = 0 }
    counts.station, counts.reader, counts.key = name, reader, key
    counts.cycles, counts.durations = tally.durations(), tally.durations()
    self.stations[key], self.station_count = counts, self.station_count + 1
  end
  return self.stations[key]
end

---@param station table
---@param entry table
---@return string?
local function item_of(station, entry)
  local name = entry.tag or entry.subject
  return name and station.key .. "\0" .. name
end

---@private
---@param item string?
---@param is_open boolean
function Figures:set_open(item, is_open)
  if not item or (self.open[item] ~= nil) == is_open then return end
  if is_open and self.open_count >= MAX_OPEN_ITEMS then
    self.open, self.open_count = {}, 0
  end
  self.open[item], self.open_count = is_open or nil, self.open_count + (is_open and 1 or -1)
end

---Release 0.1 has a kit's missing parts only in words.
---@param entry table
---@return fun(): string?
local function missing_parts(entry)
  if entry.missing or entry.action ~= "kit" then return (entry.missing or ""):gmatch "[^\n]+" end
  local listed = (entry.detail:match ": short of (.*)" or ""):gsub(", with extra .*", "")
  return (", " .. listed):gsub(", %d+ x ", "\n"):gsub(", ", "\n"):gmatch "[^\n]+"
end

---@private
---@param entry table
function Figures:add_verdict(entry)
  local station, passed = self:station(entry.action, entry.reader), entry.outcome == "ok"
  local item, hour = item_of(station, entry), self:hour_of(entry.time)
  station.verdicts = station.verdicts + 1
  if not self.open[item] then
    station.items, station.first_passes =
      station.items + 1, station.first_passes + (passed and 1 or 0)
  end
  self:set_open(item, not passed)
  if station.time and entry.time >= station.time then
    station.cycles:add(entry.time - station.time)
  end
  station.time = entry.time
  if entry.seconds then station.durations:add(entry.seconds) end
  if passed then
    station.passed, hour.passed = station.passed + 1, hour.passed + 1
    return
  end
  hour.failed = hour.failed + 1
  self.names.failures:add(entry.outcome or "uncertain")
  for name in missing_parts(entry) do
    self.names.missing_parts:add(name)
  end
end

---@private
---@param entry table
function Figures:add_override(entry)
  local passes, hour = entry.outcome == "ok", self:hour_of(entry.time)
  self.totals.overrides, hour.overrides = self.totals.overrides + 1, hour.overrides + 1
  self.names.override_reasons:add(entry.detail)
  if entry.follows then
    local station = self:station(entry.follows, entry.reader)
    station.overrides = station.overrides + 1
    self:set_open(item_of(station, entry), not passes)
  end
  if #self.overrides == LISTED_OVERRIDES then table.remove(self.overrides, 1) end
  table.insert(self.overrides, {
    time = entry.time,
    reader = entry.reader,
    subject = entry.subject,
    tag = entry.tag,
    pass = passes,
    by = entry.who,
    reason = entry.detail,
  })
end

---@param entry table A row of the journal.
function Figures:add(entry)
  local totals, action = self.totals, entry.action
  self.from, self.to =
    math.min(self.from or entry.time, entry.time), math.max(self.to or 0, entry.time)
  if TAG_ACTIONS[action] then
    totals.tag_changes = totals.tag_changes + 1
    if entry.outcome == "ok" then return end
    totals.failed_tag_changes = totals.failed_tag_changes + 1
    self.names.errors:add(("%s: %s"):format(action, entry.outcome or "uncertain"))
  elseif action == "override" then
    self:add_override(entry)
  elseif action == "note" then
    totals.notes = totals.notes + 1
  else
    self:add_verdict(entry)
  end
end

---@param part integer
---@param whole integer
---@return number?
local function share(part, whole)
  return whole > 0 and math.floor(10000 * part / whole + 0.5) / 10000 or nil
end

---@param counts table
---@return tagloom.StationFigures
local function station_figures(counts)
  local figures = { failed = counts.verdicts - counts.passed }
  for _, name in ipairs { "station", "reader", "verdicts", "passed", "items", "overrides" } do
    figures[name] = counts[name]
  end
  figures.first_pass_yield = share(counts.first_passes, counts.items)
  figures.cycle_median, figures.cycle_p90 = counts.cycles:quantile(0.5), counts.cycles:quantile(0.9)
  figures.duration_median = counts.durations:quantile(0.5)
  figures.duration_p90 = counts.durations:quantile(0.9)
  return figures
end

---@return tagloom.Report
function Figures:report()
  local totals, sums = self.totals, { verdicts = 0, passed = 0, items = 0, first_passes = 0 }
  local report = { from = self.from, to = self.to, totals = totals, overrides = self.overrides }
  report.stations, report.hours = {}, {}
  for index, key in ipairs(text.sorted_keys(self.stations)) do
    report.stations[index] = station_figures(self.stations[key])
    for name, sum in pairs(sums) do
      sums[name] = sum + self.stations[key][name]
    end
  end
  totals.verdicts, totals.passed, totals.items = sums.verdicts, sums.passed, sums.items
  totals.failed, totals.first_pass_yield =
    sums.verdicts - sums.passed, share(sums.first_passes, sums.items)
  for index, start in ipairs(text.sorted_keys(self.hours)) do
    report.hours[index] = self.hours[start]
  end
  for list, names in pairs(self.names) do
    report[list] = names:commonest(LISTED_NAMES)
  end
  return report
end

return Figures
