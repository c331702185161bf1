---Internal. Reads the cells of one sheet into records, like those of a CSV file.
local Archive = require "rfid.csv.xlsx.archive"
local formats = require "rfid.csv.xlsx.formats"
local pace = require "rfid.internal.base.pace"
local records = require "rfid.csv.records"

local MAX_ROWS = 200000
local MAX_CELLS = 2000000
local MAX_TEXT_MIB = 32
local LAST_ROW = 1 << 20 -- Excel's

local NO_VALUE = {
  problem = "is a formula without a stored value: open the workbook in a spreadsheet, and save it",
}
local DECIMAL_POINT = { mark = "." }
local ERROR = { problem = "is a formula's error" }
local DATE = {
  problem = "was turned into a date: format the column as Text, and enter it again",
  is_text = true,
}

---What the sheets of a workbook share.
---@class rfid.Workbook
---@field archive rfid.Archive
---@field strings string[]
---@field formats rfid.NumberFormat[] By style, from 1.
---@field epoch 1900|1904

---@class rfid.Sheet
---@field book rfid.Workbook
---@field rows table<integer, rfid.Record> By line.
---@field lines integer[] Those that have a record.
---@field line integer
---@field column integer
---@field width integer
---@field cell_count integer With the gaps.
---@field text_bytes integer
---@field hidden_rows integer
local Sheet = {}
Sheet.__index = Sheet

---@param reference string? Such as "AB12".
---@return integer? column, integer? line
local function place_of(reference)
  local letters, digits = (reference or ""):upper():match "^(%u%u?%u?)([1-9]%d?%d?%d?%d?%d?%d?)$"
  if not letters then return nil end
  local column = 0
  for index = 1, #letters do
    column = column * 26 + letters:byte(index) - 64
  end
  return column, tonumber(digits)
end

---@param flag string?
---@return boolean
function Sheet.is_true(flag)
  return flag == "1" or flag == "true"
end

---Adds a `t` element's text to the string that it is part of, unless it only tells how to
---pronounce that.
---@type rfid.XmlHandler
function Sheet.add_text(element, parent, above)
  local owner = parent[1] == "r" and above or parent
  owner[3] = owner[3] or {}
  table.insert(owner[3], element[2])
end

---The text of a shared or an inline string.
---@param element rfid.XmlElement
---@return string
function Sheet.string_of(element)
  local text = table.concat(element[3] or {}):gsub("_x(%x%x%x%x)_", function(digits)
    local code = tonumber(digits, 16)
    return (code < 0xD800 or code > 0xDFFF) and utf8.char(code) or nil
  end)
  return records.clean((text:gsub("\r\n?", "\n")))
end

---A cell's element has its value at 4, and its formula at 5.
---@param cell rfid.XmlElement
---@return string text, rfid.CellNote? note
function Sheet:value_of(cell)
  local kind, value = cell.t or "n", cell[4]
  if not value or value == "" and kind ~= "str" then
    return cell[5] and "=" .. cell[5] or "", cell[5] and NO_VALUE
  end
  if kind == "s" then
    return self.book.strings[(tonumber(value) or -1) + 1] or Archive.damaged "a text is missing"
  end
  if kind == "b" then return Sheet.is_true(value) and "TRUE" or "FALSE" end
  if kind ~= "n" then
    return records.clean(value), kind == "e" and ERROR or kind == "d" and DATE or nil
  end
  local number = tonumber(value)
  if not number or math.abs(number) == math.huge then return value, ERROR end
  local format = self.book.formats[(tonumber(cell.s) or 0) + 1] or {}
  local text, is_date = formats.text(number, format, self.book.epoch)
  return text, is_date and DATE or text:find "^%-?%d+%.%d+$" and DECIMAL_POINT or nil
end

