-- A dock door: only a pallet that went through is loaded, no passage is invented, and a good one
-- is counted.
local background = require "rfid.internal.base.background"
local rfid = require "rfid"
local story = require "story"
local tables = require "rfid.internal.base.tables"
local test = require "rfid.test"

local Door = {}
Door.__index = Door

-- In metres, with a threshold. The antennas are at x = 0 and 2, and each reaches 1.5 m either way
-- along the lane. Without a threshold they reach further, and all is larger and faster.
local APART, LANE, START = 2, 1, 4
local UNLIMITED_SCALE = 3.5
local POINTS = { caen = { "Source_0", "Source_1" }, simatic = { "Readpoint_1", "Readpoint_2" } }
local LAMP_SECONDS = 15

function Door.new(site, world)
  local points = site.random:chance(0.7) and POINTS[site.family] or nil
  local self = { site = site, world = world, points = points, count = 0, walks = {}, loads = {} }
  self.readers = points and { "a" } or { "a", "b" }
  self.scale = site.has_threshold and 1 or UNLIMITED_SCALE
  self.plan = { one_reader = points ~= nil, shelf = site.random:chance(0.7) }
  return setmetatable(self, Door)
end

function Door:sim(reader)
  local far, second = { 0, 1000 }, { APART * self.scale, 0 }
  local antennas = { reader == "b" and second or { 0, 0 }, self.points and second or far }
  if self.site.family ~= "simatic" then
    antennas[3], antennas[4] = far, far
  end
  return { radio = tables.merge(self.site.sim.radio, { antennas = antennas }) }
end

function Door:new_id(start)
  self.count = self.count + 1
  return ("%s%022X"):format(start or "30", self.count)
end

-- On every reader. Returns a function that takes it away again.
function Door:place(id, options)
  for _, place in ipairs(self.world.places) do
    place.sim:place(id, options)
  end
  return function()
    for _, place in ipairs(self.world.places) do
      place.sim:remove(id)
    end
  end
end

function Door:judge_load(load)
  local ids = {}
  for index, tag in ipairs(load.tags) do
    ids[index] = tag.id
  end
  story.tell("a load of { %s }: %s", table.concat(ids, ", "), load.err or "read")
  story.count("loads: " .. (load.no_read and "no read" or "good"))
  table.insert(self.loads, load)
  if load.no_read then return end
  self.good_at = rfid.uptime()
  local is_troubled = self.world:is_troubled(self.world.places[1])
  for _, id in ipairs(ids) do
    local walk = self.walks[id] or {}
    -- A barrier whose end is told late takes in whatever else is in the door by then.
    if not (walk.is_load or walk.in_lane and is_troubled) or walk.loaded then
      story.fail("%s was counted as loaded", id)
    end
    walk.loaded = true
  end
end

function Door:judge_passage(passage)
  local walk = self.walks[passage.tag.id] or {}
  story.tell("%s went %s", passage.tag.id, passage.direction)
  story.count("passages: " .. passage.direction)
  if walk.direction ~= passage.direction or walk.told then
    story.fail("a passage of %s, %s, was invented", passage.tag.id, passage.direction)
  end
  walk.told = true
end

function Door:set_up()
  local scale = self.scale
  -- A pallet is in each reader's simulator, and cannot leave just one of them.
  for _, place in ipairs(self.world.places) do
    place.storm.keeps_tags = true
  end
  if self.plan.shelf then self:place(self:new_id(), { at = { 0.5 * scale, -0.8 * scale } }) end
  self:place(self:new_id "F0", { at = { 0, 0.5 } })
  if self.site.has_threshold then self:place(self:new_id(), { at = { 1, -3.5 } }) end
  self.world:watch_lamp(self.world.places[1], function()
    return rfid.uptime() - (self.good_at or -math.huge) < LAMP_SECONDS
  end)
  test.wait(3)
end

-- Moves along the lane through these x. Returns what the door should make of it.
function Door:walk(way)
  local site, scale, speed = self.site, self.scale, self.site:between(2, 3)
  local ends = site.random:chance(0.5) and { -START, APART + START } or { APART + START, -START }
  local stops = ends
  if way == "back" then stops = { ends[1], APART / 2 + site:between(-0.2, 0.2), ends[1] } end
  local path, seconds = {}, 0
  for index, x in ipairs(stops) do
    seconds = seconds + math.abs(x - (stops[index - 1] or x)) / speed
    path[index] = { x * scale, (way == "outside" and 3.5 or LANE) * scale, time = seconds }
  end
  local id, walk = self:new_id(), { in_lane = way ~= "outside", is_load = way == "through" }
  walk.direction = walk.is_load and (ends[1] < 0 and "forward" or "backward") or nil
  self.walks[id] = walk
  story.tell("%s walks: %s, from x = %d", id, way, ends[1])
  local take_away = way ~= "untagged" and self:place(id, { path = path })
  if way == "through" or way == "untagged" then
    local io, first = self.world.places[1].io, self.points and APART / 2 or 0
    background.after((math.abs(first - ends[1]) - 1.2) / speed, function()
      io:set_input("start", true)
      background.sleep(2.2 / speed)
      io:set_input("start", false)
    end)
  end
  test.wait(seconds + 0.3)
  if take_away then take_away() end
  return walk
end

function Door:play()
  self:walk(self.site:any { "through", "through", "back", "back", "untagged", "outside" })
  test.wait(self.site:between(0, 1))
end

function Door:prove_load(way, lamp)
  local io, before = self.world.places[1].io, #self.loads
  local pulses, walk = io:pulses(lamp), self:walk(way)
  self.world:expect(("a load (%s) did not get the %s lamp"):format(way, lamp), 5, function()
    return #self.loads == before + 1 and io:pulses(lamp) == pulses + 1
  end)
  return walk
end

function Door:prove()
  local walk = self:prove_load("through", "good")
  test.wait(5)
  -- Noise can leave the order of its reads in doubt, about once in a thousand walks.
  if not walk.told then
    story.count "passages: missed once"
    walk = self:prove_load("through", "good")
  end
  self.world:expect("a passage was missed", 5, function()
    return walk.told
  end)
  self:prove_load("untagged", "bad")
end

return Door
