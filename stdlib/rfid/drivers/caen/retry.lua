---Internal. When to try again what the reader has refused: at growing intervals.
local task = require "rfid.core.task"

local FIRST_SECONDS, LONGEST_SECONDS = 0.5, 60

---@class rfid.CaenRetry
---@field private at number
---@field private seconds number
local Retry = {}
Retry.__index = Retry

---@return rfid.CaenRetry retry One that is due.
function Retry.new()
  return setmetatable({ at = 0, seconds = FIRST_SECONDS }, Retry)
end

function Retry:put_off()
  self.at = task.uptime() + self.seconds
  self.seconds = math.min(2 * self.seconds, LONGEST_SECONDS)
end

---@return boolean
function Retry:is_due()
  return task.uptime() >= self.at
end

return Retry
