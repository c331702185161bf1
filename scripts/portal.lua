-- A dock door that tells which way each tag went, and leaves out the shelf beside it.
--   tagloom run portal.lua [ADDRESS]
local portal = require "rfid.portal"
local rfid = require "rfid"

local reader = rfid.reader("door", arg[1] or "llrp+sim://", {
  outputs = { green = 1, red = 2 },
  inputs = { barrier = 1 },
  all_antennas = true,
  -- Only for a simulator: two antennas before the door, and two behind it, in metres.
  sim = { radio = { antennas = { { -1.5, 1 }, { -1.5, -1 }, { 1.5, 1 }, { 1.5, -1 } } } },
})

local door = portal.station(reader, {
  from = { 1, 2 }, -- the warehouse's side
  to = { 3, 4 }, -- the truck's
  barrier = "barrier", -- add list = "shipment.csv" to check each load against a list
  good = "green",
  bad = "red",
})

door:on("passage", function(passage)
  print(passage.direction, passage.tag.id)
end)

door:on("unsure", function(passage)
  print("unsure", passage.tag.id, passage.reason)
end)

door:on("load", function(load)
  print(load.pass and "good load" or "check the load", load.summary)
end)

-- With a simulator behind the reader, a pallet of three boxes passes a shelf every 30 s.
if reader.sim then
  local sim = reader.sim
  sim:place(sim:make_id(1), { at = { -3, 2 } })
  rfid.every(30, function()
    local path = { { -9, 0, time = 0 }, { 9, 0, time = 12 } }
    for box = 2, 4 do
      sim:place(sim:make_id(box), { path = path })
    end
    rfid.sleep(5.5)
    sim:set_input(1, true)
    rfid.sleep(1)
    sim:set_input(1, false)
  end)
end
