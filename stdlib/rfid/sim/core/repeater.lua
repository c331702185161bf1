-- Internal. Work that repeats only while there is some, so that an idle simulator has no timer.

local background = require "rfid.internal.base.background"

---@class rfid.sim.Repeater
---@field private step fun(): number?
---@field private timer? rfid.Timer
---@field private stops integer
local Repeater = {}
Repeater.__index = Repeater

---@param step fun(): number? returns the seconds until the next step, or nothing to rest
---@return rfid.sim.Repeater
function Repeater.new(step)
  return setmetatable({ step = step, stops = 0 }, Repeater)
end

---Has the step run after a delay, unless one is due already.
---@param seconds number
function Repeater:wake(seconds)
  if self.timer then return end
  self.timer = background.after(seconds, function()
    self.timer = nil
    local stops = self.stops
    local delay = self.step()
    if delay and self.stops == stops then self:wake(delay) end
  end)
end

---Cancels the next step. The step itself may call this.
function Repeater:stop()
  if self.timer then self.timer:cancel() end
  self.timer, self.stops = nil, self.stops + 1
end

return Repeater
