-- A run that judges a station's verdicts, on the simulated radio. A scene has the stations' script,
-- moves its tags, and knows the right verdicts.
local Site = require "stations.site"
local Tags = require "tags"
local World = require "stations.world"
local calls = require "calls"
local case = require "rfid.test.case"
local rfid = require "rfid"
local story = require "story"
local tables = require "rfid.internal.base.tables"
local test = require "rfid.test"

local SCENES = { "kitting", "encoding", "locking", "door", "kitting", "encoding", "door" }

return function(number, random, features)
  local name = SCENES[number % #SCENES + 1]
  local site = Site.pick(number, random, features, name)
  local world = World.new(site)
  local scene = require("stations." .. name).new(site, world, features)
  local setup = case.show { site.options, site.sim.model, wait = site.wait, plan = scene.plan }
  story.begin(("%s on %s %s"):format(name, site.family, setup), features)
  story.count("station: " .. name)
  story.count("family: " .. site.family)

  local judges, sims = {}, {}
  for index, reader in ipairs(scene.readers) do
    judges[index] = Tags.new(reader)
    sims[reader] = tables.merge(site.sim, scene.sim and scene:sim(reader) or {})
  end
  features:start()
  calls.watch(judges)
  rfid.state.site, rfid.state.scene = site, scene
  test.load(("stations/scripts/%s.lua"):format(name), { sim = sims })
  for index, reader in ipairs(scene.readers) do
    world:add_place(reader, judges[index])
  end

  scene:set_up()
  world:disturb()
  for _ = 1, random:integer(2, 5) do
    scene:play()
  end
  world:calm()
  scene:prove()
  world:finish()
  if scene.finish then scene:finish() end
end
