---Internal. A timer is a task that sleeps, and starts each call as a task of its own. So an error
---in one call leaves the timer running, and cancelling the timer leaves a running call alone.
local task = require "rfid.core.task"

local timers = {}

---@class rfid.Task
---@field cancel fun(self: rfid.Task)

---@class rfid.Timer
---@field package sleeper rfid.Task
---@field package cancelled boolean?
local Timer = { __name = "rfid.Timer" }
Timer.__index = Timer

---@return string
function Timer:__tostring()
  return ("rfid.Timer: %p"):format(self)
end

function Timer:cancel()
  self.cancelled = true
  self.sleeper:cancel()
end

---Another task may cancel the timer after it has fired, and before this call has started.
---@param timer rfid.Timer
---@param fn function
local function call_unless_cancelled(timer, fn)
  if not timer.cancelled then return fn() end
end

---@param timer rfid.Timer
---@param scope rfid.core.Scope
---@param due number
---@param fn function
local function run_once(timer, scope, due, fn)
  task.sleep(due - task.uptime())
  scope:start("spawned", call_unless_cancelled, timer, fn)
end

---@param timer rfid.Timer
---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
local function run_repeatedly(timer, scope, seconds, fn)
  local due, call = task.uptime(), nil
  while true do
    local now = task.uptime()
    due = due + seconds * math.max(1, math.ceil((now - due) / seconds))
    task.sleep(due - now)
    if not (call and task.is_running(call)) then
      -- At the limit of tasks or memory this call is skipped, and the timer lives on.
      local started, new_call =
        pcall(scope.start, scope, "spawned", call_unless_cancelled, timer, fn)
      call = started and new_call or nil
    end
  end
end

---@param scope rfid.core.Scope
---@param run function
---@param time number
---@param fn function
---@return rfid.Timer
local function start(scope, run, time, fn)
  local timer = setmetatable({}, Timer)
  timer.sleeper = scope:start("spawned", run, timer, scope, time, fn)
  return timer
end

---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
---@return rfid.Timer
function timers.after(scope, seconds, fn)
  return start(scope, run_once, task.uptime() + seconds, fn)
end

---Keeps to its schedule, and skips a call while the one before is still running.
---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
---@return rfid.Timer
function timers.every(scope, seconds, fn)
  return start(scope, run_repeatedly, seconds, fn)
end

return timers
