---Internal. Now and then compares presence with the tags that the reader itself takes to be there.
---A report that never came leaves no other trace.
local task = require "rfid.core.task"

local EVERY_SECONDS = 60
-- A difference counts once it has lasted this long, since its report may be on the way.
local CONFIRM_SECONDS = 1
-- A longer list would hold the loop up.
local MAX_TAGS = 1000

---@class rfid.PresenceCheck
---@field due number
---@field private device rfid.ReaderDevice
---@field private points string[]
---@field private unconfirmed table<string, true>
local PresenceCheck = {}
PresenceCheck.__index = PresenceCheck

---@param device rfid.ReaderDevice
---@param points string[]
---@return rfid.PresenceCheck
function PresenceCheck.new(device, points)
  -- A replay could not tell when the recording asked.
  local possible = device.driver.scanning.observed and not device.player
  local due = possible and task.uptime() + EVERY_SECONDS or math.huge
  return setmetatable(
    { device = device, points = points, due = due, unconfirmed = {} },
    PresenceCheck
  )
end

---The tags that either presence or the reader lists, but not both. A read point that does not
---answer is skipped.
---@return table<string, true>
function PresenceCheck:differences()
  local core, found = self.device.core, {}
  for _, point in ipairs(core:stats().present <= MAX_TAGS and self.points or {}) do
    local observed, ids = self.device.driver.scanning.observed(self.device.driver, point), {}
    for _, tag in ipairs(observed or {}) do
      ids[tag.id] = true
      if not core:knows(point, tag.id) then found[point .. "\0" .. tag.id] = true end
    end
    for _, tag in ipairs(observed and core:present(point) or {}) do
      if not ids[tag.id] then found[point .. "\0" .. tag.id] = true end
    end
  end
  return found
end

---@return boolean a_report_is_missing
function PresenceCheck:run()
  local earlier, found, lasting = self.unconfirmed, self:differences(), false
  for key in pairs(found) do
    lasting = lasting or earlier[key] == true
  end
  self.unconfirmed = next(earlier) and {} or found
  self.due = task.uptime() + (next(self.unconfirmed) and CONFIRM_SECONDS or EVERY_SECONDS)
  return lasting
end

return PresenceCheck
