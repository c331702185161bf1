-- Readers that behave in other ways than the usual, as the standard allows or as some are known to.
local assert_harmless = require "llrp.assert_harmless"
local bench = require "bench"
local json = require "rfid.json"
local rfid = require "rfid"
local snapshot = require "tagloom.status.snapshot"

local ROSPEC_EVENT, GPI_EVENT, ANTENNA_EVENT = 2, 1, 8
local DATA = { data = "LOT-0042" }
local KILL = { password = "1234ABCD", permanent = true }

local function open(sim_options, options)
  options = options or {}
  options.sim = sim_options
  local reader, sim = bench.open("llrp+sim://", options)
  bench.online(reader)
  return reader, sim
end

local function warnings_of(reader)
  for _, shown in ipairs(json.decode(snapshot.json()).readers) do
    if shown.name == reader.name then return shown.warnings end
  end
end

local function seconds_for(fn, ...)
  local began = rfid.uptime()
  fn(...)
  return rfid.uptime() - began
end

local function crowd(sim, count)
  for number = 1, count do
    sim:place(sim:make_id(number))
  end
end

local WAYS = {
  ["as usual"] = {},
  ["with late ends"] = { stop_lag = 0.05 },
  ["without ROSpec events"] = { unsent_events = { ROSPEC_EVENT } },
  ["with results in a late report"] = { results_with_report = true, stop_lag = 0.2 },
  ["with two OpSpecs"] = { max_op_specs = 2 },
  ["with fewer OpSpecs than it says"] = { refuses_op_specs_over = 2 },
  ["with one OpSpec, though it says more"] = { refuses_op_specs_over = 1 },
  ["with AccessSpecs that stay"] = { keeps_spent_access_specs = true },
  ["with ROSpecs that run only once"] = { disables_at_end = true },
  ["with many quirks"] = {
    omit_repeats = true,
    max_op_specs = 1,
    delete_all = "keeps_id",
    results_with_report = true,
    stop_lag = 0.02,
  },
}

