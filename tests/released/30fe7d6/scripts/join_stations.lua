-- Joins the events of several runtimes: how long a tag takes from packing to the dock.
--   tagloom run join_stations.lua [BROKER]
local json = require "rfid.json"
local mqtt = require "rfid.mqtt"
local rfid = require "rfid"

local broker = mqtt.connect(arg[1] or "mqtt+sim://")
rfid.state.seen = rfid.state.seen or {}
local seen = rfid.state.seen -- by tag, for a day

broker:subscribe("tagloom/+/status", function(message)
  print(message.topic:match "/(.*)/" .. " is " .. message.payload)
end)

broker:subscribe("tagloom/+/events", function(message)
  local station, event = message.topic:match "/(.*)/", json.decode(message.payload)
  if type(event) ~= "table" or type(event.id) ~= "string" or type(event.time) ~= "number" then
    return rfid.log.warn("not an event", { topic = message.topic })
  end
  -- Either half can come first, or twice. Nothing here waits, so no other handler gets between.
  local times = seen[event.id] or { expires = rfid.uptime() + 86400 }
  if station ~= "packing" and station ~= "dock" or times[station] == event.time then return end
  times[station], seen[event.id] = event.time, times
  if not (times.packing and times.dock) then return end
  print(("%s went from packing to dock in %.0f s"):format(event.id, times.dock - times.packing))
end)

rfid.every(5, function()
  for id, times in pairs(seen) do
    if times.expires < rfid.uptime() then seen[id] = nil end
  end
  if arg[1] then return end -- without a broker, this plays the two stations
  local id = ("300833B2DDD90140%08X"):format(rfid.now() // 1)
  broker:publish("tagloom/packing/events", { id = id, time = rfid.now() - 90 })
  broker:publish("tagloom/dock/events", { id = id, time = rfid.now() })
end)
