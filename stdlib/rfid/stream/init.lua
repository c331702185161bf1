---Any device that sends and takes messages over TCP or a serial port, or types them as a keyboard.
local class = require "rfid.stream.device"
local streams = require "rfid.internal.stream"

local stream = {}

---@class rfid.StreamOptions
---@field framing rfid.Framing|"lines"|nil How the device marks its messages.
---@field reply_timeout number? How long `ask` waits for a reply.
---@field timeout number? How long a call waits for a device that is offline.
---@field layout "us"|"de"|nil Of a keyboard.
---@field baud integer? 9600 by default.
---@field data_bits integer?
---@field stop_bits integer?
---@field parity "none"|"odd"|"even"|nil
---@field flow_control "none"|"rts_cts"|"xon_xoff"|nil
---@field rts boolean?
---@field dtr boolean?

---@type rfid.StreamKind
local KIND = {
  noun = "stream",
  schema = streams.OPTIONS,
  metatable = class.metatable,
  baud = 9600,
  event_of = function(arrival)
    return arrival.err and "damaged" or "message", arrival
  end,
}

---Returns at once, and connects and reconnects in the background.
---@param name string No reader or other device may have it.
---@param url string `tcp://HOST:PORT`, `listen://HOST:PORT`, `serial:///PATH`, `keyboard:///PATH`.
---@param given rfid.StreamOptions?
---@return rfid.MessageStream
function stream.open(name, url, given)
  return streams.open(KIND, name, url, given)
end

return stream
