---Internal. A Modbus device's session: requests go through the codec, and failures become errors.
local Session = require "rfid.internal.device.session"
local core = require "rfid.core.reader"
local errors = require "rfid.internal.base.errors"

---@class rfid.ModbusSession: rfid.DeviceSession
---@field core userdata The link, with its queue and its trace.
---@field was_dropped boolean? The runtime has ended the connection, and not a failed request.
---@field private unit integer
local ModbusSession = setmetatable({}, Session)
ModbusSession.__index = ModbusSession

local FIRST_GATEWAY_EXCEPTION = 10
local SILENT = "it does not answer (check the cable, the device's power and the option unit)"
local UNFITTING =
  "its answer is not the Modbus reply that was due: %s (check the port and the unit)"

---@param reason string As a link gives it.
---@return string
local function reworded(reason)
  if reason:find " closed the connection$" then return "the device closed the connection" end
  return (reason:gsub("the reader", "the device"))
end

---@param name string
---@param place rfid.Place
---@return rfid.ModbusSession
function ModbusSession.new(name, place)
  local self, link = Session.new(ModbusSession, name), place.link
  if place.simulated then
    link, self.sim = require "rfid.modbus.stand_in"(self)
  end
  self.core, self.unit = core.new(name, "modbus", link), place.link.unit
  return self
end

---@return true?, string?
function ModbusSession:open()
  self.was_dropped = false
  local open, reason = self.core:open()
  return open, reason and reworded(reason)
end

---@return true?, string?
function ModbusSession:is_open()
  local open, reason = self.core:is_open()
  return open, reason and reworded(reason)
end

---@param reason string
function ModbusSession:drop(reason)
  self.was_dropped = true
  self.core:drop(reason)
end

---@param failure table As the binding gives it.
---@param asked string
---@return rfid.Error
function ModbusSession:refusal(failure, asked)
  if failure.native >= FIRST_GATEWAY_EXCEPTION then self.core:drop(failure.message) end
  local cause = ("%s [%s: exception %d]"):format(failure.message, asked, failure.native)
  return errors.new(self.name, failure.code, cause, failure)
end

---Sends one request. Unless its own reply comes in time, the connection ends, so that no late one
---can pass for the next request's.
---@param area rfid.ModbusArea
---@param command string The function's name.
---@param address integer
---@param count integer
---@param values integer[]? To write.
---@return integer[]?, rfid.Error?
function ModbusSession:request(area, command, address, count, values)
  local open, reason = self:is_open()
  if not open then return self:fail("offline", "offline: %s", reason) end
  local fields = { unit = self.unit, address = address, count = count, values = values }
  local reply, failure = self.core:call(command, fields, nil, self.options.reply_timeout)
  if reply then return values or reply.values end
  if failure.native and failure.code ~= "protocol" then
    local span = count == 1 and address or ("%d to %d"):format(address, address + count - 1)
    local verb = values and "writing" or "reading"
    return nil, self:refusal(failure, ("%s %s %s"):format(verb, area.name:gsub("_", " "), span))
  end
  local cause = failure.code == "timeout" and SILENT
    or failure.code == "protocol" and UNFITTING:format(failure.message)
    or reworded(failure.message)
  self.core:drop(cause)
  return self:fail(failure.code, "%s", cause)
end

return ModbusSession
