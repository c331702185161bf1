---Internal. Roughly how many tags scanning has to get round, once a reply has shown a crowd.
---Presence cannot tell from the pace of the reads, since the reader hands them over in bursts.
local task = require "rfid.core.task"

local CROWD_TAGS = 48
local WINDOW_SECONDS = 10
-- Two rounds can lie between two reads of a tag. This allows for 120 reads a second.
local SECONDS_PER_TAG, LONGEST_SECONDS = 1 / 60, 30

---@class rfid.ScishineCrowd
---@field private size integer 0 if there is no crowd.
---@field private ids table<string, true> Read in this window.
---@field private count integer Of `ids`.
---@field private window_ends number
local Crowd = {}
Crowd.__index = Crowd

---@return rfid.ScishineCrowd
function Crowd.new()
  return setmetatable({ size = 0, ids = {}, count = 0, window_ends = 0 }, Crowd)
end

---@private
function Crowd:begin_window()
  self.ids, self.count, self.window_ends = {}, 0, task.uptime() + WINDOW_SECONDS
end

---@return boolean
function Crowd:is_there()
  return self.size >= CROWD_TAGS
end

---@param result rfid.Tag[]|integer What a scan has read, or how many.
function Crowd:add(result)
  local tags = type(result) == "table" and result or nil
  if not self:is_there() then
    self.size = tags and #tags or result
    if not self:is_there() then return end
    self:begin_window()
  end
  for _, tag in ipairs(tags or {}) do
    self.count, self.ids[tag.id] = self.count + (self.ids[tag.id] and 0 or 1), true
  end
  self.size = math.max(self.size, self.count)
  if task.uptime() < self.window_ends then return end
  self.size = self.count
  self:begin_window()
end

---@return number seconds For which a tag may wait for its turn.
function Crowd:seconds()
  return self:is_there() and math.min(self.size * SECONDS_PER_TAG, LONGEST_SECONDS) or 0
end

return Crowd
