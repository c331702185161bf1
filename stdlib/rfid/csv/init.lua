---Lists as people save them: any usual encoding, delimiter and line end, with titles and empty
---rows. What is ambiguous is refused, with its line.
local cells = require "rfid.csv.cells"
local encoding = require "rfid.internal.base.encoding"
local errors = require "rfid.internal.base.errors"
local files = require "rfid.internal.script.files"
local header_row = require "rfid.csv.header"
local log = require "rfid.internal.base.log"
local pace = require "rfid.internal.base.pace"
local records = require "rfid.csv.records"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local writer = require "rfid.csv.writer"

local csv = {}

---@alias rfid.CsvKind "text"|"number"|"integer"|"id"|"hex"|"gtin"

---@class rfid.CsvOptions
---@field columns table<string, rfid.CsvKind>? The columns to take. Without it, all, as text.
---@field required string[]? Columns that the header must have.

---Each row is keyed by column, and has no key for an empty cell.
---@class rfid.CsvRows: table<integer, table<string, any>>
---@field columns string[]
---@field ignored string[] The file's other columns.
---@field lines integer[] The line of each row.

local MAX_MIB = 32
local STRING = validate.string { required = true }
local NAMES = validate.list { of = STRING, default = {} }
local KIND = validate.choice(text.sorted_keys(cells))
local READ_OPTIONS = { columns = validate.table(), required = NAMES }

---Internal. An error about one line of a list.
---@param path string
---@param line integer?
---@param problem string
---@return nil, rfid.Error
function csv.fail_at(path, line, problem)
  local place = line and ("%s, line %d"):format(path, line) or path
  local err = errors.new(nil, "failed", place .. ": " .. problem)
  err.path, err.line = path, line
  return nil, err
end

---@param names string[]
---@param options rfid.CsvOptions
---@return string? problem
local function check_header(names, options)
  local seen = {}
  for _, name in ipairs(names) do
    if seen[name] and name ~= "" and (not options.columns or options.columns[name]) then
      return ('the column "%s" is there twice'):format(name)
    end
    seen[name] = true
  end
  for _, name in ipairs(options.required) do
    if not seen[name] then
      return ('the header has no column "%s" (it has: %s)'):format(name, table.concat(names, ", "))
    end
  end
  -- A misspelt column would silently leave every row with that column's default.
  for _, name in ipairs(options.columns and names or {}) do
    local meant = not options.columns[name]
      and text.misspelling_of(name, text.sorted_keys(options.columns))
    if meant and not seen[meant] then
      return ('the column "%s" should be named "%s"'):format(name, meant)
    end
  end
  return nil
end

---@param record string[]
---@param names string[]
---@param wanted table<string, rfid.CsvKind>?
---@return table?, string?
local function convert(record, names, wanted)
  local row = {}
  for index, cell in ipairs(record) do
    local name = names[index]
    if cell ~= "" and (name or "") == "" and (not name or index > 1) then
      return nil,
        ('"%s" is under no header (a cell that holds the delimiter needs quotes)'):format(
          cell:sub(1, 80)
        )
    end
    local kind = cell ~= "" and name ~= "" and (not wanted and "text" or wanted and wanted[name])
    if kind then
      local value, problem = cells[kind](cell)
      if value == nil then return nil, ('the %s "%s" %s'):format(name, cell:sub(1, 80), problem) end
      row[name] = value
    end
  end
  return row
end

