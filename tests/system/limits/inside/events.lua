-- The limits on readers, and on what waits for them or for the script.
local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local modbus = require "rfid.modbus"
local rfid = require "rfid"

local limit = ...

local JAM_SECONDS = 3

-- Counts those events. A reader for reports is transacted.
local function open(...)
  local reader, sim = bench.open("simatic+sim://", { transacted = ... == "report" })
  local counts = {}
  for _, event in ipairs { ... } do
    counts[event] = 0
    reader:on(event, function()
      counts[event] = counts[event] + 1
    end)
  end
  reader:present()
  rfid.sleep(2)
  return reader, sim, counts
end

-- It does not scan, so it sends nothing of its own for some seconds.
local function open_idle()
  local reader, sim = bench.open "simatic+sim://"
  bench.online(reader)
  rfid.sleep(0.5)
  return reader, sim
end

local function report_of(event, first, last, point)
  local tags = {}
  for n = first, last do
    tags[#tags + 1] = ("<tag><tagID>%08X</tagID><event>%s</event></tag>"):format(n, event)
  end
  local report = "<ter><source><sourceName>%s</sourceName>%s</source></ter>"
  return report:format(point or "Readpoint_1", table.concat(tags))
end

local function observe(sim, count)
  for first = 1, count, 1000 do
    limit.report(sim, report_of("Observed", first, math.min(first + 999, count)))
  end
  rfid.sleep(0.01)
end

-- Starts as many handlers as may run at once, for JAM_SECONDS, and leaves one event waiting.
local function jam()
  local reader, sim = open()
  local started = 0
  reader:on("arrive", function()
    started = started + 1
    rfid.sleep(started <= 20000 and JAM_SECONDS or 0)
  end)
  observe(sim, 20001)
  assert.same({ 20000, 1 }, { started, reader:stats().queued_events })
end

describe("a reader's", function()
  limit.bound("name", 64, "1 to 64 bytes", function(size)
    return rfid.reader(("n"):rep(size), "hitag+sim://"):close()
  end)
  limit.bound("serial port's path", 500, "at most 500 bytes", function(size)
    return bench.open("hitag:///" .. ("n"):rep(size - 1)) -- longer than any file's name
  end)
  limit.bound("option points", 64, "at most 64", function(count)
    return bench.open("hitag+sim://", { points = limit.list(count, tostring) })
  end)

  it("read points", function()
    local reader, sim = open "arrive"
    for n = 1, 65 do
      limit.report(sim, report_of("Observed", n, n, "Readpoint_" .. n))
    end
    rfid.sleep(0.01)
    local present = reader:present()
    assert.same({ 64, "Readpoint_64" }, { #present, present[64].point })
    limit.logged "the limit is 64 points"
  end)

  it("present tags", function()
    local reader, sim = open()
    observe(sim, 250001)
    assert.same({ 250000, 1 }, { reader:stats().present, reader:stats().overflows })
    limit.logged "no room for more present tags"
  end)

  it("waiting operations", function()
    local reader, sim = open_idle()
    sim:fault("late_reply", { delay = 5 })
    rfid.spawn(reader.native.getTime)
    rfid.sleep(0.01)
    local outcomes = limit.at_once(10001, function()
      return reader:inputs()
    end)
    rfid.sleep(1)
    assert.same({ ["busy: 10000 operations are already waiting"] = 1 }, outcomes)
    assert.equal(10000, reader:stats().queued_operations)
  end)

  it("waiting commands", function()
    local reader = open_idle()
    local outcomes = limit.at_once(257, function()
      return reader.native.heartBeat()
    end)
    rfid.sleep(1)
    assert.same({ ok = 256, ["busy: 256 commands are already waiting"] = 1 }, outcomes)
  end)

  -- No simulator has that many settings.
  it("settings that are put back", function()
    local reader, sim = open()
    local put_back = {}
    for n = 1, 257 do
      handles[reader].device.settings:remember("setting" .. n, function()
        table.insert(put_back, n)
        return true
      end)
    end
    sim:drop_link()
    bench.reconnected(reader)
    assert.same({ 256, 2 }, { #put_back, put_back[1] })
    limit.logged "only the last 256 settings"
  end)

  for call, options in pairs {
    read = function(size)
      return { length = size }
    end,
    write = function(size)
      return { data = ("x"):rep(size) }
    end,
  } do
    limit.bound("data in one " .. call, 1 << 20, "1048576", function(size)
      local reader = open()
      return bench.fails("no_tag", reader[call](reader, "AAAA", options(size)))
    end)
  end
end)

describe("with all handlers running,", function()
  it("further events wait, and reads are shed", function()
    local reader, sim, counts = open "read"
    jam()
    observe(sim, 20001)
    assert.same({ 20000, 1 }, { reader:stats().queued_events, reader:stats().shed_reads })
    limit.logged "`read` events are being dropped"
    rfid.sleep(JAM_SECONDS)
    assert.equal(20000, counts.read)
  end)

  it("presence stands still", function()
    local reader, sim = open("arrive", "depart", "presence")
    jam()
    local coming, going = report_of("Observed", 1, 1000), report_of("Lost", 1, 1000)
    for _ = 1, 250 do
      limit.report(sim, coming)
      limit.report(sim, going)
      rfid.sleep(0.001)
    end
    assert.same({ 1000000, 0 }, { reader:stats().queued_events, reader:stats().overflows })
    observe(sim, 1)
    local stats = reader:stats()
    assert.same({ 1000000, 1, 250000 }, { stats.queued_events, stats.overflows, stats.arrivals })
    limit.logged "waiting events"
    reader:close()
    rfid.sleep(JAM_SECONDS)
  end)

  it("waiting events are bounded by their bytes too, and that is logged after shedding", function()
    local reader, sim = open("arrive", "depart", "read")
    jam()
    local field = "<tagField><bank>3</bank><data>%s</data></tagField></tag>"
    local coming = report_of("Observed", 1, 1000):gsub("</tag>", field:format(("41"):rep(1024)))
    local going, event_bytes = report_of("Lost", 1, 1000), 4 + #"Readpoint_1" + 1024
    for _ = 1, 30 do
      limit.report(sim, coming)
      limit.report(sim, going)
      rfid.sleep(0.001)
    end
    assert.equal(math.ceil((64 << 20) / event_bytes), reader:stats().queued_events)
    limit.logged "`read` events are being dropped"
    limit.logged "no room for more waiting events"
    rfid.sleep(JAM_SECONDS)
    assert.equal(0, reader:stats().queued_events)
    observe(sim, 2000)
    assert.equal(2000, reader:stats().present)
  end)

  it("reports are turned away, unacknowledged, and come again", function()
    local reader, sim, counts = open "report"
    jam()
    local report = "<ler><text>" .. ("x"):rep(1 << 20) .. "</text></ler>"
    for _ = 1, 65 do
      limit.report(sim, report)
      rfid.sleep(0.001)
    end
    limit.logged "no room for more reports"
    sim:report "<ler></ler>"
    rfid.sleep(JAM_SECONDS)
    local taken = counts.report
    assert.is_true(taken > 48) -- what counts is their memory, which is more than their text
    assert.same({ 66, 1 }, { taken + reader:stats().overflows, sim:unacknowledged() })
    rfid.sleep(15)
    assert.same({ taken + 1, 0 }, { counts.report, sim:unacknowledged() })
  end)
end)

it("commands that go ahead of a poll", function()
  local nodes, order = {}, {}
  for address = 1, 11 do
    nodes[address] = bench.open("scishine+sim://bus?address=" .. address, { keepalive = 1000 })
  end
  local polling, slow = table.remove(nodes), table.remove(nodes)
  polling:present()
  rfid.sleep(2)
  slow.sim:fault("late_reply", { delay = 0.3 })
  rfid.spawn(slow.native.tag_inventory_query)
  rfid.sleep(0.2)
  for _, node in ipairs { polling, table.unpack(nodes) } do
    node.sim:on("command", function()
      table.insert(order, node == polling and "P" or "c")
    end)
    if node ~= polling then rfid.spawn(node.native.tag_inventory_query) end
  end
  rfid.sleep(2)
  assert.matches("^ccccccccPcP", table.concat(order))
end)

-- The test's runner has one task and one timer.
limit.count("timers and tasks", 20000 - 2, "too many tasks: the limit is 20000", function()
  local timer = rfid.after(1000, print)
  finally(function()
    timer:cancel()
  end)
  return timer
end)

-- The last, since they stay open. The bystander is one of them.
it("readers and Modbus devices", function()
  for n = 2, 2000 do
    rfid.reader("r" .. n, "hitag+sim://")
  end
  bench.raises("too many readers: the limit is 2000", rfid.reader, "more", "hitag+sim://")
  bench.raises("too many readers: the limit is 2000", modbus.device, "more", "modbus+sim://")
end)
