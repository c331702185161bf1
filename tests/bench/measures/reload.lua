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
  local sent, sent_at, longest = 0, usage.seconds(), 0
  function feeder.on_heard()
    if feeder.acknowledged < sent then return end
    longest = math.max(longest, feeder.heard_at / 1e6 - sent_at * 1000)
    local frame = feeder.feed.read(Rig.PLAIN, sent // 2, sent % 2 == 1)
    sent, sent_at = sent + 1, usage.seconds()
    feeder:write(frame)
  end
  feeder.on_heard()
  local function longest_pause(action)
    longest = 0
    action()
    usage.let_pass(AFTERMATH_SECONDS)
    return longest
  end
  local reloading, otherwise = {}, {}
  for reload = 1, scaled(100, 1) do
    otherwise[reload] = longest_pause(function() end)
    reloading[reload] = longest_pause(function()
      station:signal("sighup"):logs("reloaded", reload)
    end)
  end
  feeder.on_heard = nil
  station:stop()
  feeder:close()
  local target, percentile = { most = 5 }, usage.percentile
  report("Longest pause in a reload: median of 100", "%.2f ms", percentile(reloading, 50), target)
  report("  the worst", "%.2f ms", percentile(reloading, 100), target)
  report("  the worst in as long without a reload", "%.2f ms", percentile(otherwise, 100))
end
