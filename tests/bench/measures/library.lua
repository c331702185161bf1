-- Work that holds a site engineer up: a long test, and a full bus.
local harness = require "harness"
local usage = require "usage"

local WRITER = [[
  local reader = rfid.reader("reader", arg[1] .. "+sim://")
  reader:on("arrive", function(tag)
    assert(reader:write(tag, { data = "LOT-0042" }))
    print "written"
  end)]]

local LINE_TEST = [[
  local test = require "rfid.test"
  test("a tag every 10 s", function()
    test.load("writer.lua", { args = { %q } })
    local sim = test.reader("reader").sim
    for number = 1, %d do
      sim:place(sim:make_id(number))
      test.wait(5)
      sim:clear()
      test.wait(5)
    end
    test.equal(test.printed "written", %d)
  end)]]

-- In virtual time, so it is the same on every machine.
local BUS = [[
  local nodes = {}
  for n = 1, 16 do
    nodes[n] = rfid.reader("n" .. n, "scishine+sim://bus?address=" .. n, { sim = { baud = 57600 } })
    nodes[n]:on("arrive", function() end).sim:place(nodes[n].sim:make_id(n))
  end
  local function round_seconds()
    rfid.sleep(30)
    local before = nodes[1].sim:count "inventory"
    rfid.sleep(120)
    return 120 / (nodes[1].sim:count "inventory" - before)
  end
  local round, write = round_seconds(), 0
  for n, node in ipairs(nodes) do
    rfid.sleep(2)
    local began = rfid.uptime()
    assert(node:write(node.sim:make_id(n), { data = ("x"):rep(64) }))
    write = write + (rfid.uptime() - began) / #nodes
  end
  nodes[16].sim:unplug()
  print(round, write, round_seconds())
  rfid.exit()]]

return function(report, scaled)
  local tags = scaled(360, 1)
  harness.script("writer.lua", WRITER)
  for _, family in ipairs(harness.families()) do
    local started = usage.seconds()
    harness
      .tagloom("test", harness.write("line_test.lua", LINE_TEST:format(family, tags, tags)))
      :ends_with(0)
    report(
      "An hour of line time under tagloom test: " .. family,
      "%.1f s",
      usage.seconds() - started
    )
  end
  local bus = harness.tagloom("run", "--internal-virtual-time", harness.script("bus.lua", BUS))
  local round, write, limping_round = bus:ends_with(0).out:match "(%S+)%s+(%S+)%s+(%S+)"
  report("A bus of 16 Scishine readers: a round", "%.2f s", tonumber(round))
  report("  with one of them dead", "%.2f s", tonumber(limping_round))
  report("  a verified write of 64 bytes, on average", "%.2f s", tonumber(write))
end
