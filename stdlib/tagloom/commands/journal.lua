---Internal. `tagloom journal`. It only reads, a page at a time, so a running service never waits.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Show what was written, locked and killed, and the kits' verdicts",
  usage = "[SCRIPT | SERVICE] [OPTIONS]",
  examples = {
    "tagloom journal station.lua --since 8h",
    "tagloom journal --console --last 10",
    "tagloom journal dock --tag 3074257BF7194E4000001A85 --csv",
  },
  options = options.of_journal {
    options.flag("json", "Print a JSON object per line"),
    options.flag("csv", "Print CSV"),
  },
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local query = require "tagloom.one_shot.journal_query"
local records = require "tagloom.one_shot.records"
local tool = require "tagloom.one_shot.tool"

local PAGE_ENTRIES = 1000
local COLUMNS = {
  "time",
  "reader",
  "address",
  "tag",
  "action",
  "detail",
  "outcome",
  "message",
  "script",
  "ended",
}
local UNFINISHED = "no outcome was recorded: it is under way, or the program ended first"

---@param entries table[]
local function print_table(entries)
  local rows = {}
  for index, entry in ipairs(entries) do
    local detail = entry.detail .. (entry.message and " - " .. entry.message or "")
    rows[index] = {
      os.date("%Y-%m-%d %H:%M:%S", entry.time // 1),
      display.printable(entry.reader),
      display.printable(entry.tag or ""),
      display.printable(entry.action),
      tool.screen:paint(
        entry.outcome == "ok" and "green" or "red",
        display.printable(entry.outcome)
      ),
      (entry.script or ""):match " (%x+)$" or "",
      display.printable((detail:gsub("^ %- ", ""))),
    }
  end
  records.print(
    tool.screen:table({ "TIME", "READER", "TAG", "ACTION", "OUTCOME", "CONTENT", "DETAIL" }, rows)
  )
end

---@param form "json"|"csv"
---@return fun(entries: table[])
local function record_printer(form)
  local show = records.printer(form, COLUMNS)
  return function(entries)
    for _, entry in ipairs(entries) do
      entry.time, entry.ended = records.utc(entry.time), entry.ended and records.utc(entry.ended)
      show(entry)
    end
  end
end

---@param entry table A row of the database.
local function prepare(entry)
  entry.message = entry.outcome and entry.message or not entry.outcome and UNFINISHED or nil
  entry.outcome, entry.by = entry.outcome or "uncertain", entry.who
  entry.id, entry.follows, entry.who, entry.subject, entry.missing = nil, nil, nil, nil, nil
end

command.run = tool.command("journal", function(request)
  local form, filter = tool.one_of(request, "json", "csv"), query.filter_of(request)
  local path, problem = query.locate(request)
  local count, show
  if path then
    count, problem = query.each_page(path, filter, {
      entries = PAGE_ENTRIES,
      columns = function()
        show = form and record_printer(form) or print_table
        return "*"
      end,
      take = function(entries)
        for _, entry in ipairs(entries) do
          prepare(entry)
        end
        show(entries)
      end,
    })
  end
  if not count then return nil, errors.new(nil, "failed", problem) end
  if count == 0 then tool.remark "No entries." end
  return true
end)

return command
