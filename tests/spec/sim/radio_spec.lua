-- The simulated radio, measured through the drivers of all UHF families.
local background = require "rfid.internal.base.background"
local bench = require "bench"
local rfid = require "rfid"
local simulators = require "rfid.sim"

local PASSWORD = "12345678"

local function rssi(tag)
  return tag.rssi
end

local function from_signal(tag)
  return tag.signal / 2 - 100
end

local READERS = {
  { name = "CAEN", family = "caen", power = 23, session = "session", strength_of = rssi },
  { name = "LLRP", family = "llrp", power = 31.5, session = "session", strength_of = rssi },
  { name = "Scishine", family = "scishine", power = 20, session = "invSess" },
  { name = "RF680R", family = "simatic", model = "RF680R", power = 23, strength_of = from_signal },
  { name = "RF690R", family = "simatic", model = "RF690R", power = 23, strength_of = rssi },
}

local function count_of(attempts, succeeds)
  local count = 0
  for attempt = 1, attempts do
    if succeeds(attempt) then count = count + 1 end
  end
  return count
end

local function seconds_for(action)
  local start = rfid.uptime()
  action()
  return rfid.uptime() - start
end

local function crowd(sim, count, options)
  for n = 1, count do
    sim:place(sim:make_id(n), options)
  end
end

