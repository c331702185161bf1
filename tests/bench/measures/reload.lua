-- The kitting script is reloaded while tag events follow each other without a gap. The reader is
-- transacted, so an acknowledgement shows that the event's handlers have run.
local Feeder = require "feeder"
local Rig = require "rig"
local harness = require "harness"
local usage = require "usage"
local uv = require "luv"

-- Long enough for the old version to be collected.
local AFTERMATH_SECONDS = 0.05

return function(report, scaled)
  local feeder = Feeder.new "simatic"
  local script = uv.cwd() .. "/scripts/kitting.lua"
  local station = harness.tagloom("run", script, feeder.url .. "?transacted=true")
  feeder:await_scan(station)
  local _ <close> = usage.on_one_core_with(station)
  local sent, sent_at, longest, cpu_seconds = 0, nil, nil, usage.cpu_seconds(station)
  function feeder.on_heard()
    if feeder.acknowledged < sent then return end
    local cpu_seconds_before = cpu_seconds
    cpu_seconds = usage.cpu_seconds(station)
    if longest then
      longest.wait = math.max(longest.wait, feeder.heard_at / 1e6 - sent_at * 1000)
      longest.work = math.max(longest.work, (cpu_seconds - cpu_seconds_before) * 1000)
    end
    local frame = feeder.feed.read(Rig.PLAIN, sent // 2, sent % 2 == 1)
    sent, sent_at = sent + 1, usage.seconds()
    feeder:write(frame)
  end
  feeder.on_heard()
  local function watch(samples, action)
    longest = { wait = 0, work = 0 }
    action()
    usage.let_pass(AFTERMATH_SECONDS)
    table.insert(samples.waits, longest.wait)
    table.insert(samples.works, longest.work)
  end
  local reloading, otherwise = { waits = {}, works = {} }, { waits = {}, works = {} }
  for reload = 1, scaled(100, 1) do
    watch(otherwise, function() end)
    watch(reloading, function()
      station:signal("sighup"):logs("reloaded", reload)
    end)
  end
  feeder.on_heard = nil
  station:stop()
  feeder:close()
  local target, percentile = { most = 5 }, usage.percentile
  report(
    "Longest pause in a reload: median of 100",
    "%.2f ms",
    percentile(reloading.waits, 50),
    target
  )
  report("  the worst", "%.2f ms", percentile(reloading.waits, 100), target)
  report("  the worst, in the station's own CPU time", "%.2f ms", percentile(reloading.works, 100))
  report("  the worst in as long without a reload", "%.2f ms", percentile(otherwise.waits, 100))
end
