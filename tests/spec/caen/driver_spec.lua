local bench = require "bench"
local link = require "rfid.internal.base.link"
local rfid = require "rfid"

local A, B = "300833B2DDD9014000000001", "E20033B2DDD9014000000002"

local function open(options)
  return bench.open("caen+sim://", options)
end

describe("scanning", function()
  for _, style in ipairs { "sdk", "manual" } do
    for _, scan in ipairs { "continuous", "buffered" } do
      it(
        ("%s, with a reader that streams as the %s has it, allows writes"):format(scan, style),
        function()
          local reader, sim =
            open { scan = scan, sim = { stream_style = style, empty_result = 202 } }
          local events, written = bench.listen(reader), 0
          reader:on("arrive", function(tag)
            if reader:write(tag, { data = tag.id }) then written = written + 1 end
          end)
          rfid.sleep(2)
          sim:place(A)
          sim:place(B)
          rfid.sleep(20)
          sim:remove(A)
          events.await("depart", 1, 1.6)
          sim:remove(B)
          events.await("depart", 2, 1.6)
          assert.same({ "+" .. A, "+" .. B, "-" .. A, "-" .. B }, events.story)
          assert.equal(2, written)
          assert.same({ 0, 0 }, { reader:stats().bad_frames, reader:stats().timeouts })
        end
      )
    end
  end

  it("streams by default, and stops the stream on closing", function()
    local reader, sim = open()
    sim:place(A)
    local events = bench.listen(reader, "read")
    rfid.sleep(4)
    assert.is_true(#events.read > 150)
    assert.is_true(sim:count "inventory" <= 2)
    local aborts = sim:count "InventoryAbort"
    reader:close()
    assert.equal(aborts + 1, sim:count "InventoryAbort")
  end)

  it("gets past a stream that the last connection left running", function()
    local reader, sim = open()
    sim:place(A)
    bench.listen(reader).await("arrive", 1)
    sim:drop_link()
    bench.reconnected(reader)
    assert.equal(0, reader:stats().timeouts)
  end)

  it("departs after depart_after", function()
    local reader, sim = open { depart_after = 5 }
    local events = bench.listen(reader)
    sim:place(A)
    rfid.sleep(1)
    sim:remove(A)
    local removed = rfid.uptime()
    events.await("depart", 1)
    assert.near(5.2, rfid.uptime() - removed, 0.3)
  end)

  it("wants min_reads reads at or above min_rssi", function()
    local reader, sim = open { min_reads = 10, min_rssi = -60 }
    local events = bench.listen(reader)
    sim:place(A, { rssi = -60.1 })
    rfid.sleep(3)
    sim:place(B, { rssi = -40 })
    rfid.sleep(0.1)
    sim:remove(B)
    rfid.sleep(3)
    assert.same({}, events.story)
    sim:place(A, { rssi = -60 })
    assert.equal(10, events.await("arrive", 1).reads)
  end)

  it("gives RSSI, PC, TID, XPC and the antenna", function()
    local reader, sim =
      open { tid = true, xpc = true, antennas = { left = 2 }, sources = { Source_0 = { 1, 2 } } }
    sim:place(A, { antenna = 2, rssi = -47.5, tid = "E2801160200074CF085C0A2B", xpc = 0x0080 })
    local tag = bench.listen(reader).await("arrive", 1)
    assert.same({ -47.5, 2, "left" }, { tag.rssi, tag.antenna, tag.antenna_name })
    assert.same({ "E2801160200074CF085C0A2B", 0x3000 }, { tag.tid, tag.pc & 0xF800 })
    assert.matches("0080", tag.xpc)
    assert.equal(1, #reader:inventory { antenna = "left" })
    assert.equal(0, #reader:inventory { antenna = 1 })
  end)

  it("refuses a tag that only has the id of the one that was meant", function()
    local reader, sim = open { tid = true }
    sim:place(A)
    local seen = reader:inventory()[1]
    sim:clear()
    local other = sim:place(A, { new = true })
    bench.fails("wrong_tag", reader:write(seen, { data = "no" }))
    assert.equal(0, other.changes)
  end)

  it("refuses an id that is also the start of another tag's", function()
    local reader, sim = open()
    local long = sim:place(A)
    sim:place(A:sub(1, 8))
    bench.fails("many_tags", reader:write(A:sub(1, 8), { data = "no" }))
    sim:fault "missed_read"
    bench.fails("many_tags", reader:write(A:sub(1, 8), { data = "no" }))
    assert.equal(0, long.changes)
  end)

  for name, filter in pairs {
    ["the start of an id"] = "e20",
    ["a mask in the TID"] = { bank = "tid", bit_offset = 32, mask = "FEED" },
  } do
    it("filters by " .. name, function()
      local reader, sim = open { filter = filter }
      sim:place(A)
      sim:place(B, { tid = "E2801160FEED74CF085C0A2B" })
      local events = bench.listen(reader)
      rfid.sleep(2)
      assert.same({ "+" .. B }, events.story)
      assert.same({ B }, bench.ids(reader:inventory()))
      bench.succeeds(reader:write(A, { data = "ok" }))
    end)
  end

  it("streams, and writes to the last of, more tags than one reply holds", function()
    local reader, sim = open()
    for n = 1, 2000 do
      sim:place(sim:make_id(n))
    end
    bench.listen(reader).await("arrive", 2000, 2)
    bench.succeeds(reader:write(sim:make_id(2000), { data = "last" }))
    rfid.sleep(6)
    assert.equal(0, reader:stats().departures)
  end)

  it("keeps presence per source, and finds a tag at any of them", function()
    local reader, sim = open { points = { "Source_0", "Source_2" } }
    local events = bench.listen(reader)
    sim:place(A, { point = "Source_0" })
    sim:place(B, { point = "Source_1" })
    assert.equal("Source_0", events.await("arrive", 1).point)
    sim:place(A, { point = "Source_2" })
    assert.equal("Source_2", events.await("arrive", 2).point)
    assert.equal("Source_0", events.await("depart", 1).point)
    bench.succeeds(reader:write(A, { data = "ok" }))
    assert.same({ A }, bench.ids(reader:present()))
  end)
end)

describe("settings", function()
  local function current(reader)
    local session = { SourceName = "Source_0", ConfigParameter = "Session" }
    return {
      reader.native.GetQ_EPC_C1G2().QParameter,
      reader.native.GetSourceConfig(session).ConfigValue,
      reader.native.GetRFChannel().RFChannel,
      reader.native.GetLBTMode().Boolean,
      reader.native.GetPower().PowerGet,
      reader.native.GetIODirection().IORegister,
    }
  end

  it("come from the address, and are put back after a reboot with the native ones", function()
    local reader, sim = bench.open "caen+sim://?q=6&session=1&channel=3&lbt=on&outputs=a:2,b:4"
    reader.native.SetPower { PowerSet = 750 }
    assert.same({ 6, 1, 3, true, 750, 0x0A }, current(reader))
    sim:reboot()
    bench.reconnected(reader)
    assert.same({ 6, 1, 3, true, 750, 0x0A }, current(reader))
  end)

  it("shows in info", function()
    local info = open({ power = 27, sim = { regulation = 2, antennas = 2 } }):info()
    assert.same({ 27, "FCC" }, { info.power, info.regulation })
    assert.same({ "good", "good", "bad", "bad" }, info.antennas)
    assert.is_string(info.model)
    assert.is_string(info.firmware)
  end)
end)

describe("I/O", function()
  it("never drives a line that is listed as an input", function()
    local reader, sim = open { inputs = { barrier = 3 } }
    bench.fails("range", reader:set_output(3, true))
    assert.equal(0, sim:count "SetIO")
  end)

  it("lets input 1 and output 1 be different lines", function()
    local both = { inputs = { barrier = 1 }, outputs = { lamp = 1 } }
    bench.raises("first_input=2", rfid.reader, "both", "caen+sim://", both)
    local reader, sim = bench.open("caen+sim://?first_input=2", both)
    sim:set_input(3, true)
    reader:set_output("lamp", true)
    assert.same({ true, false, barrier = true }, reader:inputs())
    assert.is_true(sim:output(1))
  end)
end)

describe("native", function()
  it("runs between the scans, and gives the reader's own result code", function()
    local reader, sim = open()
    sim:place(A, { user = "data" })
    bench.listen(reader).await("arrive", 1)
    local read =
      { SourceName = "Source_0", TagID = A, MemoryBank = "User", TagAddress = 0, Length = 4 }
    assert.equal("data", reader.native.ReadTagData_EPC_C1G2(read).TagValue)
    local err = bench.fails("range", reader.native.SetPower { PowerSet = 99999 })
    assert.same({ 183, "ERR_PWROUTRANGE" }, { err.native, err.native_name })
  end)

  it("starts and aborts a stream", function()
    local reader, sim = open()
    sim:place(A)
    reader.native.SetSourceConfig { SourceName = "Source_0", ConfigParameter = 0, ConfigValue = 0 }
    assert.is_true(reader.native.InventoryTag({ SourceName = "Source_0", Bitmask = 7 }).streaming)
    rfid.sleep(1)
    bench.succeeds(reader.native.InventoryAbort())
    local reads = reader:stats().reads
    rfid.sleep(1)
    assert.is_true(reads > 20)
    assert.equal(reads, reader:stats().reads)
  end)

  it("programs an id, and permalocks blocks only with permanent = true", function()
    local reader, sim = open()
    local tag = sim:place(A)
    bench.succeeds(
      reader.native.ProgramID_EPC_C1G2 { SourceName = "Source_0", TagID = B, any_tag = true }
    )
    assert.equal(B, tag.id)
    local blocks =
      { SourceName = "Source_0", TagID = B, MemoryBank = 3, TagAddress = 0, TagValue = "\x80\0" }
    bench.raises("permanent = true", reader.native.LockBlockPermaLock_EPC_C1G2, blocks)
    blocks.permanent = true
    bench.succeeds(reader.native.LockBlockPermaLock_EPC_C1G2(blocks))
    blocks.TagValue, blocks.Length = nil, 1
    assert.equal("\x80\0", reader.native.ReadBLockPermalock_EPC_C1G2(blocks).TagValue)
    bench.fails("locked", reader:write(B, { data = "no" }))
  end)

  it("guards every way of killing or permalocking", function()
    local reader = open()
    bench.raises(
      "permanent",
      reader.native.KillTag_EPC_C1G2,
      { TagID = A, G2Password = "12345678" }
    )
    bench.raises("permanent", reader.native.LockTag_EPC_C1G2, { TagID = A, Payload = 0xC03 })
    bench.raises(
      "any_tag",
      reader.native.ProgramID_EPC_C1G2,
      { SourceName = "Source_0", TagID = B }
    )
    bench.raises("permanent", reader.native.Raw, { CommandName = 0x99 })
    bench.fails("no_tag", reader.native.LockTag_EPC_C1G2 { TagID = A, Payload = 0xC02 })
  end)

  it("sends any list of AVPs", function()
    local reader = open()
    bench.succeeds(reader.native.Raw { CommandName = 0x64, AVPs = { { 0x96, "\0\0\1\0" } } })
    assert.equal(256, reader.native.Raw({ CommandName = "GetPower" }).PowerGet)
    bench.fails("unsupported", reader.native.Raw { CommandName = 0x7777 })
  end)
end)

describe("a write that runs into a locked block", function()
  it("says that the part before it is written", function()
    local reader, sim = open()
    sim:place(A)
    local second = { SourceName = "Source_0", TagID = A, MemoryBank = 3, TagAddress = 0 }
    second.TagValue, second.permanent = "\x40\0", true
    bench.succeeds(reader.native.LockBlockPermaLock_EPC_C1G2(second))
    local err = bench.fails("locked", reader:write(A, { data = ("X"):rep(16) }))
    assert.matches("partly written", err.message)
    err = bench.fails("locked", reader:write(A, { data = "XXXX", offset = 8 }))
    assert.not_matches("partly written", err.message)
  end)
end)

describe("a reader that ignores a command", function()
  it("goes online without it", function()
    local reader, sim = open()
    sim:fault("lost_command", { on = "GetIO", rate = 1 })
    bench.online(reader)
    assert.is_false(reader:can "outputs")
  end)

  it("is polled, and named in the log if that is ignored too", function()
    local reader, sim = open { scan = "buffered" }
    bench.listen(reader)
    sim:fault("lost_command", { on = "inventory", rate = 1 })
    rfid.sleep(60)
    assert.equal(1, bench.logged "cannot scan Source_0")
  end)
end)

describe("notifications", function()
  it("decide presence, and are reports", function()
    local reader, sim = open { notify = "127.0.0.1:5000" }
    local events = bench.listen(reader, "arrive", "depart", "report")
    rfid.sleep(3)
    sim:place(A)
    events.await("arrive", 1, 0.5)
    rfid.sleep(1)
    local inventories = sim:count "inventory"
    rfid.sleep(10)
    sim:remove(A)
    events.await("depart", 1, 0.5)
    assert.equal(inventories, sim:count "inventory")
    assert.same({ "ReportBuffer", A }, { events.report[1].kind, events.report[1].tags[1].TagID })
  end)

  it("are refused at an address that is none", function()
    bench.raises("notify must be HOST:PORT", rfid.reader, "r", "caen+sim://", { notify = "here" })
    assert.is_nil(link.parse "here")
  end)
end)

describe("the antennas", function()
  it("are all read with all_antennas, but for ports that have none", function()
    local reader, sim = bench.open("caen+sim://?all_antennas=true", { sim = { antennas = 3 } })
    sim:place(sim:make_id(1), { antenna = 3 })
    assert.equal("Source_2", reader:inventory()[1].point)
    assert.same({ "Source_0", "Source_1", "Source_2" }, reader:info().points)
    assert.equal(0, bench.logged "only Source_0")
  end)

  it("are only the first by default, and the log says so once", function()
    local reader, sim = bench.open "caen+sim://"
    bench.online(reader)
    sim:drop_link()
    bench.reconnected(reader)
    assert.equal(1, bench.logged "only Source_0 is read, which is antenna 1")
  end)
end)
