---Internal. The methods that a script has on every kind of device.
local device_options = require "rfid.internal.device.options"
local devices = require "rfid.internal.device.registry"
local handles = require "rfid.internal.device.handles"
local mode = require "rfid.internal.base.mode"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local methods = {}

local POLL_SECONDS = 0.01
local ON = validate.boolean { required = true }
local DURATION = validate.seconds { max = 86400, required = true }

---Finds or makes the device of that name and place, and gives the script an object for it.
---@generic T
---@param name string
---@param place rfid.Place
---@param resolved table Its options.
---@param new_object fun(device: rfid.Device): T
---@return T
function methods.declare(name, place, resolved, new_object)
  local device, declaration = devices.declare(name, place, resolved)
  local object = new_object(device)
  handles[object], declaration.reader = { device = device, options = resolved }, object
  mode.on_reader(object)
  return object
end

---@param self table
---@param events string[] Those that it has.
---@param event string
---@param fn function
---@return table self
function methods.on(self, events, event, fn)
  local device, options = handles[self].device, handles[self].options
  if not tables.index_of(events, event) then
    validate.fail("on: %s", text.unknown("event", event, events))
  end
  validate.value(fn, validate.FUNCTION, "on: the handler")
  if device.closing then return self end
  devices.update(device, options, function(declaration, version)
    local handlers = { table.unpack(declaration.handlers[event] or {}) }
    handlers[#handlers + 1], handlers[#handlers + 2] = version.scope, fn
    declaration.handlers[event], declaration.reader = handlers, declaration.reader or self
  end)
  return self
end

---@param self table
---@param output integer|string
---@param on boolean
---@return true?, rfid.Error?
function methods.set_output(self, output, on)
  local device, options = handles[self].device, handles[self].options
  local number = device_options.numbered(output, options.outputs, "set_output", "output")
  validate.value(on, ON, "set_output: the state")
  local sent = false
  local done, err = device:call("set_output", function()
    sent = true
    return device.outputs:set(number, on)
  end)
  if not sent and not on then device.outputs:switch_off_later(number) end
  return done, err
end

---@param self table
---@param output integer|string
---@param seconds number
---@return true?, rfid.Error?
function methods.pulse(self, output, seconds)
  local device, options = handles[self].device, handles[self].options
  local number = device_options.numbered(output, options.outputs, "pulse", "output")
  validate.value(seconds, DURATION, "pulse: the duration")
  return device:call("pulse", function()
    return device.outputs:pulse(number, seconds)
  end)
end

---@param self table
---@return table<integer|string, boolean>?, rfid.Error?
function methods.inputs(self)
  local device, options = handles[self].device, handles[self].options
  local levels, err = device:call("inputs", function()
    return device.inputs:read()
  end)
  if not levels then return nil, err end
  local states = {}
  for number = 1, device.inputs:count() do
    states[number] = levels[number] == true
  end
  for name, number in pairs(options.inputs) do
    if type(name) == "string" then states[name] = states[number] end
  end
  return states
end

---@param self table
---@return true
function methods.close(self)
  local device = handles[self].device
  task.check_can_wait()
  devices.close(device)
  while not device.closed do
    task.signal():wait(POLL_SECONDS)
  end
  return true
end

return methods
