---Internal. How long a label took at an encoding station, and on what.
local metrics = require "rfid.metrics"
local rfid = require "rfid"

local LABELS_HELP = "Labels that an encoding station has given a result."
local SECONDS_HELP = "The time that they took, by step."

---@alias rfid.CommissionStep "look"|"plan"|"id"|"data"|"policy"

---@class rfid.CommissionTiming
---@field private began number
---@field private marked_at number
---@field private seconds table<rfid.CommissionStep, number>
local Timing = {}
Timing.__index = Timing

---@param began number When the look that found the label began, in uptime.
---@return rfid.CommissionTiming
function Timing.new(began)
  local seconds = { look = 0, plan = 0, id = 0, data = 0, policy = 0 }
  return setmetatable({ began = began, marked_at = began, seconds = seconds }, Timing)
end

---Counts the time since the last mark for this step.
---@param step rfid.CommissionStep
function Timing:mark(step)
  local now = rfid.uptime()
  self.seconds[step], self.marked_at = self.seconds[step] + now - self.marked_at, now
end

---Puts `seconds` and `steps` into a result, and counts it in the metrics.
---@param result rfid.CommissionResult
function Timing:finish(result)
  self:mark "look"
  result.seconds, result.steps = self.marked_at - self.began, self.seconds
  local outcome = result.good and "good" or "reject"
  metrics
    .counter("commission_labels", LABELS_HELP)
    :add(1, { reader = result.reader, outcome = outcome })
  for step, seconds in pairs(self.seconds) do
    metrics
      .counter("commission_seconds", SECONDS_HELP)
      :add(seconds, { reader = result.reader, step = step })
  end
end

return Timing
