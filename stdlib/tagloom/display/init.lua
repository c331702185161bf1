---Internal. Lays text out for a terminal of a known width. No function here prints, and no result
---ends with a line end.
local process = require "rfid.core.process"
local tags = require "tagloom.display.tags"
local text = require "tagloom.display.text"
local value = require "tagloom.display.value"

local display = { printable = text.printable }

---@class rfid.Screen
---@field colour boolean
---@field width integer
---@field height integer?
---@field terminal boolean The cursor can be moved.
local Screen = { tags = tags.table, value = value }
Screen.__index = Screen

local STYLES = { bold = 1, dim = 2, red = 31, green = 32, yellow = 33 }
local GAP = "  "
local BYTES_PER_ROW = 16

---@param options {colour: boolean?, width: integer?, height: integer?} A terminal has a height.
---@return rfid.Screen
function display.new(options)
  return setmetatable({
    colour = options.colour == true,
    width = math.max(options.width or 80, 20),
    height = options.height,
    terminal = options.height ~= nil,
  }, Screen)
end

---@return rfid.Screen
function display.of_stdout()
  local width, height = process.terminal_size()
  if os.getenv "TERM" == "dumb" then height = nil end
  local colour = height ~= nil and (os.getenv "NO_COLOR" or "") == ""
  return display.new { colour = colour, width = width, height = height }
end

---@param style "bold"|"dim"|"red"|"green"|"yellow"
---@param content string
---@return string
function Screen:paint(style, content)
  return self.colour and ("\27[%dm%s\27[0m"):format(STYLES[style], content) or content
end

---Breaks at spaces. A word that is too long, such as an id, stays whole.
---@param content string
---@param indent integer|string|nil For the lines after the first of each paragraph.
---@return string
function Screen:wrap(content, indent)
  local margin = type(indent) == "string" and indent or (" "):rep(indent or 0)
  return (
    content:gsub("[^\n]+", function(paragraph)
      local column = 0
      return paragraph:gsub("( *)([^ ]+)", function(space, word)
        local is_first, width = column == 0, text.width(word)
        column = column + #space + width
        if is_first or column <= self.width then return nil end
        column = #margin + width
        return "\n" .. margin .. word
      end)
    end)
  )
end

---The columns that have anything in them, each with its width.
---@param headings string[]
---@param rows string[][]
---@return {index: integer, width: integer}[]
local function used_columns(headings, rows)
  local columns = {}
  for index, heading in ipairs(headings) do
    local width = 0
    for _, row in ipairs(rows) do
      width = math.max(width, text.width(row[index] or ""))
    end
    if width > 0 then
      table.insert(columns, { index = index, width = math.max(width, #heading) })
    end
  end
  return columns
end

---Nothing is cut short: a cell that does not fit goes on a line of its own. Empty columns are left
---out. The cells must be printable.
---@param headings string[]
---@param rows string[][]
---@return string
function Screen:table(headings, rows)
  local columns = used_columns(headings, rows)
  local function lay_out(row)
    local line, used, start = "", 0, 0
    for place, column in ipairs(columns) do
      local cell = row[column.index] or ""
      local width = text.width(cell)
      if width > 0 and place > 1 and start + width > self.width then
        line, used, start = line .. "\n", 0, 2 * #GAP
      end
      if width > 0 then
        line, used = line .. (" "):rep(start - used) .. cell, start + width
      end
      start = start + column.width + #GAP
    end
    return line
  end
  local lines = { self:paint("bold", lay_out(headings)) }
  for index, row in ipairs(rows) do
    lines[index + 1] = lay_out(row)
  end
  return table.concat(lines, "\n")
end

---Labels with their values, which are wrapped.
---@param facts {[1]: string, [2]: string}[]
---@return string
function Screen:facts(facts)
  local margin, lines = 0, {}
  for _, fact in ipairs(facts) do
    margin = math.max(margin, #fact[1] + #GAP)
  end
  for index, fact in ipairs(facts) do
    local label = self:paint("dim", fact[1]) .. (" "):rep(margin - #fact[1])
    lines[index] = self:wrap(label .. text.printable(fact[2]), margin)
  end
  return table.concat(lines, "\n")
end

---A hex dump. Offsets are decimal, as a script gives them.
---@param bytes string
---@param first_offset integer?
---@return string
function Screen:bytes(bytes, first_offset)
  local per_row, lines = self.width < 76 and BYTES_PER_ROW // 2 or BYTES_PER_ROW, {}
  for first = 1, #bytes, per_row do
    local row = bytes:sub(first, first + per_row - 1)
    local digits = ("%02X "):rep(#row):format(row:byte(1, -1)) .. ("   "):rep(per_row - #row)
    local offset = self:paint("dim", ("%4d"):format((first_offset or 0) + first - 1))
    lines[#lines + 1] = ("%s  %s |%s|"):format(offset, digits, (row:gsub("[^ -~]", ".")))
  end
  return table.concat(lines, "\n")
end

return display
