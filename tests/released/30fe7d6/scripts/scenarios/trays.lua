-- A scenario for kitting.lua: one full tray, then trays without a leaflet.
--   tagloom sim FAMILY --listen 4000 trays.lua
local rfid = require "rfid"

local sim = sim or require("rfid.sim").new "caen" -- luacheck: ignore 113
local LAMPS = { "green", "red" }
local judged = false

sim:on("output", function(output)
  print(("%s lamp %s"):format(LAMPS[output.number], output.on and "on" or "off"))
  judged = not output.on
end)

for tray = 1, math.huge do
  repeat
    rfid.sleep(0.5)
  until sim.connected
  print(tray == 1 and "a full tray is set down" or "a tray without a leaflet is set down")
  for index, start in ipairs { "C0", "A1", "A2", "A2", tray == 1 and "A3" or nil } do
    sim:place(("%s%020X%02X"):format(start, tray, index))
    rfid.sleep(0.1)
  end
  repeat
    rfid.sleep(0.1)
  until judged
  judged = false
  sim:clear()
  rfid.sleep(1)
end
