---Internal. Turns a device's inputs into `input` events. They are polled until the device shows
---that it pushes its changes.
local errors = require "rfid.internal.base.errors"
local observer = require "rfid.internal.base.observer"
local options = require "rfid.internal.device.options"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

---@class rfid.Inputs
---@field due number A chore: when to poll.
---@field wanted boolean
---@field private device rfid.Device
---@field private levels table<integer, boolean>
---@field private pushes integer Changes that the device has sent on this connection.
---@field private comparing integer Polls that wait in the event queue.
local Inputs = {}
Inputs.__index = Inputs

---@param device rfid.Device
---@return rfid.Inputs
function Inputs.new(device)
  return setmetatable(
    { device = device, due = math.huge, wanted = false, levels = {}, pushes = 0, comparing = 0 },
    Inputs
  )
end

---Nil unless the script listens to inputs, since they are not followed then.
---@param number integer
---@return boolean?
function Inputs:level(number)
  if not self.wanted then return nil end
  return self.levels[number]
end

---Whether the device has any, or may turn out to.
---@return boolean
function Inputs:exist()
  local io = self.device.driver.io or {}
  return io.read_inputs ~= nil and io.input_count ~= 0
end

---@return integer
function Inputs:count()
  return (self.device.driver.io or {}).input_count or 0
end

---@param wanted boolean
function Inputs:want(wanted)
  if wanted == self.wanted then return end
  self.wanted, self.levels, self.due = wanted, {}, wanted and 0 or math.huge
end

---After a connect: poll at once, to find the inputs that changed during the outage.
function Inputs:restore()
  self.pushes, self.due = 0, self.wanted and 0 or math.huge
end

---@return table<integer, boolean>?, rfid.Error?
function Inputs:read()
  local driver = self.device.driver
  if not self:exist() then return self.device:unsupported "read inputs" end
  return self.device:retrying(driver.io.read_inputs, driver)
end

---@param number integer
---@param on boolean
---@param events table The list to add an event to, if that is a change.
function Inputs:note(number, on, events)
  if self.levels[number] == on then return end
  self.levels[number] = on
  local name = options.by_number(self.device.options.inputs)[number]
  local change = { reader = self.device.name, number = number, name = name, on = on }
  observer.device_event("input", change)
  table.insert(events, "input")
  table.insert(events, change)
end

---@param number integer
---@param on boolean
---@param events table
function Inputs:pushed(number, on, events)
  self.pushes = self.pushes + 1
  -- A transacted report must reach a handler even if the level seems unchanged, as when it is a
  -- repeat or from before a restart.
  if self.device.options.transacted then self.levels[number] = nil end
  self:note(number, on, events)
end

function Inputs:run()
  local device, pushes_before = self.device, self.pushes
  local levels, err = self:read()
  local unsupported = not levels and err.code == "unsupported"
  -- Even a device that pushes is asked now and then, in case a report was damaged.
  local pushing = self.pushes > 0 or (device.driver.io or {}).pushes_inputs
  local interval = pushing and device.options.keepalive or device.options.input_interval
  self.due = self.wanted and not unsupported and task.uptime() + interval or math.huge
  if levels or not errors.is_unanswered(err) then
    device.session:warn_once("inputs", err and "no input events: " .. errors.cause(err))
  end
  if not levels then return end
  local changed = false
  for number, on in pairs(levels) do
    changed = changed or self.levels[number] ~= on
  end
  if not changed and self.comparing == 0 then return end
  -- Compared in the event queue's order, since a pushed change there may be newer than this poll.
  self.comparing = self.comparing + 1
  device.core:post(function()
    local events = {}
    self.comparing = self.comparing - 1
    for _, number in ipairs(self.pushes == pushes_before and text.sorted_keys(levels) or {}) do
      if self.levels[number] == nil then self.levels[number] = levels[number] end
      self:note(number, levels[number], events)
    end
    return events
  end)
end

return Inputs
