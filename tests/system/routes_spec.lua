local client = require "status_client"
local harness = require "harness"
local json = require "dkjson"

local LOOK, ACT = "correct-horse-battery", "another-long-enough-word"
local HOST = "Host: localhost\r\n"
local JSON = HOST .. "Content-Type: application/json"
local SCRIPT = [[local http = require "rfid.http"
  require("rfid.panel").new "desk"
  http.route("POST", "/orders/:name", function(request)
    print("called")
    return { status = 201, json = request, headers = { ["X-Line"] = 3 } }
  end)
  http.route("POST", "/orders/next", function() end)
  http.route("GET", "hello", function() return { body = "<b>" } end)]]
local ask = client.ask

local function serve(body, ...)
  return client.find_port(harness.run(body, "--http", "0", ...))
end

local function token_file(flag, token)
  return ("--%s=%s"):format(flag, harness.write(flag, token .. "\r\n"))
end

describe("a script's routes", function()
  after_each(harness.clean_up)

  it("get the whole request, and give the whole reply", function()
    local process = serve(SCRIPT)
    local line, headers =
      "POST /site/orders/A%2017?lot=a+b%26c&flag", JSON .. "\r\nX-A: 1\r\nx-a: 2"
    local status, body, head = client.send(process, line, headers, '{"parts":[1,2]}')()
    assert.equal(201, status)
    assert.matches("\r\nX%-Line: 3\r\n", head)
    assert.matches("\r\nContent%-Type: application/json\r\n", head)
    local seen = json.decode(body)
    assert.same({ name = "A 17" }, seen.params)
    assert.same({ lot = "a b&c", flag = "" }, seen.query)
    assert.same({ { parts = { 1, 2 } }, '{"parts":[1,2]}' }, { seen.json, seen.body })
    assert.same({ "1, 2", "127.0.0.1" }, { seen.headers["x-a"], seen.peer })

    local chunks = JSON .. "\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n[1\r\n1\r\n]\r\n0"
    assert.same({ 1 }, json.decode((select(2, ask(process, "POST /site/orders/x", chunks)))).json)
    assert.same({ 204, "" }, { ask(process, "POST /site/orders/next") })
    assert.matches(
      "Content%-Type: text/plain",
      select(3, client.send(process, "GET /site/hello")())
    )
    assert.equal(404, (ask(process, "GET /site/other")))
    assert.equal(405, (ask(process, "DELETE /site/hello")))
    status, body = ask(process, "POST /site/orders/x", JSON, '{"a":')
    assert.equal(400, status)
    assert.matches("line 1", body)
    assert.equal(2, harness.count(process:stop().out, "called"))
  end)

  it("give status 500 with no detail, which the log has", function()
    local process = serve [[local http = require "rfid.http"
      http.route("GET", "raises", function() error "a secret detail" end)
      http.route("GET", "fails", function() return nil, "a secret cause" end)
      http.route("GET", "splits", function() return { headers = { A = "secret\r\nB: 1" } } end)
      http.route("GET", "misspells", function() return { jsno = "secret" } end)]]
    for path, logged in pairs {
      raises = "station.lua:2: a secret detail",
      fails = "GET /site/fails: a secret cause",
      splits = "one line of text each",
      misspells = 'unknown option "jsno"',
    } do
      assert.same({ 500, "It has failed.\n" }, { ask(process, "GET /site/" .. path) })
      process:logs(logged)
    end
  end)

  it("limit bodies and waiting requests, and finish those through a reload", function()
    local body = [[local http = require "rfid.http"
      http.route("POST", "size", function(request) return { json = #request.body } end)
      http.route("GET", "slow", function()
        print "waiting"
        while not rfid.state.released do rfid.sleep(0.02) end
        return { body = "%s" }
      end) %s]]
    local process = serve(body:format("old", ""))
    local most = ("x"):rep(1 << 20)
    assert.same({ 200, "1048576" }, { ask(process, "POST /site/size", nil, most) })
    assert.equal(413, (ask(process, "POST /site/size", HOST .. "Content-Length: 1048577")))
    local chunks = ("Transfer-Encoding: chunked\r\n\r\n100000\r\n%s\r\n1\r\nx\r\n0"):format(most)
    assert.equal(413, (ask(process, "POST /site/size", HOST .. chunks)))
    local replies = {}
    for index = 1, 64 do
      replies[index] = client.send(process, "GET /site/slow")
    end
    process:prints("waiting", 64)
    assert.equal(503, (ask(process, "GET /site/slow")))
    assert.equal(200, (ask(process, "GET /healthz")))
    harness.script("station.lua", body:format("new", "rfid.state.released = true"))
    for _, reply in ipairs(replies) do
      assert.equal("old", (select(2, reply())))
    end
    assert.same({ 200, "new" }, { ask(process, "GET /site/slow") })
  end)

  it("are closed to other web pages, as panels are", function()
    local process = serve(SCRIPT)
    for _, line in ipairs { "POST /site/orders/x", "POST /panel/desk/action" } do
      for _, header in ipairs {
        "Origin: http://plant.example",
        "Origin: http://localhost:1",
        "Origin: null",
        "Referer: http://plant.example/page",
        "Sec-Fetch-Site: cross-site",
        "Content-Type: application/x-www-form-urlencoded",
        "Content-Type: Multipart/Form-Data; boundary=x",
        "Content-Type: text/plain;charset=UTF-8",
      } do
        assert.equal(403, (ask(process, line, HOST .. header, "{}")), header)
      end
      assert.equal(403, (ask(process, line, "Host: plant.example\r\nOrigin: http://plant.example")))
    end
    assert.equal(403, (ask(process, "GET /site/hello", HOST .. "Sec-Fetch-Site: same-site")))
    local status, _, head =
      client.send(process, "GET /panel/desk", HOST .. "Sec-Fetch-Site: cross-site")()
    assert.equal(200, status) -- a link
    assert.matches("X%-Frame%-Options: DENY", head)
    assert.equal(204, (ask(process, "POST /site/orders/next", HOST .. "Origin: http://localhost")))
    assert.equal("", process:stop().out)
  end)

  it("need a token of their own, which the one for looking is not", function()
    local look, act = token_file("http-token-file", LOOK), token_file("http-action-token-file", ACT)
    for flags, expected in pairs {
      [{ look }] = { looking = { 401, 200, 401 }, acting = { 403, 403, 403 } },
      [{ act }] = { looking = { 200, 200, 200 }, acting = { 401, 401, 200 } },
      [{ look, act }] = { looking = { 401, 200, 200 }, acting = { 401, 401, 200 } },
    } do
      local process = serve(SCRIPT, table.unpack(flags))
      for index, token in ipairs { "", LOOK, ACT } do
        local headers = HOST .. "Authorization: Bearer " .. token
        for _, path in ipairs { "/site/hello", "/panel/desk", "/panel/desk/state" } do
          assert.equal(expected.acting[index], (ask(process, "GET " .. path, headers)), path)
        end
        assert.equal(expected.looking[index], (ask(process, "GET /report", headers)))
      end
      local _, body = ask(process, "POST /site/orders/x", HOST .. "Authorization: Bearer " .. ACT)
      assert.not_matches(ACT, body, 1, true)
      process:stop()
    end
    local same = token_file("http-action-token-file", LOOK)
    harness.run(SCRIPT, "--http", "0", look, same):ends_with(1):logs "must hold another token"
  end)

  it("speak TLS, and say what is wrong with a key", function()
    for _, name in ipairs { "a", "b" } do
      local line = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        .. " -subj /CN=station -addext subjectAltName=IP:127.0.0.1 -keyout $0.key -out $0.pem"
      harness.spawn("sh", { "-c", line, name }):ends_with(0)
    end
    local process = serve(SCRIPT, "--http-cert", "a.pem", "--http-key", "a.key")
    local asker = harness.script(
      "asker.lua",
      [[local url = "https://127.0.0.1:" .. arg[1] .. "/site/orders/x"
        local options = { ca = "a.pem", json = { ("x"):rep(100000) } }
        print(#assert(require("rfid.http").request(url, options)).json.json[1])]]
    )
    assert.equal("100000\n", harness.tagloom("run", asker, tostring(process.port)):ends_with(0).out)
    assert.is_nil((ask(process, "GET /healthz")))
    process:stop()
    for complaint, flags in pairs {
      ["belong together"] = { "--http-cert", "a.pem", "--http-key", "b.key" },
      ["must be PEM"] = { "--http-cert", "a.pem" },
      ["--http-key needs --http-cert"] = { "--http-key", "a.key" },
      ["--http-cert: cannot open"] = { "--http-cert", "c.pem" },
    } do
      harness.run(SCRIPT, "--http", "0", table.unpack(flags)):ends_with(1):logs(complaint)
    end
  end)

  it("say that they need --http", function()
    harness.run(SCRIPT):ends_with(0):logs 'that takes "tagloom run --http PORT"'
  end)
end)
