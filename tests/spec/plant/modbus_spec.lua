-- rfid.modbus on its stand-in. tests/system/modbus_spec.lua has the wire.
local Frames = require "rfid.internal.replay.frames"
local bench = require "bench"
local commission = require "rfid.commission"
local kit = require "rfid.kit"
local modbus = require "rfid.modbus"
local protocols = require "tagloom.trace.protocols"
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local count = 0

local function open(options)
  count = count + 1
  local device = modbus.device("panel" .. count, "modbus+sim://", options)
  finally(function()
    device:close()
  end)
  bench.online(device)
  return device, device.sim
end

local function await_output(sim, number, on)
  bench.wait_for(function()
    return sim:output(number) == on
  end)
end

describe("a Modbus device", function()
  it("counts inputs and outputs from 1, and addresses from 0", function()
    local device, sim =
      open { first_coil = 16, first_input = 8, inputs = { door = 2 }, outputs = { lamp = 3 } }
    bench.succeeds(device:set_output("lamp", true))
    assert.same({ false, false, true }, device:read_coils(16, 3))
    sim:set("discrete_inputs", 9, true)
    assert.same({ false, true, door = true }, device:inputs())
    sim:set_input(1, true)
    assert.same({ false, true, true }, device:read_discrete_inputs(7, 3))
  end)

  it("keeps its areas apart, and logs what it writes", function()
    local device, sim = open()
    bench.succeeds(device:write_holding_registers(65534, { -1, 7 }))
    assert.same({ 65535, 7 }, sim:get("holding_registers", 65534, 2))
    assert.same({ 0 }, device:read_input_registers(65535))
    assert.equal(1, bench.logged "address 65534 area holding_registers")
  end)

  it("reports an input that changed, also during an outage", function()
    local device, sim = open { inputs = { door = 2 } }
    local events = bench.listen(device, "input", "offline", "online")
    rfid.sleep(1)
    sim:set_input(2, true)
    local expected = { reader = device.name, number = 2, name = "door", on = true }
    assert.same(expected, events.await("input", 1))
    sim:unplug()
    sim:set_input(2, false)
    rfid.sleep(60)
    sim:plug()
    assert.is_false(events.await("input", 2).on)
    assert.equal(1, #events.offline)
    assert.equal(1, bench.logged(device.name .. ": offline"))
  end)

  it("puts outputs back after an outage, and ends a pulse that fell due in it", function()
    local device, sim = open()
    bench.succeeds(device:set_output(1, true))
    bench.succeeds(device:pulse(2, 3))
    sim:unplug()
    sim:set("coils", 0, false)
    rfid.sleep(20)
    bench.fails("offline", device:write_holding_registers(0, 1))
    sim:plug()
    await_output(sim, 2, false)
    assert.is_true(sim:output(1))
    assert.same({ 0 }, sim:get("holding_registers", 0))
  end)

  it("raises for a mistake, and names it", function()
    local device = open()
    local many = {}
    for index = 1, 124 do
      many[index] = 0
    end
    for message, call in pairs {
      ["at most 125, not 126"] = { "read_holding_registers", 0, 126 },
      ["at most 2000, not 2001"] = { "read_coils", 0, 2001 },
      ["at most 123, not 124"] = { "write_holding_registers", 0, many },
      ["would pass the last"] = { "read_input_registers", 65535, 2 },
      ["from 0 to 65535, not 400001"] = { "read_holding_registers", 400001 },
      ["values[2] must be a whole number"] = { "write_holding_registers", 0, { 1, 65536 } },
      ["must be true or false, not 1"] = { "write_coils", 0, 1 },
      ["is empty"] = { "write_coils", 0, {} },
      ["the output must be a whole number from 1"] = { "set_output", 0, true },
      ['unknown event "arrive"'] = { "on", "arrive", print },
      ["reads no inputs"] = { "on", "input", print },
    } do
      bench.raises(message, device[call[1]], device, table.unpack(call, 2))
    end
    bench.raises("with a colon", device.read_coils, 0)
    bench.raises("must be a reader", trigger.follow, device, { output = 1 })
    bench.raises("does not read input 3", trigger.debounce, device, { input = 3 }, print)
    bench.fails("range", device:inputs())
  end)

  it("refuses a bad address or option, and is no reader family", function()
    for message, call in pairs {
      ["must be modbus://HOST"] = { "modbus:///dev/ttyUSB0" },
      ["0 to 247, or 255"] = { "modbus+sim://?unit=250" },
      ['unknown option "power"'] = { "modbus+sim://", { power = 20 } },
      ["input_count is 2"] = { "modbus+sim://", { inputs = { a = 3 }, input_count = 2 } },
    } do
      bench.raises(message, modbus.device, "bad", table.unpack(call))
    end
    local problem = bench.raises("no user", modbus.device, "bad", "modbus+sim://me:hun/ter2@plc")
    assert.not_matches("ter2", problem)
    bench.raises('unknown reader family "modbus"', rfid.reader, "bad", "modbus+sim://")
  end)
end)

describe("Modbus frames", function()
  local function explained(bytes)
    local lines = {}
    Frames.new(protocols.check "modbus", function(frame)
      local words = { frame.kind, frame.name }
      for index = 4, #frame.fields do
        table.insert(words, frame.fields[index].name .. " " .. frame.fields[index].value)
      end
      table.insert(lines, table.concat(words, ", "))
    end, true):add { bytes = bytes, time = 0 }
    return lines
  end

  local function framed(...)
    local frames = {}
    for index, hex in ipairs { ... } do
      frames[index] = string.pack(">I2I2s2", (index + 1) // 2, 0, "\1" .. rfid.unhex(hex))
    end
    return table.concat(frames)
  end

  it("are explained, in both directions", function()
    assert.same(
      {
        "command, Read Coils, address 19, count 19",
        "reply, Read Coils, byte count 3, values 1 0 1 1 0 0 1 1 1 1 0 1 0 1 1 0 1 0 1",
        "command, Write Single Coil, address 12, value 65280 (on)",
        "reply, Write Single Coil, address 12, value 0 (off), does not fit it echoes another value",
        "command, Write Multiple Registers, address 1, count 2, byte count 4, values 10 258",
        "reply, Write Multiple Registers, exception 6 SERVER DEVICE BUSY: it is busy",
      },
      explained(
        framed(
          "0100130013",
          "0103CD6B05",
          "05000CFF00",
          "05000C0000",
          "100001000204000A0102",
          "9006"
        )
      )
    )
  end)

  it("are damage when they are cut short, and any function may have any length", function()
    assert.same({ "damage, a frame was cut short" }, explained(framed("0300000001"):sub(1, -2)))
    for code = 0, 255 do
      for length = 0, 7 do
        assert.equal(1, #explained(framed(("%02X"):format(code) .. ("FF"):rep(length))))
      end
    end
  end)
end)

describe("a reader's triggers and stations use a Modbus device for", function()
  it("an output that follows a tag, and its safe state", function()
    local reader, tags = bench.open "hitag+sim://"
    local device, sim = open()
    trigger.follow(reader, { output = { device, 4 } })
    tags:place(tags:make_id(1))
    await_output(sim, 4, true)
    tags:unplug()
    await_output(sim, 4, false)
  end)

  it("a light barrier, whose outage is a no-read", function()
    local reader, tags = bench.open "scishine+sim://"
    local device, sim = open { input_count = 1 }
    local result
    trigger.window(reader, { input = { device, 1 }, good = { device, 1 } }, function(latest)
      result = latest
    end)
    tags:place(tags:make_id(1))
    rfid.sleep(1)
    sim:set_input(1, true)
    rfid.sleep(1)
    sim:set_input(1, false)
    await_output(sim, 1, true)
    assert.equal(1, #result.tags)
    sim:set_input(1, true)
    rfid.sleep(1)
    sim:unplug()
    bench.wait_for(function()
      return result.no_read
    end)
    assert.equal(device.name, result.err.reader)
  end)

  it("a kit's start button and lamps", function()
    local reader = bench.open "ceyon+sim://"
    local device, sim = open { inputs = { start = 1 } }
    kit.station(reader, {
      list = { { kit = "pump", part = "seal", prefix = "A2" } },
      input = { device, "start" },
      pass = { device, 1 },
      fail = { device, 2 },
    })
    rfid.sleep(1)
    sim:set_input(1, true)
    await_output(sim, 2, true)
    assert.is_false(sim:output(1))
  end)

  it("an encoder's lamps", function()
    local reader, tags = bench.open "scishine+sim://"
    local device, sim = open()
    commission.station(reader, { data = "LOT1", good = { device, 1 }, reject = { device, 2 } })
    tags:place(tags:make_id(1))
    await_output(sim, 1, true)
    assert.is_false(sim:output(2))
  end)
end)
