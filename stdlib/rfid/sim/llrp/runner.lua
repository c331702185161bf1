-- Internal. Takes a ROSpec through its states, as its triggers say.

local Inventory = require "rfid.sim.llrp.inventory"
local Repeater = require "rfid.sim.core.repeater"
local background = require "rfid.internal.base.background"

local DISABLED, INACTIVE, ACTIVE = 0, 1, 2
local IMMEDIATE, PERIODIC, START_ON_GPI = 1, 2, 3
local DURATION, STOP_ON_GPI, OBSERVATION = 1, 2, 3
local N_TAGS, NO_NEW_TAGS = 0, 1
local END_OF_AISPEC, END_OF_ROSPEC = 1, 2
local STARTED, ENDED = 0, 1

---An AISpec under way.
---@class rfid.sim.llrp.Stage
---@field index integer
---@field trigger rfid.sim.llrp.Node
---@field observation? rfid.sim.llrp.Node
---@field inventories rfid.sim.llrp.Inventory[] they take turns
---@field rounds integer that are over
---@field begun? boolean whether it has looked for tags
---@field seen table<rfid.sim.Tag, true> for the observation, as are the next two
---@field seen_count integer
---@field news_at number

---@class rfid.sim.llrp.Runner
---@field spec rfid.sim.llrp.Node its CurrentState is kept up to date
---@field private reader rfid.sim.llrp.Reader
---@field private occasion rfid.sim.Occasion the command that set it going
---@field private stage? rfid.sim.llrp.Stage
---@field private timers table<"start"|"rospec"|"aispec", rfid.Timer>
---@field private rounds rfid.sim.Repeater
local Runner = { DISABLED = DISABLED, INACTIVE = INACTIVE, ACTIVE = ACTIVE }
Runner.__index = Runner

local function cancel(self, name)
  if self.timers[name] then self.timers[name]:cancel() end
  self.timers[name] = nil
end

-- Sets a timer of at least one round's length, so that a trigger cannot cause a busy loop.
local function schedule(self, name, milliseconds, action)
  cancel(self, name)
  local seconds = math.max(milliseconds / 1000, self.reader.machine:shortest_round_seconds())
  self.timers[name] = background.after(seconds, function()
    self.timers[name] = nil
    action(self)
  end)
end

