---Lists as people save them: workbooks, and text in any usual encoding, delimiter and line end,
---with titles and empty rows. What is ambiguous is refused, with its line.
local List = require "rfid.csv.list"
local cells = require "rfid.csv.cells"
local files = require "rfid.internal.script.files"
local list_options = require "rfid.csv.options"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local writer = require "rfid.csv.writer"

local csv = {}

---@alias rfid.CsvKind "text"|"number"|"integer"|"id"|"hex"|"gtin"|"decimal"

---@class rfid.CsvOptions: rfid.ListOptions
---@field columns table<string, rfid.CsvKind>? The columns to take. Without it, all, as text.
---@field required string[]? Columns that the header must have.

---Each row is keyed by column, and has no key for an empty cell.
---@class rfid.CsvRows: table<integer, table<string, any>>
---@field columns string[]
---@field ignored string[] The file's other columns.
---@field lines integer[] The line of each row.

local STRING = validate.string { required = true }
local NAMES = validate.list { of = STRING, default = {} }
local KIND = validate.choice(text.sorted_keys(cells))
local READ_OPTIONS =
  tables.merge(list_options.SCHEMA, { columns = validate.table(), required = NAMES })

---@param options any
---@param what string
---@return rfid.CsvOptions
local function read_options(options, what)
  options = validate.options(options, READ_OPTIONS, what)
  for name, kind in pairs(options.columns or {}) do
    list_options.check_name(name, what)
    validate.value(kind, KIND, ("%s: the kind of the column %s"):format(what, name))
  end
  options.headers = list_options.check_headers(options.headers, options.columns, what)
  return options
end

---@param list rfid.OpenList?
---@param err rfid.Error?
---@return rfid.CsvRows?, rfid.Error?
local function rows_of(list, err)
  if not list then return nil, err end
  return list:rows(function(record)
    local row = {}
    for _, column in ipairs(list.columns) do
      row[column.name], err = list:value(record, column.name)
      if err then return nil, err end
    end
    return row
  end)
end

---@param bytes string The content of a file.
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.parse(bytes, options)
  options = read_options(options, "csv.parse")
  validate.value(bytes, STRING, "csv.parse: the text")
  return rows_of(List.from_bytes(bytes, "the list", options))
end

---@param path string Of a text file, or of an .xlsx workbook.
---@param options rfid.CsvOptions?
---@return rfid.CsvRows?, rfid.Error?
function csv.read(path, options)
  options = read_options(options, "csv.read")
  path = files.locate(validate.value(path, STRING, "csv.read: the path"))
  return rows_of(List.from_file(path, options))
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
