local bench = require "bench"
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local function levels_of(sim, number)
  local levels = {}
  sim:on("output", function(output)
    if output.number == number then table.insert(levels, output.on) end
  end)
  return levels
end

local function collector()
  local calls = {}
  return calls, function(argument)
    table.insert(calls, argument)
  end
end

bench.each_family(function(open)
  it("an output follows presence, with its delays, on any reader's tags", function()
    local reader, sim = open()
    local lamps, lamp_sim = bench.open("simatic+sim://", { outputs = { lamp = 2 } })
    local wanted, other, levels = sim:make_id(1), sim:make_id(2), levels_of(lamp_sim, 2)
    trigger.follow(
      reader,
      { output = { lamps, "lamp" }, filter = { id = wanted }, on_delay = 3, off_delay = 5 }
    )
    for _, stay in ipairs { { other, 10 }, { wanted, 1 } } do
      sim:place(stay[1])
      rfid.sleep(stay[2])
      sim:clear()
      rfid.sleep(3)
    end
    assert.same({}, levels)
    sim:place(wanted)
    rfid.sleep(4)
    sim:clear()
    rfid.sleep(3)
    sim:place(wanted)
    rfid.sleep(10)
    assert.same({ true }, levels)
    sim:clear()
    rfid.sleep(8)
    assert.same({ true, false }, levels)
  end)

  it(
    "an output takes its safe state while its source is offline, and no stale one after",
    function()
      local reader, sim = open()
      local lamps, lamp_sim = bench.open "caen+sim://"
      trigger.follow(reader, { output = { lamps, 1 } })
      trigger.follow(reader, { output = { lamps, 2 }, safe = true })
      local levels = levels_of(lamp_sim, 1)
      rfid.sleep(3)
      assert.is_false(lamp_sim:output(2))
      sim:place(sim:make_id(1))
      rfid.sleep(3)
      sim:reboot(40)
      rfid.sleep(30)
      assert.same({ false, true }, { lamp_sim:output(1), lamp_sim:output(2) })
      sim:clear()
      rfid.sleep(40)
      assert.same({ { true, false }, false }, { levels, lamp_sim:output(2) })
    end
  )

  it("an output catches up with what happened while its own reader was away", function()
    local reader, sim = open()
    local lamps, lamp_sim = bench.open "caen+sim://"
    trigger.follow(reader, { output = { lamps, 1 } })
    lamp_sim:reboot(30)
    sim:place(sim:make_id(1))
    rfid.sleep(45)
    assert.is_true(lamp_sim:output(1))
  end)

  it("a pulse goes to allowed tags, by a list that is edited live", function()
    local reader, sim = open(nil, "outputs")
    local path, known = os.tmpname(), sim:make_id(1)
    local function save(id)
      assert(io.open(path, "w")):write("Badges\nName;ID\nLead;", id:gsub("..", "%0 "), "\n"):close()
      rfid.sleep(1)
    end
    save(known)
    local names, opened, refused = {}, levels_of(sim, 1), levels_of(sim, 2)
    trigger.pulse(reader, { filter = trigger.allow(path), output = 1, denied = 2 }, function(_, row)
      table.insert(names, row and row.name or "nobody")
    end)
    for _, listed in ipairs { known, sim:make_id(2), known } do
      save(listed)
      sim:place(known)
      rfid.sleep(3)
      sim:clear()
      rfid.sleep(3)
    end
    assert.same({ "Lead", "nobody", "Lead" }, names)
    assert.same({ 4, 2 }, { #opened, #refused })
    os.remove(path)
    rfid.sleep(1)
  end)

  it("a window gives the tags seen, and no read for a load right behind a good one", function()
    local reader, sim = open()
    local io_reader, io_sim = bench.open("simatic+sim://", { inputs = { beam = 1 } })
    local results, collect = collector()
    local good, no_read = levels_of(io_sim, 1), levels_of(io_sim, 2)
    local options =
      { input = { io_reader, "beam" }, good = { io_reader, 1 }, no_read = { io_reader, 2 } }
    trigger.window(reader, options, collect)
    reader:on("arrive", function() end)
    rfid.sleep(2)
    for _, id in ipairs { sim:make_id(1), false } do
      io_sim:set_input(1, true)
      if id then sim:place(id) end
      rfid.sleep(0.6)
      io_sim:set_input(1, false)
      rfid.sleep(0.05) -- the gap between two boards of one pallet
      io_sim:set_input(1, true)
      rfid.sleep(0.1)
      sim:clear()
      io_sim:set_input(1, false)
      rfid.sleep(0.6)
    end
    rfid.sleep(3)
    assert.same({ { sim:make_id(1) }, false }, { bench.ids(results[1].tags), results[1].no_read })
    assert.same({ {}, true, 2 }, { results[2].tags, results[2].no_read, #results })
    assert.same({ 2, 2 }, { #good, #no_read })
    sim:reboot(100)
    rfid.sleep(20)
    io_sim:set_input(1, true)
    rfid.sleep(40)
    assert.same({ true, "offline" }, { results[3].no_read, results[3].err.code })
  end)

  it("direction finds no passage where the fields overlap and the tag backs out", function()
    local outside, outside_sim = open()
    local inside, inside_sim = open()
    local directions, id = {}, outside_sim:make_id(1)
    trigger.direction(outside, { from = outside, to = inside }, function(passage)
      table.insert(directions, passage.direction)
    end)
    rfid.sleep(3)
    local steps = { O = outside_sim, I = inside_sim, o = outside_sim, i = inside_sim }
    -- A capital enters that field, and a small letter leaves it. At a dot, time passes.
    for _, walk in ipairs { "O.I.i.o", "I.O.o.i", "OI.oi", "O.I.oi", "O.I.o.i" } do
      for step in walk:gmatch "." do
        if step == "." then rfid.sleep(2) end
        if step:find "%u" then steps[step]:place(id) end
        if step:find "%l" then steps[step]:clear() end
      end
      rfid.sleep(15)
    end
    assert.same({ "forward" }, directions)
  end)

  it("direction finds no passage for a tag that backs out during an outage", function()
    local outside, outside_sim = open()
    local inside, inside_sim = open()
    local passages, collect = collector()
    trigger.direction(outside, { from = outside, to = inside }, collect)
    for _, sim in ipairs { outside_sim, inside_sim } do
      rfid.sleep(3)
      sim:place(sim:make_id(1))
    end
    outside_sim:unplug()
    for _, sim in ipairs { inside_sim, outside_sim } do
      rfid.sleep(3)
      sim:clear()
    end
    outside_sim:plug()
    rfid.sleep(30)
    assert.same({ {}, 1 }, { passages, outside:stats().departures })
  end)

  it("a debounced input reports only what lasts", function()
    local reader, sim = open(nil, "inputs")
    local changes, collect = collector()
    trigger.debounce(reader, { input = 3, seconds = 0.5 }, collect)
    rfid.sleep(1)
    for index, seconds in ipairs { 0.2, 0.2, 0.2, 0.2, 2, 0.2, 2, 2 } do
      sim:set_input(3, index % 2 == 1)
      rfid.sleep(seconds)
    end
    assert.same({ true, false }, changes)
  end)

  it("direction tells forward from backward, and a tag that turns back from both", function()
    local outside, outside_sim = open()
    local inside, inside_sim = open()
    local directions, id = {}, outside_sim:make_id(1)
    trigger.direction(outside, { from = outside, to = inside }, function(passage)
      table.insert(directions, passage.direction .. " " .. passage.tag.id)
    end)
    rfid.sleep(3)
    local sims = { o = outside_sim, i = inside_sim }
    for _, walk in ipairs { "oi", "io", "oio", "o", "i", "o.i" } do
      for place in walk:gmatch "." do
        if sims[place] then sims[place]:place(id) end
        rfid.sleep(0.8)
        if sims[place] then sims[place]:clear() end
        if place == "." then rfid.sleep(2) end
      end
      rfid.sleep(15)
    end
    assert.same({ "forward " .. id, "backward " .. id, "forward " .. id }, directions)
  end)
end)

describe("when the clock is set", function()
  local function jump(seconds)
    require("rfid.core.dry_run").set_clock(rfid.now() + seconds)
  end

  for _, seconds in ipairs { -3600, 3600 } do
    it(("by %d s, direction tells passages as before"):format(seconds), function()
      local outside, outside_sim = bench.open "caen+sim://"
      local inside, inside_sim = bench.open "caen+sim://"
      local directions, id = {}, outside_sim:make_id(1)
      trigger.direction(outside, { from = outside, to = inside }, function(passage)
        table.insert(directions, passage.direction)
      end)
      rfid.sleep(3)
      for _, sim in ipairs { outside_sim, inside_sim } do
        sim:place(id)
        rfid.sleep(0.8)
        sim:clear()
        rfid.sleep(0.2)
        if sim == outside_sim then jump(seconds) end
      end
      rfid.sleep(15)
      assert.same({ "forward" }, directions)
    end)
  end

  it("back, a window keeps a tag that came before", function()
    local reader, sim = bench.open "caen+sim://"
    local results, collect = collector()
    trigger.window(reader, { input = 3, duration = 0.5, new_only = true }, collect)
    rfid.sleep(3)
    sim:place(sim:make_id(1))
    rfid.sleep(0.3)
    jump(-3600)
    -- A slow look, so that the next load's start is what ends this window.
    for _, step in ipairs { { true, 0.3 }, { false, 0.1 } } do
      sim:set_input(3, step[1])
      rfid.sleep(step[2])
    end
    sim:fault("late_reply", { delay = 0.3 })
    rfid.sleep(0.15)
    sim:set_input(3, true)
    rfid.sleep(5)
    assert.equal(1, #results[1].tags)
  end)
end)

for _, family in ipairs { "caen", "llrp", "m100", "scishine", "simatic" } do
  describe("a door on " .. family, function()
    local SHELF, PALLET, FORKLIFT = "30000001", "30000002", "F0000001"

    -- Returns the simulator, and a function that sends a load through and gives what was counted.
    local function open_door(options)
      local reader, sim = bench.open(family .. "+sim://")
      local barrier, barrier_sim = bench.open "simatic+sim://"
      local loads, collect = collector()
      options.input = { barrier, 1 }
      local window = trigger.window(reader, options, collect)
      rfid.sleep(2)
      local function drive(id, lead)
        local count = #loads
        if id then sim:place(id) end
        rfid.sleep(lead or 0)
        barrier_sim:set_input(1, true)
        rfid.sleep(1)
        barrier_sim:set_input(1, false)
        rfid.sleep(2)
        local load = loads[count + 1]
        if load then assert.equal(#load.tags == 0, load.no_read) end
        return load and bench.ids(load.tags), load
      end
      return sim, drive, window
    end

    it("leaves out a tag on a shelf, the forklift, and the load before", function()
      local sim, drive = open_door { new_only = true, ignore = "F0" }
      sim:place(SHELF)
      rfid.sleep(600)
      local ids, load = drive(FORKLIFT)
      assert.same({ {}, { SHELF } }, { ids, bench.ids(load.left_out) })
      assert.same({ PALLET }, (drive(PALLET, 1)))
      assert.same({}, (drive()))
      sim:clear()
      rfid.sleep(6)
      assert.same({ PALLET }, (drive(PALLET)))
    end)

    it("leaves out a tag that is read only now and then", function()
      local sim, drive = open_door { new_only = true }
      for _ = 1, 2 do
        sim:place(SHELF)
        rfid.sleep(0.3)
        sim:clear()
        rfid.sleep(100)
      end
      assert.same({}, (drive(SHELF)))
      sim:clear()
      rfid.sleep(700)
      assert.same({ SHELF }, (drive(SHELF)))
    end)

    it("takes a load that is read early if it is told so, and any tag by default", function()
      local _, drive = open_door { new_only = 5 }
      assert.same({ PALLET }, (drive(PALLET, 4)))
      _, drive = open_door {}
      assert.same({ PALLET }, (drive(PALLET, 600)))
    end)

    it("goes on reading while its filter waits, and stops when it is closed", function()
      local sim, drive, window = open_door {
        filter = function(tag)
          rfid.sleep(tag.id == SHELF and 3.5 or 0)
          return true
        end,
      }
      assert.is_nil((drive(SHELF)))
      sim:clear()
      assert.same({ SHELF }, (drive(PALLET)))
      window:close()
      assert.is_nil((drive(PALLET)))
    end)
  end)
end

describe("a closed trigger", function()
  it("leaves its output at the safe level, and to the next", function()
    local reader, sim = bench.open "caen+sim://"
    local follower = trigger.follow(reader, { output = 1 })
    trigger.pulse(reader, { output = 2, seconds = 60 }):close()
    sim:place(sim:make_id(1))
    rfid.sleep(2)
    assert.same({ true, false }, { sim:output(1), sim:output(2) })
    follower:close()
    rfid.sleep(1)
    assert.is_false(sim:output(1))
    trigger.follow(reader, { output = 1 })
    rfid.sleep(1)
    assert.is_true(sim:output(1))
  end)
end)

describe("a mistake in a trigger", function()
  it("is raised when the script loads", function()
    local reader = bench.open("caen+sim://", { outputs = { lamp = 1 } })
    bench.raises('did you mean "lamp"', trigger.follow, reader, { output = "lmap" })
    bench.raises("output is missing", trigger.follow, reader, {})
    bench.raises("must be a reader", trigger.follow, { output = 1 })
    bench.raises("filter: its prefix", trigger.follow, reader, { output = 1, filter = "xyz" })
    bench.raises("No such file", trigger.allow, "/nonexistent.csv")
    trigger.follow(reader, { output = 1 })
    bench.raises("another one has", trigger.follow, reader, { output = "lamp" })
  end)
end)

describe("with two readers", function()
  it("a pulse ends when its source goes offline", function()
    local pad, sim = bench.open "caen+sim://"
    local panel, panel_sim = bench.open "simatic+sim://"
    trigger.pulse(pad, { output = { panel, 1 }, seconds = 120 })
    sim:place(sim:make_id(1))
    rfid.sleep(2)
    assert.is_true(panel_sim:output(1))
    sim:reboot(60)
    rfid.sleep(10)
    assert.is_false(panel_sim:output(1))
  end)

  it("a window opens on a beam that is broken already, and fails with its barrier", function()
    local door, sim = bench.open "caen+sim://"
    local panel, panel_sim = bench.open "simatic+sim://"
    local results, collect = collector()
    panel_sim:set_input(1, true)
    trigger.window(door, { input = { panel, 1 } }, collect)
    sim:place(sim:make_id(1))
    rfid.sleep(2)
    panel_sim:reboot(60)
    rfid.sleep(5)
    assert.same({ 1, true, "offline" }, { #results, results[1].no_read, results[1].err.code })
  end)

  it("a read point that does not exist is logged", function()
    trigger.follow(bench.open "simatic+sim://", { output = 1, point = "Readpoint1" })
    rfid.sleep(1)
    assert.equal(1, bench.logged 'did you mean "Readpoint_1"')
  end)
end)
