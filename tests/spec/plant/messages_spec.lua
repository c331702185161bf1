-- rfid.mqtt and rfid.outbox on the simulated broker. tests/system has them on a real one.
local bench = require "bench"
local json = require "rfid.json"
local mqtt = require "rfid.mqtt"
local outbox = require "rfid.outbox"
local plant = require "rfid.internal.plant"
local rfid = require "rfid"
local topics = require "rfid.mqtt.topics"

local broker = mqtt.connect "mqtt+sim://"
local count = 0

local function raises(expected, fn, ...)
  local ran, problem = pcall(fn, ...)
  assert.is_false(ran)
  assert.matches(expected, problem, 1, true)
  assert.not_matches("hush", problem)
end

-- Returns an outbox, the messages that arrive from it, and a way to set its receiver's state.
local function open(options)
  count, bench.log = count + 1, {}
  local name, arrived = "box" .. count, {}
  broker:subscribe(name, function(message)
    table.insert(arrived, json.decode(message.payload))
  end)
  return outbox.open(name, "mqtt+sim:///" .. name, options),
    arrived,
    function(state)
      plant.receivers[name] = state
    end
end

describe("a filter", function()
  it("matches as MQTT says", function()
    for filter, cases in pairs {
      ["a/#"] = { a = true, ["a/b/c"] = true, ab = false },
      ["a/+"] = { ["a/"] = true, ["a/b"] = true, a = false, ["a/b/c"] = false },
      ["+/+"] = { ["/a"] = true, ["$SYS/a"] = false },
      ["#"] = { ["a/b"] = true, ["$SYS"] = false },
      ["$share/group/a.b"] = { ["a.b"] = true, axb = false },
    } do
      for topic, expected in pairs(cases) do
        assert.equal(expected, topics.matches(filter, topic), filter .. " " .. topic)
      end
    end
  end)

  it("or a topic that a broker would hang up on raises", function()
    local deep, long = ("a/"):rep(100), ("a"):rep(1025)
    for _, filter in ipairs { "", "a#", "#/a", "a+/b", "\xFF", "a\0", "\u{FFFE}", deep, long, 7 } do
      raises("must be a filter", broker.subscribe, broker, filter, print)
      raises("must be a topic", broker.publish, broker, filter, "")
    end
    raises("must be a topic", broker.publish, broker, "a/+", "")
  end)
end)

describe("a large message", function()
  it("is not overtaken by a small one while it is encoded", function()
    local box, arrived = open()
    for number, text in ipairs { ("x"):rep(900000), "", ("x"):rep(900000), "" } do
      local message = { number = number, text = text }
      rfid.spawn(function()
        if number <= 2 then return assert(box:send(message)) end
        rfid.sleep(5)
        assert(broker:publish("box" .. count, message))
      end)
    end
    rfid.sleep(10)
    for number = 1, 4 do
      assert.equal(number, arrived[number].number)
    end
  end)
end)

describe("a mistake", function()
  it("in an address or an option raises, and shows no password", function()
    for url, expected in pairs {
      ["tcp://me:hush@broker"] = "must start with mqtt://",
      ["mqtt://me:hush@"] = "no valid host",
      ["mqtt://me:hush@broker:70000/a"] = "no valid port",
      ["mqtt://me:hush/x@broker"] = "an @ after its host",
      ["mqtt://broker/a?password=hush"] = "cannot have a ?",
    } do
      raises(expected, mqtt.connect, url)
      raises(expected, outbox.open, "a", url)
    end
    raises("cannot have a topic", mqtt.connect, "mqtt+sim:///a")
    raises("password needs username", mqtt.connect, "mqtt+sim://", { password = "hush" })
    raises("need an address with mqtts", mqtt.connect, "mqtt+sim://", { ca = "LICENSE" })
    raises("already open", mqtt.connect, "mqtt+sim://", { keepalive = 20 })
    raises('unknown option "token"', outbox.open, "a", "mqtt+sim:///a", { token = "hush" })
    raises("the name must be", outbox.open, "a b", "mqtt+sim:///a")
  end)

  it("in a message raises, and stores nothing", function()
    local box = open()
    raises("a table with names", box.send, box, "text")
    raises("a table with names", box.send, box, { 1, 2 })
    raises("at data is not UTF-8", box.send, box, { data = "\xFF" })
    raises("larger than 1 MiB", box.send, box, { data = ("x"):rep(1 << 20) })
    raises("with a colon", box.send, {})
    raises("is missing", box.drop, box)
    raises("a string or a table", broker.publish, broker, "a", 7)
    assert.equal(0, box:stats().bytes)
  end)
end)

