-- A script that listens to a simulated reader with an empty field, for each family at once.
local harness = require "harness"
local usage = require "usage"

local SCRIPT = [[rfid.reader("reader", arg[1]):on("arrive", print)]]

return function(report, scaled)
  local families, stations, before = harness.families(), {}, {}
  local script = harness.script("idle.lua", SCRIPT)
  for index, family in ipairs(families) do
    local arguments =
      { "run", "--socket", harness.path(family), script, harness.simulator(family).url }
    stations[index] = harness.tagloom(table.unpack(arguments)):logs "online"
  end
  usage.let_pass(scaled(15))
  local started = usage.seconds()
  for index, station in ipairs(stations) do
    before[index] = usage.cpu_seconds(station)
  end
  usage.let_pass(scaled(30))
  for index, station in ipairs(stations) do
    local share = (usage.cpu_seconds(station) - before[index]) / (usage.seconds() - started)
    report("Idle: " .. families[index], "%.3f%% of a core", 100 * share, { most = 0.1 })
  end
end
