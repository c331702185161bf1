---Internal. A Modbus device in memory: the line that its session uses in place of libmodbus, and
---`device.sim`, which plays the plant's side.
local Listeners = require "rfid.internal.script.listeners"
local areas = require "rfid.modbus.areas"
local plant = require "rfid.internal.plant"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

-- Without it, a script that polls in a loop would bring virtual time to a halt.
local REPLY_SECONDS = 0.001
local MAX_LINES = 64

local AREA = validate.choice(text.sorted_keys(areas.named))
AREA.required = true
local NUMBER = validate.integer { min = 1, max = MAX_LINES, required = true }
local ON = validate.boolean { required = true }

local AREA_OF_CODE = {}
for _, area in pairs(areas.named) do
  for _, code in ipairs { area.read, area.write_one, area.write_many } do
    AREA_OF_CODE[code] = area
  end
end

---@class rfid.ModbusStandIn: rfid.ModbusLine
---@field session rfid.ModbusSession
---@field memory table<rfid.ModbusArea, table<integer, integer>>
---@field listeners rfid.Listeners
---@field unplugged boolean?
---@field private closed rfid.core.Signal? While it is open.
---@field private reason string?
local Line = {}
Line.__index = Line

---@param area rfid.ModbusArea
---@param address integer
---@param count integer
---@return integer[]
function Line:load(area, address, count)
  local values = {}
  for index = 1, count do
    values[index] = self.memory[area][address + index - 1] or 0
  end
  return values
end

---@param area rfid.ModbusArea
---@param address integer
---@param values integer[]
function Line:store(area, address, values)
  local first_coil = self.session.options.first_coil
  for index, before in ipairs(self:load(area, address, #values)) do
    local value, output = values[index], address + index - first_coil
    self.memory[area][address + index - 1] = value
    if area.name == "coils" and value ~= before and output >= 1 and output <= MAX_LINES then
      self.listeners:emit("output", { number = output, on = value ~= 0 })
    end
  end
end

function Line:open()
  self.closed = task.signal()
  return true
end

function Line:is_open()
  if self.closed then return true end
  return nil, self.reason
end

function Line:await_close()
  if self.closed then self.closed:wait() end
end

function Line:drop(reason)
  if not self.closed then return end
  self.closed:raise()
  self.closed, self.reason = nil, reason
end

function Line:request(code, address, count, values, seconds)
  local area, unplugged = AREA_OF_CODE[code], self.unplugged
  task.sleep(unplugged and seconds or REPLY_SECONDS)
  if unplugged then return nil, "timeout" end
  if values then
    self:store(area, address, values)
    local shown = areas.decode(area, values)
    plant.withheld(
      "modbus",
      { device = self.session.name, area = area.name, address = address, values = shown }
    )
  end
  return self:load(area, address, count)
end

---@alias rfid.ModbusAreaName "coils"|"discrete_inputs"|"holding_registers"|"input_registers"

---The plant's side of a simulated Modbus device.
---@class rfid.ModbusSimulator
---@field package line rfid.ModbusStandIn
local Simulator = { output_count = MAX_LINES }
local metatable = { __name = "rfid.ModbusSimulator", __index = Simulator }

---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param values boolean|integer|boolean[]|integer[]
function Simulator:set(area, address, values)
  local named = areas.named[validate.value(area, AREA, "set: the area")]
  local numbers = areas.encode("set", named, values)
  self.line:store(named, areas.check_span("set", address, #numbers, areas.SIZE), numbers)
end

---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param count integer? 1 by default.
---@return boolean[]|integer[]
function Simulator:get(area, address, count)
  local named = areas.named[validate.value(area, AREA, "get: the area")]
  local numbers = self.line:load(named, areas.check_span("get", address, count, areas.SIZE))
  return areas.decode(named, numbers)
end

---@param number integer From 1.
---@param on boolean
function Simulator:set_input(number, on)
  number = validate.value(number, NUMBER, "the input's number")
  local address = self.line.session.options.first_input + number - 1
  self:set("discrete_inputs", address, validate.value(on, ON, "the input's state"))
end

---@param number integer From 1.
---@return boolean
function Simulator:output(number)
  number = validate.value(number, NUMBER, "the output's number")
  return self:get("coils", self.line.session.options.first_coil + number - 1)[1]
end

---@param event "output"
---@param handler fun(change: {number: integer, on: boolean})
function Simulator:on(event, handler)
  self.line.listeners:add(event, handler)
end

---Pulls the cable: no request arrives any more.
function Simulator:unplug()
  self.line.unplugged = true
end

function Simulator:plug()
  self.line.unplugged = false
end

---@private
function Simulator:close()
  self.line:drop "it has been closed"
end

---@param session rfid.ModbusSession
---@return rfid.ModbusLine, rfid.ModbusSimulator
return function(session)
  local line = { session = session, memory = {}, listeners = Listeners.new { "output" } }
  for _, area in pairs(areas.named) do
    line.memory[area] = {}
  end
  return setmetatable(line, Line), setmetatable({ line = line }, metatable)
end
