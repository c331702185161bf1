-- Many readers, each sending every read by itself, and at another moment than its neighbours.
local Rig = require "rig"
local usage = require "usage"

local READS_PER_SECOND, TAGS = 200, 20

local function send_evenly(feeders, reads)
  local frames, per_second = {}, READS_PER_SECOND * #feeders
  for number = 1, TAGS do
    frames[number] = feeders[1].feed.read(Rig.PLAIN, number)
  end
  local sent, started = 0, usage.seconds()
  while sent < reads do
    usage.let_pass(0.001)
    local due = math.min(reads, (usage.seconds() - started) * per_second // 1, sent + #feeders)
    for read = sent, due - 1 do
      feeders[read % #feeders + 1]:send(frames[read // #feeders % TAGS + 1])
    end
    sent = math.tointeger(due)
  end
  return usage.seconds() - started
end

-- In the middle of the load, when links are read in another way.
local function assert_notices_hang_ups(rig)
  send_evenly(rig.feeders, TAGS * #rig.feeders)
  for _, feeder in ipairs(rig.feeders) do
    feeder:hang_up()
  end
  assert(rig:counts().reconnects >= #rig.feeders)
end

local function measure(family, count, seconds)
  local families = {}
  for index = 1, count do
    families[index] = family
  end
  local rig, reads, taken = Rig.new(families), math.ceil(count * READS_PER_SECOND * seconds), nil
  local _ <close> = usage.apart_from(rig.process)
  local cpu_seconds = rig:cost_of(reads, function()
    taken = send_evenly(rig.feeders, reads)
  end)
  local megabytes = usage.peak_megabytes(rig.process)
  assert_notices_hang_ups(rig)
  rig:close()
  return {
    cores = cpu_seconds / reads * count * READS_PER_SECOND, -- even if the feeders fell behind
    cost = cpu_seconds / reads,
    megabytes = megabytes,
    pace = reads / count / taken,
  }
end

return function(report, scaled)
  for _, family in ipairs { "caen", "llrp" } do
    local few = measure(family, scaled(50, 1), scaled(10))
    local many = measure(family, scaled(500, 250), scaled(20))
    report(
      "500 readers, none of their reads lost: " .. family,
      "%.2f of a core",
      many.cores,
      { most = 0.5 }
    )
    report(
      "  reads a second that each sent",
      "%.0f",
      many.pace,
      { least = READS_PER_SECOND * 0.99 }
    )
    report("  most memory", "%.1f MB", many.megabytes, { most = 64 })
    report(
      "  cost of a read, against 50 readers",
      "%.2f times",
      many.cost / few.cost,
      { most = 1.5 }
    )
  end
end
