-- Read points that are silent, dead or refusing, and readers that refuse or change.
local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"

local function open(sim_options, query)
  local reader, sim = bench.open("simatic+sim://" .. (query or ""), { sim = sim_options })
  return reader, sim, bench.listen(reader)
end

local function warnings(reader)
  return table.concat(handles[reader].device.session:warnings(), "\n")
end

local function visit(sim, number, antenna, seconds)
  local tag = sim:place(sim:make_id(number), { antenna = antenna })
  rfid.sleep(seconds)
  sim:remove(tag)
end

local function power_of(reader, antenna)
  local parameter = { name = "Power", objType = "Antenna", objName = "Antenna0" .. antenna }
  return tonumber(reader.native.getParameter(parameter).value)
end

describe("a read point that sends no events", function()
  it("catches a short stay long after another point has reported, and is named", function()
    for tenths = 0, 9 do
      local reader, sim, events = open { silent_points = { 2 } }
      rfid.sleep(2)
      visit(sim, 1, 1, 1)
      rfid.sleep(100 + tenths / 10)
      visit(sim, 2, 2, 0.6)
      assert.equal("Readpoint_2", events.await("depart", 2, 5).point)
      assert.matches("does not report at Readpoint_2, so", warnings(reader))
      reader:close()
    end
  end)

  it("catches a stay of a second at the one point of a reader that has never reported", function()
    for tenths = 0, 9 do
      local reader, sim, events = open { reports = false, points = 1 }
      rfid.sleep(30 + tenths / 5)
      visit(sim, 1, 1, 1)
      events.await("depart", 1, 5)
      reader:close()
    end
  end)

  it("leaves the other point to its reports, and is no warning once it sends some", function()
    local reader, sim, events = open { silent_points = { 2 } }
    rfid.sleep(2)
    sim:place(sim:make_id(1))
    visit(sim, 2, 2, 5)
    rfid.sleep(5)
    sim.machine.device.options.silent_points = {}
    visit(sim, 3, 2, 1)
    rfid.sleep(5)
    assert.same({ 3, 2, "" }, { #events.arrive, #events.depart, warnings(reader) })
    local inventories = sim:count "inventory"
    rfid.sleep(20)
    -- A tag has departed without a Lost, so both points are searched every 2 s.
    assert.near(20, sim:count "inventory" - inventories, 2)
  end)

  it("is polled again once it is found to have stopped", function()
    local reader, sim, events = open { points = 1 }
    rfid.sleep(2)
    visit(sim, 1, 1, 1)
    rfid.sleep(2)
    sim.machine.device.options.silent_points = { 1 }
    visit(sim, 2, 1, 70)
    rfid.sleep(70)
    visit(sim, 3, 1, 1)
    events.await("depart", 3, 5)
    assert.matches("at Readpoint_1 without a report", warnings(reader))
  end)
end)

local DEAD_POINTS = { ["no head"] = "broken_antennas", ["no replies"] = "unanswered_points" }

for _, scan in ipairs { "reports", "poll" } do
  for name, fault in pairs(DEAD_POINTS) do
    for _, model in ipairs { "RF186C", "RF680R" } do
      it(("a point with %s spoils no other on an %s, by %s"):format(name, model, scan), function()
        local reader, sim, events = open({ model = model, [fault] = { 1 } }, "?scan=" .. scan)
        assert.equal("Readpoint_1", events.await("alarm", 1, 4).point)
        for number = 1, 20 do
          local began, id = rfid.uptime(), sim:place(sim:make_id(number), { antenna = 2 }).id
          bench.succeeds(reader:write(events.await("arrive", number, 0.6), { data = "ok" }))
          assert.same({ id }, bench.ids(reader:present()))
          assert.equal("ok", reader:read(id, { length = 2 }))
          assert.is_true(rfid.uptime() - began < 1)
          sim:remove(id)
          events.await("depart", number, 3)
        end
        assert.same({ 1, 0 }, { #events.alarm, reader:stats().reconnects })
      end)
    end
  end

  it("no tag departs while inventories are lost and reports come, by " .. scan, function()
    local reader, sim, events = open({ silent_points = { 1 } }, "?scan=" .. scan)
    sim:place(sim:make_id(1))
    events.await("arrive", 1)
    sim:fault("lost_reply", { on = "inventory", rate = 1 })
    for _ = 1, 100 do
      sim:report "<ler></ler>"
      rfid.sleep(0.3)
    end
    assert.is_not_nil((select(2, reader:present())))
    sim:clear_faults()
    rfid.sleep(20)
    assert.same({ 1, 0 }, { #events.story, reader:stats().reconnects })
  end)
end

it("a head that fails after its point has reported is found within a minute", function()
  local _, sim, events = open { model = "RF185C" }
  rfid.sleep(2)
  visit(sim, 1, 1, 1)
  rfid.sleep(2)
  sim:break_antenna(1)
  assert.equal("point", events.await("alarm", 1, 61).part)
end)

it("an antenna's alarm counts it as failed until it is going", function()
  local reader, sim, events = open { points = 2 }
  rfid.sleep(2)
  sim:break_antenna(2)
  local alarm = events.await("alarm", 1, 1)
  assert.same({ "antenna", 2, 5522 }, { alarm.part, alarm.antenna, alarm.native })
  sim:repair_antenna(2)
  rfid.sleep(3)
  assert.equal(0, reader:stats().failed_parts)
end)

describe("a trigger", function()
  for _, refusing in ipairs { { 2 }, { 1, 2 } } do
    it(("that %d points refuse is a warning, and is started later"):format(#refusing), function()
      local reader, sim, events = open { refused_triggers = refusing }
      rfid.sleep(2)
      assert.matches("Readpoint_2 did not start", warnings(reader))
      visit(sim, 1, 2, 1)
      events.await("depart", 1, 5)
      local before = sim:count "triggerSource"
      sim.machine.device.options.refused_triggers = {}
      rfid.sleep(60)
      assert.equal(#refusing, sim:count "triggerSource" - before)
      visit(sim, 2, 2, 1)
      rfid.sleep(2)
      assert.equal("", warnings(reader))
    end)
  end

  it("is started again after a configuration is loaded, with the power put back", function()
    local reader, sim, events = open { points = 1 }
    bench.succeeds(reader:set_power(20))
    sim:place(sim:make_id(1))
    rfid.sleep(5)
    sim:load_configuration()
    rfid.sleep(5)
    assert.same({ 500051, 20 }, { events.alarm[1].native, power_of(reader, 1) })
    sim:place(sim:make_id(2))
    events.await("arrive", 2, 0.1)
    assert.same({ 0, 0, "" }, { #events.depart, reader:stats().reconnects, warnings(reader) })
  end)
end)

describe("a reader that refuses at first", function()
  for _, seconds in ipairs { 1, 20 } do
    it(("for %d s is never online with a guess"):format(seconds), function()
      local reader = open { model = "RF186CI", busy_seconds = seconds }
      bench.online(reader)
      local info = reader:info()
      assert.same({ 2, 4, false }, { #info.points, info.outputs, reader:can "kill" })
    end)
  end

  it("does not claim to have no outputs while it refuses to tell", function()
    local reader, sim = open()
    sim:fault("refused", { on = "getIO", rate = 1 })
    bench.online(reader)
    bench.fails("busy", reader:set_output(1, true))
  end)

  for _, case in ipairs {
    { "refused", "getIO" },
    { "lost_command", "getIO" },
    { "lost_command", "getAllSources" },
  } do
    it(("is asked again after a %s %s, and warns meanwhile"):format(case[1], case[2]), function()
      local reader, sim = open()
      local inputs = bench.listen(reader, "input")
      sim:fault(case[1], { on = case[2], rate = 1 })
      rfid.sleep(30)
      assert.matches(case[2], warnings(reader))
      sim:clear_faults()
      rfid.sleep(61)
      bench.succeeds(reader:set_output(4, true))
      sim:set_input(2, true)
      inputs.await("input", 1, 1)
      assert.same({ 2, "" }, { #reader:info().points, warnings(reader) })
      assert.equal(0, reader:stats().reconnects)
    end)
  end
end)

describe("set_power", function()
  for _, case in ipairs { { "RF680R", 1 }, { "RF680R", 4 }, { "RF690R", 3 }, { "RF615R", 2 } } do
    it(("fails if antenna %d of an %s refuses"):format(case[2], case[1]), function()
      local reader = open { model = case[1], refused_power = { case[2] } }
      local err = bench.fails("failed", reader:set_power(20))
      assert.matches("antenna " .. case[2] .. " keeps", err.message)
      assert.equal(20, power_of(reader, case[2] == 1 and 2 or 1))
    end)
  end

  it("knows an RF610R's one antenna", function()
    local reader, sim = open { model = "RF610R" }
    bench.succeeds(reader:set_power(20))
    bench.fails("range", reader:set_power(20, 2))
    assert.equal(1, sim:count "setParameter")
  end)
end)

it("an RSSI event without an id is no damage", function()
  local reader, sim = open { rssi_reports = true }
  local reports = bench.listen(reader, "report").report
  rfid.sleep(1)
  visit(sim, 1, 1, 0.1)
  rfid.sleep(0.2)
  assert.same({ antennaName = "Antenna01", rSSI = 0 }, reports[#reports].tag[1])
  assert.equal(0, reader:stats().bad_frames)
end)

it("a simulated tag event carries tag fields", function()
  local fields = { Lot = { length = 4 }, Chip = { bank = "tid", length = 12 } }
  local _, sim, events = open { tag_fields = fields, reported_fields = { "Lot", "Chip" } }
  local tag = sim:place(sim:make_id(1), { user = "LOT1" })
  local seen = events.await("arrive", 1)
  assert.same({ "LOT1", rfid.hex(tag:memory "tid") }, { seen.data, seen.tid })
  bench.raises('unknown tag field "Lot"', open, { reported_fields = { "Lot" } })
end)

it("the first inventory lists the tags beside a port that never answers", function()
  local options = { model = "RF186C", broken_antennas = { 2 }, unanswered_points = { 2 } }
  local reader, sim = bench.open("simatic+sim://", { sim = options })
  local tag = sim:place(sim:make_id(1))
  assert.same({ tag.id }, bench.ids(bench.succeeds(reader:inventory())))
end)

it("a refused trigger is still tried after the options have changed", function()
  local reader, sim = open { refused_triggers = { 1 } }
  rfid.sleep(2)
  rfid.reader(reader.name, "simatic+sim://?depart_after=3")
  rfid.sleep(2)
  assert.matches("Readpoint_1 did not start", warnings(reader))
  sim.machine.device.options.refused_triggers = {}
  bench.wait_for(function()
    return sim.machine.device.read_points[1]:is_triggered()
  end)
end)

it("a point that has reported, and fails without an alarm, is found within seconds", function()
  local reader, sim, events = open { points = 1 }
  rfid.sleep(2)
  visit(sim, 1, 1, 1)
  rfid.sleep(3)
  sim:fault("refused", { on = "inventory", rate = 1 })
  assert.equal("Readpoint_1", events.await("alarm", 1, 6).point)
  assert.is_not_nil(select(2, reader:present()))
end)

it("`present` gives an error while the read points are a guess, or none is in use", function()
  local reader, sim = open()
  bench.online(reader)
  local driver = handles[reader].device.driver
  driver.told["read points"] = nil
  sim:fault("refused", { on = "getAllSources", rate = 1 })
  driver:follow_facts()
  assert.matches("has not told which read points", select(2, reader:present()).message)
  sim:clear_faults()
  sim:drop_link()
  bench.reconnected(reader)
  assert.same({ {} }, { reader:present() })
  rfid.reader(reader.name, "simatic+sim://?points=Misspelt")
  rfid.sleep(1)
  assert.matches("no read point is in use", select(2, reader:present()).message)
end)
