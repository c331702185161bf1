---Internal. A Modbus device's session: requests go to libmodbus or to the stand-in, and failures
---become errors.
local Session = require "rfid.internal.device.session"
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"

---`rfid.core.modbus` describes these.
---@class rfid.ModbusLine
---@field open fun(self): true?, string?
---@field is_open fun(self): true?, string?
---@field await_close fun(self)
---@field drop fun(self, reason: string)
---@field request fun(self, code, address, count, values, seconds): integer[]?, integer|string|nil

---@class rfid.ModbusSession: rfid.DeviceSession
---@field private core userdata
---@field private line rfid.ModbusLine
local ModbusSession = setmetatable({}, Session)
ModbusSession.__index = ModbusSession

-- The code, the name in the protocol's specification, and the cause.
local EXCEPTIONS = {
  [1] = { "unsupported", "ILLEGAL FUNCTION", "it does not have that function" },
  [2] = { "range", "ILLEGAL DATA ADDRESS", "it lacks that address (addresses count from 0)" },
  [3] = { "range", "ILLEGAL DATA VALUE", "it does not accept that count or value" },
  [4] = { "failed", "SERVER DEVICE FAILURE", "it could not carry that out" },
  [5] = { "timeout", "ACKNOWLEDGE", "it has accepted the request, but not finished it" },
  [6] = { "busy", "SERVER DEVICE BUSY", "it is busy" },
  [7] = { "failed", "NEGATIVE ACKNOWLEDGE", "it refused" },
  [8] = { "failed", "MEMORY PARITY ERROR", "its memory is damaged" },
  [10] = { "offline", "GATEWAY PATH UNAVAILABLE", "the gateway has no way to that unit" },
  [11] = {
    "timeout",
    "GATEWAY TARGET DEVICE FAILED TO RESPOND",
    "the unit behind the gateway does not answer (check its number, power and wiring)",
  },
}
local FIRST_GATEWAY_EXCEPTION = 10

local CAUSES = {
  timeout = "it does not answer (check the cable, the device's power and the option unit)",
  protocol = "its answer is not the Modbus reply that was due (check the port)",
  offline = "the device closed the connection",
}

---@param name string
---@param place rfid.Place
---@param core userdata
---@return rfid.ModbusSession
function ModbusSession.new(name, place, core)
  local self = Session.new(ModbusSession, name)
  self.core = core
  if place.simulated then
    self.line, self.sim = require "rfid.modbus.stand_in"(self)
  else
    self.line = require("rfid.core.modbus").new(place.link, place.link.unit)
  end
  return self
end

---@return true?, string?
function ModbusSession:open()
  local open, reason = self.line:open()
  if not open then return nil, (reason:gsub("the reader", "the device")) end
  self.core:trace_line("note", "connected")
  background.spawn(function()
    self.line:await_close()
    self.core:wake()
  end)
  return true
end

---@return true?, string?
function ModbusSession:is_open()
  return self.line:is_open()
end

---@param reason string
function ModbusSession:drop(reason)
  if self:is_open() then self.core:trace_line("note", "disconnected: " .. reason) end
  self.line:drop(reason)
end

---@param number integer
---@param asked string
---@return rfid.Error
function ModbusSession:refusal(number, asked)
  local code, name, cause =
    table.unpack(EXCEPTIONS[number] or { "failed", nil, "it refused" }, 1, 3)
  if number >= FIRST_GATEWAY_EXCEPTION then self:drop(cause) end
  cause = ("%s [%s: exception %d]"):format(cause, asked, number)
  return errors.new(self.name, code, cause, { native = number, native_name = name })
end

---Sends one request. Unless its own reply comes in time, the connection ends, so that no late one
---can pass for the next request's.
---@param area rfid.ModbusArea
---@param code integer The function code.
---@param address integer
---@param count integer
---@param values integer[]? To write.
---@return integer[]?, rfid.Error?
function ModbusSession:request(area, code, address, count, values)
  local open, reason = self:is_open()
  if not open then return self:fail("offline", "offline: %s", reason) end
  local result, failure =
    self.line:request(code, address, count, values, self.options.reply_timeout)
  local span = count == 1 and address or ("%d to %d"):format(address, address + count - 1)
  local verb = values and "writing" or "reading"
  local asked = ("%s %s %s"):format(verb, area.name:gsub("_", " "), span)
  local outcome = result and table.concat(values or result, " ")
    or (CAUSES[failure] and failure or "exception " .. failure)
  self.core:trace_line("note", asked .. ": " .. outcome)
  if result then return result end
  if CAUSES[failure] then
    self:drop(CAUSES[failure])
    return self:fail(failure, "%s", CAUSES[failure])
  end
  return nil, self:refusal(failure, asked)
end

return ModbusSession
