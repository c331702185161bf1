-- A kitting bench: when a tray is set down, check its parts against kits.csv, light a lamp, and
-- note the verdict on the tray's tag.    tagloom run kitting.lua [ADDRESS]
local kit = require "rfid.kit"
local rfid = require "rfid"

local bench = rfid.reader("bench", arg[1] or "caen+sim://", { outputs = { green = 1, red = 2 } })

local station = kit.station(bench, {
  list = "kits.csv",
  carrier = { prefix = "C0" }, -- the trays' ids start with this
  pass = "green",
  fail = "red",
  -- With --http 8080, the packer's screen is at http://localhost:8080/panel/bench
  panel = { title = "Kitting bench", reasons = { "Checked by eye", "Tag is broken" } },
})

station:on("progress", function(progress)
  print("so far: " .. progress.summary)
end)

station:on("verdict", function(verdict)
  local note = verdict.pass and "PASS" or "FAIL"
  local written, err = bench:write(verdict.carrier, { data = note }) -- true once it was read back
  print(("kit is %s; %s"):format(verdict.summary, written and "its tray reads " .. note or err))
end)

-- With a simulator behind the reader, nobody sets trays down, so the script does.
if bench.sim then
  rfid.every(3, function()
    rfid.state.trays = (rfid.state.trays or 0) + 1
    local starts = { "C0", "A1", "A2", "A2", rfid.state.trays % 2 == 1 and "A3" or nil }
    for index, start in ipairs(starts) do
      bench.sim:place(("%s%020X%02X"):format(start, rfid.state.trays, index))
    end
    rfid.sleep(3)
    bench.sim:clear()
  end)
end
