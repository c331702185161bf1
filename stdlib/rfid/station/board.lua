---Internal. Brings what a station says of itself into the shape and size of the status page.
local text = require "rfid.internal.base.text"

local MAX_ROWS = 100
local MAX_TEXT_BYTES = 200
local MAX_PLOTS, MAX_POINTS = 6, 64
local STATES = { waiting = true, checking = true, pass = true, fail = true }

---@class rfid.Board
---@field state "waiting"|"checking"|"pass"|"fail"
---@field kit string? What is being checked.
---@field reason string? A word for what `kit` says, if that is a complaint and no verdict.
---@field parts {name: string, found: integer, needed: integer}[]? The first 100 are shown.
---@field last {pass: boolean, summary: string, time: number}? The last verdict.
---@field plots rfid.BoardPlot[]? The first 6 are shown.

---@class rfid.BoardPlot
---@field title string
---@field verdict string
---@field note string?
---@field time number
---@field from number[][] One side's strength over time, as `{ seconds, dBm }`.
---@field to number[][] The other's.

---@param value any
---@return string?
local function cut(value)
  return value ~= nil and text.cut(tostring(value), MAX_TEXT_BYTES) or nil
end

---@param value any
---@return integer
local function count(value)
  return type(value) == "number" and math.tointeger(value) or 0
end

---@param points number[][]
---@return number[][]? Nil if there are none.
local function line_of(points)
  local line = {}
  for index = 1, #points, math.max(math.ceil(#points / MAX_POINTS), 1) do
    local seconds, strength = points[index][1], points[index][2]
    line[#line + 1] = { count(seconds * 100 // 1) / 100, count(strength * 10 // 1) / 10 }
  end
  return line[1] and line
end

---@param given rfid.BoardPlot[]
---@return table[]? Nil if there are none.
local function plots_of(given)
  local plots = {}
  for index = 1, math.min(#given, MAX_PLOTS) do
    local plot = given[index]
    plots[index] = {
      title = cut(plot.title),
      verdict = cut(plot.verdict),
      note = cut(plot.note),
      time = plot.time + 0,
      from = line_of(plot.from),
      to = line_of(plot.to),
    }
  end
  return plots[1] and plots
end

---@param given rfid.Board
---@return table
local function bounded(given)
  local parts, last, rows = given.parts or {}, given.last, {}
  for index = 1, math.min(#parts, MAX_ROWS) do
    local part = parts[index]
    rows[index] = { name = cut(part.name), found = count(part.found), needed = count(part.needed) }
  end
  return {
    state = STATES[given.state] and given.state or "waiting",
    kit = cut(given.kit),
    reason = cut(given.reason),
    parts = rows,
    plots = plots_of(given.plots or {}),
    more_parts = #parts - #rows,
    last = last and { pass = last.pass == true, summary = cut(last.summary), time = last.time + 0 },
  }
end

---A verdict is not shown while the reader is offline, since its tags may have gone.
---@param describe fun(): rfid.Board
---@param online boolean
---@return table
return function(describe, online)
  local sound, board = pcall(function()
    return bounded(describe())
  end)
  if not sound then
    board = bounded { state = "fail", kit = "its board fails: " .. tostring(board) }
  end
  if not online then
    board.state, board.parts, board.more_parts = "offline", {}, 0
  end
  return board
end
