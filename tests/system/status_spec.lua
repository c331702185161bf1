local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local UNPACKED = uv.cwd() .. "/.cache/prometheus/usr/bin/promtool"
local PROMTOOL = uv.fs_stat(UNPACKED) and UNPACKED or "promtool"
local TOKEN = "correct-horse-battery"
local ask, body_with = client.ask, client.body_with

local function serve(body, ...)
  return client.find_port(harness.run(body, "--http", "0", ...))
end

describe("the status server", function()
  after_each(harness.clean_up)

  it("is off by default, and its library is not loaded", function()
    local process = harness.run("print 'up' rfid.sleep(1000)"):prints "up"
    assert.not_matches("microhttpd", harness.read("/proc/" .. process.pid .. "/maps"))
  end)

  it("is healthy while every reader is online, and else says why not", function()
    local sim = harness.simulator "simatic"
    local process = serve(("rfid.reader('dock', %q):on('arrive', print)"):format(sim.url))
    process:logs "dock: online"
    assert.same({ 200, "ok\n" }, { ask(process, "GET /healthz") })
    sim:stop()
    process:logs "dock: offline"
    local status, body = ask(process, "GET /healthz")
    assert.equal(503, status)
    assert.matches("^dock is offline: .", body)
    body_with(process, "/metrics", 'tagloom_reader_online{reader="dock"} 0\n')
  end)

  it("has metrics that promtool accepts, whatever is in the labels", function()
    local process = serve [[
      local reader = rfid.reader('a"\\\n\xFF', "caen+sim://")
      local metrics = require "rfid.metrics"
      local trays, level = metrics.counter("trays", "Packed\ntrays"), metrics.gauge "level"
      reader:on("arrive", function(tag)
        reader:write(tag, { data = "LOT" })
        reader:write("AA", { data = "LOT" })
        trays:add(2, { shift = '"}\n', empty = "" })
        level:set(-0.5)
        error "on purpose"
      end)
      reader.sim:place "ABCD"]]
    process:logs("on purpose"):signal("sighup"):logs "reloaded"
    local text = body_with(process, "/metrics", 'tagloom_reloads_total{outcome="ok"} 1\n')
    local label = [[reader="a\"\\\\x0A\\xFF"]]
    for _, line in ipairs {
      "tagloom_reader_online{" .. label .. "} 1",
      "tagloom_reader_arrivals_total{" .. label .. "} 1",
      'tagloom_reader_operations_total{operation="write",outcome="no_tag",' .. label .. "} 1",
      'tagloom_reader_operation_duration_seconds_count{operation="write",' .. label .. "} 2",
      "tagloom_handler_errors_total 1",
      [[trays_total{shift="\"}\\x0A"} 2]],
      "level -0.5",
    } do
      assert.matches("\n" .. line .. "\n", text, 1, true)
    end
    local function promtool(metrics)
      local command = '"$0" check metrics <' .. harness.write("metrics.txt", metrics)
      return harness.spawn("sh", { "-c", command, PROMTOOL }):wait().status
    end
    assert.equal(0, promtool(text))
    assert.not_equal(0, promtool(text .. 'broken{a="b} 1\n'))
  end)

  it("shows lines, tags, events and errors, and no password", function()
    local body = [[
      local reader = rfid.reader("r", "scishine+sim://?password=0BADCAFE")
      local panel = rfid.reader("s", "simatic+sim://?inputs=beam:2&outputs=lamp:1")
      panel:on("input", print)
      reader:on("arrive", function()
        panel:set_output("lamp", true)
        rfid.sleep(0.3)
        panel.sim:set_input(2, true)
        error "mqtt://user:hunter2@broker.example?token=hunter2 with 0badcafe"
      end)
      reader.sim:place "3074257BF7194E4000001A85"]]
    local process = serve(body):logs "with 0badcafe"
    harness.script("station.lua", 'local password = 1 "hunter2"')
    process:logs "not reloaded"
    local text = body_with(process, "/api/status", '"text":"beam on"')
    text = text:find "load_error" and text or body_with(process, "/api/status", "load_error")
    assert.not_matches("hunter2", text)
    assert.not_matches("0badcafe", text:lower())
    local status = json.decode(text)
    assert.equal("sgtin:0614141.812345.6789", status.readers[1].tags[1].meaning)
    assert.same({ name = "lamp", number = 1, on = true }, status.readers[2].outputs[1])
    assert.same({ name = "beam", number = 2, on = true }, status.readers[2].inputs[2])
    assert.matches("^station.lua:8: mqtt://broker.example with", status.script.last_error.message)
    assert.matches("version 1 keeps running: station.lua:1:", status.script.load_error)
    assert.matches('"event":"arrive","id":"3074257BF7194E4000001A85"', text)
  end)

  it("shows an outbox's backlog, and a Modbus device", function()
    local refuser = serve("print 'up' rfid.sleep(1000)", "--no-watch"):prints "up" -- answers 405
    local process = serve("local port = " .. refuser.port .. [[
      local panel = require("rfid.modbus").device("panel", "modbus+sim://?outputs=lamp:1")
      local box = require("rfid.outbox").open("events", "http://user:hunter2@127.0.0.1:" .. port)
      panel:on("online", print)
      panel:set_output("lamp", true)
      box:send { n = 1 }
      box:send { n = 2 }]])
    body_with(process, "/metrics", 'tagloom_outbox_backlog_messages{outbox="events"} 2\n')
    local text = body_with(process, "/api/status", '"online":false,"set_aside":0,"waiting":2')
    assert.not_matches("hunter2", text)
    assert.same({ { name = "lamp", number = 1, on = true } }, json.decode(text).readers[1].outputs)
  end)

  it("only reads, and refuses a foreign host name", function()
    local process = serve "rfid.sleep(1000)"
    for host, expected in pairs {
      ["localhost:8080"] = 200,
      ["[::1]:1"] = 200,
      ["127.0.0.1"] = 200,
      ["plant.example"] = 403,
      ["127.0.0.1.plant.example"] = 403,
      ["localhost@plant.example"] = 403,
    } do
      assert.equal(expected, (ask(process, "GET /api/status", "Host: " .. host)), host)
    end
    assert.equal(405, (ask(process, "POST /", "Host: localhost\r\nContent-Length: 99999999")))
    assert.equal(404, (ask(process, "GET /../station.lua")))
    assert.same({ 200, "" }, { ask(process, "HEAD /") })
    assert.equal(200, (ask(process, "GET /")))
  end)

  it("asks for its token on every route", function()
    local process = serve(
      "rfid.sleep(1000)",
      "--http-token-file",
      harness.write("t", "\u{FEFF}" .. TOKEN .. "\r\n")
    )
    for _, path in ipairs { "/", "/page.js", "/api/status", "/healthz", "/metrics" } do
      assert.equal(401, (ask(process, "GET " .. path)))
    end
    for authorization, expected in pairs {
      ["Bearer " .. TOKEN] = 200,
      ["Basic YW55OmNvcnJlY3QtaG9yc2UtYmF0dGVyeQ=="] = 200,
      ["Bearer " .. TOKEN .. "x"] = 401,
      ["Bearer " .. TOKEN:sub(1, -2)] = 401,
      ["Basic YW55Og=="] = 401,
    } do
      local headers = "Host: localhost\r\nAuthorization: " .. authorization
      assert.equal(expected, (ask(process, "GET /healthz", headers)), authorization)
    end
  end)

  it("does not start without a sound token or address", function()
    local taken = serve("print 'up' rfid.sleep(1000)", "--no-watch"):prints("up").port
    for complaint, arguments in pairs {
      ["so it needs --http-token-file"] = { "--http", "0.0.0.0:0" },
      ["16 to 256 ASCII"] = { "--http", "0", "--http-token-file", harness.write("t", "short") },
      ["is not HOST:PORT"] = { "--http", "here" },
      ["must be a numeric address"] = {
        "--http=here.invalid:0",
        "--http-token-file=" .. harness.write("good", TOKEN),
      },
      ["address already in use"] = { "--http", tostring(taken) },
    } do
      local process = harness.run("print 'ran'", table.unpack(arguments)):ends_with(1)
      assert.equal("", process:logs(complaint).out)
    end
  end)
end)
