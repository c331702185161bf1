-- The limits of check, test and decode, which have no reader to carry on.
local capped = require "limits.capped"
local harness = require "harness"

after_each(harness.clean_up)

local function check(script)
  return capped.tagloom("check", harness.write("station.lua", script))
end

local function test(body, ...)
  local file = harness.write("a_test.lua", 'local test = require "rfid.test" ' .. body)
  return capped.tagloom("test", file, ...)
end

it("the size of a file whose names are checked", function()
  local script = "return function() prnit() end"
  check(script .. (" "):rep((512 << 10) - #script)):ends_with(1):prints "prnit"
  check(script .. (" "):rep((512 << 10) - #script + 1)):ends_with(0):prints "it is over 512 KiB"
end)

it("findings", function()
  local lines = {}
  for n = 1, 201 do
    lines[n] = ("unknown%d()\n"):format(n)
  end
  local out = check("return function()\n" .. table.concat(lines) .. "end"):ends_with(1).out
  assert.equal(200, harness.count(out, "station.lua:") - 1)
  assert.matches("200 mistakes, and more that are not shown\n$", out)
end)

it("tests in a file", function()
  local body = 'for n = 1, %d do test("case " .. n .. ".", function() end) end'
  test(body:format(10000), "--filter=case 10000."):ends_with(0)
  test(body:format(10001), "--filter=case 10000."):ends_with(1):prints "at most 10000 tests"
end)

it("a test's output", function()
  local body = 'test("loud", function() for _ = 1, 64 do print(("x"):rep(1 << 20)) end end)'
  test(body):ends_with(1):prints "it wrote more than 64 MiB"
end)

it("the copy of a file that a test changes", function()
  harness.write("fits", ("x"):rep(16 << 20))
  harness.write("larger", ("x"):rep((16 << 20) + 1))
  test([[test("sizes", function()
    test.equal(io.open("fits", "a"):seek "end", 16 << 20)
    test.equal(io.open("larger", "a"):seek "end", 0)
  end)]]):ends_with(0)
end)

it("what a test keeps of what was sent", function()
  harness.write("station.lua", "--")
  test([[test("many", function()
    test.load "station.lua"
    local plant = require "rfid.internal.plant"
    local kept = plant.kept "mqtt"
    for n = 1, 99999 do kept[n] = {} end
    plant.withheld("mqtt", {})
    test.equal(#test.sent "mqtt", 100000)
    plant.withheld("mqtt", {})
    test.sent "mqtt"
  end)]])
    :ends_with(1)
    :prints "a test keeps at most 100000 things"
end)

it("a trace to be read", function()
  local file = assert(io.open(harness.path "large.trace", "wb"))
  file:write "tagloom-trace 1\n"
  file:seek("set", 80 << 20)
  file:write("\n"):close()
  capped.tagloom("decode", "caen", "large.trace"):ends_with(1):logs "a trace can be (80 MiB)"
end)

it("the input of decode", function()
  harness.write("bytes", (" "):rep((16 << 20) + 1))
  capped.tagloom("decode", "caen", "bytes"):ends_with(1):logs "is over 16 MiB"
end)
