local harness = require "harness"
local uv = require "luv"

local TAG = "300833B2DDD9014000000001"

local function writing(url, more)
  return ([[
    local reader = rfid.reader("r", %q)
    reader:on("arrive", function(tag) print("written", reader:write(tag, { data = "LOT" })) end)
  ]]):format(url) .. (more or "")
end

-- A server of the test's own. `serve` gets each client.
local function listen(host, serve)
  local server = uv.new_tcp()
  if not server:bind(host, 0) then return server:close() end
  server:listen(8, function()
    local client = uv.new_tcp()
    server:accept(client)
    serve(client)
  end)
  return server, server:getsockname().port
end

describe("TCP", function()
  after_each(harness.clean_up)

  it("says that a reader which hangs up at once may be taken", function()
    local sim = harness.simulator("caen")
    harness.run(writing(sim.url)):logs "online"
    harness.tagloom("scan", sim.url):ends_with(1):logs "another program may be using the reader"
  end)

  it("finds a host by name", function()
    local sim = harness.simulator("caen", { "--tag", TAG })
    harness.run(writing((sim.url:gsub("127.0.0.1", "localhost")))):prints "written\ttrue"
  end)

  it("says that a name is unknown, and ends, while other names get no answer", function()
    local process = harness.run_without_names [[
      for n = 1, 8 do rfid.reader("r" .. n, "caen://stalled.invalid:" .. n) end
      rfid.reader("last", "caen://unknown.invalid"):on("offline", print)]]
    process:logs("last: offline: cannot find unknown.invalid"):stop()
  end)

  it("gives up on a host that does not answer a connect", function()
    local server, fillers = uv.new_tcp(), {}
    server:bind("127.0.0.1", 0)
    server:listen(1, function() end)
    local port = server:getsockname().port
    for index = 1, 8 do -- once its backlog is full, the system drops further connects
      fillers[index] = uv.new_tcp()
      fillers[index]:connect("127.0.0.1", port, function() end)
      uv.run "nowait"
    end
    harness.run(writing("caen://127.0.0.1:" .. port)):logs("connection timed out (check the"):stop()
    for _, socket in ipairs { server, table.unpack(fillers) } do
      socket:close()
    end
  end)

  it("works over IPv6", function()
    local probe = listen("::1", print)
    if not probe then return pending "this machine has no IPv6 loopback" end
    probe:close()
    local sim = harness.simulator("simatic", { listen = "[::1]:0", "--tag", TAG })
    harness.run(writing(sim.url)):prints "written\ttrue"
  end)

  it("waits for a reader that starts later or is restarted, and logs each outage once", function()
    local sim = harness.simulator "simatic"
    sim:stop()
    local tries = "rfid.after(1.5, function() print 'waited' end)"
    local process = harness.run(writing(sim.url, tries)):logs("connection refused"):prints "waited"
    for round = 1, 2 do
      sim = harness.simulator("simatic", { listen = sim.address, "--tag", TAG .. ("000" .. round) })
      process:prints("written\ttrue", round)
      sim:signal("sigkill"):wait()
      process:logs("r: offline", round + 1)
    end
    assert.equal(3, harness.count(process:stop().err, "r: offline"))
  end)

  it("backs off from a server that keeps hanging up", function()
    local times = {}
    local server, port = listen("127.0.0.1", function(client)
      table.insert(times, uv.hrtime())
      client:close()
    end)
    harness.run(writing("caen://127.0.0.1:" .. port))
    harness.wait_for(function()
      return #times == 6
    end)
    server:close()
    assert.is_true(times[6] - times[5] > 0.7e9) -- a lower bound, which no slow machine can break
  end)

  for answer, hint in pairs {
    [""] = "nothing answers",
    ["HTTP/1.1 400 Bad\r\n"] = "not simatic's protocol",
  } do
    it("says of the wrong server: " .. hint, function()
      local clients = {}
      local server, port = listen("127.0.0.1", function(client)
        table.insert(clients, client)
        if answer ~= "" then client:write(answer) end
      end)
      harness
        .run(writing(("simatic://127.0.0.1:%d?reply_timeout=0.5"):format(port)))
        :logs(hint)
        :stop()
      server:close()
      for _, client in ipairs(clients) do
        client:close()
      end
    end)
  end

  it("takes CAEN notifications on the address that the script names", function()
    local server, port = listen("127.0.0.1", print)
    server:close()
    uv.run "nowait"
    local sim = harness.simulator("caen", { "--tag", TAG })
    harness
      .run(([[
      local reader = rfid.reader("r", %q, { notify = "127.0.0.1:%d" })
      reader:on("report", function(report) print(report.kind, report.tags[1].TagID) end)
      local function raw(command, ...)
        assert(reader.native.Raw { CommandName = command, AVPs = { ... } })
      end
      local channel, source = { "ChannelName", "c" }, { "SourceName", "Source_0" }
      local trigger = { "TriggerName", "t" }
      raw("AllocateChannel", channel, { "ChannelAddress", "TCP://127.0.0.1:%d" })
      raw("AllocateTrigger", trigger, { "TriggerType", "Timer:50" })
      raw("AddSourceToChannel", source, channel)
      raw("AddReadTrigger", source, trigger)
      raw("AddNotifyTrigger", channel, trigger)
    ]]):format(sim.url, port, port))
      :prints("ReportBuffer\t" .. TAG)
      :stop()
  end)

  it("says why it cannot listen for notifications, and goes online", function()
    local sim, server, port = harness.simulator "caen", listen("127.0.0.1", print)
    for address, cause in pairs {
      ["127.0.0.1:" .. port] = "address already in use",
      ["here.invalid:" .. port] = "give an IP address of this machine",
    } do
      harness.run(writing(sim.url .. "?notify=" .. address)):logs(cause):logs("r: online"):stop()
    end
    server:close()
  end)

  it("counts a notification that breaks off, and keeps the reader's own link", function()
    local server, port = listen("127.0.0.1", print)
    server:close()
    uv.run "nowait"
    local url = harness.simulator("caen").url .. "?notify=" .. port
    local process = harness
      .run(writing(
        url,
        [[
      repeat rfid.sleep(0.01) until reader:stats().bad_frames > 0
      print(#reader:inventory(), reader:stats().reconnects)]]
      ))
      :logs "r: online"
    local client = uv.new_tcp()
    client:connect("127.0.0.1", port, function()
      client:write("\0\1\0\0", function()
        client:close()
      end)
    end)
    process:prints("0\t0\n"):stop()
  end)
end)

describe("a serial link", function()
  after_each(harness.clean_up)

  it("carries every byte as it is, and resumes when the port comes back", function()
    local sim = harness.simulator("caen", { pty = "port", "--tag", TAG })
    local process = harness.run(([[
      local reader, bytes = rfid.reader("r", %q), ""
      for byte = 0, 255 do bytes = bytes .. string.char(byte) end
      reader:on("arrive", function(tag)
        for part in bytes:gmatch(("."):rep(64)) do assert(reader:write(tag, { data = part })) end
        print(tag.id)
      end)]]):format(sim.url))
    process:prints(TAG)
    sim:stop()
    process:logs "r: offline: lost"
    harness.simulator("caen", { pty = "port", "--tag", "BBBB" })
    process:prints("BBBB"):stop()
  end)

  it("notices a reboot that the line does not show, and puts the settings back", function()
    local sim = harness.simulator("caen", {
      pty = "port",
      scenario = [[
        local function powered() return math.abs(sim.power - 30) < 0.1 end
        repeat rfid.sleep(0.01) until sim:count "GetPower" > 1
        sim:reboot(0)
        print("after the reboot", powered())
        repeat rfid.sleep(0.01) until powered()
        print "restored"]],
    })
    harness.run(
      ('rfid.reader("r", "%s?power=30&keepalive=0.2"):on("alarm", print)'):format(sim.url)
    )
    sim:prints "after the reboot\tfalse\nrestored"
  end)

  it("names what is wrong with a port", function()
    harness.run(writing("caen://" .. harness.path "absent"), "--no-watch"):logs "no such port"
    harness
      .run(writing("caen://" .. harness.path(harness.write("plain", ""))), "--no-watch")
      :logs "not a serial port"
    local sim = harness.simulator("caen", { pty = "port" })
    harness.run(writing(sim.url), "--no-watch"):logs "r: online"
    harness.run(writing(sim.url), "--no-watch"):logs "it is in use"
  end)
end)

describe("stopping", function()
  after_each(harness.clean_up)

  local SLOW_WRITE = 'sim:place "AAAA"; sim:fault("late_reply", { on = "write", delay = 1.5 })'
  local PULSE = 'assert(reader:pulse(1, 1000)); assert(reader:set_output(2, true)); print "on"'

  local farewells = { caen = "InventoryAbort", simatic = "triggerSource.*hostGoodbye" }
  for family, farewell in pairs(farewells) do
    for _, signal in ipairs { "sigterm", "sigint" } do
      it(
        ("on %s finishes a write, ends pulses, says goodbye: %s"):format(signal, family),
        function()
          local sim = harness.simulator(family, { scenario = SLOW_WRITE })
          local process = harness.run(writing(sim.url, PULSE)):prints "on"
          sim:logs "a tag was changed"
          process:signal(signal):signal(signal):ends_with(0):prints "written\ttrue"
          sim:logs "the client is gone"
          assert.matches("output 1 is off", sim.err)
          assert.not_matches("output 2 is off", sim.err)
          assert.matches(
            farewell,
            family == "caen" and sim.err or sim.err:match "output 1 is off.*"
          )
        end
      )
    end
  end

  it("stops a running stream", function()
    local sim = harness.simulator("caen", { "--tag", "AAAA" })
    local reading = 'rfid.reader("r", "%s?keepalive=100"):on("read", function() print "read" end)'
    harness.run(reading:format(sim.url)):prints("read", 10):stop()
    assert.matches("InventoryAbort\n[^\n]*gone\n$", sim:logs("gone").err)
  end)

  it("at the script's natural end lets a pulse run out, and at rfid.exit cuts it short", function()
    local sim = harness.simulator "caen"
    local reader = ('local reader = rfid.reader("r", %q) '):format(sim.url)
    local started = uv.hrtime()
    harness.run(reader .. "reader:pulse(1, 1)"):ends_with(0)
    assert.is_true(uv.hrtime() - started > 1e9)
    harness.run(reader .. "reader:pulse(1, 1000); rfid.exit()"):ends_with(0)
    harness.run(reader .. "reader:pulse(1, 1000); error 'no'"):ends_with(1)
    sim:logs("output 1 is off", 3)
  end)

  it("says which output it could not switch off", function()
    local sim = harness.simulator "caen"
    local process = harness.run(writing(sim.url, PULSE)):prints "on"
    sim:signal("sigkill"):wait()
    process:logs("offline"):stop():logs "output 1 could not be switched off"
  end)

  it("is immediate when the signal comes again after a second", function()
    local sim = harness.simulator("simatic", { scenario = SLOW_WRITE:gsub("1.5", "1000") })
    local process = harness.run(writing(sim.url))
    sim:logs "a tag was changed"
    harness.wait_for(function()
      return process:signal("sigint").status
    end)
    process:ends_with(1):logs "stopping at once"
  end)
end)
