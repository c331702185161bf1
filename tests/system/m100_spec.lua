local harness = require "harness"

local TAG = "300833B2DDD9014000000001"

describe("an M100 module", function()
  after_each(harness.clean_up)

  for _, framing in ipairs { "BB", "AA" } do
    it("is written through a serial port, before and after a restart: " .. framing, function()
      local sim = harness.simulator("m100", {
        "--set=framing=" .. framing,
        "--set=asleep=true",
        pty = "port",
        scenario = ([[
          local other = sim:place "300833B2DDD9014000000002"
          sim:place(%q)
          sim:on("change", function(change)
            print("changed", change.tag.changes, other.changes)
            if change.tag.changes == 1 then rfid.after(0, function() sim:reboot(0) end) end
          end)]]):format(TAG),
      })
      local script = [[
        local reader = rfid.reader("r", %q, { reply_timeout = 0.5 })
        for _, data in ipairs { "\xBB\x7E\xAA\xDD", "\r\n\x11\x13" } do
          assert(reader:write(%q, { data = data }))
        end]]
      harness.run(script:format(sim.url, TAG)):ends_with(0)
      sim:prints "changed\t2\t0"
    end)
  end
end)
