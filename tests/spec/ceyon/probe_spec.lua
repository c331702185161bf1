local probe_bench = require "probe_bench"

it("has a claim for each assumption on the family's page", function()
  probe_bench.assert_claims_are_documented "ceyon"
end)

-- Words of the claim, and the fault that makes it fail.
for _, case in ipairs {
  { "ASCII frames", "garbled_reply" },
  { "CMD0", "lost_reply", { on = "WriteSystemRegister" } },
  { "CAP", "refused", { on = "WriteSystemRegister", rate = 1 } },
  { "VTO", "missed_read", { count = 10 } },
  { "past the end", "leave_before" },
  { "Continuous", "lost_reply", { on = "report", rate = 1 } },
  { "single bytes", "write_not_stick" },
} do
  it(("finds whether %q holds"):format(case[1]), function()
    local held, sim = probe_bench.open("ceyon", case.options, case.place)
    assert.is_true(held(case[1]))
    sim:fault(case[2], case[3])
    assert.is_false(held(case[1]))
  end)
end

it("leaves the registers as they were", function()
  local held, sim = probe_bench.open "ceyon"
  assert.is_true(held "CAP" and held "Continuous")
  assert.same({ 0x86, 0 }, { (sim:register "CFG1"), sim:saves() })
end)

it("finds that a reader keeps its framing, though CFG1 reads back", function()
  local held, sim = probe_bench.open "ceyon"
  local registers = sim.machine.device.registers
  local is_set = registers.is_set
  function registers.is_set(self, bit)
    return bit ~= "CAP" and is_set(self, bit)
  end
  assert.is_false(held "CAP")
end)
