local harness = require "harness"

local BUS = { "--node", "1", "--node", "2", "--node", "3", "--baud", "57600" }
local TAG_AT_EACH = 'for address, node in pairs(sims) do node:place("AAA" .. address) end '

local function bus(options)
  return harness.simulator("scishine", table.move(BUS, 1, #BUS, 1, options))
end

-- A reader for each NAME = ADDRESS, which writes its name to the tags that arrive.
local function station(url, addresses)
  return ([[
    for name, address in pairs { %s } do
      local reader = rfid.reader(name, %q, { address = address or nil, reply_timeout = 1 })
      reader:on("arrive", function(tag) print(name, tag.id, reader:write(tag, { data = name })) end)
      reader:on("depart", function(tag) print("departed", tag.id) end)
    end]]):format(addresses, url)
end

describe("a Scishine bus", function()
  after_each(harness.clean_up)

  for way, pty in pairs { ["a pseudo-terminal"] = "port", ["a serial device server"] = false } do
    it("serves its nodes through " .. way .. ", beside an address that nobody has", function()
      local sim = bus { pty = pty or nil, scenario = TAG_AT_EACH .. "sim.bus.echo = true" }
      local process = harness.run(station(sim.url, "a = 1, b = 2, absent = 9"))
      process:prints("a\tAAA1\ttrue"):prints("b\tAAA2\ttrue"):logs "absent: offline"
      assert.matches("absent: offline: [^\n]*check its address", process:stop().err)
      assert.equal(1, harness.count(process.err, "offline"))
      assert.equal(2, harness.count(process.out, "\n"))
    end)
  end

  it("stays open through reloads that add, rename and remove nodes", function()
    -- Over TCP, where the simulator can see that it has a new client.
    local sim = bus {
      scenario = TAG_AT_EACH .. [[
        repeat rfid.sleep(0.01) until sim.bus.port.client
        local first = sim.bus.port.client
        repeat rfid.sleep(0.01) until sims[3]:count "write" == 2
        print("same link", first == sim.bus.port.client)]],
    }
    local process = harness.run(station(sim.url, "a = 1"), "--no-watch"):prints "a\tAAA1\ttrue"
    local function reload(addresses)
      harness.script("station.lua", station(sim.url, addresses))
      return process:signal "sighup"
    end
    reload("a = 1, b = 2"):prints "b\tAAA2\ttrue"
    reload("c = 3"):prints "c\tAAA3\ttrue"
    sim:logs("received disconnect", 2)
    reload("d = 3"):prints "d\tAAA3\ttrue"
    sim:prints "same link\ttrue"
    -- The old reader's goodbye must not end the new one's connection.
    local after_goodbye = sim:logs("a tag was changed", 4).err:match ".*received disconnect(.*)"
    assert.equal(1, harness.count(after_goodbye, "received connect"))
    assert.equal(1, harness.count(after_goodbye, "received config_end"))
    assert.not_matches("offline", process:stop().err)
    assert.equal(4, harness.count(process.out, "\n"))
  end)

  it("refuses a second reader on its port that has no address", function()
    local url = "scishine://" .. harness.path "port"
    local script = ("rfid.reader('a', %q, { address = 1 }); rfid.reader('b', %q)"):format(url, url)
    harness.run(script):ends_with(1):logs "each an address on the bus"
  end)
end)

describe("a Scishine reader on RS-232", function()
  after_each(harness.clean_up)

  it("is connected again after a restart that the line does not show", function()
    local sim = harness.simulator("scishine", {
      pty = "port",
      scenario = [[
        sim:place "AAAA"
        repeat rfid.sleep(0.01) until sim:count "read" > 0 and sim:count "write" > 0
        local polls = sim:count "inventory"
        repeat rfid.sleep(0.01) until sim:count "inventory" > polls + 2
        sim:reboot(0)
        sim:place "BBBB"]],
    })
    local process = harness.run(station(sim.url, "r = false"))
    process:prints("r\tAAAA\ttrue"):prints("r\tBBBB\ttrue"):stop()
    assert.not_matches("departed", process.out)
  end)
end)
