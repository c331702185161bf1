-- The limits of HTTP and MQTT that need a server, and so real time. They get theirs from $WEB and
-- $BROKER.
local bench = require "bench"
local http = require "rfid.http"
local link = require "rfid.internal.base.link"
local mqtt = require "rfid.mqtt"
local rfid = require "rfid"

local limit = ...
local bound = limit.bound

-- Accepts connections, and says nothing.
local function silent_server()
  local listener = assert(link.listen "0")
  local server = { address = listener.address, streams = {} }
  rfid.spawn(function()
    for stream in listener.accept do
      table.insert(server.streams, stream)
    end
  end)
  finally(listener.close)
  return server
end

describe("HTTP:", function()
  local WEB = os.getenv "WEB"

  local function hang(server, count)
    return limit.at_once(count, function()
      return http.request("http://" .. server.address, { timeout = 100 })
    end)
  end

  local function is_busy(url)
    local err = bench.fails("busy", http.request(url))
    assert.same({ false, "too many" }, { err.sent, err.message:match "too many" })
  end

  bound("an address", 8192, "longer than 8192 bytes", function(size)
    return http.request(WEB .. "/" .. ("a"):rep(size - #WEB - 1))
  end)
  bound("a request's headers", 32 << 10, "larger than 32 KiB", function(size)
    return http.request(WEB, { headers = { A = ("x"):rep(size - #"A") } })
  end)
  bound("a request's body", 4 << 20, "larger than 4 MiB", function(size)
    return http.request(WEB .. "/large", { body = ("x"):rep(size) })
  end)
  bound("a reply's headers, in KiB", 64, "64 KiB", function(count)
    return http.request(WEB .. "/large?headers=" .. count)
  end)
  bound("a reply's body", 4 << 20, "4 MiB", function(size)
    local reply, err = http.request(WEB .. "/large?body=" .. size)
    assert.equal(reply and size or "range", reply and #reply.body or err.code)
    return reply, err
  end)

  it("requests to one server", function()
    local server = silent_server()
    local outcomes = hang(server, 1024)
    bench.wait_for(function()
      return #server.streams >= 8
    end)
    is_busy("http://" .. server.address)
    assert(http.request(WEB))
    assert.same({ 8, {} }, { #server.streams, outcomes })
  end)

  it("requests in all", function()
    local servers = limit.list(16, silent_server)
    local function connections()
      local count = 0
      for _, server in ipairs(servers) do
        count = count + #server.streams
      end
      return count
    end
    for _, server in ipairs(servers) do
      hang(server, 4096 // #servers)
    end
    bench.wait_for(function()
      return connections() >= 64
    end)
    is_busy(WEB)
    assert.equal(64, connections())
  end)

  it("has room again once those are cancelled", function()
    assert(http.request(WEB))
  end)
end)

describe("MQTT:", function()
  local function connect(url)
    local broker = mqtt.connect(url, { timeout = 100 })
    finally(function()
      broker:close()
    end)
    return broker
  end

  it("calls of publish that wait", function()
    local broker = connect("mqtt://" .. silent_server().address)
    local outcomes = limit.at_once(1001, function()
      return broker:publish("a", "")
    end)
    bench.wait_for(function()
      return next(outcomes)
    end)
    assert.same({ ["busy: too many messages are waiting for the broker"] = 1 }, outcomes)
  end)

  -- The broker retains one message of 1 MiB, one of a byte more, and one of 8 MiB.
  it("an incoming payload", function()
    local broker, sizes = connect(os.getenv "BROKER"), {}
    broker:subscribe("#", function(message)
      table.insert(sizes, #message.payload)
    end)
    limit.logged "a message is dropped: it is larger than 1 MiB"
    assert(broker:publish("last", ""))
    bench.wait_for(function()
      return sizes[#sizes] == 0
    end)
    assert.same({ { 1 << 20, 0 }, 1 }, { sizes, broker:stats().dropped })
  end)
end)
