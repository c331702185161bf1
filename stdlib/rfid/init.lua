---Tagloom's library. Times are in seconds. Calls that wait suspend only their own task.
local background = require "rfid.internal.base.background"
local execute = require "rfid.internal.script.execute"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local timers = require "rfid.internal.base.timers"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

---@class rfid
local rfid = {
  ---Returns at once, and connects and reconnects in the background.
  ---@type fun(name: string, address: string, options: rfid.ReaderOptions?): rfid.Reader
  reader = require "rfid.reader",
  ---@type rfid.Log
  log = require "rfid.internal.base.log",
  ---Survives reloads.
  ---@type table
  state = {},
  ---Unix seconds, with fractions.
  ---@type fun(): number
  now = task.now,
  ---Seconds on a clock that is never set back or forward, for measuring durations.
  ---@type fun(): number
  uptime = task.uptime,
}

-- A negative delay is allowed, since `deadline - rfid.now()` can be negative.
local DELAY = validate.number { unit = "seconds", required = true }
local PERIOD = validate.seconds { min = 0.001, required = true }
local STRING = validate.string { required = true, secret = true }
local STATUS = validate.integer { min = 0, max = 255, default = 0 }

---@return rfid.core.Scope
local function current_scope()
  local version = versions.current()
  return version and version.scope or background.scope
end

---@param seconds number
function rfid.sleep(seconds)
  validate.value(seconds, DELAY, "rfid.sleep: the time")
  task.check_can_wait()
  local version, is_top_level = versions.current()
  if version and is_top_level then versions.ready(version) end
  task.sleep(seconds)
end

---Calls `fn` once, as a task.
---@param seconds number
---@param fn function
---@return rfid.Timer
function rfid.after(seconds, fn)
  validate.value(seconds, DELAY, "rfid.after: the time")
  validate.value(fn, validate.FUNCTION, "rfid.after: what to call")
  return timers.after(current_scope(), seconds, fn)
end

---Calls `fn` again and again, as a task each time. A call is skipped while the last still runs.
---@param seconds number
---@param fn function
---@return rfid.Timer
function rfid.every(seconds, fn)
  validate.value(seconds, PERIOD, "rfid.every: the time")
  validate.value(fn, validate.FUNCTION, "rfid.every: what to call")
  return timers.every(current_scope(), seconds, fn)
end

---Runs `fn(...)` as a task of its own, from when the caller next waits or ends.
---@param fn function
---@param ... any
---@return rfid.Task
function rfid.spawn(fn, ...)
  validate.value(fn, validate.FUNCTION, "rfid.spawn: what to call")
  return current_scope():start("spawned", fn, ...)
end

---Runs a program, without a shell, and waits for its end. A status other than 0 is a failure.
---@param command rfid.Command
---@return rfid.Execution?, rfid.Error?
function rfid.execute(command)
  return execute.checked(command)
end

---Ends the program in good order, as SIGTERM does, or a console if called from one. It does not
---return.
---@param status integer|boolean|nil
function rfid.exit(status)
  if type(status) == "boolean" then status = status and 0 or 1 end
  local version = versions.current()
  local leave = version and version.is_console and version.host.exit or shutdown.begin
  leave(validate.value(status, STATUS, "rfid.exit: the status"))
  task.sleep(nil)
end

---@param bytes string
---@return string digits In upper case.
function rfid.hex(bytes)
  return text.hex(validate.value(bytes, STRING, "rfid.hex: the bytes"))
end

---@param digits string In any case, with any spaces, colons or dashes.
---@return string bytes
function rfid.unhex(digits)
  return text.unhex(validate.value(digits, STRING, "rfid.unhex: the text"))
    or validate.fail("rfid.unhex: the text must be hex digits, two per byte")
end

-- Lua's own os.exit would skip the shutdown, and so leave pulsed outputs on.
os.exit = rfid.exit -- luacheck: ignore 122

return rfid
