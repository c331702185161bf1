---Internal. For `new_only`: remembers since when each tag has been around a door, so that one which
---lies nearby is not taken for part of a load. All times are uptime.

-- A tag at the edge of the field drops out now and then. Only a longer gap ends its visit.
local GAP_SECONDS = 3
-- One that is read only rarely shows by coming again and again with no load.
local IDLE_VISITS = 2
-- The longest that a reader waits for a lost reply, as a rule.
local STALL_SECONDS = 30
local MEMORY_SECONDS = 600
local SWEEP_SECONDS = 60
local MAX_ABSENT_TAGS = 100000

---@class rfid.DoorVisit
---@field since number
---@field seen_at number
---@field present boolean?
---@field loaded boolean? It has been counted for a load.
---@field idle_visits integer Earlier ones, with no load.

---@class rfid.DoorVisits
---@field private by_id table<string, rfid.DoorVisit>
---@field private swept_at number
---@field private blind_until number?
local Visits = {}
Visits.__index = Visits

---@return rfid.DoorVisits
function Visits.new()
  return setmetatable({ by_id = {}, swept_at = 0 }, Visits)
end

---@private
---@param now number
function Visits:sweep(now)
  local absent = 0
  for id, visit in pairs(self.by_id) do
    absent = absent + (visit.present and 0 or 1)
    local is_stale = now - visit.seen_at > MEMORY_SECONDS or absent > MAX_ABSENT_TAGS
    if is_stale and not visit.present then self.by_id[id] = nil end
  end
  self.swept_at = now
end

---Notes that a tag has been read, and returns its visit.
---@param id string
---@param now number
---@return rfid.DoorVisit
function Visits:see(id, now)
  if now - self.swept_at > SWEEP_SECONDS then self:sweep(now) end
  local visit = self.by_id[id]
  local gap = not visit and math.huge or visit.present and 0 or now - visit.seen_at
  if gap > GAP_SECONDS then
    local was_idle = gap <= MEMORY_SECONDS and not visit.loaded
    visit = { since = now, idle_visits = was_idle and visit.idle_visits + 1 or 0 }
    self.by_id[id] = visit
  end
  visit.seen_at = math.max(visit.seen_at or now, now)
  return visit
end

---@param id string
---@param now number
---@param from_the_start boolean? It was there before anything was looking.
function Visits:arrive(id, now, from_the_start)
  local visit = self:see(id, now)
  visit.present = true
  if from_the_start then visit.since = -math.huge end
end

---@param id string
---@param now number
function Visits:depart(id, now)
  self:see(id, now).present = false
end

---The reader saw nothing for a while, up to `time`. So the tags that it lost then may have stayed.
---@param time number
function Visits:excuse_gap(time)
  if time < (self.blind_until or -math.huge) + 1 then return end
  self.blind_until = time
  for _, visit in pairs(self.by_id) do
    if time - visit.seen_at <= STALL_SECONDS then visit.seen_at = math.max(visit.seen_at, time) end
  end
end

---Whether a tag that is being read has come with a load, and so no earlier than `earliest`.
---@param id string
---@param now number
---@param earliest number
---@return boolean
function Visits:take_if_new(id, now, earliest)
  local visit = self:see(id, now)
  if visit.loaded or visit.since < earliest or visit.idle_visits >= IDLE_VISITS then
    return false
  end
  visit.loaded = true
  return true
end

return Visits
