---Internal. A report as one HTML file, which has no script and loads nothing.
local printable = require "rfid.internal.base.printable"
local sections = require "tagloom.report.sections"

local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;" }
local HOUR = 3600
local MOST_BARS = 336
local MOST_LABELS = 6
local PLOT = { width = 900, height = 200, left = 56, top = 10, bottom = 26 }

local STYLE = [[
body { font: 16px/1.4 system-ui, sans-serif; max-width: 60rem; margin: 1.5rem auto;
  padding: 0 1rem; color: #1b1f23; background: #fff }
h1 { margin-bottom: 0 } h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem }
p, th, dt { color: #57606a } p { margin: .2rem 0 }
dl { display: flex; flex-wrap: wrap; gap: .8rem 2rem } dd { margin: 0; font-size: 1.8rem }
table { border-collapse: collapse } th { font-size: .8rem; text-align: left }
td, th { padding: .25rem 1.5rem .25rem 0; border-bottom: 1px solid #d8dee4 }
td { overflow-wrap: anywhere }
svg { width: 100%; font-size: 13px } line { stroke: #d8dee4 } text { fill: #57606a }
.passed { fill: #2b7bba; color: #2b7bba } .failed { fill: #d1490f; color: #d1490f }
]]

---@param content string
---@return string
local function escaped(content)
  return (printable(content):gsub('[&<>"]', ENTITIES))
end

---A bar for each hour, also an idle one. A long period has several hours to a bar. The plot ends
---with the newest hour, so that a few entries from a wrong clock cannot squeeze it into one bar.
---@param hours tagloom.HourFigures[]
---@return tagloom.HourFigures[] bars, integer hours_each
local function bars_of(hours)
  local first, last = #hours, hours[#hours].time
  while first > 1 and last - hours[first - 1].time <= 2 * 366 * 24 * HOUR do
    first = first - 1
  end
  local start, bars = hours[first].time, {}
  local hours_each = math.ceil(((last - start) // HOUR + 1) / MOST_BARS)
  for index = 1, (last - start) // (hours_each * HOUR) + 1 do
    bars[index] = { time = start + (index - 1) * hours_each * HOUR, passed = 0, failed = 0 }
  end
  for index = first, #hours do
    local bar = bars[(hours[index].time - start) // (hours_each * HOUR) + 1]
    bar.passed, bar.failed = bar.passed + hours[index].passed, bar.failed + hours[index].failed
  end
  return bars, hours_each
end

---@param bars tagloom.HourFigures[]
---@param top number What the plot's full height stands for.
---@param unit string
---@param values fun(bar: tagloom.HourFigures): number, number The heights of passed and failed.
---@return string
local function plot(bars, top, unit, values)
  local parts, height = {}, PLOT.height - PLOT.top - PLOT.bottom
  local step, base = (PLOT.width - PLOT.left) / math.max(#bars, 8), PLOT.top + height
  local function add(format, ...)
    table.insert(parts, format:format(...))
  end
  add('<svg role="img" viewBox="0 0 %d %d">', PLOT.width, PLOT.height)
  for _, value in ipairs { 0, top / 2, top } do
    local y = base - height * value / top
    add('<line x1="%d" x2="%d" y1="%.1f" y2="%.1f"/>', PLOT.left, PLOT.width, y, y)
    add('<text x="%d" y="%.1f" text-anchor="end">%g%s</text>', PLOT.left - 6, y + 4, value, unit)
  end
  for index, bar in ipairs(bars) do
    local x, y, when = PLOT.left + (index - 1) * step, base, sections.local_time(bar.time)
    add("<g><title>%s: %d passed, %d failed</title>", when, bar.passed, bar.failed)
    for kind, value in ipairs { values(bar) } do
      y = y - height * value / top
      local shape = '<rect class="%s" x="%.1f" y="%.1f" width="%.1f" height="%.1f"/>'
      add(shape, kind == 1 and "passed" or "failed", x, y, 0.85 * step, height * value / top)
    end
    add "</g>"
    local is_labelled = (index - 1) % math.ceil(#bars / MOST_LABELS) == 0 and x < PLOT.width - 80
    if is_labelled then add('<text x="%.1f" y="%d">%s</text>', x, PLOT.height - 6, when:sub(6)) end
  end
  return table.concat(parts) .. "</svg>"
end

---@param hours tagloom.HourFigures[]
---@return string
local function plots(hours)
  if not hours[1] then return "" end
  local bars, hours_each = bars_of(hours)
  local period, most = hours_each == 1 and "hour" or hours_each .. " hours", 1
  for _, bar in ipairs(bars) do
    most = math.max(most, bar.passed + bar.failed)
  end
  return table.concat {
    ("<h2>Verdicts in each %s</h2>"):format(period),
    '<p><b class="passed">&#9632;</b> passed &nbsp; <b class="failed">&#9632;</b> failed</p>',
    plot(bars, most + most % 2, "", function(bar)
      return bar.passed, bar.failed
    end),
    ("<h2>Share that failed in each %s</h2>"):format(period),
    plot(bars, 100, "%", function(bar)
      return 0, 100 * bar.failed / math.max(1, bar.passed + bar.failed)
    end),
  }
end

---@param cells string[]
---@param element "th"|"td"
---@return string
local function row(cells, element)
  local parts = {}
  for index, cell in ipairs(cells) do
    parts[index] = ("<%s>%s</%s>"):format(element, escaped(cell), element)
  end
  return "<tr>" .. table.concat(parts) .. "</tr>"
end

---@param report tagloom.Report
---@return string
return function(report)
  local parts = {
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>Tagloom report</title>',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    ("<style>\n%s</style><h1>Report</h1><p>%s</p><dl>"):format(STYLE, sections.period(report)),
  }
  for _, total in ipairs(sections.totals(report)) do
    table.insert(parts, ("<div><dt>%s</dt><dd>%s</dd></div>"):format(total[1], total[2]))
  end
  table.insert(parts, "</dl>" .. plots(report.hours))
  for _, section in ipairs(sections.tables(report)) do
    table.insert(parts, ("<h2>%s</h2><table>%s"):format(section.title, row(section.headings, "th")))
    for _, cells in ipairs(section.rows) do
      table.insert(parts, row(cells, "td"))
    end
    table.insert(parts, "</table>")
  end
  return table.concat(parts, "\n") .. "</html>\n"
end