for name, way in pairs(WAYS) do
  describe(name .. ",", function()
    it("a write is quick, and a tag that has left costs little and stays unchanged", function()
      local reader, sim = open(way)
      local tag = sim:place(sim:make_id(1), { kill_password = KILL.password })
      bench.succeeds(reader:write(tag.id, DATA))
      assert.is_true(seconds_for(function()
        bench.succeeds(reader:write(tag.id, { data = "LOT-0043" }))
      end) < 0.2)
      local enabled = sim:count "ENABLE_ACCESSSPEC"
      sim:on("command", function()
        if sim:count "ENABLE_ACCESSSPEC" == enabled + 2 then sim:remove(tag) end
      end)
      assert.is_true(seconds_for(function()
        bench.fails("uncertain", reader:kill(tag.id, KILL))
      end) < 0.8)
      assert_harmless(sim)
      assert.is_false(tag.killed)
      assert.is_true(seconds_for(function()
        bench.fails("no_tag", reader:read(tag.id, { length = 2 }))
      end) < 0.3)
      assert.equal(0, reader:stats().timeouts)
    end)

    it("1,000 tags are all listed, and a call for one is quick", function()
      local options = require("rfid.internal.base.tables").merge(way, { radio = { rate = 300 } })
      local reader, sim = open(options)
      crowd(sim, 1000)
      assert.equal(1000, #bench.succeeds(reader:inventory()))
      assert.is_true(seconds_for(function()
        bench.succeeds(reader:read(sim:make_id(500), { length = 2 }))
      end) < 1)
    end)
  end)
end

describe("in a crowd,", function()
  it("the first list of present tags is whole", function()
    local reader, sim = open { radio = { rate = 150 } }
    crowd(sim, 200)
    assert.equal(200, #reader:present())
  end)

  it("a reader that has only timed rounds lists all tags", function()
    local reader, sim = open { radio = { rate = 150 }, unsupported_stops = { "aispec_tags" } }
    crowd(sim, 200)
    assert.equal(200, #reader:inventory())
  end)

  it("a second tag with the target's id is found", function()
    local reader, sim = open { radio = { rate = 150 } }
    crowd(sim, 200)
    sim:place(sim:make_id(7), { new = true })
    for _ = 1, 10 do
      bench.fails("many_tags", reader:write(sim:make_id(7), DATA))
    end
  end)

  it("a pulse ends on time during a long round", function()
    local reader, sim = open { radio = { rate = 150 } }
    crowd(sim, 600)
    reader:inventory()
    bench.succeeds(reader:pulse(1, 0.5))
    rfid.spawn(reader.inventory, reader)
    rfid.sleep(0.6)
    assert.is_false(sim.machine.outputs[1])
  end)
end)

describe("reports:", function()
  it("fields that are left out still count, as for `min_rssi`", function()
    local reader, sim = open({ omit_repeats = true }, { min_rssi = -60 })
    local events = bench.listen(reader)
    sim:place(sim:make_id(1), { rssi = -70, antenna = 2 })
    rfid.sleep(2)
    sim:place(sim:make_id(2), { rssi = -50, antenna = 2 })
    local tag = events.await("arrive", 1)
    assert.same({ sim:make_id(2), 2, -50, 0x3000 }, { tag.id, tag.antenna, tag.rssi, tag.pc })
  end)

  it("the late report of a call does not get round the filter", function()
    local reader, sim = open({ stop_lag = 0.1, results_with_report = true }, { filter = "AB" })
    local events = bench.listen(reader)
    bench.succeeds(reader:write(sim:place("CD000001").id, DATA))
    rfid.sleep(2)
    assert.same({}, events.story)
  end)

  it("the reads of a round whose end is lost are listed", function()
    local reader, sim = open()
    sim:place(sim:make_id(1))
    sim:fault("lost_reply", { on = "report", after = 2 })
    sim:on("command", function(command)
      if command.name == "DELETE_ROSPEC" then sim:clear() end
    end)
    assert.equal(1, #reader:inventory())
  end)

  it("the reads of a round whose link is lost reach presence", function()
    local reader, sim = open()
    sim:place(sim:make_id(1))
    sim:fault("drop_link", { on = "report", after = 2 })
    sim:on("disconnect", function()
      sim:clear()
    end)
    assert.equal(sim:make_id(1), bench.listen(reader).await("arrive", 1, 1).id)
  end)
end)

describe("a reader", function()
  for session = 1, 3 do
    it(("in session %d lists and writes a still tag"):format(session), function()
      local reader, sim = open({ radio = {} }, { session = session })
      local events, tag = bench.listen(reader), sim:place(sim:make_id(1))
      for _ = 1, 5 do
        rfid.sleep(3)
        assert.equal(1, #reader:inventory())
        bench.succeeds(reader:write(tag.id, DATA))
      end
      if session == 1 then assert.same({ "+" .. tag.id }, events.story) end
    end)
  end

  it("with one OpSpec tells twins apart, whatever the length of their TIDs", function()
    local reader, sim = open { max_op_specs = 1 }
    for number, tid in ipairs { "E2003412010203", "E200341201020304050607" } do
      sim:place(sim:make_id(number), { tid = tid .. "01" })
      sim:place(sim:make_id(number), { tid = tid .. "02", new = true })
      bench.fails("many_tags", reader:write(sim:make_id(number), DATA))
    end
  end)

  it("that covers all named antennas in one attempt is tried for that only once", function()
    local reader, sim = open({}, { use_antennas = { 1, 2, 3 } })
    sim:place(sim:make_id(1), { antenna = 1 })
    for _ = 1, 5 do
      assert.equal(1, #reader:inventory())
    end
    assert.equal(6, sim:count "START_ROSPEC")
  end)

  it("that lacks an event keeps the others, with no warning", function()
    for event = 0, 8 do
      local reader, sim = open { refused_events = { event } }
      local events = bench.listen(reader, "input")
      rfid.sleep(1)
      sim:set_input(1, true)
      events.await("input", 1, 0.5)
      local enabled = sim.machine.device.config.events
      for _, other in ipairs { GPI_EVENT, ROSPEC_EVENT, ANTENNA_EVENT } do
        assert.equal(other ~= event, enabled[other] == true)
      end
      assert.same({}, warnings_of(reader))
      reader:close()
    end
  end)

  it("that was busy for a moment gets the usual ROSpec again", function()
    local reader, sim = open()
    sim:fault("refused", { on = "ADD_ROSPEC", count = 4 })
    bench.succeeds(reader:inventory())
    assert.is_true(seconds_for(reader.inventory, reader) < 0.05)
  end)

  it("that closes the connection has that logged as the cause", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:close_connection()
    events.await("offline", 1, 0.1)
    assert.equal("ConnectionCloseEvent", events.await("alarm", 1, 0.1).native_name)
    assert.is_true(bench.logged "the reader has closed the connection" > 0)
    bench.reconnected(reader)
  end)

  it("that sends no connection event is told nothing, and the log says so", function()
    local reader = bench.open("llrp+sim://", { sim = { greets = false } })
    local reason = bench.listen(reader).await("offline", 1, 2.5).reason
    assert.matches("no LLRP connection event.*switched on", reason)
    assert.equal(0, reader:stats().commands)
  end)
end)

describe("an antenna", function()
  it("that is pulled without an event is an alarm, until it is back", function()
    local reader, sim = open { unsent_events = { ANTENNA_EVENT } }
    local events = bench.listen(reader)
    for index, connected in ipairs { false, true } do
      sim:set_antenna(3, connected)
      local alarm = events.await("alarm", index, 10)
      assert.same({ "antenna", 3, connected }, { alarm.part, alarm.antenna, alarm.cleared })
    end
  end)

  it("that was never connected has failed only if it is named", function()
    assert.equal(0, open({ disconnected = { 2 } }):stats().failed_parts)
    assert.equal(
      1,
      open({ disconnected = { 2 } }, { use_antennas = { 1, 2 } }):stats().failed_parts
    )
  end)

  it("that a ROSpec may not name is left out, until it is back", function()
    local way = { disconnected = { 1 }, refuses_disconnected = true }
    local reader, sim = open(way, { use_antennas = { 1, 2 } })
    local events = bench.listen(reader)
    sim:place(sim:make_id(1), { antenna = 1 })
    sim:place(sim:make_id(2), { antenna = 2 })
    assert.equal(2, events.await("arrive", 1, 1).antenna)
    rfid.sleep(2)
    sim:set_antenna(1, true)
    assert.equal(1, events.await("arrive", 2, 1).antenna)
  end)

  it("that refuses the power fails `set_power`, though the others take it", function()
    local reader = open { fixed_antennas = { 3 } }
    assert.matches("not on antenna 3", bench.fails("failed", reader:set_power(20)).message)
    assert.equal(20, reader:info().power)
  end)
end)
