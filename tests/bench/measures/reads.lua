-- Reads into presence, as fast as one reader's link carries them.
local Rig = require "rig"
local usage = require "usage"

local NOBODY_DEPARTS = "?depart_after=600"

local function shuffled(list)
  for last = #list, 2, -1 do
    local other = math.random(last)
    list[last], list[other] = list[other], list[last]
  end
  return list
end

-- Tags answer in another order each round.
local function rounds_of(feed, tags, rounds)
  local round, frames = {}, {}
  for number = 1, tags do
    round[number] = feed.read(Rig.PLAIN, number)
  end
  for _ = 1, rounds do
    table.move(shuffled(round), 1, tags, #frames + 1, frames)
  end
  return frames
end

local function reads_per_cpu_second(family, tags, reads)
  local rig = Rig.new({ family }, NOBODY_DEPARTS)
  local feeder = rig.feeders[1]
  local frames = rounds_of(feeder.feed, tags, 4)
  local times = math.ceil(reads / #frames)
  feeder:flood(frames, 1)
  local _ <close> = usage.on_one_core_with(rig.process)
  local seconds = rig:cost_of(times * #frames, function()
    feeder:flood(frames, times)
  end)
  assert(rig:counts().present == tags + rig.marks)
  rig:close()
  return times * #frames / seconds
end

-- Any of the present tags departs, and a new one arrives.
local function events_per_cpu_second(tags, swaps)
  local rig = Rig.new { "simatic" }
  local feeder, present, arrivals, frames = rig.feeders[1], {}, {}, {}
  for number = 1, tags do
    present[number], arrivals[number] = number, feeder.feed.read(Rig.PLAIN, number)
  end
  for number = tags + 1, tags + swaps do
    local place = math.random(tags)
    table.insert(frames, feeder.feed.read(Rig.PLAIN, present[place], true))
    table.insert(frames, feeder.feed.read(Rig.PLAIN, number))
    present[place] = number
  end
  feeder:flood(arrivals, 1)
  local _ <close> = usage.on_one_core_with(rig.process)
  local seconds = rig:cost_of(swaps, function()
    feeder:flood(frames, 1)
  end)
  assert(rig:counts().handled == tags + #frames + rig.marks)
  rig:close()
  return #frames / seconds
end

return function(report, scaled)
  local reads, few, many = scaled(20000000, 1), scaled(10000, 1), scaled(100000, 1)
  for _, family in ipairs { "caen", "llrp" } do
    local rate = reads_per_cpu_second(family, 1000, reads) / 1e6
    report("Reads per CPU-second, 1,000 tags: " .. family, "%.1f million", rate, { least = 2 })
  end
  for _, family in ipairs { "caen", "llrp" } do
    local ratio = reads_per_cpu_second(family, few, reads)
      / reads_per_cpu_second(family, many, reads)
    report(
      "Cost of a read, 100,000 tags against 10,000: " .. family,
      "%.2f times",
      ratio,
      { most = 1.5 }
    )
  end
  local swaps = scaled(200000, 1)
  local ratio = events_per_cpu_second(few, swaps) / events_per_cpu_second(many, swaps)
  report(
    "Cost of an event, 100,000 tags against 10,000: simatic",
    "%.2f times",
    ratio,
    { most = 1.5 }
  )
end
