---Lists as people save them: any usual encoding, delimiter and line end, with titles and empty
---rows. What is ambiguous is refused, with its line.
local cells = require "rfid.csv.cells"
local check = require "rfid.internal.check"
local encoding = require "rfid.internal.encoding"
local errors = require "rfid.internal.errors"
local files = require "rfid.internal.files"
local log = require "rfid.internal.log"
local pace = require "rfid.internal.pace"
local records = require "rfid.csv.records"
local tables = require "rfid.internal.tables"
local text = require "rfid.internal.text"

local csv = {}

---@alias rfid.CsvKind "text"|"number"|"integer"|"id"|"hex"|"gtin"

---@class rfid.CsvOptions
---@field columns table<string, rfid.CsvKind>? The columns to take. Without it, all, as text.
---@field required string[]? Columns that the header must have.

---Each row is keyed by column, and has no key for an empty cell.
---@class rfid.CsvRows: table<integer, table<string, any>>
---@field columns string[]
---@field lines integer[] The line of each row.

local MAX_MIB = 32
local MAX_TITLE_ROWS = 50
local DELIMITERS = { ",", ";", "\t", "|" }
local STRING = check.string { required = true }
local NAMES = check.list { of = STRING, default = {} }
local KIND = check.choice(text.sorted_keys(cells))
local READ_OPTIONS = { columns = check.table(), required = NAMES }
local WRITE_OPTIONS = {
  columns = check.list { of = STRING },
  delimiter = check.choice { ",", ";", "\t", default = "," },
}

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

---@param header string[]
---@return string[]
local function column_names(header)
  local names = {}
  for index, cell in ipairs(header) do
    names[index] = cell:lower():gsub("\u{A0}", " "):gsub("%s+", "_")
  end
  return names
end

---How much a record looks like the header.
---@param record string[]
---@param wanted table<string, rfid.CsvKind>?
---@return integer
local function likeness(record, wanted)
  local count = 0
  for _, name in ipairs(column_names(record)) do
    if wanted and wanted[name] or not wanted and name ~= "" then count = count + 1 end
  end
  return count
end

---The header is the first record, under any delimiter, that names the most columns.
---@param content string
---@param wanted table<string, rfid.CsvKind>?
---@return string? delimiter, integer? line
local function find_header(content, wanted)
  local announced = content:match('^"?[Ss][Ee][Pp]=([,;\t|])"?\n')
  local best = { score = 0 }
  for _, delimiter in ipairs(announced and { announced } or DELIMITERS) do
    local next_record, rows, header = records.reader(content, delimiter), 0, { score = 0 }
    while rows < MAX_TITLE_ROWS do
      local record, line = next_record()
      if not record then break end
      pace()
      local score = announced and line == 1 and 0 or likeness(record, wanted)
      -- Without names to look for, a wider record further down is data, not a better header.
      if score > header.score and (wanted or header.score < 2) then
        header = { score = score, line = line, delimiter = delimiter }
      end
      rows = rows + (table.concat(record) == "" and 0 or 1)
    end
    local earlier = header.score == best.score and header.line and header.line < best.line
    if header.score > best.score or earlier then best = header end
  end
  return best.delimiter, best.line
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

