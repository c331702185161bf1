---Internal. A Modbus device as a script sees it.
local areas = require "rfid.modbus.areas"
local handles = require "rfid.internal.device.handles"
local methods = require "rfid.internal.device.methods"
local validate = require "rfid.internal.base.validate"

local EVENTS = { "input", "online", "offline" }

---@class rfid.ModbusDevice
---@field name string
---@field sim rfid.ModbusSimulator? The stand-in behind it, if there is one.
local ModbusDevice = {}

local metatable = {
  __name = "rfid.ModbusDevice",
  __index = ModbusDevice,
  __tostring = function(self)
    return ("device %s (%s)"):format(self.name, handles[self].device.shown_address)
  end,
}

---@param self any
---@param method string
---@return rfid.ModbusDevice
local function checked(self, method)
  return handles[self] and self or validate.fail("write device:%s(...), with a colon", method)
end

---@param self rfid.ModbusDevice
---@param name string The area's.
---@param address any
---@param count any
---@return any, rfid.Error?
local function read(self, name, address, count)
  local method, area = "read_" .. name, areas.named[name]
  local device = handles[checked(self, method)].device
  address, count = areas.check_span(method, address, count, area.max_read)
  return device:perform(function()
    return device.driver:read_area(area, address, count)
  end)
end

---@param self rfid.ModbusDevice
---@param name string The area's.
---@param address any
---@param given any
---@return true?, rfid.Error?
local function write(self, name, address, given)
  local method, area = "write_" .. name, areas.named[name]
  local device = handles[checked(self, method)].device
  local values = areas.encode(method, area, given)
  local command = type(given) == "table" and area.write_many or area.write_one
  address = areas.check_span(method, address, #values, area.max_write)
  return device:perform(function()
    return device.driver:write_area(area, command, address, values)
  end)
end

---Calls `fn` as a task of its own for each such event. Listening to inputs starts polling them.
---@param event "input"|"online"|"offline"
---@param fn function
---@return rfid.ModbusDevice self
---@overload fun(self, event: "input", fn: fun(input: rfid.InputEvent)): rfid.ModbusDevice
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.ModbusDevice
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.ModbusDevice
function ModbusDevice:on(event, fn)
  local options = handles[checked(self, "on")].options
  if event == "input" and options.input_count == 0 then
    validate.fail("on: %s reads no inputs: give `inputs` or `input_count`", self.name)
  end
  return methods.on(self, EVENTS, event, fn)
end

---@param output integer|string From 1, or a name.
---@param on boolean
---@return true?, rfid.Error?
function ModbusDevice:set_output(output, on)
  return methods.set_output(checked(self, "set_output"), output, on)
end

---Switches an output on, and returns. It goes off again whatever happens to the script.
---@param output integer|string From 1, or a name.
---@param seconds number
---@return true?, rfid.Error?
function ModbusDevice:pulse(output, seconds)
  return methods.pulse(checked(self, "pulse"), output, seconds)
end

---The state of each input, by number and by name.
---@return table<integer|string, boolean>?, rfid.Error?
function ModbusDevice:inputs()
  return methods.inputs(checked(self, "inputs"))
end

---@param address integer From 0.
---@param count integer? 1 by default, and at most 2000.
---@return boolean[]?, rfid.Error?
function ModbusDevice:read_coils(address, count)
  return read(self, "coils", address, count)
end

---@param address integer From 0.
---@param count integer? 1 by default, and at most 2000.
---@return boolean[]?, rfid.Error?
function ModbusDevice:read_discrete_inputs(address, count)
  return read(self, "discrete_inputs", address, count)
end

---@param address integer From 0.
---@param count integer? 1 by default, and at most 125.
---@return integer[]?, rfid.Error?
function ModbusDevice:read_holding_registers(address, count)
  return read(self, "holding_registers", address, count)
end

---@param address integer From 0.
---@param count integer? 1 by default, and at most 125.
---@return integer[]?, rfid.Error?
function ModbusDevice:read_input_registers(address, count)
  return read(self, "input_registers", address, count)
end

---@param address integer From 0.
---@param values boolean|boolean[] One goes by function 5, and a list of up to 1968 by 15.
---@return true?, rfid.Error?
function ModbusDevice:write_coils(address, values)
  return write(self, "coils", address, values)
end

---@param address integer From 0.
---@param values integer|integer[] One goes by function 6, and a list of up to 123 by 16.
---@return true?, rfid.Error?
function ModbusDevice:write_holding_registers(address, values)
  return write(self, "holding_registers", address, values)
end

---It never waits.
---@return {online: boolean, connects: integer, reconnects: integer, queued_operations: integer}
function ModbusDevice:stats()
  local all = handles[checked(self, "stats")].device:stats()
  return {
    online = all.online,
    connects = all.connects,
    reconnects = all.reconnects,
    queued_operations = all.queued_operations,
  }
end

---Lets waiting calls finish, ends pulses and disconnects.
---@return true
function ModbusDevice:close()
  return methods.close(checked(self, "close"))
end

return { methods = ModbusDevice, events = EVENTS, metatable = metatable }