local function take_step(self, stage)
  stage.begun = true
  local reads, finished =
    stage.inventories[stage.rounds % #stage.inventories + 1]:step(self.occasion)
  if finished then stage.rounds = stage.rounds + 1 end
  return reads
end

-- Sets the timer of a stop trigger that has a time. However short that is, one round still happens.
-- With the radio, one is at least begun if the air is free.
local function limit_time(self, name, type, duration, trigger, action)
  local value = type == STOP_ON_GPI and trigger.GPITriggerValue
    or type == OBSERVATION and trigger.TagObservationTrigger
  if not (type == DURATION or value and value.Timeout > 0) then return end
  schedule(self, name, value and value.Timeout or duration, function()
    local stage, radio = self.stage, self.reader.machine.radio
    if not (stage.begun or radio and radio:busy_seconds() > 0) then take_step(self, stage) end
    if self.stage == stage then action(self) end
  end)
end

local function report_trigger(self)
  return (self.spec.ROReportSpec or self.reader.config.ROReportSpec).ROReportTrigger
end

local function end_stage(self)
  local outbox, index = self.reader.outbox, self.stage.index
  self.stage = nil
  self.rounds:stop()
  cancel(self, "aispec")
  if report_trigger(self) == END_OF_AISPEC then outbox:flush() end
  outbox:event("AISpecEvent", 0, self.spec.ROSpecID, index)
end

local next_stage

local function begin_stage(self, index)
  local aispec = self.spec.AISpec[index]
  local trigger = aispec.AISpecStopTrigger
  local type = trigger.AISpecStopTriggerType
  local stage = { index = index, trigger = trigger, inventories = {}, rounds = 0 }
  for number, spec in ipairs(aispec.InventoryParameterSpec) do
    stage.inventories[number] = Inventory.new(self.reader, self.spec, index, spec)
  end
  if type == OBSERVATION then
    stage.observation = trigger.TagObservationTrigger
    stage.seen, stage.seen_count, stage.news_at = {}, 0, background.uptime()
  end
  self.stage = stage
  limit_time(self, "aispec", type, trigger.DurationTrigger, trigger, next_stage)
  self:wake()
end

function next_stage(self)
  local index = self.stage.index + 1
  if not self.spec.AISpec[index] then return self:stop() end
  end_stage(self)
  begin_stage(self, index)
end

local function has_seen_enough(stage, reads)
  local observation, now = stage.observation, background.uptime()
  for _, read in ipairs(reads) do
    local tag = read.from or read
    if not stage.seen[tag] then
      stage.seen[tag], stage.seen_count, stage.news_at = true, stage.seen_count + 1, now
    end
  end
  if observation.TriggerType == N_TAGS then return stage.seen_count >= observation.NumberOfTags end
  if observation.TriggerType == NO_NEW_TAGS then
    return now - stage.news_at >= observation.T / 1000
  end
  return stage.rounds >= observation.NumberOfAttempts
end

local function has_work(stage)
  return stage.observation or stage.inventories[1]:has_work()
end

local function step(self)
  local stage = self.stage
  local reads = take_step(self, stage)
  if self.stage ~= stage then return end
  if stage.observation and has_seen_enough(stage, reads) then return next_stage(self) end
  if has_work(stage) then return self.reader.machine:round_seconds() end
end

---@param reader rfid.sim.llrp.Reader
---@param spec rfid.sim.llrp.Node
---@return rfid.sim.llrp.Runner
function Runner.new(reader, spec)
  local self = setmetatable({ reader = reader, spec = spec, timers = {} }, Runner)
  self.rounds = Repeater.new(function()
    return step(self)
  end)
  return self
end

function Runner:wake()
  if self.stage and has_work(self.stage) then
    self.rounds:wake(self.reader.machine:round_seconds())
  end
end

---Does nothing unless it is inactive.
---@param occasion? rfid.sim.Occasion
function Runner:start(occasion)
  if self.spec.CurrentState ~= INACTIVE then return end
  self.spec.CurrentState, self.occasion = ACTIVE, occasion or self.occasion
  self.reader.outbox:event("ROSpecEvent", STARTED, self.spec.ROSpecID, 0)
  begin_stage(self, 1)
  local trigger = self.spec.ROBoundarySpec.ROSpecStopTrigger
  local type, duration = trigger.ROSpecStopTriggerType, trigger.DurationTriggerValue
  limit_time(self, "rospec", type, duration, trigger, Runner.stop)
end

---@return integer
function Runner:start_type()
  return self.spec.ROBoundarySpec.ROSpecStartTrigger.ROSpecStartTriggerType
end

-- The last report and the event go out after `lag`, if the client is still the same.
local function tell_end(self, lag)
  local outbox, port = self.reader.outbox, self.reader.machine.port
  local reports, client = report_trigger(self) == END_OF_ROSPEC, port.client
  local report = reports and (lag and outbox:set_aside() or outbox.flush)
  local function tell()
    if port.client ~= client then return end
    if report then report(outbox) end
    outbox:event("ROSpecEvent", ENDED, self.spec.ROSpecID, 0)
  end
  if lag then return background.after(lag, tell) end
  tell()
end

---Does nothing unless it is active.
---@param lag? number seconds until the client is told
function Runner:stop(lag)
  if self.spec.CurrentState ~= ACTIVE then return end
  self.spec.CurrentState = INACTIVE
  cancel(self, "rospec")
  end_stage(self)
  tell_end(self, lag)
  if self:start_type() == IMMEDIATE then schedule(self, "start", 0, Runner.start) end
  if self.reader.options.disables_at_end then self:halt() end
end

local function start_periodically(self, periodic)
  local function tick()
    if periodic.Period > 0 then schedule(self, "start", periodic.Period, tick) end
    self:start()
  end
  local wait, time = periodic.Offset, periodic.UTCTimestamp
  if time then wait = wait + (time.Microseconds - self.reader.outbox:now()) / 1000 end
  if wait < 0 and periodic.Period > 0 then wait = wait % periodic.Period end
  schedule(self, "start", math.min(wait, 0xFFFFFFFF), tick)
end

---@param occasion rfid.sim.Occasion
function Runner:enable(occasion)
  if self.spec.CurrentState ~= DISABLED then return end
  self.spec.CurrentState, self.occasion = INACTIVE, occasion
  if self:start_type() == IMMEDIATE then self:start() end
  if self:start_type() == PERIODIC then
    start_periodically(self, self.spec.ROBoundarySpec.ROSpecStartTrigger.PeriodicTriggerValue)
  end
end

---Disables the ROSpec without telling the client.
function Runner:halt()
  self.spec.CurrentState, self.stage = DISABLED, nil
  self.rounds:stop()
  for name in pairs(self.timers) do
    cancel(self, name)
  end
end

function Runner:disable()
  self:stop(self.reader.options.stop_lag)
  self:halt()
end

---@param number integer
---@param level 0|1
function Runner:input_changed(number, level)
  local function fires(trigger)
    return trigger.GPITriggerValue.GPIPortNum == number
      and trigger.GPITriggerValue.GPIEvent == level
  end
  local boundary, stage = self.spec.ROBoundarySpec, self.stage
  local stop = boundary.ROSpecStopTrigger
  if not stage then
    if self:start_type() == START_ON_GPI and fires(boundary.ROSpecStartTrigger) then
      self:start()
    end
  elseif stop.ROSpecStopTriggerType == STOP_ON_GPI and fires(stop) then
    self:stop()
  elseif stage.trigger.AISpecStopTriggerType == STOP_ON_GPI and fires(stage.trigger) then
    next_stage(self)
  end
end

return Runner
