-- The simulators' own limits.
local bench = require "sim.bench"
local caen = require "sim.caen_client"
local llrp = require "sim.llrp_client"
local rfid = require "rfid"
local scishine = require "sim.scishine_client"
local simatic = require "sim.simatic_client"

local limit = ...

after_each(bench.close)

local function place(sim, count)
  for n = 1, count do
    sim:place(sim:make_id(n))
  end
end

-- `ask(size)` gets `accepted` at `most`, and `refused` one further.
local function answers(name, most, accepted, refused, ask)
  it(name, function()
    assert.same({ accepted, refused }, { ask(most), (ask(most + 1)) })
  end)
end

-- The last result of `count` calls of `ask(n)`.
local function last_of(count, ask)
  return limit.list(count, ask)[count]
end

describe("any simulator:", function()
  local function bound(name, most, words, add)
    limit.bound(name, most, words, function(count)
      local sim, bus = bench.simulator "caen", bench.bus()
      for n = 1, count - 1 do
        add(sim, bus, n)
      end
      return add(sim, bus, count)
    end)
  end

  bound("armed faults", 256, "at most 256 faults", function(sim)
    return sim:fault "lost_reply" or true
  end)
  bound("further listeners", 16 - 1, "at most 16 addresses", function(sim)
    return sim:listen "memory"
  end)
  bound("readers on a bus", 127, "at most 127 readers", function(_, bus)
    return bus:attach((bench.simulator "hitag")) or true
  end)

  it("open links", function()
    local sim, address = bench.simulator "caen"
    sim:unplug()
    local clients = limit.list(257, function()
      return bench.connect(address)
    end)
    assert.same({ false, true }, { clients[256]:is_closed(), clients[257]:is_closed() })
  end)

  it("output behind a late reply", function()
    local sim, client = simatic.open()
    sim:fault "late_reply"
    assert.is_nil(client:call "getTime")
    sim:send((" "):rep((32 << 20) - 1024))
    assert.is_true(sim.connected)
    sim:send((" "):rep(1024))
    assert.is_true(client:is_closed())
  end)
end)

describe("CAEN:", function()
  local ALLOCATE_CHANNEL, ALLOCATE_TRIGGER, INVENTORY = 0x53, 0x49, 0x13

  answers("channels", 8, 0, 210, function(count)
    local _, client = caen.open()
    return last_of(count, function(n)
      local address = caen.name(0x1F, "TCP://memory:999")
      return client:result(ALLOCATE_CHANNEL, caen.name(0x1E, "c" .. n) .. address)
    end)
  end)
  answers("triggers", 16, 0, 210, function(count)
    local _, client = caen.open()
    return last_of(count, function(n)
      local timer = caen.name(0x21, "Timer:100")
      return client:result(ALLOCATE_TRIGGER, caen.name(0x20, "t" .. n) .. timer)
    end)
  end)
  answers("a buffered inventory", 885, 885, 885, function(count)
    local sim, client = caen.open()
    place(sim, count)
    return #client:call(INVENTORY).ids
  end)
end)

-- One runs, and the others wait.
for family, case in pairs {
  caen = { most = 64, command = caen.frame(0x13) },
  hitag = { most = 8, command = rfid.unhex "AA 00 01 57 56 BB" },
  scishine = { most = 8, command = scishine.frame "30", open = scishine.open },
} do
  it(family .. ": waiting commands", function()
    local client = case.open and select(2, case.open())
      or bench.connect(select(2, bench.simulator(family)))
    local function reply_bytes(count)
      client:send(case.command:rep(count))
      rfid.sleep(5)
      return #client:drain()
    end
    assert.equal((1 + case.most) * reply_bytes(1), reply_bytes(1 + case.most + 1))
  end)
end

