-- Kitting: no pass unless the parts were on the bench, and a good kit does pass.
local rfid = require "rfid"
local story = require "story"
local test = require "rfid.test"

local Kitting = {}
Kitting.__index = Kitting

-- A verdict is about its last look. That is longer if a tag that has just gone is searched for.
local LOOK_SECONDS = 0.8
local TROUBLED_LOOK_SECONDS = 10
local LAMP_SECONDS = 15

function Kitting.new(site, world, features)
  local random = site.random
  local self = { site = site, world = world, features = features, count = 0, verdicts = {} }
  self.readers = random:chance(0.3) and { "a", "b" } or { "a" }
  self.plan = {
    by_order = random:chance(0.5),
    slow_rule = random:chance(0.3),
    settle = site:any { 0.3, 1, 1 },
    wait = site:any { 0, 0, 2 },
  }
  return setmetatable(self, Kitting)
end

-- By order, a tray with an odd number needs a second seal.
function Kitting:seals_for(tray_id)
  return self.plan.by_order and 1 + tonumber(tray_id:sub(-1), 16) % 2 or 2
end

function Kitting:rows_for(tray_id)
  return {
    { kit = "pump", part = "housing", prefix = "A1" },
    { kit = "pump", part = "seal", prefix = "A2", quantity = self:seals_for(tray_id) },
  }
end

function Kitting:new_id(start)
  self.count = self.count + 1
  return ("%s%022X"):format(start, self.count)
end

function Kitting:check_pass(place, verdict)
  local world, is_troubled = self.world, self.world:is_troubled(place)
  local seconds = is_troubled and TROUBLED_LOOK_SECONDS or LOOK_SECONDS
  local counted = { [verdict.carrier.id] = true }
  for part, quantity in pairs { housing = 1, seal = self:seals_for(verdict.carrier.id) } do
    if #(verdict.found[part] or {}) ~= quantity or verdict.summary ~= "complete" then
      story.fail("a kit passed as %q, without its %s", verdict.summary, part)
    end
    for _, id in ipairs(verdict.found[part]) do
      counted[id] = true
    end
  end
  for _, tag in ipairs(place.judge.tags) do
    if counted[tag.id] and not world:was_near(place, tag, seconds) then
      story.fail("a kit passed on %s, which was not on the bench", tag.id)
    end
    local is_extra = not counted[tag.id] and not tag.id:find "^F0"
    if is_extra and not is_troubled and world:was_near(place, tag, seconds, true) then
      story.fail("a kit passed with %s on the bench too", tag.id)
    end
  end
  place.passed_at = rfid.uptime()
end

function Kitting:judge(name, verdict)
  local place = self.world.places[name]
  story.tell("%s says %s of %s: %s", name, verdict.reason, verdict.carrier.id, verdict.summary)
  story.count("kits: " .. verdict.reason)
  table.insert(self.verdicts, verdict)
  local tray = place.sim:tag(verdict.carrier.id)
  if not self.world:was_near(place, tray, math.huge) then
    story.fail("tray %s was judged, and was never on the bench", tray.id)
  end
  if verdict.pass then self:check_pass(place, verdict) end
end

function Kitting:set_up()
  for _, place in ipairs(self.world.places) do
    self.world:put_near(place, self:new_id "F0")
    for _, start in ipairs { "A1", "A2", "C0", "BB" } do
      if self.site.random:chance(0.5) then self.world:put_aside(place, self:new_id(start)) end
    end
    self.world:watch_lamp(place, function()
      return rfid.uptime() - (place.passed_at or -math.huge) < LAMP_SECONDS
    end)
  end
end

-- Returns the tray, and then the parts.
function Kitting:set_down(place, short)
  local tags = { self.world:put_near(place, self:new_id "C0") }
  for index = 1, 1 + self:seals_for(tags[1].id) - (short and 1 or 0) do
    test.wait(self.site:any { 0, 0, 0.05, 0.2 })
    table.insert(tags, self.world:put_near(place, self:new_id(index == 1 and "A1" or "A2")))
  end
  return tags
end

function Kitting:clear(place, tags)
  for _, tag in ipairs(tags) do
    self.world:take(place, tag)
  end
end

-- A kit of which a packer takes a part out again, at about the time of its verdict.
function Kitting:play()
  local site, world = self.site, self.world
  local place = site:any(world.places)
  local tags = self:set_down(place, site.random:chance(0.2))
  test.wait(site:between(0, self.plan.settle + 0.5 + 12 * site.wait))
  local deed, tag = site:any { "aside", "aside", "take", "take", "add", "none" }, site:any(tags)
  if deed == "aside" then world:put_aside(place, tag) end
  if deed == "take" then world:take(place, tag) end
  if deed == "add" then table.insert(tags, world:put_near(place, self:new_id "A2")) end
  test.wait(site:between(0.5, 3 + 10 * site.wait))
  self:clear(place, tags)
  test.wait(site:between(0, 2))
end

function Kitting:prove_kit(place, short)
  local lamp, before = short and "bad" or "good", #self.verdicts
  local pulses, tags = place.io:pulses(lamp), self:set_down(place, short)
  local what = short and "short" or "complete"
  self.world:expect(("a kit that is %s got no verdict"):format(what), 30, function()
    return self.verdicts[before + 1]
  end)
  self.world:expect("the lamp stayed dark", 2, function()
    return place.io:pulses(lamp) == pulses + 1
  end)
  self:clear(place, tags)
  test.wait(3 + 5 * self.site.wait)
  local verdict = self.verdicts[#self.verdicts]
  if verdict.reason ~= what or #self.verdicts ~= before + 1 then
    story.fail("with no fault, a kit that is %s was judged %s, or twice", what, verdict.reason)
  end
end

function Kitting:prove()
  test.wait(2 + 20 * self.site.wait) -- for the verdict on a tray that left during the storm
  local place = self.site:any(self.world.places)
  self:prove_kit(place, false)
  if self.site.random:chance(0.3) then self:prove_kit(place, true) end
end

function Kitting:finish()
  local recorded = self.features.journal and self.features:count_in_journal "action = 'kit'"
  if recorded and recorded ~= #self.verdicts then
    story.fail("the journal has %d of %d verdicts", recorded, #self.verdicts)
  end
end

return Kitting
