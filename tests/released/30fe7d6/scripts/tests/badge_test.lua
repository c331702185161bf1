-- tagloom test badge_test.lua
local csv = require "rfid.csv"
local test = require "rfid.test"

test("a listed badge opens for two seconds", function()
  test.load "../badge.lua"
  local pad = test.reader "pad"

  pad:place "311E4572"

  test.near(pad:expect_pulse "open", 2, 0.2)
  test.expect_printed "opens: Maintenance"
end)

test("any other badge is refused", function()
  test.load "../badge.lua"
  local pad = test.reader "pad"

  pad:place "0BADBAD0"

  pad:expect_pulse "refused"
  test.equal(pad:pulses "open", 0)
end)

test("a badge that is taken off the list stops opening", function()
  test.load "../badge.lua"
  local pad = test.reader "pad"

  -- Only this test sees the change. The real file stays as it is.
  csv.write("badges.csv", { { id = "010FC34E30", name = "Shift lead" } })
  test.expect_logged "reloaded"
  pad:place "311E4572"

  pad:expect_pulse "refused"
  test.equal(pad:pulses "open", 0)
end)
