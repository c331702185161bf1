-- Readers that are slow, refuse things, or have a part missing.
local bench = require "bench"
local client = require "sim.caen_client"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"
local tape = dofile "tests/spec/trace/tape.lua"

local A, B = "300833B2DDD9014000000001", "E20033B2DDD9014000000002"

local function open(options)
  return bench.open("caen+sim://", options)
end

local function warnings(reader)
  return table.concat(handles[reader].device.session:warnings(), "\n")
end

local function seconds_for(fn)
  local began = rfid.uptime()
  fn()
  return rfid.uptime() - began
end

describe("the abort byte", function()
  it("never reaches an idle reader, even after a lost reply", function()
    local reader, sim = open { sim = { idle_abort = "chokes" } }
    sim:place(A)
    sim:fault("lost_reply", { on = "read" })
    bench.succeeds(reader:read(A, { length = 2 }))
    sim:drop_link()
    bench.reconnected(reader)
    assert.equal(0, sim:count "InventoryAbort")
  end)

  for _, style in ipairs { "sdk", "manual" } do
    for field, limit in pairs { ["with a tag"] = 0.5, ["in an empty field"] = 1.5 } do
      it(("ends another client's stream, %s, %s"):format(style, field), function()
        local reader, sim = open { sim = { stream_style = style, latency = 0.05 } }
        if field == "with a tag" then sim:place(A) end
        local device = sim.machine.device
        device.sources.Source_0.config.read_cycles = 0
        device:received(client.frame(0x13, client.u16(0x67, 0x07)))
        assert.is_not_nil(device.stream)
        assert.is_true(seconds_for(function()
          bench.online(reader)
        end) < limit)
        assert.equal(0, reader:stats().bad_frames)
      end)
    end
  end
end)

describe("a slow reader", function()
  for _, idle_abort in ipairs { "ignored", "chokes" } do
    it("may take nearly 5 s for every reply: " .. idle_abort, function()
      local reader, sim = open { timeout = 60, sim = { latency = 4.9, idle_abort = idle_abort } }
      local events = bench.listen(reader)
      sim:place(A)
      events.await("arrive", 1)
      bench.succeeds(reader:write(A, { data = "ok" }))
      assert.same({}, events.offline)
    end)
  end

  it("is offline after two waits, once it is dead", function()
    local reader, sim = open { scan = "buffered" }
    local events = bench.listen(reader)
    rfid.sleep(1.5)
    sim:fault("lost_command", { rate = 1 })
    events.await("offline", 1, 10.7)
  end)
end)

describe("result 200", function()
  it("costs no extra, and lets no weak tag in, however often it comes", function()
    for seed = 1, 10 do
      local reader, sim = open { tid = true, min_rssi = -60, sim = { seed = seed } }
      local events = bench.listen(reader, "arrive")
      sim:place(A)
      sim:place(B, { rssi = -78 })
      sim:fault("refused", { on = "inventory", count = seed })
      rfid.sleep(3)
      sim:fault("refused", { on = "inventory", rate = 0.5 })
      for _ = 1, 30 do
        reader:inventory()
      end
      sim:clear_faults()
      rfid.sleep(70)
      local tag = reader:inventory()[1]
      assert.is_true((tag.rssi and tag.pc and tag.tid) ~= nil)
      assert.same({ "+" .. A }, events.story)
      assert.equal("", warnings(reader))
      rfid.sleep(0.1)
      assert.is_not_nil(sim.machine.device.stream)
      reader:close()
    end
  end)

  it("for one flag costs only that, and only while it lasts", function()
    local reader, sim = open { tid = true, sim = { refused_flags = 0x10 } }
    sim:place(A)
    local tag = reader:inventory()[1]
    assert.is_true(tag.rssi and tag.pc and not tag.tid)
    assert.matches("without TID,", warnings(reader))
    sim.machine.device.options.refused_flags = 0
    rfid.sleep(6)
    assert.is_string(reader:inventory()[1].tid)
    assert.equal("", warnings(reader))
  end)

  it("for a stream has it polled, and tried again", function()
    local reader, sim = open { depart_after = 3, sim = { refused_flags = 0x06 } }
    local events = bench.listen(reader)
    sim:place(A)
    events.await("arrive", 1, 0.2)
    sim:remove(A)
    assert.is_nil(events.await("depart", 1, 3.4).left_unwatched)
    assert.matches("^no continuous inventory[^\n]*$", warnings(reader))
    sim.machine.device.options.refused_flags = 0
    rfid.sleep(10)
    assert.equal("", warnings(reader))
    assert.is_not_nil(sim.machine.device.stream)
  end)
end)

