---Internal. Cuts delimited text into records of cells.
local records = {}

local MAX_CELLS = 1000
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

---@param content string
---@param position integer Just after the opening quote.
---@return string? cell, integer? after_closing_quote
local function take_quoted(content, position)
  local closing = content:find('"', position, true)
  while closing and content:byte(closing + 1) == 34 do
    closing = content:find('"', closing + 2, true)
  end
  if not closing then return nil end
  return (content:sub(position, closing - 1):gsub('""', '"')), closing + 1
end

---Returns a function that gives the next record and the line that it starts in; or false, the line
---and a problem; or nil at the end. Cells are trimmed.
---@param content string With "\n" line ends.
---@param delimiter string
---@return fun(): string[]|false|nil, integer?, string?
function records.reader(content, delimiter)
  local position, line = 1, 1
  local cell_end = "[\n" .. delimiter .. "]"
  return function()
    if position > #content then return nil end
    local cells, first_line = {}, line
    repeat
      local _, quote = content:find('^ *"', position)
      local quoted, after
      if quote then
        quoted, after = take_quoted(content, quote + 1)
        if not quoted then
          position = #content + 1
          return false, line, "a quote is never closed"
        end
        line = line + select(2, quoted:gsub("\n", ""))
      end
      local stop = content:find(cell_end, after or position) or #content + 1
      -- Text after the closing quote shows that the quotes were part of the cell.
      local whole = quoted and not content:sub(after, stop - 1):find("%S")
      if quoted and not whole and quoted:find(cell_end) then
        position = #content + 1
        return false, first_line, "a quote is not closed where its cell ends"
      end
      cells[#cells + 1] = unguard(trim(whole and quoted or content:sub(position, stop - 1)))
      position = stop + 1
    until content:byte(stop) ~= delimiter:byte() or #cells > MAX_CELLS
    line = line + 1
    if #cells > MAX_CELLS then
      return false, first_line, "it has more than " .. MAX_CELLS .. " columns"
    end
    return cells, first_line
  end
end

return records
