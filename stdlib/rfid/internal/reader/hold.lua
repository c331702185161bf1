---Internal. What is known of the tag in a `reader:hold`, so that its calls need not find it out
---again. Knowledge that is too old is not used: the call then checks as any other does.
local features = require "rfid.internal.reader.features"
local task = require "rfid.core.task"

-- The inventory that showed who else is there counts for this long.
local LOOK_SECONDS = 1
-- As does its TID, while it answers one command after another.
local IDENTITY_SECONDS = 0.5
local GAP_SECONDS = 0.1
-- Where a command that misses its tag hits others, the tag must have only just answered.
local RISKY_GAP_SECONDS = 0.02

---@class rfid.Hold
---@field id string
---@field point string?
---@field tid string?
---@field is_unique boolean? Its TID is. Otherwise every call makes all its checks.
---@field seen rfid.Tag?
---@field alone boolean? No other tag may be heard while it has its first id.
---@field first_id string
---@field tag rfid.Tag What the script has of it.
---@field others rfid.Tag[] Those that were beside it at first.
---@field private device rfid.ReaderDevice
---@field private tags rfid.Tag[]? Of the last look, with `seen` among them.
---@field private connects integer?
---@field private looked_at number
---@field private identified_at number
---@field private answered_at number
local Hold = {}
Hold.__index = Hold

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return rfid.Hold
function Hold.new(device, target)
  local self = setmetatable({ device = device, id = target.id, point = target.point }, Hold)
  self.alone, self.first_id = target.alone, target.id
  self:forget()
  return self
end

function Hold:forget()
  self.tags, self.looked_at, self.identified_at = nil, -math.huge, -math.huge
  self.answered_at = -math.huge
end

---@param target rfid.Target
---@return boolean
function Hold:is_of(target)
  return target.id == self.id
    and target.tid == self.tid
    and (target.point or self.point) == self.point
    and (not target.zone or self.tag ~= nil and target.zone.name == self.tag.point)
end

---@param tags rfid.Tag[]
---@param seen rfid.Tag
function Hold:note_look(tags, seen)
  self.tags, self.seen, self.point = tags, seen, seen.point
  self.looked_at, self.connects = task.uptime(), self.device.connection.connects
end

---@param seen rfid.Tag As it would be read now, after a change.
function Hold:note_change(seen)
  local tags = self.tags or {}
  for index, tag in ipairs(tags) do
    if tag == self.seen then tags[index] = seen end
  end
  self.id, self.tag.id, self.seen = seen.id, seen.id, seen
end

---A command for its id has been answered.
function Hold:note_answer()
  self.answered_at = task.uptime()
end

---And with its TID.
function Hold:note_identity()
  self.identified_at, self.answered_at = task.uptime(), task.uptime()
end

---The reader has been used for something else, which may have changed this tag.
function Hold:note_interruption()
  self.answered_at = -math.huge
end

---The last look, if it still does for this call.
---@param changing boolean?
---@param renaming boolean?
---@return rfid.Tag[]?
function Hold:recent_look(changing, renaming)
  local device, tags = self.device, self.tags
  local is_recent = tags
    and task.uptime() - self.looked_at <= LOOK_SECONDS
    and self.connects == device.connection.connects
  -- Blanks share their id, so another may have come since.
  if not is_recent or renaming or changing and device.options.one_tag then return nil end
  if tags[2] and changing and features.may_hit_others(device) then return nil end
  return tags
end

---Whether the tag that answers to its id is known to be this one, with no further command.
---@param changing boolean?
---@return boolean
function Hold:is_in_touch(changing)
  if self.device.driver.memory.addressing == "tid" then return true end
  local now, is_risky = task.uptime(), changing and features.may_hit_others(self.device)
  return now - self.identified_at <= IDENTITY_SECONDS
    and now - self.answered_at <= (is_risky and RISKY_GAP_SECONDS or GAP_SECONDS)
end

return Hold
