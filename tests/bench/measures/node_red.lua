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

-- The clients take turns, so that whatever else the machine does falls on all alike.
local function measure_delays(clients, rounds, events)
  for _, client in ipairs(clients) do
    client.delays, client.quietest_p99 = {}, math.huge
    client.cpu_seconds = -usage.cpu_seconds(client.process)
  end
  for _ = 1, rounds do
    for _, client in ipairs(clients) do
      local _ <close> = usage.on_one_core_with(client.process)
      local delays = delays_to_command(client.feeder, events)
      client.quietest_p99 = math.min(client.quietest_p99, usage.percentile(delays, 99))
      table.move(delays, 1, events, #client.delays + 1, client.delays)
    end
  end
  for _, client in ipairs(clients) do
    client.single_rate = #client.delays / (client.cpu_seconds + usage.cpu_seconds(client.process))
    client.median, client.p99 =
      usage.percentile(client.delays, 50), usage.percentile(client.delays, 99)
  end
end

local function measure_rates(clients, rounds, scaled)
  for _, client in ipairs(clients) do
    client.megabytes, client.rates = usage.resident_megabytes(client.process), {}
  end
  for round = 0, rounds do -- the first is for the JIT compiler
    for _, client in ipairs(clients) do
      local _ <close> = usage.on_one_core_with(client.process)
      local events = 2 * TAGS * scaled(client.cycles, 1)
      client.rates[round] = events_per_cpu_second(client.feeder, client.process, events)
    end
  end
  for _, client in ipairs(clients) do
    client.rate = usage.percentile(client.rates, 50)
  end
end

local function connect(name, start)
  local feeder = Feeder.new "simatic"
  local process = start(feeder.port)
  harness.wait_for(function()
    return feeder.client
  end, function()
    return process:describe()
  end)
  return { name = name, feeder = feeder, process = process }
end

local function bare(name, argument)
  return harness.spawn(os.getenv "TAGLOOM_BUILD" .. "/tests/bench/" .. name, { argument })
end

return function(report, scaled)
  local rig = Rig.new { "simatic" }
  local ours = { name = "Tagloom", feeder = rig.feeders[1], process = rig.process }
  local theirs = connect("Node-RED", start_node_red)
  local echo = connect("an echo in C", function(port)
    return bare("bare_echo", tostring(port))
  end)
  ours.cycles, theirs.cycles = 100, 8 -- about as long for each
  usage.let_pass(scaled(20)) -- Node-RED gives back memory after its start
  measure_rates({ ours, theirs }, scaled(7, 1), scaled)
  measure_delays({ ours, theirs, echo }, scaled(12, 1), 2 * scaled(250, 5))
  local acknowledged = ours.feeder.acknowledged
  assert(rig:counts().handled == acknowledged + rig.marks, "an event reached no handler")
  local reports = harness.write("reports.xml", table.concat(make_batches(TAGS * scaled(300, 1))))
  local sax_rate = tonumber(bare("bare_sax", reports):ends_with(0).out)

  local function compare(what, key, format, target)
    for _, client in ipairs { ours, theirs, echo[key] and echo } do
      report(("%s: %s"):format(what, client.name), format, client[key])
    end
    report("  Tagloom against Node-RED", "%.3g times", ours[key] / theirs[key], target)
  end
  compare("Events per CPU-second", "rate", "%.0f", { least = 20 })
  report(
    ("  Tagloom against libxml2's SAX alone, at %d"):format(sax_rate),
    "%.2f times",
    ours.rate / sax_rate
  )
  compare("One by one, with a command each", "single_rate", "%.0f")
  compare("Report to command, median", "median", "%.3f ms")
  compare("Report to command, p99", "p99", "%.3f ms", { most = 0.2 })
  compare("The same, in the quietest turn", "quietest_p99", "%.3f ms")
  compare("Idle memory", "megabytes", "%.1f MB", { most = 0.1 })
  for _, client in ipairs { ours, theirs, echo } do
    client.process:signal("sigterm"):wait()
    client.feeder:close()
  end
end
