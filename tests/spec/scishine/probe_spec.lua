local probe_bench = require "probe_bench"

it("has a claim for each assumption on the family's page", function()
  probe_bench.assert_claims_are_documented "scishine"
end)

-- Words of the claim, and the fault that makes it fail.
for _, case in ipairs {
  { "dst comes", "garbled_reply" },
  { "second connect", "late_reply", { delay = 0.3 } },
  {
    "needless",
    "lost_reply",
    { on = "inventory", rate = 1 },
    options = { sim = { silent_failures = true } },
  },
  { "empty field", "lost_reply", place = false },
  { "empty field", "lost_reply", place = false, options = { sim = { empty_fails = true } } },
  { "STAT", "refused" },
  { "128 bytes", "refused", place = { user_size = 128 } },
  { "sessions 2", "missed_read", { rate = 1 }, options = { sim = { radio = true, invSess = 2 } } },
  { "new EPC", "write_not_stick" },
} do
  it(("finds whether %q holds"):format(case[1]), function()
    local held, sim = probe_bench.open("scishine", case.options, case.place)
    assert.is_true(held(case[1]))
    sim:fault(case[2], case[3])
    assert.is_false(held(case[1]))
  end)
end

it("says what it cannot see, stores nothing, and tells the new id", function()
  local held, sim, probe = probe_bench.open "scishine"
  for _, words in ipairs { "empty field", "128 bytes", "sessions 2" } do
    assert.is_nil(held(words))
  end
  assert.is_true(held "new EPC")
  assert.same({ probe.reader:inventory()[1].id, 0 }, { probe.tag.id, sim:saves() })
end)
