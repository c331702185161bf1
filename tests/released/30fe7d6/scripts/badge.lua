-- A badge from badges.csv switches an output for two seconds. A saved list applies at once.
--   tagloom run badge.lua [ADDRESS]
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local pad = rfid.reader("pad", arg[1] or "hitag+sim://", { outputs = { open = 1, refused = 2 } })

local options =
  { filter = trigger.allow "badges.csv", output = "open", denied = "refused", seconds = 2 }

trigger.pulse(pad, options, function(badge, row)
  print(badge.id, row and "opens: " .. (row.name or "") or "is refused")
end)

-- With a simulator behind the reader, a known badge and an unknown one take turns.
if pad.sim then
  rfid.every(4, function()
    rfid.state.known = not rfid.state.known
    pad.sim:place(rfid.state.known and "311E4572" or "0BADBAD0")
    rfid.sleep(1)
    pad.sim:clear()
  end)
end
