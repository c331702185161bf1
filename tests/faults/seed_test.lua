-- One run of the fault simulation, which the seed decides. See docs/development.md.
local Features = require "features"
local Random = require "rfid.sim.core.random"
local case = require "rfid.test.case"
local story = require "story"
local test = require "rfid.test"

test("the invariants hold through a storm of faults", function()
  local random = Random.new(case.seed)
  local features = Features.pick(random)
  local judge = case.seed % 2 == 1 and require "stations.run" or require "judge_calls"
  judge(case.seed // 2, random, features)
  features:verify()
  story.send_counts()
end)
