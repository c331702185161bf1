-- 50 million reads, 10,000 reconnects and 1,000 reloads, mixed, in one process. It fails if what
-- that holds grows.    soak.lua [--quick]
package.path = "tests/bench/?.lua;tests/system/?.lua;" .. package.path
local Rig = require "rig"
local harness = require "harness"
local usage = require "usage"

local quick = arg[1] == "--quick"
local ROUNDS, READERS, RELOADS = quick and 4 or 40, quick and 6 or 250, quick and 2 or 25
local TAGS, REPEATS = 50, 150
local FAMILIES = { "caen", "llrp", "simatic" }

local CENSUS = [[collectgarbage() collectgarbage()
  print(collectgarbage "count" * 1024 / 1e6, require("rfid.core.process").handle_count())]]
-- By how much each may have risen from the second quarter of the run to the last. A quarter's
-- lowest value counts: work in progress adds to single values, and a leak to all.
local GAUGES = {
  { name = "resident MB", share = 0.02 },
  { name = "Lua MB", share = 0.02 },
  { name = "descriptors", share = 0 },
  { name = "handles", share = 0 },
}

-- Each round has new tags. Those of SIMATIC are reported lost, and the others time out.
local function send_reads(feeder, round)
  local frames, reports = {}, feeder.url:find "^simatic"
  for index = 0, (reports and 2 or 1) * TAGS - 1 do
    table.insert(frames, feeder.feed.read(Rig.PLAIN, round * TAGS + index % TAGS, index >= TAGS))
  end
  feeder:flood(frames, reports and 1 or REPEATS)
  return TAGS * (reports and 1 or REPEATS)
end

local function run_round(rig, round)
  local reads, station, reloads = 0, rig.process, 0
  for index, feeder in ipairs(rig.feeders) do
    if reloads < RELOADS * index // READERS then
      station:logs("reloaded", reloads):signal "sighup"
      reloads = reloads + 1
    end
    reads = reads + send_reads(feeder, round)
  end
  station:logs("reloaded", reloads)
  rig:counts()
  for _, feeder in ipairs(rig.feeders) do
    feeder:hang_up()
  end
  for _, feeder in ipairs(rig.feeders) do
    feeder:await_scan(station)
  end
  assert(not station.err:find " error ", station:describe())
  station.err = ""
  return reads
end

local function read_gauges(station)
  local descriptors = usage.descriptors(station) -- before a console adds its own
  local census = harness.tagloom("attach", "-e", CENSUS):ends_with(0).out
  local lua_megabytes, handles = census:match "(%S+)%s+(%d+)"
  return {
    usage.resident_megabytes(station),
    tonumber(lua_megabytes),
    descriptors,
    tonumber(handles),
  }
end

local function soak()
  local families, reads, lowest = {}, 0, { {}, {}, {}, {} }
  for index = 1, READERS do
    families[index] = FAMILIES[(index - 1) % #FAMILIES + 1]
  end
  local rig = Rig.new(families)
  print "     reads  reconnects  reloads  resident MB  Lua MB  descriptors  handles"
  for round = 1, ROUNDS do
    reads = reads + run_round(rig, round)
    local counts, gauges = rig:counts(), read_gauges(rig.process)
    assert(counts.reads == reads + rig.marks * READERS, "reads were lost")
    assert(counts.reconnects == round * READERS)
    local quarter = lowest[math.ceil(4 * round / ROUNDS)]
    for index, value in ipairs(gauges) do
      quarter[index] = math.min(quarter[index] or value, value)
    end
    local row = "%10d %11d %8d %12.1f %7.2f %12d %8d"
    print(row:format(reads, counts.reconnects, round * RELOADS, table.unpack(gauges)))
  end
  rig:close()
  for index, gauge in ipairs(GAUGES) do
    local warming_up = quick and gauge.share > 0
    assert(
      warming_up or lowest[4][index] <= lowest[2][index] * (1 + gauge.share),
      gauge.name .. " grew"
    )
  end
  print "Nothing grew."
end

io.stdout:setvbuf "line"
local ran, problem = xpcall(soak, debug.traceback)
harness.clean_up()
assert(ran, problem)
os.exit(0)
