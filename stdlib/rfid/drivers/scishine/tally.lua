---Internal. The tags of one look. A reply has room for only some 62, and does not say whether there
---are more, so a look at a crowd goes on until replies bring no new tag.
local task = require "rfid.core.task"

-- Three quarters of a frame, since a reader may stop short of a full one.
local CROWDED_BYTES = 750
local RECORD_BYTES_BESIDE_ID = 4
local LONGEST_LOOK_SECONDS = 30

---@class rfid.ScishineTally
---@field tags rfid.Tag[]
---@field sought table<string, boolean>?
---@field crowded boolean? A reply was full.
---@field private counts table<string, integer> By id and antenna: the most that one reply had.
---@field private ends number
---@field private was_full boolean? The last reply was.
---@field private mixed integer Replies with both new and known tags.
---@field private stale integer Replies without a new tag, in a row.
local Tally = {}
Tally.__index = Tally

---@param sought table<string, boolean>?
---@return rfid.ScishineTally
function Tally.new(sought)
  local self = { tags = {}, sought = sought, counts = {}, mixed = 0, stale = 0 }
  self.ends = task.uptime() + LONGEST_LOOK_SECONDS
  return setmetatable(self, Tally)
end

---Two tags with one id stay two, if one reply has both.
---@param tags rfid.Tag[] Those of one reply.
function Tally:add(tags)
  local before, bytes, in_reply = #self.tags, 0, {}
  for _, tag in ipairs(tags) do
    local key = tag.id .. " " .. (tag.antenna or 0)
    bytes, in_reply[key] = bytes + #tag.id // 2 + RECORD_BYTES_BESIDE_ID, (in_reply[key] or 0) + 1
    if in_reply[key] > (self.counts[key] or 0) then
      self.counts[key], self.tags[#self.tags + 1] = in_reply[key], tag
    end
  end
  local new = #self.tags - before
  self.mixed = self.mixed + (new > 0 and new < #tags and 1 or 0)
  self.stale = new == 0 and self.stale + 1 or 0
  self.was_full = bytes >= CROWDED_BYTES
  self.crowded = self.crowded or self.was_full
end

---A reader that reports a crowd in turns mixes new and known tags only once. One that picks them by
---chance does so often, and needs as many more replies before its last tag can be ruled out.
---@return boolean
function Tally:is_complete()
  return not self.was_full or self.stale >= math.max(1, self.mixed) or task.uptime() >= self.ends
end

---Whether the look is for certain tags only, and has them all.
---@return boolean
function Tally:has_all_sought()
  local missing = {}
  for id in pairs(self.sought or {}) do
    missing[id] = true
  end
  if not next(missing) then return false end
  for _, tag in ipairs(self.tags) do
    missing[tag.id] = nil
  end
  return not next(missing)
end

return Tally
