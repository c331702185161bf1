-- Lets a PLC see which tag is here, and read and write it, by Modbus TCP.
--   tagloom run plc.lua [ADDRESS [HOST:PORT]]
local plc = require "rfid.plc"
local rfid = require "rfid"

local cell = rfid.reader("cell", arg[1] or "llrp+sim://")

-- A port alone is for this computer. For a PLC, give this computer's address, and add the PLC's.
plc.offer(cell, arg[2] or 5020, { allow = { "127.0.0.1" } })

cell:on("arrive", function(tag)
  print("the PLC sees " .. tag.id)
end)

-- With a simulator behind the reader, a carrier waits there.
if cell.sim and not rfid.state.placed then
  rfid.state.placed = true
  cell.sim:place "300833B2DDD9014000000001"
end
