-- The limits of the status server.
local capped = require "limits.capped"
local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"

local REQUEST = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"

describe("the status server:", function()
  local station, sockets

  local function serve(body)
    station, sockets = client.find_port(capped.station(body, "--http", "0")), {}
  end

  -- Its `reply` grows, and `closed` is set at its end.
  local function open(request, from)
    local socket, connection = client.connect(station, request, from), { reply = "" }
    socket:read_start(function(_, bytes)
      connection.reply, connection.closed = connection.reply .. (bytes or ""), not bytes
    end)
    table.insert(sockets, socket)
    return connection
  end

  local function is_answered(connection)
    harness.wait_for(function()
      return connection.reply ~= "" or connection.closed
    end)
    return connection.reply:find "^HTTP/1.1 200" ~= nil
  end

  local function status(plain)
    return json.decode(client.body_with(station, "/api/status", plain))
  end

  after_each(function()
    for _, socket in ipairs(sockets) do
      socket:close()
    end
    capped.carries_on(station)
  end)
  after_each(harness.clean_up)

  it("connections, and their silence", function()
    serve ""
    local first
    for _, from in ipairs { "127.0.0.1", "127.0.0.2" } do
      for _ = 1, 128 do
        local connection = open(REQUEST, from)
        assert.is_true(is_answered(connection))
        first = first or connection
      end
      if from == "127.0.0.1" then assert.is_false(is_answered(open("", from))) end
    end
    local waiting = open(REQUEST, "127.0.0.3")
    assert.is_true(is_answered(waiting))
    assert.is_true(first.closed)
  end)

  it("a request", function()
    serve ""
    local function ask(size)
      return (client.ask(station, "GET /", "Host: localhost\r\nX: " .. ("x"):rep(size)))
    end
    assert.same({ 200, 431 }, { ask(14 << 10), ask(16 << 10) })
  end)

  -- No script can make that much with fewer than some hundred readers.
  it("a reply", function()
    serve [[require("rfid.metrics.series").of_script.large =
      { kind = "gauge", help = ("x"):rep(8 << 20), values = { [""] = 1 } }]]
    assert.same(
      { 500, "The reply would be over 8 MiB.\n" },
      { client.ask(station, "GET /metrics") }
    )
  end)

  for readers, listed in pairs { [1] = 100, [19] = 1000 // 20 } do
    it(("tags of %d readers, and events, beside stalled clients"):format(readers), function()
      serve(([[for n = 1, %d do
        local reader = rfid.reader("r" .. n, "simatic+sim://")
        for tag = 1, 101 do reader.sim:place(reader.sim:make_id(tag)) end
        reader:present()
      end print "full"]]):format(readers))
      station:prints "full"
      for index = 1, 20 do
        local request = REQUEST:gsub("healthz", "api/status")
        sockets[index] =
          client.connect(station, index > 10 and request:sub(1, -3) or request:rep(500))
      end
      local shown = status '"present":101'
      assert.same({ listed, 30 }, { #shown.readers[2].tags, #shown.events })
    end)
  end

  it("stations and their parts", function()
    serve [[
      local kit, rows = require "rfid.kit", {}
      for n = 1, 101 do rows[n] = { kit = "k", part = "p" .. n, prefix = ("%04X"):format(n) } end
      local list = assert(kit.load(rows))
      for n = 1, 51 do
        local reader = rfid.reader("r" .. n, "simatic+sim://")
        local station = kit.station(reader, { list = list, wait = 1000 })
        if n == 1 then station:start() end
      end]]
    local kits = status('"more_parts":1').kits
    assert.same({ 50, 100 }, { #kits, #kits[1].parts })
  end)
end)
