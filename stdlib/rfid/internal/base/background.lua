---Internal. Tasks and timers of the runtime itself. They outlive reloads, and do not keep the
---program running. The limits on computing and memory hold only for a script's function that one
---of them calls, which then fails with an error.
local task = require "rfid.core.task"
local timers = require "rfid.internal.base.timers"

---@class rfid.core.Scope
---@field start fun(self: rfid.core.Scope, kind: string, fn: function, ...: any): rfid.Task
---@field advance fun(self: rfid.core.Scope, state: "live"|"retired"|"evicted"|"ended")
---@field drain fun(self: rfid.core.Scope, timeout: number?): boolean
---@field allow_extra_memory fun(self: rfid.core.Scope, allowed: boolean) Over the cap, in a reload.
---@field lift_limits fun(self: rfid.core.Scope) Makes its tasks count as the runtime's own.
---@field count fun(self: rfid.core.Scope): integer
---@field busy_count fun(self: rfid.core.Scope): integer

---@class rfid.core.Signal
---@field raise fun(self: rfid.core.Signal)
---@field wait fun(self: rfid.core.Signal, timeout: number?): boolean

local background = {
  ---@type rfid.core.Scope
  scope = task.scope(nil),
  ---@type fun(seconds: number?)
  sleep = task.sleep,
  ---Monotonic seconds.
  ---@type fun(): number
  uptime = task.uptime,
  ---Unix seconds.
  ---@type fun(): number
  now = task.now,
}
background.scope:advance "live"

---@param fn function
---@param ... any
---@return rfid.Task
function background.spawn(fn, ...)
  return background.scope:start("spawned", fn, ...)
end

---@param seconds number
---@param fn function
---@return rfid.Timer
function background.after(seconds, fn)
  return timers.after(background.scope, seconds, fn)
end

---@param seconds number
---@param fn function
---@return rfid.Timer
function background.every(seconds, fn)
  return timers.every(background.scope, seconds, fn)
end

return background
