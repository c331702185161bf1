-- A run that judges a reader's calls and events, on any family.
local Outputs = require "outputs"
local Presence = require "presence"
local Storm = require "storm"
local Tags = require "tags"
local calls = require "calls"
local case = require "rfid.test.case"
local pick_line = require "line"
local rfid = require "rfid"
local story = require "story"
local test = require "rfid.test"

return function(number, random, features)
  local line = pick_line(number, random, features)
  local script = line.script
  local name = script.path:match "[^/]*$"
  story.begin(("%s on %s %s"):format(name, line.address, case.show(line.sim_options)), features)
  story.count("family: " .. line.family)
  story.count("script: " .. name)

  local presence, outputs, tags = Presence.new(), Outputs.new(), Tags.new(script.reader)
  features:start()
  calls.watch { outputs, tags }
  test.load(script.path, {
    args = { line.address },
    env = { TAG_PASSWORD = "1234ABCD" },
    sim = { [script.reader] = line.sim_options },
  })
  local sim = test.reader(script.reader).sim
  local storm = Storm.new(sim, line, random)
  tags:watch(sim)
  function tags.before_change(call)
    storm:send_impostor(call)
  end

  storm:rage()
  storm:calm()
  rfid.state.calm = true
  story.await_rest(function()
    return not presence.device.connection.online and "the reader is offline"
      or case.script.loading and "a reload has not ended"
      or calls.unsettled()
      or presence:unsettled(sim)
      or outputs:unsettled(sim)
  end)
end
