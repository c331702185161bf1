local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local ceyon = require "sim.ceyon_client"

local A, B = "E004010003020103", "E0040100000000BB"
local UID_OF_A = "02 01 80 E0 04 01 00 03 02 01 03 03"

describe("the simulated Ceyon reader", function()
  local sim, client, address
  before_each(function()
    sim, client, address = ceyon.open()
  end)
  after_each(bench.close)

  local function reopen(options)
    options.mode = "binary"
    sim, client = ceyon.open(options)
  end

  local function refused(code, request, timeout)
    assert.equal(("15 01 %s %s 03"):format(request:sub(1, 2), code), client:call(request, timeout))
  end

  it("answers the manual's examples", function()
    sim:place(A)
    client:call "18 0B 01 DE"
    for _, example in ipairs {
      { "05 01 08 0B 01 1A", "02 01 08 DE 03" },
      { "05 01 18 0B 01 5E 88", "06 01 18 03" },
      { "05 01 90 00 08 31 32 33 34 35 36 37 38 42", "06 01 90 03" },
      { "05 01 80 00 08 8E", "02 01 80 31 32 33 34 35 36 37 38 03" },
    } do
      assert.equal(example[2], client:ask(example[1]))
    end
    assert.equal(0x5E, (sim:register "CFG1"))
  end)

  it("speaks ASCII from the factory, and nothing else", function()
    sim, client = ceyon.open {}
    sim:place(A)
    client:send "\00501080B01A1"
    assert.equal("\002010886\003", client:drain())
    assert.equal("\0060190\003", client:call_in_ascii "90010203FF")
    assert.equal("\00201800003FF\003", client:call_in_ascii "800003")
    assert.equal("\021018210\003", client:call_in_ascii "82FFFF")
    assert.is_nil(client:call_in_ascii "080b01")
    assert.is_nil(client:call "08 0B 01")
  end)

  it("acknowledges a change of mode in the old one", function()
    assert.equal("06 01 18 03", client:call "18 0B 01 86")
    assert.equal("\0060118\003", client:call_in_ascii "180B01C6")
    assert.equal("\x15\x01\x31\x0C\x03", client:call_in_ascii "080B01")
    assert.equal("02 01 08 C6 03", client:call "08 0B 01")
  end)

  it("names what is wrong with a request", function()
    assert.equal("15 01 08 0C 03", client:ask "05 01 08 0B 01 1B")
    assert.equal("15 01 08 03 03", client:ask "05 02 08 0B 01 1B")
    refused("01", "70 00 00")
    refused("04", "08 04 01")
    refused("07", "08 1E 01")
    refused("A4", "18 0B 02 C6 C6")
    refused("09", "85 FF FF")
    refused("10", "82 FF FF")
    refused("A4", "80 00 00")
    refused("0F", "80 00 71")
    refused("A3", "90 00 71" .. ("00"):rep(113))
    assert.is_nil(client:ask "05 01 08")
    assert.is_nil(client:ask "0B 01 1A")
  end)

  it("keeps registers over a reboot only if they were saved", function()
    client:call "18 1D 01 05"
    client:call "18 18 01 20"
    client:call "18 03 01 1F"
    assert.equal("02 01 08 00 03", client:call "08 18 01")
    sim:reboot(0)
    background.sleep(0.1)
    assert.same({ 5, 3, 1 }, { sim:register "VTO", sim:register "ERFCH", sim:saves() })
    assert.equal("06 01 18 03", bench.connect(address):ask "05 01 18 18 01 40 77")
    assert.same({ 0x86, 0xC6 }, { sim:register "CFG1" })
    assert.same({ 0x1E, 1 }, { sim:register "VTO", sim:saves() })
  end)

  it("has a tag for each channel, and a collision for two", function()
    client:call "18 03 01 11"
    sim:place(A)
    sim:place(B, { point = "CH5" })
    assert.equal(UID_OF_A, client:call "80 FF FF")
    assert.equal("02 01 84 E0 04 01 00 00 00 00 BB 03", client:call "84 FF FF")
    sim:place(B, { point = "CH1" })
    refused("19", "80 FF FF")
    refused("19", "90 00 01 FF")
    assert.same({ 3, 0 }, { sim:count "inventory", sim:tag(A).changes })
  end)

  it("reads and writes at any byte, up to the tag's end", function()
    local tag = sim:place(A, { user_size = sim.largest_user_size })
    assert.equal("06 01 90 03", client:call "90 FD 03 03 05 15")
    assert.equal("02 01 80 00 03 05 15 03", client:call "80 FC 04")
    refused("0E", "80 FC 05")
    refused("0D", "90 FF 02 41 42")
    assert.equal(("\0"):rep(253) .. "\3\5A", tag:memory "user")
  end)

  it("can be a model with other habits", function()
    reopen { max_length = "32", uid_order = "lsb", no_tag = "0x17" }
    refused("17", "80 00 20", 4)
    refused("0F", "80 00 21")
    sim:place(A)
    assert.equal("02 01 80 03 01 02 03 00 01 04 E0 03", client:call "80 FF FF")
    bench.fails_with("one of 32, 112, not 64", reopen, { max_length = 64 })
  end)

  it("waits VTO for a tag, and ignores commands meanwhile", function()
    assert.is_nil(client:call("80 FF FF", 1))
    assert.is_nil(client:call("08 0B 01", 1.95))
    assert.equal("15 01 80 05 03", bench.hex(client:drain(0.1)))
    assert.is_nil(client:call("80 FF FF", 1))
    sim:place(A)
    assert.equal(UID_OF_A, bench.hex(client:drain(0.1)))
  end)

  it("can refuse commands while it waits", function()
    reopen { busy = "refuse" }
    for request, code in pairs { ["80 00 01"] = "A2", ["90 00 01 FF"] = "A1" } do
      client:call(request)
      refused(code, "08 0B 01")
      assert.is_string(client:drain(3))
    end
  end)

  it("writes to whichever tag is there", function()
    local meant = sim:place(A)
    sim:fault("swap_before", { on = "write", with = B })
    assert.equal("06 01 90 03", client:call "90 00 01 FF")
    assert.same({ 0, 1 }, { meant.changes, sim:tag(B).changes })
  end)

  it("reports UIDs or memory in continuous mode, and takes no tag command", function()
    reopen { continuous = true }
    refused("0E", "80 FF FF")
    refused("0D", "90 00 01 FF")
    sim:place(A, { point = "CH2", user = "ab\3d" })
    sim:place(B, { point = "CH3" })
    for _ = 1, 2 do
      assert.equal("02 01 A1 E0 04 01 00 03 02 01 03 03", bench.hex(client:drain(0.11)))
    end
    for _, request in ipairs { "18 1C 01 01", "18 1B 01 02", "18 0B 01 50" } do
      client:call(request)
    end
    assert.equal("\2\1\xA1b\3\3", client:drain())
    client:call "18 0B 01 42"
    assert.is_true(client:is_silent(1))
  end)

  it("refuses to place a tag that does not exist", function()
    bench.fails_with("starts with E0", sim.place, sim, "0102030405060708")
    bench.fails_with("whole blocks", sim.place, sim, A, { user_size = 6 })
    bench.fails_with("holds 256", sim.place, sim, A, { user = ("x"):rep(257) })
  end)
end)
