---Internal. A device's outputs. The runtime, not the script, ends a pulse, and brings an output
---back to its level after a reconnect or a command that got no answer.
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local RETRY_SECONDS = 1
local TURN_SECONDS = 0.005

---@class rfid.Outputs
---@field due number A chore: when an output next has to be switched.
---@field private device rfid.Device
---@field busy boolean?
---@field private alarm rfid.Timer?
---@field private levels table<integer, boolean> The level that each should have after any pulse.
---@field private lapsing table<integer, true> Those that are on, and stay so only if renewed.
---@field private renew_at number
---@field private switch_at table<integer, number> When to switch each to that level.
local Outputs = {}
Outputs.__index = Outputs

---@param device rfid.Device
---@return rfid.Outputs
function Outputs.new(device)
  return setmetatable(
    { device = device, due = math.huge, levels = {}, switch_at = {}, lapsing = {}, renew_at = 0 },
    Outputs
  )
end

---Whether the device has any, or may turn out to.
---@return boolean
function Outputs:exist()
  local io = self.device.driver.io or {}
  return io.set_output ~= nil and io.output_count ~= 0
end

---@return integer
function Outputs:count()
  return (self.device.driver.io or {}).output_count or 0
end

---@param number integer
---@param time number?
function Outputs:schedule(number, time)
  self.switch_at[number] = time
  self:update_due()
end

function Outputs:update_due()
  self.due = next(self.lapsing) and self.renew_at or math.huge
  for _, time in pairs(self.switch_at) do
    self.due = math.min(self.due, time)
  end
  if self.alarm then self.alarm:cancel() end
  -- The worker may wait long for a reply. If the driver can switch outputs meanwhile, a timer does
  -- so on time.
  if (self.device.driver.io or {}).concurrent and self.due < math.huge then
    self.alarm = background.after(self.due - task.uptime(), function()
      if not self.device.closing then self.device:do_urgent_work() end
    end)
  end
end

---Has one task at a time switch outputs.
---@generic T
---@param fn fun(self: rfid.Outputs, ...): T, rfid.Error?
---@return fun(self: rfid.Outputs, ...): T, rfid.Error?
local function exclusive(fn)
  return function(self, ...)
    while self.busy do
      task.signal():wait(TURN_SECONDS)
    end
    self.busy = true
    local _ <close> = on_close(function()
      self.busy = false
    end)
    local result, err = fn(self, ...)
    return result, err
  end
end

---@param number integer
---@param on boolean
---@return true?, rfid.Error?
function Outputs:switch(number, on)
  local device = self.device
  local driver = device.driver
  if not self:exist() then return device:unsupported "switch outputs" end
  if not driver.io.output_count then
    return device.session:fail("busy", "it has not yet told how many outputs it has")
  end
  if number > self:count() then
    return device.session:fail("range", "no output %d: it has %d", number, self:count())
  end
  local done, err = device:retrying(driver.io.set_output, driver, number, on)
  if not on then
    self.lapsing[number] = nil
  elseif done and driver.io.renew_seconds then
    if not next(self.lapsing) then self.renew_at = task.uptime() + driver.io.renew_seconds end
    self.lapsing[number] = true
  end
  self:update_due()
  return done and true, err
end

---Switches on again the outputs that would lapse. The next renewal is timed from the end of this
---one, so that other work gets a turn however slow the link is.
function Outputs:renew()
  for _, number in ipairs(text.sorted_keys(self.lapsing)) do
    self:switch(number, true)
  end
  self.renew_at = task.uptime() + self.device.driver.io.renew_seconds
  self:update_due()
end

---@param number integer
---@param on boolean
---@return true?, rfid.Error?
function Outputs:set(number, on)
  local done, err = self:switch(number, on)
  if done then
    self.levels[number] = on
    self:schedule(number, nil)
  elseif errors.is_unanswered(err) then
    self.levels[number] = on and self.levels[number] or false
    self:schedule(number, 0)
  end
  return done, err
end

---@param number integer
---@return boolean
function Outputs:is_pulsing(number)
  return (self.switch_at[number] or 0) > 0 and not self.levels[number]
end

---Nil for one that has not been switched, or is about to be switched again.
---@param number integer
---@return boolean?
function Outputs:level(number)
  if self.switch_at[number] == 0 then return nil end
  return self:is_pulsing(number) or self.levels[number]
end

---For a "switch off" that could not be sent. A "switch on" is never sent late.
---@param number integer
function Outputs:switch_off_later(number)
  self.levels[number], self.lapsing[number] = false, nil
  self:schedule(number, 0)
end

---@param number integer
---@param seconds number
---@return true?, rfid.Error?
function Outputs:pulse(number, seconds)
  local done, err = self:switch(number, true)
  if done or errors.is_unanswered(err) then
    local ends = done and task.uptime() + seconds or 0
    self.levels[number] = false
    self:schedule(number, math.max(ends, self.switch_at[number] or 0))
  end
  return done, err
end

---After a connect. A pulse that is under way keeps its end.
function Outputs:restore()
  for number in pairs(self.levels) do
    self:schedule(number, self.switch_at[number] or 0)
  end
end

---@param until_time number? Also switches those that are due by then.
function Outputs:run(until_time)
  local device, due = self.device, {}
  for number, time in pairs(self.switch_at) do
    if time <= (until_time or task.uptime()) then due[#due + 1] = number end
  end
  table.sort(due)
  for _, number in ipairs(due) do
    local done, err = self:switch(number, self.levels[number])
    local hopeless = not done and (err.code == "range" or err.code == "unsupported")
    if hopeless then self.levels[number] = nil end
    self:schedule(number, not (done or hopeless) and task.uptime() + RETRY_SECONDS or nil)
    if done or not errors.is_unanswered(err) then
      device.session:applied("output " .. number, done, err)
    end
  end
  if next(self.lapsing) and self.renew_at <= task.uptime() then self:renew() end
end

---Whether an output has yet to be switched to its final level.
---@return boolean
function Outputs:unsettled()
  return next(self.switch_at) ~= nil
end

---The end of the last pulse that is under way, or 0.
---@return number
function Outputs:last_due()
  local last = 0
  for _, time in pairs(self.switch_at) do
    last = math.max(last, time)
  end
  return last
end

function Outputs:warn_of_unswitched()
  for number in pairs(self.switch_at) do
    if not self.levels[number] then
      log.warn(("%s: output %d could not be switched off"):format(self.device.name, number))
    end
  end
end

Outputs.set, Outputs.pulse = exclusive(Outputs.set), exclusive(Outputs.pulse)
Outputs.run = exclusive(Outputs.run)

return Outputs
