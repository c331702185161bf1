-- One run of the fault simulation, which the seed decides. See docs/development.md.
local Outputs = require "outputs"
local Presence = require "presence"
local Random = require "rfid.sim.core.random"
local Storm = require "storm"
local Tags = require "tags"
local calls = require "calls"
local case = require "rfid.internal.testing.case"
local pick_line = require "line"
local rfid = require "rfid"
local story = require "story"
local test = require "rfid.test"

local CALM_SECONDS = 90
local STEADY_SECONDS = 2
local LOOK_SECONDS = 0.25

-- `unsettled` must come to give nothing, and go on doing so.
local function await_rest(unsettled)
  local deadline, since, problem = rfid.uptime() + CALM_SECONDS, rfid.uptime(), nil
  while rfid.uptime() - since < STEADY_SECONDS do
    if rfid.uptime() > deadline then story.fail("after %d s of calm, %s", CALM_SECONDS, problem) end
    test.wait(LOOK_SECONDS)
    local found = unsettled()
    if found then
      since, problem = rfid.uptime(), found
    end
  end
end

test("the invariants hold through a storm of faults", function()
  local random = Random.new(case.seed)
  local line = pick_line(case.seed, random)
  local script = line.script
  local name = script.path:match "[^/]*$"
  story.title = ("%s on %s %s"):format(name, line.address, case.show(line.sim_options))
  story.tell("%s", story.title)
  story.count("family: " .. line.family)
  story.count("script: " .. name)

  local presence, outputs, tags = Presence.new(), Outputs.new(), Tags.new()
  calls.watch { outputs, tags }
  test.load(script.path, {
    args = { line.address },
    env = { TAG_PASSWORD = "1234ABCD" },
    sim = { [script.reader] = line.sim_options },
  })
  local sim = test.reader(script.reader).sim
  local storm = Storm.new(sim, line, random)
  tags:watch(sim, storm.tags)

  storm:rage()
  storm:calm()
  rfid.state.calm = true
  await_rest(function()
    return not presence.device.connection.online and "the reader is offline"
      or case.script.loading and "a reload has not ended"
      or calls.unsettled()
      or presence:unsettled(sim)
      or outputs:unsettled(sim)
  end)
  story.send_counts()
end)
