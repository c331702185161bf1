-- rfid.stream and rfid.scanner on real sockets and pseudo-terminals. tests/serial has the keyboard.
local client = require "status_client"
local harness = require "harness"
local uv = require "luv"

local STATION = [[
local line = require("rfid.stream").open("line", %q, %s)
line:on("message", function(message) print("got " .. message.data) end)
line:on("damaged", function(damaged) print(damaged.err) end)
]]

local sockets = {}

local function station(url, options, more, ...)
  return harness.run(STATION:format(url, options or "nil") .. (more or ""), ...)
end

-- The device's end of a connection.
local function peer_on(socket)
  local peer = { socket = socket, received = "" }
  table.insert(sockets, socket)
  socket:read_start(function(_, bytes)
    peer.received = peer.received .. (bytes or "")
  end)
  function peer.awaits(bytes)
    harness.wait_for(function()
      return peer.received:find(bytes, 1, true)
    end)
    return socket
  end
  return peer
end

-- Its `peer(n)` waits for the nth connection.
local function serve()
  local listener, peers = uv.new_tcp(), {}
  table.insert(sockets, listener)
  assert(listener:bind("127.0.0.1", 0))
  listener:listen(8, function()
    local socket = uv.new_tcp()
    listener:accept(socket)
    table.insert(peers, peer_on(socket))
  end)
  local server = { url = "tcp://127.0.0.1:" .. listener:getsockname().port, peers = peers }
  function server.peer(number)
    harness.wait_for(function()
      return peers[number]
    end)
    return peers[number]
  end
  return server
end

local function connect(port)
  return peer_on(client.connect({ port = port }, ""))
end

