---Internal. Makes what `test.reader` returns.
local background = require "rfid.internal.base.background"
local case = require "rfid.test.case"
local device_options = require "rfid.internal.device.options"
local handles = require "rfid.internal.device.handles"
local validate = require "rfid.internal.base.validate"

---The simulator behind one of the script's readers. Inputs and outputs also go by their names.
---@class rfid.TestReader: rfid.Simulator
---@field private reader rfid.Reader
---@field private sim rfid.Simulator
---@field private history {count: integer, lengths: number[], claimed: integer, since: number}[]
local TestReader = {}

local ON = validate.boolean { required = true }

local metatable = {
  __name = "rfid.TestReader",
  __index = function(self, key)
    local own = rawget(self, "history") and TestReader[key] -- only with inputs and outputs
    local value = own or self.sim[key]
    if type(value) ~= "function" then return value end
    return function(first, ...)
      if first ~= self then validate.fail("write reader:%s(...), with a colon", key) end
      return value(own and self or self.sim, ...)
    end
  end,
}

---@param what "input"|"output"
---@param line integer|string
---@return integer
function TestReader:number_of(what, line)
  local reader = self.reader
  return device_options.numbered(line, handles[reader].options[what .. "s"], reader.name, what)
end

---@param output integer|string
---@return table history, string description
function TestReader:history_of(output)
  local number = self:number_of("output", output)
  self.sim:output(number) -- raises if there is no such output
  return self.history[number], ("output %s of %s"):format(case.show(output), self.reader.name)
end

---@param input integer|string
---@param on boolean
function TestReader:set_input(input, on)
  self.sim:set_input(self:number_of("input", input), on)
end

---@param output integer|string
---@return boolean on
function TestReader:output(output)
  return self.sim:output(self:number_of("output", output))
end

---How often the output has gone on.
---@param output integer|string
---@return integer
function TestReader:pulses(output)
  return self:history_of(output).count
end

---Waits until the output is on, or off.
---@param output integer|string
---@param on boolean
---@param within number? Seconds; 10 by default.
function TestReader:expect_output(output, on, within)
  validate.value(on, ON, "expect_output: the state")
  local met, waited = case.await(function()
    return self:output(output) == on
  end, within)
  if met then return end
  local _, description = self:history_of(output)
  case.fail(description, (on and "on " or "off ") .. waited, on and "off" or "on")
end

---Waits until the output has gone on and off again. A pulse can satisfy only one such call.
---@param output integer|string
---@param within number? Seconds; 10 by default.
---@return number seconds How long it was on.
function TestReader:expect_pulse(output, within)
  local history, description = self:history_of(output)
  local length, waited = case.await(function()
    return history.lengths[history.claimed + 1]
  end, within)
  if not length then
    local actual = self:output(output) and "it is still on"
      or history.claimed == 0 and "it never went on"
      or ("none after the %d already expected"):format(history.claimed)
    case.fail(description, "a pulse " .. waited, actual)
  end
  history.claimed = history.claimed + 1
  return length
end

---@param sim rfid.Simulator
---@return table history
local function follow_outputs(sim)
  local history = {}
  for number = 1, sim.output_count do
    history[number] = { count = 0, lengths = {}, claimed = 0 }
  end
  -- Subscribe from a background task: a handler added by the script's task would end at a reload.
  background.spawn(sim.on, sim, "output", function(change)
    local output, now = history[change.number], background.uptime()
    if change.on then
      output.count, output.since = output.count + 1, now
    else
      table.insert(output.lengths, now - output.since)
    end
  end)
  return history
end

---@param reader rfid.Reader
---@param sim rfid.Simulator
---@return rfid.TestReader
return function(reader, sim)
  local history = sim.output_count and follow_outputs(sim)
  return setmetatable({ reader = reader, sim = sim, history = history }, metatable)
end
