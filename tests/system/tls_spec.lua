-- LLRP through Python's TLS, with certificates that each test makes.
local harness = require "harness"
local status = require "status_client"
local uv = require "luv"

local TAG = "3074257BF7194E4000001A85"
local PROXY = uv.cwd() .. "/tests/system/fixtures/tls_proxy.py"
local HERE = "-addext subjectAltName=IP:127.0.0.1"
local WRONG_PIN = ("AB"):rep(32)

local function shell(command)
  return harness.spawn("sh", { "-ec", command }):ends_with(0).out
end

-- Makes NAME.pem and NAME.key, and returns the fingerprint as openssl prints it.
local function certificate(name, more, issuer)
  local command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    .. " -subj /CN=$n -keyout $n.key -out $n.pem %s %s;"
    .. " openssl x509 -in $n.pem -noout -sha256 -fingerprint"
  local signer = issuer and ("-CA %s.pem -CAkey %s.key"):format(issuer, issuer) or ""
  return shell(("n=%s; "):format(name) .. command:format(more or "", signer))
end

local function proxy(name, sim, ...)
  local server = harness.spawn("python3", { PROXY, name, sim.address:match "%d+$", ... })
  server.port = server:prints("\n").out:match "%d+"
  server.url = "llrps://127.0.0.1:" .. server.port
  return server
end

local function simulator()
  return harness.simulator("llrp", { "--tag", TAG })
end

local function works(url, variables)
  local info = harness.spawn(harness.TAGLOOM, { "info", url }, variables):ends_with(0)
  assert.matches("Antennas", info.out)
end

local function fails(url, ...)
  local info = harness.tagloom("info", url):ends_with(1)
  for _, words in ipairs { ... } do
    info:logs(words)
  end
end

local function station(url, options)
  return ([[
    local reader = rfid.reader("r", %q, { %s })
    reader:on("arrive", function(tag) print("+" .. tag.id, reader:write(tag, { data = "ok" })) end)
    reader:on("depart", function(tag) print("-" .. tag.id) end)
    print "loaded"]]):format(url, options)
end

