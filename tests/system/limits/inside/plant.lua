-- The limits of MQTT, outboxes and Modbus that need no server.
local bench = require "bench"
local modbus = require "rfid.modbus"
local mqtt = require "rfid.mqtt"
local outbox = require "rfid.outbox"
local plant = require "rfid.internal.plant"
local rfid = require "rfid"

local limit = ...
local bound = limit.bound

local function connect(n)
  local broker = mqtt.connect("mqtt+sim://", { client_id = "client" .. (n or 0) })
  finally(function()
    broker:close()
  end)
  return broker
end

describe("MQTT:", function()
  local WORDS = "1 to 1024 bytes of text in up to 100 levels"

  limit.count("connections", 64, "too many: the limit is 64", connect)
  bound("subscriptions", 1000, "too many subscriptions: the limit is 1000", function(count)
    local broker = connect(count)
    for _ = 1, count do
      broker:subscribe("a", print)
    end
    return true
  end)
  for call, last in pairs { publish = "", subscribe = print } do
    bound("bytes to " .. call, 1024, WORDS, function(size)
      local broker = connect(size)
      return broker[call](broker, ("a"):rep(size), last)
    end)
    bound("levels to " .. call, 100, WORDS, function(count)
      local broker = connect(count)
      return broker[call](broker, ("a"):rep(count, "/"), last)
    end)
  end
  bound("a payload", 1 << 20, "larger than 1 MiB", function(size)
    return connect(size):publish("a", ("x"):rep(size))
  end)

  for name, case in pairs { messages = { 10000, 0 }, bytes = { 16, (1 << 20) - #"a" } } do
    it("handlers, and queued " .. name, function()
      local broker, running, most, payload = connect(), 0, case[1], ("x"):rep(case[2])
      broker:subscribe("a", function()
        running = running + 1
        rfid.sleep(100)
      end)
      for n = 1, 100 + most + 1 do
        assert(broker:publish("a", n > 100 and payload or ""))
      end
      assert.same({ 100, most, 1 }, { running, broker:stats().queued, broker:stats().dropped })
      limit.logged "the script is not keeping up"
    end)
  end

  it("topics that the simulated broker retains", function()
    local broker, words = connect(), "retains at most 1000 topics"
    for n = 1, 1001 do
      assert.equal(0, bench.logged(words))
      bench.log = {}
      assert(broker:publish("kept/" .. n, "x", { retain = true }))
    end
    limit.logged(words)
  end)
end)

describe("an outbox:", function()
  local opened = {}

  local function open(name, options)
    local box = outbox.open(name, "mqtt+sim:///a", options)
    opened[name] = true
    return box
  end

  local function message_of(size)
    return { a = ("x"):rep(size - #'{"a":""}') }
  end

  bound("its name", 64, "1 to 64 letters", function(size)
    return open(("n"):rep(size))
  end)
  bound("a message", 1 << 20, "larger than 1 MiB as JSON", function(size)
    return open("large", { id_field = false }):send(message_of(size))
  end)
  limit.count("max_messages", 3, "it is full", function()
    plant.receivers.few = "down"
    return open("few", { max_messages = 3 }):send { n = 1 }
  end)
  limit.count("max_bytes", 2, "it is full", function(n)
    plant.receivers.small = "down"
    local box = open("small", { max_bytes = 1 << 20, id_field = false })
    return box:send(message_of(n <= 2 and 1 << 19 or 8))
  end)

  for name, case in pairs { messages = { 100, 8 }, bytes = { 4, 1 << 20 } } do
    it("refused " .. name .. " that are listed", function()
      local box, most = open(name, { id_field = false }), case[1]
      plant.receivers[name] = "refusing"
      for _ = 1, most + 1 do
        assert(box:send(message_of(case[2])))
      end
      while box:stats().set_aside <= most do
        rfid.sleep(5)
      end
      assert.equal(most, #box:refused())
    end)
  end

  it("how many are open", function()
    local count = 0
    for _ in pairs(opened) do
      count = count + 1
    end
    for n = count + 1, 64 do
      open("box" .. n)
    end
    bench.raises("one outbox too many: the limit is 64", open, "box65")
  end)
end)

describe("Modbus:", function()
  local function open(options)
    local device = modbus.device("plc", "modbus+sim://", options)
    finally(function()
      device:close()
    end)
    return device
  end

  for _, option in ipairs { "inputs", "outputs" } do
    bound(option, 64, "from 1 to 64", function(number)
      return open({ [option] = { last = number } }):close()
    end)
  end
  for call, most in pairs {
    read_coils = 2000,
    read_discrete_inputs = 2000,
    read_holding_registers = 125,
    read_input_registers = 125,
    write_coils = 1968,
    write_holding_registers = 123,
  } do
    bound(call, most, tostring(most), function(count)
      local device, item = open(), call == "write_coils" or 1
      return device[call](device, 0, call:find "^read" and count or limit.list(count, item))
    end)
  end
end)
