---Barcode scanners, on TCP or a serial port, or as a USB keyboard.
local class = require "rfid.scanner.device"
local scan = require "rfid.internal.base.gs1.scan"
local streams = require "rfid.internal.stream"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local scanner = {}

---@class rfid.ScannerOptions: rfid.StreamOptions
---@field gs1 boolean? `false` takes no code for a GS1 code.

---@class rfid.ScannerSimulator: rfid.StreamSimulator
---@field scan fun(self, code: string) Sends the code with the scanner's framing.

local CODE = validate.string { required = true }
local SCHEMA = tables.merge(streams.OPTIONS, { gs1 = validate.boolean { default = true } })
SCHEMA.reply_timeout = nil

---@param stand_in rfid.StreamStandIn
---@param device rfid.StreamDevice
local function simulate(stand_in, device)
  function stand_in.sim.scan(_, code)
    local framing = device.options.framing
    validate.value(code, CODE, "scan: the code")
    if framing.length_at or framing.checksum or framing.trailer then
      validate.fail("scan: it adds no length, checksum or trailer, so give the whole frame to send")
    end
    local stop = framing.stop or (framing.size or framing.pause) and "" or "\r\n"
    stand_in:write((framing.start or "") .. code .. stop)
  end
end

---@type rfid.StreamKind
local KIND = {
  noun = "scanner",
  schema = SCHEMA,
  metatable = class.metatable,
  baud = 9600,
  simulate = simulate,
  event_of = function(arrival, device)
    if arrival.err then return "scan", { text = "", err = arrival.err } end
    return "scan", scan.event(arrival.data, device.name, device.options.gs1)
  end,
}

---Returns at once, and connects and reconnects in the background.
---@param name string No reader or other device may have it.
---@param url string `tcp://HOST:PORT`, `listen://HOST:PORT`, `serial:///PATH`, `keyboard:///PATH`.
---@param given rfid.ScannerOptions?
---@return rfid.BarcodeScanner
function scanner.open(name, url, given)
  return streams.open(KIND, name, url, given)
end

return scanner
