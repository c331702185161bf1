-- The truth of a station's run: which tag was near which reader when, and what the lamps did.
local Storm = require "storm"
local background = require "rfid.internal.base.background"
local case = require "rfid.test.case"
local rfid = require "rfid"
local story = require "story"
local tables = require "rfid.internal.base.tables"
local test = require "rfid.test"

local World = {}
World.__index = World

-- For how long after a fault a reply may still be late, or a reader blind.
local FAULT_SECONDS = 15

function World.new(site)
  local self = { site = site, places = {}, stays = {}, hit = {}, troubled_at = -math.huge }
  return setmetatable(self, World)
end

function World:end_stay(tag)
  local stays = self.stays[tag] or {}
  if stays[1] and not stays[#stays].to then stays[#stays].to = rfid.uptime() end
end

-- `judge` is the reader's judge of tags.
function World:add_place(name, judge)
  local sim, io = test.reader(name).sim, test.reader(self.site.modbus and name .. " io" or name)
  local place = { name = name, sim = sim, io = io, judge = judge }
  place.storm = Storm.new(sim, { script = {} }, self.site.random)
  judge:watch(sim)
  function judge.hit(tag)
    self.hit[tag] = true
  end
  local field = sim.machine.field
  local leave = field.leave
  function field.leave(_, tag)
    local left = leave(field, tag)
    if left then self:end_stay(tag) end
    return left
  end
  self.places[name] = place
  table.insert(self.places, place)
end

-- Near enough to count, whatever the noise.
function World:put_near(place, tag, options)
  options = tables.merge(options or {}, { rssi = self.site:between(-50, -38) })
  tag = place.sim:place(tag, options)
  self:end_stay(tag)
  self.stays[tag] = self.stays[tag] or {}
  table.insert(self.stays[tag], { place = place, from = rfid.uptime() })
  story.tell("%s is near %s", tag.id, place.name)
  return tag
end

-- Readable, and mostly writable, but well below the threshold. Without one, out of reach.
function World:put_aside(place, tag, options)
  local dbm = self.site.has_threshold and self.site:between(-80, -70) or -88
  tag = place.sim:place(tag, tables.merge(options or {}, { rssi = dbm }))
  self:end_stay(tag)
  story.tell("%s lies aside at %s, at %.0f dBm", tag.id, place.name, dbm)
  return tag
end

function World.take(_, place, tag)
  if place.sim:remove(tag) then story.tell("%s goes", tag.id) end
end

-- Whether the tag was near at some time, or with `always` all the time, in the last `seconds`.
function World:was_near(place, tag, seconds, always)
  local now = rfid.uptime()
  for _, stay in ipairs(self.stays[tag] or {}) do
    local to = stay.to or now
    local fits = always and stay.from <= now - seconds and to == now
      or not always and to >= now - seconds
    if stay.place == place and fits then return true end
  end
  return false
end

function World:is_troubled(place)
  local since = math.max(place.judge.struck_at or -math.huge, self.troubled_at)
  return rfid.uptime() - since < FAULT_SECONDS
end

function World:disturb()
  for _, place in ipairs(self.places) do
    for _, action in ipairs { "reboot", "drop_link", "pull_cable", "plug" } do
      place.storm[action] = function(storm)
        self.troubled_at = rfid.uptime()
        Storm[action](storm)
      end
    end
    place.storm:disturb()
  end
end

-- No more faults, but for reloads, which must disturb nothing.
function World:calm()
  for _, place in ipairs(self.places) do
    place.storm:calm()
  end
  story.await_rest(function()
    for _, place in ipairs(self.places) do
      if not test.reader(place.name).reader:stats().online then
        return place.name .. " is offline"
      end
      -- A late reply may be on its way, or a transacted report be sent again.
      if rfid.uptime() - (place.judge.struck_at or -math.huge) < 11 then return "a fault lasts" end
    end
  end)
  self.is_calm = true
  background.spawn(function()
    while self.is_calm do
      background.sleep(self.site:between(0.5, 8))
      if self.is_calm and not case.script.loading then self.places[1].storm:reload() end
    end
  end)
end

function World:finish()
  self.is_calm = false
  story.await_rest(function()
    for _, place in ipairs(self.places) do
      if place.io:output "good" or place.io:output "bad" then return "a lamp is stuck on" end
    end
    return case.script.loading and "a reload has not ended"
  end)
end

-- Waits for what must happen now that all is well.
function World.expect(_, what, seconds, condition)
  if not case.await(condition, seconds) then story.fail("with no fault, %s", what) end
end

-- Each time the good lamp goes on, `is_earned` must agree.
function World.watch_lamp(_, place, is_earned)
  background.spawn(place.io.sim.on, place.io.sim, "output", function(output)
    if output.number == 1 and output.on and not is_earned() then
      story.fail("the good lamp of %s went on for nothing", place.name)
    end
  end)
end

return World
