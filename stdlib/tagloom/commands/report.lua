---Internal. `tagloom report`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Sum the journal up: yield, cycle times, missing parts, errors, overrides",
  usage = "[SCRIPT | SERVICE] [OPTIONS]",
  examples = { "tagloom report bench --since 8h", "tagloom report --since 7d --html > week.html" },
  options = options.of_journal {
    options.flag("json", "Print one JSON object"),
    options.flag("csv", "Print CSV, with a row for each figure"),
    options.flag("html", "Print a web page, with plots by the hour"),
  },
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local as_html = require "tagloom.report.html"
local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local json = require "tagloom.display.json"
local make_report = require "tagloom.report"
local query = require "tagloom.one_shot.journal_query"
local records = require "tagloom.one_shot.records"
local sections = require "tagloom.report.sections"
local text = require "rfid.internal.base.text"
local tool = require "tagloom.one_shot.tool"

local COUNTED = { "missing_parts", "failures", "errors", "override_reasons" }

---@param report tagloom.Report
local function print_text(report)
  local screen = tool.screen
  records.print(sections.period(report) .. "\n\n" .. screen:facts(sections.totals(report)))
  for _, section in ipairs(sections.tables(report)) do
    for _, cells in ipairs(section.rows) do
      for index, cell in ipairs(cells) do
        cells[index] = display.printable(cell)
      end
    end
    local title = screen:paint("bold", section.title)
    records.print(("\n%s\n%s"):format(title, screen:table(section.headings, section.rows)))
  end
end

---@param report tagloom.Report
local function use_utc(report)
  report.from, report.to =
    report.from and records.utc(report.from), report.to and records.utc(report.to)
  for _, list in ipairs { report.hours, report.overrides } do
    for _, item in ipairs(list) do
      item.time = records.utc(item.time)
    end
  end
end

---@param report tagloom.Report
local function print_csv(report)
  local show = records.printer("csv", { "section", "name", "figure", "value" })
  local function show_all(section, name, figures)
    for _, figure in ipairs(text.sorted_keys(figures)) do
      show { section = section, name = name, figure = figure, value = figures[figure] }
    end
  end
  show_all("period", "", { from = report.from, to = report.to })
  show_all("totals", "", report.totals)
  for _, station in ipairs(report.stations) do
    show_all("stations", ("%s at %s"):format(station.station, station.reader), station)
  end
  for _, list in ipairs(COUNTED) do
    for _, item in ipairs(report[list]) do
      show_all(list, item.name, { count = item.count })
    end
  end
  for _, list in ipairs { "overrides", "hours" } do
    for _, item in ipairs(report[list]) do
      local time = item.time
      item.time = nil
      show_all(list, time, item)
    end
  end
end

command.run = tool.command("report", function(request)
  local form, filter = tool.one_of(request, "json", "csv", "html"), query.filter_of(request)
  local path, problem = query.locate(request)
  local report
  if path then
    report, problem = make_report(path, filter)
  end
  if not report then return nil, errors.new(nil, "failed", problem) end
  if form == "json" or form == "csv" then use_utc(report) end
  if form == "csv" then
    print_csv(report)
  elseif form then
    records.print(form == "json" and json(report) or as_html(report))
  else
    print_text(report)
  end
  return true
end)

return command
