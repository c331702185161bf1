---Internal. Which tags are at a station's places, since when, and whether that can be believed.
local Nearness = require "rfid.internal.reader.nearness"
local background = require "rfid.internal.background"
local handles = require "rfid.internal.reader.handles"
local look = require "rfid.internal.reader.look"
local tables = require "rfid.internal.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.text"
local thresholds = require "rfid.internal.reader.thresholds"

local MEASURE_GAP_SECONDS = 0.05

---@class rfid.FieldTag: rfid.Tag
---@field first_time number When it came, in Unix seconds.
---@field class any What the option `classify` gave.

---@class rfid.Presence
---@field private core rfid.StationCore
---@field private first_times table<string, number> Of each stay, by reader, point and id.
---@field private stay_counts table<string, integer> By id.
---@field private measured table<string, {tag: rfid.FieldTag, unread_seconds: number}>
---@field private nearness rfid.Nearness
---@field private measuring boolean?
local Presence = {}
Presence.__index = Presence

---@param core rfid.StationCore
---@return rfid.Presence
function Presence.new(core)
  local self = { core = core, first_times = {}, stay_counts = {}, measured = {} }
  self.nearness = Nearness.new()
  return setmetatable(self, Presence)
end

---@param device rfid.Device
---@return boolean
local function reports_stays(device)
  return device.driver:scan_method(device.inputs.wanted) == "reports"
end

---A reader that reports stays tells a tag's strength only once, so a threshold needs inventories.
---@param reader rfid.Reader
---@return boolean
function Presence.needs_measuring(reader)
  local device = handles[reader].device
  return thresholds.are_set(device.options) and reports_stays(device)
end

---@param place rfid.ReadPlace
---@return rfid.Tag[]
local function reported_at(place)
  local device = handles[place.reader].device
  return device.closed and {} or device.core:present(place.point)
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
  local came = tag.first_time or tag.time
  tag.first_time = math.min(self.first_times[look.key_of(tag)] or came, came)
end

---@private
---@param place rfid.ReadPlace
---@return rfid.FieldTag[]
function Presence:measured_at(place)
  local tags = {}
  for _, key in ipairs(text.sorted_keys(self.measured)) do
    local tag = self.measured[key].tag
    if tag.reader == place.reader.name and (place.point or tag.point) == tag.point then
      table.insert(tags, tables.merge(tag))
    end
  end
  return tags
end

---@param places rfid.ReadPlace[]
---@return rfid.FieldTag[]
function Presence:tags(places)
  local tags = {}
  for _, place in ipairs(places) do
    local device, is_measured = handles[place.reader].device, Presence.needs_measuring(place.reader)
    -- Such a reader says nothing of a tag for as long as it goes on reading it.
    local read_now = not is_measured and reports_stays(device) and device:is_caught_up()
    for _, tag in ipairs(is_measured and self:measured_at(place) or reported_at(place)) do
      self:date(tag)
      tag.time = read_now and task.now() or tag.time
      table.insert(tags, tag)
    end
  end
  return tags
end

---@private
---@param place rfid.ReadPlace
---@param tell fun(event: "arrive"|"depart", tag: rfid.FieldTag)
function Presence:measure(place, tell)
  local began, near = task.uptime(), {}
  local result = look.once({ place }, self.nearness)
  for _, tag in ipairs(result and result.tags or {}) do
    local key = look.key_of(tag)
    local is_new = not self.measured[key]
    near[key], self.measured[key] = true, { tag = tag, unread_seconds = 0 }
    if is_new then tell("arrive", tables.merge(tag)) end
  end
  local depart_after = handles[place.reader].device.options.depart_after
  local seconds = math.min(task.uptime() - began + MEASURE_GAP_SECONDS, depart_after / 2)
  for _, tag in ipairs(self:measured_at(place)) do
    local key = look.key_of(tag)
    local stay = self.measured[key]
    if not result then stay.tag.left_unwatched = true end
    if result and not near[key] then stay.unread_seconds = stay.unread_seconds + seconds end
    if stay.unread_seconds >= depart_after then
      self.measured[key] = nil
      tell("depart", tag)
    end
  end
end

---Takes inventories for as long as a reader that reports stays has any tag in sight.
---@param tell fun(event: "arrive"|"depart", tag: rfid.FieldTag)
function Presence:keep_measuring(tell)
  if self.measuring then return end
  self.measuring = true
  background.spawn(function()
    repeat
      local occupied, station = false, self.core.station
      for _, place in ipairs(station and station.places or {}) do
        local in_sight = Presence.needs_measuring(place.reader)
          and (reported_at(place)[1] or self:measured_at(place)[1])
        if in_sight then self:measure(place, tell) end
        occupied = occupied or in_sight
      end
      if occupied then background.sleep(MEASURE_GAP_SECONDS) end
    until not occupied
    self.measuring, self.measured = false, {}
  end)
end

return Presence
