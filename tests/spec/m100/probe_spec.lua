local probe_bench = require "probe_bench"

it("has a claim for each assumption on the family's page", function()
  probe_bench.assert_claims_are_documented "m100"
end)

-- Words of the claim, and the fault that makes it fail.
for _, case in ipairs {
  { "StopPolling", "lost_reply" },
  { "A round", "missed_read" },
  { "A Select", "lost_reply", { on = "read" } },
  { "64 bytes", "refused", { on = "read" } },
  { "new EPC", "write_not_stick" },
} do
  it(("finds whether %q holds"):format(case[1]), function()
    local held, sim = probe_bench.open "m100"
    assert.is_true(held(case[1]))
    sim:fault(case[2], case[3])
    assert.is_false(held(case[1]))
  end)
end

it("notices a tag that a round has twice, and a Select that separates nothing", function()
  local held, sim, probe = probe_bench.open("m100", nil, { user_size = 8 })
  assert.is_nil(held "64 bytes")
  sim:place(probe.tag.id, { new = true })
  assert.is_false(held "A round")
  sim.machine.device.query = 0x1220
  assert.is_false(held "A Select")
end)