---@param line integer
---@return rfid.Record
function Sheet:record_at(line)
  if not self.rows[line] then
    if #self.lines == MAX_ROWS then
      Archive.refuse(("it has more than %d rows"):format(MAX_ROWS))
    end
    self.rows[line], self.lines[#self.lines + 1] = { line = line, bytes = 0 }, line
  end
  return self.rows[line]
end

---@param line integer
---@param column integer
---@param text string
---@param note rfid.CellNote?
function Sheet:put(line, column, text, note)
  if column > records.MAX_CELLS then Archive.refuse(records.TOO_WIDE, line) end
  if text:find("\0", 1, true) then Archive.refuse("it has a NUL character: remove it", line) end
  local record = self:record_at(line)
  self.cell_count = self.cell_count + math.max(1, column - #record)
  self.text_bytes, record.bytes = self.text_bytes + #text, record.bytes + #text
  if record.bytes > records.MAX_RECORD_KIB << 10 then
    Archive.refuse(("it is longer than %d KiB"):format(records.MAX_RECORD_KIB), line)
  elseif self.cell_count > MAX_CELLS then
    Archive.refuse(("it has more than %d cells"):format(MAX_CELLS))
  elseif self.text_bytes > MAX_TEXT_MIB << 20 then
    Archive.refuse(("its cells hold more than %d MiB"):format(MAX_TEXT_MIB))
  end
  for gap = #record + 1, column - 1 do
    record[gap] = ""
  end
  record[column], self.width = text, math.max(self.width, column)
  if note then record.notes = record.notes or {} end
  if record.notes then record.notes[column] = note end
end

---@param row rfid.XmlElement
---@return integer
function Sheet:line_of(row)
  local line = math.tointeger(tonumber(row.r or self.line + 1) or 0)
  if not line or line < 1 or line > LAST_ROW then Archive.damaged "a row has a wrong number" end
  return line
end

---A cell that is merged with those below it stands for each of their rows, as a kit's name does.
---@param range string?
function Sheet:fill_merged(range)
  local from, to = (range or ""):match "^(%w+):(%w+)$"
  local column, first = place_of(from)
  local _, last = place_of(to)
  local top = last and self.rows[first]
  if not top or (top[column] or "") == "" then return end
  for line = first + 1, math.min(last, LAST_ROW) do
    self.cell_count = self.cell_count + 1
    if self.cell_count > MAX_CELLS then Archive.damaged "too many of its cells are merged" end
    if self.rows[line] then self:put(line, column, top[column], top.notes and top.notes[column]) end
    pace()
  end
end

---@return table<string, rfid.XmlHandler>
function Sheet:handlers()
  return {
    t = Sheet.add_text,
    v = function(element, cell)
      cell[4] = element[2] or ""
    end,
    is = function(element, cell)
      cell.t, cell[4] = "str", Sheet.string_of(element)
    end,
    f = function(element, cell)
      cell[5] = element[2] or ""
    end,
    c = function(cell, row)
      self.column = place_of(cell.r) or self.column + 1
      local text, note = self:value_of(cell)
      if text ~= "" then self:put(self:line_of(row), self.column, text, note) end
    end,
    row = function(row, parent)
      if parent[1] ~= "sheetData" then return end
      self.line, self.column = self:line_of(row), 0
      if Sheet.is_true(row.hidden) and self.rows[self.line] then
        self.hidden_rows = self.hidden_rows + 1
      end
    end,
    mergeCell = function(element)
      self:fill_merged(element.ref)
    end,
  }
end

---@param book rfid.Workbook
---@param name string Of its file in the archive.
---@return rfid.Grid, integer hidden_rows
function Sheet.read(book, name)
  local self = setmetatable({ book = book, rows = {}, lines = {}, line = 0, column = 0 }, Sheet)
  self.width, self.cell_count, self.text_bytes, self.hidden_rows = 0, 0, 0, 0
  book.archive:read(name, self:handlers())
  local rows, lines = self.rows, self.lines
  for index = 2, #lines do
    if lines[index] < lines[index - 1] then Archive.damaged "its rows are out of order" end
  end
  local function read_records()
    local index = 0
    return function()
      index = index + 1
      return rows[lines[index]], lines[index]
    end
  end
  return { records = read_records, width = self.width }, self.hidden_rows
end

return Sheet
