---Internal. A Modbus device in memory, and `device.sim`, which plays the plant's side.
local Listeners = require "rfid.internal.script.listeners"
local areas = require "rfid.modbus.areas"
local link = require "rfid.internal.base.link"
local plant = require "rfid.internal.plant"
local start_server = require "rfid.modbus.stand_in_server"
local validate = require "rfid.internal.base.validate"

local MAX_LINES = 64

local NUMBER = validate.integer { min = 1, max = MAX_LINES, required = true }
local ON = validate.boolean { required = true }

---@class rfid.ModbusStandIn
---@field session rfid.ModbusSession
---@field memory table<rfid.ModbusArea, table<integer, integer>>
---@field listeners rfid.Listeners
---@field unplugged boolean?
---@field listener rfid.Listener
local StandIn = {}
StandIn.__index = StandIn

---@param area rfid.ModbusArea
---@param address integer
---@param count integer
---@return integer[]
function StandIn:load(area, address, count)
  local values = {}
  for index = 1, count do
    values[index] = self.memory[area][address + index - 1] or 0
  end
  return values
end

---@param area rfid.ModbusArea
---@param address integer
---@param values integer[]
function StandIn:store(area, address, values)
  local first_coil = self.session.options.first_coil
  for index, before in ipairs(self:load(area, address, #values)) do
    local value, output = values[index], address + index - first_coil
    self.memory[area][address + index - 1] = value
    if area.name == "coils" and value ~= before and output >= 1 and output <= MAX_LINES then
      self.listeners:emit("output", { number = output, on = value ~= 0 })
    end
  end
end

---A write that came over the link.
---@param area rfid.ModbusArea
---@param address integer
---@param values integer[]
function StandIn:write(area, address, values)
  self:store(area, address, values)
  local shown = areas.decode(area, values)
  plant.withheld(
    "modbus",
    { device = self.session.name, area = area.name, address = address, values = shown }
  )
end

---@alias rfid.ModbusAreaName "coils"|"discrete_inputs"|"holding_registers"|"input_registers"

---The plant's side of a simulated Modbus device.
---@class rfid.ModbusSimulator
---@field package stand_in rfid.ModbusStandIn
local Simulator = { output_count = MAX_LINES }
local metatable = { __name = "rfid.ModbusSimulator", __index = Simulator }

---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param values boolean|integer|boolean[]|integer[]
function Simulator:set(area, address, values)
  local named = areas.check_name("set", area)
  local numbers = areas.encode("set", named, values)
  self.stand_in:store(named, areas.check_span("set", address, #numbers, areas.SIZE), numbers)
end

---@param area rfid.ModbusAreaName
---@param address integer From 0.
---@param count integer? 1 by default.
---@return boolean[]|integer[]
function Simulator:get(area, address, count)
  local named = areas.check_name("get", area)
  local numbers = self.stand_in:load(named, areas.check_span("get", address, count, areas.SIZE))
  return areas.decode(named, numbers)
end

---@param number integer From 1.
---@param on boolean
function Simulator:set_input(number, on)
  number = validate.value(number, NUMBER, "the input's number")
  local address = self.stand_in.session.options.first_input + number - 1
  self:set("discrete_inputs", address, validate.value(on, ON, "the input's state"))
end

---@param number integer From 1.
---@return boolean
function Simulator:output(number)
  number = validate.value(number, NUMBER, "the output's number")
  return self:get("coils", self.stand_in.session.options.first_coil + number - 1)[1]
end

---@param event "output"
---@param handler fun(change: {number: integer, on: boolean})
function Simulator:on(event, handler)
  self.stand_in.listeners:add(event, handler)
end

---Pulls the cable: no request arrives any more.
function Simulator:unplug()
  self.stand_in.unplugged = true
end

function Simulator:plug()
  self.stand_in.unplugged = false
end

---@private
function Simulator:close()
  self.stand_in.listener:close()
end

---@param session rfid.ModbusSession
---@return rfid.LinkAddress, rfid.ModbusSimulator
return function(session)
  local stand_in = { session = session, memory = {}, listeners = Listeners.new { "output" } }
  for _, area in pairs(areas.named) do
    stand_in.memory[area] = {}
  end
  stand_in.listener = start_server(setmetatable(stand_in, StandIn))
  return link.parse(stand_in.listener.address), setmetatable({ stand_in = stand_in }, metatable)
end
