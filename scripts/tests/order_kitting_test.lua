-- tagloom test order_kitting_test.lua
local test = require "rfid.test"

local ORDERS = { ["20260017"] = { { part = "seal", quantity = 2, prefix = "A2" } } }

local function load()
  test.answer_http(function(request)
    local parts = ORDERS[request.query.number]
    return parts and { json = { parts = parts } } or { status = 404 }
  end)
  test.load "../order_kitting.lua"
  return test.reader "scanner", test.reader "bench", test.panel "bench"
end

test("an order passes once its parts are packed", function()
  local scanner, bench = load()

  scanner:scan "20260017"
  bench:place "A20000000000000000000001"
  test.wait(10)
  test.equal(bench:pulses "green", 0)
  bench:place "A20000000000000000000002"

  bench:expect_pulse "green"
  test.expect_printed "order 20260017: complete"
end)

test("an unknown order is shown to the packer", function()
  local scanner, bench, panel = load()

  scanner:scan "B-99"

  panel:expect_shown "Order not found"
  bench:expect_pulse "red"
end)

test("an MES that is down is not taken for an unknown order", function()
  local scanner, bench = load()
  test.answer_http { fault = "offline" }

  scanner:scan "20260017"

  bench:expect_pulse "red"
  test.equal({ test.printed "order 20260017", test.printed "not found" }, { 1, 0 })
end)

test("a new order ends the one before it", function()
  local scanner, _, panel = load()
  scanner:scan "20260017"
  test.wait(5)

  scanner:scan "B-99"

  test.expect_printed "order 20260017: not judged, since the check was cancelled"
  panel:expect_shown "Order not found"
end)
