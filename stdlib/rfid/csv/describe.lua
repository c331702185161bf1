---Internal. Puts into words how a list was read.
local report = require "rfid.csv.report"

local describe = {}

local MAX_COLUMNS = 20
local DELIMITERS = { [","] = "commas", [";"] = "semicolons", ["\t"] = "tabs", ["|"] = "bars" }

---@param items string[]
---@return string
local function listed(items)
  local more = #items > MAX_COLUMNS and (", and %d more"):format(#items - MAX_COLUMNS) or ""
  return table.concat(items, ", ", 1, math.min(#items, MAX_COLUMNS)) .. more
end

---@param list rfid.OpenList
---@return string
function describe.columns(list)
  local parts = {}
  for index, column in ipairs(list.columns) do
    local number = list.file.sheet and report.column_letters(column.index) or column.index
    local title = column.title and report.quoted(column.title) or "column " .. number
    parts[index] = ("%s = %s"):format(column.name, title)
  end
  return listed(parts)
end

---@param list rfid.OpenList
---@param taken integer How many rows.
---@return string[] lines
function describe.list(list, taken)
  local file, layout = list.file, list.layout
  local form = file.sheet and ('workbook, sheet "%s"'):format(file.sheet)
    or ("%s, %s"):format(file.encoding, DELIMITERS[layout.grid.delimiter])
  local header = layout.header
    and ("header in %s %d"):format(file.sheet and "row" or "line", layout.header.line)
  local counts = ("%d %s taken, %d skipped"):format(
    taken,
    taken == 1 and "row" or "rows",
    list.skipped
  )
  local lines = {
    ("%s: %s, %s; %s"):format(list.path, form, header or "no header", counts),
    "  columns: " .. describe.columns(list),
  }
  if list.columns.ignored[1] then
    table.insert(lines, "  ignored: " .. listed(list.columns.ignored))
  end
  for _, warning in ipairs(list.warnings) do
    table.insert(lines, "  " .. warning:sub(#list.path + 3))
  end
  return lines
end

return describe
