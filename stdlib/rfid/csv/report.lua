---Internal. Where the reading of a list is told of. `tagloom check` puts its own functions here.
local errors = require "rfid.internal.base.errors"

local report = {
  ---Called for each file that was read, with lines that say how.
  ---@type fun(lines: string[])
  on_read = function() end,
}

---@class rfid.ListPlace
---@field path string
---@field line integer? In a workbook, the row.
---@field sheet string?
---@field column integer?

---@param column integer
---@return string letters As a spreadsheet names it.
function report.column_letters(column)
  if column == 0 then return "" end
  return report.column_letters((column - 1) // 26) .. string.char(65 + (column - 1) % 26)
end

---@param place rfid.ListPlace
---@return string?
local function cell_of(place)
  return place.sheet and place.column and report.column_letters(place.column) .. place.line
end

---@param place rfid.ListPlace
---@return string
function report.place(place)
  local parts, cell = { place.path }, cell_of(place)
  if place.sheet then table.insert(parts, ('sheet "%s"'):format(place.sheet)) end
  if place.line then
    table.insert(
      parts,
      cell and "cell " .. cell or (place.sheet and "row " or "line ") .. place.line
    )
  end
  return table.concat(parts, ", ")
end

---@param place rfid.ListPlace
---@param problem string
---@return nil, rfid.Error
function report.fail(place, problem)
  local err = errors.new(nil, "failed", report.place(place) .. ": " .. problem)
  err.path, err.line, err.sheet, err.cell = place.path, place.line, place.sheet, cell_of(place)
  return nil, err
end

---The start of a cell, in quotes, for a message.
---@param cell string
---@return string
function report.quoted(cell)
  return '"' .. cell:sub(1, (utf8.offset(cell, 81) or 0) - 1) .. '"'
end

return report
