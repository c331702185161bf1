-- A SIMATIC reader sends one report per tag event. The client acknowledges each, follows presence,
-- and switches an output for chosen tags.
local Feeder = require "feeder"
local Rig = require "rig"
local harness = require "harness"
local simatic = require "feeds.simatic"
local start_node_red = require "node_red"
local usage = require "usage"

local TAGS, BATCH, BATCHES_IN_FLIGHT = 1000, 100, 4

-- All the tags arrive, and then all depart. One in each batch is chosen.
local function make_batches(events)
  local batches, frames = {}, {}
  for event = 0, events - 1 do
    local kind = event % BATCH == 0 and Rig.CHOSEN or Rig.PLAIN
    frames[event % BATCH + 1] = simatic.read(kind, event % TAGS, event // TAGS % 2 == 1)
    if event % BATCH == BATCH - 1 then table.insert(batches, table.concat(frames)) end
  end
  return batches
end

local function events_per_cpu_second(feeder, process, events)
  local batches = make_batches(events)
  local acknowledged, switched = feeder.acknowledged, feeder.switched
  local function await_done(count)
    harness.wait_for(function()
      return feeder.acknowledged - acknowledged >= count * BATCH
        and feeder.switched - switched >= count
    end)
  end
  local started = usage.cpu_seconds(process)
  for index, batch in ipairs(batches) do
    await_done(index - BATCHES_IN_FLIGHT)
    feeder:write(batch)
  end
  await_done(#batches)
  return events / (usage.cpu_seconds(process) - started)
end

-- A chosen tag comes and goes, with a rest before each report. Returns the delays in milliseconds.
local function delays_to_command(feeder, events)
  local delays = {}
  for event = 1, events do
    local report, switched = simatic.read(Rig.CHOSEN, TAGS, event % 2 == 0), feeder.switched
    usage.let_pass(0.002)
    local sent_at = usage.seconds()
    function feeder.on_heard()
      if feeder.switched == switched then return end
      delays[event], feeder.on_heard = (feeder.heard_at / 1e9 - sent_at) * 1000, nil
    end
    feeder:write(report)
    harness.wait_for(function()
      return delays[event]
    end)
  end
  return delays
end

local function measure(feeder, process, events, scaled)
  usage.let_pass(scaled(10)) -- Node-RED gives back memory after its start
  local figures = { megabytes = usage.resident_megabytes(process) }
  local _ <close> = usage.on_one_core_with(process)
  events_per_cpu_second(feeder, process, 2 * TAGS * scaled(10, 1)) -- for the JIT compiler
  figures.rate = events_per_cpu_second(feeder, process, 2 * TAGS * scaled(events // (2 * TAGS), 1))
  local started = usage.cpu_seconds(process)
  local delays = delays_to_command(feeder, 2 * scaled(1500, 5))
  figures.single_rate = #delays / (usage.cpu_seconds(process) - started)
  figures.median, figures.p99 = usage.percentile(delays, 50), usage.percentile(delays, 99)
  return figures
end

local function with_client(start, use)
  local feeder = Feeder.new "simatic"
  local process = start(feeder.port)
  harness.wait_for(function()
    return feeder.client
  end, function()
    return process:describe()
  end)
  local figures = use(feeder, process)
  process:signal("sigterm"):wait()
  feeder:close()
  return figures
end

local function bare(name, argument)
  return harness.spawn(os.getenv "TAGLOOM_BUILD" .. "/tests/bench/" .. name, { argument })
end

return function(report, scaled)
  local rig = Rig.new { "simatic" }
  local ours = measure(rig.feeders[1], rig.process, 600000, scaled)
  local acknowledged = rig.feeders[1].acknowledged
  assert(rig:counts().handled == acknowledged + rig.marks, "an event reached no handler")
  rig:close()
  local theirs = with_client(start_node_red, function(feeder, process)
    return measure(feeder, process, 60000, scaled)
  end)
  local echo = with_client(function(port)
    return bare("bare_echo", tostring(port))
  end, function(feeder, process)
    local _ <close> = usage.on_one_core_with(process)
    return delays_to_command(feeder, 2 * scaled(1500, 5))
  end)
  local reports = harness.write("reports.xml", table.concat(make_batches(TAGS * scaled(300, 1))))
  local sax_rate = tonumber(bare("bare_sax", reports):ends_with(0).out)

  report("Events per CPU-second: Tagloom", "%.0f", ours.rate)
  report("  Node-RED", "%.0f", theirs.rate)
  report("  libxml2's SAX alone", "%.0f", sax_rate)
  report("  Tagloom against Node-RED", "%.1f times", ours.rate / theirs.rate, { least = 20 })
  report("  Tagloom against SAX", "%.2f times", ours.rate / sax_rate)
  report("  one by one, each with a command: Tagloom", "%.0f", ours.single_rate)
  report("  one by one, each with a command: Node-RED", "%.0f", theirs.single_rate)
  report("Report to command, p99: Tagloom", "%.3f ms", ours.p99)
  report("  Node-RED", "%.3f ms", theirs.p99)
  report("  an echo in C", "%.3f ms", usage.percentile(echo, 99))
  report("  Tagloom against Node-RED", "%.3f times", ours.p99 / theirs.p99, { most = 0.2 })
  report("Report to command, median: Tagloom", "%.3f ms", ours.median)
  report("  Node-RED", "%.3f ms", theirs.median)
  report("  an echo in C", "%.3f ms", usage.percentile(echo, 50))
  report("Idle memory: Tagloom", "%.1f MB", ours.megabytes)
  report("  Node-RED", "%.1f MB", theirs.megabytes)
  report(
    "  Tagloom against Node-RED",
    "%.3f times",
    ours.megabytes / theirs.megabytes,
    { most = 0.1 }
  )
end
