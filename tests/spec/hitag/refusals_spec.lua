local bench = require "bench"
local rfid = require "rfid"

local ID = "311E4572"

it("a refused SET_ANT is a warning, and is tried again", function()
  local reader, sim = bench.open("hitag+sim://", { sim = { antenna_refusals = 5 } })
  sim:place(ID)
  assert.matches("refuses to switch its antenna on", select(2, reader:present()).message)
  bench.listen(reader).await("arrive", 1, 10)
  assert.same({ 1, 1 }, { bench.logged "cannot set the antenna", bench.logged "after all" })
end)

describe("a module that refuses everything", function()
  it("says so at connect, and comes online afterwards", function()
    local reader = bench.open("hitag+sim://", { sim = { refusing_seconds = 5 } })
    bench.online(reader)
    assert.equal(1, bench.logged "offline: the module refuses every command")
  end)

  for _, has_tag in ipairs { true, false } do
    it("is an alarm, and not an empty field, with a tag: " .. tostring(has_tag), function()
      local reader, sim = bench.open "hitag+sim://"
      local events = bench.listen(reader)
      if has_tag then sim:place(ID) end
      rfid.sleep(1)
      sim:fault("refused", { rate = 1 })
      assert.matches("refuses every command", events.await("alarm", 1, 2).message)
      assert.is_not_nil(select(2, reader:present()))
      bench.fails("failed", reader:read(ID, { length = 4 }))
      rfid.sleep(20)
      sim:clear_faults()
      assert.is_true(events.await("alarm", 2, 30).cleared)
      assert.same(has_tag and { "+" .. ID } or {}, events.story)
    end)
  end
end)

it("a write or lock gives true only for its whole effect, wherever it is disturbed", function()
  local data = "AAAABBBBCCCCDDDD"
  for _, fault in ipairs { "refused", "leave_before", "write_not_stick" } do
    local failures = 0
    for after = 0, 14 do
      local reader, sim = bench.open "hitag+sim://"
      bench.online(reader)
      local tag = sim:place(ID)
      sim:fault(fault, { after = after, count = 4 })
      local written = reader:write(ID, { data = data })
      assert.is_true(not written or tag:memory("user"):sub(1, 16) == data)
      local locked = reader:lock(ID, { pages = { 4, 7 }, permanent = true })
      assert.is_true(not locked or tag:page_locked(4) and tag:page_locked(7))
      failures = failures + (written and locked and 0 or 1)
      reader:close()
    end
    assert.is_true(failures > 0, fault)
  end
end)
