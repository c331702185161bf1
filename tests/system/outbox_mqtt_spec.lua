-- rfid.outbox against a real mosquitto that hangs up, is shared, or is behind a bad link.
local Broker = require "broker"
local Proxy = require "mqtt_proxy"
local harness = require "harness"

local REPORT = [[ while box:stats().waiting > 0 do rfid.sleep(0.005) end
  for _, message in ipairs(box:refused()) do
    print(message.body:match '"n":(%d+)', message.reason)
  end]]

local function script(url, options, body)
  local open = 'local box = require("rfid.outbox").open("box", "%s/a", { %s }) '
  return open:format(url, options) .. body
end

local function run(...)
  return harness.run(script(...), "--no-watch", "--state-dir", "state")
end

-- Message n is padded with sizes[n] bytes.
local function sending(sizes)
  return ('for n, size in ipairs { %s } do box:send { n = n, pad = ("x"):rep(size) } end'):format(
    sizes
  )
end

-- The numbers of the messages, each where it first came, and how many came again.
local function arrivals(witness, last)
  local numbers, seen, repeats = {}, {}, 0
  for number in witness:prints(('"n":%d,'):format(last)).out:gmatch '"n":(%d+),' do
    repeats = repeats + (seen[number] and 1 or 0)
    if not seen[number] then table.insert(numbers, tonumber(number)) end
    seen[number] = true
  end
  return numbers, repeats
end

describe("a message that is too large", function()
  after_each(harness.clean_up)

  it("is set aside by MQTT 5's Maximum Packet Size, to the byte", function()
    local broker = Broker.new("max_packet_size 500"):start()
    local witness = broker:witness "#"
    local pad = 500 - #'TLLttaiiP{"n":1,"pad":""}' -- type, length, topic, id and properties
    local sizes = ("%d, %d, %d, 0"):format(pad, pad + 1, pad + 2)
    local station = run(broker.url, "id_field = false", sending(sizes) .. REPORT):ends_with(0)
    assert.matches("^2\t[^\n]*too large[^\n]*\n3\t[^\n]*too large[^\n]*\n$", station.out)
    assert.same({ 1, 4 }, (arrivals(witness, 4)))
    assert.not_matches("offline", station.err)
  end)

  local cases = { ["600, 0, 0"] = { 1, { 2, 3 } }, ["0, 600, 0"] = { 2, { 1, 3 } } }
  for sizes, expected in pairs(cases) do
    it("is set aside if the broker hangs up on it, among " .. sizes, function()
      local broker = Broker.new("max_packet_size 500"):start()
      local witness = broker:witness "#"
      local station = run(broker.url, 'protocol = "3.1.1"', sending(sizes) .. REPORT):ends_with(0)
      assert.matches(
        ("^%d\tthe broker hangs up on this message[^\n]*\n$"):format(expected[1]),
        station.out
      )
      assert.same(expected[2], (arrivals(witness, 3)))
    end)
  end

  it("is not what a link that fails for a while is taken for", function()
    local broker, cuts = Broker.new():start(), 0
    local witness = broker:witness "#"
    local proxy <close> = Proxy.new(broker.port, {
      cuts = function(packet)
        if cuts == 8 or cuts == 0 and #packet < 500 then return false end
        cuts = cuts + 1
        return true
      end,
    })
    assert.equal("", run(proxy.url, "", sending "0, 600, 0" .. REPORT):ends_with(0).out)
    assert.same({ 8, { 1, 2, 3 } }, { cuts, (arrivals(witness, 3)) })
  end)
end)

describe("the window", function()
  after_each(harness.clean_up)

  local COUNT = 400
  local BACKLOG = ("for n = 1, %d do rfid.spawn(box.send, box, { n = n, z = 0 }) end"):format(COUNT)

  local function deliver(settings, options, link)
    local broker = Broker.new("max_queued_messages 0\n" .. settings):start()
    local witness = broker:witness "#"
    local proxy <close> = Proxy.new(broker.port, link)
    local stored = " while box:stats().waiting + box:stats().delivered < " .. COUNT .. " do end"
    assert.equal("", run(proxy.url, options, BACKLOG .. stored .. REPORT):ends_with(0).out)
    local numbers, repeats = arrivals(witness, COUNT)
    for n = 1, COUNT do
      assert.equal(n, numbers[n])
    end
    return proxy.most_under_way, repeats
  end

  it("is filled, up to the option and the broker's Receive Maximum", function()
    local far = { delay_ms = 20 }
    assert.same({ 15, 0 }, { deliver("max_inflight_messages 15", "", far) })
    assert.same({ 30, 0 }, { deliver("", 'protocol = "3.1.1", window = 30', far) })
  end)

  it("keeps the order when the link is cut again and again", function()
    local count, cuts = 0, { [40] = true, [41] = true, [150] = true, [151] = true, [330] = true }
    local _, repeats = deliver("max_inflight_messages 0", "", {
      delay_ms = 5,
      cuts = function()
        count = count + 1
        return cuts[count]
      end,
    })
    assert(count > COUNT and repeats <= 3 * 100, repeats)
  end)
end)

describe("a connection", function()
  after_each(harness.clean_up)

  it("is shared by outboxes and subscriptions with one client_id, through reloads", function()
    local broker = Broker.new():start()
    local witness = broker:witness "#"
    local client = ([[require("rfid.mqtt").connect(%q, { client_id = "line3", status = "s" })
      :subscribe("order", function(m)
        box:send { n = tonumber(m.payload), z = 0 }
      end) ]]):format(broker.url)
    local open = 'require("rfid.outbox").open("b", %q, { client_id = "line3" }):send {} '
    local second = open:format(broker.url .. "/b")
    local function reload(station, body)
      harness.script("station.lua", script(broker.url, 'client_id = "line3"', body))
      return station:signal "sighup"
    end
    local station = run(broker.url, 'client_id = "line3"', client)
    broker.process:logs "Sending SUBACK to line3"
    broker:publish("order", "1")
    witness:prints '"n":1,'
    reload(station, second .. client):logs "reloaded"
    broker:publish("order", "2")
    witness:prints('"n":2,'):prints "b {"
    assert.equal(1, harness.count(broker.process.err, "Sending CONNACK to line3"))

    reload(station, "box:send { n = 3, z = 0 } rfid.sleep(1000)")
    assert.same({ 1, 2, 3 }, (arrivals(witness:prints "s offline", 3)))
    assert.not_matches("already connected", broker.process.err)
  end)

  it("works on a descriptor above 1023", function()
    local broker = Broker.new(Broker.certificate("server", "IP:127.0.0.1")):start()
    local witness = broker:witness "#"
    local url = broker.url:gsub("^mqtt", "mqtts")
    local body = 'files = {} for n = 1, 1100 do files[n] = assert(io.open "/dev/null") end '
    harness.script("station.lua", body .. script(url, 'ca = "server.pem"', sending "0" .. REPORT))
    local command = 'ulimit -Sn 2048 && exec "$0" run station.lua'
    harness.spawn("sh", { "-c", command, harness.TAGLOOM }):ends_with(0)
    assert.same({ 1 }, (arrivals(witness, 1)))
  end)
end)
