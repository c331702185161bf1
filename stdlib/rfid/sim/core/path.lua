-- Internal. Where a tag is over time: straight lines between places. One place is a still tag.

---@class rfid.sim.Path
---@field private places rfid.sim.Position[]
---@field private started_at number uptime, as is `ends_at`
---@field private ends_at number
---@field private index integer of the last place that was passed
---@field private position rfid.sim.Position reused, so that a round allocates none
---@field private position_at? number the time that `position` is for
local Path = {}
Path.__index = Path

---@param places rfid.sim.Position[] in the order of their times
---@param now number
---@return rfid.sim.Path
function Path.new(places, now)
  return setmetatable({
    places = places,
    started_at = now,
    ends_at = now + places[#places].time,
    index = 1,
    position = { x = 0, y = 0, z = 0 },
  }, Path)
end

-- The two places that a time lies between. Times do not always rise, since a write looks ahead.
local function places_around(self, seconds)
  local places, index = self.places, self.index
  while index > 1 and places[index].time > seconds do
    index = index - 1
  end
  while places[index + 1] and places[index + 1].time <= seconds do
    index = index + 1
  end
  self.index = index
  return places[index], places[index + 1]
end

---@param time number uptime
---@return rfid.sim.Position # valid until the next call
function Path:at(time)
  if time > self.ends_at then time = self.ends_at end
  local position = self.position
  if time == self.position_at then return position end
  local seconds = time - self.started_at
  local from, to = places_around(self, seconds)
  local share = to and math.max(0, (seconds - from.time) / (to.time - from.time)) or 0
  to = to or from
  position.x = from.x + (to.x - from.x) * share
  position.y = from.y + (to.y - from.y) * share
  position.z = from.z + (to.z - from.z) * share
  self.position_at = time
  return position
end

---Leaves the tag where it is now.
---@param now number
function Path:stop(now)
  self.ends_at = math.min(self.ends_at, now)
end

return Path
