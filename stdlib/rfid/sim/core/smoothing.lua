-- Internal. A reader's own presence filter, which turns inventory rounds into observed and lost.
-- A reader tells tags apart by id alone, so tags that share an id count as one.

local OrderedSet = require "rfid.sim.core.ordered_set"

---@class rfid.sim.Track
---@field id string the id under which the tag was seen, which it may have lost since
---@field tag rfid.sim.Read its last
---@field reads? integer rounds with it, until it is observed
---@field last_round integer

---@class rfid.sim.Smoothing
---@field observed_count integer
---@field private tracks rfid.sim.OrderedSet
---@field private by_id table<string, rfid.sim.Track>
---@field private round integer
local Smoothing = {}
Smoothing.__index = Smoothing

---@return rfid.sim.Smoothing
function Smoothing.new()
  local smoothing = { tracks = OrderedSet.new(), by_id = {}, round = 0, observed_count = 0 }
  return setmetatable(smoothing, Smoothing)
end

local function note_read(self, tag)
  local track = self.by_id[tag.id]
  if not track then
    track = { id = tag.id, reads = 0 }
    self.by_id[tag.id] = track
    self.tracks:add(track)
  end
  if track.reads and track.last_round ~= self.round then track.reads = track.reads + 1 end
  track.tag, track.last_round = tag, self.round
end

---Takes in one round.
---@param tags rfid.sim.Read[]
---@param observed_after integer rounds with a tag
---@param lost_after integer rounds in a row without it
---@return rfid.sim.Track[] observed
---@return rfid.sim.Track[] lost
---@return boolean settled whether more rounds like this one would change nothing
function Smoothing:update(tags, observed_after, lost_after)
  self.round = self.round + 1
  for _, tag in ipairs(tags) do
    note_read(self, tag)
  end
  local observed, lost, settled = {}, {}, true
  for track in self.tracks:items() do
    local missed = self.round - track.last_round
    if missed > 0 and missed >= lost_after then
      self.tracks:remove(track)
      self.by_id[track.id] = nil
      if not track.reads then lost[#lost + 1] = track end
    elseif missed > 0 or (track.reads and track.reads < observed_after) then
      settled = false
    elseif track.reads then
      track.reads = nil
      observed[#observed + 1] = track
    end
  end
  self.observed_count = self.observed_count + #observed - #lost
  return observed, lost, settled
end

---@return rfid.sim.Track[]
function Smoothing:observed()
  local tracks = {}
  for track in self.tracks:items() do
    if not track.reads then tracks[#tracks + 1] = track end
  end
  return tracks
end

return Smoothing
