-- A dock door: reads while a light barrier is broken, and shows the result on a stack light.
--   tagloom run dock_door.lua [ADDRESS]
local epc = require "rfid.epc"
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local door = rfid.reader("door", arg[1] or "caen+sim://", {
  outputs = { green = 1, red = 2, amber = 3 },
  inputs = { barrier = 4 },
})

trigger.follow(door, { output = "amber" }) -- on while any tag is in the door

trigger.window(door, { input = "barrier", good = "green", no_read = "red" }, function(load)
  if load.no_read then return print("no read", load.err or "") end
  for _, tag in ipairs(load.tags) do
    local decoded = epc.decode(tag)
    print("loaded", decoded and decoded.uri or tag.id)
  end
end)

-- With a simulator behind the reader, pallets go through, and every third has lost its tag.
if door.sim then
  rfid.every(4, function()
    rfid.state.pallets = (rfid.state.pallets or 0) + 1
    door.sim:set_input(4, true)
    if rfid.state.pallets % 3 ~= 0 then door.sim:place(door.sim:make_id(rfid.state.pallets)) end
    rfid.sleep(1)
    door.sim:clear()
    door.sim:set_input(4, false)
  end)
end
