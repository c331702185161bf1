---Internal. A report as tables for people, which the text and the HTML both show.
local sections = {}

---@class tagloom.ReportSection
---@field title string
---@field headings string[]
---@field rows string[][]

local LISTS = {
  { "missing_parts", "Commonest missing parts", "PART" },
  { "failures", "Commonest reasons for a failed verdict", "REASON" },
  { "errors", "Commonest errors in changing tags", "ERROR" },
  { "override_reasons", "Commonest reasons for an override", "REASON" },
}

---@param time number
---@return string
function sections.local_time(time)
  return os.date("%Y-%m-%d %H:%M", time // 1)
end

---@param share number?
---@return string
function sections.percent(share)
  return share and ("%.1f%%"):format(100 * share) or "-"
end

---@param seconds number?
---@return string
local function duration(seconds)
  return seconds and (seconds < 100 and "%.2f s" or "%.0f s"):format(seconds) or "-"
end

---@param report tagloom.Report
---@return string
function sections.period(report)
  if not report.from then return "No entries" end
  return ("%s to %s"):format(sections.local_time(report.from), sections.local_time(report.to))
end

---@param report tagloom.Report
---@return {[1]: string, [2]: string}[]
function sections.totals(report)
  local totals = report.totals
  return {
    { "Verdicts", tostring(totals.verdicts) },
    { "Passed", tostring(totals.passed) },
    { "Failed", tostring(totals.failed) },
    { "First-pass yield", sections.percent(totals.first_pass_yield) },
    { "Overrides", tostring(totals.overrides) },
    { "Changes to tags", tostring(totals.tag_changes) },
    { "Failed changes", tostring(totals.failed_tag_changes) },
  }
end

---@param items table[]
---@param cells fun(item: table): ...
---@return string[][]
local function rows_of(items, cells)
  local rows = {}
  for index, item in ipairs(items) do
    rows[index] = { cells(item) }
    for column, cell in ipairs(rows[index]) do
      rows[index][column] = tostring(cell)
    end
  end
  return rows
end

---Those that have rows.
---@param report tagloom.Report
---@return tagloom.ReportSection[]
function sections.tables(report)
  local list = {}
  local function add(title, headings, items, cells)
    if not items[1] then return end
    table.insert(list, { title = title, headings = headings, rows = rows_of(items, cells) })
  end
  local headings =
    { "READER", "STATION", "VERDICTS", "PASSED", "FAILED", "FIRST PASS", "OVERRIDES" }
  add("Stations", headings, report.stations, function(each)
    local yield = sections.percent(each.first_pass_yield)
    return each.reader, each.station, each.verdicts, each.passed, each.failed, yield, each.overrides
  end)
  headings = { "READER", "STATION", "CYCLE", "90% WITHIN", "CHECK", "90% WITHIN" }
  add("Cycle times (medians)", headings, report.stations, function(each)
    local cycle, slow_cycle = duration(each.cycle_median), duration(each.cycle_p90)
    local check, slow_check = duration(each.duration_median), duration(each.duration_p90)
    return each.reader, each.station, cycle, slow_cycle, check, slow_check
  end)
  for _, counted in ipairs(LISTS) do
    add(counted[2], { counted[3], "TIMES" }, report[counted[1]], function(each)
      return each.name, each.count
    end)
  end
  local is_whole = #report.overrides == report.totals.overrides
  headings = { "TIME", "READER", "OF", "TO", "BY", "REASON" }
  add(is_whole and "Overrides" or "The newest overrides", headings, report.overrides, function(each)
    local time, what = sections.local_time(each.time), each.subject or each.tag or ""
    return time, each.reader, what, each.pass and "pass" or "fail", each.by or "", each.reason
  end)
  return list
end

return sections
