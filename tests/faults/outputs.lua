-- The invariant on outputs: none ends up on, unless the script's last word was to set it so.
local device_options = require "rfid.internal.device.options"
local handles = require "rfid.internal.device.handles"
local story = require "story"

local Outputs = {}
Outputs.__index = Outputs

function Outputs.new()
  return setmetatable({ may_stay_on = {} }, Outputs)
end

local function number_of(call)
  local names = handles[call.reader].options.outputs
  return device_options.numbered(call.arguments[1], names, call.method, "output")
end

-- A later pulse would hide that an output was stuck, so between two calls its end must be planned.
function Outputs:began(call)
  local device = handles[call.reader].device
  for number, on in ipairs(device.sim:outputs()) do
    if on and not self.may_stay_on[number] and not device.outputs.switch_at[number] then
      story.fail("output %d is on, and nothing is going to switch it off", number)
    end
  end
end

function Outputs:ended(call)
  if call.method == "set_output" then
    self.may_stay_on[number_of(call)] = call.arguments[2]
  elseif call.method == "pulse" and call.result then
    story.count "good: pulse"
    self.may_stay_on[number_of(call)] = false
  end
end

-- Switching off is made up for when the reader comes back.
function Outputs:refused(call)
  if call.method == "set_output" and not call.arguments[2] then self:ended(call) end
end

function Outputs:unsettled(sim)
  for number, on in ipairs(sim:outputs()) do
    if on and not self.may_stay_on[number] then return ("output %d is stuck on"):format(number) end
  end
end

return Outputs
