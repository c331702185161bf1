---Internal. `tagloom judge`.
local options = require "tagloom.options"

---@type tagloom.Command
local command = {
  summary = "Tell which way each tag of a recording went through a door",
  usage = "FILE --from SIDE --to SIDE [OPTIONS]",
  examples = {
    "tagloom judge reads.csv --from 1,2 --to 3,4",
    "tagloom judge reads.csv --from inside --to outside --csv",
  },
  options = {
    options.text("from", "SIDE", "Antennas, such as 1,2, or the name of a read point"),
    options.text("to", "SIDE", "The other side"),
    options.number("gap", "SECONDS", 1, 1e9, "A pause this long starts a new visit (default 10)"),
    options.flag("json", "Print one JSON object per visit"),
    options.flag("csv", "Print CSV"),
  },
  required_operand = "FILE",
  max_operands = 1,
  quiet = true,
}
if ... == "declaration only" then return command end

local csv = require "rfid.csv"
local display = require "tagloom.display"
local errors = require "rfid.internal.base.errors"
local portal = require "rfid.portal"
local records = require "tagloom.one_shot.records"
local tool = require "tagloom.one_shot.tool"

local GAP_SECONDS = 10
local SHOWN = { "id", "time", "reads", "direction", "moving", "confidence", "reason" }
local COLUMNS = { id = "id", point = "text", antenna = "integer" }
local MEASURES = { "time", "rssi", "phase", "channel" }
for _, name in ipairs(MEASURES) do
  -- As text, since no mark in them groups thousands, and a list's 12.345 could be read both ways.
  COLUMNS[name] = "text"
end

---@param name string
---@param given string?
---@return rfid.PortalSide
local function side_of(name, given)
  if not given then error(("--%s is missing: give antennas, such as 1,2"):format(name), 0) end
  if given:find "[^%d, ]" then return given end
  local antennas = {}
  for digits in given:gmatch "%d+" do
    table.insert(antennas, tonumber(digits))
  end
  return antennas
end

---@param path string
---@param way table
---@return table[]?, rfid.Error?
local function read_file(path, way)
  local required = { "time", "id", type(way.from) == "string" and "point" or "antenna" }
  local rows, err = csv.read(path, { columns = COLUMNS, required = required })
  if not rows then return nil, err end
  for index, row in ipairs(rows) do
    local wrong = not row.id and "id"
    for _, name in ipairs(MEASURES) do
      local cell = row[name]
      row[name] = cell and tonumber((cell:gsub(",", ".")))
      if not row[name] and (cell or name == "time") then wrong = name end
    end
    if wrong then
      local message = "%s, line %d: the %s is missing, or is not a number"
      return nil, errors.new(nil, "failed", message:format(path, rows.lines[index], wrong))
    end
  end
  if not rows[1] then return nil, errors.new(nil, "failed", path .. " has no reads") end
  return rows
end

---@param rows table[]
---@param gap number
---@return table[][] visits Each is the reads of one tag.
local function visits_of(rows, gap)
  table.sort(rows, function(a, b)
    return a.time < b.time or a.time == b.time and a.id < b.id
  end)
  local visits, latest = {}, {}
  for _, row in ipairs(rows) do
    local visit = latest[row.id]
    if not visit or row.time - visit[#visit].time > gap then
      visit = {}
      latest[row.id], visits[#visits + 1] = visit, visit
    end
    table.insert(visit, row)
  end
  return visits
end

---@param verdicts table[]
local function print_table(verdicts)
  local rows = {}
  for index, verdict in ipairs(verdicts) do
    rows[index] = {
      display.printable(verdict.id),
      ("%.1f"):format(verdict.time - verdicts[1].time),
      tostring(verdict.reads),
      verdict.direction or "-",
      verdict.moving and "yes" or "no",
      ("%.2f"):format(verdict.confidence),
      verdict.reason,
    }
  end
  local headings = { "ID", "SECOND", "READS", "DIRECTION", "MOVING", "CONFIDENCE", "REASON" }
  records.print(tool.screen:table(headings, rows))
end

command.run = tool.command("judge", function(request)
  local form = tool.one_of(request, "json", "csv")
  local way = { from = side_of("from", request.from), to = side_of("to", request.to) }
  portal.judge({}, way) -- a wrong side is told before the file is read
  local rows, err = read_file(request.operands[1], way)
  if not rows then return nil, err end
  local verdicts = {}
  for index, visit in ipairs(visits_of(rows, request.gap or GAP_SECONDS)) do
    local verdict = portal.judge(visit, way) --[[@as table]]
    verdict.id, verdict.time, verdict.reads = visit[1].id, visit[1].time, #visit
    verdicts[index] = verdict
  end
  if not form then print_table(verdicts) end
  local show = form and records.printer(form, SHOWN)
  for _, verdict in ipairs(show and verdicts or {}) do
    show(verdict)
  end
  return true
end)

return command
