---Label printers that speak ZPL, with or without an RFID encoder.
local Driver = require "rfid.printer.driver"
local class = require "rfid.printer.device"
local options = require "rfid.internal.device.options"
local streams = require "rfid.internal.stream"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local printer = {}

---@class rfid.PrinterOptions
---@field print_timeout number? How long a label may take.
---@field reply_timeout number? How long the printer may take to give its status.
---@field keepalive number? How often it is asked for its status.
---@field status boolean? `false` for a printer that cannot answer.
---@field tid_bytes integer? How much of the TID is read back.
---@field timeout number? How long a call waits for a printer that is offline.
---@field baud integer? 9600 by default.
---@field data_bits integer?
---@field stop_bits integer?
---@field parity "none"|"odd"|"even"|nil
---@field flow_control "none"|"rts_cts"|"xon_xoff"|nil

---@type rfid.StreamKind
local KIND = {
  noun = "printer",
  schema = tables.merge(options.LINE, {
    timeout = streams.OPTIONS.timeout,
    reply_timeout = streams.OPTIONS.reply_timeout,
    print_timeout = validate.seconds { min = 0.1, max = 30, default = 10 },
    keepalive = validate.seconds { min = 0.1, max = 3600, default = 2 },
    status = validate.boolean { default = true },
    tid_bytes = validate.choice { 4, 8, 12, default = 12 },
  }),
  framing = { start = "\2", stop = "\3", limit = 1024 },
  metatable = class.metatable,
  schemes = { "tcp", "serial" },
  tcp_port = 9100,
  baud = 9600,
  new_driver = Driver.new,
  simulate = function(stand_in)
    stand_in.sim = require("rfid.printer.simulator").new(stand_in)
  end,
  event_of = function(arrival, device)
    return device.driver:late_event(arrival.data or "")
  end,
}

---Returns at once, and connects and reconnects in the background.
---@param name string No reader or other device may have it.
---@param url string `tcp://HOST`, which means port 9100, `tcp://HOST:PORT` or `serial:///PATH`.
---@param given rfid.PrinterOptions?
---@return rfid.Printer
function printer.open(name, url, given)
  return streams.open(KIND, name, url, given)
end

return printer
