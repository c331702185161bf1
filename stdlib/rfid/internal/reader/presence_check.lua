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
---@field private unconfirmed table<string, string>
local PresenceCheck = {}
PresenceCheck.__index = PresenceCheck

---@param device rfid.ReaderDevice
---@return rfid.PresenceCheck
function PresenceCheck.new(device)
  -- A replay could not tell when the recording asked.
  local possible = device.driver.scanning.observed and not device.player
  local due = possible and task.uptime() + EVERY_SECONDS or math.huge
  return setmetatable({ device = device, due = due, unconfirmed = {} }, PresenceCheck)
end

---The tags that either presence or the reader lists, but not both. A read point that does not
---answer is skipped, and gets an inventory, which tells whether it has failed.
---@param points string[]
---@return table<string, string> points By a key for the point and the tag.
function PresenceCheck:differences(points)
  local device, found = self.device, {}
  local core = device.core
  for _, point in ipairs(core:stats().present <= MAX_TAGS and points or {}) do
    local observed, err = device.driver.scanning.observed(device.driver, point)
    if err then device:inventory(point, "tags", {}) end
    local ids = {}
    for _, tag in ipairs(observed or {}) do
      ids[tag.id] = true
      if not core:knows(point, tag.id) then found[point .. "\0" .. tag.id] = point end
    end
    for _, tag in ipairs(observed and core:present(point) or {}) do
      if not ids[tag.id] then found[point .. "\0" .. tag.id] = point end
    end
  end
  return found
end

---@param points string[] Those whose reports are relied on.
---@return table<string, true> points At which a report is missing.
function PresenceCheck:run(points)
  local earlier, found, lasting = self.unconfirmed, self:differences(points), {}
  for key, point in pairs(found) do
    if earlier[key] then lasting[point] = true end
  end
  self.unconfirmed = next(earlier) and {} or found
  self.due = task.uptime() + (next(self.unconfirmed) and CONFIRM_SECONDS or EVERY_SECONDS)
  return lasting
end

return PresenceCheck
