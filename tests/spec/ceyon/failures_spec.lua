-- Channels that fail, a busy reader, and registers that do not take their values.
local bench = require "bench"
local rfid = require "rfid"

local ID = "E004010012345678"

local function open(query, sim_options)
  local reader, sim = bench.open("ceyon+sim://" .. (query or ""), { sim = sim_options })
  bench.online(reader)
  return reader, sim
end

local function seconds_to_write(reader)
  local began = rfid.uptime()
  bench.succeeds(reader:write(ID, { data = "LOT-0042" }))
  return rfid.uptime() - began
end

local function break_antenna(sim)
  sim:break_antenna(1)
end

local FAILURES = {
  ["a collision"] = {
    begin = function(sim)
      sim:place(sim:make_id(1))
      sim:place(sim:make_id(2))
    end,
  },
  ["a missing antenna"] = { begin = break_antenna },
  ["CRC errors"] = { begin = break_antenna, sim = { antenna_error = 0x18 } },
  ["a slow error"] = { begin = break_antenna, sim = { antenna_error_seconds = 1 }, seconds = 1 },
}

for name, failure in pairs(FAILURES) do
  describe(name .. " on one channel", function()
    it("costs the first call on the other one try", function()
      local reader, sim = open(nil, failure.sim)
      sim:place(ID, { antenna = 2 })
      local healthy = seconds_to_write(reader)
      failure.begin(sim)
      assert.is_true(seconds_to_write(reader) <= healthy + (failure.seconds or 0))
    end)

    for _, scan in ipairs { "verbose", "continuous" } do
      it("is an alarm, and the other goes on, scanning " .. scan, function()
        local reader, sim = open("?scan=" .. scan, failure.sim)
        local events = bench.listen(reader)
        sim:place(ID, { antenna = 2 })
        events.await("arrive", 1)
        local healthy = seconds_to_write(reader)
        failure.begin(sim)
        assert.equal("CH1", events.await("alarm", 1, 6).point)
        assert.is_true(seconds_to_write(reader) <= healthy)
        assert.same({ ID }, bench.ids(reader:inventory()))
        rfid.sleep(30)
        assert.same({ { "+" .. ID }, 1, 0 }, { events.story, #events.alarm, #events.offline })
      end)
    end
  end)
end

describe("a busy reader", function()
  it("is waited for at connect", function()
    local reader, sim = bench.open "ceyon+sim://"
    sim:fault("refused", { rate = 1 })
    rfid.after(3, function()
      sim:clear_faults()
    end)
    bench.succeeds(reader:inventory())
    assert.equal(0, bench.logged "offline")
  end)

  it("fails no write, whichever of its commands it refuses", function()
    local reader, sim = open()
    local tag = sim:place(ID)
    for after = 0, 6 do
      sim:fault("refused", { after = after, count = 2 })
      bench.succeeds(reader:write(ID, { data = "LOT-004" .. after }))
      assert.equal("LOT-004" .. after, tag:memory("user"):sub(1, 8))
    end
  end)

  it("stays online through its keepalives", function()
    local reader, sim = open()
    sim:fault("refused", { rate = 1 })
    rfid.sleep(30)
    assert.same({ true, 0 }, { reader:stats().online, reader:stats().reconnects })
  end)
end)

for _, how in ipairs { "refused_registers", "ignored_registers" } do
  describe("with " .. how, function()
    it("VTO is a warning and no time-out, and is set when the reader takes it", function()
      local reader, sim = open(nil, { [how] = { "VTO" } })
      assert.same({}, reader:inventory())
      bench.succeeds(reader:configure { RTA = 9 })
      assert.same({ 1, 0 }, { bench.logged "cannot set its registers", reader:stats().timeouts })
      sim.machine.device.options[how] = {}
      bench.wait_for(function()
        return sim:register "VTO" == 1
      end)
    end)

    it("neither configure nor a native write gives true", function()
      local reader = open(nil, { [how] = { "RTA" } })
      local code = how == "refused_registers" and "failed" or "verify_failed"
      for _ = 1, 2 do
        bench.fails(code, reader:configure { RTA = 9 })
        bench.fails(code, reader.native.WriteSystemRegister { Register = "RTA", Value = 9 })
      end
    end)

    for _, query in ipairs { "?mode=binary", "?scan=continuous" } do
      it("CFG1 is a warning, and tags arrive, with " .. query, function()
        local reader, sim = open(query, { [how] = { "CFG1" } })
        local events = bench.listen(reader)
        rfid.sleep(20)
        sim:place(ID)
        events.await("arrive", 1, 2)
        seconds_to_write(reader)
        assert.same({ true, 0 }, { bench.logged "cannot s" > 0, bench.logged "offline" })
      end)
    end
  end)
end

it("a channel that never answers delays the other's first arrival by one time-out", function()
  local reader, sim = open()
  local driver = require("rfid.internal.device.handles")[reader].device.driver
  local inventory = driver.inventory
  function driver.inventory(self, point, mode)
    if point == "CH1" then sim:fault("lost_command", { on = "inventory" }) end
    return inventory(self, point, mode)
  end
  sim:place(ID, { antenna = 2 })
  bench.listen(reader).await("arrive", 1, 2.5)
end)

it("a channel with damaged answers is no unused port", function()
  local reader = open(nil, { antenna_error = 0x18, broken_antennas = { 1 } })
  bench.fails("weak", reader:read(ID, { length = 2 }))
end)
