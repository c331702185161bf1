local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local scishine = require "sim.scishine_client"

local BROADCAST = 0xFF

describe("a simulated bus", function()
  local bus, sims, client, address
  local function open(node_count, bus_options, baud)
    bus, address = bench.bus(bus_options)
    sims = {}
    for node = 1, node_count do
      sims[node] = bench.simulator("scishine", { address = node, baud = baud })
      sims[node]:place(("%04X"):format(node))
      bus:attach(sims[node])
    end
    client = scishine.connect(address)
    client:call(scishine.CONNECT, BROADCAST)
  end
  after_each(bench.close)

  local function answers(node)
    local errno, tags, sender = client:call("30", 0x80 | node)
    if errno then assert.same({ ("01440800%04X00"):format(node), node }, { tags, sender }) end
    return errno == 0
  end

  it("carries a broadcast to all, and each node's answer back", function()
    open(16)
    for node = 1, 16 do
      assert.is_true(answers(node))
      assert.equal(1, sims[node]:count "inventory")
    end
    assert.is_false(answers(17))
  end)

  it("can echo requests", function()
    open(2, { echo = true })
    local request = scishine.frame("2F", 0x82)
    client:send(request)
    assert.equal(request .. scishine.wrap "\x80\2\0\2\x2F\0", client:drain())
  end)

  it("outlasts a node that is unplugged, rebooting or gone", function()
    open(4)
    sims[1]:unplug()
    sims[2]:reboot(10)
    sims[3]:close()
    assert.same({ false, false, false, true }, { answers(1), answers(2), answers(3), answers(4) })
    background.sleep(10)
    sims[1]:plug()
    assert.same({ true, false }, { answers(1), answers(2) })
    assert.equal(0, (client:call(scishine.CONNECT, 0x82)))
    assert.is_true(answers(2))
  end)

  it("loses only the reply when a node drops its link", function()
    open(1)
    sims[1]:fault "drop_link"
    assert.same({ false, true }, { answers(1), answers(1) })
    sims[1]:drop_link()
    assert.is_true(answers(1))
  end)

  it("lets one node's late reply come after another's", function()
    open(2)
    sims[1]:fault("late_reply", { delay = 1.5 })
    assert.same({ false, true }, { answers(1), answers(2) })
    assert.equal("\xAA\x80\x01", client:drain():sub(1, 3))
  end)

  it("keeps the nodes' sessions for the next client, and lets them go when closed", function()
    open(2)
    bus:drop_link()
    assert.is_true(client:is_closed())
    client = scishine.connect(address)
    assert.is_true(answers(2))
    bus:close()
    assert.is_true(client:is_closed())
    assert.is_false(sims[2].connected)
  end)

  it("runs at its nodes' line speed", function()
    open(2, nil, 1200)
    local start = background.uptime()
    client:send(scishine.frame("2F", 0x82))
    assert.is_string(client:take(10))
    assert.near(20 * 10 / 1200, background.uptime() - start, 0.005)
  end)
end)
