local bench = require "bench"
local facts = require "tagloom.one_shot.facts"
local link = require "rfid.internal.base.link"
local rfid = require "rfid"

local ACTIVE = 2

local function open(options)
  local reader, sim = bench.open("llrp+sim://", options)
  bench.online(reader)
  return reader, sim
end

local function config_of(reader)
  local all = { AntennaID = 0, RequestedData = "All", GPIPortNum = 0, GPOPortNum = 0 }
  return bench.succeeds(reader.native.GET_READER_CONFIG(all))
end

local function transmitter_of(reader, antenna)
  return config_of(reader).AntennaConfiguration[antenna].RFTransmitter
end

local function reasons_of(reader)
  local reasons = {}
  for _, fact in ipairs(facts.of_empty_scan(reader)) do
    reasons[fact[1]] = fact[2]
  end
  return reasons
end

-- One report for each of `count` tags, ready for a simulator to send as they are.
local function flood(count)
  local reports = {}
  for number = 1, count do
    local id = string.pack(">I4I8", 0x30000000, number)
    local tag = "\x8D" .. id .. rfid.unhex "8900544C01 810001 86D0 8C3000"
    reports[number] = string.pack(">I2I4I4I2I2", 0x043D, 14 + #tag, number, 240, 4 + #tag) .. tag
  end
  return table.concat(reports)
end

describe("connected, but no tags:", function()
  it("says that no antenna is connected", function()
    local reader, sim = open { use_antennas = { 2 }, sim = { disconnected = { 2 } } }
    assert.equal(1, bench.logged "no antenna in use is connected")
    sim:place(sim:make_id(1), { antenna = 1 })
    assert.matches("no connected antenna", bench.fails("failed", reader:inventory()).message)
    local reasons = reasons_of(reader)
    assert.same({ "2", "disconnected" }, { reasons.use_antennas, reasons["antenna 2"] })
  end)

  it("names the field of a ROSpec that is refused", function()
    local reader = open { use_antennas = { 7 } }
    bench.listen(reader)
    rfid.sleep(10)
    assert.equal(1, bench.logged "cannot set use_antennas: no antenna 7: it has 4")
    assert.equal(1, bench.logged "cannot scan: it refuses ROSpec.AISpec.AntennaIDs")
  end)

  it("names the session and the filter", function()
    local reader = open { session = 2, filter = "AB" }
    assert.equal(1, bench.logged "in session 2, a tag that stands still falls silent")
    assert.matches("^2, ", reasons_of(reader).session)
    assert.matches("mask=AB", reasons_of(reader).filter)
  end)

  it("undoes an earlier client's holding of reports", function()
    local reader, sim = open()
    local hold = { EventsAndReports = { HoldEventsAndReportsUponReconnect = true } }
    bench.succeeds(reader.native.SET_READER_CONFIG(hold))
    sim:drop_link()
    bench.reconnected(reader)
    sim:place(sim:make_id(1))
    assert.equal(sim:make_id(1), bench.listen(reader).await("arrive", 1, 2).id)
  end)

  it("says that another client has the reader, and takes over after it", function()
    local reader, sim = open()
    local address = sim:listen "memory"
    sim:drop_link()
    local other = assert(link.connect(address))
    local commands = reader:stats().commands
    rfid.sleep(10)
    assert.matches("it serves one client, and has another", select(2, reader:info()).message)
    assert.equal(commands, reader:stats().commands)
    other:close()
    bench.online(reader)
  end)

  for _, stop in ipairs { "rospec_duration", "aispec_duration", "aispec_tags" } do
    it("does without the stop trigger " .. stop, function()
      local reader, sim = open { sim = { unsupported_stops = { stop } } }
      local events, tag = bench.listen(reader), sim:place(sim:make_id(1))
      events.await("arrive", 1, 2)
      bench.succeeds(reader:write(tag.id, { data = "ok" }))
    end)
  end
end)

describe("reading", function()
  it("resumes after the network was down, with its ROSpec still on the reader", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    for outage = 1, 3 do
      rfid.sleep(2)
      sim:unplug()
      rfid.sleep(60)
      assert.equal(ACTIVE, sim:specs().rospecs[1].CurrentState)
      sim:plug()
      sim:place(sim:make_id(outage))
      events.await("arrive", outage, 20)
    end
    assert.equal(0, #events.depart)
  end)

  it("resumes after its ROSpec was stopped, even if that event is lost", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(sim:make_id(1))
    for round = 1, 2 do
      rfid.sleep(2)
      if round == 2 then sim:fault("lost_reply", { on = "report", count = 2 }) end
      bench.succeeds(reader.native.STOP_ROSPEC { ROSpecID = sim:specs().rospecs[1].ROSpecID })
      sim:place(sim:make_id(round + 1))
      events.await("arrive", round + 1, 5)
    end
    assert.equal(0, #events.depart)
  end)

  it("gives a TID with every read, however many, also after a write and a reboot", function()
    local reader, sim = open { tid = true }
    local events = bench.listen(reader, "read")
    for number = 1, 20 do
      sim:place(sim:make_id(number))
    end
    events.await("read", 1000)
    bench.succeeds(reader:write(sim:make_id(1), { data = "ok" }))
    events.await("read", 2000)
    sim:reboot()
    events.await("read", 3000)
    for _, read in ipairs(events.read) do
      assert.equal(rfid.hex(sim:tag(read.id):memory "tid"), read.tid)
    end
  end)

  it("leaves the radio alone in an empty field, and asks little", function()
    local reader, sim = open()
    bench.listen(reader, "arrive", "input")
    rfid.sleep(5)
    local starts, commands = sim:count "START_ROSPEC", reader:stats().commands
    rfid.sleep(100)
    assert.equal(starts, sim:count "START_ROSPEC")
    assert.is_true(reader:stats().commands - commands < 250)
    assert.is_true(sim:count "KEEPALIVE_ACK" >= 20)
  end)

  it("takes a flood of reads to presence without Lua", function()
    local reader, sim = open()
    local reports = flood(1000)
    reader:present()
    sim:send(reports)
    rfid.sleep(0.01)
    collectgarbage "stop"
    finally(function()
      collectgarbage "restart"
    end)
    local kilobytes = collectgarbage "count"
    for _ = 1, 100 do
      sim:send(reports)
    end
    rfid.sleep(0.01)
    assert.same({ 101000, 1000 }, { reader:stats().reads, reader:stats().present })
    assert.is_true(collectgarbage "count" - kilobytes < 101)
  end)

  it("keeps the order and the count of reads in a crowd", function()
    local reader, sim = open { min_reads = 2 }
    local events, expected = bench.listen(reader, "arrive"), {}
    reader:present()
    sim:send(flood(9999):rep(3))
    rfid.sleep(0.01)
    for number, tag in ipairs(reader:present()) do
      assert.equal(3, tag.reads)
      expected[number] = ("+30000000%016X"):format(number)
    end
    assert.equal(9999, #expected)
    assert.same(expected, events.story)
  end)

  it("filters by id or by any bank, and reaches other tags all the same", function()
    for _, filter in ipairs { "ABC", { bank = "user", mask = "4C", bit_offset = 8 } } do
      local reader, sim = open { filter = filter }
      local events, other = bench.listen(reader), sim:place("ABD00001")
      sim:place("ABC00001", { user = "-L" })
      rfid.sleep(1)
      bench.succeeds(reader:write(other.id, { data = "o" }))
      rfid.sleep(2)
      assert.same({ "+ABC00001" }, events.story)
    end
  end)

  it("gives one arrival for a tag that moves between antennas, with its PC", function()
    local reader, sim = open { antennas = { left = 3 } }
    local events = bench.listen(reader)
    local tag = sim:place("12345678", { antenna = 3, rssi = -61, pc = 0x11A2 })
    local seen = events.await("arrive", 1)
    assert.same({ 3, "left", -61, 0x11A2 }, { seen.antenna, seen.antenna_name, seen.rssi, seen.pc })
    sim:place(tag, { antenna = 1 })
    rfid.sleep(5)
    assert.equal(1, #events.story)
  end)
end)

describe("the radio", function()
  it("is set up from the capabilities of a real Impinj reader", function()
    local folder = os.getenv "TAGLOOM_VECTORS" or pending "TAGLOOM_VECTORS is not set"
    local file <close> = assert(io.open(folder .. "/llrp/GetReaderCapabilitiesResponse-000.bytes"))
    local options = { power = 23.4, rf_mode = 1002, sim = { capabilities = file:read "a" } }
    local reader, sim = open(options)
    local info = reader:info()
    assert.same(
      { "Impinj 2001002", "5.14.0.240", "US_FCC_Part_15", 23.25, 4, 4 },
      { info.model, info.firmware, info.regulation, info.power, info.inputs, info.outputs }
    )
    local transmitter = transmitter_of(reader, 4)
    assert.same({ 54, 1 }, { transmitter.TransmitPower, transmitter.HopTableID })
    assert.matches("from 10 to 30 dBm", bench.fails("range", reader:set_power(30.5)).message)
    local tag = sim:place(sim:make_id(1))
    bench.listen(reader).await("arrive", 1)
    rfid.sleep(1)
    local ai_spec = reader.native.GET_ROSPECS().ROSpec[1].SpecParameter[1].AISpec
    local command =
      ai_spec.InventoryParameterSpec[1].AntennaConfiguration[1].C1G2InventoryCommand[1]
    assert.equal(1002, command.C1G2RFControl.ModeIndex)
    bench.succeeds(reader:write_id(tag.id, "CAFE0001"))
    assert.equal(0, bench.logged "warn")
  end)

  it("takes the hop table and the power's index from the reader", function()
    local reader = open { sim = { hop_table = 7, powers = { 5, 20, 27 }, first_power_index = 0 } }
    bench.succeeds(reader:set_power(26, 2))
    local transmitter = transmitter_of(reader, 2)
    assert.same({ 7, 1 }, { transmitter.HopTableID, transmitter.TransmitPower })
    assert.equal(2, transmitter_of(reader, 1).TransmitPower)
    bench.fails("range", reader:set_power(4))
    bench.fails("range", reader:set_power(20, 5))
  end)

  it("keeps a fixed channel when the power changes", function()
    local reader = open { channel = 3, power = 20, sim = { hopping = false } }
    assert.equal(3, transmitter_of(reader, 1).ChannelIndex)
    assert.equal(20, reader:info().power)
  end)

  it("scans without a mode or a channel that the reader lacks, and says so", function()
    local reader, sim = open { rf_mode = 1, channel = 2 }
    assert.equal(1, bench.logged "cannot set rf_mode: its modes are 2, 5, 1000")
    assert.equal(1, bench.logged "cannot set the channel: it hops")
    sim:place(sim:make_id(1))
    assert.equal(1, #reader:inventory())
  end)

  it("shows a refusal with its field, and puts native settings back after a reboot", function()
    local reader, sim = open()
    local function set(power)
      local transmitter = { HopTableID = 1, ChannelIndex = 1, TransmitPower = power }
      local antenna = { AntennaID = 1, RFTransmitter = transmitter }
      return reader.native.SET_READER_CONFIG { AntennaConfiguration = antenna }
    end
    assert.matches("RFTransmitter.TransmitPower", bench.fails("range", set(999)).message, 1, true)
    bench.succeeds(set(3))
    sim:reboot()
    bench.reconnected(reader)
    assert.equal(11, reader:info().power)
  end)
end)

describe("an alarm", function()
  it("reports a change of an antenna", function()
    local reader, sim = open()
    local events = bench.listen(reader, "alarm")
    for index, connected in ipairs { false, true } do
      sim:set_antenna(2, connected)
      local alarm = events.await("alarm", index)
      assert.same({ 2, connected }, { alarm.antenna, alarm.cleared })
    end
    assert.matches("antenna 2 has failed: it is disconnected", events.alarm[1].message)
  end)

  it("tells of a buffer that fills and overflows", function()
    local reader, sim = open { sim = { report_buffer = 10 } }
    local events = bench.listen(reader, "alarm")
    for number = 1, 12 do
      sim:place(sim:make_id(number))
    end
    reader:inventory()
    assert.matches("90% full", events.await("alarm", 1).message, 1, true)
    assert.matches("overflowed", events.await("alarm", 2).message)
  end)

  it("reports an error message that belongs to no command", function()
    local reader, sim = open()
    local events = bench.listen(reader, "alarm")
    sim:send(rfid.unhex "0464 00000015 00000000 011F 000B 0191 0003" .. "hot")
    assert.equal("it reports R_DeviceError: hot", events.await("alarm", 1).message)
  end)
end)
