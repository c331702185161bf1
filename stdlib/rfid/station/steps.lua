---Internal. Runs a station's steps, one at a time, whatever they wait for and whichever version of
---the script they belong to.
local background = require "rfid.internal.base.background"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local task = require "rfid.core.task"
local timers = require "rfid.internal.base.timers"

local RETRY_SECONDS = 1
local SHORTEST_REST_SECONDS = 0.001
local LONG_STEP_SECONDS = 60
-- How long a replaced version's step may keep the new version's waiting.
local HANDOVER_SECONDS = 30

---@class rfid.Steps
---@field private core rfid.StationCore
---@field private woken boolean?
---@field private serving boolean?
---@field private running rfid.Task?
---@field private timer rfid.Timer?
---@field private waiters table<rfid.core.Signal, true>
local Steps = {}
Steps.__index = Steps

---@param core rfid.StationCore
---@return rfid.Steps
function Steps.new(core)
  return setmetatable({ core = core, waiters = {} }, Steps)
end

---@private
---@param station rfid.Station
---@param ended rfid.core.Signal
function Steps:await_end(station, ended)
  local warn_at, replaced_at = task.uptime() + LONG_STEP_SECONDS, nil
  while not ended:wait(RETRY_SECONDS) and task.is_running(self.running) do
    local now = task.uptime()
    replaced_at = self.core.station ~= station and (replaced_at or now) or nil
    if replaced_at and now - replaced_at >= HANDOVER_SECONDS then
      log.warn(
        station.label .. ": a step from before a reload or close never ended, and is stopped"
      )
      self.running:cancel()
    elseif now >= warn_at then
      warn_at = math.huge
      local warning = "%s: it has been waiting for %d s, for a filter or function of the script's"
      log.warn(warning:format(station.label, LONG_STEP_SECONDS))
    end
  end
end

---@private
---@param station rfid.Station
---@return number? seconds Until the next.
function Steps:take(station)
  local scope, ended = station.version.scope, task.signal()
  local seconds = RETRY_SECONDS -- stays so if the step fails
  local started, running = pcall(scope.start, scope, "handler", function()
    local _ <close> = on_close(function()
      ended:raise()
    end)
    if self.core.station == station then seconds = station:take_step() end
  end, station.step) -- the argument tells its failures from other stations'
  if not started then
    log.error(("%s: it cannot take a step: %s"):format(station.label, running))
    return seconds
  end
  self.running = running
  self:await_end(station, ended)
  self.running = nil
  return seconds
end

---@private
---@param station rfid.Station
---@param seconds number
function Steps:plan(station, seconds)
  local function wake()
    self:wake()
  end
  seconds = math.max(seconds, SHORTEST_REST_SECONDS)
  -- The script's own timer keeps the program running. At its limit of tasks, the runtime's will do.
  local planned, timer = pcall(timers.after, station.version.scope, seconds, wake)
  self.timer = planned and timer or background.after(seconds, wake)
end

---@private
function Steps:serve()
  while self.woken do
    local station = self.core.station
    if self.timer then self.timer:cancel() end
    self.woken, self.timer = false, nil
    local seconds = station and station.step and self:take(station)
    for waiter in pairs(self.waiters) do
      waiter:raise()
    end
    if self.woken then
      background.sleep(0) -- a station that keeps waking itself must not hold the loop
    elseif seconds and seconds < math.huge then
      self:plan(station, seconds)
    end
  end
  self.serving = false
end

---Has the station in charge take a step, once any that is under way has ended.
function Steps:wake()
  self.woken = true
  if not self.serving then background.spawn(self.serve, self) end
  self.serving = true
end

---Ends the step that is under way, where it waits.
function Steps:interrupt()
  if self.running then self.running:cancel() end
  self:wake()
end

---Waits for the end of the next step.
function Steps:await()
  local waiter = task.signal()
  local _ <close> = on_close(function()
    self.waiters[waiter] = nil
  end)
  self.waiters[waiter] = true
  waiter:wait(RETRY_SECONDS)
end

return Steps
