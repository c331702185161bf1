local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local scishine = require "sim.scishine_client"

local A, B = "AA55FF01", "BBBB0002"
local RECORD_A, RECORD_B = "06 1000" .. A, "06 1000" .. B
local SEEN_A, SEEN_B = "461000" .. A .. "00", "461000" .. B .. "00"
local CMD_INV, INPUT_INV, MEM_OVR, MEM_LCK, FAIL = -50, -51, -80, -81, -127

describe("the simulated Scishine reader", function()
  local sim, client, address
  before_each(function()
    sim, client, address = scishine.open()
  end)
  after_each(bench.close)

  local function gives(errno, request, dst)
    assert.equal(errno, (client:call(request, dst)), request)
  end

  local function reboot()
    sim:reboot(0)
    background.sleep(0.1)
    client = scishine.connect(address)
  end

  describe("in its frames", function()
    it("has a CRC unless the request had none, and escapes", function()
      client:send "\xAA\x00\x00\x00\x02\x30\x80\x0B\x92\x55"
      assert.equal(scishine.wrap "\0\0\0\3\x30\0\0", client:drain())
      sim:place(A)
      assert.equal(
        "AA 07 09 80 0B 30 00 01 46 10 00 FF AA FF 55 FF FF 01 00 55",
        client:ask "AA 09 07 80 02 30 80 55"
      )
    end)

    it("ignores what is damaged or a reply, and finds the next request", function()
      for _, frame in ipairs {
        "AA 00 00 00 02 30 80 0B 93 55",
        "AA 00 00 80 03 30 80 55",
        "AA 00 00 80 02 30 80 00 55",
        "AA 00 00 A0 02 30 80 55",
        "AA 00 00 80 02 FF 30 80 55",
        "AA 00 00 80 02 30 00 55",
        "AA 00 00 83 E9 30 80" .. ("00"):rep(999) .. "55",
        "AA 00 00 80 02 FF",
      } do
        assert.is_nil(client:ask(frame), frame)
      end
      assert.equal("AA 00 00 80 03 30 00 00 55", client:ask "AA 00 00 AA 00 00 80 02 30 80 55")
      gives(CMD_INV, "77")
      gives(INPUT_INV, "30 00")
    end)

    it("as a node takes only RS-485 requests for itself, and broadcasts in silence", function()
      sim, client = scishine.open { address = 0x2A }
      gives(nil, scishine.CONNECT, 0x2A)
      gives(nil, scishine.CONNECT, 0x83)
      assert.is_false(sim:state().in_session)
      gives(nil, scishine.CONNECT, 0xFF)
      client:send(scishine.frame("30", 0xAA))
      assert.equal(scishine.wrap "\x80\x2A\0\3\x30\0\0", client:drain())
      assert.is_nil(client:ask "AA FF AA 00 80 02 30 80 55")
    end)
  end)

  it("is silent outside a session", function()
    assert.equal("010001101810000153494D2D554846", client:results(scishine.CONNECT))
    gives(0, "EF")
    gives(nil, "30")
    gives(0, scishine.CONNECT)
    reboot()
    gives(nil, "30")
  end)

  it("wants its password and custom number, and keeps a new password", function()
    sim, client, address = scishine.open { password = "01020304", custom_number = 7 }
    gives(1, "00 01020304 00000000")
    gives(nil, "30")
    gives(0, "00 01020304 00000007")
    gives(FAIL, "EE 00000000 0A0B0C0D")
    gives(0, "EE 01020304 0A0B0C0D")
    reboot()
    gives(1, "00 01020304 00000007")
    gives(0, "00 0A0B0C0D 00000007")
  end)

  describe("in a configuration", function()
    it("holds every parameter to its size and range", function()
      gives(0, "02")
      for number, values in pairs {
        ["0001"] = { "FFFF", "FFFE" },
        ["0002"] = { "1F", "20" },
        ["0003"] = { "03", "04" },
        ["0004"] = { "0F", "10" },
        ["0005"] = { "04", "05" },
        ["0006"] = { "0F", "10" },
        ["0007"] = { "FF", "0000" },
        ["0008"] = { "01", "00" },
        ["0015"] = { "FF", "" },
        ["0016"] = { "1F", "20" },
        ["0017"] = { "000D3BB8", "00000000" },
        ["0018"] = { "0001", "0000" },
        ["0019"] = { "FFFF", "0000" },
        ["00FD"] = { "00", "02" },
        ["00FF"] = { "FF", "0001" },
      } do
        gives(0, "03" .. number .. values[1])
        gives(INPUT_INV, "03" .. number .. values[2])
        assert.equal(values[1], client:results("01" .. number))
      end
      gives(INPUT_INV, "03 0009 00")
      gives(FAIL, "01 0009")
    end)

    it("refuses other commands until the end, also for a new client", function()
      gives(CMD_INV, "03 0016 05")
      gives(CMD_INV, "04 01")
      gives(0, "02")
      client:close()
      client = scishine.connect(address)
      gives(0, scishine.CONNECT)
      gives(CMD_INV, "30")
      gives(CMD_INV, "02")
      gives(INPUT_INV, "04 02")
      assert.is_true(sim:state().configuring)
      gives(0, "04 00")
      gives(0, "30")
    end)

    it("keeps only what was saved", function()
      client:configure "0016 05"
      for _, request in ipairs { "02", "03 0016 06", "04 00", "02", "03 0016 07" } do
        gives(0, request)
      end
      reboot()
      gives(0, scishine.CONNECT)
      assert.same(
        { "05", 5, 1 },
        { client:results "01 0016", sim:parameters().rfGain, sim:saves() }
      )
    end)

    it("can fail to save", function()
      sim, client = scishine.open { save_fails = true }
      gives(0, "02")
      gives(0, "03 0016 05")
      gives(1, "04 01")
      assert.same({ "14", 0 }, { client:results "01 0016", sim:saves() })
    end)
  end)

  describe("in an inventory", function()
    it("gives the XPC, and the antenna if it is enabled", function()
      sim:place(A, { xpc = 0x1234, antenna = 8 })
      sim:place(B)
      sim:place(("CC"):rep(62))
      assert.equal("01" .. SEEN_B, client:results "30")
      client:configure "0015 80"
      assert.equal("014812001234" .. A .. "07", client:results "30")
    end)

    it("can leave out the status byte", function()
      sim, client = scishine.open { status_byte = false }
      sim:place(B)
      assert.equal("01061000" .. B, client:results "30")
    end)

    it("reports a crowd in turns", function()
      for n = 1, 100 do
        sim:place(sim:make_id(n))
      end
      assert.matches("^3E.*" .. sim:make_id(62) .. "00$", client:results "30")
      sim:remove(sim:make_id(63))
      assert.matches("^3E4E3000" .. sim:make_id(64), client:results "30")
    end)

    it("remembers passing tags only in automatic mode, with the field on", function()
      local function pass()
        sim:place(A)
        background.sleep(0.1)
        sim:remove(A)
      end
      gives(INPUT_INV, "2E 01")
      gives(0, "2E 00")
      pass()
      assert.equal("01" .. SEEN_A, client:results "30")
      gives(0, "02")
      pass()
      gives(0, "04 00")
      assert.equal("00", client:results "30")
      gives(0, "2F")
      pass()
      assert.equal("00", client:results "30")
      client:configure "0004 00"
      gives(FAIL, "2E 00")
    end)
  end)

  describe("with a tag", function()
    local tag
    before_each(function()
      local passwords = { access_password = "00000001", kill_password = "00000002" }
      passwords.user_size = 260
      tag = sim:place(A, passwords)
    end)

    it("counts in words, with the high group of an EBV first", function()
      assert.equal("00", client:results("32 00000000 03 8100 01 AA55" .. RECORD_A))
      assert.equal("\xAA\x55", tag:memory("user"):sub(257, 258))
      assert.equal("0000AA5500", client:results("31 00000000 03 7F 02" .. SEEN_A))
      gives(MEM_OVR, "31 00000000 03 8101 02" .. RECORD_A)
    end)

    it("needs the right PC, or takes any tag and names it", function()
      gives(FAIL, "31 00000000 03 00 01 06 1001" .. A)
      gives(FAIL, "31 00000000 03 00 01" .. RECORD_B)
      assert.equal(SEEN_A, client:results "32 00000000 01 02 02 BBBB0002 00")
      assert.equal("0000" .. SEEN_B, client:results "31 00000000 03 00 01 00")
      assert.same({ B, 1 }, { tag.id, sim:count "write_id" })
    end)

    it("refuses malformed arguments", function()
      for _, request in ipairs {
        "31 00000000 04 00 01 00",
        "31 00000000 03 00 00 00",
        "31 00000000 03 00 01",
        "31 00000000 03 808080808000 01 00",
        "31 00000000 03 00 01 80",
        "31 00000000 03 00 01 07 1000" .. A,
        "32 00000000 03 00 02 AABB 00",
        "33 00000001 00C020 00",
        "33 00000001 10C020" .. RECORD_A,
      } do
        gives(INPUT_INV, request)
      end
    end)

    it("locks", function()
      gives(FAIL, "33 00000000 00C020" .. RECORD_A)
      assert.equal("", client:results("33 00000001 00C020" .. RECORD_A))
      assert.equal("locked", tag:lock_state "epc")
      gives(MEM_LCK, "32 00000000 01 02 01 1234" .. RECORD_A)
    end)

    it("kills, also with an empty record", function()
      gives(FAIL, "34 00000009 00000002" .. RECORD_A)
      gives(FAIL, "34 00000001 00000009" .. RECORD_A)
      assert.is_false(tag.killed)
      gives(0, "34 00000000 00000002 00")
      assert.same({ true, "00" }, { tag.killed, client:results "30" })
    end)
  end)
end)
