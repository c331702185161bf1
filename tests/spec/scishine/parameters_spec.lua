local bench = require "bench"
local parameters = require "rfid.drivers.scishine.parameters"
local rfid = require "rfid"

local WANTED = { rfGain = 7, invSess = 1 }

local function open(options)
  local reader, sim = bench.open("scishine+sim://", options)
  bench.online(reader)
  return reader, sim
end

local function held(sim)
  return { rfGain = sim:parameters().rfGain, invSess = sim:parameters().invSess }
end

it("stores every parameter at both ends of the range that native calls have too", function()
  local reader, sim = open()
  for side, beyond in ipairs { -1, 1 } do
    local values = {}
    for name, kind in pairs(parameters.SCHEMA) do
      values[name] = tonumber((select(side, kind.expected:match "from (%S+) to (%S+)")))
      local wrong = values[name] + beyond
      bench.raises(kind.expected, reader.configure, reader, { [name] = wrong })
      bench.raises(kind.expected, reader.native.config_set, { name = name, value = wrong })
    end
    bench.succeeds(reader:configure(values))
    assert.same(values, sim:parameters())
    assert.same(values, reader:configuration())
    assert.equal(side, sim:saves())
  end
  bench.raises('did you mean "rfGain"', reader.configure, reader, { rfgain = 1 })
end)

it("writes parameters in the options only when they differ", function()
  local reader, sim = open(WANTED)
  assert.same(WANTED, held(sim))
  sim:reboot()
  bench.reconnected(reader)
  bench.succeeds(reader:configure(WANTED))
  assert.same({ 1, 1 }, { sim:saves(), sim:count "config_begin" })
  rfid.reader(reader.name, "scishine+sim://?rfGain=9")
  bench.wait_for(function()
    return held(sim).rfGain == 9
  end)
end)

it("reports a save that fails, and goes online despite one", function()
  local reader, sim = open { rfGain = 7, sim = { save_fails = true } }
  assert.equal(1, bench.logged "cannot set its parameters")
  assert.equal(1, bench.fails("failed", reader:configure(WANTED)).native)
  assert.is_false(sim:state().configuring)
end)

describe("with a reader that", function()
  local Line = require "rfid.drivers.scishine.line"

  -- Stands in for firmware that the simulator does not have.
  local function alter(command, instead)
    local call = Line.call
    function Line.call(line, name, fields, ...)
      return call(line, name, name == command and instead(fields) or fields, ...)
    end
    finally(function()
      Line.call = call
    end)
  end

  it("stores another value, it fails the read-back", function()
    local reader = open()
    alter("config_set", function(fields)
      return { name = fields.name, value = fields.value - 1 }
    end)
    local err = bench.fails("verify_failed", reader:configure { rfGain = 7 })
    assert.matches("rfGain reads back as 6, not 7", err.message)
  end)

  it("refuses one value, it stores none", function()
    local reader, sim = open()
    local before = held(sim)
    alter("config_set", function(fields)
      return fields.name == "rfGain" and { name = 999, value = "?" }
    end)
    assert.matches("rfGain: ", bench.fails("range", reader:configure(WANTED)).message)
    assert.is_false(sim:state().configuring)
    assert.same(before, reader:configuration() and held(sim))
  end)
end)

for _, command in ipairs { "config_get", "config_begin", "config_set", "config_end" } do
  for _, fault in ipairs { "lost_command", "lost_reply", "late_reply", "drop_link" } do
    it(("ends the configuration despite %s on %s"):format(fault, command), function()
      for _, count in ipairs { 1, 2, 7 } do
        local reader, sim = open()
        local before = held(sim)
        sim:fault(
          fault,
          { on = command, count = count, delay = fault == "late_reply" and 1.5 or nil }
        )
        local done = reader:configure(WANTED)
        assert.is_true(done or count > 1 or fault == "drop_link")
        if done then assert.same(WANTED, held(sim)) end
        if reader:stats().online then assert.is_false(sim:state().configuring) end
        rfid.sleep(60)
        assert.is_false(sim:state().configuring)
        assert.same(sim:saves() == 0 and before or WANTED, held(sim))
        assert.is_true(sim:saves() <= 1)
      end
    end)
  end
end

it("does not take a native configuration's unsaved values for stored ones", function()
  local reader, sim = open()
  bench.succeeds(reader.native.config_begin())
  bench.succeeds(reader.native.config_set { name = "rfGain", value = 7 })
  bench.succeeds(reader:configure { rfGain = 7 })
  assert.same({ 7, false }, { held(sim).rfGain, sim:state().configuring })
end)

it("lets no tag depart while a native configuration has the field off", function()
  local reader, sim = open()
  local events = bench.listen(reader)
  sim:place(sim:make_id(1))
  events.await("arrive", 1)
  bench.succeeds(reader.native.config_begin())
  rfid.sleep(30)
  bench.succeeds(reader.native.config_set { name = "rfGain", value = 7 })
  bench.succeeds(reader.native.config_end { act = 1 })
  rfid.sleep(5)
  assert.same({ 1, 7 }, { #events.story, held(sim).rfGain })
end)

it("frees a reader that ignores connect while it is being configured", function()
  local reader, sim = open()
  bench.succeeds(reader.native.config_begin())
  sim:fault("lost_command", { on = "connect", rate = 1 })
  sim:drop_link()
  bench.wait_for(function()
    return not sim:state().configuring
  end)
end)

it("does not wear the flash with a value that the reader takes and does not keep", function()
  local reader = open()
  local device, tries = require("rfid.internal.device.handles")[reader].device, 0
  device:perform(function()
    return device.session:apply("a value", function()
      tries = tries + 1
      return device.session:fail("verify_failed", "it reads back differently")
    end)
  end)
  rfid.sleep(300)
  assert.same({ 3, 1 }, { tries, #device.session:warnings() })
end)

it("withdraws the warning of a power that is out of range, once the option is gone", function()
  local reader = open { power = 40 }
  local session = require("rfid.internal.device.handles")[reader].device.session
  assert.equal(1, #session:warnings())
  rfid.reader(reader.name, "scishine+sim://")
  rfid.sleep(1)
  assert.same({}, session:warnings())
end)
