local bench = require "bench"
local rfid = require "rfid"

local ID = "E004010012345678"
local FACTORY = { ERFCH = 0x03, CFG0 = 0x00, CFG1 = 0x86, RTB = 0x0F, RTA = 0x11, VTO = 0x1E }
local HELD, STORED = 1, 2
-- The driver then needs its own value in VTO, in ERFCH and in two bits of CFG1.
local DEMANDING = "?mode=binary&scan=continuous&points=CH3"

local function open(query, sim_options)
  local reader, sim = bench.open("ceyon+sim://" .. (query or ""), { sim = sim_options })
  bench.online(reader)
  return reader, sim
end

local function assert_registers(sim, where, changes)
  for name, value in pairs(FACTORY) do
    assert.equal(changes[name] or value, (select(where, sim:register(name))), name)
  end
end

local function streaming()
  local reader, sim = open(DEMANDING)
  sim:place(ID, { point = "CH3" })
  local events = bench.listen(reader)
  events.await("arrive", 1)
  rfid.sleep(1)
  assert_registers(sim, HELD, { ERFCH = 0x04, CFG1 = 0xC4, VTO = 1 })
  return reader, sim, events
end

describe("a Ceyon reader's registers", function()
  for _, found in ipairs { "ascii", "binary" } do
    for _, wanted in ipairs { "auto", "ascii", "binary" } do
      for _, continuous in ipairs { false, true } do
        local state = found .. (continuous and ", continuous" or ", verbose")
        it(("are left as found (%s) after mode = %s"):format(state, wanted), function()
          local reader, sim = bench.open(
            "ceyon+sim://",
            { mode = wanted, sim = { mode = found, continuous = continuous } }
          )
          local cfg1 = sim:register "CFG1"
          sim:place(ID)
          bench.succeeds(reader:write(ID, { data = "\3\3" }))
          assert.equal(wanted == "auto" and found or wanted, reader:info().mode)
          assert.equal(0, bench.logged "offline")
          reader:close()
          assert_registers(sim, HELD, { CFG1 = cfg1 })
          assert.equal(0, sim:saves())
        end)
      end
    end
  end

  it("show the user's values by name, also after a reconnect", function()
    local reader, sim = streaming()
    local expected = { EBZ = true, CAP = false, TRC = false, VRM = true }
    for name, value in pairs(FACTORY) do
      expected[name] = value
    end
    for channel = 1, 5 do
      expected["CH" .. channel] = channel <= 2
    end
    assert.same(expected, reader:configuration())
    sim:drop_link()
    bench.reconnected(reader)
    assert.same(expected, reader:configuration())
    reader:close()
    assert_registers(sim, HELD, {})
  end)

  for how, save in pairs {
    configure = function(reader)
      return reader:configure({}, { save = true })
    end,
    CMD0 = function(reader)
      return reader.native.WriteSystemRegister { Register = "CMD0", Value = "CSE" }
    end,
  } do
    it("are saved by " .. how .. " with the user's values, not the driver's", function()
      local reader, sim, events = streaming()
      bench.succeeds(reader:configure { EBZ = false, VTO = 50 })
      bench.succeeds(reader.native.WriteSystemRegister { Register = 0x1C, Value = 4 })
      assert.equal(0, sim:saves())
      bench.succeeds(save(reader))
      assert_registers(sim, STORED, { CFG1 = 0x06, VTO = 50, RTA = 4 })
      rfid.sleep(10)
      assert_registers(sim, HELD, { ERFCH = 0x04, CFG1 = 0x44, VTO = 1, RTA = 4 })
      assert.same({ 1, 1, 0 }, { sim:saves(), #events.story, #events.offline })
    end)
  end

  it("are saved with a warning if VTO looks like the driver's", function()
    local reader = open()
    bench.succeeds(reader:configure({ RTA = 1 }, { save = true }))
    bench.succeeds(reader:configure({ VTO = 1 }, { save = true }))
    assert.equal(0, bench.logged "cut off")
    bench.succeeds(reader:configure({}, { save = true }))
    assert.equal(1, bench.logged "cut off")
  end)

  it("are put back after a reboot, with a bit winning over its register", function()
    local reader, sim = open()
    local values = reader:configuration()
    values.EBZ, values.CAP, values.RTB = false, true, 4
    bench.succeeds(reader:configure(values))
    bench.succeeds(reader.native.WriteSystemRegister { Register = "RTA", Value = 7 })
    sim:reboot()
    bench.reconnected(reader)
    assert_registers(sim, HELD, { CFG1 = 0x46, RTB = 4, RTA = 7, VTO = 1 })
    assert.same({ "binary", 0 }, { reader:info().mode, sim:saves() })
  end)

  it("stay as they were when a change fails", function()
    local reader, sim = open()
    sim:fault("lost_reply", { on = "WriteSystemRegister" })
    bench.fails("timeout", reader:configure { RTA = 9 })
    assert.same({ 0x11, 0x11 }, { reader:configuration().RTA, (sim:register "RTA") })
  end)

  it("are read back", function()
    local reader, sim = open()
    sim:fault("lost_command", { on = "WriteSystemRegister" })
    rfid.after(0.5, function()
      sim:send "\0060118\3"
    end)
    local err = bench.fails("verify_failed", reader:configure { RTA = 9 })
    assert.matches("RTA reads back as 0x11 instead of 0x09", err.message)
  end)

  it("decide the read points", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    assert.same({ "CH1", "CH2" }, reader:info().points)
    sim:place(ID)
    sim:place(sim:make_id(4), { point = "CH4" })
    events.await("arrive", 1)
    bench.succeeds(reader:configure { CH1 = false, CH4 = true })
    assert.equal("CH4", events.await("arrive", 2, 2).point)
    assert.equal(ID, events.await("depart", 1, 2).id)
    sim:reboot()
    bench.reconnected(reader)
    rfid.sleep(5)
    assert.same({ { "CH2", "CH4" }, 3 }, { reader:info().points, #events.story })
    bench.succeeds(reader:configure { ERFCH = 0 })
    assert.equal(1, bench.logged "enables no channel")
  end)

  it("go back to the factory's only with permanent = true, and stay so", function()
    local reader, sim = open(nil, { mode = "binary" })
    local write = reader.native.WriteSystemRegister
    bench.succeeds(reader:configure { RTA = 9 })
    bench.raises("permanent = true", write, { Register = "CMD0", Value = "SFD" })
    bench.raises("permanent = true", write, { Register = 0x18, Value = 0x60 })
    bench.succeeds(write { Register = "CMD0", Value = "SFD", permanent = true })
    assert.same({ "ascii", 0x11 }, { reader:info().mode, reader:configuration().RTA })
    sim:drop_link()
    bench.reconnected(reader)
    reader:close()
    assert_registers(sim, HELD, {})
  end)

  it("give a native read the user's VTO, and a poll that of tag_wait", function()
    local reader = open "?tag_wait=0.5&points=CH1"
    bench.succeeds(reader:configure { VTO = 100 })
    local started = rfid.uptime()
    local err = bench.fails("no_tag", reader.native.ReadUID { Channel = 1 })
    assert.same({ 5, "Timeout Error" }, { err.native, err.native_name })
    assert.near(10, rfid.uptime() - started, 0.1)
    assert.same({}, reader:inventory())
    assert.near(10.5, rfid.uptime() - started, 0.2)
  end)

  it("raise for a mistake", function()
    local reader = open()
    bench.raises("VTO must be a whole number from 1 to 255", reader.configure, reader, { VTO = 0 })
    bench.raises("EBZ must be true or false", reader.configure, reader, { EBZ = 1 })
    bench.raises("unknown option", reader.configure, reader, { SFD = true })
    bench.raises("option mode", reader.native.ReadUID, { Channel = 1, binary = true })
    bench.raises("each of its points", rfid.reader, "r", "ceyon+sim://?points=CH6")
  end)
end)
