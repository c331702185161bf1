local probe_bench = require "probe_bench"

it("has a claim for each assumption on the family's page", function()
  probe_bench.assert_claims_are_documented "hitag"
end)

-- Words of the claim, and the fault that makes it fail.
for _, case in ipairs {
  { "SET_ANT", "refused", { after = 1 } },
  { "its number", "lost_reply", options = { station = 7, sim = { station = 7 } } },
  { "Page 0", "refused", { on = "read", after = 1 } },
  { "Page 0", "refused", { on = "read" }, place = { chip = "hitag-1" } },
  { "stays selected", "refused", { on = "read", after = 1 } },
} do
  it(("finds whether %q holds"):format(case[1]), function()
    local held, sim = probe_bench.open("hitag", case.options, case.place)
    assert.is_true(held(case[1]))
    sim:fault(case[2], case[3])
    assert.is_false(held(case[1]))
  end)
end

it("finds a tag whose configuration suggests the other chip", function()
  assert.is_true(probe_bench.open "hitag" "below F0")
  local held = probe_bench.open("hitag", nil, { chip = "hitag-1", config = "CA110000" })
  assert.is_false(held "below F0")
end)