describe("rfid.stream", function()
  after_each(function()
    for _, socket in ipairs(sockets) do
      if not socket:is_closing() then socket:close() end
    end
    sockets = {}
    harness.clean_up()
  end)

  it("loses and repeats no scan in 200 reloads", function()
    local server, sent = serve(), 0
    local script = [[require("rfid.scanner").open("gun", %q):on("scan", function(scan)
      print("got " .. (scan.err or scan.gs1["21"]) .. ".")
    end)]]
    local process = harness.run(script:format(server.url), "--no-watch")
    local socket, timer, start = server.peer(1).socket, uv.new_timer(), "]C1010950600013435221"
    socket:write(start)
    timer:start(1, 1, function() -- each write ends inside a code
      socket:write(("%d\r\n%s%d\r\n%s"):format(sent + 1, start, sent + 2, start))
      sent = sent + 2
    end)
    for version = 2, 201 do
      process:signal("sighup"):logs(("version=%d\n"):format(version))
    end
    timer:close()
    local number = 0
    for got in process:prints(("got %d.\n"):format(sent)).out:gmatch "([^\n]*)\n" do
      number = number + 1
      assert.equal(("got %d."):format(number), got)
    end
    assert.same({ sent, 1 }, { number, #server.peers })
  end)

  it("takes a burst of 100,000 lines", function()
    local server = serve()
    local process = station(server.url)
    server.peer(1).socket:write(("1234567\n"):rep(100000) .. "last\n")
    assert.equal(100000, harness.count(process:prints("got last").out, "got 1234567\n"))
  end)

  it("logs a message over the limit, and passes on no part of it", function()
    local server = serve()
    local process = station(server.url)
    server.peer(1).socket:write(("x"):rep(3 << 20) .. "\nnext\n")
    local cause = "a message is over the limit of 65536 bytes"
    assert.equal("line: " .. cause .. "\ngot next\n", process:logs(cause):prints("next\n").out)
  end)

  it("reconnects, and shows that in /healthz and on the status page", function()
    local server = serve()
    local process = client.find_port(station(server.url, nil, nil, "--http", "0"))
    server.peer(1).socket:write "one\nhal"
    client.body_with(process:prints "got one", "/api/status", '"address":"' .. server.url)
    assert.equal(200, (client.ask(process, "GET /healthz")))
    assert.equal(200, (client.ask(process, "GET /metrics")))
    server.peer(1).socket:close()
    server.peer(2).socket:write "two\n"
    assert.equal("got one\nline: a message was cut short\ngot two\n", process:prints("two").out)
    for _, socket in ipairs(sockets) do
      if not socket:is_closing() then socket:close() end
    end
    client.body_with(process, "/healthz", "line is offline")
  end)

  it("is traced, recorded and decoded, also across a change of its framing", function()
    local server = serve()
    local process = station(server.url, '{ framing = { stop = ";" } }', nil, "--trace", "t.trace")
    local peer = server.peer(1)
    peer.socket:write "first;sec"
    process:prints "got first"
    peer.socket:write "ond;"
    process:prints "got second"
    local calls = 'line:send "HELLO\\r\\n"; line:send("hidden word", { secret = true })'
    harness.script("station.lua", STATION:format(server.url, "nil") .. calls)
    process:logs "reloaded"
    peer.awaits("HELLO\r\nhidden word"):write "a;b\n"
    process:prints "got a;b"
    harness.tagloom("support", "--output", "support.tar"):ends_with(0)
    assert.matches("line send 48454C4C4F0D0A", harness.read(harness.path "support.tar"), 1, true)
    process:stop()
    assert.equal(1, #server.peers)
    local decoded = harness.tagloom("decode", "t.trace"):ends_with(0).out
    assert.matches("data +first\n.*data +second\n.*data +HELLO\\x0D\\x0A\n.*data +a;b\n", decoded)
    assert.not_matches("hidden", decoded)
  end)

  it("answers a console", function()
    local server = serve()
    station(server.url):logs "line: online"
    local console = harness.tagloom("attach", "-e", 'line:ask "W?\\r"')
    server.peer(1).awaits("W?\r"):write "12.5 kg\r\n"
    assert.matches("12.5 kg", console:ends_with(0).out, 1, true)
  end)

  it("asks over a serial port, while its first events still wait", function()
    local server = serve()
    local far_end = server.url:gsub("//", "")
    harness.spawn("socat", { "pty,raw,echo=0,link=port", (far_end:gsub("^tcp", "tcp4")) })
    server.peer(1)
    local body = 'print(require("rfid.stream").open("scale", %q):ask "\\0\\255?")'
    local process = harness.run(body:format("serial://" .. harness.path "port" .. "?baud=19200"))
    server.peer(1).awaits("\0\255?"):write "7 kg\r"
    assert.equal("7 kg\n", process:ends_with(0).out)
  end)

  it("hears each client by itself, and sends to the newest", function()
    local port = harness.free_port()
    local greeting = 'line:on("online", function() line:send "hello\\n" end)'
    local process = station("listen://:" .. port, nil, greeting):logs "listening on 127.0.0.1"
    local old = connect(port)
    old.awaits("hello\n"):write "one\nold "
    process:prints "got one"
    local new = connect(port)
    new.awaits("hello\n"):write "new\n"
    process:prints "got new"
    old.socket:write "client\n"
    process:prints "got old client"
    assert.equal("hello\n", old.received)
    new.socket:close()
    old.awaits "hello\nhello\n"
    process:stop()
  end)

  it("hears a device that connects for each message, and waits for a port in use", function()
    local taken = serve()
    local port = tonumber(taken.url:match "%d+$")
    local process = station("listen://127.0.0.1:" .. port):logs "address already in use"
    sockets[1]:close()
    process:logs "listening on"
    for number = 1, 50 do
      local socket = client.connect({ port = port }, number .. "\n")
      socket:shutdown(function()
        socket:close()
      end)
    end
    assert.not_matches("cut short", process:prints("got ", 50):stop().out)
  end)

  it("reaches nothing under --sim, check and test", function()
    local server = serve()
    local more = 'line:on("message", function() line:send "ACK\\r" end); line:send "INIT"'
    station(server.url, nil, more, "--sim", "--real-plant"):logs("simulated, not sent"):stop()
    harness.tagloom("check", "station.lua"):ends_with(0)
    harness.write(
      "station_test.lua",
      [[local test = require "rfid.test"
      test("acknowledges", function()
        test.load "station.lua"
        test.reader("line"):send "one\n"
        test.expect_printed "got one"
        test.wait(0.1)
        test.equal(test.sent "stream", {
          { device = "line", data = "INIT" }, { device = "line", data = "ACK\r" } })
      end)]]
    )
    harness.tagloom("test", "station_test.lua"):ends_with(0)
    assert.equal(0, #server.peers)
  end)

  it("has its mistakes found by check", function()
    local more = 'rfid.after(99, function() line:sned "x"; line:on("mesage", print) end)'
    harness.script("station.lua", [[local stream = require "rfid.stream"
      local line = stream.open("line", "tcp+sim://", { framing = { stpo = "x" } }) ]] .. more)
    local found = harness.tagloom("check", "station.lua"):ends_with(1).out
    for _, meant in ipairs { "stop", "send", "message" } do
      assert.matches(('did you mean "%s"'):format(meant), found)
    end
  end)
end)
