local bench = require "bench"
local rfid = require "rfid"

describe("a time-out", function()
  it("is put off for a reply that is still arriving, even behind garbage", function()
    local reader, sim = bench.open("caen+sim://", { reply_timeout = 1, sim = { baud = 1200 } })
    sim:place("AAAA", { user = "LOT", user_size = 128 })
    sim:fault("garbage", { on = "read" })
    assert.matches("^LOT", bench.succeeds(reader:read("AAAA", { length = 128 })))
    assert.same({ 1, 0 }, { reader:stats().bad_frames, reader:stats().timeouts })
  end)

  it("is not put off by steady noise", function()
    local reader, sim = bench.open "caen+sim://"
    local events = bench.listen(reader, "offline")
    sim:fault("lost_command", { rate = 1 })
    local noise = rfid.every(0.02, function()
      sim:send "\xF8\x80\xFE\xE0"
    end)
    finally(function()
      noise:cancel()
    end)
    assert.matches("not caen's protocol", events.await("offline", 1, 7).reason)
  end)
end)
