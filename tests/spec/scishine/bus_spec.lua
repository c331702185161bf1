local bench = require "bench"
local rfid = require "rfid"

local bus_count = 0

-- The nodes 1 to `count` of a new bus, each as { reader, sim, events }.
local function open_bus(count, options)
  bus_count = bus_count + 1
  local nodes = { url = ("scishine+sim://bus%d?address="):format(bus_count) }
  for address = 1, count do
    local reader, sim = bench.open(nodes.url .. address, options or { sim = { baud = 57600 } })
    nodes[address] = { reader = reader, sim = sim, events = bench.listen(reader) }
  end
  return nodes
end

local function polls_during(nodes, seconds)
  local polls = {}
  for address, node in ipairs(nodes) do
    polls[address] = -node.sim:count "inventory"
  end
  rfid.sleep(seconds)
  for address, node in ipairs(nodes) do
    polls[address] = polls[address] + node.sim:count "inventory"
  end
  return polls
end

for _, echo in ipairs { false, true } do
  describe(echo and "with echo," or "without echo,", function()
    it("16 readers, one dead, report the right tags and share the polls", function()
      local nodes, dead = open_bus(16), 7
      nodes[1].sim.bus.echo = echo
      nodes[dead].sim:unplug()
      for address, node in ipairs(nodes) do
        node.stays, node.visits = node.sim:make_id(address), node.sim:make_id(100 + address)
        node.sim:place(node.stays)
      end
      rfid.sleep(20)
      for _, node in ipairs(nodes) do
        node.sim:place(node.visits)
        rfid.after(2, function()
          node.sim:remove(node.visits)
        end)
        rfid.sleep(0.3)
      end
      rfid.sleep(10)
      local polls = polls_during(nodes, 60)
      for address, node in ipairs(nodes) do
        local stats = node.reader:stats()
        assert.same({ 0, 0 }, { stats.bad_frames, stats.late_replies })
        if address ~= dead then
          local story = { "+" .. node.stays, "+" .. node.visits, "-" .. node.visits }
          assert.same(story, node.events.story)
          assert.same({ 0, 0 }, { stats.timeouts, #node.events.offline })
          assert.near(polls[1], polls[address], 2)
        end
      end
      assert.same({ 0, 1 }, { #nodes[dead].events.story, #nodes[dead].events.offline })
      assert.matches("check its address", nodes[dead].events.offline[1].reason)
      nodes[dead].reader:close()
      assert.is_true(polls[1] > 0.9 * polls_during(nodes, 60)[1])
    end)

    it("a node that dies and comes back disturbs no other, and keeps its tags", function()
      local nodes = open_bus(3)
      nodes[1].sim.bus.echo = echo
      for address, node in ipairs(nodes) do
        node.sim:place(node.sim:make_id(address))
        node.events.await("arrive", 1)
      end
      nodes[1].sim:reboot(60)
      nodes[1].events.await("offline", 1, 3)
      bench.succeeds(nodes[2].reader:write(nodes[2].sim:make_id(2), { data = "meanwhile" }))
      bench.fails("offline", nodes[1].reader:inventory())
      nodes[1].events.await("online", 2, 65)
      rfid.sleep(10)
      for address, node in ipairs(nodes) do
        assert.same({ "+" .. node.sim:make_id(address) }, node.events.story)
        assert.equal(address == 1 and 1 or 0, #node.events.offline)
      end
    end)

    it("a lone node that is silent is not said to send garbage", function()
      local node = open_bus(1)[1]
      node.sim.bus.echo = echo
      node.sim:unplug()
      assert.matches("check its address", node.events.await("offline", 1).reason)
    end)
  end)
end

it("a node that restarts at once is connected again, and never goes offline", function()
  local nodes = open_bus(2)
  nodes[1].events.await("online", 1)
  nodes[1].sim:reboot(0.2)
  nodes[1].sim:place(nodes[1].sim:make_id(1))
  nodes[1].events.await("arrive", 1, 3)
  assert.equal(0, #nodes[1].events.offline)
end)

it("a write does not wait for a round of polls with each of its commands", function()
  local nodes = open_bus(16)
  local reader, seconds = nodes[1].reader, nil
  reader:on("arrive", function(tag)
    local started = rfid.uptime()
    seconds = reader:write(tag, { data = ("x"):rep(64) }) and rfid.uptime() - started
  end)
  rfid.sleep(7) -- between two bursts of keepalives, which go ahead of polls too
  nodes[1].sim:place(nodes[1].sim:make_id(1))
  rfid.sleep(5)
  assert.is_true(seconds < 0.25, seconds)
end)

it("a node that never rests leaves the others their polls", function()
  local nodes, done = open_bus(4), false
  local id = nodes[1].sim:place(nodes[1].sim:make_id(1)).id
  rfid.spawn(function()
    while not done do
      nodes[1].reader:write(id, { data = "busy" })
    end
  end)
  local polls = polls_during(nodes, 20)
  done = true
  assert.is_true(polls[2] > 150, polls[2])
  assert.near(polls[2], polls[4], 2)
  assert.same({ "+" .. id }, nodes[1].events.story)
end)

for name, outage in pairs {
  ["a lost link"] = function(nodes)
    nodes[1].sim.bus:drop_link()
  end,
  ["a power cut"] = function(nodes)
    for _, node in ipairs(nodes) do
      node.sim:reboot(60)
    end
  end,
} do
  it("all come back after " .. name .. ", with no false departure", function()
    local nodes = open_bus(5)
    for _, node in ipairs(nodes) do
      node.sim:place(node.sim:make_id(1))
      node.events.await("arrive", 1)
    end
    outage(nodes)
    rfid.sleep(80)
    for _, node in ipairs(nodes) do
      assert.same({ 1, 2, 1 }, { #node.events.offline, #node.events.online, #node.events.story })
    end
  end)
end

it("operations on every node at once stop no polling", function()
  local nodes, done = open_bus(8), false
  for address = 2, #nodes do
    rfid.spawn(function()
      while not done do
        nodes[address].reader:inventory()
      end
    end)
  end
  assert.is_true(polls_during(nodes, 20)[1] > 30)
  done = true
end)

it("an address is not given out twice", function()
  local nodes = open_bus(1)
  bench.raises("already has the address 1", rfid.reader, "twin", nodes.url .. 1)
end)

it("a broadcast reaches all, awaits nobody, and misleads no driver", function()
  local nodes = open_bus(3)
  rfid.sleep(1)
  local started = rfid.uptime()
  assert.same({}, nodes[1].reader.native.disconnect { broadcast = true })
  assert.is_true(rfid.uptime() - started < 0.3)
  for _, node in ipairs(nodes) do
    assert.equal(1, node.sim:count "disconnect")
    node.sim:place(node.sim:make_id(1))
  end
  for _, node in ipairs(nodes) do
    node.events.await("arrive", 1)
    assert.equal(0, #node.events.offline)
  end
  bench.succeeds(nodes[1].reader.native.tag_inventory_auto { broadcast = true })
  rfid.sleep(1)
  for _, node in ipairs(nodes) do
    assert.same({ 1, false }, { node.sim:count "tag_inventory_auto", node.sim:state().automatic })
  end
end)
