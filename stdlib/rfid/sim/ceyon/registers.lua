-- Internal. A Ceyon reader's system registers, and the EEPROM that it loads them from.

local refusal = require "rfid.sim.core.refusal"
local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.ceyon.wire"

local NAMES = {
  [0x03] = "ERFCH",
  [0x0A] = "CFG0",
  [0x0B] = "CFG1",
  [0x18] = "CMD0",
  [0x1B] = "RTB",
  [0x1C] = "RTA",
  [0x1D] = "VTO",
}
local LAST_ADDRESS = 0x1D
local FACTORY =
  { ERFCH = 0x03, CFG0 = 0, CFG1 = 0x86, CMD0 = 0, RTB = 0x0F, RTA = 0x11, VTO = 0x1E }

local CFG1_BITS = { CAP = 0x40, TRC = 0x10, VRM = 0x02 }
local CMD0_SFD, CMD0_CSE = 0x40, 0x20

---@class rfid.sim.ceyon.Registers
---@field values table<string, integer>
---@field stored table<string, integer>
---@field saves integer
---@field private options table
local Registers = { FACTORY = FACTORY }
Registers.__index = Registers

---@param options table the simulator's
---@return rfid.sim.ceyon.Registers
function Registers.new(options)
  local stored = tables.merge(FACTORY)
  if options.mode == "binary" then stored.CFG1 = stored.CFG1 | CFG1_BITS.CAP end
  if options.continuous then stored.CFG1 = stored.CFG1 & ~CFG1_BITS.VRM end
  return setmetatable({ stored = stored, saves = 0, options = options }, Registers)
end

function Registers:load()
  self.values = tables.merge(self.stored)
end

---@param bit "CAP"|"TRC"|"VRM" of CFG1
---@return boolean
function Registers:is_set(bit)
  return self.values.CFG1 & CFG1_BITS[bit] ~= 0
end

---@param channel integer from 1
---@return boolean
function Registers:enables(channel)
  return self.values.ERFCH >> (channel - 1) & 1 == 1
end

local function name_of(request)
  if request.address > LAST_ADDRESS then refusal.raise(wire.BEYOND_REGISTERS) end
  if request.length ~= 1 then refusal.raise(wire.WRONG_LENGTH) end
  return NAMES[request.address] or refusal.raise(wire.NO_SUCH_REGISTER)
end

---@param request rfid.sim.ceyon.Request
---@return string
function Registers:read(request)
  return string.char(self.values[name_of(request)])
end

---A write to CMD0 triggers an action, and its value is not stored.
---@param request rfid.sim.ceyon.Request
function Registers:write(request)
  local name, value = name_of(request), request.data:byte()
  if tables.index_of(self.options.refused_registers, name) then refusal.raise(wire.WRITE_FAILED) end
  if tables.index_of(self.options.ignored_registers, name) then return end
  if name ~= "CMD0" then
    self.values[name] = value
    return
  end
  if value & CMD0_SFD ~= 0 then self.values = tables.merge(FACTORY) end
  if value & CMD0_CSE ~= 0 then
    self.stored, self.saves = tables.merge(self.values), self.saves + 1
  end
end

return Registers
