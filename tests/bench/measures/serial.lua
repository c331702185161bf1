-- A verified write through a pseudo-terminal that is as slow as the family's line. Behind it is a
-- simulator that takes no time on the air.
local harness = require "harness"
local usage = require "usage"

local NO_AIR_TIME = [[
  require("rfid.sim.core.machine").round_seconds = function() return 1e-4 end
  sim:place(sim:make_id(1))
  print "ready"]]

local WRITER = [[
  local reader = rfid.reader("reader", arg[1])
  local tag = assert(reader:inventory())[1]
  for write = 0, arg[2] do
    local began = rfid.uptime()
    assert(reader:write(tag, { data = string.char(write):rep(64) }))
    if write > 0 then print(began, rfid.uptime()) end -- the first opens the journal
    rfid.sleep(0.02)
  end]]

local BITS_PER_BYTE = 10
local BAUDS = { caen = 115200, ceyon = 9600, hitag = 9600, m100 = 115200, scishine = 57600 }

local function measure(family, writes)
  local sim = harness.simulator(family, { scenario = NO_AIR_TIME, pty = "reader" }):prints "ready"
  local line = harness.spawn(os.getenv "TAGLOOM_BUILD" .. "/tests/bench/serial_line", {
    sim.address,
    tostring(BAUDS[family]),
  })
  local url = family .. "://" .. line:prints("\n").out:match "%S+"
  local writer =
    harness.tagloom("run", harness.script(family .. ".lua", WRITER), url, tostring(writes))
  local ratios, seconds, commands = {}, {}, {}
  for began, ended in writer:ends_with(0).out:gmatch "(%S+)\t(%S+)" do
    local bytes, sent = 0, 0
    for time, direction, size in line.out:gmatch "(%S+) ([<>]) (%d+)" do
      if time + 0 >= began + 0 and time + 0 <= ended + 0 then
        bytes, sent = bytes + size, sent + (direction == ">" and 1 or 0)
      end
    end
    table.insert(seconds, ended - began)
    table.insert(ratios, (ended - began) / (bytes * BITS_PER_BYTE / BAUDS[family]))
    table.insert(commands, sent)
  end
  harness.clean_up()
  return usage.percentile(ratios, 50), usage.percentile(seconds, 50), usage.percentile(commands, 50)
end

return function(report, scaled)
  for _, family in ipairs(harness.families()) do
    if BAUDS[family] then
      local ratio, seconds, commands = measure(family, scaled(15, 1))
      report(
        "Verified write of 64 bytes against its wire time: " .. family,
        "%.2f times",
        ratio,
        { most = 1.2 }
      )
      report(
        ("  %d commands at %d baud"):format(commands, BAUDS[family]),
        "%.1f ms",
        seconds * 1000
      )
    end
  end
end
