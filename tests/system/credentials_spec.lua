-- Credentials that are renewed while a script runs: files, and OAuth2 tokens.
local Broker = require "broker"
local Receiver = require "receiver"
local harness = require "harness"
local uv = require "luv"

local WEB_SERVER = uv.cwd() .. "/tests/system/fixtures/web_server.py"
-- Prints each new problem of the outbox, until it is empty.
local WATCH = [[ local last
  while box:stats().waiting > 0 do
    if box:stats().problem ~= last then last = box:stats().problem print(last) end
    rfid.sleep(0.005)
  end
  print("set aside", box:stats().set_aside)]]

local function run(body)
  return harness.run(body, "--no-watch", "--state-dir", "state")
end

local function outbox(address, options, body)
  return run(
    ('local box = require("rfid.outbox").open("box", %s, { %s }) %s'):format(address, options, body)
  )
end

local function shell(command)
  harness.spawn("sh", { "-c", command }):ends_with(0)
end

describe("a credential's file", function()
  after_each(Receiver.clean_up)

  it("may be missing, empty or half written, and an outbox loses nothing", function()
    local server = Receiver.new(function(_, request)
      return request.login == "Bearer hush-whole" and request.head:find "Key: hush%-2" and 204
        or 400
    end)
    local options = 'token = { file = "token" }, headers = { Key = { file = "key" } }'
    harness.write("key", "hush-1")
    local station = outbox(("%q"):format(server.url), options, "box:send { n = 1 }" .. WATCH)
    station:prints "token: cannot open token"
    harness.write("token", "")
    station:prints "token: token is empty"
    harness.replace("token", "hush-wh")
    station:prints "answered 400"
    harness.replace("key", "hush-2\n")
    harness.replace("token", "hush-whole\n")
    station:prints("set aside\t0"):ends_with(0)
    assert.same({ 1 }, server.taken)
    assert.not_matches("hush", station.out .. station.err)
  end)

  it("may hold an address, whose credentials go to no other server", function()
    local other = Receiver.new()
    local server = Receiver.new(function(_, request)
      return request.line == "POST /new" and 204 or 404
    end)
    harness.write("address", server.origin .. "/old")
    local station = outbox('{ file = "address" }', "", "box:send { n = 1 }" .. WATCH)
    station:prints "answered 404"
    harness.replace("address", other.url)
    station:prints "names another server"
    harness.replace("address", server.origin .. "/new")
    station:ends_with(0)
    assert.same({ { 1 }, {} }, { server.taken, other.requests })
  end)

  it("that is missing is an error to rfid.http, and a mistake to check", function()
    local station = run(([[local http, url, none = require "rfid.http", %q, { file = "none" }
      for _, call in ipairs { { none }, { url, { token = none } }, { url, { proxy = none } } } do
        local _, err = http.request(table.unpack(call))
        print(err.code, err.sent, err.message:match "cannot open none")
      end]]):format(Receiver.new().url))
    assert.equal(("offline\tfalse\tcannot open none\n"):rep(3), station:ends_with(0).out)
    assert.matches("cannot open none", harness.tagloom("check", "station.lua"):ends_with(1).out)
  end)

  it("of a CA or a certificate counts for HTTPS as soon as it changes", function()
    for _, name in ipairs { "server", "station", "other" } do
      Broker.certificate(name, "IP:127.0.0.1")
    end
    shell "cat station.pem station.key >good.pem; cat other.pem other.key >bad.pem"
    local arguments = { WEB_SERVER, "server.pem", "server.key", "station.pem" }
    local port = harness.spawn("/usr/bin/python3", arguments):prints("\n").out:match "%d+"
    local station = run(([[local function copy(from, to)
        local file <close> = io.open(to, "w")
        file:write(io.open(from):read "a")
      end
      for _, files in ipairs { { "other.pem", "good.pem" }, { "server.pem", "good.pem" },
        { "server.pem", "bad.pem" }, { "/dev/null", "good.pem" }, { "server.pem", "good.pem" } } do
        copy(files[1], "ca.pem") copy(files[2], "own.pem")
        local options = { ca = "ca.pem", cert = "own.pem" }
        print(require("rfid.http").request("https://127.0.0.1:%s/", options) ~= nil)
      end]]):format(port))
    assert.equal("false\ntrue\nfalse\nfalse\ntrue\n", station:ends_with(0).out)
  end)

  it("is read at each connect to a broker, which an issuing CA may vouch for", function()
    local issue = [[issue() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
      -days 2 -subj /CN=$1 -CA $2.pem -CAkey $2.key -keyout $1.key -out $1.pem -addext $3; }]]
    Broker.certificate("root", "DNS:root")
    shell(issue .. [[; issue issuing root keyUsage=keyCertSign
      issue server issuing subjectAltName=IP:127.0.0.1]])
    local broker = Broker.new()
    broker:configure("certfile server.pem\nkeyfile server.key\n" .. broker:add_user("me", "hush-2"))
    local witness = broker:start():witness "#"
    local options = 'username = "me", password = { file = "password" }, ca = "ca.pem"'
    harness.write("password", "hush-1")
    local station =
      outbox(('"mqtts://127.0.0.1:%d/a"'):format(broker.port), options, "box:send {}" .. WATCH)
    station:prints "ca: there is no file ca.pem"
    harness.replace("ca.pem", harness.read(harness.path "issuing.pem"))
    station:prints "not authorized"
    harness.replace("password", "hush-2\n")
    station:prints("set aside\t0"):ends_with(0)
    witness:prints "message_id"
    assert.not_matches("hush", station.out .. station.err)
  end)
