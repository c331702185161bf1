---Internal. The four areas of a Modbus device's data, and the checks of what a script asks of them.
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

---@class rfid.ModbusArea
---@field name string
---@field bits boolean?
---@field read string The name of its function, as are the two below.
---@field write_one string?
---@field write_many string?
---@field max_read integer
---@field max_write integer?

local areas = {
  ---@type table<string, rfid.ModbusArea>
  named = {
    coils = {
      bits = true,
      read = "Read Coils",
      write_one = "Write Single Coil",
      write_many = "Write Multiple Coils",
      max_read = 2000,
      max_write = 1968,
    },
    discrete_inputs = { bits = true, read = "Read Discrete Inputs", max_read = 2000 },
    holding_registers = {
      read = "Read Holding Registers",
      write_one = "Write Single Register",
      write_many = "Write Multiple Registers",
      max_read = 125,
      max_write = 123,
    },
    input_registers = { read = "Read Input Registers", max_read = 125 },
  },
  SIZE = 0x10000,
}

for name, area in pairs(areas.named) do
  area.name = name
end

local AREA = validate.choice(text.sorted_keys(areas.named))
AREA.required = true
local ADDRESS = validate.integer { min = 0, max = areas.SIZE - 1, required = true }
local COUNT = validate.integer { min = 1, default = 1 }
local BIT = validate.boolean { required = true }
local WORD = validate.integer { min = -0x8000, max = 0xFFFF, required = true }

---@param method string
---@param name any
---@return rfid.ModbusArea
function areas.check_name(method, name)
  return areas.named[validate.value(name, AREA, method .. ": the area")]
end

---@param method string
---@param address any
---@param count any
---@param most integer
---@return integer address, integer count
function areas.check_span(method, address, count, most)
  address = validate.value(address, ADDRESS, method .. ": the address")
  count = validate.value(count, COUNT, method .. ": the count")
  if count > most then
    validate.fail(
      "%s: one request holds at most %d, not %d: make several calls",
      method,
      most,
      count
    )
  end
  if count > areas.SIZE - address then
    validate.fail("%s: %d from address %d would pass the last, 65535", method, count, address)
  end
  return address, count
end

---Checks one value or a list of them, and returns what goes on the wire: numbers from 0.
---@param method string
---@param area rfid.ModbusArea
---@param given any
---@return integer[]
function areas.encode(method, area, given)
  local kind, name = area.bits and BIT or WORD, method .. ": the value"
  local values = type(given) == "table"
      and validate.value(given, validate.list { of = kind }, name .. "s")
    or { validate.value(given, kind, name) }
  if #values == 0 then validate.fail("%s: the list of values is empty", method) end
  for index, value in ipairs(values) do
    values[index] = area.bits and (value and 1 or 0) or value & 0xFFFF
  end
  return values
end

---What a script sees of values from the wire.
---@param area rfid.ModbusArea
---@param numbers integer[]
---@return boolean[]|integer[]
function areas.decode(area, numbers)
  if not area.bits then return numbers end
  local bits = {}
  for index, number in ipairs(numbers) do
    bits[index] = number ~= 0
  end
  return bits
end

return areas
