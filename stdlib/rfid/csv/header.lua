---Internal. Finds a list's delimiter, and its header below any titles.
local pace = require "rfid.internal.base.pace"
local records = require "rfid.csv.records"

local header = { MAX_TITLE_ROWS = 50 }

local DELIMITERS = { ",", ";", "\t", "|" }

---@alias rfid.CsvSample {cells: integer, count: integer, line: integer}[]

---@param record string[]
---@return string[]
function header.names(record)
  local names = {}
  for index, cell in ipairs(record) do
    names[index] = cell:lower():gsub("\u{A0}", " "):gsub("%s+", "_")
  end
  return names
end

---The first records that are not empty. `count` is how many cells are wanted names, or not empty.
---@param content string
---@param delimiter string
---@param wanted table<string, any>?
---@param first_line integer
---@return rfid.CsvSample
---@return string? problem, integer? line Of a record that cut the sample short.
local function sample(content, delimiter, wanted, first_line)
  local rows = {}
  for record, line, problem in records.reader(content, delimiter) do
    if not record then return rows, problem, line end
    if #rows == header.MAX_TITLE_ROWS then break end
    pace()
    local row = { cells = #record, count = 0, line = line }
    for _, name in ipairs(header.names(record)) do
      if wanted and wanted[name] or not wanted and name ~= "" then row.count = row.count + 1 end
    end
    if line >= first_line and table.concat(record) ~= "" then table.insert(rows, row) end
  end
  return rows
end

---The first row that names the most columns.
---@param rows rfid.CsvSample
---@return integer score, integer? line
local function by_names(rows)
  local best = { count = 0 }
  for _, row in ipairs(rows) do
    if row.count > best.count then best = row end
  end
  return best.count, best.line
end

---The first row that is about as full as any. It scores by how many below have as many cells.
---@param rows rfid.CsvSample
---@return number score, integer? line
local function by_shape(rows)
  local fullest = by_names(rows)
  for index, row in ipairs(rows) do
    -- One less, since a column of row numbers often has no name.
    if row.count >= math.max(2, fullest - 1) then
      local alike = 0
      for below = index + 1, #rows do
        alike = alike + (rows[below].cells == row.cells and 1 or 0)
      end
      local share = #rows == 1 and 1 or alike / math.max(#rows - index, 1)
      if share > 0.5 or index == 1 then return 1 + share + row.cells / 1e4, row.line end
    end
  end
  -- A single column, best under a delimiter that it does not hold.
  return rows[1] and 1 / fullest or 0, rows[1] and rows[1].line
end

---@param content string
---@param wanted table<string, any>? By name.
---@return string? delimiter, integer? line
---@return string? problem With that line, if it keeps the header from being found.
function header.find(content, wanted)
  local announced = content:match '^"?[Ss][Ee][Pp]=([,;\t|])"?\n'
  local best, obstacle = { score = 0, line = 0 }, {}
  for _, delimiter in ipairs(announced and { announced } or DELIMITERS) do
    local rows, problem, problem_line = sample(content, delimiter, wanted, announced and 2 or 1)
    if problem == records.TOO_WIDE or problem and not obstacle.problem then
      obstacle = { problem = problem, line = problem_line }
    end
    local score, line = (wanted and by_names or by_shape)(rows)
    if score > best.score or line and score == best.score and line < best.line then
      best = { score = score, line = line, delimiter = delimiter }
    end
  end
  -- Under another delimiter, rows that are too wide would pass for a single column.
  local is_misread = obstacle.problem == records.TOO_WIDE and not wanted and best.score <= 1
  if is_misread or not best.delimiter then return nil, obstacle.line, obstacle.problem end
  return best.delimiter, best.line
end

return header
