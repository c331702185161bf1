local bench = require "bench"
local rfid = require "rfid"

local S, ONE, EM, OTHER = "311E4572", "0A0B0C0D", "010FC34E30", "99999972"

local function open(options)
  local reader, sim = bench.open("hitag+sim://", options)
  bench.online(reader)
  return reader, sim
end

local function place_all(sim)
  return sim:place(S), sim:place(ONE, { chip = "hitag-1" }), sim:place(EM)
end

describe("finding tags", function()
  it("sees each kind of chip, also while another stays", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(ONE, { chip = "hitag-1" })
    events.await("arrive", 1, 0.5)
    sim:place(EM)
    events.await("arrive", 2, 0.5)
    sim:place(S)
    events.await("arrive", 3, 0.5)
    rfid.sleep(10)
    assert.same({ "+" .. ONE, "+" .. EM, "+" .. S }, events.story)
    assert.same({ EM, ONE, S }, bench.ids(reader:inventory()))
  end)

  it("asks first for the chip that it last found", function()
    local reader, sim = open()
    sim:place(ONE, { chip = "hitag-1" })
    reader:inventory()
    bench.succeeds(reader:read(ONE, { length = 4 }))
    assert.same({ 1, 2 }, { sim:count "HitagS_Request", sim:count "Hitag1_Request" })
  end)

  for chip, id in pairs { ["hitag-s"] = S, ["hitag-1"] = ONE, em4100 = EM } do
    it("asks only for " .. chip .. " if the option names it", function()
      local reader, sim = open { tag = chip }
      place_all(sim)
      assert.same({ id }, bench.ids(reader:inventory()))
      assert.equal(1, sim:count "inventory")
      assert.equal(chip, reader:tag_info(id).chip)
      assert.equal(chip ~= "em4100", reader:can "write")
    end)
  end

  it("knows a Hitag S that also answers as a Hitag 1", function()
    local reader, sim = open { sim = { compatible = true } }
    sim:place(ONE, { chip = "hitag-1" })
    reader:inventory()
    sim:clear()
    local tag = sim:place(S)
    assert.same({ S }, bench.ids(reader:inventory()))
    bench.succeeds(reader:write(S, { data = "LOT-0042" }))
    assert.equal("LOT-0042", tag:memory("user"):sub(1, 8))
    assert.equal("hitag-s", reader:tag_info(S).chip)
  end)

  it("knows a Hitag 1 whose configuration looks like a Hitag S's", function()
    local reader, sim = open()
    local tag = sim:place(ONE, { chip = "hitag-1", config = "CA110000" })
    bench.succeeds(reader:write(ONE, { data = "LOT-0042" }))
    assert.equal("LOT-0042", tag:memory("user"):sub(1, 8))
  end)

  it("counts other chips as further tags, with one_tag", function()
    local reader, sim = open { one_tag = true }
    place_all(sim)
    bench.fails("many_tags", reader:write(S, { data = "no" }))
    sim:remove(ONE)
    sim:remove(EM)
    bench.succeeds(reader:write(S, { data = "ok" }))
  end)

  it("gives an EM4100 the numbers that are printed on it", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(EM)
    local tag = events.await("arrive", 1)
    assert.same({ "em4100", "0264457776", "195,20016" }, { tag.chip, tag.decimal, tag.wiegand })
    assert.same({ 195, 20016 }, { tag.facility, tag.card })
    sim:clear()
    sim:place "FFFF010002"
    tag = reader:inventory()[1]
    assert.same({ "4278255618", "001,00002" }, { tag.decimal, tag.wiegand })
    sim:clear()
    sim:place(S)
    tag = reader:inventory()[1]
    assert.same({ "hitag" }, { tag.chip, tag.decimal })
  end)
end)

