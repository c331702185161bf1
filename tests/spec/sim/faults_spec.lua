local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local caen = require "sim.caen_client"

local A, B = "AAAA00000000000000000001", "BBBB00000000000000000002"
local GET_POWER, GET_PROTOCOL = caen.frame(0x73), caen.frame(0x79)
local POWER_REPLY =
  caen.bytes "0001 0007 00005358 0024 0000000800010073 0000000A0052000000C8 0000000800020000"

describe("simulated faults", function()
  local sim, client, address, tag
  before_each(function()
    sim, client, address = caen.open()
    tag = sim:place(A, { user_size = 8, kill_password = "00000001" })
  end)
  after_each(bench.close)

  it("miss a tag for one round", function()
    sim:place(B)
    sim:fault("missed_read")
    assert.same({ B }, client:call(0x13).ids)
    assert.same({ A, B }, client:call(0x13).ids)
  end)

  it("take the tag away half way through a write", function()
    sim:fault("leave_mid_write")
    assert.equal(203, client:write(A, 3, 0, "AABBCCDD"))
    assert.equal("AABB\0\0\0\0", tag:memory("user"))
    assert.same({}, sim:tags())
  end)

  it("take the tag away before a command", function()
    sim:fault("leave_before", { on = "write" })
    assert.equal(0, client:result(0x96, caen.target(A) .. caen.area(3, 0, 2)))
    assert.equal(202, client:write(A, 3, 0, "AB"))
    assert.same({ 0, 0 }, { tag.changes, #sim:tags() })
  end)

  it("swap the tag just before a command", function()
    local elsewhere = sim:place("CCCC", { point = 2 })
    sim:fault("swap_before", { on = "write", with = B })
    assert.same({ A }, client:call(0x13).ids)
    assert.equal(202, client:write(A, 3, 0, "AB"))
    assert.same({ elsewhere, sim:tag(B) }, sim:tags())
  end)

  it("report changes that did not happen", function()
    sim:fault("write_not_stick", { count = 4 })
    assert.equal(209, client:write(A, 2, 0, "AB"))
    assert.equal(0, client:write(A, 3, 0, "AB"))
    assert.equal(0, client:write(A, 1, 4, "AB"))
    assert.equal(0, client:result(0x98, caen.target(A) .. caen.u32(0x72, 0xC03)))
    assert.equal(0, client:result(0x99, caen.target(A) .. caen.u32(0x73, 1)))
    assert.same(
      { 0, A, "open", false },
      { tag.changes, tag.id, tag:lock_state("user"), tag.killed }
    )
    assert.equal(0, client:write(A, 3, 0, "AB"))
    assert.equal(1, tag.changes)
  end)

  it("lose a command or its reply", function()
    sim:fault("lost_command")
    sim:fault("lost_reply")
    assert.is_nil(client:write(A, 3, 0, "AB"))
    assert.equal(0, tag.changes)
    assert.is_nil(client:write(A, 3, 0, "AB"))
    assert.same({ 1, 2 }, { tag.changes, sim:count("write") })
  end)

  it("delay a reply, and all that is behind it", function()
    sim:fault("late_reply")
    client:send(GET_POWER .. GET_PROTOCOL)
    assert.is_true(client:is_silent(7.9))
    assert.equal(POWER_REPLY, client:take(#POWER_REPLY, 0.2))
    assert.same({ "0079" }, client:message(0.01).values[0x01])
  end)

  it("split a reply without changing it", function()
    sim:fault("split_reply")
    client:send(GET_POWER)
    local pieces = {}
    repeat
      local piece = client.stream:read(1)
      pieces[#pieces + 1] = piece
    until not piece
    assert.is_true(#pieces > 4)
    assert.equal(POWER_REPLY, table.concat(pieces))
  end)

  it("damage a reply's structure, or put noise before it", function()
    sim:fault("garbled_reply")
    client:send(GET_POWER)
    assert.equal(3, (">I2"):unpack(client:take(#POWER_REPLY), 13))
    sim:fault("garbage")
    client:send(GET_POWER)
    local bytes = client.stream:read(1)
    assert.is_true(#bytes > #POWER_REPLY)
    assert.equal(POWER_REPLY, bytes:sub(-#POWER_REPLY))
  end)

  it("drop the link after a command has acted", function()
    sim:fault("drop_link", { on = "WriteTagData_EPC_C1G2" })
    assert.is_nil(client:write(A, 3, 0, "AB"))
    assert.is_true(client:is_closed())
    assert.same({ 1, false }, { tag.changes, sim.connected })
  end)

  it("wait for their turn, and can be cleared", function()
    sim:fault("lost_reply", { on = "GetPower", after = 1, count = 3 })
    assert.is_table(client:call(0x79))
    assert.is_table(client:call(0x73))
    assert.is_nil(client:call(0x73))
    assert.is_nil(client:call(0x73))
    sim:clear_faults()
    assert.is_table(client:call(0x73))
  end)

  it("strike unsolicited output only when asked to", function()
    sim:fault("lost_reply", { on = "report" })
    assert.is_string(client:start_stream(3))
    sim:fault("lost_reply")
    assert.same({ A, A }, client:stream_part().ids)
  end)

  it("repeat exactly with the same seed", function()
    local function run(seed)
      local other, other_client = caen.open { seed = seed }
      for n = 1, 200 do
        other:place(other:make_id(n))
      end
      other:fault("missed_read", { rate = 0.25 })
      math.random()
      return other_client:call(0x13).ids
    end
    local ids = run(5)
    assert.is_true(#ids > 120 and #ids < 180)
    assert.same(ids, run(5))
    assert.not_same(ids, run(6))
  end)

  it("refuse to be armed with a mistake", function()
    bench.fails_with("lost_reply", sim.fault, sim, "lost_replay")
    bench.fails_with("not both", sim.fault, sim, "garbage", { count = 1, rate = 1 })
    bench.fails_with("cannot happen", sim.fault, sim, "leave_mid_write", { on = "read" })
    bench.fails_with("caen command", sim.fault, sim, "garbage", { on = "getTime" })
    bench.fails_with("delay", sim.fault, sim, "garbage", { delay = 1 })
    bench.fails_with("needs a tag", sim.fault, sim, "swap_before")
    bench.fails_with("even number", sim.fault, sim, "swap_before", { with = "AA" })
  end)

  describe("on the link", function()
    it("turn away a second client", function()
      assert.equal(0, client:result(0x73))
      assert.is_true(caen.connect(address):is_closed())
      client:close()
      assert.equal(0, caen.connect(address):result(0x73))
      assert.equal(2, sim.connections)
    end)

    it("reboot with default settings, and turn clients away meanwhile", function()
      client:call(0x64, caen.u32(0x96, 1000))
      client:call(0x88, caen.u32(0x69, 1))
      client:call(0x87, caen.u32(0x69, 1))
      assert.same({ 30, true }, { sim.power, sim:output(1) })
      sim:reboot(2)
      assert.same({ 23.01, false }, { sim.power, sim:output(1) })
      assert.is_true(client:is_closed())
      assert.is_true(caen.connect(address):is_closed())
      background.sleep(2)
      client = caen.connect(address)
      assert.equal(0, client:get(0x89, 0x69))
      assert.same({ A }, client:call(0x13).ids)
    end)

    it("leave links open but dead while the cable is out", function()
      assert.equal(0, client:result(0x73))
      sim:unplug()
      local second = caen.connect(address)
      for _, dead in ipairs { client, second } do
        assert.is_nil(dead:write(A, 3, 0, "AB"))
        assert.is_false(dead:is_closed())
      end
      sim:plug()
      assert.is_true(client:is_closed() and second:is_closed())
      assert.equal(0, tag.changes)
      assert.equal(0, caen.connect(address):result(0x73))
    end)

    it("send raw bytes, and tell of what happens", function()
      local events = {}
      client:call(0x79)
      for _, event in ipairs { "connect", "disconnect", "command" } do
        sim:on(event, function(details)
          events[#events + 1] = details.name and details.name .. " " .. details.operation or event
        end)
      end
      sim:send("raw")
      sim:drop_link()
      assert.equal("raw", client:take(3))
      caen.connect(address):call(0x13)
      assert.same({ "disconnect", "connect", "InventoryTag inventory" }, events)
    end)
  end)
end)
