-- rfid.http against real servers on loopback.
local harness = require "harness"
local uv = require "luv"

local FIXTURES = uv.cwd() .. "/tests/system/fixtures/"
local PRELUDE = [[local http, json, url = require "rfid.http", require "rfid.json", %q
  local function same(a, b)
    if json.encode(a) ~= json.encode(b) then error(json.encode { actual = a, expected = b }, 2) end
  end
  local function fails(code, sent, text, reply, err, refusal)
    if reply or err.code ~= code or err.sent ~= sent or not err.message:find(text, 1, true) then
      error(json.encode(reply or err), 2)
    end
    return err, refusal
  end ]]

local function serve(...)
  local server = harness.spawn("/usr/bin/python3", { FIXTURES .. "web_server.py", ... }):prints "\n"
  server.url = (... and "https" or "http") .. "://127.0.0.1:" .. server.out:match "%d+"
  return server
end

local function script(url, body)
  return PRELUDE:format(url):gsub("\n", " ") .. body
end

local function passes(url, body, ...)
  local process = harness.run(script(url, body), ...):ends_with(0)
  assert.not_matches("%d error ", process.err)
  return process
end

local function with_environment(variables, url, body)
  local file = harness.script("station.lua", script(url, body))
  table.move({ harness.TAGLOOM, "run", file }, 1, 3, #variables + 1, variables)
  return harness.spawn("env", variables)
end

-- A port that is ours, and refuses every connection.
local function refusing_url()
  local socket = uv.new_tcp()
  socket:bind("127.0.0.1", 0)
  return "http://127.0.0.1:" .. socket:getsockname().port, socket
end

local function make_certificate(name)
  local command = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=@"
    .. " -addext subjectAltName=IP:127.0.0.1 -keyout @.key -out @.pem"
  harness.spawn("sh", { "-c", "openssl " .. command:gsub("@", name) }):ends_with(0)
end

describe("http.request", function()
  after_each(harness.clean_up)

  it("sends methods, queries, headers and bodies, and decodes the reply", function()
    passes(
      serve().url,
      [[local reply = assert(http.request(url .. "/a?x=1#part", {
        query = { kit = "a b&ä", n = 2 }, headers = { ["X-Line"] = 3, ["X-Empty"] = "" } }))
      local got = reply.json
      same({ reply.status, reply.headers["x-two"], got.method }, { 200, "1, 2", "GET" })
      same(got.target, "/a?x=1&kit=a%20b%26%C3%A4&n=2")
      same({ got.headers["x-line"], got.headers["x-empty"] }, { "3", "" })
      got = http.request(url, { json = { serial = math.maxinteger } }).json
      same({ got.method, got.headers["content-type"], got.body, got.port },
        { "POST", "application/json", '{"serial":9223372036854775807}', reply.json.port })
      same(http.request(url, { method = "PUT", body = "a\0b" }).json.body, "a\0b")
      same(#http.request(url, { method = "PATCH", body = ("x"):rep(2 << 20) }).json.body, 2 << 20)
      got = http.request(url, { method = "POST" }).json
      same({ got.headers["content-length"], got.headers["content-type"] }, { "0" })
      same(http.request(url, { method = "DELETE" }).json.method, "DELETE")
      same(http.request(url, { method = "HEAD" }).body, "")
      reply = http.request(url .. "/raw", { query = {
        bytes = "HTTP/1.1 103 Hints\r\nA: 1\r\n\r\nHTTP/1.1 200 OK\r\nB:  2 \r\n\r\nend" } })
      same(reply, { status = 200, headers = { b = "2" }, body = "end" })]]
    )
  end)

  it("fails on another status or a bad reply, and follows no redirect", function()
    local other = serve()
    passes(serve().url, ("local other = %q"):format(other.url) .. [[
      local err, reply = fails("failed", true, "GET " .. url .. "/status: the server answered 404",
        http.request(url .. "/status?code=404", { query = { body = '{"why":"none"}' } }))
      same({ err.status, reply.json.why }, { 404, "none" })
      fails("denied", true, "401", http.request(url .. "/status?code=401"))
      fails("busy", true, "503", http.request(url .. "/status?code=503&body=html"))
      fails("protocol", true, "line 1, column 1", http.request(url .. "/status?code=200&body=x"))
      err, reply = fails("failed", true, "not followed",
        http.request(url .. "/status?code=307", { query = { to = other }, token = "t", json = 1 }))
      same(reply.headers.location, other)
      fails("range", true, "64 KiB", http.request(url .. "/large?headers=70"))
      fails("uncertain", true, "may have", http.request(url .. "/raw?bytes=junk", { body = "" }))
      fails("offline", true, "", http.request(url .. "/raw",
        { query = { bytes = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\ncut" } }))
      assert(http.request(other .. "/last"))]])
    assert.matches("^%d+\nGET /last\n$", other:prints("/last\n").out)
  end)

  it("says whether a request may have arrived, and never repeats a POST", function()
    local server, closed, socket = serve(), refusing_url()
    local process = passes(server.url, ("local closed = %q"):format(closed) .. [[
      for _ = 1, 3 do fails("offline", false, "onnect", http.request(closed, { json = 1 })) end
      fails("timeout", true, "within 0.3 s", http.request(url .. "/hang", { timeout = 0.3 }))
      fails("uncertain", true, "may have been carried out",
        http.request(url .. "/hang", { json = 1, timeout = 0.3 }))
      assert(http.request(url))
      assert(http.request(url .. "/drop"))
      fails("uncertain", true, "without a reply", http.request(url .. "/drop", { json = 1 }))
      assert(http.request(url .. "/last"))]])
    socket:close()
    assert.equal(2, harness.count(server:prints("/last").out, "GET /drop"))
    assert.equal(1, harness.count(server.out, "POST /drop"))
    assert.equal(1, harness.count(process.err, closed .. " cannot be reached"))
    assert.equal(2, harness.count(process.err, server.url .. " cannot be reached"))
    assert.equal(2, harness.count(process.err, server.url .. " can be reached again"))
  end)

  it("sends credentials, shows none, and takes no proxy from the environment", function()
    local server, proxy = serve(), serve()
    harness.write("token", "hush-1\r\n")
    local variables = { "PASS=hush-2", "HOOK=" .. server.url .. "/raw?bytes=hush" }
    for _, name in ipairs { "http_proxy", "all_proxy" } do
      table.insert(variables, name .. "=" .. proxy.url)
    end
    table.insert(variables, "no_proxy=*")
    local process =
      with_environment(variables, server.url, ("local proxy = %q"):format(proxy.url) .. [[
      local function sent(...) return assert(http.request(...)).json.headers end
      local with_user = url:gsub("//", "//me:hush%%2F@")
      same(sent(with_user).authorization, "Basic bWU6aHVzaC8=")
      same(sent(url, { token = { file = "token" } }).authorization, "Bearer hush-1")
      same(sent(url, { username = "me", password = { env = "PASS" } }).authorization,
        "Basic bWU6aHVzaC0y")
      same(sent(url, { headers = { Key = { env = "PASS" } } }).key, "hush-2")
      print(http.request(with_user .. "/raw?bytes=hush"))
      fails("offline", true, "GET " .. url .. ": ", http.request { env = "HOOK" })
      local via = sent(url .. "/via", { proxy = proxy:gsub("//", "//me:hush%%2F@") })
      same(via["proxy-authorization"], "Basic bWU6aHVzaC8=")]]):ends_with(0)
    assert.not_matches("hush", process.out .. process.err)
    assert.matches("^%d+\nGET /via\n$", proxy:prints("/via\n").out)
  end)

  it("verifies the server, and shows a certificate of its own", function()
    make_certificate "server"
    make_certificate "station"
    local encrypt = "pkey -in station.key -aes128 -passout pass:abcd -out locked.key"
    harness.spawn("sh", { "-c", "openssl " .. encrypt }):ends_with(0)
    local open = serve("server.pem", "server.key")
    local strict = serve("server.pem", "server.key", "station.pem")
    passes(open.url, ("local strict = %q"):format(strict.url) .. [[
      assert(http.request(url .. "/first", { ca = "server.pem" }))
      fails("denied", false, "certificate", http.request(url, { json = 1 }))
      fails("denied", false, "certificate", http.request(url, { ca = "station.pem" }))
      fails("denied", false, "certificate", http.request(url, { ca = "server.key" }))
      fails("denied", false, "name",
        http.request(url:gsub("127.0.0.1", "localhost"), { ca = "server.pem" }))
      local options = { ca = "server.pem", cert = "station.pem", key = "locked.key" }
      fails("denied", false, "key", http.request(strict, options))
      options.key = "station.key"
      assert(http.request(strict .. "/first", options))
      assert(not http.request(strict, { ca = "server.pem" }))]])
    assert.matches("^%d+\nGET /first\n$", open:prints("/first\n").out)
    assert.matches("^%d+\nGET /first\n$", strict:prints("/first\n").out)
  end)

  it("queues a burst on a few connections, beside a server that hangs", function()
    passes(serve().url, ("local stuck = %q"):format(serve().url) .. [[
      local ports, connections, left = {}, 0, 100
      for _ = 1, 100 do rfid.spawn(http.request, stuck .. "/hang", { timeout = 100 }) end
      for _ = 1, left do
        rfid.spawn(function()
          local port = assert(http.request(url .. "?delay=0.01", { timeout = 50 })).json.port
          connections, ports[port], left = connections + (ports[port] and 0 or 1), true, left - 1
        end)
      end
      while left > 0 do rfid.sleep(0.01) end
      assert(connections > 1 and connections <= 8, connections)
      fails("busy", false, "too many", http.request(stuck, { json = 1, timeout = 0.05 }))
      rfid.exit()]])
  end)

  it("hangs up when its task is cancelled, and does not hold up the end", function()
    local server = serve()
    local process = harness.run(
      script(
        server.url,
        [[local function hang() http.request(url .. "/hang", { timeout = 1000 }) end
      if rfid.state.task then rfid.state.task:cancel() end
      rfid.state.task = rfid.spawn(hang)
      require("rfid.internal.base.background").spawn(hang)
      rfid.every(1000, print)]]
      )
    )
    server:prints("/hang", 2)
    process:signal "sighup"
    server:prints("given up"):prints("/hang", 4)
    process:stop()
    server:prints("given up", 4)
  end)

  it("carries on, and ends, while a name is being looked up", function()
    local body = [[fails("offline", false, "no connection", http.request(url, { timeout = 0.1 }))
      rfid.spawn(http.request, url, { timeout = 1000 })
      rfid.after(0.05, rfid.exit)]]
    harness.run_without_names(script("http://mes.invalid", body)):ends_with(0)
  end)

  it("reaches no server under --sim, test and check, unless asked to", function()
    local server = serve()
    local body = [[print(http.request(url:gsub("//", "//me:hush@") .. "/result?key=hush&line=3",
      { json = { lot = 7, password = "hush" }, headers = { ["X-Api-Key"] = "hush" } }).status)
      print(http.request(url .. "/order"))]]
    local simulated = passes(server.url, body, "--sim")
    assert.matches("^204\nnil\tGET .*/order: the plant is simulated", simulated.out)
    assert.matches("http: simulated, not sent .*lot=7.* method=POST url=.*/result\n", simulated.err)
    assert.not_matches("hush", simulated.err)
    assert.matches("no mistakes", harness.tagloom("check", "station.lua"):ends_with(0).out)
    harness.write(
      "a_test.lua",
      [[local test = require "rfid.test"
      test("sends", function()
        test.load "station.lua"
        test.expect_sent("http", { json = { lot = 7 }, query = { line = "3", key = "********" },
          headers = { ["x-api-key"] = "********" } })
      end)]]
    )
    harness.tagloom("test", "a_test.lua"):ends_with(0)
    passes(server.url, body, "--sim", "--real-plant")
    assert.matches("^%d+\nPOST /result\nGET /order\n$", server:prints("/order\n").out)
  end)

  it("has its mistakes found by check, with only a warning where a reply matters", function()
    harness.script(
      "station.lua",
      [[local http = require "rfid.http"
      http.request "ftp://mes.invalid"
      print(assert(http.request("http://mes.invalid", { timeuot = 1 })))]]
    )
    local out = harness.tagloom("check", "station.lua"):ends_with(1).out
    assert.matches("station.lua:2: http.request: the address must start with http", out, 1, true)
    assert.matches('station.lua:3: http.request: unknown option "timeuot"', out, 1, true)
    assert.matches("2 mistakes", out)
  end)

  it("is loaded only by a script that requires it", function()
    local body = [[local function loaded()
        local maps = io.open("/proc/self/maps"):read "a"
        return (maps:match "libcurl" or "-") .. " " .. (maps:match "libjansson" or "-")
      end
      assert(loaded() == "- -" and not package.loaded["rfid.json"])
      require "rfid.json"; print(loaded()); require "rfid.http"; print(loaded())]]
    assert.equal("- libjansson\nlibcurl libjansson\n", harness.run(body):ends_with(0).out)
    assert.matches("no mistakes", harness.tagloom("check", "station.lua"):ends_with(0).out)
  end)
end)
