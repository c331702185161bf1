-- Tag events follow each other without a gap, while web clients stall, or ask at full pace.
-- Then a report is made of a large journal.
local Feeder = require "feeder"
local Rig = require "rig"
local client = require "status_client"
local harness = require "harness"
local usage = require "usage"

local STATION = [[
  local panel = require("rfid.panel").new "desk"
  require("rfid.http").route("POST", "large", function() return { body = ("x"):rep(1 << 20) } end)
  rfid.reader("dock", arg[1]):on("arrive", function() panel:count "Tags" end)]]
local HEAD = "%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n"
local STALLED = {
  "GET /panel/desk HTTP/1.1\r\nHo",
  HEAD:format("POST /site/large", "Content-Length: 100000\r\n") .. "x",
  HEAD:format("POST /site/large", ""):rep(20),
}
local GREEDY = HEAD:format("GET /panel/desk/state", ""):rep(20000)
local FILL = [[WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
  INSERT INTO journal
    (time, reader, address, script, tag, action, detail, outcome, subject, seconds, missing)
  SELECT 1.7e9 + i * 20, 'bench' || (i %% 10), '', 'station.lua', printf('C0%%022X', i), 'kit',
    'pump: a summary', iif(i %% 7, 'ok', 'short'), 'pump', 1 + i %% 13,
    iif(i %% 7, NULL, 'part' || (i %% 500)) FROM n]]

local function measure_events(report, seconds)
  local feeder = Feeder.new "simatic"
  local script, address = harness.script("station.lua", STATION), feeder.url .. "?transacted=true"
  local station = client.find_port(harness.tagloom("run", "--http", "0", script, address))
  feeder:await_scan(station)
  local _ <close> = usage.on_one_core_with(station)
  local sent, sent_at, delays = 0, usage.seconds(), {}
  function feeder.on_heard()
    if feeder.acknowledged < sent then return end
    table.insert(delays, feeder.heard_at / 1e6 - sent_at * 1000)
    local frame = feeder.feed.read(Rig.PLAIN, sent // 2, sent % 2 == 1)
    sent, sent_at = sent + 1, usage.seconds()
    feeder:write(frame)
  end
  feeder.on_heard()
  local function percentiles()
    delays = {}
    usage.let_pass(seconds)
    return usage.percentile(delays, 50), usage.percentile(delays, 99)
  end
  local median, p99 = percentiles()
  local sockets = {}
  for index = 1, 100 do
    sockets[index] = client.connect(station, STALLED[index % #STALLED + 1])
    client.ask(station, "GET /healthz") -- so that the large replies are made one by one
  end
  usage.let_pass(seconds) -- until the buffers of those that do not read are full
  local stalled_median, stalled_p99 = percentiles()
  for index = 101, 120 do
    sockets[index] = client.connect(station, GREEDY)
    sockets[index]:read_start(function() end)
  end
  local greedy_median, greedy_p99 = percentiles()
  feeder.on_heard = nil
  for _, socket in ipairs(sockets) do
    socket:close()
  end
  station:stop()
  feeder:close()
  report("A tag event, with no web client: median", "%.3f ms", median)
  report("  p99", "%.3f ms", p99)
  report(
    "  beside 100 stalled clients: median, against none",
    "%.2f",
    stalled_median / median,
    { most = 1.5 }
  )
  report("  p99, against none", "%.2f", stalled_p99 / p99)
  report("  beside 20 more that ask without a pause: median", "%.3f ms", greedy_median)
  report("  p99", "%.3f ms", greedy_p99)
end

local function measure_report(report, entries)
  harness.run('require("rfid.journal").note "first"', "--state-dir", "state"):ends_with(0)
  harness.spawn("sqlite3", { "state/state.db", FILL:format(entries) }):ends_with(0)
  local began, most = usage.seconds(), 0
  local tool = harness.tagloom("report", "--state-dir", "state", "--json")
  harness.wait_for(function()
    local file <close> = io.open(("/proc/%d/status"):format(tool.pid))
    most = tonumber(file and (file:read "a" or ""):match "VmHWM:%s*(%d+)") or most
    return tool.status
  end)
  assert(tool:ends_with(0).out:find('"verdicts":' .. entries))
  report("A report of a million verdicts", "%.1f s", usage.seconds() - began)
  report("  most memory", "%.0f MB", most / 1000)
end

return function(report, scaled)
  measure_events(report, scaled(3))
  measure_report(report, scaled(1000000, 1))
end
