---Internal. Turns the events of a station's readers into one queue of changes, for its steps.
local Measuring = require "rfid.station.measuring"
local devices = require "rfid.internal.device.registry"
local errors = require "rfid.internal.base.errors"
local handles = require "rfid.internal.device.handles"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local MAX_CHANGES = 100000
-- From the time-out of a lost reply until the reader is scanning again.
local RECOVERY_SECONDS = 0.7

---@class rfid.Change
---@field kind "arrive"|"depart"|"input"|"online"|"offline"
---@field reader string
---@field uptime number When it happened.
---@field tag rfid.FieldTag?
---@field elsewhere boolean? The tag that departs is still at another of the station's read points.
---@field blind_until number? With a tag: when its reader last went on scanning after a lost reply.
---@field input string? Its name in the option `inputs`.
---@field on boolean?
---@field initial boolean? The input has not changed: this is its level after a connect.
---@field reason string? Why the reader is offline.

---@class rfid.Changes
---@field private core rfid.StationCore
---@field private items table<integer, rfid.Change>
---@field private first integer
---@field private last integer
---@field private blinded table<string, boolean> By reader.
---@field private overflowed boolean?
local Changes = {}
Changes.__index = Changes

---@param core rfid.StationCore
---@return rfid.Changes
function Changes.new(core)
  return setmetatable({ core = core, items = {}, first = 1, last = 0, blinded = {} }, Changes)
end

---@return rfid.Change?
function Changes:peek()
  return self.items[self.first]
end

---@param change rfid.Change Nothing happens unless it is still the oldest.
function Changes:drop(change)
  if self:peek() ~= change then return end
  self.items[self.first], self.first = nil, self.first + 1
end

function Changes:clear()
  self.items, self.first, self.last = {}, 1, 0
end

---@param change rfid.Change
function Changes:add(change)
  local station = self.core.station
  if not station then return end
  local is_full = self.last - self.first + 1 >= MAX_CHANGES
  if is_full and not self.overflowed then
    log.error(
      ("%s: it is %d changes behind, and loses the oldest"):format(station.label, MAX_CHANGES)
    )
  end
  if is_full then self:drop(self:peek()) end
  self.overflowed = is_full or self.overflowed and self:peek() ~= nil
  change.uptime = task.uptime()
  if station.step then
    self.last = self.last + 1
    self.items[self.last] = change
    self.core.steps:wake()
  end
end

---@param station rfid.Station
---@param tag rfid.Tag
---@return boolean
local function is_at_its_places(station, tag)
  for _, place in ipairs(station.places) do
    if place.reader.name == tag.reader and (place.point or tag.point) == tag.point then
      return true
    end
  end
  return false
end

---@param kind "arrive"|"depart"
---@param tag rfid.FieldTag
function Changes:add_tag(kind, tag)
  local presence, change = self.core.presence, { kind = kind, reader = tag.reader, tag = tag }
  for _, place in ipairs(self.core.station and self.core.station.places or {}) do
    local stalled_at = handles[place.reader].device.session:stalled_at()
    if stalled_at and place.reader.name == tag.reader then
      change.blind_until = stalled_at + RECOVERY_SECONDS
    end
  end
  if kind == "depart" then
    local station, next_stay = self.core.station, { reader = tag.reader, point = tag.to }
    change.elsewhere = presence:depart(tag)
      or tag.to ~= nil and station ~= nil and is_at_its_places(station, next_stay)
  end
  if kind == "depart" or presence:arrive(tag) then self:add(change) end
end

---@param kind "arrive"|"depart"
---@param tag rfid.FieldTag
function Changes:add_measured(kind, tag)
  local station = self.core.station
  if not (station and is_at_its_places(station, tag)) then return end
  self:add_tag(kind, tag)
  if kind == "depart" or not station.options.arrived then return end
  local scope = station.version.scope
  local started, problem = pcall(scope.start, scope, "handler", station.announce, station, tag)
  if not started then log.error("an event was lost: " .. problem) end
end

---A reader names its read points only once it is online, so a wrong one may show only in the log.
---@param station rfid.Station
---@param reader rfid.Reader
local function check_points(station, reader)
  if handles[reader].options.zones then return end -- checked when the station was made
  local points = handles[reader].device.driver.points
  for _, place in ipairs(station.places) do
    local is_named = place.reader.name == reader.name and place.point
    if is_named and points[1] and not tables.index_of(points, place.point) then
      log.error(("%s: %s"):format(station.label, text.unknown("read point", place.point, points)))
    end
  end
