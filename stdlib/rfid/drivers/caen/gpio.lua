---Internal. A CAEN reader's I/O lines, each of which is an input or an output. A line becomes an
---output when the options list it as one, or when a script first switches it.
local errors = require "rfid.internal.base.errors"

local FAILED = 210 -- some firmware gives this result for "unsupported"

---@class rfid.CaenGpio
---@field private session rfid.Session
---@field private line rfid.CaenLine
---@field private directions integer A bit per line, set for an output.
---@field private levels integer
local Gpio = {}
Gpio.__index = Gpio

---@param session rfid.Session
---@param line rfid.CaenLine
---@return rfid.CaenGpio
function Gpio.new(session, line)
  return setmetatable({ session = session, line = line, directions = 0, levels = 0 }, Gpio)
end

---The register's bits for the inputs or outputs that the options list.
---@param given table The options.
---@param kind "input"|"output"
---@return integer
function Gpio.listed_bits(given, kind)
  local bits = 0
  for _, number in pairs(given[kind .. "s"]) do
    bits = bits | 1 << given["first_" .. kind] + number - 1
  end
  return bits & (1 << given.io_lines) - 1
end

---@param directions integer
---@return any, rfid.Error?
function Gpio:direct(directions)
  local reply, err = self.line:try("SetIODirection", { IORegister = directions })
  if reply then self.directions = directions end
  return reply, err
end

---Directions may be lost at power-off, so they are set at every connect.
---@return integer inputs, integer outputs How many there are.
function Gpio:configure()
  local session, given = self.session, self.session.options
  local levels, err = self.line:try "GetIO"
  if not levels then
    if errors.is_unanswered(err) then session:applied("the I/O", nil, err) end
    return 0, 0
  end
  local directions, unknown = self.line:try "GetIODirection"
  if not directions and errors.is_unanswered(unknown) then
    session:applied("the I/O", nil, unknown)
  end
  self.directions = directions and directions.IORegister or 0
  self.levels = levels.IORegister & self.directions
  local inputs, outputs = Gpio.listed_bits(given, "input"), Gpio.listed_bits(given, "output")
  if inputs | outputs ~= 0 then
    session:applied("the I/O directions", self:direct(self.directions & ~inputs | outputs))
  end
  return math.max(0, given.io_lines - given.first_input),
    math.max(0, given.io_lines - given.first_output)
end

---@param number integer
---@param on boolean
---@return any, rfid.Error?
function Gpio:set_output(number, on)
  local given = self.session.options
  local gpio = given.first_output + number - 1
  local bit = 1 << gpio
  if Gpio.listed_bits(given, "input") & bit ~= 0 then
    return self.session:fail(
      "range",
      "output %d is GPIO%d, which is listed as an input",
      number,
      gpio
    )
  end
  if self.directions & bit == 0 then
    local directed, err = self:direct(self.directions | bit)
    -- A model whose directions are fixed refuses the command.
    if not directed and err.code ~= "unsupported" and err.native ~= FAILED then return nil, err end
  end
  local levels = on and self.levels | bit or self.levels & ~bit
  local reply, err = self.line:call("SetIO", { IORegister = levels })
  if reply or not on then self.levels = levels end
  return reply, err
end

---@return table<integer, boolean>?, rfid.Error?
function Gpio:inputs()
  local given = self.session.options
  local reply, err = self.line:call "GetIO"
  if not reply then return nil, err end
  local levels = {}
  for gpio = given.first_input, given.io_lines - 1 do
    if self.directions >> gpio & 1 == 0 then
      levels[gpio - given.first_input + 1] = reply.IORegister >> gpio & 1 == 1
    end
  end
  return levels
end

---Keeps up with what a script sets through `native`.
---@param command string
---@param fields table
function Gpio:note_native(command, fields)
  if command == "SetIO" then self.levels = fields.IORegister end
  if command == "SetIODirection" then self.directions = fields.IORegister end
end

return Gpio
