local bench = require "bench"
local portal = require "rfid.portal"
local rfid = require "rfid"

local WAY = { from = { 1, 2 }, to = { 3, 4 } }
local ANTENNAS = { { -1.5, 1 }, { -1.5, -1 }, { 1.5, 1 }, { 1.5, -1 } }
local THROUGH = { { -9, 0, time = 0 }, { 9, 0, time = 12 } }

-- Ten seconds of reads of a tag that is at `place(time)`, with 3 dB of noise and a hop every 0.4 s.
local function reads_of(place, with_phase)
  local reads = {}
  for index = 0, 399 do
    local time, antenna, channel = index / 40, index % 4 + 1, index // 16
    local x, y = place(time)
    local metres = math.sqrt((x - ANTENNAS[antenna][1]) ^ 2 + (y - ANTENNAS[antenna][2]) ^ 2)
    local noise = (math.random() + math.random() + math.random() - 1.5) * 6
    local phase = (metres * 2200 + channel * 77 + math.random(0, 1) * 180 + noise) % 360
    local read = { time = 1.8e9 + time, antenna = antenna, channel = channel }
    read.rssi, read.phase = -50 - 40 * math.log(metres, 10) + noise, with_phase and phase or nil
    if read.rssi > -82 then table.insert(reads, read) end
  end
  return reads
end

local BACK = { { -9, 0, time = 0 }, { 1.5, 0, time = 7 }, { -9, 0, time = 14 } }

local function through(time)
  return time - 5, 0
end