describe("LLRP:", function()
  local ADD_ROSPEC, ADD_ACCESSSPEC, CUSTOM_MESSAGE = 20, 40, 1023
  local ENABLE_EVENTS_AND_REPORTS, HOLD = 64, llrp.tlv(226, "80")
  local ANTENNA_EVENTS = llrp.tlv(244, "", llrp.tlv(245, "0008 80"))
  local READ = llrp.tlv(341, "0001 00000000 C0 0000 0001")

  local function add(type, count, spec)
    local _, client = llrp.open()
    return last_of(count, function(n)
      return client:result(type, spec(n))
    end)
  end

  answers("a message", 1 << 20, false, true, function(size)
    local _, client = llrp.open()
    assert.equal(100, client:call(CUSTOM_MESSAGE, ("\0"):rep(size - 10)).type)
    return client:is_closed()
  end)
  answers("ROSpecs", 1, "0", "105 177:105", function(count)
    return add(ADD_ROSPEC, count, function(n)
      return llrp.rospec { head = ("%08X 00 00"):format(n) }
    end)
  end)
  answers("AISpecs", 16, "0", "100 177:205 183:205", function(count)
    return add(ADD_ROSPEC, 1, function()
      return llrp.rospec { aispecs = count }
    end)
  end)
  answers("filters", 2, "0", "100 177:200 183:200 186:200 222:200 330:205 331:205", function(count)
    local filter = llrp.tlv(331, "00", llrp.tlv(332, "40 0020 0008 30"))
    return add(ADD_ROSPEC, 1, function()
      return llrp.rospec { tuning = llrp.tlv(330, "00", filter:rep(count)) }
    end)
  end)
  answers("AccessSpecs", 64, "0", "105 207:105", function(count)
    return add(ADD_ACCESSSPEC, count, function(n)
      return llrp.access_spec(READ, { head = ("%08X 0000 01 00 00000000"):format(n) })
    end)
  end)
  answers("OpSpecs", 8, "0", "100 207:200 209:205 341:205", function(count)
    return add(ADD_ACCESSSPEC, 1, function()
      return llrp.access_spec(READ:rep(count))
    end)
  end)
  answers("held events", 1000, 1000, 1000, function(count)
    local sim, client, address = llrp.open()
    client:configure(ANTENNA_EVENTS, HOLD)
    client:close()
    rfid.sleep(0.1)
    for n = 1, count do
      sim:set_antenna(2, n % 2 == 0)
    end
    client = llrp.connect(address)
    client:unasked()
    client:post(ENABLE_EVENTS_AND_REPORTS)
    return #client:unasked().events
  end)
  answers("records in a report", 500, 1, 2, function(count)
    local sim, client = llrp.open()
    place(sim, count)
    client:start { stop = llrp.tlv(182, "01 00000032"), report = llrp.report_spec(2, 0) }
    local got = client:unasked()
    assert.equal(count, #got.records)
    return got.reports
  end)
end)

describe("SIMATIC:", function()
  local function result(command, content, tag_count)
    local sim, client = simatic.open()
    place(sim, tag_count or 1)
    return client:result(command, content)
  end

  answers("a frame", 4 << 20, 0, 229, function(size)
    return result("getTime", (" "):rep(size - #simatic.frame(1, "getTime")))
  end)
  -- The envelope has seven tags after its first, and is three deep.
  answers("XML tags", 100000, 0, 229, function(count)
    return result("getTime", ("<a/>"):rep(count - 7))
  end)
  answers("nesting", 16, 0, 229, function(depth)
    return result("getTime", ("<a>"):rep(depth - 3) .. ("</a>"):rep(depth - 3))
  end)
  answers("tags in a tag command", 1000, 0, 34, function(count)
    return result("readTagMemory", simatic.POINT .. simatic.field(3, 0, 2), count)
  end)
  answers("tag fields", 16, 0, 100, function(count)
    return result("readTagMemory", simatic.POINT .. simatic.field(3, 0, 2):rep(count))
  end)
  answers("a tag field's words", 512, 0, 100, function(words)
    return result("readTagMemory", simatic.POINT .. simatic.field(3, 0, 2 * words))
  end)
  answers("waiting commands", 100, 100, 100, function(count)
    local _, client = simatic.open()
    client:send(
      simatic.frame(1, "readTagIDs", simatic.POINT) .. simatic.frame(2, "getIO"):rep(count)
    )
    rfid.sleep(1)
    return #simatic.all(client:drain(), "getIO")
  end)
  answers("transacted reports", 10000, 10000, 10000, function(count)
    local sim = bench.simulator("simatic", { transacted = true })
    for number = 1, count do
      sim:set_input(1, number % 2 == 1)
    end
    return sim:unacknowledged()
  end)
  answers("the blacklist", 1000, "0001", "0002", function(count)
    local _, client = simatic.open()
    local ids = limit.list(count, function(n)
      return simatic.xml("tagID", ("%04X"):format(n))
    end)
    client:call(
      "editBlacklist",
      simatic.POINT .. simatic.xml("blackListCmd", "Add") .. table.concat(ids)
    )
    return simatic.one(client:call("getBlacklist", simatic.POINT), "tagID")
  end)
  answers("the logbook", 1000, true, false, function(count)
    local sim, client = simatic.open()
    sim:set_logbook ""
    for n = 1, count do
      sim:alarm(1, n == 1 and "the oldest" or "newer")
    end
    client:drain()
    client:send(simatic.frame(1, "getLogfile"))
    return client:drain():find "the oldest" ~= nil
  end)
end)

-- One field serves all that needs very many tags, since placing them is what takes the time.
it("tags in an inventory, in the field, and remembered outside it", function()
  local sim, client = simatic.open()
  place(sim, 100001)
  client:send(simatic.frame(1, "readTagIDs", simatic.POINT))
  assert.equal(34, simatic.code(client:reply(10)))
  for n = 100002, 200000 do
    sim:place(sim:make_id(n))
  end
  bench.fails_with("holds at most 200000 tags", sim.place, sim, sim:make_id(200001))
  for n = 1, 100001 do
    sim:remove(sim:make_id(n))
  end
  assert.same({ false, true }, { sim:tag(sim:make_id(1)) ~= nil, sim:tag(sim:make_id(2)) ~= nil })
end)
