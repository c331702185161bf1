---Internal. Cuts delimited text into records of cells.
local records = {}

---@class rfid.Record: string[]
---@field line integer?
---@field notes table<integer, rfid.CellNote>? By column.

---What a workbook tells of a cell beyond its text.
---@class rfid.CellNote
---@field mark string? The decimal mark of a number.
---@field problem string? Why it has no value.
---@field is_text boolean? It does for a column of text, in spite of the problem.

---A file that is cut into cells in one way.
---@class rfid.Grid
---@field records fun(): (fun(): rfid.Record|false|nil, integer?, string?) As `records.reader`.
---@field delimiter string?
---@field first_line integer?
---@field width integer? Of a sheet, whose records end at their last cell.

local MAX_CELLS = 1000
-- Cutting out one record cannot be interrupted, so this bounds how long it holds the loop.
local MAX_RECORD_KIB = 256
local TOO_LONG = ("it is longer than %d KiB (is a quote not closed?)"):format(MAX_RECORD_KIB)
records.TOO_WIDE = ("it has more than %d columns"):format(MAX_CELLS)
records.MAX_CELLS, records.MAX_RECORD_KIB = MAX_CELLS, MAX_RECORD_KIB
local DELIMITERS = { ",", ";", "\t", "|" }
local INVISIBLE =
  { "\u{A0}", "\u{FEFF}", "\u{200B}", "\u{200E}", "\u{200F}", "\u{202F}", "\u{3000}" }

---@param cell string
---@return string
local function trim(cell)
  local first = cell:find("%S")
  cell = first and cell:match(".*%S", first) or ""
  if not cell:find("[\xC2\xE2\xE3\xEF]") then return cell end
  local from, to, moved = 1, #cell, true
  while moved do
    moved = false
    for _, mark in ipairs { " ", table.unpack(INVISIBLE) } do
      if from <= to and cell:sub(from, from + #mark - 1) == mark then
        from, moved = from + #mark, true
      end
      if from <= to and cell:sub(to - #mark + 1, to) == mark then
        to, moved = to - #mark, true
      end
    end
  end
  return cell:sub(from, to)
end

---Undoes what keeps a cell text in a spreadsheet: ="0123", or a leading apostrophe.
---@param cell string
---@return string
local function unguard(cell)
  local first = cell:byte()
  if first == 61 then return cell:match('^="([^"]*)"$') or cell end
  return first == 39 and cell:match("^'('*%s*[=+@%d\t-].*)$") or cell
end

---@param cell string
---@return string
function records.clean(cell)
  return unguard(trim(cell))
end

---@param content string
---@param position integer Just after the opening quote.
---@param last integer Where to give up.
---@return integer? closing Past `last` if it gave up, and nil if there is none.
local function find_closing_quote(content, position, last)
  local closing = content:find('"', position, true)
  while closing and closing <= last and content:byte(closing + 1) == 34 do
    closing = content:find('"', closing + 2, true)
  end
  return closing
end

---@param content string
---@param position integer
---@param delimiter string
---@param last integer The last position that its record may have.
---@return string? cell
---@return integer|string stop Where it ends, or else the problem.
---@return integer? line_ends Those inside it.
local function take_cell(content, position, delimiter, last)
  local cell_end, after = "[\n" .. delimiter .. "]", position
  local _, opening = content:find('^ *"', position)
  if opening then
    local closing = find_closing_quote(content, opening + 1, last)
    if not closing then return nil, "a quote is never closed" end
    after = closing + 1
  end
  -- The plain search is quick, and keeps the other from running through a whole file.
  if (content:find("\n", after, true) or #content + 1) > last + 1 then return nil, TOO_LONG end
  local stop = content:find(cell_end, after) or #content + 1
  local quoted = opening and content:sub(opening + 1, after - 2):gsub('""', '"')
  -- Text after the closing quote shows that the quotes were part of the cell.
  local whole = quoted and not content:sub(after, stop - 1):find("%S")
  if quoted and not whole and quoted:find(cell_end) then
    return nil, "a quote is not closed where its cell ends"
  end
  local cell = records.clean(whole and quoted or content:sub(position, stop - 1))
  return cell, stop, quoted and select(2, quoted:gsub("\n", "")) or 0
end

---Returns a function that gives the next record and the line that it starts in; or false, the line
---and a problem, after which it ends; or nil at the end. Cells are trimmed.
---@param content string With "\n" line ends.
---@param delimiter string
---@return fun(): string[]|false|nil, integer?, string?
function records.reader(content, delimiter)
  local position, line = 1, 1
  return function()
    if position > #content then return nil end
    local cells, first_line, last = {}, line, position + (MAX_RECORD_KIB << 10) - 1
    repeat
      local cell, stop, line_ends = take_cell(content, position, delimiter, last)
      if not cell or #cells == MAX_CELLS then
        position = #content + 1
        if cell then return false, first_line, records.TOO_WIDE end
        return false, line, stop
      end
      cells[#cells + 1], position, line = cell, stop + 1, line + line_ends
    until content:byte(stop) ~= delimiter:byte()
    line = line + 1
    return cells, first_line
  end
end

---One for each delimiter that the text may have.
---@param content string
---@return rfid.Grid[]
function records.grids(content)
  local announced, grids = content:match '^"?[Ss][Ee][Pp]=([,;\t|])"?\n', {}
  for index, delimiter in ipairs(announced and { announced } or DELIMITERS) do
    grids[index] = {
      delimiter = delimiter,
      first_line = announced and 2 or 1,
      records = function()
        return records.reader(content, delimiter)
      end,
    }
  end
  return grids
end

return records
