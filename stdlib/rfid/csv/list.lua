---Internal. A list whose header has been found: gives its rows and their values, and names the
---place of what is wrong.
local Wanted = require "rfid.csv.columns"
local cells = require "rfid.csv.cells"
local describe = require "rfid.csv.describe"
local errors = require "rfid.internal.base.errors"
local files = require "rfid.internal.script.files"
local footers = require "rfid.csv.footers"
local header = require "rfid.csv.header"
local headerless = require "rfid.csv.headerless"
local log = require "rfid.internal.base.log"
local numbers = require "rfid.csv.numbers"
local pace = require "rfid.internal.base.pace"
local report = require "rfid.csv.report"
local source = require "rfid.csv.source"
local tables = require "rfid.internal.base.tables"

local MAX_MIB = 32
local MAX_WARNINGS = 10

---@class rfid.ListSpec: rfid.CsvOptions
---@field more_titles table<string, string>? Further usual titles of a column.
---@field incidental table<string, true>? Columns whose names a file may have for another purpose.
---@field order string[]? The columns that a file without a header may have, in its order.

---@class rfid.OpenList
---@field path string
---@field file rfid.ListFile
---@field layout rfid.ListLayout
---@field columns rfid.Columns
---@field wanted rfid.Wanted
---@field kinds table<string, string>
---@field warnings string[]
---@field skipped integer
---@field private is_file boolean?
---@field private mark string|false|nil
local List = {}
List.__index = List

---@private
---@param line integer?
---@param column integer?
---@return rfid.ListPlace
function List:place(line, column)
  return { path = self.path, sheet = self.file.sheet, line = line, column = column }
end

---@param line integer?
---@param problem string
---@param column integer?
---@return nil, rfid.Error
function List:fail(line, problem, column)
  return report.fail(self:place(line, column), problem)
end

