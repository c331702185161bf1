-- An encoding station: each blank label gets the next SGTIN and a record, and is checked.
--   tagloom run encoding.lua [ADDRESS]
local commission = require "rfid.commission"
local epc = require "rfid.epc"
local layout = require "rfid.layout"
local rfid = require "rfid"

local encoder = rfid.reader("encoder", arg[1] or "caen+sim://", { outputs = { ok = 1, no = 2 } })

local station = commission.station(encoder, {
  blank = { prefix = "E200" }, -- what the labels' ids start with when they come
  serials = { first = 1, last = 999999 }, -- none is given twice; each station needs its own range
  next_id = function(_, serial)
    return epc.encode("urn:epc:tag:sgtin-96:1.0614141.812345." .. serial)
  end,
  layout = layout.new { { "lot", "text", 8 }, { "made", "date" }, crc = true },
  data = function()
    return { lot = "LOT-0042", made = rfid.now() }
  end,
  good = "ok",
  reject = "no",
})

station:on("result", function(result)
  print(result.good and "encoded " .. epc.decode(result.id).uri or "rejected: " .. result.err)
end)

-- With a simulator behind the reader, a roll of labels that all have the same id goes by.
if encoder.sim then
  rfid.every(2, function()
    encoder.sim:clear()
    encoder.sim:place("E20000000000000000000000", { new = true })
  end)
end
