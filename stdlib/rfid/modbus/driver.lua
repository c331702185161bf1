---Internal. A Modbus device's driver: coils are its outputs, and discrete inputs its inputs.
local areas = require "rfid.modbus.areas"
local errors = require "rfid.internal.base.errors"

local COILS, INPUTS = areas.named.coils, areas.named.discrete_inputs
local NO_GATEWAY_PATH = 10
local PROBED_AREAS = { COILS, areas.named.holding_registers, areas.named.input_registers, INPUTS }
local FAILURES_PER_SEARCH = 4

---@class rfid.ModbusDriver: rfid.DeviceDriver
---@field private session rfid.ModbusSession
---@field private probed rfid.ModbusArea? The area in which the device has answered.
---@field private failures integer Tries to connect since then.
local Driver = {}
Driver.__index = Driver

---@param session rfid.ModbusSession
---@return rfid.ModbusDriver
function Driver.new(session)
  local io = { output_count = 64, set_output = Driver.set_output, read_inputs = Driver.read_inputs }
  return setmetatable({ session = session, io = io, failures = 0 }, Driver)
end

---@param area rfid.ModbusArea
---@param address integer
---@param count integer
---@return boolean[]|integer[]|nil, rfid.Error?
function Driver:read_area(area, address, count)
  local numbers, err = self.session:request(area, area.read, address, count)
  return numbers and areas.decode(area, numbers), err
end

---It is never sent twice, since a write may be a command to the device.
---@param area rfid.ModbusArea
---@param command string The function's name.
---@param address integer
---@param values integer[]
---@return true?, rfid.Error?
function Driver:write_area(area, command, address, values)
  local sent = self.session:is_open()
  local done, err = self.session:request(area, command, address, #values, values)
  if done then return true end
  local unconfirmed = errors.is_unanswered(err) or err.code == "protocol"
  if not (sent and unconfirmed) or err.native == NO_GATEWAY_PATH then return nil, err end
  local cause = "the write may or may not have happened: " .. errors.cause(err)
  return nil, errors.new(self.session.name, "uncertain", cause, err)
end

---Reads one value. A refusal also proves that the device is there.
---@private
---@param area rfid.ModbusArea
---@return true?, rfid.Error?
function Driver:probe(area)
  local options = self.session.options
  local address = area == COILS and options.first_coil
    or area == INPUTS and options.first_input
    or 0
  local answered = self:read_area(area, address, 1)
  local open, reason = self.session:is_open()
  if answered or open then return true end
  return self.session:fail("offline", "%s", reason)
end

---@return true?, rfid.Error?
function Driver:ping()
  return self:probe(self.probed)
end

---Some devices ignore a function that they lack, or hang up. So each area is tried in turn.
---@private
---@return true?, rfid.Error?
function Driver:search()
  local first_error
  for _, area in ipairs(PROBED_AREAS) do
    if first_error and (self.session.was_dropped or not self.session:open()) then break end
    local answered, err = self:probe(area)
    if answered then
      self.probed = area
      return true
    end
    first_error = first_error or err
  end
  return nil, first_error
end

---In an outage it searches again now and then, since the device may have been replaced.
---@return true?, rfid.Error?
function Driver:connect()
  local searches = not self.probed or (self.failures + 1) % FAILURES_PER_SEARCH == 0
  local connected, err = (searches and self.search or self.ping)(self)
  self.failures = connected and 0 or self.failures + 1
  return connected, err
end

function Driver:apply_options()
  local count = self.session.options.input_count
  self.io.input_count = count > 0 and count or nil -- so that `read_inputs` can say what to do
end

function Driver:disconnect()
  self.session:drop "it has been closed"
end

---@param number integer
---@param on boolean
---@return any, rfid.Error?
function Driver:set_output(number, on)
  local address = self.session.options.first_coil + number - 1
  if address >= areas.SIZE then
    return self.session:fail("range", "no output %d: it would pass the last coil", number)
  end
  local done, err = self.session:request(COILS, COILS.write_one, address, 1, { on and 1 or 0 })
  -- A garbled reply may mean that the coil has switched. Report it as no answer, since only then
  -- does the runtime set the output back.
  if err and err.code == "protocol" then err.code = "offline" end
  return done, err
end

---@return boolean[]?, rfid.Error?
function Driver:read_inputs()
  if not self.io.input_count then
    return self.session:fail("range", "it reads no inputs: give `inputs` or `input_count`")
  end
  return self:read_area(INPUTS, self.session.options.first_input, self.io.input_count)
end

return Driver
