-- A kitting bench for orders: scan an order's number, and the bench checks what is packed against
-- the parts that the MES lists for it.    tagloom run order_kitting.lua [READER SCANNER MES]
local http = require "rfid.http"
local kit = require "rfid.kit"
local rfid = require "rfid"

local bench = rfid.reader("bench", arg[1] or "caen+sim://", { outputs = { green = 1, red = 2 } })
-- Without gs1 = false, an order number of 8 or 13 digits would count as a damaged EAN.
local scanner = require("rfid.scanner").open("scanner", arg[2] or "tcp+sim://", { gs1 = false })
local MES = arg[3] or "https://mes.example/orders"

-- The MES answers like { "parts": [{ "part": "seal", "quantity": 2, "prefix": "A2" }] }.
local function parts_of(_, order)
  if scanner.sim and not arg[3] then -- a simulated bench has no MES, and one order
    return order == "A-17" and { { part = "seal", prefix = "A2" } } or nil, "Order not found"
  end
  local reply, err = http.request(MES, { query = { number = order }, timeout = 5 })
  if not reply then return nil, err.status == 404 and "Order not found" or err.message end
  return reply.json and reply.json.parts, "The MES sent no parts"
end

local station = kit.station(bench, {
  list = parts_of,
  wait = 120, -- seconds for the packer to complete the kit
  pass = "green",
  fail = "red",
  panel = { title = "Order kitting" }, -- with --http 8080, at http://localhost:8080/panel/bench
})

scanner:on("scan", function(scan)
  if scan.err then return station.panel:status("bad", "Scan again", scan.err.message) end
  station:cancel() -- a new order ends the one before it
  print(("order %s: %s"):format(scan.text, station:check(scan.text).summary))
end)

-- With simulators behind both devices, nobody scans or packs, so the script does.
if bench.sim and scanner.sim then
  bench.sim:place "A20000000000000000000001"
  rfid.every(4, function()
    rfid.state.order = rfid.state.order == "A-17" and "B-99" or "A-17"
    scanner.sim:scan(rfid.state.order)
  end)
end
