-- rfid.stream on its stand-in. tests/system/stream_spec.lua has real links.
local Messenger = require "rfid.internal.stream.messenger"
local bench = require "bench"
local framing = require "rfid.internal.stream.framing"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"
local stream = require "rfid.stream"
local validate = require "rfid.internal.base.validate"

local count = 0

-- `heard()` waits a moment, and gives what has come since: data, or "!" for damage.
local function open(options, url)
  count, bench.log = count + 1, {}
  local device, story = stream.open("line" .. count, url or "tcp+sim://", options), {}
  finally(function()
    device:close()
    assert.equal(0, bench.logged "internal error")
  end)
  device:on("message", function(message)
    table.insert(story, message.data)
  end)
  device:on("damaged", function(damaged)
    table.insert(story, "!" .. damaged.err.code)
  end)
  bench.online(device)
  return device,
    device.sim,
    function()
      rfid.sleep(0.01)
      local told = table.concat(story, " ")
      story = {}
      return told
    end
end

describe("a stream", function()
  it("passes a line on at its CR, and waits as long as it takes for that", function()
    local _, sim, heard = open()
    sim:send "one\r"
    assert.equal("one", heard())
    sim:send "\ntw"
    rfid.sleep(60)
    sim:send "o\n"
    assert.equal("two", heard())
  end)

  it("does not join a partial message to the next link's bytes", function()
    local device, sim, heard = open { framing = { stop = ";" } }
    sim:send "half"
    rfid.sleep(0.01)
    sim:unplug()
    assert.equal("!protocol", heard())
    bench.fails("offline", device:send "lost")
    sim:plug()
    bench.reconnected(device)
    sim:send "whole;"
    assert.equal("whole", heard())
  end)

  it("counts a message over the limit", function()
    local device, sim, heard = open { framing = { limit = 5 } }
    sim:send "123456\n12345\n"
    assert.equal("!protocol 12345", heard())
    assert.same({ 1, 1 }, { device:stats().messages, device:stats().damaged })
  end)

  it("ends a message at a pause, and gives up on a frame whose rest stays away", function()
    local _, sim, heard = open { framing = { pause = 0.1 } }
    sim:send "a"
    rfid.sleep(0.08)
    sim:send "b"
    rfid.sleep(0.08)
    assert.equal("", heard())
    rfid.sleep(0.02)
    assert.equal("ab", heard())
    _, sim, heard = open(nil, "serial+sim://?framing=size:3")
    sim:send "ab"
    rfid.sleep(2.1)
    sim:send "cde"
    assert.equal("!protocol cde", heard())
  end)

  it("warns when bytes come, but never a message", function()
    local device, sim = open()
    sim:send "\2no line\3"
    rfid.sleep(11)
    assert.equal(1, bench.logged "no whole message (check the option framing")
    sim:send "\n"
    rfid.sleep(0.01)
    assert.same({}, handles[device].device.session:warnings())
  end)

  it("sends exactly its bytes, in order", function()
    local device, sim = open { framing = { start = "\2", stop = "\3" } }
    local received = bench.listen(sim, "receive")
    sim:send "\2never ended"
    for _, bytes in ipairs { "HELLO\r\n", "\0\255" } do
      rfid.spawn(device.send, device, bytes)
    end
    received.await("receive", 2, 0.05)
    assert.same({ { data = "HELLO\r\n" }, { data = "\0\255" } }, received.receive)
  end)

  it("sends nothing to a keyboard, whose lost keys are damage", function()
    local device, sim, heard = open({ layout = "de" }, "keyboard+sim://")
    bench.fails("unsupported", device:send "x")
    sim:send "a\255\rb\r"
    assert.equal("!protocol b", heard())
  end)

  it("names a mistake in its address or framing", function()
    for url, problem in pairs {
      ["udp://127.0.0.1:1"] = "must be like tcp://HOST:PORT or listen://",
      ["tcp://127.0.0.1"] = "give the port too",
      ["tcp:///dev/null"] = "must be like tcp://HOST:PORT",
      ["serial://COM3"] = "serial:///dev/ttyUSB0",
      ["keyboard+sim://?layout=fr"] = 'layout must be one of "us", "de"',
      ["tcp+sim://?framing=stop:xyz"] = "must be hex in an address",
    } do
      bench.raises(problem, stream.open, "bad", url)
    end
    for problem, given in pairs {
      ['did you mean "stop"'] = { stpo = "\3" },
      ["stop must be a string of 1 to 16 bytes"] = { stop = "" },
      ["not both"] = { size = 4, length_at = 0 },
      ["length_size needs length_at"] = { length_size = 2 },
      ["checksum needs stop"] = { checksum = "xor" },
      ["size must be 3 or more"] = { size = 2, start = "#", checksum = "modbus" },
      ["pause goes alone"] = { pause = 1, stop = "\3" },
      ['must be "lines" or a table'] = "stx",
    } do
      bench.raises(problem, stream.open, "bad", "tcp+sim://", { framing = given })
    end
  end)

  it("has a framing that means the same as text", function()
    for _, given in ipairs {
      {},
      { start = "\2,", stop = ":", checksum = "crc-8/maxim", trailer = 1 },
      { length_at = 1, length_adjust = -1, pause = 0.05, checksum = { width = 8, poly = 7 } },
    } do
      local checked = validate.value(given, framing.KIND, "framing")
      assert.same(checked, validate.value(framing.KIND.to_text(checked), framing.KIND, "", true))
    end
  end)
end)

