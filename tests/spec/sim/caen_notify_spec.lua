local Port = require "rfid.sim.core.port"
local bench = require "sim.bench"
local caen = require "sim.caen_client"

local name, source = caen.name, caen.source
local ID = "300833B2DDD9014035050000"
local CHANNEL, TRIGGER = name(0x1E, "events"), name(0x20, "often")
local OBSERVED, LOST = { "00000003" }, { "00000004" }

describe("CAEN notifications", function()
  local sim, client, listener
  before_each(function()
    sim, client = caen.open()
    listener = bench.listener()
  end)
  after_each(bench.close)

  local function accept()
    return caen.extend(bench.wrap(listener:accept()))
  end

  local function set_up()
    assert.equal(0, client:result(0x53, CHANNEL .. name(0x1F, "TCP://" .. listener.address)))
    assert.equal(0, client:result(0x49, TRIGGER .. name(0x21, "Timer:100")))
    assert.equal(0, client:result(0x5D, source() .. CHANNEL))
    assert.equal(0, client:result(0x3F, source() .. TRIGGER))
    assert.equal(0, client:result(0x40, TRIGGER .. CHANNEL))
    return accept()
  end

  it("tell of tags that are observed and lost, and of their own end", function()
    local host = set_up()
    sim:place(ID)
    local message = host:message()
    assert.same({ 0x01, 0x10, 0x0F, 0x11, 0xFB, 0x0E, 0x02 }, message.types)
    assert.same({ { "0075" }, { ID } }, { message.values[0x01], message.ids })
    assert.same(OBSERVED, message.values[0x0E])
    sim:remove(ID)
    assert.same(LOST, host:message().values[0x0E])
    assert.equal(0, client:result(0x54, CHANNEL))
    local kill = caen.bytes "0001 0000 00005358 001A 0000 0008 0001 0075 0000 0008 005A 005A"
    assert.equal(kill, host:take(26))
    assert.is_true(host:is_closed())
  end)

  local removals = {
    ["the source"] = { 0x5E, source() .. CHANNEL },
    ["the read trigger"] = { 0x41, source() .. TRIGGER },
    ["the notify trigger"] = { 0x42, CHANNEL .. TRIGGER },
    ["the trigger itself"] = { 0x4A, TRIGGER },
  }
  for what, command in pairs(removals) do
    it("stop without " .. what, function()
      local host = set_up()
      assert.equal(0, client:result(table.unpack(command)))
      assert.equal(200, client:result(table.unpack(command)))
      sim:place(ID)
      assert.is_true(host:is_silent())
    end)
  end

  it("that a script set up come back after a lost link and a reboot", function()
    sim:notify(listener.address)
    local host = accept()
    assert.is_true(host:is_silent())
    sim:drop_link()
    assert.is_true(host:is_closed())
    sim:place(ID, { point = 3 })
    assert.same({ ID }, accept():message().ids)
    sim:reboot()
    assert.same(OBSERVED, accept():message().values[0x0E])
  end)

  it("refuse names and addresses that make no sense", function()
    assert.equal(200, client:result(0x53, CHANNEL .. name(0x1F, "TCP://")))
    assert.equal(200, client:result(0x49, TRIGGER .. name(0x21, "Timer:0")))
    assert.equal(200, client:result(0x3F, source() .. TRIGGER))
    bench.fails_with("loopback", sim.notify, sim, "")
  end)

  it("take only addresses on this computer", function()
    assert.equal("127.0.0.1:5000", Port.local_address("localhost:5000"))
    for _, address in ipairs { "127.0.0.2:1", "[::1]:65535", "memory:3" } do
      assert.equal(address, Port.local_address(address))
    end
    local others =
      { "192.0.2.1:80", "127.0.0.1.example:80", "127.0.0.256:80", "127.0.0.1", "pty:1" }
    for _, address in ipairs(others) do
      assert.is_nil(Port.local_address(address))
    end
  end)
end)
