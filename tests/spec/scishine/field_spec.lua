-- Power, empty fields, silent failures, crowds and Gen2 sessions.
local Tally = require "rfid.drivers.scishine.tally"
local bench = require "bench"
local rfid = require "rfid"

local function open(sim_options, query)
  local reader, sim = bench.open("scishine+sim://" .. (query or ""), { sim = sim_options })
  bench.online(reader)
  return reader, sim
end

local function place_crowd(sim)
  for number = 1, 200 do
    sim:place(sim:make_id(number))
  end
end

describe("the power", function()
  it("is from 0 to 31 dBm, for all antennas", function()
    local reader, sim = open()
    for _, dbm in ipairs { 0, 31, 26.6 } do
      assert.is_true(reader:set_power(dbm))
      assert.near(dbm, sim.power, 0.5)
    end
    bench.fails("range", reader:set_power(-0.1))
    bench.fails("range", reader:set_power(31.1))
    bench.fails("unsupported", reader:set_power(20, 1))
    bench.fails("failed", open({ save_fails = true }):set_power(10))
  end)

  it("is not stored again at a reconnect, whichever options give another", function()
    for _, query in ipairs { "?power=10", "?rfGain=10", "?power=10&rfGain=11" } do
      local reader, sim = open(nil, query)
      bench.succeeds(reader:set_power(25))
      sim:reboot()
      bench.reconnected(reader)
      assert.same({ 25, 2 }, { sim.power, sim:saves() })
    end
  end)
end)

describe("SSE_FAIL for a query", function()
  for _, query in ipairs { "", "?automatic=true" } do
    it("may be an empty field " .. query, function()
      local reader, sim = open({ empty_fails = true }, query)
      local events = bench.listen(reader)
      for visit = 1, 2 do
        rfid.sleep(3)
        assert.same({ {} }, { reader:present() })
        sim:place(sim:make_id(1))
        events.await("arrive", visit, 0.3)
        sim:clear()
        events.await("depart", visit, 1.5)
      end
      assert.same({ {}, 0 }, { reader:inventory(), #events.alarm })
    end)
  end

  for how, on in pairs { ["lists empty fields"] = "inventory", ["fails everything"] = false } do
    it("is an alarm if the reader " .. how, function()
      local reader, sim = open { empty_fails = not on }
      local events = bench.listen(reader)
      rfid.sleep(1)
      sim:place(sim:make_id(1))
      events.await("arrive", 1)
      sim:fault("refused", { on = on or nil, rate = 1 })
      assert.equal("SSE_FAIL", events.await("alarm", 1, 2).native_name)
      rfid.sleep(20)
      assert.same({ 0, "failed" }, { #events.depart, select(2, reader:present()).code })
      sim:clear_faults()
      assert.is_true(events.await("alarm", 2, 3).cleared)
    end)
  end
end)

describe("a reader that is silent when a command fails", function()
  it("is connected and looked through quickly", function()
    local began = rfid.uptime()
    assert.same({}, open({ silent_failures = true }):inventory())
    assert.is_true(rfid.uptime() - began < 0.5)
  end)

  it("costs one time-out for a tag that leaves", function()
    local reader, sim = open { silent_failures = true }
    local id = sim:place(sim:make_id(1)).id
    reader:inventory()
    local began = rfid.uptime()
    sim:fault("leave_before", { on = "write" })
    bench.fails("uncertain", reader:write(id, { data = "ab" }))
    assert.is_true(rfid.uptime() - began < 2)
  end)

  it("stays online when it refuses a parameter, and gets it later", function()
    local reader, sim = bench.open("scishine+sim://?power=9", { sim = { silent_failures = true } })
    sim:fault("refused", { on = "config_set", count = 5 })
    bench.wait_for(function()
      return sim.power == 9
    end)
    assert.same({ 1, 0 }, { bench.logged "cannot set power", bench.logged "offline" })
    assert.equal(9, reader:configuration().rfGain)
  end)
end)

it("a config_end that was refused is not taken for done", function()
  local reader, sim = open()
  sim:fault("refused", { on = "config_end", count = 2 })
  bench.fails("failed", reader:set_power(9))
  assert.is_true(reader:set_power(9))
  assert.same({ 9, false }, { sim.power, sim:state().configuring })
end)

describe("a crowd", function()
  for _, query in ipairs { "", "?automatic=true", "?address=3", "?invSess=1" } do
    it("is listed and written while it stays present " .. query, function()
      local reader, sim = open({ radio = { rate = 150 } }, query)
      place_crowd(sim)
      local events = bench.listen(reader)
      events.await("arrive", 200, 15)
      for number = 100, 200, 100 do
        assert.equal(200, #bench.succeeds(reader:inventory()))
        bench.succeeds(reader:write(sim:make_id(number), { data = "LOT-0042" }))
        rfid.sleep(12)
      end
      assert.same({ 0, 0, 0 }, { #events.depart, #events.alarm, reader:stats().timeouts })
      sim:clear()
      events.await("depart", 200, 11)
      rfid.sleep(25)
      assert.equal(query == "?automatic=true", sim:state().automatic)
    end)
  end

  it("is listed whole from replies that pick their tags by chance", function()
    math.randomseed(1)
    local tally, all = Tally.new(), {}
    for number = 1, 200 do
      all[number] = { id = ("%024X"):format(number) }
    end
    repeat
      for index = 1, 62 do
        local other = math.random(index, 200)
        all[index], all[other] = all[other], all[index]
      end
      tally:add { table.unpack(all, 1, 62) }
    until tally:is_complete()
    assert.equal(200, #tally.tags)
  end)
end)

it("a stored session that silences no tag delays nothing", function()
  local reader, sim = open { invSess = 1 } -- without the radio, tags always answer
  local began = rfid.uptime()
  sim:place(sim:make_id(1))
  assert.equal(1, #reader:inventory())
  assert.is_true(rfid.uptime() - began < 0.2)
  local events = bench.listen(reader)
  events.await("arrive", 1)
  sim:clear()
  events.await("depart", 1, 1.5)
end)

for session = 1, 3 do
  describe("in the stored session " .. session, function()
    it("a still tag is listed, written and renamed, and nothing is stored", function()
      local reader, sim = open { radio = true, invSess = session }
      local events = bench.listen(reader)
      local tag = sim:place(sim:make_id(1))
      events.await("arrive", 1, 1)
      for _ = 1, 3 do
        rfid.sleep(7)
        assert.same({ tag.id }, bench.ids(reader:inventory()))
        bench.succeeds(reader:write(tag.id, { data = "LOT-0042" }))
      end
      assert.equal(session == 1, #events.depart == 0)
      bench.succeeds(reader:write_id(tag.id, sim:make_id(2)))
      assert.equal(0, sim:saves())
    end)

    it("neither of two tags with one id is written", function()
      local reader, sim = open { radio = true, invSess = session }
      local id = sim:place(sim:make_id(1)).id
      sim:place(id, { new = true })
      for _ = 1, 2 do
        bench.fails("many_tags", reader:write(id, { data = "no" }))
      end
    end)
  end)
end

it("in session 1, a tag that passes during the first rest is not missed", function()
  local reader, sim = open { radio = true, invSess = 1 }
  local events = bench.listen(reader)
  rfid.after(1, function()
    sim:place(sim:make_id(1))
    rfid.sleep(1)
    sim:clear()
  end)
  assert.same({}, bench.succeeds(reader:inventory()))
  assert.equal(1, #events.arrive)
end)
