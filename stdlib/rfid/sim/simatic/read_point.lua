-- Internal. A SIMATIC read point: its antenna's settings, its filters, its trigger and its events.

local OrderedSet = require "rfid.sim.core.ordered_set"
local Repeater = require "rfid.sim.core.repeater"
local Scan = require "rfid.sim.core.scan"
local Smoothing = require "rfid.sim.core.smoothing"
local background = require "rfid.internal.base.background"
local gen2 = require "rfid.sim.gen2"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local xml = require "rfid.sim.simatic.xml"

local LOST_AFTER_SECONDS = 0.3
local MAX_BLACKLIST = 1000
local TAGS_PER_REPORT = 100
local NO_RSSI_DELTA = 255
local KILOHERTZ, HOP_SECONDS = { 865700, 866300, 866900, 867500 }, 0.2
local TRIGGERED = { name = "triggerSource", operation = "inventory" }

---@class rfid.sim.simatic.ReadPoint
---@field name string
---@field blacklist rfid.sim.OrderedSet of ids, oldest first
---@field parameters table<string, string> as setParameter names them
---@field smoothing rfid.sim.Smoothing
---@field scan rfid.sim.Scan of the rounds that go through the smoothing
---@field private reader rfid.sim.simatic.Reader
---@field number integer of its antenna
---@field private antenna_name string
---@field private had_tags? boolean in its last round
---@field private continuous boolean
---@field private rounds_left integer of a single trigger
---@field private rounds rfid.sim.Repeater
local ReadPoint = {}
ReadPoint.__index = ReadPoint

local function antenna_parameters(self)
  return self.reader.antennas[self.antenna_name]
end

-- A communication module does not smooth.
local function rounds_until_lost(self)
  if self.reader.model.kind == "module" then return 1 end
  return math.max(2, math.floor(LOST_AFTER_SECONDS / self.scan:round_seconds() + 0.5))
end

---@return number # the parameter Power, which is 0 for an antenna that is off
function ReadPoint:power()
  return tonumber(antenna_parameters(self).Power)
end

---@return table<integer, boolean>
function ReadPoint:live_antennas()
  return { [self.number] = self:power() > 0 }
end