describe("LLRP over TLS", function()
  after_each(harness.clean_up)

  it("trusts nobody unasked, and then the fingerprint that its message shows", function()
    local pin = certificate("reader", HERE):match "=(%S+)"
    local server = proxy("reader", simulator())
    local advice = ('fingerprint = "%s"'):format(pin)
    fails(server.url, "not trusted: self", 'ca = "FILE"', advice)
    fails(server.url .. "?fingerprint=" .. WRONG_PIN, "does not match the option", advice)
    assert.not_matches("client", server.out)
    works(server.url .. "?fingerprint=" .. pin)
    works(server.url, { SSL_CERT_FILE = "reader.pem" })
    shell "mkdir system; cp reader.pem system; openssl rehash system"
    works(server.url, { SSL_CERT_DIR = "system" })
  end)

  it("takes a root, an issuing CA or the reader's own certificate as ca, and no other", function()
    certificate "root"
    certificate "other"
    certificate("issuer", "", "root")
    certificate("own", HERE, "issuer")
    shell "cat own.pem issuer.pem >reader.pem; cp own.key reader.key"
    shell "openssl x509 -in root.pem -outform der -out root.cer"
    local server = proxy("reader", simulator())
    for _, ca in ipairs { "root.pem", "root.cer", "issuer.pem", "own.pem" } do
      works(server.url .. "?ca=" .. ca)
    end
    fails(server.url .. "?ca=other.pem", "not trusted: unable to get local issuer")
    fails(server.url:gsub("127.0.0.1", "localhost") .. "?ca=root.pem", "hostname mismatch")
  end)

  it("does without a name only for a certificate that is in ca and lists none", function()
    local sim = simulator()
    certificate "factory"
    works(proxy("factory", sim).url .. "?ca=factory.pem")
    certificate("issued", "", "factory")
    fails(proxy("issued", sim).url .. "?ca=factory.pem", "IP address mismatch", "issued for")
    certificate("named", "-addext subjectAltName=DNS:localhost")
    local url = proxy("named", sim).url .. "?ca=named.pem"
    fails(url, "IP address mismatch")
    works((url:gsub("127.0.0.1", "localhost")))
  end)

  it("refuses an expired certificate, unless it is pinned", function()
    certificate "reader"
    local pin = shell [[openssl x509 -in reader.pem -key reader.key -days -1 -out reader.pem
      openssl x509 -in reader.pem -noout -sha256 -fingerprint]]
    local server = proxy("reader", simulator())
    fails(server.url .. "?ca=reader.pem", "has expired", "clock")
    works(server.url .. "?fingerprint=" .. pin)
  end)

  it("shows a client certificate, and says when one is missing or refused", function()
    certificate("reader", HERE)
    certificate "station"
    certificate "other"
    local sim = simulator()
    for _, version in ipairs { {}, { "--old" } } do
      local server = proxy("reader", sim, "--clients", "station.pem", table.unpack(version))
      local url = server.url .. "?ca=reader.pem"
      fails(url, "asks for a client certificate", "cert and key give none")
      fails(url .. "&cert=other.pem&key=other.key", "the one in the option cert")
      works(url .. "&cert=station.pem&key=station.key")
    end
  end)

  it("is checked, tested and simulated without a connection", function()
    certificate("reader", HERE)
    certificate "other"
    local server = proxy("reader", simulator())
    for options, complaint in pairs {
      ['ca = "reader.key"'] = "holds no certificate",
      ['ca = "."'] = "is not a file",
      ['cert = "reader.pem", key = "other.key"'] = "does not hold that certificate's key",
    } do
      harness.script("bad.lua", station(server.url, options))
      local check = harness.tagloom("check", "bad.lua"):ends_with(1)
      assert.matches(complaint, check.out .. check.err, 1, true)
    end
    harness.run(station(server.url, 'ca = "reader.pem"'), "--sim"):logs("r: online"):stop()
    harness.tagloom("check", "station.lua"):ends_with(0)
    harness.write(
      "station_test.lua",
      [[local test = require "rfid.test"
      test("writes", function()
        test.load "station.lua"
        local tag = test.reader("r").sim:place "CAFE0001"
        require("rfid").sleep(2)
        assert(tag:memory("user"):sub(1, 2) == "ok")
      end)]]
    )
    harness.tagloom("test", "station_test.lua"):ends_with(0)
    assert.not_matches("client", server.out)
  end)

  it("names the package if its module is missing", function()
    local sim = simulator()
    shell(("cp %q alone"):format(harness.TAGLOOM))
    local info = harness.spawn(harness.path "alone", { "info", "llrps://" .. sim.address })
    info:ends_with(2):logs 'TLS needs the module "tls" of the package tagloom'
  end)

  it("takes records in pieces, reconnects, and leaves a plain trace", function()
    certificate("reader", HERE)
    local sim = simulator()
    local server = proxy("reader", sim, "--piece", "3")
    shell "mkdir site; cp reader.pem site/trusted.pem"
    harness.script("site/dock.lua", station(server.url, 'ca = "trusted.pem"'))
    local process = harness.tagloom("run", "--http", "0", "--trace", "dock.trace", "site/dock.lua")
    status.find_port(process):prints(TAG .. "\ttrue")
    status.body_with(process, "/api/status", server.url)
    server:signal("sigkill"):wait()
    process:logs "r: offline"
    proxy("reader", sim, "--port", server.port)
    process:logs("r: online", 2):stop()

    shell "rm -r site"
    harness.tagloom("decode", "dock.trace"):ends_with(0):prints("RO_ACCESS_REPORT"):prints(TAG)
    for _, scheme in ipairs { "llrp", "llrps" } do
      harness.run(station(scheme .. "+replay://dock.trace", "")):prints(TAG .. "\ttrue"):stop()
    end
  end)

  it("carries megabytes both ways, on a link that is no reader's", function()
    certificate("reader", HERE)
    local echo = harness.run [[
      local listener = require("rfid.internal.base.link").listen(0)
      print(listener.address)
      local stream, parts, size = listener:accept(), {}, 0
      while size < 4000000 do
        parts[#parts + 1] = assert(stream:read())
        size = size + #parts[#parts]
      end
      stream:write(table.concat(parts))
      stream:read()]]
    local server = proxy("reader", { address = echo:prints("\n").out:match "%S+" })
    local client = [[
      local layer = require("rfid.internal.device.tls").layer { ca = "reader.pem" }
      local stream = assert(require("rfid.internal.base.link").connect(%d, layer))
      local sent, got = ("0123456789"):rep(400000), ""
      stream:write(sent)
      while #got < #sent do got = got .. assert(stream:read()) end
      print("same", got == sent)]]
    harness
      .tagloom("run", harness.script("client.lua", client:format(server.port)))
      :prints "same\ttrue"
  end)

  it("follows a reload that changes whom it trusts, and keeps its tags", function()
    local pin = ("fingerprint = %q"):format(certificate("reader", HERE))
    certificate "other"
    local server = proxy("reader", simulator())
    local process = harness.run(station(server.url, pin), "--no-watch"):prints(TAG .. "\ttrue")
    local loads = 1
    local function reload(options)
      harness.script("station.lua", station(server.url, options))
      loads = loads + 1
      return process:signal("sighup"):prints("loaded", loads)
    end
    reload(pin .. ", depart_after = 30")
    reload(("fingerprint = %q, depart_after = 30"):format(WRONG_PIN)):logs "does not match"
    assert.equal(1, harness.count(server.out, "client"))
    shell "cp reader.pem ca.pem"
    reload('ca = "ca.pem", depart_after = 30'):logs("r: online", 2)
    shell "rm ca.pem; cp other.pem ca.pem"
    reload('ca = "ca.pem", depart_after = 30'):logs "not trusted: self"
    shell "cp reader.pem new.pem; mv new.pem ca.pem"
    process:logs("r: online", 3):stop()
    assert.equal(1, harness.count(process.out, TAG))
  end)

  it("says which scheme the port needs", function()
    certificate "reader"
    local sim = simulator()
    fails("llrps://" .. sim.address, "does not speak TLS", "write llrp://" .. sim.address)
    local server = proxy("reader", sim)
    local plain = server.url:gsub("llrps", "llrp")
    fails(plain .. "?reply_timeout=0.3", "For TLS, write " .. server.url)
    local host = "127.85.%d.%d" -- its own, since the port is fixed
    host = host:format(uv.os_getpid() // 250 % 250, uv.os_getpid() % 250 + 1)
    harness
      .simulator("llrp", { listen = host .. ":5085", scenario = 'sim:unplug() print "ready"' })
      :prints "ready"
    fails(("llrp://%s:5085?reply_timeout=0.3"):format(host), "port 5085 is the one for TLS")
    local alerting = harness.run [[
      local listener = require("rfid.internal.base.link").listen(0)
      print(listener.address)
      local stream = listener:accept()
      stream:write "\x15\x03\x03\x00\x02\x02\x0A"
      stream:read()]]
    local address = alerting:prints("\n").out:match "%S+"
    fails("llrp://" .. address, "it speaks TLS on this port. For TLS, write llrps://" .. address)
  end)

  it("gives up on a handshake, and serves other readers meanwhile", function()
    local silent = harness.simulator("llrp", { scenario = 'sim:unplug() print "ready"' })
    local stalled = ('rfid.reader("s", "llrps://%s")'):format(silent:prints("ready").address)
    local process = harness.run(stalled .. station(simulator().url, ""))
    process:logs("s: offline: the TLS handshake failed: it did not end within 5 s"):stop()
    assert.matches("r: online.*s: offline", process.err)
  end)

  it("names the readers' switches when the connection is refused", function()
    local address = simulator():stop().address
    for _, scheme in ipairs { "llrp://", "llrps://" } do
      fails(scheme .. address, "connection refused", "Impinj R700", "Zebra FX")
    end
    assert.not_matches("Zebra", harness.tagloom("info", "caen://" .. address):ends_with(1).err)
  end)
end)
