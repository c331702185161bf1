-- A labelling station: scan a product's barcode, and get a label whose tag has the next SGTIN and
-- is locked. The layout is in label.zpl.    tagloom run print_label.lua [SCANNER PRINTER]
local epc = require "rfid.epc"
local rfid = require "rfid"
local store = require "rfid.store"

local scanner = require("rfid.scanner").open("scanner", arg[1] or "tcp+sim://")
local printer = require("rfid.printer").open("printer", arg[2] or "tcp+sim://")

local COMPANY_PREFIX = "0614141"
local PRODUCTS = { ["00614141123452"] = "Pump housing", ["80614141123458"] = "Seals, box of 50" }

local function label_for(scan)
  local gtin = scan.gs1 and scan.gs1["01"]
  if not PRODUCTS[gtin] then return nil, scan.err or scan.text .. " is none of our products" end
  -- No serial is given twice, whatever becomes of its label. Each station needs its own range.
  local serial, err = store.next("serial", { first = 1, last = 999999 })
  if not serial then return nil, err end
  local sgtin =
    { scheme = "sgtin-96", gtin = gtin, company_prefix = COMPANY_PREFIX, serial = serial }
  return printer:print("label.zpl", { product = PRODUCTS[gtin], gtin = gtin, serial = serial }, {
    id = assert(epc.encode(sgtin)),
    lock = { epc = "locked", access = "locked", kill = "locked" },
    -- A real printer gets the site's own password, which is kept out of the script.
    access_password = printer.sim and "1234ABCD" or { env = "TAG_PASSWORD" },
  })
end

scanner:on("scan", function(scan)
  local label, err = label_for(scan)
  if not label then return print("not done: " .. err) end
  print(("printed %s, TID %s"):format(epc.decode(label.id).uri, label.tid))
end)

printer:on("status", function(status)
  print(status.message)
end)

-- With stand-ins for both devices, nobody scans, so the script does.
if scanner.sim and printer.sim then
  rfid.every(3, function()
    scanner.sim:scan "614141123452"
  end)
end
