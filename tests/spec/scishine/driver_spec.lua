local bench = require "bench"
local rfid = require "rfid"

local ID, OTHER, PASSWORD = "300833B2DDD9014035050000", "300833B2DDD9014035050001", "1234ABCD"

local function open(options, query)
  local reader, sim = bench.open("scishine+sim://" .. (query or ""), options)
  bench.online(reader)
  return reader, sim
end

describe("the connection", function()
  local queries = { "", "?crc=false", "?address=42", "?password=AA55FF00&custom_number=7" }
  for _, query in ipairs(queries) do
    it(("works with %q"):format(query), function()
      local reader, sim = open(nil, query)
      local tag = sim:place(ID)
      bench.succeeds(reader:write(ID, { data = "\xAA\x55\xFF" }))
      assert.equal("\xAA\x55\xFF", tag:memory("user"):sub(1, 3))
      assert.same({ 0, 0 }, { reader:stats().timeouts, reader:stats().bad_frames })
    end)
  end

  it("refuses options that cannot be", function()
    bench.raises("from 1 to 126", rfid.reader, "r", "scishine+sim://?address=127")
    bench.raises("RS-232", rfid.reader, "r", "scishine+sim://?address=1&crc=false")
    bench.raises("from 0 to 31", rfid.reader, "r", "scishine+sim://?rfGain=32")
  end)

  it("gives the fields of the reply to connect", function()
    local reader = open(nil, "?address=3")
    local info, identity = reader:info(), reader.native.connect()
    local major, minor, build = info.firmware:match "^(%d+)%.(%d+)%.(%d+)$"
    assert.equal(identity.version, major * 2 ^ 24 + minor * 2 ^ 16 + build)
    assert.same({ 0x18100004, "2401000004" }, { identity.devSn, info.serial })
    assert.same({ identity.model, 3 }, { info.model, info.node })
  end)

  it("names a wrong password without showing it", function()
    local reader =
      bench.open("scishine+sim://?password=11223344", { sim = { password = PASSWORD } })
    assert.matches("check the options password", bench.fails("offline", reader:info()).message)
    assert.same({ 1, 0 }, { bench.logged "offline", bench.logged "11223344" })
  end)

  for _, fault in ipairs { "split_reply", "lost_reply", "lost_command" } do
    it("keeps in touch after connpwd_set with a " .. fault, function()
      local reader, sim = open { password = "11223344" }
      sim:fault(fault, { on = "connpwd_set" })
      reader.native.connpwd_set { newPwd = PASSWORD }
      sim:reboot()
      bench.reconnected(reader)
      local actual = fault == "lost_command" and "11223344" or PASSWORD
      bench.succeeds(reader.native.connect { password = actual })
    end)
  end

  it("answers silence with connect, as after a restart that the link does not show", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(ID)
    events.await("arrive", 1)
    sim:fault("lost_command", { on = "inventory" })
    local connects = sim:count "connect"
    rfid.sleep(5)
    assert.equal(connects + 1, sim:count "connect")
    assert.same({ 0, 1 }, { #events.offline, #events.story })
  end)

  it("connects again after a native disconnect, without a time-out", function()
    local reader = open()
    bench.succeeds(reader.native.disconnect())
    bench.succeeds(reader:inventory())
    assert.equal(0, reader:stats().timeouts)
  end)

  it("leaves the reader idle and disconnected", function()
    local reader, sim = open { automatic = true }
    bench.listen(reader)
    rfid.sleep(1)
    reader.native.config_begin()
    reader:close()
    assert.same({ in_session = false, configuring = false, automatic = false }, sim:state())
  end)
end)

describe("a tag", function()
  it("comes with its PC, XPC and antenna, and is reached by them", function()
    local reader, sim = open { antennas = { left = 3 } }
    local tag = sim:place(ID, { antenna = 3, pc = 0x3021, xpc = 0x0040 })
    local seen = reader:inventory()[1]
    assert.same({ ID, "0040", 0x221 }, { seen.id, seen.xpc, seen.pc & 0x7FF })
    assert.same({ 3, "left", "1" }, { seen.antenna, seen.antenna_name, seen.point })
    bench.succeeds(reader:write(ID, { data = "LOT-" }))
    bench.succeeds(reader:write_id(ID, OTHER))
    assert.equal(OTHER, tag.id)
  end)

  it("has no antenna where the reader gives none", function()
    local reader, sim = open { sim = { status_byte = false } }
    sim:place(ID)
    local seen = reader:inventory()[1]
    assert.same({ ID }, { seen.id, seen.antenna })
  end)

  it("is read back after a write has changed its PC", function()
    local reader, sim = open()
    local tag = sim:place(ID)
    bench.succeeds(reader:write(ID, { bank = "epc", offset = 3, data = "\x21" }))
    assert.equal("\x21", tag:memory("epc"):sub(4, 4))
  end)

  it("gets no id that would put it out of this reader's reach", function()
    local reader, sim = open()
    local plain, extended = sim:place(ID), sim:place(OTHER, { xpc = 0x0040 })
    bench.fails("range", reader:write_id(ID, ("5A"):rep(62)))
    bench.fails("range", reader:write_id(OTHER, ("5A"):rep(60)))
    assert.same({ 0, 0 }, { plain.changes, extended.changes })
  end)

  it("that leaves is told from a wrong password, although the reader's code is the same", function()
    local reader, sim = open()
    sim:place(ID, { access_password = PASSWORD })
    local wrong = bench.fails("failed", reader:read(ID, { length = 2, password = "11111111" }))
    sim:fault("leave_before", { on = "read" })
    local gone = bench.fails("no_tag", reader:read(ID, { length = 2 }))
    assert.same({ "SSE_FAIL", "SSE_FAIL" }, { wrong.native_name, gone.native_name })
  end)

  it("is written and verified within 1.2 times the wire time", function()
    local function seconds_to_write(baud)
      local reader, sim = open { sim = { baud = baud } }
      sim:place(ID)
      reader:inventory()
      local started, commands = rfid.uptime(), reader:stats().commands
      bench.succeeds(reader:write(ID, { data = ("x"):rep(64) }))
      assert.equal(4, reader:stats().commands - commands)
      return rfid.uptime() - started
    end
    -- An inventory, a trial read of the last word, the write and the read-back, there and back.
    local bytes = (10 + 27) + (32 + 13) + (96 + 11) + (32 + 75)
    local on_the_wire = seconds_to_write(57600) - seconds_to_write(nil)
    assert.is_true(on_the_wire < 1.2 * bytes * 10 / 57600, on_the_wire)
  end)
end)

describe("scanning", function()
  it("fakes no departure while only inventories go unanswered", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(ID)
    events.await("arrive", 1)
    sim:fault("lost_reply", { on = "tag_inventory_query", count = 20 })
    rfid.sleep(60)
    assert.same({ "+" .. ID }, events.story)
  end)

  it("with `automatic` sees a tag that passes between two polls", function()
    local reader, sim = open { automatic = true, poll_interval = 2 }
    local events = bench.listen(reader)
    rfid.sleep(0.5)
    sim:place(ID)
    rfid.sleep(0.2)
    sim:remove(ID)
    assert.same({}, reader:inventory())
    assert.equal(ID, events.await("arrive", 1).id)
    events.await("depart", 1)
    assert.is_true(sim:state().automatic)
  end)

  it("with `automatic` renames a tag, and fakes no departure under operations", function()
    local reader, sim = open { automatic = true }
    local events = bench.listen(reader)
    sim:place(ID)
    events.await("arrive", 1)
    for _ = 1, 200 do
      bench.succeeds(reader:write(ID, { data = "busy" }))
    end
    rfid.sleep(1)
    bench.succeeds(reader:write_id(ID, OTHER))
    events.await("depart", 1)
    assert.same({ "+" .. ID, "+" .. OTHER, "-" .. ID }, events.story)
  end)

  it("goes on if the reader refuses `automatic`", function()
    local reader, sim = open { automatic = true, invQMax = 0 }
    local events = bench.listen(reader)
    rfid.sleep(1)
    sim:place(ID)
    events.await("arrive", 1)
    assert.equal(1, bench.logged "cannot set the automatic inventory")
  end)

  it("takes no tag from an automatic inventory that the script began", function()
    local reader, sim = open()
    reader:inventory()
    bench.succeeds(reader.native.tag_inventory_auto())
    sim:place(ID)
    rfid.sleep(1)
    sim:remove(ID)
    assert.same({}, reader:inventory())
  end)
end)

describe("a native command", function()
  it("finds the PC for an id, and takes a record from a reply", function()
    local reader, sim = open()
    sim:place(OTHER)
    sim:place(ID, { pc = 0x3021, xpc = 0x0040 })
    local native = reader.native
    bench.succeeds(
      native.tag_access_write { bank = 3, offset = 1, data = "ab", tagID = ID:lower() }
    )
    local record = native.tag_inventory_query().tagIDList[2]
    local reply = native.tag_access_read { bank = 3, offset = 1, words = 1, tagID = record }
    assert.same({ data = "ab" }, reply)
    assert.equal(OTHER, native.tag_access_read({ bank = 3, offset = 0, words = 1 }).tagID.EPC)
    bench.fails("no_tag", native.tag_access_read { bank = 3, offset = 0, words = 1, tagID = "12" })
  end)

  it("changes no unnamed tag, and none for ever, unless told to", function()
    local reader, sim = open()
    local tag = sim:place(ID, { kill_password = PASSWORD })
    local native = reader.native
    local write = { bank = 3, offset = 0, data = "ab" }
    bench.raises("any_tag = true", native.tag_access_write, write)
    bench.raises("any_tag = true", native.tag_access_kill, { killPwd = PASSWORD, permanent = true })
    bench.raises("permanent = true", native.tag_access_kill, { killPwd = PASSWORD, tagID = ID })
    bench.raises("permanent = true", native.tag_access_lock, { lckData = "000C03", tagID = ID })
    local everywhere = { lckData = "00C020", tagID = ID, broadcast = true }
    bench.raises("any_tag = true", native.tag_access_lock, everywhere)
    bench.raises("options of the reader", native.disconnect, { address = 2 })
    assert.equal(0, tag.changes)
    write.any_tag = true
    assert.equal(ID, native.tag_access_write(write).tagID.EPC)
    bench.succeeds(native.tag_access_lock { lckData = "00C020", tagID = ID })
    assert.equal("locked", tag:lock_state "epc")
    bench.succeeds(native.tag_access_kill { killPwd = PASSWORD, tagID = ID, permanent = true })
    assert.is_true(tag.killed)
  end)

  it("changes neither of two tags with one id", function()
    local reader, sim = open()
    sim:place(ID)
    sim:place(ID, { new = true })
    local write = { bank = 3, offset = 0, data = "ab", tagID = { EPC = ID } }
    bench.fails("many_tags", reader.native.tag_access_write(write))
  end)
end)
