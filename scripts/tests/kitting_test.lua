-- tagloom test kitting_test.lua
local test = require "rfid.test"

local TRAY = "C00000000000000000000001"
local HOUSING = "A10000000000000000000001"
local GASKET, OTHER_GASKET = "A20000000000000000000001", "A20000000000000000000002"
local LEAFLET = "A30000000000000000000001"

-- Sets a tray down with these parts on it, and returns the tray's tag.
local function set_down(bench, parts)
  for _, part in ipairs(parts) do
    bench:place(part)
  end
  return bench:place(TRAY)
end

test("a full tray passes", function()
  test.load "../kitting.lua"
  local bench = test.reader "bench"

  local tray = set_down(bench, { HOUSING, GASKET, OTHER_GASKET, LEAFLET })

  bench:expect_pulse "green"
  test.expect_memory(tray, "PASS")
  test.equal(bench:pulses "red", 0)
end)

test("a tray without its leaflet fails", function()
  test.load "../kitting.lua"
  local bench = test.reader "bench"

  local tray = set_down(bench, { HOUSING, GASKET, OTHER_GASKET })

  bench:expect_pulse "red"
  test.expect_memory(tray, "FAIL")
  test.expect_printed "kit is short of leaflet"
  test.equal(bench:pulses "green", 0)
end)

test("a note that does not stick is reported", function()
  test.load("../kitting.lua", { args = { "simatic://192.0.2.10" } })
  local bench = test.reader "bench"

  bench:fault("write_not_stick", { rate = 1 })
  set_down(bench, { HOUSING, GASKET, OTHER_GASKET, LEAFLET })

  test.expect_printed "kit is complete; bench:"
  test.equal(test.printed "its tray reads", 0)
end)

test("a reload does not judge a tray twice", function()
  test.load "../kitting.lua"
  local bench = test.reader "bench"
  set_down(bench, { HOUSING, GASKET, OTHER_GASKET, LEAFLET })
  bench:expect_pulse "green"

  test.reload()
  test.wait(30)

  test.equal(bench:pulses "green", 1)
end)

test("the packer can pass a short tray, with a reason", function()
  test.load "../kitting.lua"
  local bench, panel = test.reader "bench", test.panel "bench"
  set_down(bench, { HOUSING, GASKET, OTHER_GASKET })
  panel:expect_status "bad"

  panel:press "Override"
  panel:answer "Checked by eye"

  bench:expect_pulse "green"
  panel:expect_shown "short of leaflet (Overridden: Checked by eye)"
end)