---Drops the tags that the blacklist and the RSSI settings shut out.
---@param tags rfid.sim.Read[]
---@return rfid.sim.Read[]
function ReadPoint:filter(tags)
  local signal = self.reader.model.signal
  if not signal then return tags end
  local threshold = tonumber(antenna_parameters(self).RssiThreshold)
  local delta = tonumber(self.parameters.RssiDelta)
  local floor = threshold ~= 0 and threshold or -math.huge
  if delta ~= NO_RSSI_DELTA then
    for _, tag in ipairs(tags) do
      floor = math.max(floor, signal(tag.rssi) - delta)
    end
  end
  local passed = {}
  for _, tag in ipairs(tags) do
    if signal(tag.rssi) >= floor and not self.blacklist:has(tag.id) then
      passed[#passed + 1] = tag
    end
  end
  return passed
end

local UHF_TAG = "<tag><tagID>%s</tagID><tagPC>%04X</tagPC>%s<utcTime>%s</utcTime>"
  .. "<antennaName>%s</antennaName><rSSI>%d</rSSI><power>%s</power>%s</tag>"
local MODULE_TAG = "<tag><tagID>%s</tagID>%s<utcTime>%s</utcTime>%s</tag>"

local function phase_of(self, read)
  local channel = background.uptime() // HOP_SECONDS % #KILOHERTZ + 1
  local degrees = self.reader.machine.phase:of(read, KILOHERTZ[channel])
  return ("<channel>%d</channel><phase>%.1f</phase>"):format(channel, degrees)
end

---The `<tag>` element of replies and reports.
---@param read rfid.sim.Read
---@param id string under which it was seen
---@param time string
---@param more string further children
---@return string
function ReadPoint:describe(read, id, time, more)
  local model, tag = self.reader.model, read.from or read
  if model.kind == "module" then
    return MODULE_TAG:format(id, xml.value("sourceName", self.name), time, more)
  end
  local xpc = ""
  if model.later_generation and tag.xpc ~= 0 then
    xpc = xml.value("tagXPC", (("%08X"):format(tag.xpc):gsub("0000$", "")))
  end
  if model.later_generation and self.reader.machine.radio then
    more = phase_of(self, read) .. more
  end
  local signal, power = model.signal(read.rssi), antenna_parameters(self).Power
  return UHF_TAG:format(id, tag:pc(), xpc, time, self.antenna_name, signal, power, more)
end

-- A field that cannot be read comes without data.
local function tag_fields(self, read)
  local tag, fields = read.from or read, {}
  for index, area in ipairs(self.reader.reported_fields) do
    local data = tag:read(gen2.BANKS[area.bank], area.offset, area.length)
    local content = xml.value("fieldName", area.name)
      .. xml.value("bank", area.bank)
      .. xml.value("startAddress", area.offset)
      .. xml.value("dataLength", area.length)
      .. xml.value("data", text.hex(data or ""))
    fields[index] = xml.element("tagField", content)
  end
  return table.concat(fields)
end

local function transmits(self)
  local reader = self.reader
  return reader:events_wanted() and not tables.index_of(reader.options.silent_points, self.number)
end

-- Reports sightings, each a tag with the id that it had, in as many frames as that takes.
local function report_tags(self, element, sightings, more)
  if #sightings == 0 or not transmits(self) then return end
  local time = self.reader:time()
  for first = 1, #sightings, TAGS_PER_REPORT do
    local tags = {}
    for index = first, math.min(#sightings, first + TAGS_PER_REPORT - 1) do
      local sighting = sightings[index]
      local read = sighting.tag or sighting
      local fields = element == "ter" and tag_fields(self, read) or ""
      tags[#tags + 1] = self:describe(read, sighting.id, time, more .. fields)
    end
    local content = table.concat(tags)
    if element == "ter" then
      content = xml.element("source", xml.value("sourceName", self.name) .. content)
    end
    self.reader:event(element, content)
  end
end

local function report_empty_antenna(self)
  local content = xml.value("antennaName", self.antenna_name) .. xml.value("rSSI", 0)
  self.reader:event("rssier", xml.element("tag", content))
end

local function report_presence(self)
  if not transmits(self) then return end
  local count = xml.value("noOfTags", self.smoothing.observed_count)
  local time = xml.value("utcTime", self.reader:time())
  self.reader:event(
    "per",
    xml.element("presence", xml.value("sourceName", self.name) .. count .. time)
  )
end

---Takes a round through the smoothing, and reports what has changed.
---@param occasion rfid.sim.Occasion
---@return boolean unsettled whether another round might report more
---@return boolean finished see `Scan:step`
function ReadPoint:smoothed_round(occasion)
  local reader, count_before = self.reader, self.smoothing.observed_count
  local reads, certain = self.scan:gather(self:live_antennas(), occasion)
  if not reads then return true, false end
  local tags = self:filter(reads)
  local observed, lost, settled = self.smoothing:update(tags, 1, rounds_until_lost(self))
  report_tags(self, "ter", lost, xml.value("event", "Lost"))
  report_tags(self, "ter", observed, xml.value("event", "Observed"))
  if reader.model.kind == "module" then
    if self.smoothing.observed_count ~= count_before then report_presence(self) end
  elseif reader.options.rssi_reports and transmits(self) then
    if self.had_tags and #tags == 0 then report_empty_antenna(self) end
    self.had_tags = #tags > 0
    report_tags(self, "rssier", tags, "")
    if self.had_tags then return true, true end
  end
  return not (settled and certain), true
end

---@return boolean
function ReadPoint:is_triggered()
  return self.continuous or self.rounds_left > 0 or self.reader.model.kind == "module"
end

local function triggered_round(self)
  if not self:is_triggered() then return nil end
  local unsettled, finished = self:smoothed_round(TRIGGERED)
  if finished then
    -- Only now is it known how long a round takes on the radio.
    local most = self.reader.machine.radio and rounds_until_lost(self) or self.rounds_left
    self.rounds_left = math.max(0, math.min(self.rounds_left, most) - 1)
  end
  if self.rounds_left > 0 or (unsettled and self:is_triggered()) then
    return self.reader.machine:round_seconds()
  end
end

---Looks again at the field and the settings.
function ReadPoint:wake()
  if self:is_triggered() then self.rounds:wake(self.reader.machine:round_seconds()) end
end

---A single trigger lasts just long enough to lose a tag that has gone.
---@param mode "Single"|"Start"|"Stop"
function ReadPoint:trigger(mode)
  if not self:is_triggered() then self.scan:abandon() end
  self.rounds_left = mode == "Single" and rounds_until_lost(self) or 0
  if mode ~= "Single" then self.continuous = mode == "Start" end
  self:wake()
end

---@param id string
function ReadPoint:add_to_blacklist(id)
  self.blacklist:add(id)
  if self.blacklist.count > MAX_BLACKLIST then self.blacklist:remove(self.blacklist:first()) end
end

function ReadPoint:reset_parameters()
  self.parameters = { RssiDelta = tostring(NO_RSSI_DELTA) }
end

function ReadPoint:stop()
  self.rounds:stop()
end

---@param reader rfid.sim.simatic.Reader
---@param point rfid.sim.Point
---@return rfid.sim.simatic.ReadPoint
function ReadPoint.new(reader, point)
  local self = setmetatable({
    reader = reader,
    name = point.name,
    number = point.antenna,
    antenna_name = reader.model.antenna_format:format(point.antenna),
    blacklist = OrderedSet.new(),
    smoothing = Smoothing.new(),
    scan = Scan.new(reader.machine),
    continuous = false,
    rounds_left = 0,
  }, ReadPoint)
  self.rounds = Repeater.new(function()
    return triggered_round(self)
  end)
  return self
end

return ReadPoint
