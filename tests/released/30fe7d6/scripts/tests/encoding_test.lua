-- tagloom test encoding_test.lua
local test = require "rfid.test"

local BLANK = "E20000000000000000000000"

test("each blank label gets an id of its own, and the lot", function()
  test.load "../encoding.lua"
  local encoder = test.reader "encoder"

  local first = encoder:place(BLANK)
  encoder:expect_pulse "ok"
  encoder:clear()
  test.wait(2)
  local second = encoder:place(BLANK, { new = true })
  encoder:expect_pulse "ok"

  test.expect_memory(second, "LOT-0042")
  test.equal(test.printed "encoded urn:epc:id:sgtin:0614141.812345.", 2)
  assert(first.id ~= second.id, "both labels have the same id")
end)

test("a tag that is no blank is rejected untouched", function()
  test.load "../encoding.lua"
  local encoder = test.reader "encoder"

  local stranger = encoder:place "300833B2DDD9014000000001"

  encoder:expect_pulse "no"
  test.equal(stranger.changes, 0)
end)

test("a label that does not keep its data is rejected", function()
  test.load "../encoding.lua"
  local encoder = test.reader "encoder"

  encoder:fault("write_not_stick", { on = "write", rate = 1 })
  encoder:place(BLANK)

  encoder:expect_pulse "no"
  test.equal(encoder:pulses "ok", 0)
end)
