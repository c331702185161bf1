-- How few commands a call takes, and that what saves them loses no check.
local assert_harmless = require "llrp.assert_harmless"
local bench = require "bench"
local rfid = require "rfid"
local tape = require "trace.tape"

local DATA = { data = "LOT-0042" }

local function open(sim_options, options)
  options = options or {}
  options.sim = sim_options
  local reader, sim = bench.open("llrp+sim://", options)
  bench.online(reader)
  return reader, sim, sim:place(sim:make_id(1))
end

local function commands_of_write(reader, tag)
  local before = reader:stats().commands
  bench.succeeds(reader:write(tag.id, DATA))
  assert.equal(DATA.data, tag:memory("user"):sub(1, 8))
  return reader:stats().commands - before
end

-- Calls `fn` before each pass of a ROSpec that has an AccessSpec with a write.
local function before_passes_that_write(sim, fn)
  sim:on("command", function(command)
    local spec = command.name == "START_ROSPEC" and sim:specs().access_specs[1]
    for _, op_spec in ipairs(spec and spec.AccessCommand.OpSpec or {}) do
      if op_spec.WriteData then fn() end
    end
  end)
end

describe("a verified write", function()
  for name, way in pairs {
    ["as usual"] = {},
    ["over a slow link"] = { latency = 0.2 },
    ["with many quirks"] = {
      omit_repeats = true,
      delete_all = "not_active",
      results_with_report = true,
      stop_lag = 0.02,
    },
  } do
    it("takes 8 commands, then 6, and 9 during scanning, " .. name, function()
      local reader, sim, tag = open(way)
      assert.equal(8, commands_of_write(reader, tag))
      assert.equal(6, commands_of_write(reader, tag))
      assert_harmless(sim)
      bench.listen(reader)
      rfid.sleep(4.5)
      assert.equal(9, commands_of_write(reader, tag))
    end)
  end

  it("that does not fit changes nothing", function()
    local reader, sim, tag = open()
    local request = { data = "LOT-0042", offset = #tag:memory "user" - 4 }
    bench.fails("range", reader:write(tag.id, request))
    assert.same({ 0, 0 }, { tag.changes, sim:count "C1G2Write" })
    assert_harmless(sim)
  end)

  it("is armed once, however many passes miss the tag", function()
    local reader, sim, tag = open()
    local passes = 0
    before_passes_that_write(sim, function()
      passes = passes + 1
      if passes == 1 then sim:remove(tag) end
      if passes == 4 then sim:place(tag) end
    end)
    assert.equal(11, commands_of_write(reader, tag))
    assert.same({ 2, 1 }, { sim:count "ADD_ACCESSSPEC", sim:count "C1G2Write" })
  end)

  it("notices a twin each time, and is quick again once that has gone", function()
    local reader, sim, tag = open()
    commands_of_write(reader, tag)
    local twin = sim:place(tag.id, { new = true, antenna = 3 })
    for _ = 1, 2 do
      bench.fails("many_tags", reader:write(tag.id, { data = "no" }))
    end
    sim:remove(twin)
    assert.same({ 7, 6 }, { commands_of_write(reader, tag), commands_of_write(reader, tag) })
    assert.equal(0, twin.changes)
  end)

  it("notices a twin that the next round misses", function()
    local reader, sim, tag = open()
    local twin, starts = sim:place(tag.id, { new = true }), 0
    sim:on("command", function(command)
      if command.name ~= "START_ROSPEC" then return end
      starts = starts + 1
      if starts == 2 then sim:remove(twin) end
      if starts == 4 then sim:place(twin) end
    end)
    bench.fails("many_tags", reader:write(tag.id, DATA))
    assert.same({ 0, 0 }, { tag.changes, twin.changes })
  end)

  it("reads back a renaming in a hold with the write, and notices one that did not take", function()
    local reader, sim, tag = open()
    reader:hold(tag.id, function(held)
      local before = reader:stats().commands
      bench.succeeds(reader:write_id(held, sim:make_id(2)))
      assert.equal(3 + 3, reader:stats().commands - before) -- after a look of its own
      function tag.write()
        return true
      end
      bench.fails("verify_failed", reader:write_id(held, sim:make_id(3)))
    end)
    assert.equal(sim:make_id(2), tag.id)
  end)

  it("is aimed by the TID although the first read of that has failed", function()
    local reader, sim, tag = open()
    local stranger
    sim:fault("refused", { on = "C1G2Read" })
    before_passes_that_write(sim, function()
      if stranger then return end
      sim:remove(tag)
      stranger = sim:place(tag.id, { new = true })
    end)
    assert.is_nil(reader:write(tag.id, DATA))
    assert.equal(0, stranger.changes)
  end)

  it("is not repeated by a reader that keeps its AccessSpecs", function()
    local reader, sim, tag = open { keeps_spent_access_specs = true }
    for count = 1, 3 do
      commands_of_write(reader, tag)
      assert_harmless(sim)
      assert.equal(count, sim:count "C1G2Write")
    end
  end)
end)

describe("the ROSpec that a call leaves", function()
  it("makes room for a script's own, and is gone after closing", function()
    local reader, sim, tag = open()
    commands_of_write(reader, tag)
    assert.equal(1, #sim:specs().rospecs)
    assert.is_nil(bench.succeeds(reader.native.GET_ROSPECS()).ROSpec)
    commands_of_write(reader, tag)
    reader:close()
    assert.same({}, sim:specs().rospecs)
  end)

  it("is loaded in a replay where the recording had no need to, and the other way round", function()
    for _, pauses in ipairs { { 0, 0.2 }, { 0.2, 0 } } do
      tape.both_ways("llrp", function(reader, sim, note)
        local id, pause = sim:make_id(1), table.remove(pauses)
        sim:place(id)
        bench.listen(reader).await("arrive", 1)
        for number = 1, 3 do
          note(bench.succeeds(reader:write(id, { data = "ABC" .. number })))
          rfid.sleep(pause)
        end
      end)
    end
  end)
end)
