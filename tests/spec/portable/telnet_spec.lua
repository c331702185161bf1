-- A serial device server in telnet mode, and data that only looks like one.
local bench = require "bench"
local rfid = require "rfid"

local ADVICE = "telnet or RFC 2217 mode, which corrupts data (set its port to raw TCP)"
local LOOKALIKE = "\xFF\xFB\x01\xFF\xFD\x03\xFF\xFF"

bench.each_family(function(open)
  for _, delay in ipairs { 0, 0.01, 0.6 } do
    it(("changes no tag through a server that negotiates after %g s"):format(delay), function()
      local reader, sim = open { sim = { telnet = true, telnet_delay = delay } }
      local events = bench.listen(reader, "online", "offline")
      local tag = sim:place(sim:make_id(1))
      local before = tag:memory "user"
      bench.fails("offline", reader:write(tag.id, { data = LOOKALIKE }))
      rfid.sleep(60)
      assert.equal(0, sim:count "write")
      assert.equal(before, tag:memory "user")
      assert.equal(1, #events.offline)
      assert.matches(ADVICE, events.offline[1].reason, 1, true)
      assert.equal(0, bench.logged "still offline")
      assert.is_true(#events.online <= 1)

      sim:set_telnet(false)
      bench.succeeds(reader:write(tag.id, { data = LOOKALIKE, timeout = 15 }))
      assert.equal(LOOKALIKE, tag:memory("user"):sub(1, 8))
    end)
  end

  for name, pieces in pairs {
    ["byte by byte"] = { "\xFF", "\xFD", "\x2C" },
    ["after a banner"] = { "port 1, 9600 N81\r\n\xFF\xFB", "\x01" },
    ["for binary alone"] = { "\xFF\xFB\x00" },
  } do
    it("recognises negotiation " .. name, function()
      local reader, sim = open()
      local events = bench.listen(reader, "offline")
      bench.online(reader)
      for _, piece in ipairs(pieces) do
        sim:send(piece)
        rfid.sleep(0.3)
      end
      assert.matches(ADVICE, events.await("offline", 1, 8).reason, 1, true)
    end)
  end

  it("names the server's mode also if the outage began for another reason", function()
    local reader, sim = open()
    bench.online(reader)
    sim:set_telnet(true)
    sim:reboot(2)
    rfid.sleep(60)
    assert.equal(1, bench.logged "still offline")
    assert.equal(1, bench.logged(ADVICE))
  end)

  for _, baud in ipairs { false, 2400 } do
    it("takes no tag's data for negotiation, " .. (baud and "byte by byte" or "whole"), function()
      local reader, sim = open { sim = { baud = baud or nil } }
      local tag = sim:place(sim:make_id(1), { user = LOOKALIKE })
      bench.online(reader)
      for _, glitch in ipairs { "", "\xFF", "\xFF\xFE\x00", "\xFF\xFF\xFB\x01" } do
        sim:send(glitch)
        assert.equal(LOOKALIKE, bench.succeeds(reader:read(tag.id, { length = 8 })))
      end
      assert.same({ 0, 0 }, { reader:stats().reconnects, bench.logged "telnet" })
    end)
  end
end)
