local bench = require "sim.bench"
local llrp = require "sim.llrp_client"
local rfid = require "rfid"

local report_spec, target, tlv = llrp.report_spec, llrp.target, llrp.tlv

local A, B = "AAAA00000000000000000001", "BBBB00000000000000000002"
local ROSPEC_EVENTS = tlv(244, "", tlv(245, "0002 80"))
local STARTED, ENDED = "249 000000000700000000", "249 010000000700000000"
local READ_TID = tlv(341, "0001 00000000 80 0000 0002")
local WRITE = tlv(342, "0002 00000000 C0 0000 0002 41424344")

local sim, client, tag

local function open(options)
  sim, client = llrp.open(options)
  tag = sim:place(A, { user_size = 4, kill_password = "00000009" })
end

describe("an LLRP inventory", function()
  before_each(open)
  after_each(bench.close)

  it("is silent until asked, and adds sightings up", function()
    client:configure(report_spec(0, 1, "0080"))
    client:start { report = "" }
    assert.equal(0, client:unasked().reports)
    client:post(60)
    assert.same({ { [13] = A, [8] = "0005" } }, client:unasked(0.001).records)
  end)

  it("reports at the end of a spec, even nothing", function()
    client:start { report = report_spec(2, 0) }
    assert.equal(0, client:unasked(1).reports)
    client:must(23, 7)
    assert.same({ A }, client:ids())
    sim:clear()
    client:must(22, 7)
    client:must(23, 7)
    assert.same({ records = {}, events = {}, reports = 1, keepalives = 0 }, client:unasked())
  end)

  it("reports N tags at a time", function()
    client:start { report = report_spec(1, 2) }
    assert.equal(0, client:unasked().reports)
    sim:place("123456789ABC")
    local got = client:unasked(0.02)
    assert.same(
      { 1, { { [13] = A }, { [241] = "0030123456789ABC" } } },
      { got.reports, got.records }
    )
  end)

  it("reports what is selected, in the standard's order", function()
    open { hopping = false, clock = "uptime" }
    sim:place(A, { antenna = 3, rssi = -48 })
    client:start { report = report_spec(1, 1, "FFC0", "C0") }
    local time, crc = "00000000000%x%x%x%x%x", rfid.hex(tag:memory("epc"):sub(1, 2))
    local form =
      "^00F000448D%s89000000078E00018A000981000386D087000183%s85%s8800018C30008B%s9000000000$"
    assert.matches(form:format(A, time, time, crc), rfid.hex(client:message().body))
  end)

  it("stamps reports with its own clock", function()
    open { clock_error = -3600 }
    client:start { report = report_spec(1, 1, "0200") }
    assert.near(rfid.now() - 3600, tonumber(client:unasked().records[1][2], 16) / 1e6, 0.2)
  end)

  it("uses the antennas that are named and connected", function()
    sim:place(B, { antenna = 2 })
    client:start { antennas = "0002 0002 0003" }
    assert.same({ B }, client:ids())
    sim:set_antenna(2, false)
    assert.same({}, client:ids())
  end)

  it("applies filters in order", function()
    local function filter(mask, action)
      return tlv(331, "00", tlv(332, "40 0020 " .. mask), tlv(334, action))
    end
    sim:place(B)
    for filters, expected in pairs {
      [filter("0004 B0", "00")] = { B },
      [filter("0004 B0", "04")] = { A },
      [filter("0004 B0", "00") .. filter("0008 AA", "01")] = { A, B },
      [filter("0003 A0", "00") .. filter("0008 AA", "03")] = { B },
    } do
      client:start { tuning = tlv(330, "00", filters) }
      assert.same(expected, client:ids())
      client:must(21, 0)
      client:unasked()
    end
  end)

  it("hears a tag once in session 2, until it has been away", function()
    client:start { tuning = tlv(330, "00", tlv(336, "80 0020 00000000")) }
    assert.equal(1, #client:unasked(5).records)
    sim:remove(A)
    rfid.sleep(3)
    sim:place(A)
    assert.equal(1, #client:unasked(1).records)
  end)

  for name, parts in pairs {
    ["a duration"] = { stop = tlv(182, "01 000000C8") },
    ["its AISpecs"] = { ai_stop = tlv(184, "01 00000064"), aispecs = 2 },
    ["a time without news"] = {
      ai_stop = tlv(184, "03 00000000", tlv(185, "0100 0000 0000 00B4 00000000")),
    },
    ["some attempts"] = {
      ai_stop = tlv(184, "03 00000000", tlv(185, "0200 0000 000A 0000 00000000")),
    },
    ["too few tags"] = {
      ai_stop = tlv(184, "03 00000000", tlv(185, "0000 0002 0000 0000 000000C8")),
    },
  } do
    it("ends after " .. name, function()
      client:configure(ROSPEC_EVENTS)
      client:start(parts)
      assert.same({ STARTED }, client:unasked(0.17).events)
      assert.same({ ENDED }, client:unasked(0.07).events)
      assert.same({}, client:ids())
    end)
  end

  it("starts at once and again, or by the period", function()
    client:configure(ROSPEC_EVENTS)
    client:enable { start = tlv(179, "01"), stop = tlv(182, "01 00000064") }
    assert.same({ STARTED, ENDED, STARTED }, client:unasked(0.15).events)
    client:must(21, 7)
    client:enable {
      start = tlv(179, "02", tlv(180, "000001F4 000003E8")),
      stop = tlv(182, "01 00000001"),
    }
    assert.same({ ENDED }, client:unasked(0.4).events)
    local got = client:unasked(1.5)
    assert.same({ { STARTED, ENDED, STARTED, ENDED }, 2 }, { got.events, #got.records })
    assert.equal(2, sim:count "inventory")
  end)

  it("follows an input", function()
    client:configure(tlv(225, "0002 80 00"))
    client:enable {
      start = tlv(179, "03", tlv(181, "0002 80 00000000")),
      stop = tlv(182, "02 00000000", tlv(181, "0002 00 00000000")),
    }
    assert.same({}, client:ids())
    sim:set_input(2, true)
    assert.same({ A }, client:ids())
    sim:set_input(2, false)
    assert.same({}, client:ids())
  end)

  it("warns of a full buffer, and drops what does not fit", function()
    open { report_buffer = 10 }
    for n = 1, 12 do
      sim:place(sim:make_id(n))
    end
    client:configure(tlv(244, "", tlv(245, "0003 80")))
    client:start { report = report_spec(0, 0) }
    assert.same({ "250 5A", "251 " }, client:unasked().events)
    client:post(60)
    assert.equal(10, #client:ids())
  end)

  it("misses reads, and garbles reports", function()
    sim:fault("missed_read", { count = 2 })
    client:start()
    assert.equal(3, #client:unasked().records)
    sim:fault("garbled_reply", { on = "report" })
    assert.matches("^00F00001", rfid.hex(client:message().body))
  end)
end)

describe("an LLRP AccessSpec", function()
  before_each(function()
    open()
    client:start { report = report_spec(0, 0) }
  end)
  after_each(bench.close)

  local function run(ops, parts)
    client:arm(ops, parts)
    return client:unasked().records
  end

  it("waits for its tag, runs once, and is gone", function()
    assert.same({}, run(WRITE .. READ_TID, { targets = target(B) }))
    assert.same({ 5, 0 }, { sim:specs().access_specs[1].AccessSpecID, sim:count "write" })
    rfid.sleep(10)
    local late = sim:place(B)
    local expected = { [13] = B, [350] = "0000020002", [349] = "0000010002E2FFF001" }
    assert.same({ expected }, client:unasked().records)
    assert.same({ "ABCD", 0 }, { late:memory("user"):sub(1, 4), tag.changes })
    assert.same({ {}, 1, 1 }, { sim:specs().access_specs, sim:count "write", sim:count "read" })
  end)

  it("hits every tag in every round without a target and a count", function()
    sim:place(B)
    assert.equal(10, #run(READ_TID, { count = 0 }))
    client:must(43, 5)
    assert.same({}, client:ids())
  end)

  it("needs both patterns, bit by bit", function()
    sim:place(B)
    sim:place("BBBB00000000000000000003")
    local odd = tlv(339, "60 007D 0003 3F 0003 E0")
    client:arm(READ_TID, { count = 0, targets = target("AAAA", "40") .. odd })
    assert.same({ "BBBB00000000000000000003" }, client:ids())
  end)

  it("keeps to its antenna and ROSpec, and yields to an older one", function()
    client:arm(WRITE, { head = "00000001 0002 01 00 00000000" })
    client:arm(WRITE, { head = "00000002 0000 01 00 00000008" })
    client:arm(READ_TID, { head = "00000003 0001 01 00 00000007", count = 0 })
    assert.equal(5, #run(WRITE))
    assert.equal(0, tag.changes)
  end)

  it("can leave its result for the next tag report", function()
    assert.same({}, run(READ_TID, { report = "" }))
    client:post(60)
    assert.equal("0000010002E2FFF001", client:unasked().records[1][349])
  end)

  it("stops at a failure, and tells how far a write got", function()
    local long = tlv(342, "0002 00000000 C0 0001 0002 41424344")
    assert.same({ { [13] = A, [350] = "0100020001" } }, run(long .. READ_TID))
    assert.equal("0200020000", run(tlv(342, "0002 00000000 80 0000 0001 4142"))[1][350])
    assert.equal("0100010000", run(tlv(341, "0001 00000000 C0 0000 0003"))[1][349])
    assert.equal("0200010000", run(tlv(341, "0001 00000001 C0 0000 0001"))[1][349])
    assert.equal("000001000200004142", run(tlv(341, "0001 00000000 C0 0000 0000"))[1][349])
  end)

  it("renames under the old id, locks and kills", function()
    assert.equal(A, run(tlv(347, "0001 00000000 40 0001 0002 0800CAFE"))[1][13])
    assert.same({ "CAFE", 1 }, { tag.id, sim:count "write_id" })
    local payloads = tlv(345, "00 04") .. tlv(345, "01 02") .. tlv(345, "02 01")
    assert.equal("000003", run(tlv(344, "0003 00000000", payloads))[1][352])
    local states = { tag:lock_state "user", tag:lock_state "epc", tag:lock_state "access" }
    assert.same({ "locked", "always_locked", "always_open" }, states)
    assert.equal("020003", run(tlv(344, "0003 00000000", tlv(345, "03 02")))[1][352])
    assert.equal("010004", run(tlv(343, "0004 00000000"))[1][351])
    assert.equal("040004", run(tlv(343, "0004 00000008"))[1][351])
    assert.equal("000004", run(tlv(343, "0004 00000009"))[1][351])
    assert.is_true(tag.killed)
  end)

  it("is refused with its culprit", function()
    for expected, spec in pairs {
      ["207:201 #1:301"] = llrp.access_spec(WRITE, { head = "00000005 0005 01 00 00000000" }),
      ["207:201 #3:300"] = llrp.access_spec(WRITE, { head = "00000005 0000 01 80 00000000" }),
      ["207:200 209:205 342:205"] = llrp.access_spec(WRITE:rep(9)),
      ["207:200 209:209 346:209"] = llrp.access_spec(tlv(346, "0001 00000000 C0 0000 0001")),
      ["207:200 209:200 341:201 #4:301"] = llrp.access_spec(tlv(341, "0001 00000000 C0 0000 0100")),
      ["207:200 209:200 338:205 339:205"] = llrp.access_spec(WRITE, { targets = target(A):rep(3) }),
    } do
      assert.equal("100 " .. expected, client:result(40, spec))
    end
    assert.equal("101 #0:300", client:result(41, 5))
  end)

  for fault, expected in pairs {
    lost_command = { "\0\0\0\0" },
    lost_reply = { "ABCD" },
    late_reply = { "ABCD" },
    drop_link = { "ABCD" },
    split_reply = { "ABCD", "0000020002" },
    write_not_stick = { "\0\0\0\0", "0000020002" },
    leave_before = { "\0\0\0\0", "0500020000" },
    leave_mid_write = { "AB\0\0", "0500020001" },
  } do
    it("suffers " .. fault .. " when it meets the tag", function()
      sim:fault(fault, { on = "write" })
      local record = run(READ_TID .. WRITE .. READ_TID)[1]
      assert.same(expected, { tag:memory "user", record and record[350] })
      assert.same({ 1, {} }, { sim:count "write", sim:specs().access_specs })
    end)
  end

  it("hits a tag that is swapped in, unless it is aimed", function()
    sim:fault("swap_before", { on = "write", with = B })
    assert.same({ { [13] = A, [350] = "0500020000" } }, run(WRITE, { targets = target(A) }))
    sim:fault("swap_before", { on = "write", with = A })
    assert.same({ { [13] = A, [350] = "0000020002" } }, run(WRITE))
    assert.same({ 1, 0 }, { tag.changes, sim:tag(B).changes })
  end)
end)
