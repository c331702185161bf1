---Internal. Finds a list's delimiter, and its header below any titles.
local pace = require "rfid.internal.base.pace"
local records = require "rfid.csv.records"
local titles = require "rfid.csv.titles"

local header = { MAX_TITLE_ROWS = 50 }

---@class rfid.ListLayout
---@field grid rfid.Grid The one that cuts the rows.
---@field header rfid.Record?
---@field places table<string, integer>? Which column is what, if there is no header.
---@field first_line integer Where the rows begin.
---@field rows rfid.Record[] The first of them.
---@field width integer

---The first records that are not empty.
---@param grid rfid.Grid
---@param first_line integer?
---@return rfid.Record[]
---@return string? problem, integer? line Of a record that cut the sample short.
function header.sample(grid, first_line)
  local rows = {}
  for record, line, problem in grid.records() do
    if not record then return rows, problem, line end
    if #rows == header.MAX_TITLE_ROWS then break end
    pace(#record)
    if line >= (first_line or grid.first_line or 1) and table.concat(record) ~= "" then
      rows[#rows + 1], record.line = record, line
    end
  end
  return rows
end

---@param record rfid.Record
---@return integer
function header.filled(record)
  local count = 0
  for _, cell in ipairs(record) do
    count = count + (cell ~= "" and 1 or 0)
  end
  return count
end

---@param record rfid.Record
---@return boolean
function header.is_comment(record)
  return record[1]:find "^//" ~= nil or record[1]:find "^#." ~= nil
end

---The first row with the best score.
---@param rows rfid.Record[]
---@param score fun(record: rfid.Record): number
---@return number score, rfid.Record?
local function best_of(rows, score)
  local best, best_row = 0, nil
  for _, row in ipairs(rows) do
    local points = score(row)
    if points > best then
      best, best_row = points, row
    end
    pace(#row)
  end
  return best, best_row
end

---The first row that is about as full as any. It scores by how many below have as many cells.
---@param rows rfid.Record[]
---@param grid rfid.Grid
---@return number score, rfid.Record?
local function by_shape(rows, grid)
  local fullest = best_of(rows, header.filled)
  for index, row in ipairs(rows) do
    -- One less, since a column of row numbers often has no name.
    if header.filled(row) >= math.max(2, fullest - 1) then
      local alike = 0
      for below = index + 1, #rows do
        alike = alike + ((grid.width or #rows[below] == #row) and 1 or 0)
      end
      local share = #rows == 1 and 1 or alike / math.max(#rows - index, 1)
      if share > 0.5 or index == 1 then return 1 + share + #row / 1e4, row end
    end
  end
  -- A single column, best under a delimiter that it does not hold.
  return rows[1] and 1 / fullest or 0, rows[1]
end

---@param grid rfid.Grid
---@param record rfid.Record
---@return rfid.ListLayout
local function below(grid, record)
  local first_line = record.line + 1
  local rows = header.sample(grid, first_line)
  return { grid = grid, header = record, first_line = first_line, rows = rows, width = #record }
end

---@param layout rfid.ListLayout
---@return boolean fits Most of its first rows have a cell for each title.
local function rows_fit(layout)
  local alike = 0
  for _, row in ipairs(layout.rows) do
    alike = alike + (#row == layout.width and 1 or 0)
  end
  return alike * 2 > #layout.rows
end

---Some programs write a fixed header, and cut the rows as the PC's language does. Decimal commas
---can make such rows fit by chance, so a header in a comment does not get the benefit of the doubt.
---@param grids rfid.Grid[]
---@param grid rfid.Grid The header's.
---@param record rfid.Record
---@return rfid.ListLayout
local function with_rows(grids, grid, record)
  local own = below(grid, record)
  if #record == 1 or rows_fit(own) and not header.is_comment(record) then return own end
  for _, other in ipairs(grids) do
    local layout = other ~= grid and other.delimiter ~= "," and below(other, record)
    local first = layout and layout.rows[1]
    if first and (rows_fit(layout) or #first > 1 and #own.rows[1] == 1) then return layout end
    if first and header.is_comment(record) and #first * 2 > #record + 1 then return layout end
  end
  return own
end

---Whether a record has an id where the next has one too, and so is no header.
---@param record rfid.Record
---@param following rfid.Record?
---@return boolean
local function is_data(record, following)
  for index, cell in ipairs(record) do
    local other = (following or record)[index] or ""
    if titles.looks_like_id(cell) and titles.looks_like_id(other) then return true end
  end
  return false
end

---The line above the rows is their header if another delimiter cuts it into as many cells.
---@param grids rfid.Grid[]
---@param first rfid.Record The first row.
---@return rfid.Record?
local function header_above(grids, first)
  for _, grid in ipairs(grids) do
    local above
    for _, record in ipairs((header.sample(grid))) do
      above = record.line < first.line and record or above
    end
    local count = above and header.filled(above) or 0
    if count > 1 and math.abs(count - #first) <= 1 then return above end
  end
  return nil
end

---@param grids rfid.Grid[]
---@param grid rfid.Grid
---@param record rfid.Record The first row that has the list's shape.
---@return rfid.ListLayout
local function from_shape(grids, grid, record)
  local layout = with_rows(grids, grid, record)
  if not is_data(record, layout.rows[1]) then return layout end
  local above = header_above(grids, record)
  if above then return below(grid, above) end
  local rows, width = header.sample(grid, record.line), grid.width or 0
  for _, row in ipairs(rows) do
    width = math.max(width, #row)
  end
  return { grid = grid, first_line = record.line, rows = rows, width = width }
end

---@param grids rfid.Grid[]
---@param score (fun(record: rfid.Record): number)? Without it, the rows' shape decides.
---@return rfid.ListLayout?
---@return string? problem, integer? line What keeps the header from being found, if anything.
function header.find(grids, score)
  local best, obstacle = { score = 0 }, {}
  for _, grid in ipairs(grids) do
    local rows, problem, problem_line = header.sample(grid)
    if problem == records.TOO_WIDE or problem and not obstacle.problem then
      obstacle = { problem = problem, line = problem_line }
    end
    local points, row = (score and best_of or by_shape)(rows, score or grid)
    if points > best.score or row and points == best.score and row.line < best.row.line then
      best = { score = points, row = row, grid = grid }
    end
  end
  -- Under another delimiter, rows that are too wide would pass for a single column.
  local is_misread = obstacle.problem == records.TOO_WIDE and not score and best.score <= 1
  if is_misread or not best.grid then return nil, obstacle.problem, obstacle.line end
  return (score and with_rows or from_shape)(grids, best.grid, best.row)
end

return header