for _, kind in ipairs(READERS) do
  local function open(options, radio, seed)
    options = options or {}
    options.sim = { radio = radio or true, model = kind.model, seed = seed }
    local reader, sim = bench.open(kind.family .. "+sim://", options)
    bench.online(reader)
    return reader, sim
  end

  local function open_scanning(options, radio, seed)
    options = options or {}
    if kind.family == "simatic" then options.scan = "poll" end
    options.poll_interval = 0.001
    local reader, sim = open(options, radio, seed)
    return reader, sim, bench.listen(reader, "read").read
  end

  local function reads_of(reads, tag)
    return count_of(#reads, function(index)
      return reads[index].id == tag.id
    end)
  end

  describe(kind.name .. " on the radio", function()
    it("sees still tags steadily with default options", function()
      local reader, sim = open()
      local events = bench.listen(reader, "arrive", "depart")
      crowd(sim, 20)
      rfid.sleep(30)
      assert.same({ 20, 0 }, { #events.arrive, #events.depart })
      sim:clear()
      events.await("depart", 20, 3)
    end)

    it("misses tags by their strength", function()
      local _, sim, reads = open_scanning()
      local tags = {}
      for n, dbm in ipairs { -50, -70, -78, -86 } do
        tags[n] = sim:place(sim:make_id(n), { rssi = dbm })
      end
      rfid.sleep(30)
      local rounds = reads_of(reads, tags[1])
      assert.is_true(rounds > 200)
      assert.near(rounds, reads_of(reads, tags[2]), 1)
      assert.near(0.5, reads_of(reads, tags[3]) / rounds, 0.08)
      assert.equal(0, reads_of(reads, tags[4]))
    end)

    if kind.strength_of then
      it("gives each read its own noise", function()
        local _, sim, reads = open_scanning()
        sim:place(sim:make_id(1), { distance = 2 })
        rfid.sleep(30)
        local sum, squares = 0, 0
        for _, read in ipairs(reads) do
          sum, squares = sum + kind.strength_of(read), squares + kind.strength_of(read) ^ 2
        end
        assert.near(-62, sum / #reads, 0.5)
        assert.near(3, math.sqrt(squares / #reads - (sum / #reads) ^ 2), 0.4)
      end)
    end

    it("halves its range with 6 dB less power", function()
      local setting = kind.family == "scishine" and "rfGain" or "power"
      local _, sim, reads = open_scanning { [setting] = kind.power - 6 }
      local near = sim:place(sim:make_id(1), { distance = 1 })
      local edge = sim:place(sim:make_id(2), { distance = 2.5 })
      rfid.sleep(30)
      assert.near(-56, sim:strength(near), 0.1)
      assert.near(0.5, reads_of(reads, edge) / reads_of(reads, near), 0.08)
    end)

    it("shares its rate between antennas, and fills it in a crowd", function()
      for _, rate in ipairs { 150, 300 } do
        local sources = kind.family == "caen" and { Source_0 = { 1, 2 } } or nil
        local reader, sim, reads = open_scanning({ sources = sources }, { rate = rate })
        for n = 1, 50 do
          sim:place(sim:make_id(n), { antenna = n % 2 + 1 })
        end
        rfid.sleep(20)
        assert.is_true(#reads / 20 <= rate + 1 and #reads / 20 > rate * 0.8, tostring(#reads / 20))
        reader:close()
      end
    end)

    it("reads a tag at each antenna that it passes", function()
      local sources = kind.family == "caen" and { Source_0 = { 1, 2 } } or nil
      local far = { 0, 500 }
      local radio = { antennas = { { 0, 0 }, { 20, 0 }, far, far } }
      if kind.family == "simatic" then radio.antennas = { { 0, 0 }, { 20, 0 } } end
      local _, sim, reads = open_scanning({ sources = sources }, radio)
      local start = rfid.now()
      sim:place(sim:make_id(1), { path = { { -20, 1, time = 0 }, { 40, 1, time = 12 } } })
      rfid.sleep(15)
      local counts = { 0, 0 }
      for _, read in ipairs(reads) do
        counts[read.antenna] = counts[read.antenna] + 1
        assert.near(4 * read.antenna, read.time - start, 1.8)
      end
      assert.is_true(counts[1] > 10 and counts[2] > 10)
    end)

    it("needs more power to write than to read", function()
      local reader, sim = open()
      local function written_at(dbm)
        local tag = sim:place(sim:make_id(1), { rssi = dbm })
        local changes, commands = tag.changes, sim:count "write"
        for n = 1, 200 do
          local data = (">I2"):pack(n - dbm * 200)
          local ok, err = reader:write(tag.id, { data = data })
          if ok then assert.equal(data, tag:memory("user"):sub(1, 2)) end
          if not ok and dbm == -70 and kind.family ~= "caen" then
            assert.equal("weak", err.code, tostring(err))
          end
        end
        return (tag.changes - changes) / (sim:count "write" - commands) -- a driver tries again
      end
      assert.equal(1, written_at(-55))
      assert.near(0.72, written_at(-70), 0.1)
      assert.near(0.5, written_at(-72), 0.12)
      assert.equal(0, written_at(-80))
    end)

    it("may stop a long write part-way", function()
      local reader, sim = open()
      local data = ("x"):rep(64)
      local partial = count_of(40, function(n)
        sim:clear()
        local tag = sim:place(sim:make_id(n), { rssi = -70 })
        local ok = reader:write(tag.id, { data = data })
        assert.equal(tag:memory "user" == data, ok == true)
        return tag:memory("user"):find "^x+\0+$"
      end)
      assert.is_true(partial >= 5, tostring(partial))
    end)

    it("locks and kills only with the power to write", function()
      local reader, sim = open()
      local options = { rssi = -80, access_password = PASSWORD, kill_password = PASSWORD }
      local tag = sim:place(sim:make_id(1), options)
      local function lock()
        return reader:lock(tag.id, { user = "locked", password = PASSWORD })
      end
      local function kill()
        return reader:kill(tag.id, { password = PASSWORD, permanent = true })
      end
      for _, change in ipairs { lock, kill } do
        local weak = count_of(60, function()
          local _, err = change()
          return err and err.code == "weak"
        end)
        assert.equal(kind.family ~= "caen", weak > 0)
      end
      assert.equal(0, tag.changes)
      sim:place(tag, { distance = 1 })
      bench.succeeds(lock())
      bench.succeeds(kill())
      assert.is_true(tag.killed)
    end)

    it("takes time by the word", function()
      local reader, sim = open()
      local tag = sim:place(sim:make_id(1), { user_size = 128 })
      local function write(words)
        return seconds_for(function()
          bench.succeeds(reader:write(tag.id, { data = ("ab"):rep(words), verify = false }))
        end)
      end
      local function read(words)
        return seconds_for(function()
          bench.succeeds(reader:read(tag.id, { length = 2 * words }))
        end)
      end
      write(1)
      assert.near(30 * 0.004, write(32) - write(2), 0.01)
      assert.near(30 * 0.0003, read(31) - read(1), 0.003)
    end)

    it("keeps the faults", function()
      local reader, sim = open()
      local tag = sim:place(sim:make_id(1), { at = { 0, 1 } })
      sim:fault("write_not_stick")
      bench.fails("verify_failed", reader:write(tag.id, { data = "ab" }))
      sim:fault("leave_before")
      assert.is_nil((reader:write(tag.id, { data = "ab" })))
      assert.is_nil(sim:strength(tag))
      sim:place(tag)
      sim:fault("swap_before", { on = "write", with = sim:make_id(2) })
      assert.is_nil((reader:write(tag.id, { data = "ab" })))
      assert.same({ sim:make_id(2) }, bench.ids(sim:tags()))
      assert.equal(0, tag.changes)
      sim:fault("missed_read", { rate = 1 })
      assert.same({}, reader:inventory())
    end)

    it("gives the same run for the same seed", function()
      local function run(seed)
        local reader, sim, reads = open_scanning(nil, true, seed)
        crowd(sim, 10, { rssi = -76 })
        rfid.sleep(2)
        reader:close()
        local story = {}
        for index = 1, 100 do
          story[index] = reads[index].id .. tostring(reads[index].rssi)
        end
        return story
      end
      assert.same(run(5), run(5))
      assert.are_not.same(run(5), run(6))
    end)

    if kind.session then
      it("silences a tag in session 1 for a time of its own", function()
        local _, sim, reads = open_scanning { [kind.session] = 1 }
        crowd(sim, 10)
        rfid.sleep(30)
        local last, gaps, least, most = {}, {}, math.huge, 0
        for _, read in ipairs(reads) do
          local gap = last[read.id] and read.time - last[read.id]
          last[read.id], gaps[read.id] = read.time, gaps[read.id] or gap
          if gap then
            assert.near(gaps[read.id], gap, 0.15)
            least, most = math.min(least, gap), math.max(most, gap)
          end
        end
        assert.is_true(least > 0.45 and most < 5.1 and most - least > 1)
      end)

      it("silences a tag in sessions 2 and 3 until it has had no power for 2 s", function()
        for session = 2, 3 do
          local reader, sim, reads = open_scanning { [kind.session] = session }
          rfid.sleep(1) -- the Scishine driver discards its first inventory
          local tag = sim:place(sim:make_id(1))
          for _, stay in ipairs { { away = 1.9, reads = 1 }, { away = 2.4, reads = 2 } } do
            rfid.sleep(10)
            sim:place(tag, { distance = 50 })
            rfid.sleep(stay.away)
            sim:place(tag, { distance = 1 })
            rfid.sleep(1)
            assert.equal(stay.reads, #reads)
          end
          reader:close()
        end
      end)
    end
  end)
end

describe("the radio", function()
  local function open(family, options)
    options = options or {}
    options.sim = options.sim or { radio = true }
    local reader, sim = bench.open(family .. "+sim://", options)
    bench.online(reader)
    return reader, sim
  end

  it("reaches the stronger of two tags with one id more often", function()
    -- Natively, since `read` would refuse an id that two tags have.
    local readers = {
      caen = function(reader, id)
        local fields =
          { SourceName = "Source_0", TagID = id, MemoryBank = 3, TagAddress = 0, Length = 2 }
        return bench.succeeds(reader.native.ReadTagData_EPC_C1G2(fields)).TagValue
      end,
      scishine = function(reader, id)
        local fields = { bank = 3, offset = 0, words = 1, tagID = { EPC = id, PC = 0x3000 } }
        return bench.succeeds(reader.native.tag_access_read(fields)).data
      end,
    }
    for family, read in pairs(readers) do
      local reader, sim = open(family)
      local id = sim:make_id(1)
      sim:place(id, { rssi = -56, user = "no" })
      sim:place(id, { rssi = -50, user = "ok", new = true })
      local stronger = count_of(300, function()
        return read(reader, id) == "ok"
      end)
      assert.near(6 / 7, stronger / 300, 0.07)
    end
  end)

  it("lets a SIMATIC fall back only on tags with enough power", function()
    local reader, sim = open "simatic"
    local near = sim:place(sim:make_id(1))
    local far = sim:place(sim:make_id(2), { rssi = -81 })
    for _ = 1, 10 do
      local target = sim:place(sim:make_id(3))
      sim:fault("leave_before", { on = "write" })
      assert.is_nil((reader:write(target.id, { data = "ab" })))
    end
    assert.same({ 1, 0 }, { near.changes, far.changes })
  end)

  it("shows an LLRP inventory only what fits in its time, and others the next", function()
    local reader, sim = open("llrp", { round_time = 0.2 })
    crowd(sim, 500)
    local first = bench.ids(reader:inventory { duration = 0.5 })
    assert.is_true(#first > 50 and #first < 130, tostring(#first))
    assert.are_not.same(first, bench.ids(reader:inventory { duration = 0.5 }))
  end)

  it("reports a crowd only after the time that it takes", function()
    for _, family in ipairs { "caen", "simatic" } do
      local reader, sim = open(family, { depart_after = 5 })
      local events = bench.listen(reader, "arrive")
      rfid.sleep(1)
      crowd(sim, 300)
      local seconds = seconds_for(function()
        events.await("arrive", 300)
      end)
      -- The SIMATIC driver's own inventory shares the air with the triggered round.
      assert.is_true(seconds > 1.45 and seconds < 3.1, tostring(seconds))
    end
  end)

  it("cuts a write short when its tag moves out of range", function()
    local reader, sim = open "caen"
    local tag = sim:place(sim:make_id(1), { user_size = 128 })
    sim:place(tag, { path = { { 0, 1, time = 0.15 }, { 0, 20, time = 0.16 } } })
    assert.is_nil((reader:write(tag.id, { data = ("x"):rep(128) })))
    assert.matches("^x+\0+$", tag:memory "user")
  end)

  it("keeps a reader that rests looking, until its field is empty", function()
    local function timers_in(seconds)
      local after, count = background.after, 0
      background.after = function(...)
        count = count + 1
        return after(...)
      end
      rfid.sleep(seconds)
      background.after = after
      return count
    end
    local sim = simulators.new("caen", { radio = true })
    finally(function()
      sim:close()
    end)
    local sink = simulators.new "hitag"
    finally(function()
      sink:close()
    end)
    sim:notify(assert(sink:listen "memory"))
    sim:place(sim:make_id(1))
    assert.is_true(timers_in(5) > 200)
    sim:clear()
    rfid.sleep(1)
    assert.equal(0, timers_in(60))
  end)

  it("has tags arrive and depart along a path on readers that report by themselves", function()
    for family, options in pairs { simatic = {}, scishine = { automatic = true } } do
      local reader, sim = open(family, options)
      local events = bench.listen(reader, "arrive", "depart")
      local path =
        { { 0, 30, time = 2 }, { 0, 1, time = 3 }, { 0, 1, time = 5 }, { 0, 30, time = 6 } }
      sim:place(sim:make_id(1), { path = path })
      rfid.sleep(2.5)
      assert.equal(0, #events.arrive)
      rfid.sleep(2.5)
      assert.is_true(#events.arrive > 0 and #events.depart == 0)
      rfid.sleep(3)
      assert.equal(#events.arrive, #events.depart)
    end
  end)
end)

describe("placing on the radio", function()
  local function new(radio, family)
    local sim = simulators.new(family or "llrp", { radio = radio })
    finally(function()
      sim:close()
    end)
    return sim, sim:make_id(1)
  end

  it("gives strength by distance", function()
    local sim, id = new(true)
    for distance, dbm in pairs { [0] = -25, [1] = -50, [10] = -90, [10000] = -120 } do
      assert.near(dbm, sim:strength(sim:place(id, { distance = distance, antenna = 2 })), 1e-9)
      assert.is_nil(sim:strength(id, 1))
    end
    local tag = sim:place(id, { at = { 6, 0, 1 } })
    assert.same({ 3, -50, -50 }, { tag.antenna, tag.rssi, sim:strength(tag) })
    assert.near(-70, sim:strength(tag, 2), 1e-9)
    sim:set_antenna(3, false)
    assert.is_nil(sim:strength(tag, 3))
    sim:remove(tag)
    assert.is_nil(sim:strength(tag))
    assert.is_nil(sim:strength "ABCD")
  end)

  it("gives strength without the radio too", function()
    local sim, id = new(false)
    sim:place(id, { rssi = -61, antenna = 2 })
    assert.same({ -61, -61 }, { sim:strength(id), sim:strength(id, 2) })
    assert.is_nil(sim:strength(id, 1))
  end)

  it("follows a path to its end, or until the tag is placed again", function()
    local sim, id = new { antennas = { [2] = { 19, 1 } } }
    local path = { { 1, 0, time = 1 }, { 19, 0, time = 3 } }
    local tag = sim:place(id, { path = path })
    rfid.sleep(0.5)
    assert.near(-50, sim:strength(tag, 1), 0.01)
    rfid.sleep(1.5)
    assert.near(-90, sim:strength(tag, 1), 0.1)
    rfid.sleep(10)
    assert.same({ 2, -50 }, { sim:tag(id).antenna, tag.rssi })
    sim:place(tag, { path = path })
    sim:place(tag)
    rfid.sleep(10)
    assert.near(-50, sim:strength(tag, 1), 0.01)
    sim:place(tag, { antenna = 4 })
    assert.equal(-55, sim:strength(tag))
  end)

  it("leaves a position behind when the tag goes to another simulator", function()
    local sim, id = new(true)
    local plain = new(false, "caen")
    local tag = sim:place(id, { at = { 0, 100 } })
    plain:place(tag)
    assert.same({ -55, {} }, { plain:strength(tag), sim:tags() })
    assert.equal(-55, sim:strength(sim:place(tag)))
  end)

  it("refuses bad options of the simulator", function()
    for _, family in ipairs { "ceyon", "hitag" } do
      bench.raises("only for UHF", simulators.new, family, { radio = true })
      new(false, family)
    end
    bench.raises("only for UHF", simulators.new, "simatic", { radio = true, model = "RF186CI" })
    for message, radio in pairs {
      ["true, false or a table"] = "loud",
      ["rate must be a number from 10"] = { rate = 0 },
      ["noise must be a number from 0"] = { noise = -1 },
      ['"rate"'] = { rates = 100 },
      ["antenna's number"] = { antennas = { [5] = { 0, 0 } } },
      ["antennas[1] must be { x, y }"] = { antennas = { 1, 2 } },
    } do
      bench.raises(message, simulators.new, "caen", { radio = radio })
    end
    local sim, id = new "true"
    sim:place(id, { distance = 1 })
  end)

  it("refuses bad places, and places nothing then", function()
    local sim, id = new(true)
    local long = {}
    for n = 1, 1001 do
      long[n] = { n, 0, time = n }
    end
    for _, case in ipairs {
      { "`rssi` or `distance`, not both", { rssi = -50, distance = 1 } },
      { "leave out `point` and `antenna`", { at = { 0, 0 }, antenna = 1 } },
      { "distance must be", { distance = -1 } },
      { "at must be { x, y }", { at = { x = 1, y = 2 } } },
      { "at: y must be", { at = { 1, 0 / 0 } } },
      { "1 to 1000 places", { path = {} } },
      { "1 to 1000 places", { path = long } },
      { "path[1]: time is missing", { path = { { 0, 0 } } } },
      { "path[2]: time must be later", { path = { { 0, 0, time = 1 }, { 1, 0, time = 1 } } } },
    } do
      bench.raises(case[1], sim.place, sim, id, case[2])
    end
    assert.same({}, sim:tags())
    long[1001] = nil
    sim:place(id, { path = long })
    local plain = new(false)
    for _, options in ipairs { { distance = 1 }, { at = { 0, 0 } }, { path = long } } do
      bench.raises("`radio = true`", plain.place, plain, id, options)
    end
  end)
end)