describe("portal.judge", function()
  for _, with_phase in ipairs { true, false } do
    it(
      "tells passages from other movements " .. (with_phase and "with" or "without") .. " phase",
      function()
        math.randomseed(1)
        local function judge(place)
          return portal.judge(reads_of(place, with_phase), WAY)
        end
        for _ = 1, 10 do
          local passed = judge(through)
          assert.same({ "forward", "crossed" }, { passed.direction, passed.reason })
          assert.is_true(passed.moving and passed.confidence > 0.9)
          assert.equal(
            "backward",
            judge(function(time)
              return 5 - time, 0
            end).direction
          )
          assert.equal(
            "turned_back",
            judge(function(time)
              return 1.5 - math.abs(time - 5), 0
            end).reason
          )
          assert.equal(
            "one_side",
            judge(function(time)
              return -3, time - 5
            end).reason
          )
          local still = judge(function()
            return 0, 2
          end)
          assert.is_true(still.confidence < 0.5)
          if with_phase then
            assert.same({ moving = false, confidence = 0, reason = "still" }, still)
          end
        end
      end
    )
  end

  it("takes reads in any order, passes over odd ones, and changes none", function()
    local reads = reads_of(through, true)
    local verdict, mixed = portal.judge(reads, WAY), { 7, {}, { time = 0 / 0, antenna = 1 } }
    table.insert(mixed, { time = 1, antenna = 9, rssi = -30 })
    for _, read in ipairs(reads) do
      table.insert(mixed, math.random(#mixed), read)
    end
    local first = mixed[1]
    assert.same(verdict, portal.judge(mixed, WAY))
    assert.equal(first, mixed[1])
    reads[5].rssi, reads[6].rssi, reads[7].phase, reads[8].channel = nil, math.huge, "x", {}
    assert.equal("forward", portal.judge(reads, WAY).direction)
  end)

  it("needs a few reads, but no strength", function()
    local reads = {}
    assert.same({ moving = false, confidence = 0, reason = "few_reads" }, portal.judge(reads, WAY))
    for index = 1, 12 do
      reads[index] = { time = index / 5, point = index <= 6 and "out" or "in" }
    end
    assert.equal("backward", portal.judge(reads, { from = "in", to = "out" }).direction)
  end)

  it("names a mistake in its sides", function()
    bench.raises("to must be a list of antennas", portal.judge, {}, { from = { 1 } })
    bench.raises("2 is in both", portal.judge, {}, { from = { 1, 2 }, to = { 2 } })
  end)

  it("meets its targets on a recording of one tag in a room", function()
    local folder = os.getenv "TAGLOOM_VECTORS" or pending "TAGLOOM_VECTORS is not set"
    local score = dofile(
      debug.getinfo(1, "S").source:match "^@(.*)spec/site/" .. "fixtures/portal_recording.lua"
    )
    local with, without = score(folder, true), score(folder, false)
    assert.is_true(with.right >= 0.95 * with.walks and with.walks > 0)
    assert.same({ 0, 0, 0 }, { with.wrong, with.invented, without.wrong })
    assert.is_true(with.moving >= 0.95 * with.runs)
    assert.is_true(without.moving >= 0.88 * without.runs)
  end)
end)

describe("portal.station", function()
  local function open(options, url)
    local reader, sim = bench.open(url or "llrp+sim://", {
      all_antennas = true,
      sim = { radio = { antennas = ANTENNAS } },
    })
    options.from, options.to = options.from or WAY.from, options.to or WAY.to
    local door, seen = portal.station(reader, options), {}
    for _, event in ipairs { "passage", "unsure", "left_out", "load" } do
      seen[event] = {}
      door:on(event, function(argument)
        table.insert(seen[event], argument)
      end)
    end
    bench.online(reader)
    rfid.sleep(2)
    return sim, seen, door, reader
  end

  local function by_id(passages, field)
    local found = {}
    for _, passage in ipairs(passages) do
      assert.is_nil(found[passage.tag.id])
      found[passage.tag.id] = passage[field]
    end
    return found
  end

  for _, family in ipairs { "llrp", "caen" } do
    it("gives one passage per tag, and leaves out the others, on " .. family, function()
      local sim, seen, door = open({ ignore = "C0" }, family .. "+sim://")
      local function place(number, path)
        return sim:place(sim:make_id(number), { path = path }).id
      end
      local wanted = {
        [place(1, THROUGH)] = "forward",
        [place(2, { { 9, 0, time = 0 }, { -9, 0, time = 12 } })] = "backward",
        [place(3, { { -9, 0, time = 0 }, { 3, 0, time = 8 } })] = "forward", -- stays in reach
      }
      local left_out = {
        [place(4, BACK)] = "turned_back",
        [place(5, { { -3, -9, time = 0 }, { -3, 9, time = 12 } })] = "one_side",
      }
      sim:place(sim:make_id(6), { at = { 0, 2 } })
      sim:place("C00000000000000000000001", { path = THROUGH })
      rfid.sleep(40)
      door:close()
      assert.same(wanted, by_id(seen.passage, "direction"))
      assert.same({}, seen.unsure)
      local reasons = {}
      for _, passage in ipairs(seen.left_out) do
        if passage.reason ~= "weak" then reasons[passage.tag.id] = passage.reason end
      end
      assert.same(left_out, reasons)
    end)
  end

  it("is unsure of a tag that may have turned back while the link was down", function()
    local sim, seen, door = open {}
    local id = sim:place(sim:make_id(1), { path = THROUGH }).id
    rfid.sleep(8)
    sim:unplug()
    rfid.sleep(30)
    sim:plug()
    rfid.sleep(30)
    door:close()
    assert.same({}, seen.passage)
    assert.same({ [id] = "outage" }, by_id(seen.unsure, "reason"))
  end)

  it("is unsure when reads were shed", function()
    local sim, seen, door, reader = open {}
    local id, stats = sim:place(sim:make_id(1), { path = THROUGH }).id, reader:stats()
    rfid.sleep(6)
    stats.shed_reads = 1
    rawset(reader, "stats", function()
      return stats
    end)
    rfid.sleep(14)
    door:close()
    assert.same({}, seen.passage)
    assert.same({ [id] = "overload" }, by_id(seen.unsure, "reason"))
  end)

  it("checks each load against its list, and shows the verdict", function()
    local rows = { { kit = "order", part = "box", prefix = "30", quantity = 2 } }
    local list = assert(require("rfid.kit").load(rows))
    local sim, seen, door = open { barrier = 1, list = list, good = 1, bad = 2 }
    local lamps, reasons = {}, {}
    sim:on("output", function(output)
      if output.on then table.insert(lamps, output.number) end
    end)
    for number, count in ipairs { 2, 1, 3 } do
      for box = 1, count do
        sim:place(("30%020d%d%d"):format(0, number, box), { path = THROUGH })
      end
      rfid.sleep(5.5)
      sim:set_input(1, true)
      rfid.sleep(1)
      sim:set_input(1, false)
      rfid.sleep(15)
      reasons[number] = seen.load[number].reason or "none"
    end
    door:close()
    assert.same({ "none", "missing", "extra" }, reasons)
    assert.same({ box = 1 }, seen.load[2].missing)
    assert.same({ 1, 2, 2 }, lamps)
  end)

  it("keeps a bounded number of reads of a tag that stays for an hour", function()
    local track = require("rfid.portal.track").new()
    for index = 1, 36000 do
      track:add { time = index / 10, side = index % 2 + 1, source = index % 4, rssi = -50 }
    end
    local samples = track:samples()
    assert.is_true(#samples <= 128 and samples[#samples].time - samples[1].time > 20)
  end)
end)
