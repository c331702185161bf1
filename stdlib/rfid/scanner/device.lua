---Internal. A scanner as a script sees it.
local methods = require "rfid.internal.device.methods"
local stream_methods = require "rfid.internal.stream.methods"

local EVENTS = { "scan", "online", "offline" }

---@class rfid.ScanEvent: rfid.Scan
---@field reader string The scanner's name.

---@class rfid.BarcodeScanner
---@field name string
---@field sim rfid.ScannerSimulator? The stand-in behind it, if there is one.
local Scanner = {}

local metatable, checked = stream_methods.class("scanner", "rfid.BarcodeScanner", Scanner)

---Calls `fn` as a task of its own for each such event.
---@param event "scan"|"online"|"offline"
---@param fn function
---@return rfid.BarcodeScanner self
---@overload fun(self, event: "scan", fn: fun(scan: rfid.ScanEvent)): rfid.BarcodeScanner
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.BarcodeScanner
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.BarcodeScanner
function Scanner:on(event, fn)
  return methods.on(checked(self, "on"), EVENTS, event, fn)
end

---Sends exactly these bytes, such as the command that triggers a fixed scanner.
---@param bytes string
---@param options {secret: boolean?}?
---@return true?, rfid.Error?
function Scanner:send(bytes, options)
  return stream_methods.send(checked(self, "send"), bytes, options)
end

---It never waits.
---@return rfid.StreamStats
function Scanner:stats()
  return stream_methods.stats(checked(self, "stats"))
end

---Lets waiting calls finish, and disconnects.
---@return true
function Scanner:close()
  return methods.close(checked(self, "close"))
end

return { methods = Scanner, events = EVENTS, metatable = metatable }
