-- Internal. A reader's calendar clock, which a client can set.

local background = require "rfid.internal.base.background"

---@class rfid.sim.Clock
---@field private set_to? number
---@field private set_at? number
local Clock = {}
Clock.__index = Clock

---@return rfid.sim.Clock
function Clock.new()
  return setmetatable({}, Clock)
end

---@return number # Unix seconds
function Clock:now()
  if not self.set_to then return background.now() end
  return self.set_to + (background.uptime() - self.set_at)
end

---@param seconds number
function Clock:set(seconds)
  self.set_to, self.set_at = seconds, background.uptime()
end

---Reads a UTC time of the form 2018-12-24 18:34:56. os.time would apply the local zone.
---@param stamp string
---@return integer? # Unix seconds; nil if there is no such time
function Clock.parse(stamp)
  local parts = { stamp:match "^(%d%d%d%d)%-(%d%d)%-(%d%d) (%d%d):(%d%d):(%d%d)$" }
  if #parts == 0 then return nil end
  for index, digits in ipairs(parts) do
    parts[index] = tonumber(digits, 10)
  end
  local year, month, day, hour, minute, second = table.unpack(parts)
  -- With years that start in March, a leap day comes last.
  if month <= 2 then
    year, month = year - 1, month + 12
  end
  local leap_days = year // 4 - year // 100 + year // 400
  local days = 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 719469
  local seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
  if seconds >= 0 and os.date("!%Y-%m-%d %H:%M:%S", seconds) == stamp then return seconds end
end

return Clock
