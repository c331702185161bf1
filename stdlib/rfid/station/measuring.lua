---Internal. Presence with thresholds, on a reader that reports stays. Such a reader tells a tag's
---strength only once, at the edge of its field. So while it has any tag in sight, this takes
---inventories, one series for all the stations on it.
local Nearness = require "rfid.internal.reader.nearness"
local background = require "rfid.internal.base.background"
local handles = require "rfid.internal.device.handles"
local look = require "rfid.internal.reader.look"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local thresholds = require "rfid.internal.reader.thresholds"

local GAP_SECONDS = 0.02

---@class rfid.MeasuredStay
---@field tag rfid.FieldTag
---@field unread_seconds number
---@field is_fresh boolean It was read in the round that is being taken in.

---@class rfid.Measuring
---@field private device rfid.ReaderDevice
---@field private stays table<string, rfid.MeasuredStay>
---@field private nearness rfid.Nearness
---@field private looked_at table<string, number> By read point.
---@field private listeners table<rfid.StationCore|integer, any> A set, and a list for their order.
---@field private running boolean?
---@field has_looked boolean? Since its first station began.
local Measuring = {}
Measuring.__index = Measuring

---@type table<rfid.ReaderDevice, rfid.Measuring>
local by_device = setmetatable({}, { __mode = "k" })

---Nil for a reader whose own presence applies its thresholds, or that has none.
---@param reader rfid.Reader
---@return rfid.Measuring?
function Measuring.of(reader)
  local device = handles[reader].device
  if not (thresholds.are_set(device.options) and device.scanner:relies_on_reports()) then
    return nil
  end
  if not by_device[device] then
    local self = { device = device, stays = {}, looked_at = {}, listeners = {} }
    self.nearness, by_device[device] = Nearness.new(), setmetatable(self, Measuring)
  end
  return by_device[device]
end

---@param point string?
---@return rfid.FieldTag[]
function Measuring:tags(point)
  local tags = {}
  for _, key in ipairs(text.sorted_keys(self.stays)) do
    local tag = self.stays[key].tag
    if (point or tag.point) == tag.point then table.insert(tags, tables.merge(tag)) end
  end
  return tags
end

---@private
---@param kind "arrive"|"depart"
---@param tag rfid.FieldTag
function Measuring:tell(kind, tag)
  for _, core in ipairs(self.listeners) do
    core.changes:add_measured(kind, tables.merge(tag))
  end
end

---@private
---@param tag rfid.FieldTag One that is near.
function Measuring:note_read(tag)
  local key = look.key_of(tag)
  local stay = self.stays[key]
  -- It is near by its last few reads. As in the reader's own presence, a weak one does not count.
  if stay and (thresholds.margin(self.device.options, tag) or 0) < 0 then return end
  tag = tables.merge(tag, { first_time = stay and stay.tag.first_time })
  self.stays[key] = { tag = tag, unread_seconds = 0, is_fresh = true }
  if not stay then self:tell("arrive", tag) end
end

---@private
---@param point string
---@param answered boolean
function Measuring:note_look(point, answered)
  local now, depart_after = task.uptime(), self.device.depart_after
  -- A stall, however long, is one missed look.
  local seconds = math.min(now - (self.looked_at[point] or now), depart_after / 2)
  self.looked_at[point] = now
  for _, tag in ipairs(self:tags(point)) do
    local key = look.key_of(tag)
    local stay = self.stays[key]
    if not answered then stay.tag.left_unwatched = true end
    if answered and not stay.is_fresh then stay.unread_seconds = stay.unread_seconds + seconds end
    stay.is_fresh = false
    if stay.unread_seconds >= depart_after then
      self.stays[key] = nil
      self:tell("depart", stay.tag)
    end
  end
end

---Takes one round. A station's own goes through here too, so that no read is wasted.
---@param place rfid.ReadPlace
---@return rfid.Look?, rfid.Error?
function Measuring:look(place)
  local result, err = look.once({ place }, self.nearness)
  if not self.running then return result, err end
  for _, tag in ipairs(result and result.tags or {}) do
    self:note_read(tag)
  end
  for _, point in ipairs(place.point and { place.point } or self.device.points) do
    self:note_look(point, result ~= nil and not self.device.health:has_failed(point))
  end
  return result, err
end

---The read points with a tag in sight, for as long as a station wants to know.
---@private
---@param reader rfid.Reader
---@return string[]
function Measuring:busy_points(reader)
  for index = #self.listeners, 1, -1 do
    local core = self.listeners[index]
    if not core.station then self.listeners[table.remove(self.listeners, index)] = nil end
  end
  local points = {}
  local is_wanted = self.listeners[1] and not self.device.closing and Measuring.of(reader)
  for _, point in ipairs(is_wanted and self.device.health:working(self.device.points) or {}) do
    if self.device.core:knows(point) or self:tags(point)[1] then table.insert(points, point) end
  end
  return points
end

---@private
---@param reader rfid.Reader
function Measuring:run(reader)
  repeat
    local points = self:busy_points(reader)
    local is_between_held_calls = self.device.holds[1] and self.device.scanner:is_deferred()
    for _, point in ipairs(is_between_held_calls and {} or points) do
      self:look { reader = reader, point = point }
    end
    self.has_looked = self.listeners[1] ~= nil
    if points[1] then background.sleep(GAP_SECONDS) end
  until not points[1]
  self.running, self.stays, self.looked_at = false, {}, {}
end

---Call it when the reader reports a tag, or a station begins.
---@param reader rfid.Reader
---@param core rfid.StationCore Hears of arrivals and departures from now on.
function Measuring:start(reader, core)
  if not self.listeners[core] then
    self.listeners[core], self.listeners[#self.listeners + 1] = true, core
  end
  if not self.running then background.spawn(self.run, self, reader) end
  self.running = true
end

return Measuring
