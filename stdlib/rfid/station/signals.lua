---Internal. A station's good and bad outputs. They are switched in order, never both on, and a good
---one does not outlast the reader that it rests on.
local background = require "rfid.internal.base.background"
local handles = require "rfid.internal.device.handles"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

-- A later signal would be taken for the next product's.
local LATE_SECONDS = 5
local MAX_WAITING = 1000

---@class rfid.Signal
---@field output rfid.Line? To pulse.
---@field opposite rfid.Line? To switch off first.
---@field seconds number?
---@field good boolean?
---@field interrupts boolean? The opposite's pulse may be on its way to the reader.
---@field given_at number
---@field task rfid.Task?

---@class rfid.Signals
---@field private waiting rfid.Signal[] The first is being given.
local Signals = {}
Signals.__index = Signals

---@return rfid.Signals
function Signals.new()
  return setmetatable({ waiting = {} }, Signals)
end

---An output that fails is logged, and does not stop the station.
---@param signal rfid.Signal
local function give(signal)
  local output, opposite = signal.output, signal.opposite
  local outputs = opposite and handles[opposite.reader].device.outputs
  if outputs and (signal.interrupts or outputs:is_pulsing(opposite.number)) then
    opposite.reader:set_output(opposite.number, false)
  end
  if not output then return end
  if task.uptime() - signal.given_at > LATE_SECONDS then
    return log.warn(
      ("%s is not pulsed, since it would be %d s late"):format(output.name, LATE_SECONDS)
    )
  end
  local done, err = output.reader:pulse(output.number, signal.seconds)
  if not done then log.warn(err, { output = output.number }) end
end

---@private
function Signals:start_first()
  local signal = self.waiting[1]
  signal.task = background.spawn(give, signal)
  background.spawn(function()
    task.join(signal.task)
    table.remove(self.waiting, 1)
    if self.waiting[1] then self:start_first() end
  end)
end

---@private
---@param signal rfid.Signal
function Signals:add(signal)
  signal.given_at = task.uptime()
  if #self.waiting >= MAX_WAITING then
    table.remove(self.waiting, 2)
    log.warn(("a station's signal is not given, since %d are waiting"):format(MAX_WAITING))
  end
  table.insert(self.waiting, signal)
  if #self.waiting == 1 then self:start_first() end
end

---@param station rfid.Station
---@param good boolean
function Signals:give(station, good)
  local options = station.options
  local output, opposite = options.bad, options.good
  if good then
    output, opposite = opposite, output
  end
  if output and opposite and output.name == opposite.name then opposite = nil end
  if not (output or opposite) then return end
  self:add { output = output, opposite = opposite, seconds = options.pulse, good = good }
end

---Ends a good pulse early, and takes back any that has not begun.
---@param station rfid.Station
function Signals:withdraw_good(station)
  local output = station.options.good
  if not output then return end
  for _, signal in ipairs(self.waiting) do
    if signal.good then signal.output = nil end
  end
  local first = self.waiting[1]
  if first and first.good then first.task:cancel() end
  self:add { opposite = output, interrupts = first and first.good }
end

return Signals