describe("an outbox", function()
  it("adds the id under the name that is asked for, and leaves the message alone", function()
    local box, arrived = open { id_field = "key" }
    local message = { id = "3001" }
    local id = box:send(message)
    rfid.sleep(1)
    assert.same({ { { id = "3001", key = id } }, { id = "3001" } }, { arrived, message })
    assert.equal(box, outbox.find(box:stats().name))
    assert.is_nil(outbox.find "other")
  end)

  it("turns messages away at its limit, however many are sent at once, and recovers", function()
    local box, arrived, receiver = open { max_messages = 3 }
    local began, codes = rfid.now(), {}
    receiver "down"
    for n = 1, 5 do
      rfid.spawn(function()
        local id, err = box:send { n = n }
        codes[n] = id and "ok" or err.code
      end)
    end
    rfid.sleep(100)
    local stats = box:stats()
    assert.same({ "ok", "ok", "ok", "busy", "busy" }, codes)
    assert.same({ 3, 2, began }, { stats.waiting, stats.turned_away, stats.oldest })
    assert.matches("down", stats.problem)
    receiver "up"
    rfid.sleep(6)
    assert(box:send { n = 6 })
    rfid.sleep(1)
    assert.same({ 1, 2, 3, 6 }, { arrived[1].n, arrived[2].n, arrived[3].n, arrived[4].n })
    stats = box:stats()
    assert.same({ 0, 0, 4 }, { stats.waiting, stats.bytes, stats.delivered, stats.problem })
    for _, line in ipairs { "offline:", ": online", "turned away:", "takes messages again" } do
      assert.equal(1, bench.logged(line), line)
    end
  end)

  it("says for how long messages have waited with no delivery", function()
    local box, _, receiver = open()
    receiver "down"
    rfid.sleep(50)
    assert.equal(0, box:stats().stalled_seconds)
    box:send { n = 1 }
    rfid.sleep(60)
    box:send { n = 2 }
    assert.near(60, box:stats().stalled_seconds, 0.1)
    receiver "up"
    rfid.sleep(6)
    assert.equal(0, box:stats().stalled_seconds)
    receiver "down"
    box:send { n = 3 }
    rfid.sleep(2)
    assert.near(2, box:stats().stalled_seconds, 0.1)
    receiver "up"
  end)

  it("counts bytes, and what is set aside, towards its limit", function()
    local box, _, receiver = open { max_bytes = 1 << 20 }
    local large = { text = ("ä"):rep(300000) }
    receiver "refusing"
    local id = box:send(large)
    rfid.sleep(1)
    assert.matches("it is full.*1 are set aside", select(2, box:send(large)).message)
    assert.same({ 0, 1 }, { box:drop "another", box:drop(id) })
    assert(box:send(large))
  end)

  it("slows down when all is refused, and delivers it in order once it is retried", function()
    local box, arrived, receiver = open()
    receiver "refusing"
    for n = 1, 150 do
      box:send { n = n }
    end
    rfid.sleep(10)
    assert(box:stats().set_aside < 20)
    rfid.sleep(1000)
    assert.same({ 150, 100 }, { box:stats().set_aside, #box:refused() })
    receiver "up"
    assert.equal(150, box:retry "all")
    rfid.sleep(6)
    for n = 1, 150 do
      assert.equal(n, arrived[n].n)
    end
    assert.same({ 150, 0 }, { #arrived, box:stats().bytes })
  end)

  it("delivers a message whose sender was cancelled while it went to the disk", function()
    local box, arrived = open()
    rfid.sleep(1)
    local sender = rfid.spawn(box.send, box, { n = 1 })
    rfid.spawn(sender.cancel, sender)
    rfid.sleep(1)
    assert.equal(1, #arrived)
  end)
end)

describe("a client", function()
  it("gets retained messages, and queues others while its handlers are busy", function()
    local client, got = mqtt.connect "mqtt+sim://other", {}
    client:publish("kept", { n = 1 }, { retain = true })
    client:subscribe("kept", function(message)
      table.insert(got, message)
      rfid.sleep(1)
    end)
    for n = 1, 250 do
      client:publish("kept", tostring(n))
    end
    assert.equal(100, #got)
    rfid.sleep(3)
    assert.same({ topic = "kept", payload = '{"n":1}', retained = true }, got[1])
    assert.same({ topic = "kept", payload = "250", retained = false }, got[251])
    client:close()
    assert.equal("offline", select(2, client:publish("kept", "")).code)
    raises("has been closed", client.subscribe, client, "kept", print)
  end)
end)
