---Internal. A timer is a task that sleeps, and starts each call as a task of its own. So an error
---in one call leaves the timer running, and cancelling the timer leaves a running call alone.
local task = require "rfid.core.task"

local timers = {}

---@class rfid.Task
---@field cancel fun(self: rfid.Task)

---@param scope rfid.core.Scope
---@param due number
---@param fn function
local function run_once(scope, due, fn)
  task.sleep(due - task.uptime())
  scope:start("spawned", fn)
end

---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
local function run_repeatedly(scope, seconds, fn)
  local due, call = task.uptime(), nil
  while true do
    local now = task.uptime()
    due = due + seconds * math.max(1, math.ceil((now - due) / seconds))
    task.sleep(due - now)
    if not (call and task.is_running(call)) then
      -- At the limit of tasks or memory this call is skipped, and the timer lives on.
      local started, new_call = pcall(scope.start, scope, "spawned", fn)
      call = started and new_call or nil
    end
  end
end

---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
---@return rfid.Task
function timers.after(scope, seconds, fn)
  return scope:start("spawned", run_once, scope, task.uptime() + seconds, fn)
end

---Keeps to its schedule, and skips a call while the one before is still running.
---@param scope rfid.core.Scope
---@param seconds number
---@param fn function
---@return rfid.Task
function timers.every(scope, seconds, fn)
  return scope:start("spawned", run_repeatedly, scope, seconds, fn)
end

return timers
