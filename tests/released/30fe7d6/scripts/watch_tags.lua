-- Prints what a reader sees, to check a new installation.    tagloom run watch_tags.lua [ADDRESS]
local rfid = require "rfid"

local reader = rfid.reader("reader", arg[1] or "caen+sim://")

reader:on("online", function()
  local info = reader:info() or {}
  local firmware = info.firmware and ", firmware " .. info.firmware or ""
  print("connected to " .. (info.model or "a " .. reader.family .. " reader") .. firmware)
end)

reader:on("arrive", function(tag)
  local strength = tag.rssi and tag.rssi .. " dBm" or tag.signal and "signal " .. tag.signal
  print(("+ %s at %s %s"):format(tag.id, tag.point, strength or ""))
end)

reader:on("depart", function(tag)
  print("- " .. tag.id)
end)

reader:on("alarm", function(alarm)
  rfid.log.warn(alarm.message, { code = alarm.native })
end)

-- With a simulator behind the reader, a new tag comes by every few seconds.
if reader.sim then
  local count = 0
  rfid.every(3, function()
    count = count + 1
    reader.sim:clear()
    reader.sim:place(reader.sim:make_id(count))
  end)
end
