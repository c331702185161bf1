-- Many readers, each sending every report by itself, and at another moment than its neighbours.
local Rig = require "rig"
local harness = require "harness"
local usage = require "usage"

local READS_PER_SECOND, EVENTS_PER_SECOND, TAGS = 200, 20, 20

-- The readers of one family, and what each sends in a round.
local function streaming(feeders)
  local frames = {}
  for number = 1, TAGS do
    frames[number] = feeders[1].feed.read(Rig.PLAIN, number)
  end
  local function frame(round)
    return frames[round % TAGS + 1]
  end
  return { feeders = feeders, per_second = READS_PER_SECOND, frame = frame }
end

-- A SIMATIC reader follows presence itself. Each tag arrives, and departs in the next round.
local function reporting_events(feeders)
  local function frame(round)
    return feeders[1].feed.read(Rig.COUNTED, round // 2, round % 2 == 1)
  end
  return { feeders = feeders, per_second = EVENTS_PER_SECOND, frame = frame, has_events = true }
end

-- An even number, so that each tag that arrives also departs.
local function reports_of(group, seconds)
  return 2 * math.ceil(group.per_second * seconds / 2) * #group.feeders
end

-- Sends one round at most.
local function send_due(group, elapsed, total)
  local feeders, count = group.feeders, #group.feeders
  local due = math.min(total, math.floor(elapsed * group.per_second * count), group.sent + count)
  for report = group.sent, due - 1 do
    feeders[report % count + 1]:send(group.frame(report // count))
  end
  group.sent = due
end

-- Returns the share of the wanted pace that was reached. If the feeders fall behind, all do alike.
local function send_evenly(groups, seconds)
  local started, elapsed = usage.seconds(), 0
  for _, group in ipairs(groups) do
    group.sent = 0
  end
  repeat
    usage.let_pass(0.001)
    elapsed = math.min(usage.seconds() - started, elapsed + 1 / READS_PER_SECOND)
    local is_done = true
    for _, group in ipairs(groups) do
      send_due(group, elapsed, reports_of(group, seconds))
      is_done = is_done and group.sent == reports_of(group, seconds)
    end
  until is_done
  return elapsed / (usage.seconds() - started)
end

-- In the middle of the load, when links are read in another way.
local function assert_notices_hang_ups(rig, groups)
  send_evenly(groups, TAGS / READS_PER_SECOND)
  for _, feeder in ipairs(rig.feeders) do
    feeder:hang_up()
  end
  assert(rig:counts().reconnects >= #rig.feeders)
end

local function assert_handled_and_acknowledged(rig, group)
  assert(rig:counts().counted == group.sent, "an event reached no handler")
  for _, feeder in ipairs(group.feeders) do
    harness.wait_for(function()
      return feeder.acknowledged == group.sent // #group.feeders + rig.marks
    end)
  end
end

-- `mix` is a list of { family, count }.
local function start(mix)
  local families, groups = {}, {}
  for _, part in ipairs(mix) do
    for _ = 1, part[2] do
      table.insert(families, part[1])
    end
  end
  local rig, first = Rig.new(families), 1
  for index, part in ipairs(mix) do
    local feeders = table.move(rig.feeders, first, first + part[2] - 1, 1, {})
    groups[index] = part[1] == "simatic" and reporting_events(feeders) or streaming(feeders)
    first = first + part[2]
  end
  return rig, groups
end

local function measure(mix, seconds)
  local rig, groups = start(mix)
  local _ <close> = usage.apart_from(rig.process)
  local reads, pace = 0, nil
  for _, group in ipairs(groups) do
    reads = reads + reports_of(group, seconds) // (group.has_events and 2 or 1)
  end
  local cpu_seconds = rig:cost_of(reads, function()
    pace = send_evenly(groups, seconds)
  end)
  for _, group in ipairs(groups) do
    if group.has_events then assert_handled_and_acknowledged(rig, group) end
  end
  local megabytes = usage.peak_megabytes(rig.process)
  assert_notices_hang_ups(rig, groups)
  rig:close()
  return {
    cores = cpu_seconds / seconds, -- as at the full pace, even if the feeders fell behind
    cost = cpu_seconds / reads,
    megabytes = megabytes,
    pace = pace,
  }
end

return function(report, scaled)
  local function report_load(what, load, most_cores, most_megabytes)
    report(what, "%.2f of a core", load.cores, { most = most_cores })
    report(
      "  reads a second that each sent",
      "%.0f",
      load.pace * READS_PER_SECOND,
      { least = READS_PER_SECOND * 0.99 }
    )
    report("  most memory", "%.1f MB", load.megabytes, { most = most_megabytes })
  end
  for _, family in ipairs { "caen", "llrp" } do
    local few = measure({ { family, scaled(50, 1) } }, scaled(10))
    local many = measure({ { family, scaled(500, 250) } }, scaled(20))
    report_load("500 readers, none of their reads lost: " .. family, many, 0.5, 64)
    report(
      "  cost of a read, against 50 readers",
      "%.2f times",
      many.cost / few.cost,
      { most = 1.5 }
    )
  end
  local mix =
    { { "caen", scaled(333, 1) }, { "llrp", scaled(333, 1) }, { "simatic", scaled(334, 1) } }
  report_load("333 CAEN, 333 LLRP and 334 SIMATIC, nothing lost", measure(mix, scaled(20)), 1, 100)
end
