---Internal. Reads the list of `trigger.allow`.
local csv = require "rfid.csv"
local pace = require "rfid.internal.base.pace"
local rules = require "rfid.station.rules"
local tables = require "rfid.internal.base.tables"

---@param path string
---@return rfid.RuleIndex?, rfid.Error?
return function(path)
  local rows, err = csv.read(path, { columns = tables.merge(rules.COLUMNS, { name = "text" }) })
  if not rows then return nil, err end
  local index = rules.index()
  for number, row in ipairs(rows) do
    local _, problem = rules.kind_of(row)
    if problem then return csv.fail_at(path, rows.lines[number], problem) end
    index:add(row)
    pace()
  end
  return index
end
