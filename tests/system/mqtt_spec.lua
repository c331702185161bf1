-- rfid.mqtt against a real mosquitto.
local Broker = require "broker"
local harness = require "harness"
local uv = require "luv"

local ROOT = uv.cwd()

local function script(url, options, body)
  return ('local broker = require("rfid.mqtt").connect(%q, { %s }) '):format(url, options) .. body
end

local function run(...)
  return harness.run(script(...), "--no-watch")
end

local function echo(filter, label)
  local handler = ("function(m) print(%q, m.topic, m.payload, m.retained) end"):format(label)
  return ("broker:subscribe(%q, %s) "):format(filter, handler)
end

local function subscribed(broker, count)
  broker.process:logs("Sending SUBACK to tagloom", count)
end

-- What a script that cannot connect says of it.
local function complaint(url, options)
  local body = "while not broker:stats().reason do rfid.sleep(0.005) end"
  return run(url, options, body):ends_with(0).err
end

-- Accepts connections, and says nothing.
local function silent_port()
  local server, clients = uv.new_tcp(), {}
  server:bind("127.0.0.1", 0)
  server:listen(8, function()
    clients[#clients + 1] = uv.new_tcp()
    server:accept(clients[#clients])
  end)
  return server:getsockname().port,
    function()
      for _, socket in ipairs { server, table.unpack(clients) } do
        socket:close()
      end
      uv.run "nowait"
    end
end

describe("rfid.mqtt", function()
  after_each(harness.clean_up)

  for _, protocol in ipairs { "5", "3.1.1" } do
    it("publishes, and subscribes again after an outage, in MQTT " .. protocol, function()
      local broker = Broker.new():start()
      broker:publish("order/7", "old", "-r")
      local station = run(
        broker.url,
        ("protocol = %q"):format(protocol),
        echo("order/+", "one")
          .. [[
        broker:subscribe("ask", function() assert(broker:publish("answer", { n = 1 << 62 })) end)]]
      )
      station:prints "one\torder/7\told\ttrue\n"
      broker:stop()
      station:logs "offline: the connection is lost"
      local witness = broker:start():witness "answer"
      subscribed(broker, 2)
      broker:publish("order/8", "new")
      broker:publish("ask", "")
      witness:prints 'answer {"n":4611686018427387904}\n'
      assert.equal("one\torder/7\told\ttrue\none\torder/8\tnew\tfalse\n", station:stop().out)
      assert.same(
        { 1, 1 },
        { harness.count(station.err, "offline:"), harness.count(station.err, ": online") }
      )
    end)
  end

  it("calls each handler once where filters overlap", function()
    local broker = Broker.new():start()
    local station = run(broker.url, "", echo("a/#", "all") .. echo("a/+", "one") .. [[
      broker:subscribe("end", function() broker:close() end)
      assert(broker:publish("a/b", "x\0y")) assert(broker:publish("end", ""))]]):ends_with(0)
    assert.same({ 1, 1, 2 }, {
      harness.count(station.out, "all\ta/b\tx"),
      harness.count(station.out, "one\ta/b\tx"),
      harness.count(station.out, "\0y\tfalse\n"),
    })
  end)

  it("keeps its connection through reloads, and loses or repeats no message", function()
    local broker = Broker.new():start()
    local function version(number, before)
      return script(broker.url, 'status = "s"', (before or "") .. echo("n", "v" .. number))
    end
    local station = harness.run(version(1), "--no-watch")
    subscribed(broker)
    local counter = harness.spawn(harness.TAGLOOM, {
      "run",
      harness.script(
        "counter.lua",
        script(
          broker.url,
          'client_id = "counter"',
          [[for n = 1, math.huge do
        assert(broker:publish("n", tostring(n))) rfid.sleep(0.001) end]]
        )
      ),
    })
    station:prints "v1\t"
    harness.script("station.lua", version(2, echo("broken", "never") .. "error 'no' "))
    station:signal("sighup"):logs "not reloaded"
    harness.script("station.lua", version(3, "rfid.sleep(0.05) "))
    station:signal("sighup"):prints "v3\t"
    harness.script("station.lua", version(4))
    station:signal("sighup"):prints "v4\t"
    counter:stop()
    local count = 0
    for number in station.out:gmatch "v%d\tn\t(%d+)\tfalse\n" do
      count = count + 1
      assert.equal(count, tonumber(number))
    end
    assert.equal(1, harness.count(broker.process.err, "Sending CONNACK to tagloom"))
    assert.not_matches("broken", broker.process.err)

    harness.script("station.lua", script(broker.url, 'status = "s"', echo("other", "v5")))
    station:signal "sighup"
    broker.process:logs "Received UNSUBSCRIBE from tagloom"

    harness.script("station.lua", "rfid.sleep(1000)")
    station:signal "sighup"
    broker.process:logs "Received DISCONNECT from tagloom"
    assert.equal("offline", broker:retained "s")
  end)

  it("leaves SIGPIPE as it was for the programs that a script starts", function()
    local body = [[assert(broker:publish("a", "")) print(os.execute "kill -PIPE $$")]]
    assert.equal("nil\tsignal\t13\n", run(Broker.new():start().url, "", body):ends_with(0).out)
  end)

  it("holds a status: online, and offline after an end, a kill or changed options", function()
    local broker = Broker.new():start()
    local witness = broker:witness "line/status"
    local function start(more)
      return run(broker.url, 'status = "line/status"', (more or "") .. "rfid.sleep(1000)")
    end
    local station = start()
    witness:prints "online"
    assert.equal("online", broker:retained "line/status")
    harness.script(
      "station.lua",
      script(broker.url, 'status = "line/status", keepalive = 9', "rfid.sleep(1000)")
    )
    station:signal "sighup"
    witness:prints("online", 2)
    station:stop()
    assert.equal("offline", broker:retained "line/status")
    station = start()
    witness:prints("online", 3)
    station:signal("sigkill"):wait()
    assert.equal(
      ("line/status online\nline/status offline\n"):rep(3),
      witness:prints("offline", 3).out
    )
    assert.equal("offline", broker:retained "line/status")
  end)

  it("logs in, tells a refusal, and never shows the password", function()
    local broker = Broker.new()
    harness.write("access", "user line3\ntopic readwrite mine/#\n")
    broker:configure(broker:add_user("line3", "hu/sh") .. "acl_file access"):start()
    local wrong = complaint(broker.url:gsub("//", "//line3:hush@"), "")
    assert.matches("refuses this client: not authorized", wrong)
    assert.not_matches("hush", wrong)
    harness.write("password", "hu/sh\n")
    local body =
      [[print(broker:publish("mine/a", "")) print(select(2, broker:publish("yours", "")).code)]]
    for url, options in pairs {
      [broker.url] = 'username = "line3", password = { file = "password" }',
      [broker.url:gsub("//", "//line3:hu%%2Fsh@")] = "",
    } do
      assert.equal("true\ndenied\n", run(url, options, body):ends_with(0).out)
    end
  end)

  it("verifies the broker's certificate and name, and shows its own", function()
    local settings = Broker.certificate("server", "DNS:localhost")
    Broker.certificate("station", "DNS:station")
    local lock = "openssl pkey -in station.key -aes128 -passout pass:hush -out locked.key"
    harness.spawn("sh", { "-c", lock }):ends_with(0)
    local broker = Broker.new(settings .. "cafile station.pem\nrequire_certificate true"):start()
    local url, own =
      "mqtts://localhost:" .. broker.port, 'cert = "station.pem", key = "station.key"'
    local body = [[broker:subscribe("a", function(m) print(#m.payload) rfid.exit() end)
      broker:publish("a", ("x"):rep(1 << 20))]]
    assert.equal("1048576\n", run(url, 'ca = "server.pem", ' .. own, body):ends_with(0).out)
    assert.matches("not trusted: self.signed", complaint(url, own))
    local by_number = url:gsub("localhost", "127.0.0.1")
    assert.matches("not trusted: IP address mismatch", complaint(by_number, 'ca = "server.pem"'))
    assert.matches("offline: .*cert and key", complaint(url, 'ca = "server.pem"'))
    assert.matches("cannot use .*station.key as a CA file", complaint(url, 'ca = "station.key"'))
    for expected, files in pairs {
      ["station.key as a certificate"] = 'cert = "station.key"',
      ["server.key as that certificate's key"] = 'cert = "station.pem", key = "server.key"',
      ["locked.key as .* without a passphrase"] = 'cert = "station.pem", key = "locked.key"',
    } do
      assert.matches(expected, complaint(url, files))
    end
    assert.matches("speaks TLS", complaint("mqtts://127.0.0.1:" .. broker.witness_port, ""))

    harness
      .spawn("sh", { "-c", "mkdir cas && cp server.pem cas && openssl rehash cas" })
      :ends_with(0)
    harness.script("station.lua", script(url, own, body))
    local trusting =
      harness.spawn("env", { "SSL_CERT_DIR=cas", harness.TAGLOOM, "run", "station.lua" })
    assert.equal("1048576\n", trusting:ends_with(0).out)

    broker:stop():configure(Broker.certificate("other", "DNS:other.invalid")):start()
    assert.matches("not trusted: hostname mismatch", complaint(url, 'ca = "other.pem"'))
    broker:stop()
    assert.matches("refused", complaint(by_number, 'ca = "other.pem"'))
  end)

  it("neither spins nor waits for a peer or a name server that never answers", function()
    local port, close = silent_port()
    finally(close)
    local body = [[local _, err = broker:publish("a", "")
      local before = os.clock()
      rfid.sleep(0.25)
      print(err.code, os.clock() - before < 0.1)]]
    for _, scheme in ipairs { "mqtt", "mqtts" } do
      local station = run(scheme .. "://127.0.0.1:" .. port, "timeout = 0.1", body):ends_with(0)
      assert.equal("offline\ttrue\n", station.out)
      assert.equal(1, harness.count(station.err, "no answer within 0.1 s"))
    end
    local stalled = script("mqtt://broker.invalid", "timeout = 1000", "rfid.sleep(0.05)")
    harness.run_without_names(stalled):ends_with(0)
    harness.run_without_names(script("mqtt://unknown.invalid", "", echo("a", ""))):logs "not known"
  end)

  it("withdraws a cancelled message, and calls an unanswered one uncertain", function()
    local broker = Broker.new():start()
    local witness = broker:witness "#"
    local body = [[local cancelled = rfid.spawn(broker.publish, broker, "cancelled", "x")
      rfid.sleep(0.01)
      cancelled:cancel()
      rfid.sleep(0)
      os.execute "kill -CONT PID"
      repeat until broker:publish("first", "x")
      os.execute "kill -STOP PID"
      print(select(2, broker:publish("second", "x")).code)]]
    body = body:gsub("PID", ("%d"):format(broker.process.pid))
    broker.process:signal "sigstop"
    local station = run(broker.url, "timeout = 0.5", body):wait()
    broker.process:signal "sigcont"
    assert.equal("uncertain\n", station.out)
    assert.not_matches("cancelled", witness:prints("first").out)
  end)

  it(
    "loads a library only for a script that needs it, and reaches no broker under --sim",
    function()
      local broker = Broker.new():start()
      local maps = ' local maps = io.open("/proc/self/maps"):read "a"'
        .. ' print(maps:find "libmosquitto" ~= nil, maps:find "libcurl" ~= nil,'
        .. ' package.loaded["rfid.outbox"] ~= nil)'
      local both = script(
        broker.url,
        'status = "s"',
        ([[assert(broker:publish("a", "b"))
      assert(require("rfid.outbox").open("box", "%s/c"):send {})]]):format(broker.url)
      ) .. maps
      assert.equal(
        "false\tfalse\tfalse\n",
        harness.run('require("rfid.store").get "a"' .. maps):ends_with(0).out
      )
      local simulated = harness.run(both, "--sim"):ends_with(0)
      assert.equal("false\tfalse\ttrue\n", simulated.out)
      assert.matches(
        "mqtt: simulated, not sent payload=b.*outbox: simulated, not sent",
        simulated.err
      )
      assert.matches("no mistakes", harness.tagloom("check", "station.lua"):ends_with(0).out)
      assert.not_matches("New connection", broker.process.err)
      assert.equal(
        "true\tfalse\ttrue\n",
        harness.run(both, "--sim", "--real-plant"):ends_with(0).out
      )
    end
  )

  it("has check report a bad address, option or filter", function()
    harness.script(
      "station.lua",
      [[local mqtt, outbox = require "rfid.mqtt", require "rfid.outbox"
      mqtt.connect("tcp://me:hush@broker"):subscribe("a", print)
      outbox.open("a", "mqtt://me:hush@broker"):send {}
      outbox.open("b", "https://mes.example/in", { max_mesages = 5 })
      mqtt.connect("mqtt://broker"):subscribe("a/#/b", print)]]
    )
    local out = harness.tagloom("check", "station.lua"):ends_with(1).out
    assert.matches(
      ":2:.*must start with mqtt.*:3:.*must be a topic.*:4:.*max_messages.*:5:.*a filter",
      out
    )
    assert.not_matches("hush", out)
  end)

  it("joins the events of two runtimes, with the shipped script", function()
    local broker = Broker.new():start()
    local joiner = harness.tagloom("run", ROOT .. "/scripts/join_stations.lua", broker.url)
    subscribed(broker, 2)
    for _, name in ipairs { "packing", "dock" } do
      local body = [[require("rfid.outbox").open("events", "%s/tagloom/%s/events")
        :send { id = "3001", time = rfid.now() }]]
      harness.run(body:format(broker.url, name)):ends_with(0)
    end
    joiner:prints "3001 went from packing to dock"
  end)
end)
