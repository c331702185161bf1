local bench = require "sim.bench"
local llrp = require "sim.llrp_client"
local rfid = require "rfid"

local bytes, tlv = llrp.bytes, llrp.tlv

local function transmitter(hop_table, channel, power)
  return tlv(224, ("%04X %04X %04X"):format(hop_table, channel, power))
end

local function mode(id, tari)
  return tlv(330, "00", tlv(335, ("%04X %04X"):format(id, tari or 0)))
end

local function tune(client, tuning)
  return client:result(3, "\0" .. tlv(222, "0000", tuning))
end

local function enabling(type)
  return tlv(244, "", tlv(245, ("%04X 80"):format(type)))
end

describe("the LLRP simulator", function()
  after_each(bench.close)

  it("speaks first, and serves one client", function()
    local _, address = bench.simulator("llrp")
    local first = llrp.connect(address)
    local greeting = rfid.hex(first:take(32))
    assert.matches(
      "^043F00000020%x+00F600160080000C" .. ("%x"):rep(16) .. "010000060000$",
      greeting
    )
    local second = llrp.connect(address)
    assert.same({ "256 0002" }, second:unasked().events)
    assert.is_true(second:is_closed())
    assert.same({ "256 0004" }, first:unasked().events)
    first:send(bytes "040E 0000000A 00000009")
    assert.equal(bytes "0404 00000012 00000009 011F 0008 0000 0000", first:take(18))
    assert.is_true(first:is_closed())
  end)

  it("answers unknown messages, versions and lengths with ERROR_MESSAGE", function()
    local sim, client = llrp.open()
    for _, type in ipairs { 11, 46, 1023 } do
      local reply = client:call(type)
      assert.same({ 100, 77, "109" }, { reply.type, reply.id, llrp.status(reply) })
    end
    client:send(bytes "0801 0000000B 00000003 00")
    local reply = client:message()
    assert.same({ 2, 100, 3, "110" }, { reply.version, reply.type, reply.id, llrp.status(reply) })
    client:send(bytes "0401 00000009 00000003")
    assert.equal("101", llrp.status(client:message()))
    assert.is_true(client:is_closed())
    assert.same({ 4, 1 }, { sim:count "unknown", sim:count "CUSTOM_MESSAGE" })
  end)

  it("points at what is malformed", function()
    local _, client = llrp.open()
    local keepalive = tlv(220, "00 00000000")
    for expected, body in pairs {
      ["101 #0:300"] = "",
      ["100 220:201 #1:300"] = "\0" .. tlv(220, "00 00"),
      ["100 220:201 #0:301"] = "\0" .. tlv(220, "02 00000000"),
      ["100 220:100"] = bytes "00 00DC 0040 00",
      ["102 239:102"] = "\0" .. keepalive .. tlv(239, "00"),
      ["104 220:104"] = "\0" .. keepalive .. keepalive,
      ["107 900:107"] = "\0" .. tlv(900, ""),
      ["111 1023:111"] = "\0" .. tlv(1023, "0000651A 00000015"),
      ["111 221:111"] = "\0" .. tlv(221, "80 0001 0000"),
      ["100 237:203 238:203"] = "\0" .. tlv(237, "01 0001"),
    } do
      assert.equal(expected, client:result(3, body))
    end
  end)

  it("answers every damaged spec", function()
    local sim, client = llrp.open()
    sim:place(sim:make_id(1))
    local rospec = llrp.rospec { tuning = transmitter(1, 0, 1) .. mode(2), start = tlv(179, "01") }
    local spec = llrp.access_spec(tlv(342, "0001 00000000 C0 0000 0001 4142"))
    math.randomseed(3)
    for _ = 1, 150 do
      for _, case in ipairs { { 40, spec }, { 20, rospec } } do
        local type, body = table.unpack(case)
        local at = math.random(#body)
        body = body:sub(1, at - 1) .. string.char(math.random(0, 4)) .. body:sub(at + 1)
        assert.equal(type + 10, client:call(type, body).type)
      end
      client:must(42, 0)
      client:must(24, 0)
      client:unasked(0.03)
      client:must(21, 0)
      client:must(41, 0)
    end
  end)

  it("refuses what its tables lack, and then applies nothing", function()
    local sim, client = llrp.open { hop_table = 3, modes = "7,9", powers = { 15, 20.5 } }
    assert.equal(20.5, sim.power)
    assert.equal("100 222:200 224:201 #0:301", tune(client, transmitter(1, 0, 1)))
    assert.equal("100 222:200 224:201 #2:301", tune(client, transmitter(3, 0, 3)))
    assert.equal("100 222:200 223:201 #0:301", tune(client, tlv(223, "0000")))
    assert.equal(
      "100 222:200 330:200 335:201 #0:301",
      tune(client, transmitter(3, 0, 1) .. mode(1))
    )
    assert.equal("100 222:200 330:200 335:201 #1:301", tune(client, mode(7, 100)))
    assert.equal("100 222:201 #0:301", client:result(3, "\0" .. tlv(222, "0005")))
    assert.equal(20.5, sim.power)
    assert.equal("0", tune(client, transmitter(3, 99, 1) .. mode(9)))
    assert.equal(15, sim.power)
    assert.matches("00E0000A000300630001.*014F00080009", client:config(3)[222])
  end)

  it("checks the channel instead of the hop table on fixed frequencies", function()
    local _, client = llrp.open { hopping = false, first_power_index = 0 }
    assert.equal("100 222:200 224:201 #1:301", tune(client, transmitter(1, 0, 0)))
    assert.equal("0", tune(client, transmitter(9, 4, 0)))
    assert.matches("0092001B00009400160004000D35A4", rfid.hex(client:call(1, "\3").body))
  end)

  it("gives its capabilities and configuration whole or in part", function()
    local _, client = llrp.open { disconnected = { 2 } }
    local function types(type, body)
      local seen = {}
      for _, part in ipairs((llrp.cut(client:call(type, body).body))) do
        if part.type ~= seen[#seen] then seen[#seen + 1] = part.type end
      end
      return table.concat(seen, " ")
    end
    assert.equal("287 137 142 143 327", types(1, "\0"))
    assert.equal("287 142", types(1, "\2"))
    assert.equal("287 218 221 222 244 237 239 217 220 225 219 226", types(2, ("\0"):rep(7)))
    assert.equal("287 237", types(2, bytes "0000 04 0000 0000"))
    assert.equal("8000010000 0000020000 8000030000 8000040000", client:config(2)[221])
    assert.equal("101 #0:301", client:result(2, bytes "0005 02 0000 0000"))
    local before = client:config(7)[217]
    client:enable()
    assert.not_equal(before, client:config(7)[217])
  end)

  it("repeats and enforces a real reader's capabilities", function()
    local folder = os.getenv "TAGLOOM_VECTORS" or pending "TAGLOOM_VECTORS is not set"
    local file <close> = assert(io.open(folder .. "/llrp/GetReaderCapabilitiesResponse-000.bytes"))
    local real = file:read "a"
    local sim, client = llrp.open { capabilities = real }
    assert.equal(real, client:call(1, "\0").body)
    assert.equal("0", tune(client, transmitter(1, 0, 70) .. mode(1002)))
    assert.equal(27.25, sim.power)
    assert.matches("#2:301$", tune(client, transmitter(1, 0, 82)))
    assert.matches("#0:301$", tune(client, mode(1001)))
  end)

  it("takes capabilities with their header too, and raises for bad options", function()
    local _, client = llrp.open { powers = { 12 } }
    local body = client:call(1, "\0").body .. tlv(1023, "00000001 00000002")
    local sim, copy = llrp.open { capabilities = (">I2I4I4"):pack(0x40B, #body + 10, 1) .. body }
    assert.same({ 12, body }, { sim.power, copy:call(1, "\0").body })
    bench.fails_with("not a whole", llrp.open, { capabilities = body:sub(1, 50) })
    bench.fails_with("must not be empty", llrp.open, { modes = {} })
    bench.fails_with("from 1 to 4", llrp.open, { disconnected = 5 })
  end)

  it("sends keepalives once asked, also to the next client", function()
    local sim, client, address = llrp.open()
    assert.equal(0, client:unasked(60).keepalives)
    client:configure(tlv(220, "01 000003E8"))
    assert.equal(3, client:unasked(3.5).keepalives)
    client:post(72)
    client:close()
    assert.equal(2, llrp.connect(address):unasked(2.5).keepalives)
    assert.equal(1, sim:count "keepalive_ack")
  end)

  it("sets outputs, and tells of inputs and antennas only when enabled", function()
    local sim, client = llrp.open()
    client:configure(tlv(219, "0002 80"))
    assert.equal("100 219:201 #0:301", client:result(3, "\0" .. tlv(219, "0005 80")))
    assert.same({ { false, true, false, false }, 2 }, { sim:outputs(), sim:count "output" })
    client:configure(tlv(225, "0001 80 00"))
    sim:set_input(1, true)
    sim:set_antenna(3, false)
    client:configure(enabling(1))
    client:configure(enabling(8))
    sim:set_input(2, true)
    assert.same({}, client:unasked().events)
    assert.equal("00018001 00020000 00030000 00040000", client:config(9)[225])
    sim:set_input(1, false)
    sim:set_antenna(3, true)
    assert.same({ "248 000100", "255 010003" }, client:unasked().events)
  end)

  it("keeps a ROSpec to its states", function()
    local sim, client = llrp.open()
    local function state()
      return llrp.cut(client:call(26).body)[2].body:byte(6)
    end
    client:must(21, 0)
    assert.equal("101 #0:300", client:result(21, 7))
    assert.equal("100 177:201 #2:300", client:result(20, llrp.rospec { head = "00000007 00 01" }))
    client:must(20, llrp.rospec())
    assert.equal("100 177:201 #0:300", client:result(20, llrp.rospec()))
    assert.equal("105 177:105", client:result(20, llrp.rospec { head = "00000008 00 00" }))
    assert.same({ "101 #0:300", 0 }, { client:result(22, 7), state() })
    client:must(24, 7)
    assert.same(
      { "101 #0:300", "101 #0:300", 1 },
      { client:result(23, 7), client:result(22, 0), state() }
    )
    client:must(22, 7)
    assert.same({ "101 #0:300", 2 }, { client:result(22, 7), state() })
    client:must(25, 0)
    assert.equal(0, sim:specs().rospecs[1].CurrentState)
  end)

  it("names the culprit in a ROSpec", function()
    local _, client = llrp.open { unsupported_stops = "aispec_duration", clock = "uptime" }
    local timed = tlv(179, "02", tlv(180, "00000000 00000000", tlv(128, "0000000000000001")))
    for expected, parts in pairs {
      ["183:201 #0:301"] = { antennas = "0002 0001 0005" },
      ["183:200 184:201 #0:300"] = { ai_stop = tlv(184, "01 00000064") },
      ["183:200 186:200 222:200 224:201 #2:301"] = { tuning = transmitter(1, 1, 0) },
      ["178:200 179:203 181:203"] = { start = tlv(179, "03") },
      ["178:200 179:200 180:209 128:209"] = { start = timed },
    } do
      assert.equal("100 177:200 " .. expected, client:result(20, llrp.rospec(parts)))
    end
    assert.equal("100 177:205 183:205", client:result(20, llrp.rospec { aispecs = 17 }))
  end)

  it("keeps specs past a client, but not past a reboot or a factory reset", function()
    local sim, client, address = llrp.open()
    local function fill()
      client:start()
      client:arm(tlv(343, "0001 00000001"), { targets = llrp.target "FFFF" })
    end
    fill()
    sim:place(sim:make_id(1))
    sim:drop_link()
    client = llrp.connect(address)
    assert.same({ sim:make_id(1) }, client:ids())
    assert.matches("^0000000500000180", rfid.hex(llrp.cut(client:call(44).body)[2].body))
    client:must(3, "\x80")
    assert.same({ rospecs = {}, access_specs = {} }, sim:specs())
    fill()
    sim:reboot(0.1)
    assert.same({ rospecs = {}, access_specs = {} }, sim:specs())
    rfid.sleep(0.2)
    assert.same({}, llrp.connect(address):ids())
  end)

  it("holds reports and events for the next client, if told to", function()
    local sim, client, address = llrp.open()
    client:configure(enabling(8), tlv(226, "80"))
    client:start()
    client:close()
    rfid.sleep(0.1)
    sim:place(sim:make_id(1))
    sim:set_antenna(2, false)
    rfid.sleep(0.1)
    sim:clear()
    client = llrp.connect(address)
    local got = client:unasked()
    assert.same({ { "256 0000" }, 0 }, { got.events, got.reports })
    client:post(64)
    got = client:unasked()
    assert.same({ { "255 000002" }, { { [13] = sim:make_id(1) } } }, { got.events, got.records })
  end)
end)