describe("ask", function()
  it("takes its reply, and leaves the messages around it in their order", function()
    local device, sim, heard = open()
    sim:answer("W?\r", "ping\r\nW 12.5\r\nW 13\r\n")
    assert.equal("W 12.5", device:ask("W?\r", { match = "^W " }))
    assert.equal("ping W 13", heard())
    assert.equal("ping", device:ask "W?\r")
    bench.raises("match is no pattern", device.ask, device, "W?\r", { match = "[" })
  end)

  it("does not take a message that had begun before", function()
    local device, sim, heard = open()
    sim:answer("?", "ly\rreply\r")
    sim:send "ear"
    rfid.sleep(0.01)
    assert.equal("reply", device:ask "?")
    assert.equal("early", heard())
  end)

  it("does not take the late reply to the question before", function()
    local device, sim, heard = open { reply_timeout = 0.2 }
    sim:on("receive", function(sent)
      rfid.sleep(sent.data == "slow" and 1 or 0.1)
      sim:send(sent.data .. " reply\n")
    end)
    bench.fails("timeout", device:ask "slow")
    assert.equal("next reply", device:ask("next", { timeout = 5 }))
    assert.equal("slow reply", heard())
  end)

  it("ends on time among other messages, and at once when the link is lost", function()
    local device, sim = open()
    local chatter, began =
      rfid.every(0.001, function()
        sim:send "noise\nno"
      end), rfid.uptime()
    bench.fails("timeout", device:ask("?", { match = "^OK", timeout = 0.5 }))
    assert.near(0.5, rfid.uptime() - began, 0.01)
    chatter:cancel()
    sim:on("receive", function()
      sim:unplug()
    end)
    bench.fails("offline", device:ask("?", { timeout = 30 }))
    assert(rfid.uptime() - began < 2)
  end)

  it("says that the reply was damaged", function()
    local device, sim = open { framing = { start = "\2", stop = "\3", checksum = "xor" } }
    sim:answer("good", "\2A\3B")
    sim:answer("bad", "\2A\3C")
    assert.equal("A", device:ask "good")
    assert.matches("checksum is wrong", bench.fails("protocol", device:ask "bad").message)
  end)

  it("lets a driver collect a reply of several messages", function()
    local object, sim, heard = open()
    local device, parts = handles[object].device, {}
    sim:answer("list", "+a\npushed\n+b\nend\nafter\n")
    local function take(message)
      if not message.data:find "^%+" then return message.data == "end" and parts end
      table.insert(parts, message.data)
      return Messenger.MORE
    end
    local result = device:perform(function()
      return device.session:ask("list", { timeout = 1, take = take })
    end)
    assert.same({ "+a", "+b" }, result)
    assert.equal("pushed after", heard())
  end)
end)