end)

describe("OAuth2", function()
  after_each(Receiver.clean_up)

  -- Gives the tokens hush1, hush2 and so on.
  local function token_server(lifetime)
    local count = 0
    return Receiver.new(function()
      count = count + 1
      return 200,
        nil,
        { access_token = "hush" .. count, token_type = "Bearer", expires_in = lifetime }
    end)
  end

  local function option(tokens, more)
    local fields = 'oauth2 = { url = %q, client_id = "line 3", client_secret = "hush&", %s }'
    return fields:format(tokens.url, more or "")
  end

  local function requests(server, options, body)
    local call =
      'local function call() return require("rfid.http").request(%q, { json = {}, %s }) end '
    return run(call:format(server.url, options) .. body):ends_with(0)
  end

  it("shares one token between calls, and gets another after a 401", function()
    local tokens, server = token_server(3600), Receiver.new()
    function server.judge(_, request)
      return #server.requests >= 5 and request.login == "Bearer hush1" and 401 or 204
    end
    local station = requests(
      server,
      option(tokens, 'scope = "a b", form = { audience = "mes" }'),
      [[
      rfid.spawn(call):cancel()
      for _ = 1, 5 do rfid.spawn(function() print(call().status) print(call().status) end) end]]
    )
    assert.equal(("204\n"):rep(10), station.out)
    local form = "audience=mes&grant_type=client_credentials&scope=a%20b"
    assert.same({ form, form }, tokens.each "body")
    assert.equal("Basic bGluZSUyMDM6aHVzaCUyNg==", tokens.requests[1].login)
  end)

  it("renews a token before it expires", function()
    local tokens, server = token_server "2", Receiver.new()
    function server.judge(_, request)
      return request.login == "Bearer hush2" and 201 or 204
    end
    requests(
      server,
      option(tokens, 'secret_in = "body"'),
      "while call().status ~= 201 do rfid.sleep(0.05) end"
    )
    assert.equal("Bearer hush1", server.requests[2].login)
    assert.matches("&client_id=line%203&client_secret=hush%26", tokens.requests[2].body, 1, true)
    assert.is_nil(tokens.requests[2].login)
  end)

  it("tells what is wrong with the token server, and shows no secret", function()
    local answers = {
      { 401, nil, { error = "invalid_client", error_description = "hush& is wrong" } },
      { 400, nil, { error = "hush&" } },
      { 503 },
      { 200, nil, { access_token = "hush\r\nX: 1" } },
      { 200, nil, "<html>hush" },
      {},
    }
    local server = Receiver.new()
    local tokens = Receiver.new(function()
      return table.unpack(table.remove(answers, 1) or {}, 1, 3)
    end)
    local station = requests(
      server,
      "timeout = 1, " .. option(tokens),
      [[for _ = 1, 6 do
      local _, err = call()
      local cause = err.message:match "no OAuth2 token from %S+ ([^(]*%(?%S*)"
      print(err.code, err.sent, err.status, cause)
    end]]
    )
    assert.matches(
      table.concat({
        "^denied\tfalse\tnil\tit answered 401 %(invalid_client:",
        "denied\tfalse\tnil\tit answered 400",
        "offline\tfalse\tnil\tit answered 503",
        "offline\tfalse\tnil\tits reply has no bearer token %(check",
        "offline\tfalse\tnil\tits reply has no bearer token %(check",
        "offline\tfalse\tnil\tno [%a ]*reply within 1 s",
      }, "\n"),
      station.out
    )
    assert.not_matches("hush", station.out .. station.err)
    assert.same({}, server.requests)
  end)

  it("sets no message aside for a token server's refusal, and asks none under --sim", function()
    local tokens, server = token_server(), Receiver.new()
    local grant = tokens.judge
    function tokens.judge()
      if #tokens.requests < 2 then return 400 end
      return grant()
    end
    outbox(("%q"):format(server.url), option(tokens), "box:send { n = 1 }" .. WATCH)
      :prints("no OAuth2 token")
      :prints("set aside\t0")
      :ends_with(0)
    harness.tagloom("run", "--sim", "station.lua"):ends_with(0)
    assert.same({ { "Bearer hush1" }, 3 }, { server.each "login", #tokens.requests })
  end)
end)
