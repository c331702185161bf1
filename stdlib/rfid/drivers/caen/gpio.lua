---Internal. A CAEN reader's I/O lines, each of which is an input or an output. A line becomes an
---output when the options list it as one, or when a script first switches it.
local errors = require "rfid.internal.base.errors"

local FAILED = 210 -- some firmware gives this result for "unsupported"
local NOT_AN_OUTPUT = "output %d is GPIO%d, which %s"

---@class rfid.CaenGpio
---@field private driver rfid.CaenDriver
---@field private has_state boolean? The levels were read on this connection.
---@field private tells_directions boolean? So `directions` are the reader's own word.
---@field private directions integer A bit per line, set for an output.
---@field private levels integer
local Gpio = {}
Gpio.__index = Gpio

---@param driver rfid.CaenDriver
---@return rfid.CaenGpio
function Gpio.new(driver)
  return setmetatable({ driver = driver, directions = 0, levels = 0 }, Gpio)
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

---@private
---@return true?, rfid.Error?
function Gpio:read_state()
  local line = self.driver.line
  local levels, err = line:try "GetIO"
  if not levels then return nil, err end
  local directions, unknown = line:try "GetIODirection"
  if not directions and errors.is_unanswered(unknown) then return nil, unknown end
  self.has_state, self.tells_directions = true, directions ~= nil
  self.directions = directions and directions.IORegister or 0
  self.levels = levels.IORegister & (directions and self.directions or self.levels)
  return true
end

---@private
---@param directions integer
---@return true?, rfid.Error?
function Gpio:direct(directions)
  local now, err = self.driver.setter:set("SetIODirection", { IORegister = directions })
  if not now then return nil, err end
  self.directions, self.tells_directions = now.IORegister or directions, now.IORegister ~= nil
  return true
end

---@private
---@return true?, rfid.Error?
function Gpio:direct_listed()
  local session = self.driver.session
  local given = session.options
  local inputs, outputs = Gpio.listed_bits(given, "input"), Gpio.listed_bits(given, "output")
  if inputs | outputs == 0 then return true end
  local _, err = self:direct(self.directions & ~inputs | outputs)
  if err and errors.is_unanswered(err) then return nil, err end
  local wrong = (self.directions ~ outputs) & (inputs | outputs)
  if wrong == 0 then return true end
  if err and err.code ~= "unsupported" then return nil, err end
  if not self.tells_directions then return true end
  local gpio = math.floor(math.log(wrong & -wrong, 2) + 0.5)
  return session:fail("range", "the direction of GPIO%d is fixed", gpio)
end

---Directions may be lost at power-off, so they are set at every connect.
---@param io rfid.IoGroup It gets the numbers of inputs and outputs.
---@return true?, rfid.Error?
function Gpio:configure(io)
  local given = self.driver.session.options
  self.has_state = false
  local known, err = self:read_state()
  local lines = not known and err.code == "unsupported" and 0 or given.io_lines
  io.input_count = math.max(0, lines - given.first_input)
  io.output_count = math.max(0, lines - given.first_output)
  if lines == 0 then return true end
  if not known then return nil, err end
  return self:direct_listed()
end

---Makes a line an output. A model with fixed directions may refuse that, and not tell them either.
---@private
---@param number integer
---@param gpio integer
---@return true?, rfid.Error?
function Gpio:make_output(number, gpio)
  local _, err = self:direct(self.directions | 1 << gpio)
  if self.directions >> gpio & 1 == 1 then return true end
  local may_be_fixed = not err or err.code == "unsupported" or err.native == FAILED
  if may_be_fixed and not self.tells_directions then return true end
  if err and err.code ~= "unsupported" then return nil, err end
  return self.driver.session:fail("range", NOT_AN_OUTPUT, number, gpio, "is a fixed input")
end

---@private
---@param number integer
---@param gpio integer
---@param on boolean
---@return true?, rfid.Error?
function Gpio:check_level(number, gpio, on)
  local line = self.driver.line
  if self.tells_directions or line.replays_0_1 then return true end
  local reply, err = line:call "GetIO"
  if not reply and not on then return nil, err end
  if reply and (reply.IORegister >> gpio & 1 == 1) == on then return true end
  -- The caller takes an error to mean that the line is off.
  self.levels = self.levels & ~(1 << gpio)
  if on then line:call("SetIO", { IORegister = self.levels }) end
  if not reply then return nil, err end
  return self.driver.session:fail("range", NOT_AN_OUTPUT, number, gpio, "does not follow SetIO")
end

---@param number integer
---@param on boolean
---@return true?, rfid.Error?
function Gpio:set_output(number, on)
  local session = self.driver.session
  local gpio = session.options.first_output + number - 1
  local bit = 1 << gpio
  if Gpio.listed_bits(session.options, "input") & bit ~= 0 then
    return session:fail("range", NOT_AN_OUTPUT, number, gpio, "is listed as an input")
  end
  local ready, err = true, nil
  if not self.has_state then
    ready, err = self:read_state()
  end
  if ready and self.directions & bit == 0 then
    ready, err = self:make_output(number, gpio)
  end
  if not ready then return nil, err end
  local levels = on and self.levels | bit or self.levels & ~bit
  local reply, failure = self.driver.line:call("SetIO", { IORegister = levels })
  if reply or not on then self.levels = levels end
  if not reply then return nil, failure end
  return self:check_level(number, gpio, on)
end

---@return table<integer, boolean>?, rfid.Error?
function Gpio:inputs()
  local given = self.driver.session.options
  local reply, err = self.driver.line:call "GetIO"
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
---@param command string?
---@param fields table
---@param now table? What was read back.
function Gpio:note_native(command, fields, now)
  if not fields.IORegister then return end
  if command == "SetIO" then self.levels = fields.IORegister end
  if command == "SetIODirection" then self.directions = (now or fields).IORegister end
end

return Gpio