---@param content string
---@param path string
---@param options rfid.CsvOptions
---@return rfid.CsvRows?, rfid.Error?
local function parse(content, path, options)
  local delimiter, header_line = find_header(content, options.columns)
  if not delimiter then
    local expected = options.columns and table.concat(text.sorted_keys(options.columns), ", ")
    local empty = not (expected and content:find("%S"))
    return csv.fail_at(
      path,
      nil,
      empty and "it is empty" or "no row is a header with columns like " .. expected
    )
  end
  local rows, names, header = { lines = {} }, nil, nil
  for record, line, problem in records.reader(content, delimiter) do
    pace()
    local joined = record and table.concat(record)
    if record and line == header_line then
      names, header = column_names(record), joined
      problem = check_header(names, options)
    elseif record and names and joined ~= "" and joined ~= header then
      rows[#rows + 1], problem = convert(record, names, options.columns)
      rows.lines[#rows.lines + 1] = line
    end
    if problem then return csv.fail_at(path, line, problem) end
  end
  rows.columns = {}
  for _, name in ipairs(names) do
    if name ~= "" and (not options.columns or options.columns[name]) then
      table.insert(rows.columns, name)
    end
  end
  return rows
end

---@param options any
---@param what string
---@return rfid.CsvOptions
local function read_options(options, what)
  options = check.options(options, READ_OPTIONS, what)
  for name, kind in pairs(options.columns or {}) do
    check.value(kind, KIND, ("%s: the kind of the column %s"):format(what, name))
  end
  return options
end

---@param bytes string The content of a file.
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.parse(bytes, options)
  options = read_options(options, "csv.parse")
  local content, problem = encoding.to_utf8(check.value(bytes, STRING, "csv.parse: the text"))
  if not content then return csv.fail_at("the list", nil, problem) end
  return parse(content, "the list", options)
end

---@param path string
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.read(path, options)
  options = read_options(options, "csv.read")
  path = files.locate(check.value(path, STRING, "csv.read: the path"))
  local content, problem = files.read_text(path, MAX_MIB)
  if not content then return nil, errors.new(nil, "failed", problem) end
  if problem then
    log.warn(("%s: %s (if names look wrong, save it as UTF-8)"):format(path, problem))
  end
  return parse(content, path, options)
end

---@param value any
---@return string
local function as_cell(value)
  if value == nil then return "" end
  if type(value) == "number" then return tostring(value) end
  local cell = tostring(value)
  if cell:find("^'*%s*[=+@-]") or cell:find("^[\t\r]") or cell:find("^'+%d") then
    cell = "'" .. cell
  end
  return cell:find('[",;\t\r\n]') and '"' .. cell:gsub('"', '""') .. '"' or cell
end

---@param rows table[]
---@param options any
---@param what string
---@return string header, string body
local function format(rows, options, what)
  options = check.options(options, WRITE_OPTIONS, what)
  check.value(rows, check.table { required = true }, what .. ": the rows")
  local columns = options.columns or rows.columns or text.sorted_keys(tables.merge(rows[1] or {}))
  local function line_of(row)
    local line = {}
    for index, name in ipairs(columns) do
      line[index] = as_cell(not row and name or row and row[name])
    end
    return table.concat(line, options.delimiter) .. "\r\n"
  end
  local lines = {}
  for index, row in ipairs(rows) do
    lines[index] = line_of(check.value(row, check.table(), what .. ": each row"))
    pace()
  end
  return line_of(nil), table.concat(lines)
end

---Text that a spreadsheet would run as a formula gets a leading apostrophe, and so stays text.
---@param rows table[] Each keyed by column.
---@param options {columns: string[]?, delimiter: string?}?
---@return string
function csv.format(rows, options)
  local header, body = format(rows, options, "csv.format")
  return header .. body
end

---@param path string
---@param mode "wb"|"ab"
---@param header string For a new file.
---@param body string
---@return true?, rfid.Error?
local function put(path, mode, header, body)
  local file, problem = io.open(path, mode)
  if file then
    -- The byte-order mark is what makes Excel take it as UTF-8.
    local written, unwritten =
      file:write(file:seek("end") == 0 and "\u{FEFF}" .. header or "", body)
    local closed, unclosed = file:close()
    if written and closed then return true end
    problem = ("%s: %s"):format(path, unwritten or unclosed)
  end
  return nil, errors.new(nil, "failed", "cannot write " .. problem)
end

---Replaces the file in one step, so that nobody reads half of it.
---@param path string
---@param rows table[]
---@param options {columns: string[]?, delimiter: string?}?
---@return true?, rfid.Error?
function csv.write(path, rows, options)
  path = files.locate(check.value(path, STRING, "csv.write: the path"))
  local draft = path .. ".new"
  local written, err = put(draft, "wb", format(rows, options, "csv.write"))
  if written then
    local renamed, problem = os.rename(draft, path)
    if renamed then return true end
    err = errors.new(nil, "failed", ("cannot write %s: %s"):format(path, problem))
  end
  os.remove(draft)
  return nil, err
end

---Adds rows to a file, with a header if it is new.
---@param path string
---@param rows table[]
---@param options {columns: string[], delimiter: string?}
---@return true?, rfid.Error?
function csv.append(path, rows, options)
  path = files.locate(check.value(path, STRING, "csv.append: the path"))
  if not (type(options) == "table" and options.columns) then
    check.fail("csv.append: columns is missing, and every call needs the same")
  end
  return put(path, "ab", format(rows, options, "csv.append"))
end

return csv
