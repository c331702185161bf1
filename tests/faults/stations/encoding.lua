-- Encoding: no stray is changed, no finished label overwritten, no id given twice, and a good label
-- is encoded.
local rfid = require "rfid"
local story = require "story"
local test = require "rfid.test"

local Encoding = {}
Encoding.__index = Encoding

-- From a look that shows a label to the first change of it.
local BEGIN_SECONDS = 1.2
local LAMP_SECONDS = 15

function Encoding.new(site, world)
  local random = site.random
  local self = { site = site, world = world, readers = { "a", "b" }, count = 0, results = {} }
  self.issued, self.holders, self.finished = {}, {}, {}
  self.plan = {
    locks = random:chance(0.5),
    input = random:chance(0.3),
    equal_ids = random:chance(0.5),
    slow_id = random:chance(0.15),
  }
  return setmetatable(self, Encoding)
end

function Encoding:issue(id)
  if self.issued[id] then story.fail("the id %s was made twice", id) end
  self.issued[id] = true
  return id
end

function Encoding:blank_id(is_stray)
  self.count = self.count + 1
  return ("E200%020X"):format(self.plan.equal_ids and not is_stray and 0 or self.count)
end

function Encoding:check_change(place, tag, old_id)
  local world = self.world
  if world.hit[tag] then return end
  if not world:was_near(place, tag, math.huge) then
    story.fail("the stray %s was changed", old_id)
  end
  local is_first = tag.changes == 1 and not world:is_troubled(place)
  if is_first and not world:was_near(place, tag, BEGIN_SECONDS) then
    story.fail("%s was changed after it had been put aside", old_id)
  end
  if self.finished[tag] then story.fail("the finished label %s was changed again", old_id) end
  if not self.issued[tag.id] then return end
  if (self.holders[tag.id] or tag) ~= tag then story.fail("the id %s was given twice", tag.id) end
  self.holders[tag.id] = tag
end

function Encoding:judge(name, result)
  local place = self.world.places[name]
  story.tell("%s says of %s: %s", name, result.id or result.old_id, result.err or "good")
  story.count("labels: " .. (result.good and "good" or result.err.code))
  table.insert(self.results, result)
  if not result.good then return end
  local tag = self.holders[result.id]
  local is_locked = tag and (not self.plan.locks or tag:lock_state "epc" == "always_locked")
  local is_right = is_locked and tag.id == result.id and rfid.hex(tag:memory "tid") == result.tid
  for hit in pairs(self.world.hit) do
    if rfid.hex(hit:memory "tid") == result.tid then return end
  end
  if not (is_right and tag:memory("user"):sub(1, 4) == "BY-" .. name:upper()) then
    story.fail("%s was reported good, but no label is so", result.id)
  end
  self.finished[tag], place.finished[tag] = true, true
end

function Encoding:set_up()
  for _, place in ipairs(self.world.places) do
    place.finished = {}
    local field = place.sim.machine.field
    local altered = field.altered
    function field.altered(_, tag, old_id)
      altered(field, tag, old_id)
      self:check_change(place, tag, old_id)
    end
    if self.site.random:chance(0.3) then self.world:put_near(place, "F0000001") end
    for _ = 1, self.site.random:integer(0, 2) do
      self.world:put_aside(place, self:blank_id(true))
    end
    self.world:watch_lamp(place, function()
      for tag in pairs(place.finished) do
        if self.world:was_near(place, tag, LAMP_SECONDS) or place.sim:strength(tag) then
          return true
        end
      end
      return next(self.world.hit) ~= nil
    end)
  end
end

function Encoding:announce(place, on)
  if self.plan.input then place.io:set_input("start", on) end
end

function Encoding:show(place, tag)
  tag = self.world:put_near(place, tag or self:blank_id(), { new = tag == nil })
  self:announce(place, true)
  return tag
end

function Encoding:withdraw(place, tag)
  self.world:take(place, tag)
  self:announce(place, false)
  test.wait(self.site:between(0.2, 1.2))
end

function Encoding:longest_seconds()
  return 4 + 4 * self.site.wait + (self.plan.slow_id and 2 or 0)
end

-- A label that is pulled away at some moment, and then goes from station to station.
function Encoding:play()
  local site, world, tag = self.site, self.world, nil
  local turn = site.random:integer(1, 2)
  for visit = 1, site.random:integer(1, 3) do
    local place = world.places[(turn + visit) % 2 + 1]
    if visit == 1 and site.random:chance(0.3) then
      place.sim:fault(site:any { "leave_before", "leave_mid_write" }, { on = "write_id" })
    end
    tag = self:show(place, tag)
    local is_hasty = visit == 1 or site.random:chance(0.2)
    test.wait(is_hasty and site:between(0, 1.5 + 2 * site.wait) or self:longest_seconds())
    if site.random:chance(0.25) then
      world:put_aside(place, tag)
      test.wait(site:between(0.5, 3))
    end
    self:withdraw(place, tag)
  end
end

function Encoding:expect_signal(place, lamp, what, act)
  local before = { good = place.io:pulses "good", bad = place.io:pulses "bad" }
  local tags = { act() }
  self.world:expect(what, 10 + self:longest_seconds(), function()
    return place.io:pulses(lamp) > before[lamp]
  end)
  for _, tag in ipairs(tags) do
    self.world:take(place, tag)
  end
  self:announce(place, false)
  test.wait(1.5)
  if place.io:pulses "good" + place.io:pulses "bad" ~= before.good + before.bad + 1 then
    story.fail("with no fault, one product got several signals")
  end
end

function Encoding:prove()
  local place = self.site:any(self.world.places)
  test.wait(self:longest_seconds())
  self:expect_signal(place, "good", "a good label was not encoded", function()
    return self:show(place)
  end)
  if not self.plan.input then return end
  self:expect_signal(place, "bad", "a product with no label, or two, was not rejected", function()
    self:announce(place, true)
    if self.site.random:chance(0.5) then return end
    return self:show(place), self:show(place)
  end)
end

return Encoding
