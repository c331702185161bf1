-- Lock policies: no stray is locked, no tag is locked without its passwords, and a good one is.
local rfid = require "rfid"
local story = require "story"
local test = require "rfid.test"

local Locking = {}
Locking.__index = Locking

local PASSWORDS = "5678EF011234ABCD"

function Locking.new(site, world)
  local self = { site = site, world = world, readers = { "a" }, count = 0, protected = {} }
  return setmetatable(self, Locking)
end

function Locking:new_id()
  self.count = self.count + 1
  return self.place.sim:make_id(self.count)
end

local function has_passwords(tag)
  return rfid.hex(tag:memory "reserved") == PASSWORDS
end

function Locking:judge(id, applied, err)
  story.tell("%s: %s", id, err or "protected")
  story.count("policies: " .. (applied and "applied" or err.code))
  local tag = self.world.places[1].sim:tag(id)
  if not applied or self.world.hit[tag] then return end
  if not (has_passwords(tag) and tag:lock_state "epc" == "always_locked") then
    story.fail("%s was reported protected, and is not", id)
  end
  self.protected[tag] = true
end

function Locking:set_up()
  local world, place = self.world, self.world.places[1]
  self.place = place
  local field = place.sim.machine.field
  local altered = field.altered
  function field.altered(_, tag, old_id)
    altered(field, tag, old_id)
    if world.hit[tag] then return end
    if not world:was_near(place, tag, math.huge) then
      story.fail("the stray %s was changed", old_id)
    end
    if tag:lock_state "epc" ~= "open" and not has_passwords(tag) then
      story.fail("%s was locked without its passwords", old_id)
    end
  end
end

function Locking:play()
  local site, world, place = self.site, self.world, self.place
  local stray = world:put_aside(place, self:new_id())
  local tags = {}
  for index = 1, site.random:integer(1, 2) do
    tags[index] = world:put_near(place, self:new_id())
  end
  test.wait(site:between(0, 3))
  if site.random:chance(0.3) then
    world:put_aside(place, tags[1])
    test.wait(site:between(0, 2))
  end
  tags[#tags + 1] = site.random:chance(0.7) and stray or nil
  for _, tag in ipairs(tags) do
    world:take(place, tag)
  end
  test.wait(site:between(0, 1))
end

function Locking:prove()
  local tag = self.world:put_near(self.place, self:new_id())
  self.world:expect("a good tag was not protected", 30, function()
    return self.protected[tag]
  end)
end

return Locking