end

---@param station rfid.Station
---@param reader rfid.Reader
---@return rfid.Error?
local function blind_spot(station, reader)
  for _, place in ipairs(station.places) do
    local blind = place.reader.name == reader.name
      and handles[reader].device.health:blind_spot(place.point)
    if blind then return blind end
  end
  return nil
end

---To a station, a reader is offline for as long as one of the station's read points has failed.
---@private
---@param station rfid.Station
---@param reader rfid.Reader
---@param on fun(event: string, fn: function)
function Changes:listen_to_failures(station, reader, on)
  local blinded = self.blinded
  -- The point may have failed before the station was made.
  blinded[reader.name] = blinded[reader.name] or blind_spot(station, reader) ~= nil
  on("alarm", function(alarm)
    if not alarm.part then return end
    local blind = blind_spot(station, reader)
    if (blind ~= nil) == (blinded[reader.name] or false) then return end
    blinded[reader.name] = blind ~= nil
    local reason = blind and errors.cause(blind)
    self:add { kind = blind and "offline" or "online", reader = reader.name, reason = reason }
    if blind then self.core.signals:withdraw_good(station) end
  end)
end

---@private
---@param station rfid.Station
---@param reader rfid.Reader
---@param on fun(event: string, fn: function)
function Changes:listen_to_tags(station, reader, on)
  for _, kind in ipairs(station.options.scan and { "arrive", "depart" } or {}) do
    on(kind, function(tag)
      if not is_at_its_places(station, tag) then return end
      local measuring = Measuring.of(reader)
      if measuring then return measuring:start(reader, self.core) end
      self:add_tag(kind, tag)
      -- In the reader's own handler, which a transacted report waits for.
      if kind == "arrive" and station.options.arrived then station:announce(tag) end
    end)
  end
  on("offline", function()
    self.core.signals:withdraw_good(station)
  end)
  on("online", function()
    check_points(station, reader)
  end)
  self:listen_to_failures(station, reader, on)
  if handles[reader].device.connection.online then check_points(station, reader) end
end

---@private
---@param inputs table<string, rfid.Line> Those of this reader.
---@param reader rfid.Reader
---@param on fun(event: string, fn: function)
function Changes:listen_to_inputs(inputs, reader, on)
  local names = text.sorted_keys(inputs)
  local function add(levels, initial)
    for _, name in ipairs(names) do
      local level = levels[inputs[name].number]
      if level ~= nil then
        local change = { input = name, on = level, initial = initial }
        self:add(tables.merge(change, { kind = "input", reader = reader.name }))
      end
    end
  end
  on("input", function(input)
    add { [input.number] = input.on }
  end)
  on("online", function()
    add(reader:inputs() or {}, true)
  end)
end

---@param station rfid.Station
---@return {reader: rfid.Reader, has_tags: boolean?, inputs: table<string, rfid.Line>}[]
local function sources_of(station)
  local sources = {}
  local function source_for(reader)
    if not sources[reader.name] then
      sources[reader.name] = { reader = reader, inputs = {} }
      table.insert(sources, sources[reader.name])
    end
    return sources[reader.name]
  end
  for _, place in ipairs(station.places) do
    source_for(place.reader).has_tags = true
  end
  for _, name in ipairs(text.sorted_keys(station.options.inputs)) do
    local line = station.options.inputs[name]
    source_for(line.reader).inputs[name] = line
  end
  return sources
end

---Gives the station's version the handlers that fill this queue.
---@param station rfid.Station
---@return function[] removers Each takes one handler back.
function Changes:listen(station)
  local removers = {}
  for _, source in ipairs(sources_of(station)) do
    local reader = source.reader
    local function on(event, fn)
      reader:on(event, fn)
      table.insert(removers, function()
        devices.remove_handler(handles[reader].device, station.version, event, fn)
      end)
    end
    for _, kind in ipairs { "online", "offline" } do
      on(kind, function(details)
        if kind == "online" and self.blinded[reader.name] then return end
        self:add { kind = kind, reader = reader.name, reason = details.reason }
      end)
    end
    if source.has_tags then self:listen_to_tags(station, reader, on) end
    if next(source.inputs) then self:listen_to_inputs(source.inputs, reader, on) end
  end
  return removers
end

return Changes