---@param line integer?
---@param warning string
function List:warn(line, warning)
  if #self.warnings == MAX_WARNINGS then return end
  table.insert(self.warnings, ("%s: %s"):format(report.place(self:place(line)), warning))
  log.warn(self.warnings[#self.warnings])
end

---@private
---@return string
function List:why_no_header()
  local others, problem = self.file.other_sheets or {}, "it is empty"
  if header.sample(self.file.grids[1])[1] then
    problem = (
      "no row is a header with columns like %s (it must be among the first %d); "
      .. "give the columns' titles or numbers with the option `headers`"
    ):format(table.concat(self.wanted.names, ", "), header.MAX_TITLE_ROWS)
  end
  if not others[1] then return problem end
  local listed = table.concat(others, ", ", 1, math.min(#others, 30))
  return ("%s; the option `sheet` chooses another sheet (there are: %s)"):format(problem, listed)
end

---@private
---@return rfid.ListLayout?, string? problem, integer? line
function List:find_layout()
  local grids, wanted = self.file.grids, self.wanted
  if not wanted.names[1] then return header.find(grids) end
  local layout, problem, line = header.find(grids, function(record)
    return wanted:score(record)
  end)
  return layout or headerless.find(grids, wanted), problem, line
end

---Says so if the header is in doubt.
---@private
function List:warn_of_header()
  local titles = self.layout.header
  if not titles and not next(self.wanted.spec.headers) then
    local warning = "it has no header, so the columns are " .. describe.columns(self)
    return self:warn(self.layout.first_line, warning)
  end
  for _, title in ipairs(not self.wanted.names[1] and titles or {}) do
    if cells.number(title, ".") then
      local advice = "if it is a row, number the columns with the option `headers`"
      return self:warn(titles.line, "it is taken as the header, though it has a number: " .. advice)
    end
  end
end

---@param bytes string
---@param path string What to call it.
---@param spec rfid.ListSpec
---@return rfid.OpenList?, rfid.Error?
function List.from_bytes(bytes, path, spec)
  local file, err = source.open(bytes, path, spec)
  if not file then return nil, err end
  local self = setmetatable({ path = path, file = file, warnings = {}, skipped = 0 }, List)
  self.wanted, self.kinds = Wanted.new(spec), spec.columns or {}
  if file.warning then self:warn(nil, file.warning) end
  local layout, problem, line = self:find_layout()
  if not layout then return self:fail(line, problem or self:why_no_header()) end
  self.layout, self.columns, problem = layout, self.wanted:assign(layout)
  if problem then return self:fail(layout.header and layout.header.line, problem) end
  self:warn_of_header()
  return self
end

---@param path string
---@param spec rfid.ListSpec
---@return rfid.OpenList?, rfid.Error?
function List.from_file(path, spec)
  local bytes, problem = files.read_bytes(path, MAX_MIB)
  if not bytes then return nil, errors.new(nil, "failed", problem) end
  local self, err = List.from_bytes(bytes, path, spec)
  if self then self.is_file = true end
  return self, err
end

---@param name string Of a column that is not to be taken after all.
function List:ignore(name)
  local columns = self.columns
  table.remove(columns, tables.index_of(columns, columns.by_name[name]))
  table.insert(columns.ignored, name)
  columns.by_name[name] = nil
end

---Calls `visit` with each record below the header, until it returns something.
---@param visit fun(record: rfid.Record): any
---@return any result
---@return string? problem, integer? line Of a record that cannot be cut into cells.
function List:scan(visit)
  local layout = self.layout
  local repeated = layout.header and table.concat(layout.header)
  for record, line, problem in layout.grid.records() do
    if not record then return nil, problem, line end
    pace(1 + #record // 8)
    local joined = line >= layout.first_line and table.concat(record) or ""
    if joined ~= "" and joined ~= repeated then
      record.line = line
      local result = visit(record)
      if result then return result end
    end
  end
  return nil
end

---@param record rfid.Record
---@param name string
---@return string? cell Nil if it is empty, or there is no such column.
function List:cell(record, name)
  local column = self.columns.by_name[name]
  local cell = column and record[column.index]
  return cell ~= "" and cell or nil
end

---The decimal mark that the list's numbers show, if they agree. A workbook's own numbers say
---nothing of how its texts were typed.
---@private
---@return string?
function List:decimal_mark()
  if self.mark ~= nil then return self.mark or nil end
  local seen = {}
  self:scan(function(record)
    for _, column in ipairs(self.columns) do
      local kind, cell = self.kinds[column.name], record[column.index]
      local is_typed = cell and not (record.notes and record.notes[column.index])
      local mark = is_typed and (kind == "number" or kind == "integer") and numbers.mark_of(cell)
      if mark then seen[mark] = true end
    end
  end)
  self.mark = seen["."] ~= seen[","] and next(seen)
  return self.mark or nil
end

---@param record rfid.Record
---@param name string
---@param convert (fun(cell: string, mark: string?): any, string?)? By default, the column's kind.
---@return any value Nil for an empty cell.
---@return rfid.Error?
function List:value(record, name, convert)
  local cell = self:cell(record, name)
  if not cell then return nil end
  local index = self.columns.by_name[name].index
  local note = record.notes and record.notes[index]
  convert = convert or cells[self.kinds[name] or "text"]
  local value, problem = convert(cell, note and note.mark)
  if note and note.problem and not (note.is_text and convert == cells.text) then
    value, problem = nil, note.problem
  elseif problem == numbers.AMBIGUOUS then
    value, problem = convert(cell, self:decimal_mark())
  end
  if value ~= nil then return value end
  return self:fail(record.line, ("the %s %s %s"):format(name, report.quoted(cell), problem), index)
end

---Whether the delimiter has cut a record wrongly.
---@private
---@param record rfid.Record
---@return string? problem
function List:miscut(record)
  local titles, delimiter = self.layout.header, self.layout.grid.delimiter
  for index, cell in ipairs(delimiter and record or {}) do
    local title = titles and titles[index]
    local has_column = title and (title ~= "" or index == 1)
      or not titles and index <= self.layout.width
    if cell ~= "" and not has_column then
      local advice = " is under no header (a cell that holds the delimiter needs quotes)"
      return report.quoted(cell) .. advice
    end
    -- A stray quote, closed by another further down, takes the rows between for one cell.
    local rest = #record > 1 and cell:find("\n", 1, true) and cell:match "\n.*"
    if rest and select(2, rest:gsub(delimiter, "")) >= #record - 1 then
      return "a quote that begins here takes in what looks like further rows: remove it"
    end
  end
  return nil
end

---@param convert fun(record: rfid.Record): table?, rfid.Error? Makes a row, or leaves it out.
---@return rfid.CsvRows?, rfid.Error?
function List:rows(convert)
  local rows, footer_of =
    { lines = {}, columns = {}, ignored = self.columns.ignored }, footers(self)
  local err, problem, line = self:scan(function(record)
    local footer, row, failure = footer_of(record), nil, nil
    local miscut = not footer and self:miscut(record)
    if miscut then return select(2, self:fail(record.line, miscut)) end
    if footer then
      self:warn(record.line, "it is skipped, since it is " .. footer)
    else
      row, failure = convert(record)
    end
    rows[#rows + 1], rows.lines[#rows + 1] = row, row and record.line
    self.skipped = self.skipped + (row and 0 or 1)
    return failure
  end)
  if problem then return self:fail(line, problem) end
  if err then return nil, err end
  for index, column in ipairs(self.columns) do
    rows.columns[index] = column.name
  end
  if self.is_file then report.on_read(describe.list(self, #rows)) end
  return rows
end

return List
