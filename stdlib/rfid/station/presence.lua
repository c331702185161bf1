---Internal. Which tags are at a station's places, and since when.
local Measuring = require "rfid.station.measuring"
local handles = require "rfid.internal.device.handles"
local look = require "rfid.internal.reader.look"
local task = require "rfid.core.task"

---@class rfid.FieldTag: rfid.Tag
---@field first_time number When it came, in Unix seconds.
---@field class any What the option `classify` gave.

---@class rfid.Presence
---@field private first_times table<string, number> Of each stay, by reader, point and id.
---@field private stay_counts table<string, integer> By id.
local Presence = {}
Presence.__index = Presence

---@return rfid.Presence
function Presence.new()
  return setmetatable({ first_times = {}, stay_counts = {} }, Presence)
end

---@param tag rfid.FieldTag
---@return boolean is_new False for a report that has come twice.
function Presence:arrive(tag)
  local key = look.key_of(tag)
  local is_new = not self.first_times[key]
  if is_new then
    self.first_times[key] = tag.first_time or tag.time
    self.stay_counts[tag.id] = (self.stay_counts[tag.id] or 0) + 1
  end
  tag.first_time = self.first_times[key]
  return is_new
end

---@param tag rfid.FieldTag
---@return boolean elsewhere It is still at another of the station's read points.
function Presence:depart(tag)
  local key, count = look.key_of(tag), self.stay_counts[tag.id] or 0
  count = count - (self.first_times[key] and 1 or 0)
  tag.first_time, self.first_times[key] = self.first_times[key] or tag.time, nil
  self.stay_counts[tag.id] = count > 0 and count or nil
  return count > 0
end

---@param tag rfid.FieldTag
function Presence:date(tag)
  tag.first_time = self.first_times[look.key_of(tag)] or tag.first_time or tag.time
end

---@param place rfid.ReadPlace
---@return rfid.FieldTag[]
local function tags_at(place)
  local device, measuring = handles[place.reader].device, Measuring.of(place.reader)
  if measuring then return measuring:tags(place.point) end
  local tags = device.closed and {} or device.core:present(place.point)
  -- Such a reader says nothing of a tag for as long as it goes on reading it.
  local is_being_read = device.scanner:relies_on_reports() and device:is_caught_up()
  for _, tag in ipairs(is_being_read and tags or {}) do
    tag.first_time, tag.time = tag.time, task.now()
  end
  return tags
end

---@param places rfid.ReadPlace[]
---@return rfid.FieldTag[]
function Presence:tags(places)
  local tags = {}
  for _, place in ipairs(places) do
    for _, tag in ipairs(tags_at(place)) do
      self:date(tag)
      table.insert(tags, tag)
    end
  end
  return tags
end

return Presence
