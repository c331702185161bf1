local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"
local task = require "rfid.core.task"

local A, B, C = "300833B2DDD9014000000001", "300833B2DDD9014000000002", "300833B2DDD9014000000003"
local PASSWORD = "12345678"

local function open(options)
  local reader, sim = bench.open("simatic+sim://", options)
  bench.online(reader)
  return reader, sim
end

local function tag_event(id, event, more)
  local tag = ("<tag><tagID>%s</tagID><event>%s</event>%s</tag>"):format(id, event, more or "")
  return "<ter><source><sourceName>Readpoint_1</sourceName>" .. tag .. "</source></ter>"
end

local function frame(id, element)
  return ("<frame><report><id>%d</id>%s</report></frame>"):format(id, element)
end

describe("the session", function()
  local versions = {
    RF680R = "V2.2",
    RF690R = "V3.2",
    RF186CI = "V3.0",
    RF185C = "V3.0",
    RF610R = "V3.1",
    RF615R = "V3.1",
    RF360R = "V3.0",
    RF1140R = "V3.0",
  }
  local lines = { RF680R = 4, RF690R = 4, RF186CI = 4, RF615R = 1 }
  for model, version in pairs(versions) do
    it("agrees on " .. version .. " with an " .. model .. ", and does the main job", function()
      local reader, sim = open { sim = { model = model } }
      local info = reader:info()
      assert.same({ "SIMATIC_" .. model, version }, { info.model, info.protocol })
      local events, id = bench.listen(reader), sim:make_id(1)
      local tag = sim:place(id)
      local seen = events.await("arrive", 1, 0.5)
      assert.equal(reader:can "rssi", seen.rssi ~= nil)
      bench.succeeds(reader:write(seen, { data = "LOT", offset = 1 }))
      assert.equal("\0LOT\0", tag:memory("user"):sub(1, 5))
      sim:remove(id)
      events.await("depart", 1, 0.6)
      assert.equal(lines[model] ~= nil, reader:can "outputs")
      assert.same({ lines[model] or 0, lines[model] or 0 }, { info.inputs, info.outputs })
      assert.equal(model:sub(1, 3) == "RF6", reader:can "kill")
      assert.equal(0, bench.logged "warn")
    end)
  end

  it("has no banks, passwords or locks on a module", function()
    local reader, sim = open { sim = { model = "RF186CI" } }
    local id = sim:place(sim:make_id(1)).id
    bench.fails("unsupported", reader:read(id, { bank = "tid", length = 4 }))
    bench.fails("unsupported", reader:read(id, { password = PASSWORD, length = 4 }))
    bench.fails("unsupported", reader:lock(id, { user = "locked" }))
  end)

  it("stays offline on another model than reader_type", function()
    local reader = bench.open("simatic+sim://", { reader_type = "SIMATIC_RF615R" })
    assert.matches("hostGreetings", bench.fails("offline", reader:info()).message)
  end)

  it("sends heartbeats well within 30 s, and stops its trigger and says goodbye", function()
    local reader, sim = open()
    bench.listen(reader)
    rfid.sleep(61)
    assert.equal(12, sim:count "heartBeat")
    reader:close()
    assert.same({ 4, 1 }, { sim:count "triggerSource", sim:count "hostGoodbye" })
  end)

  it("outlasts the lock-out after a lost link", function()
    local reader, sim = open { sim = { lockout = 30 } }
    rfid.sleep(6)
    sim:drop_link()
    bench.reconnected(reader)
    assert.equal(1, bench.logged ": offline")
  end)

  it("matches replies by id when one overtakes a slow command", function()
    local reader = open()
    local order = {}
    rfid.spawn(function()
      bench.succeeds(reader.native.readTagIDs { sourceName = "Readpoint_1", duration = 15000 })
      table.insert(order, "slow")
    end)
    rfid.sleep(1)
    bench.succeeds(reader.native.heartBeat())
    table.insert(order, "heartbeat")
    rfid.sleep(15)
    assert.same({ "heartbeat", "slow" }, order)
  end)

  it("ends a pulse on time while a reply is lost", function()
    local reader, sim = open()
    sim:place(A)
    sim:fault("lost_reply", { on = "write" })
    reader:pulse(1, 0.5)
    rfid.spawn(reader.write, reader, A, { data = "ok" })
    rfid.sleep(0.55)
    assert.is_false(sim:output(1))
  end)

  it("goes online without a command that the reader ignores", function()
    local reader, sim = bench.open "simatic+sim://"
    sim:fault("lost_command", { on = "getIO", rate = 1 })
    bench.online(reader)
    assert.is_false(reader:can "inputs")
  end)

  it("round-trips a configuration whatever it holds", function()
    local reader = open()
    local data = '<a>]]></frame><frame>&amp; "ü"</a>]]'
    bench.succeeds(reader.native.setConfiguration { configData = data })
    assert.equal(data, reader.native.getConfiguration().configData)
  end)

  it("takes a logbook of 16 MiB", function()
    local reader, sim = open()
    local logbook = ("2019-06-18T08:11:08.849+00:00;COMMANDS;hostGreetings;CMD;;;;;;\r\n"):rep(
      1 << 18
    )
    sim:set_logbook(logbook)
    local data = bench.succeeds(reader.native.getLogfile()).logData
    assert.is_true(#logbook == 16 << 20 and data:find(logbook, 1, true) ~= nil)
  end)

  it("names a refusal, and puts a parameter back after a reboot", function()
    local reader, sim = open { sim = { model = "RF690R" } }
    local err = bench.fails("range", reader.native.readTagIDs { sourceName = "<Nowhere>" })
    assert.same({ 4007, "ERROR_READPOINT_NOT_FOUND" }, { err.native, err.native_name })
    local threshold =
      { name = "RssiThreshold", objType = "Antenna", objName = "Antenna02", value = -6000 }
    bench.succeeds(reader.native.setParameter(threshold))
    sim:reboot()
    bench.reconnected(reader)
    threshold.value = nil
    assert.equal("-6000", reader.native.getParameter(threshold).value)
  end)

  it("sets one antenna's power, rounded down to a step", function()
    local reader = open { antennas = { left = 2 } }
    bench.succeeds(reader:set_power(20))
    bench.succeeds(reader:set_power(25.4, "left"))
    local function power_of(antenna)
      local parameter = { name = "Power", objType = "Antenna", objName = antenna }
      return tonumber(reader.native.getParameter(parameter).value)
    end
    assert.same(
      { 20, 25.25, 20 },
      { power_of "Antenna01", power_of "Antenna02", power_of "Antenna04" }
    )
  end)
end)

it("names a result once, although the reader repeats its name", function()
  local reader, sim = open()
  local err = bench.fails("range", reader:read(sim:place(A).id, { offset = 4000, length = 2 }))
  assert.equal(1, select(2, err.message:gsub(err.native_name, "")), err.message)
end)

describe("presence", function()
  it("follows the reader's events, not the clock or a glimpse", function()
    local reader, sim = open()
    -- The reader's own list has to agree with the events that are made up for it here.
    local driver = handles[reader].device.driver
    driver.scanning = setmetatable({}, { __index = driver.scanning })
    driver.scanning.observed = function(_, point)
      return point == sim.points[1] and { { id = A } } or {}
    end
    local events = bench.listen(reader, "arrive", "depart", "read")
    rfid.sleep(2)
    sim:report(tag_event(A, "Glimpsd"))
    events.await("read", 1)
    assert.same({}, events.story)
    local data =
      "<tagField><bank>3</bank><startAddress>0</startAddress><data>4C4F54</data></tagField>"
    sim:report(tag_event(A, "Observed", "<rSSI>77</rSSI>" .. data))
    local tag = events.await("arrive", 1)
    assert.same({ 77, "LOT" }, { tag.signal, tag.data, tag.rssi })
    rfid.sleep(100)
    assert.same({ "+" .. A }, events.story)
    sim:report(tag_event(A, "Lost"))
    events.await("depart", 1, 0.1)
  end)

  it("is per read point, and leaves out points that are not listed", function()
    local points = { "Left", "Right" }
    local reader, sim = open { points = points, sim = { points = { "Left", "Right", "Far" } } }
    local events = bench.listen(reader)
    sim:place(A, { point = "Left" })
    sim:place(B, { point = "Right" })
    sim:place(C, { point = "Far" })
    reader.native.triggerSource { sourceName = "Far", triggerMode = "Start" }
    rfid.sleep(3)
    assert.equal(2, #events.arrive)
    assert.same({ B }, bench.ids(reader:present "Right"))
    bench.succeeds(reader:write(B, { data = "ok" }))
    bench.raises('did you mean "Left"', reader.present, reader, "Lefd")
  end)

  it("polls a reader that reports nothing, says so once, and loses no tag", function()
    local reader, sim = open { sim = { reports = false } }
    local events = bench.listen(reader)
    rfid.sleep(3)
    sim:place(A)
    rfid.sleep(0.4)
    sim:remove(A)
    events.await("depart", 1, 4)
    sim:place(B)
    events.await("arrive", 2, 0.2)
    rfid.sleep(30)
    assert.same({ "+" .. A, "-" .. A, "+" .. B }, events.story)
    assert.equal(1, bench.logged "so it is polled instead")
  end)

  it("finds a reader silent after a long rest too, and then never slackens", function()
    local reader, sim = open { sim = { reports = false } }
    local events = bench.listen(reader)
    rfid.sleep(60)
    sim:place(A)
    events.await("arrive", 1, 3.5)
    sim:remove(A)
    sim:reboot()
    bench.reconnected(reader)
    for stay = 2, 6 do
      rfid.sleep(60)
      sim:place(B)
      rfid.sleep(0.4)
      sim:remove(B)
      events.await("depart", stay, 4)
    end
  end)

  for _, model in ipairs { "RF680R", "RF186CI" } do
    it("makes up for reports that vanish on an " .. model, function()
      local reader, sim = open { sim = { model = model } }
      local events, a, b = bench.listen(reader), sim:make_id(1), sim:make_id(2)
      rfid.sleep(3)
      sim:place(a)
      rfid.sleep(300)
      assert.equal(0, bench.logged "without a report")
      sim:fault("lost_reply", { on = "report", rate = 1 })
      sim:remove(a)
      events.await("depart", 1, 65)
      rfid.sleep(5)
      sim:place(b)
      events.await("arrive", 2, 65)
      assert.same({ "+" .. a, "-" .. a, "+" .. b }, events.story)
      assert.equal(1, bench.logged "without a report")
    end)
  end

  it("stops polling once reports come from each point", function()
    local reader, sim = open()
    bench.listen(reader)
    sim:place(A)
    sim:place(B, { antenna = 2 })
    rfid.sleep(3)
    local inventories = sim:count "inventory"
    rfid.sleep(30)
    assert.equal(inventories, sim:count "inventory")
  end)

  it("looks for itself after a damaged report", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(A)
    rfid.sleep(3)
    sim:fault("garbled_reply", { on = "report", count = 2 })
    sim:remove(A)
    sim:place(B)
    rfid.sleep(8)
    assert.same({ B }, bench.ids(reader:present()))
    assert.equal(3, #events.story)
  end)
end)

describe("reports", function()
  it("of all six kinds, and alarms, are events and are acknowledged", function()
    local reader, sim = open()
    local events = bench.listen(reader, "report", "alarm", "input")
    local tag = "<tag><tagID>" .. A .. "</tagID></tag>"
    for _, element in ipairs {
      tag_event(A, "New", "<novelty>kept</novelty>"),
      "<rssier>" .. tag .. "</rssier>",
      "<ioer><io><ioName>Inport02</ioName><ioEvent>High</ioEvent></io></ioer>",
      "<ler><log><logEntry>text</logEntry></log></ler>",
      "<per><presence><sourceName>Readpoint_1</sourceName><noOfTags>2</noOfTags></presence></per>",
      "<laer><client><clientName>PNIO</clientName>" .. tag .. "</client></laer>",
    } do
      sim:report(element)
    end
    sim:alarm(5521, "Antenna error")
    local alarm = events.await("alarm", 1)
    assert.same({ 5521, "Antenna error", false }, { alarm.native, alarm.message, alarm.cleared })
    local kinds = {}
    for index, report in ipairs(events.report) do
      kinds[index] = report.kind:match "^(%a+)EventReport$"
    end
    assert.same({ "tag", "rssi", "io", "log", "presence", "lastAccess" }, kinds)
    assert.equal("kept", events.report[1].source[1].tag[1].novelty)
    assert.equal(2, events.report[5].presence[1].noOfTags)
    assert.same({ 3, true }, { events.input[1].number, events.input[1].on })
    rfid.sleep(0.1)
    assert.equal(7, sim:count "acknowledgement")
  end)

  it("that come again are dropped, unless their content is new", function()
    local reader, sim = open()
    local events = bench.listen(reader, "report")
    local first, second = "<ler><log><logEntry>1</logEntry></log></ler>", "<ler></ler>"
    sim:send(frame(9, first) .. frame(9, first) .. frame(9, second))
    rfid.sleep(1)
    assert.same({ 2, 1 }, { #events.report, reader:stats().repeated_reports })
  end)

  it("are acknowledged before their handlers end", function()
    local reader, sim = open { sim = { transacted = true } }
    reader:on("arrive", function()
      rfid.sleep(5)
    end)
    sim:place(A)
    rfid.sleep(1)
    assert.equal(0, sim:unacknowledged())
  end)

  it("are acknowledged after all their handlers, with transacted", function()
    local reader, sim = open { transacted = true }
    local calls = 0
    for _, seconds in ipairs { 1, 25 } do
      reader:on("arrive", function()
        calls = calls + 1
        rfid.sleep(seconds)
      end)
    end
    rfid.sleep(0.3)
    sim:place(A)
    rfid.sleep(24)
    assert.equal(1, sim:unacknowledged())
    rfid.sleep(2)
    assert.same({ 0, 2, 2 }, { sim:unacknowledged(), calls, reader:stats().repeated_reports })
  end)

  it("that were kept through an outage come once each, with transacted", function()
    local reader, sim = open { transacted = true }
    local events = bench.listen(reader)
    reader:on("arrive", function()
      rfid.sleep(2)
    end)
    rfid.sleep(1)
    sim:place(A)
    events.await("arrive", 1)
    sim:unplug()
    sim:place(B)
    rfid.sleep(2)
    sim:remove(B)
    rfid.sleep(30)
    sim:plug()
    rfid.sleep(30)
    assert.same({ "+" .. A, "+" .. B, "-" .. B }, events.story)
    assert.equal(0, sim:unacknowledged())
  end)

  local KINDS = {
    { "arrive", tag_event(A, "Observed") },
    { "arrive", (tag_event(A, "-"):gsub("<event>%-</event>", "")), "a read without an event" },
    { "depart", tag_event(A, "Lost") },
    { "presence", tag_event(A, "Lost") },
    { "read", tag_event(A, "Glimpsed") },
    { "input", "<ioer><io><ioName>Inport00</ioName><ioEvent>Low</ioEvent></io></ioer>" },
    { "report", tag_event(A, "Observed") },
    { "report", "<ler><log><logEntry>1</logEntry></log></ler>", "a log" },
    { "alarm" },
  }
  for _, kind in ipairs(KINDS) do
    it(("come again until %s has saved %s"):format(kind[1], kind[3] or "them"), function()
      local reader, sim = open { transacted = true }
      local calls = 0
      reader:on(kind[1], function()
        calls = calls + 1
        task.count_unsaved(calls <= 2 and 1 or 0)
      end)
      rfid.sleep(3)
      if kind[2] then
        sim:report(kind[2])
      else
        sim:alarm(31603)
      end
      rfid.sleep(15)
      assert.same({ 2, 1 }, { calls, sim:unacknowledged() })
      rfid.sleep(30)
      assert.same({ 3, 0 }, { calls, sim:unacknowledged() })
    end)
  end

  it("that come again bring back no tag that has left since", function()
    local reader, sim = open { transacted = true }
    local events = bench.listen(reader)
    reader:on("arrive", function()
      task.count_unsaved(#events.arrive == 1 and 1 or 0)
    end)
    rfid.sleep(3)
    sim:place(A)
    rfid.sleep(1)
    sim:remove(A)
    rfid.sleep(30)
    assert.same({ "+" .. A, "-" .. A, "+" .. A }, events.story)
    assert.same({ {}, 0 }, { reader:present(), sim:unacknowledged() })
  end)

  it("stay with a transacted reader that is being closed", function()
    local reader, sim = open { transacted = true }
    reader:on("report", print)
    for _ = 1, 5 do
      rfid.spawn(reader.info, reader) -- which closing waits for
    end
    rfid.spawn(function()
      sim:report "<ler></ler>"
    end)
    rfid.spawn(reader.close, reader)
    rfid.sleep(1)
    assert.equal(1, sim:unacknowledged())
  end)
end)

describe("a reader that has had outputs", function()
  it("keeps them when its answer about them is lost at a reconnect", function()
    local reader, sim = bench.open "simatic+sim://"
    bench.online(reader)
    sim:fault("lost_command", { on = "getIO", count = 2 })
    sim:drop_link()
    bench.reconnected(reader)
    bench.succeeds(reader:set_output(1, true))
  end)
end)