describe("the module", function()
  it("tells its version, and answers at its station only", function()
    local reader = open { station = 7, sim = { station = 7 } }
    assert.equal("HitagS", reader:info().firmware)
    local stray = bench.open("hitag+sim://?station=8", { sim = { station = 7 } })
    bench.fails("offline", stray:info())
  end)

  it("keeps its antenna off, once a script says so, through a time-out and a reboot", function()
    local reader, sim = open()
    sim:place(S)
    bench.succeeds(reader.native.SET_ANT { flag = 0 })
    sim:fault "lost_reply"
    assert.same({}, reader:inventory())
    sim:reboot()
    bench.reconnected(reader)
    assert.same({}, reader:inventory())
  end)

  it("keeps an LED lit without a gap, through scanning and a long write", function()
    local reader, sim = open { sim = { baud = 9600 } }
    local changes = 0
    sim:on("output", function()
      changes = changes + 1
    end)
    bench.listen(reader)
    sim:place(S)
    reader:set_output(1, true)
    reader:set_output(2, true)
    rfid.sleep(5)
    bench.succeeds(reader:write(S, { data = ("x"):rep(240) }))
    bench.fails("no_tag", reader:read(OTHER, { length = 1 }))
    assert.equal(2, changes)
  end)

  it("still works if it replies only once an LED is out", function()
    local reader, sim = open()
    sim:fault("late_reply", { on = "output", rate = 1, delay = 0.255 })
    local events = bench.listen(reader)
    reader:set_output(1, true)
    reader:set_output(2, true)
    sim:place(S)
    events.await("arrive", 1, 3)
  end)
end)

describe("native commands", function()
  it("reach both chips and the buzzer", function()
    local reader, sim = open()
    local native, _, one = reader.native, place_all(sim)
    assert.equal(EM, native.EM4100_GetUID().uid)
    assert.equal(S, native.HitagS_Request().uid)
    assert.equal("\xCA\0\0\xAA", native.HitagS_Select({ uid = S }).config)
    bench.succeeds(native.HitagS_WritePage { page = 63, data = "last" })
    assert.equal("last", native.HitagS_ReadPage({ page = 63 }).data)
    assert.equal(1, sim:count "HitagS_Request")
    bench.succeeds(native.HitagS_Quiet())
    assert.equal(1, bench.fails("no_tag", native.HitagS_Request()).native)
    bench.succeeds(native.Hitag1_Select { uid = native.Hitag1_Request().uid })
    bench.succeeds(native.Hitag1_WriteBlock { block = 8, data = ("b"):rep(16) })
    assert.equal(("b"):rep(16), one:memory("user"):sub(1, 16))
    assert.equal("FAIL", bench.fails("failed", native.Hitag1_ReadPage { page = 2 }).native_name)
    bench.succeeds(native.Hitag1_Halt())
    bench.fails("no_tag", native.Hitag1_ReadBlock { block = 8 })
    bench.succeeds(native.BUZ_control { time = 100 })
    assert.same({ 1, 0.1 }, { sim:buzzes() })
  end)

  it("keep their tag through scanning and operations on another", function()
    local reader, sim = open()
    local s, one = place_all(sim)
    bench.listen(reader)
    local uid = reader.native.HitagS_Request().uid
    rfid.sleep(1)
    bench.succeeds(reader.native.HitagS_Select { uid = uid })
    rfid.sleep(1)
    bench.succeeds(reader:read(ONE, { length = 4 }))
    bench.succeeds(reader.native.HitagS_WritePage { page = 40, data = "mine" })
    assert.same({ 1, 0 }, { s.changes, one.changes })
  end)

  it("never reach a tag that something else selected", function()
    local reader, sim = open()
    local write = { page = 4, data = "oops" }
    sim:place(S)
    bench.succeeds(reader:read(S, { length = 4 }))
    bench.fails("no_tag", reader.native.HitagS_WritePage(write))
    bench.succeeds(reader.native.HitagS_Select { uid = S })
    sim:clear()
    sim:place(OTHER)
    bench.succeeds(reader:read(OTHER, { length = 4 }))
    bench.fails("no_tag", reader.native.HitagS_WritePage(write))
    assert.equal(0, sim:count "write")
  end)

  it("need permanent = true for locks, configuration and keys", function()
    local reader, sim = open()
    local tag = sim:place(S)
    for command, fields in pairs {
      HitagS_LockPage = { group = 3 },
      HitagS_WritePage = { page = 3, data = "keys" },
      Hitag1_WritePage = { page = 15, data = "keys" },
      Hitag1_WriteBlock = { block = 3, data = ("k"):rep(16) },
    } do
      bench.raises("permanent = true", reader.native[command], fields)
    end
    bench.raises("option of the reader", reader.native.Get_VersionNum, { station = 1 })
    bench.succeeds(reader.native.HitagS_Select { uid = S })
    bench.succeeds(reader.native.HitagS_LockPage { group = 3, permanent = true })
    assert.is_true(tag:page_locked(4))
  end)
end)
