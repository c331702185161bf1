local bench = require "bench"
local rfid = require "rfid"
local station = require "rfid.station"

local A, B = "AAAA00000000000000000001", "BBBB00000000000000000002"

-- Closed again when the test ends.
local function new_station(reader, options)
  local own = station.new("own", reader, options)
  finally(function()
    own:close()
  end)
  return own
end

local function story_of(own)
  local story = {}
  own:run(function()
    for change in own:changes() do
      if change.tag then table.insert(story, change.kind .. " " .. change.tag.id) end
    end
  end)
  return story
end

bench.each_family(function(open)
  it("takes one step at a time, and keeps in order what happens meanwhile", function()
    local reader, sim = open()
    local first, second, running, most = sim:make_id(1), sim:make_id(2), 0, 0
    local story = story_of(new_station(reader, {
      ignore = function(tag)
        running = running + 1
        most = math.max(most, running)
        rfid.sleep(tag.id == first and 20 or 0.1)
        running = running - 1
      end,
    }))
    for _, id in ipairs { first, second } do
      sim:place(id)
      rfid.sleep(3)
      sim:clear()
      rfid.sleep(3)
    end
    rfid.sleep(20)
    local expected = { "arrive " .. first, "depart " .. first }
    assert.same({ expected[1], expected[2], "arrive " .. second, "depart " .. second }, story)
    assert.equal(1, most)
  end)

  it("knows when a tag came, and when it was last there", function()
    local reader, sim = open()
    local own, left = new_station(reader), nil
    own:run(function()
      for change in own:changes() do
        left = change.kind == "depart" and change.tag or left
      end
    end)
    rfid.sleep(3)
    local came = rfid.now()
    sim:place(sim:make_id(1))
    rfid.sleep(20)
    local tag = own:field().tags[1]
    assert.near(came, tag.first_time, 0.5)
    assert.near(came + 20, tag.time, 0.5)
    sim:clear()
    rfid.sleep(5)
    assert.near(came, left.first_time, 0.5)
    assert.near(came + 20, left.time, 0.5)
  end)

  it("does not trust the field during an outage, nor until the reader has caught up", function()
    local reader, sim = open()
    local own, views = new_station(reader), {}
    own:run(function()
      local field = own:field()
      local view = field.trusted and #field.tags or field.err and field.err.code or "catching up"
      if view ~= views[#views] then table.insert(views, view) end
    end)
    sim:place(sim:make_id(1))
    rfid.sleep(3)
    views = {}
    sim:reboot(30)
    sim:clear()
    rfid.sleep(25)
    assert.same({ false, "offline" }, { own:look().trusted, own:look().err.code })
    rfid.sleep(30)
    assert.same({ "offline", "catching up", 0 }, views)
  end)

  it("confirms a look only while the field is the same", function()
    local reader, sim = open()
    local own = new_station(reader)
    sim:place(sim:make_id(1))
    bench.online(reader)
    local look = own:look()
    local inventories = sim:count "inventory"
    assert.is_true(own:confirm(look))
    assert.equal(inventories, sim:count "inventory")
    rfid.sleep(1)
    assert.is_true(own:confirm(look))
    sim:clear()
    assert.is_false(own:confirm(look))
  end)

  it("looks again after a filter has waited", function()
    local reader, sim = open()
    sim:place(sim:make_id(1))
    bench.online(reader)
    local own = new_station(reader, {
      ignore = function()
        rfid.sleep(0.2)
        sim:clear()
      end,
    })
    local look = own:look()
    assert.same({ true, {} }, { look.trusted, look.tags })
  end)
end)

for url, threshold in pairs {
  ["caen+sim://"] = { min_rssi = -60 },
  ["llrp+sim://"] = { min_rssi = -60 },
  ["simatic+sim://"] = { min_signal = 80 },
  ["simatic+sim://?scan=poll"] = { min_signal = 80 },
  ["simatic+sim://?transacted=true"] = { min_signal = 80 },
} do
  describe("on the radio of " .. url, function()
    local function open()
      threshold.sim = { radio = true }
      return bench.open(url, threshold)
    end

    it("noise does not bring a stray near in ten minutes, and walking up does", function()
      local reader, sim = open()
      local own, lucky = new_station(reader), 0
      local story = story_of(own)
      sim:place(A, { rssi = -69 })
      bench.online(reader)
      for _ = 1, 600 do
        local look = own:look()
        assert.same({ {}, { A } }, { look.tags, bench.ids(look.weak) })
        lucky = lucky + #reader:inventory { duration = 0.7 }
      end
      assert.same({}, story)
      assert(lucky > 0, "no read passed the threshold, so this shows nothing")
      sim:place(A, { rssi = -50 })
      rfid.sleep(1)
      assert.same({ A }, bench.ids(own:field().tags))
      sim:place(A, { rssi = -75 })
      rfid.sleep(3)
      assert.same({ "arrive " .. A, "depart " .. A }, story)
    end)

    it("a thorough look finds a tag that is often missed", function()
      local reader, sim = bench.open(url, { sim = { radio = true }, depart_after = 3 })
      local own = new_station(reader)
      sim:place(A, { rssi = -79 })
      rfid.sleep(2)
      local found = { [true] = 0, [false] = 0 }
      for count = 1, 60 do
        local thorough = count % 2 == 0
        found[thorough] = found[thorough] + #own:look({ duration = 0.01, thorough = thorough }).tags
      end
      assert(found[true] >= 29 and found[false] < 25, found[true] .. " " .. found[false])
    end)
  end)
end

describe("a station", function()
  it("counts a tag right at the threshold, and not one just below", function()
    local reader, sim = bench.open("caen+sim://", { min_rssi = -60 })
    sim:place(A, { rssi = -60 })
    sim:place(B, { rssi = -60.1 })
    bench.online(reader)
    local look = new_station(reader):look { duration = 0.01 }
    assert.same({ { A }, { B } }, { bench.ids(look.tags), bench.ids(look.weak) })
  end)

  it("applies min_reads to a look", function()
    local reader, sim = bench.open("caen+sim://", { min_reads = 20, scan = "buffered" })
    local own = new_station(reader)
    bench.online(reader)
    sim:place(A)
    assert.same({ A }, bench.ids(own:look({ duration = 0.1 }).weak))
    assert.same({ A }, bench.ids(own:look({ duration = 1 }).tags))
  end)

  it("is stepped again when it asks, and an interrupt ends a step that waits", function()
    local own, times = new_station(nil), {}
    local began = rfid.uptime()
    own:run(function()
      table.insert(times, math.floor(rfid.uptime() - began + 0.5))
      if #times == 3 then rfid.sleep(math.huge) end
      return #times < 3 and 5 or nil
    end)
    rfid.sleep(100)
    assert.equal(1, bench.logged "own: it has been waiting for 60 s")
    own:interrupt()
    assert.equal(
      100,
      own:wait_until(function()
        return times[4]
      end)
    )
    assert.same({ 0, 5, 10, 100 }, times)
  end)

  it("loses only the change for which a filter fails", function()
    local reader, sim = bench.open "caen+sim://"
    local story = story_of(new_station(reader, {
      ignore = function(tag)
        return tag.id == A and error "no such order"
      end,
    }))
    sim:place(A)
    sim:place(B)
    rfid.sleep(1)
    assert.same({ { "arrive " .. B }, 1 }, { story, bench.logged "no such order" })
  end)

  it("stops stepping, signalling and scanning when it is closed", function()
    local reader, sim = bench.open "caen+sim://?scan=buffered"
    local closings = 0
    local own = new_station(reader, {
      good = 1,
      closed = function()
        closings = closings + 1
      end,
    })
    local story = story_of(own)
    rfid.sleep(1)
    own:signal(true)
    own:close()
    own:close()
    rfid.sleep(0.5)
    assert.is_true(sim:output(1))
    rfid.sleep(1)
    local inventories = sim:count "inventory"
    own:signal(true)
    sim:place(A)
    rfid.sleep(0.5)
    assert.same({ {}, 1, false }, { story, closings, sim:output(1) })
    assert.equal(inventories, sim:count "inventory")
    assert.is_nil(own:wait_until(function() end))
  end)

  it("leaves nothing behind when thousands are made and closed", function()
    local reader, alive = bench.open "caen+sim://", setmetatable({}, { __mode = "k" })
    for _ = 1, 2000 do
      local own = station.new("order", reader, { good = 1, inputs = { 3 }, events = { "done" } })
      alive[own:on("done", function() end):run(function() end)] = true
      rfid.sleep(0.01)
      own:close()
    end
    rfid.sleep(5)
    collectgarbage()
    collectgarbage()
    assert.same({ nil, 0 }, { (next(alive)), bench.logged "two stations" })
  end)

  it("gives signals in order, and never both at once", function()
    local reader, sim = bench.open "caen+sim://"
    local own, story = new_station(reader, { good = 1, bad = 2 }), {}
    sim:on("output", function(output)
      table.insert(story, (output.on and "+" or "-") .. output.number)
    end)
    for _, good in ipairs { true, false, true } do
      own:signal(good)
    end
    rfid.sleep(5)
    assert.same({ "+1", "-1", "+2", "-2", "+1", "-1" }, story)
  end)

  it("does not give a good signal late, after an outage", function()
    local reader, sim = bench.open "caen+sim://"
    local own, lamps = new_station(reader, { good = 1 }), 0
    sim:on("output", function()
      lamps = lamps + 1
    end)
    bench.online(reader)
    sim:reboot(2)
    own:signal(true)
    bench.reconnected(reader)
    rfid.sleep(5)
    assert.equal(0, lamps)
  end)

  it("warns once of another that drives its output", function()
    local reader = bench.open "caen+sim://"
    new_station(reader, { good = 1, bad = 2 })
    new_station(reader, { good = 3 })
    assert.equal(0, bench.logged "two stations")
    new_station(reader, { good = 2, bad = 1 })
    assert.equal(1, bench.logged "two stations")
    assert.equal(1, bench.logged(("both have %s output 2"):format(reader.name)))
  end)

  it("says that it loses changes when it is too far behind", function()
    local reader, sim = bench.open "llrp+sim://"
    local own, count = new_station(reader), 0
    own:run(function()
      rfid.sleep(count == 0 and 30 or 0)
      for _ in own:changes() do
        count = count + 1
      end
    end)
    for number = 1, 100010 do
      sim:place(sim:make_id(number))
    end
    bench.wait_for(function()
      return #reader:present() == 100010
    end)
    sim:close()
    rfid.sleep(40)
    assert.same({ 100000, 1 }, { count, bench.logged "100000 changes behind" })
  end)

  it("keeps records by id and by TID", function()
    local ledger = new_station((bench.open "caen+sim://")):ledger()
    local record = { id = A, tid = "E2801105", note = "begun" }
    bench.succeeds(ledger:add(record))
    bench.succeeds(ledger:update(record, { note = false, done = true }))
    assert.same({ id = A, tid = "E2801105", done = true }, ledger:find(B, "E2801105"))
    assert.same({ record }, { ledger:find(A), ledger:find(B) })
    bench.raises("id and tid cannot be changed", ledger.update, ledger, record, { id = B })
  end)

  it("shows a board that fails as a failure, and cuts a long one", function()
    local boards = { { state = "pass", kit = ("x"):rep(999), parts = { { name = 7 } } }, 3 }
    local own = new_station(nil, {
      board = function()
        return table.remove(boards, 1)
      end,
    })
    local board = own:describe()
    assert.same({ 200, { { name = "7", found = 0, needed = 0 } } }, { #board.kit, board.parts })
    assert.equal("fail", own:describe().state)
  end)

  it("raises for a mistake, and names it", function()
    local reader = bench.open "caen+sim://"
    bench.raises('did you mean "ignore"', station.new, "own", reader, { ignor = "F0" })
    bench.raises("inputs.go: unknown input", station.new, "own", reader, { inputs = { go = "x" } })
    bench.raises("must be a reader", station.new, "own", { good = 1 })
    bench.raises('did you mean "seconds"', station.options, "mine", {}, { wait = "secnds" })
    local own = new_station(reader, { events = { "done" } })
    bench.raises('did you mean "done"', own.emit, own, "dnoe")
    bench.raises("summary is missing", own.record, own, { pass = true })
  end)
end)

describe("kitting, encoding and the triggers", function()
  -- These read and match lists, as rfid.csv does, and know no reader.
  local LISTS = { ["kit/list.lua"] = true, ["kit/assign.lua"] = true, ["trigger/list.lua"] = true }

  it("use only what any script can", function()
    local pipe <close> = io.popen "cd stdlib/rfid && ls kit/* commission/* trigger/*"
    local count = 0
    for path in pipe:lines() do
      local file <close> = assert(io.open("stdlib/rfid/" .. path))
      for module in (LISTS[path] and "" or file:read "a"):gmatch 'require%s*%(?"([^"]+)"' do
        local owner = module:match "^rfid%.([^.]+)%."
        assert(not owner or owner == path:match "^[^/]+", path .. " requires " .. module)
        count = count + 1
      end
    end
    assert(count > 20)
  end)
end)

it("a station that is made while its read point has failed hears when that is back", function()
  local reader, sim = bench.open "ceyon+sim://"
  local events, kinds = bench.listen(reader), {}
  rfid.sleep(1)
  sim:break_antenna(1)
  events.await("alarm", 1)
  local own = new_station(reader, {})
  own:run(function()
    for change in own:changes() do
      table.insert(kinds, change.kind)
    end
  end)
  sim:repair_antenna(1)
  events.await("alarm", 2)
  rfid.sleep(1)
  assert.same({ "online" }, kinds)
end)

it("a station that measures strengths sees a tag leave while a hold waits", function()
  local reader, sim = bench.open("simatic+sim://", { min_rssi = -70 })
  local own = station.new("bench", reader, {}):run(function() end)
  sim:place "AAAA"
  rfid.sleep(3)
  assert.equal(1, #own:field().tags)
  bench.succeeds(reader:hold("AAAA", function()
    sim:clear()
    rfid.sleep(5)
    assert.same({}, own:field().tags)
    return true
  end))
end)
