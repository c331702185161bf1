---Internal. Writes lists so that a spreadsheet opens them as they are meant.
local encoding = require "rfid.internal.base.encoding"
local errors = require "rfid.internal.base.errors"
local header_row = require "rfid.csv.header"
local pace = require "rfid.internal.base.pace"
local records = require "rfid.csv.records"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local titles = require "rfid.csv.titles"
local validate = require "rfid.internal.base.validate"

local writer = {}

local HEAD_BYTES = 1 << 14
local WRITE_OPTIONS = {
  columns = validate.list { of = validate.string { required = true } },
  delimiter = validate.choice { ",", ";", "\t", "|", default = "," },
}

---@param value any
---@return string
local function as_cell(value)
  if value == nil then return "" end
  if type(value) == "number" then return tostring(value) end
  local cell = tostring(value)
  if cell:find("^'*%s*[=+@-]") or cell:find("^[\t\r]") or cell:find("^'+%d") then
    cell = "'" .. cell
  end
  return cell:find('[",;|\t\r\n]') and '"' .. cell:gsub('"', '""') .. '"' or cell
end

---@param rows table[]
---@return string[]
local function all_keys(rows)
  local keys = {}
  for _, row in ipairs(rows) do
    for key in pairs(validate.value(row, validate.table(), "each row")) do
      keys[key] = true
    end
    pace()
  end
  return text.sorted_keys(keys)
end

---@param rows table[]
---@param options any
---@param what string
---@return string header, string body
function writer.format(rows, options, what)
  options = validate.options(options, WRITE_OPTIONS, what)
  validate.value(rows, validate.table { required = true }, what .. ": the rows")
  local columns = options.columns or rows.columns or all_keys(rows)
  local function line_of(row)
    local line = {}
    for index, name in ipairs(columns) do
      line[index] = as_cell(not row and name or row and row[name])
    end
    return table.concat(line, options.delimiter) .. "\r\n"
  end
  local lines = {}
  for index, row in ipairs(rows) do
    lines[index] = line_of(validate.value(row, validate.table(), what .. ": each row"))
    pace()
  end
  return line_of(nil), table.concat(lines)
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

---@param path string
---@param rows table[]
---@param options {columns: string[]?, delimiter: string?}?
---@return true?, rfid.Error?
function writer.replace(path, rows, options)
  local draft = path .. ".new"
  local written, err = put(draft, "wb", writer.format(rows, options, "csv.write"))
  if written then
    local renamed, problem = os.rename(draft, path)
    if renamed then return true end
    err = errors.new(nil, "failed", ("cannot write %s: %s"):format(path, problem))
  end
  os.remove(draft)
  return nil, err
end

---How a file goes on that someone may have saved from a spreadsheet since.
---@param path string
---@param columns string[]
---@return {delimiter: string?, columns: string[]?, lead: string?}?, string?
local function continuation(path, columns)
  local file <close> = io.open(path, "rb")
  local head = file and file:read(HEAD_BYTES)
  if not head then return {} end
  head = not head:find "\0" and encoding.to_utf8(head)
  if not head then return nil, "it is not UTF-8" end
  local by_name, ordered = {}, {}
  for _, column in ipairs(columns) do
    by_name[titles.name(column)] = column
  end
  local layout = header_row.find(records.grids(head), function(record)
    local count = 0
    for _, title in ipairs(record) do
      count = count + (by_name[titles.name(title)] and 1 or 0)
    end
    return count
  end)
  for index, title in ipairs(layout and layout.header or {}) do
    local name = titles.name(title)
    ordered[index], by_name[name] = by_name[name] or name, nil
  end
  if next(by_name) then
    return nil, ('it has no column "%s"'):format(text.sorted_keys(by_name)[1])
  end
  file:seek("end", -1)
  local delimiter = layout and layout.grid.delimiter
  return { delimiter = delimiter, columns = ordered, lead = file:read(1):find "[^\r\n]" and "\r\n" }
end

---@param path string
---@param rows table[]
---@param options any
---@return true?, rfid.Error?
function writer.append(path, rows, options)
  options = validate.options(options, WRITE_OPTIONS, "csv.append")
  if not options.columns then validate.fail "csv.append: columns is missing" end
  local found, problem = continuation(path, options.columns)
  if not found then
    return nil, errors.new(nil, "failed", ("cannot add to %s: %s"):format(path, problem))
  end
  options = tables.merge(options, { delimiter = found.delimiter, columns = found.columns })
  local header, body = writer.format(rows, options, "csv.append")
  return put(path, "ab", header, (found.lead or "") .. body)
end

return writer
