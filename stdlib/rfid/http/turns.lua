---Internal. Limits how many HTTP requests run at once, and queues the others in order. libcurl's
---own queue is not used, because there one server that hangs delays the requests to all others.
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local turns = {}

local MAX_RUNNING, MAX_RUNNING_PER_SERVER = 64, 8
local MAX_PENDING, MAX_PENDING_PER_SERVER = 4096, 1024

---@class rfid.HttpTurn
---@field origin string
---@field granted rfid.core.Signal Raised once the request may start.

---@type rfid.HttpTurn[]
local waiting = {}
-- Counts by origin, and under ALL.
local running, pending, ALL = {}, {}, {}

---@param counts table
---@param origin string
---@param change integer
local function count(counts, origin, change)
  for _, key in ipairs { origin, ALL } do
    local number = (counts[key] or 0) + change
    counts[key] = number > 0 and number or nil
  end
end

---@param turn rfid.HttpTurn
---@return boolean granted
local function grant_if_room(turn)
  if running[ALL] == MAX_RUNNING or running[turn.origin] == MAX_RUNNING_PER_SERVER then
    return false
  end
  count(running, turn.origin, 1)
  turn.granted:raise()
  return true
end

local Turn = {
  __close = function(self)
    count(pending, self.origin, -1)
    local place = tables.index_of(waiting, self)
    if place then return table.remove(waiting, place) end
    count(running, self.origin, -1)
    for index, turn in ipairs(waiting) do
      if grant_if_room(turn) then return table.remove(waiting, index) end
    end
  end,
}

---Joins the queue. Keep the result in a to-be-closed variable. Nil if too many are waiting.
---@param origin string
---@return rfid.HttpTurn?
function turns.take(origin)
  if pending[ALL] == MAX_PENDING or pending[origin] == MAX_PENDING_PER_SERVER then return nil end
  local turn = setmetatable({ origin = origin, granted = task.signal() }, Turn)
  count(pending, origin, 1)
  if not grant_if_room(turn) then table.insert(waiting, turn) end
  return turn
end

return turns