describe("with min_rssi, a read without RSSI", function()
  for _, how in ipairs { "refused_flags", "ignored_flags" } do
    for _, scan in ipairs { "continuous", "buffered" } do
      it(("is announced before its tag arrives: %s, %s"):format(how, scan), function()
        local reader, sim = open { min_rssi = -60, scan = scan, sim = { [how] = 1 } }
        local events = bench.listen(reader)
        local alarms_by_then
        reader:on("arrive", function()
          alarms_by_then = #events.alarm
        end)
        rfid.sleep(0.5)
        sim:place(B, { rssi = -78 })
        rfid.sleep(20)
        assert.same({ 1, 1 }, { alarms_by_then, #events.alarm })
        assert.matches("min_rssi has no effect", warnings(reader))
        sim.machine.device.options[how] = 0
        events.await("depart", 1, 70)
        rfid.sleep(10)
        assert.equal("", warnings(reader))
      end)
    end
  end
end)

describe("a missing antenna", function()
  for _, behaviour in ipairs { "error", "empty" } do
    it("is no empty field to a stream: " .. behaviour, function()
      local reader, sim = open { sim = { missing_antenna = behaviour } }
      local events = bench.listen(reader)
      sim:place(A)
      events.await("arrive", 1)
      sim:break_antenna(1)
      assert.equal("Source_0", events.await("alarm", 1, 2).point)
      rfid.sleep(30)
      assert.is_not_nil(select(2, reader:present()))
      bench.fails("failed", reader:inventory())
      bench.fails("failed", reader:read(A, { length = 2 }))
      sim:repair_antenna(1)
      assert.is_true(events.await("alarm", 2, 2).cleared)
      rfid.sleep(3)
      assert.same({ "+" .. A }, events.story)
    end)

    it("is noticed from the start: " .. behaviour, function()
      local reader = open { sim = { missing_antenna = behaviour, broken_antennas = { 1 } } }
      assert.is_not_nil(select(2, reader:present()))
    end)
  end

  for _, behaviour in ipairs { "empty", "spoils" } do
    it("does not spoil the other of its source: " .. behaviour, function()
      local reader, sim =
        open { sources = { Source_0 = { 1, 2 } }, sim = { missing_antenna = behaviour } }
      local events = bench.listen(reader)
      sim:place(A, { antenna = 2 })
      events.await("arrive", 1)
      sim:break_antenna(1)
      bench.succeeds(reader:write(A, { data = "ok" }))
      assert.equal(1, events.await("alarm", 1, 6).antenna)
      rfid.sleep(20)
      sim:repair_antenna(1)
      sim:place(B, { antenna = 1 })
      events.await("arrive", 2, 6)
      assert.is_true(events.await("alarm", 2, 6).cleared)
      assert.same({ "+" .. A, "+" .. B }, events.story)
    end)
  end

  it("is taken in by all_antennas once it is plugged in", function()
    local reader, sim = open { all_antennas = true, sim = { broken_antennas = { 2, 3, 4 } } }
    local events = bench.listen(reader)
    sim:place(A, { antenna = 3 })
    rfid.sleep(10)
    sim:repair_antenna(3)
    assert.equal("Source_2", events.await("arrive", 1, 6).point)
    assert.same({}, events.alarm)
  end)

  it("gets a warning where the script names one that is never read", function()
    local reader = open { antennas = { near = 1, far = 2 } }
    bench.online(reader)
    assert.matches("^antenna 2 is never read[^\n]*$", warnings(reader))
    reader:inventory { antenna = 3 }
    assert.matches("antenna 3 is never read", warnings(reader))
    reader.native.AddReadPointToSource { SourceName = "Source_0", ReadPointName = "Ant1" }
    assert.not_matches("antenna 2", warnings(reader))
  end)
end)

describe("a still tag", function()
  local function use(reader, tag)
    for _ = 1, 3 do
      assert.same({ A }, bench.ids(reader:inventory()))
      bench.succeeds(reader:write(A, { data = "ok" }))
      rfid.sleep(0.3)
    end
    bench.succeeds(reader:write_id(A, B))
    assert.equal(B, tag.id)
  end

  for _, by in ipairs { "option", "reader", "native", "Raw" } do
    for session = 1, 3 do
      it(("can be used in session %d, set by %s"):format(session, by), function()
        local reader, sim = open {
          session = by == "option" and session or nil,
          sim = { radio = true, session = by == "reader" and session or 0 },
        }
        local fields =
          { SourceName = "Source_0", ConfigParameter = "Session", ConfigValue = session }
        local avps = { { 0xFB, "Source_0\0" }, { 0x6A, "\0\0\0\4" }, { "ConfigValue", session } }
        if by == "native" then reader.native.SetSourceConfig(fields) end
        if by == "Raw" then reader.native.Raw { CommandName = 0x8A, AVPs = avps } end
        local events, tag = bench.listen(reader), sim:place(A)
        rfid.sleep(30)
        assert.equal(session == 1 and 1 or 2, #events.story)
        use(reader, tag)
        rfid.sleep(0.5)
        assert.equal(session, sim.machine.device.sources.Source_0.config.session)
        assert.equal(0, reader:stats().reconnects)
      end)
    end
  end

  it("is found in session 1 on a reader that will not leave it", function()
    local reader, sim = open { sim = { radio = true, session = 1, lacks = { "SetSourceConfig" } } }
    local tag = sim:place(A)
    use(reader, tag)
  end)

  it("keeps the reader's own session through a link that is lost in a look", function()
    local reader, sim = open { sim = { session = 2 } }
    reader:inventory()
    sim:drop_link()
    bench.reconnected(reader)
    reader:close()
    assert.equal(2, sim.machine.device.sources.Source_0.config.session)
  end)

  it("is replayed with its changes of session", function()
    tape.both_ways("caen", function(reader, sim, note)
      tape.note_events(reader, note, "arrive")
      sim:place(A)
      for _ = 1, 3 do
        rfid.sleep(1)
        note(reader:write(A, { data = "ok" }))
      end
    end, { sim = { session = 1 } })
  end)
end)

describe("among 1,000 tags, at 150 reads a second,", function()
  local function open_crowd(options)
    options.sim = { radio = { rate = 150 } }
    local reader, sim = open(options)
    for number = 1, 1000 do
      sim:place(sim:make_id(number))
    end
    return reader, sim
  end

  it("all are listed, and a call does not wait for the others", function()
    local reader, sim = open_crowd {}
    assert.equal(1000, #bench.succeeds(reader:inventory { antenna = 1 }))
    assert.is_true(seconds_for(function()
      bench.succeeds(reader:write(sim:make_id(1000), { data = "ok" }))
      bench.fails("no_tag", reader:read(B, { length = 2 }))
      bench.fails("many_tags", reader:write_id(sim:make_id(1), sim:make_id(2)))
    end) < 1)
    assert.same({ 0, "" }, { reader:stats().reconnects, warnings(reader) })
  end)

  for _, scan in ipairs { "continuous", "buffered" } do
    it("none departs: " .. scan, function()
      local reader = open_crowd { scan = scan }
      local events = bench.listen(reader)
      events.await("arrive", 1000, 40)
      rfid.sleep(80)
      assert.same({ 0, 0, 0 }, { #events.depart, #events.offline, #events.alarm })
    end)
  end
end)

describe("an output", function()
  for name, lacks in pairs {
    ["that ignores the direction"] = {},
    ["that refuses the direction"] = { "SetIODirection" },
    ["that does not tell directions"] = { "SetIODirection", "GetIODirection" },
  } do
    it("fails on a fixed input of a reader " .. name, function()
      local reader, sim = open { sim = { fixed_outputs = { 3 }, lacks = lacks } }
      bench.fails("range", reader:set_output(1, true))
      bench.fails("range", reader:pulse(1, 0.1))
      bench.succeeds(reader:set_output(3, true))
      assert.is_true(sim:output(3))
    end)
  end

  it("fails while its direction is refused", function()
    local reader, sim = open()
    sim:fault("refused", { on = "SetIODirection" })
    bench.fails("failed", reader:set_output(1, true))
    bench.succeeds(reader:set_output(1, true))
    assert.is_true(sim:output(1))
  end)
end)

it("a power that did not take is an error", function()
  local reader = open { sim = { power_limit = 500 } }
  bench.succeeds(reader:set_power(27))
  assert.matches("is 27 dBm", bench.fails("verify_failed", reader:set_power(30)).message)
end)

it("lbt says once what newer firmware takes it for", function()
  local reader = open { lbt = true }
  reader.native.SetLBTMode { Boolean = false }
  assert.equal(1, bench.logged "frequency hopping")
end)

describe("Raw", function()
  local guards = require "rfid.drivers.caen.guards"
  local NAMED = { { "TagIDLen", 12 }, { 0x11, rfid.unhex(A) } }

  local function aimed(code, ...)
    return { CommandName = code, AVPs = { NAMED[1], NAMED[2], ... } }
  end

  it("needs the confirmations of the command that it sends", function()
    local raw = open().native.Raw
    for _, name in ipairs { 0x95, "ProgramID_EPC_C1G2", 0x7E, "E119ProgramID" } do
      bench.raises("any_tag", raw, aimed(name))
    end
    bench.raises("permanent", raw, aimed(0x98, { 0x72, "\0\0\x0C\x03" }))
    bench.raises("permanent", raw, aimed(0x98))
    bench.fails("no_tag", raw(aimed(0x98, { "Payload", 0xC02 })))
    bench.raises("twice", raw, aimed(0x98, { "Payload", 0xC03 }, { "Payload", 0xC02 }))
    bench.raises("twice", raw, aimed("GetPower", { "CommandName", 0x99 }))
    bench.raises("any_tag", raw, { CommandName = 0x99, permanent = true })
    bench.raises("any_tag", raw, { CommandName = 0x97, AVPs = { { "TagIDLen", 0 }, NAMED[2] } })
  end)

  it("changes no tag whose id only starts with the one named", function()
    local reader, sim = open()
    local longer = sim:place(A .. "0001")
    bench.fails("many_tags", reader.native.Raw(aimed(0x98, { "Payload", 0xC02 })))
    assert.equal(0, longer.changes)
  end)

  it("gives the journal its tag", function()
    assert.same({ changes_tag = true, tag = A }, guards.describe("Raw", aimed(0x97), {}))
    assert.same({}, guards.describe("Raw", { CommandName = "GetPower" }, {}))
  end)

  it("has its setting put back after a reboot", function()
    local reader, sim = open()
    reader.native.Raw { CommandName = 0x64, AVPs = { { "PowerSet", 750 } } }
    sim:reboot()
    bench.reconnected(reader)
    assert.equal(750, reader.native.GetPower().PowerGet)
  end)
end)
