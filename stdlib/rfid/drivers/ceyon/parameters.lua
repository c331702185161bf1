---Internal. A Ceyon reader's registers and their bits, under the manual's names.
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local parameters = {}

---A value for each of `parameters.REGISTERS`.
---@alias rfid.CeyonValues table<string, integer>

-- CMD0 is not among them: it holds no setting, and only a native command or a save sets its bits.
parameters.REGISTERS = { "CFG1", "ERFCH", "CFG0", "RTB", "RTA", "VTO" }
parameters.CHANNELS = { "CH1", "CH2", "CH3", "CH4", "CH5" }

local NAME_AT = {
  [0x03] = "ERFCH",
  [0x0A] = "CFG0",
  [0x0B] = "CFG1",
  [0x18] = "CMD0",
  [0x1B] = "RTB",
  [0x1C] = "RTA",
  [0x1D] = "VTO",
}
local SFD = 0x40

parameters.CFG1 = { EBZ = 0x80, CAP = 0x40, TRC = 0x10, VRM = 0x02 }
local BITS = {
  CFG1 = parameters.CFG1,
  ERFCH = { CH1 = 0x01, CH2 = 0x02, CH3 = 0x04, CH4 = 0x08, CH5 = 0x10 },
}

local BYTE = validate.integer { min = 0, max = 255 }

---@type rfid.Schema
parameters.SCHEMA = {
  ERFCH = validate.integer { min = 0, max = 0x1F },
  CFG0 = BYTE,
  CFG1 = BYTE,
  RTB = validate.integer { min = 1, max = 112 },
  RTA = BYTE,
  VTO = validate.integer { min = 1, max = 255 },
}
for _, bits in pairs(BITS) do
  for name in pairs(bits) do
    parameters.SCHEMA[name] = validate.boolean()
  end
end

---Changes registers and bits by name. A bit wins over its register.
---@param values rfid.CeyonValues
---@param changes table<string, integer|boolean>
---@return rfid.CeyonValues
function parameters.with(values, changes)
  local changed = {}
  for register, old in pairs(values) do
    local value = changes[register] or old
    for name, mask in pairs(BITS[register] or {}) do
      if changes[name] ~= nil then value = value & ~mask | (changes[name] and mask or 0) end
    end
    changed[register] = value
  end
  return changed
end

---@param values rfid.CeyonValues
---@return table<string, integer|boolean> named The registers, and their bits.
function parameters.named(values)
  local named = tables.merge(values)
  for register, bits in pairs(BITS) do
    for name, mask in pairs(bits) do
      named[name] = values[register] & mask ~= 0
    end
  end
  return named
end

---@param name string Of a register, or of one of its bits.
---@return string
function parameters.register_of(name)
  for register, bits in pairs(BITS) do
    if bits[name] then return register end
  end
  return name
end

---@param command string
---@param fields table
---@return string? register The manual's register that a native command writes, if any.
function parameters.written_by(command, fields)
  if command ~= "WriteSystemRegister" then return nil end
  return type(fields.Register) == "string" and fields.Register or NAME_AT[fields.Register]
end

---@param command string
---@param fields table
---@return boolean
function parameters.is_factory_reset(command, fields)
  if parameters.written_by(command, fields) ~= "CMD0" then return false end
  return fields.Value == "SFD" or fields.Value ~= "CSE" and fields.Value & SFD ~= 0
end

return parameters