---A stray quote, closed by another further down, takes the rows between for one cell.
---@param record string[]
---@param joined string
---@param delimiter string
---@return string? problem
local function swallowed_rows(record, joined, delimiter)
  for _, cell in ipairs(#record > 1 and joined:find "\n" and record or {}) do
    if select(2, (cell:match "\n.*" or ""):gsub(delimiter, "")) >= #record - 1 then
      return "a quote that begins here takes in what looks like further rows: remove it"
    end
  end
  return nil
end

---@param content string
---@param wanted table<string, any>?
---@return string
local function missing_header(content, wanted)
  if not (wanted and content:find("%S")) then return "it is empty" end
  return ("no row is a header with columns like %s (it must be among the first %d)"):format(
    table.concat(text.sorted_keys(wanted), ", "),
    header_row.MAX_TITLE_ROWS
  )
end

---@param content string
---@param path string
---@param options rfid.CsvOptions
---@return rfid.CsvRows?, rfid.Error?
local function parse(content, path, options)
  local wanted = options.columns
  for _, name in ipairs(wanted and {} or options.required) do
    wanted = tables.merge(wanted or {}, { [name] = "text" })
  end
  local delimiter, header_line, obstacle = header_row.find(content, wanted)
  if not delimiter then
    return csv.fail_at(path, header_line, obstacle or missing_header(content, wanted))
  end
  local rows, names, header = { lines = {} }, nil, nil
  for record, line, problem in records.reader(content, delimiter) do
    pace()
    local joined = record and table.concat(record)
    if record and line == header_line then
      names, header = header_row.names(record), joined
      problem = check_header(names, options)
    elseif record and names and joined ~= "" and joined ~= header then
      rows[#rows + 1], problem = convert(record, names, options.columns)
      rows.lines[#rows.lines + 1] = line
      problem = problem or swallowed_rows(record, joined, delimiter)
    end
    if problem then return csv.fail_at(path, line, problem) end
  end
  rows.columns, rows.ignored = {}, {}
  for _, name in ipairs(names) do
    local is_taken = not options.columns or options.columns[name]
    if name ~= "" then table.insert(is_taken and rows.columns or rows.ignored, name) end
  end
  return rows
end

---@param options any
---@param what string
---@return rfid.CsvOptions
local function read_options(options, what)
  options = validate.options(options, READ_OPTIONS, what)
  for name, kind in pairs(options.columns or {}) do
    local normal = header_row.names({ tostring(name) })[1]
    if name ~= normal then
      validate.fail('%s: write the column "%s" as "%s"', what, name, normal)
    end
    validate.value(kind, KIND, ("%s: the kind of the column %s"):format(what, name))
  end
  return options
end

---@param bytes string The content of a file.
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.parse(bytes, options)
  options = read_options(options, "csv.parse")
  local content, problem = encoding.to_utf8(validate.value(bytes, STRING, "csv.parse: the text"))
  if not content then return csv.fail_at("the list", nil, problem) end
  return parse(content, "the list", options)
end

---@param path string
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.read(path, options)
  options = read_options(options, "csv.read")
  path = files.locate(validate.value(path, STRING, "csv.read: the path"))
  local content, problem = files.read_text(path, MAX_MIB)
  if not content then return nil, errors.new(nil, "failed", problem) end
  if problem then
    log.warn(("%s: %s (if names look wrong, save it as UTF-8)"):format(path, problem))
  end
  return parse(content, path, options)
end

---Text that a spreadsheet would run as a formula gets a leading apostrophe, and so stays text.
---@param rows table[] Each keyed by column.
---@param options {columns: string[]?, delimiter: string?}?
---@return string
function csv.format(rows, options)
  local header, body = writer.format(rows, options, "csv.format")
  return header .. body
end

---Replaces the file in one step, so that nobody reads half of it.
---@param path string
---@param rows table[]
---@param options {columns: string[]?, delimiter: string?}?
---@return true?, rfid.Error?
function csv.write(path, rows, options)
  return writer.replace(
    files.locate(validate.value(path, STRING, "csv.write: the path")),
    rows,
    options
  )
end

---Adds rows to a file, with a header if it is new.
---@param path string
---@param rows table[]
---@param options {columns: string[], delimiter: string?}
---@return true?, rfid.Error?
function csv.append(path, rows, options)
  return writer.append(
    files.locate(validate.value(path, STRING, "csv.append: the path")),
    rows,
    options
  )
end

return csv
