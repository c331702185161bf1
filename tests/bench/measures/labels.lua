-- The encoding station's round trips and pace. In virtual time, so the same on every machine.
local harness = require "harness"

-- Each label gets a new id, 8 bytes, an access password and three locks. `pause` is the time
-- between a result and the next blank.
local LINE = [[
  local family, pause, count = arg[1], tonumber(arg[2]), tonumber(arg[3])
  local options = { sim = { radio = true, latency = 0.01 } }
  options.points = family == "simatic" and "Readpoint_1" or nil -- the others scan one too
  local reader = rfid.reader("encoder", family .. "+sim://", options)
  local sim, labels, commands, began, before = reader.sim, 0, 0, nil, 0
  local function feed()
    sim:place("E20000000000000000000000", { new = true })
    before, began = reader:stats().commands, began or rfid.uptime()
  end
  require("rfid.commission").station(reader, {
    serials = { first = 1 },
    next_id = function(_, serial) return ("3074257BF7194E40%08X"):format(serial) end,
    data = "LOT-0042",
    policy = require("rfid.policy").new {
      epc = "locked", user = "locked", access = "locked", access_password = "1234ABCD",
    },
  }):on("result", function(result)
    assert(result.good and sim:tag(result.id):lock_state "user" == "locked", tostring(result.err))
    labels, commands = labels + 1, math.max(commands, reader:stats().commands - before)
    if labels == count then
      print(commands, 60 * labels / (rfid.uptime() - began))
      rfid.exit()
    end
    sim:clear()
    if pause > 0 then rfid.sleep(pause) end
    feed()
  end)
  rfid.sleep(2)
  feed()]]

-- The first write of a connection, which knows nothing yet of the reader's ways or of the tag.
local WRITE = [[
  local reader = rfid.reader("r", "llrp+sim://", { sim = { radio = true, latency = 0.01 } })
  local id = reader.sim:place("E20000000000000000000000").id
  if arg[1] == "scanning" then reader:on("arrive", function() end) end
  rfid.sleep(2)
  local before = reader:stats().commands
  assert(reader:write(id, { data = "LOT-0042" }))
  print(reader:stats().commands - before)
  rfid.exit()]]

local MOST_WRITE_COMMANDS = 10
local MOST_COMMANDS = { caen = 20, scishine = 20, simatic = 26, llrp = 50 }
local FEWEST_LABELS = { caen = 200, simatic = 200, llrp = 100 }

return function(report, scaled)
  local function measure(family, pause)
    local count = tostring(scaled(100, 2))
    local script = harness.script("line.lua", LINE)
    local run = harness.tagloom("run", "--internal-virtual-time", script, family, pause, count)
    local commands, pace = run:ends_with(0).out:match "(%S+)%s+(%S+)"
    return tonumber(commands), tonumber(pace)
  end
  for _, family in ipairs { "caen", "scishine", "simatic", "llrp" } do
    local commands = measure(family, "2.5")
    local what = "Most commands from a blank's arrival to its result: " .. family
    report(what, "%d", commands, { most = MOST_COMMANDS[family] })
    local target = FEWEST_LABELS[family] and { least = FEWEST_LABELS[family] }
    report(
      "  labels a minute, with 10 ms to a command",
      "%.0f",
      select(2, measure(family, "0")),
      target
    )
  end
  for _, state in ipairs { "idle", "scanning" } do
    local script = harness.script("write.lua", WRITE)
    local run = harness.tagloom("run", "--internal-virtual-time", script, state)
    local what = "Round trips of one verified write: llrp, " .. state
    report(what, "%d", tonumber(run:ends_with(0).out), { most = MOST_WRITE_COMMANDS })
  end
end
