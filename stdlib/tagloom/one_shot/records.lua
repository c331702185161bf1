---Internal. The tools' output for other programs.
local csv = require "rfid.csv"
local json = require "tagloom.display.json"
local rfid = require "rfid"

local records = {}

---@param seconds number
---@return string
function records.utc(seconds)
  return os.date("!%Y-%m-%dT%H:%M:%S", seconds // 1) .. (".%03dZ"):format(seconds % 1 * 1000 // 1)
end

---Prints a line. Ends the program if standard output was closed, as by `| head`.
---@param line string
function records.print(line)
  if not (io.stdout:write(line, "\n") and io.stdout:flush()) then rfid.exit(1) end
end

---Prints the header, if the form has one, and returns what prints a record.
---@param form "json"|"csv"
---@param columns string[] Of the CSV.
---@return fun(record: table)
function records.printer(form, columns)
  local layout = { columns = columns }
  local header = csv.format({}, layout)
  if form == "csv" then records.print(header:sub(1, -3)) end
  return function(record)
    records.print(
      form == "json" and json(record) or csv.format({ record }, layout):sub(#header + 1, -3)
    )
  end
end

return records
