---Internal. Tells systemd when the script is ready, sends its status line, and pings its watchdog.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.service"
local log = require "rfid.internal.base.log"
local shutdown = require "rfid.internal.script.shutdown"
local status = require "tagloom.service.status"

local notifier = {}

local STATUS_SECONDS = 0.5
-- The service counts as ready after this long, even if the top level is still waiting for a reader.
local READY_AFTER_SECONDS = 2
local PINGS_PER_WATCHDOG = 4

local manager, unreachable
---The version whose top level is being waited for, and since when.
local awaited, awaited_since
---@type "READY"|"RELOADING"|"STOPPING"|nil
local phase
local sent_phase, sent_line

---@param message string
---@return true?
local function send(message)
  local sent, cause = manager:send(message)
  if sent and unreachable then log.info "the service manager can be notified again" end
  if not (sent or unreachable) then log.warn("cannot notify the service manager: " .. cause) end
  unreachable = not sent
  return sent
end

---Sends the phase and the status line if they have changed. If that fails, the next call retries.
local function report()
  local line = status.line(status.gather())
  if phase == sent_phase and line == sent_line then return end
  local news = phase ~= sent_phase and phase .. "=1\n" or ""
  if news == "RELOADING=1\n" then
    news = ("%sMONOTONIC_USEC=%.0f\n"):format(news, background.uptime() * 1e6)
  end
  if send(("%sSTATUS=%s\n"):format(news, line)) then
    sent_phase, sent_line = phase, line
  end
end

---@param new_phase "READY"|"RELOADING"
local function enter(new_phase)
  if shutdown.begun then return end
  phase = new_phase
  report()
end

---@param number integer The version's.
function notifier.loading(number)
  awaited, awaited_since = number, background.uptime()
  if phase then enter "RELOADING" end
end

---@param number integer
function notifier.loaded(number)
  if number ~= awaited then return end
  awaited = nil
  enter "READY"
end

local function review()
  if awaited and background.uptime() - awaited_since >= READY_AFTER_SECONDS then
    notifier.loaded(awaited)
  end
  report()
end

---Nil if the manager wants no pings from this process.
---@return number?
local function take_watchdog_seconds()
  local microseconds = tonumber(core.take_variable "WATCHDOG_USEC" or "") or 0
  local process = tonumber(core.take_variable "WATCHDOG_PID" or "") or core.process_id()
  return microseconds > 0 and process == core.process_id() and microseconds / 1e6 or nil
end

---Call it before anything can start a thread or a program.
---@return true? started
function notifier.start()
  local name, watchdog_seconds = core.take_variable "NOTIFY_SOCKET", take_watchdog_seconds()
  local cause
  manager, cause = core.manager(name)
  if not manager then return log.warn(("cannot use NOTIFY_SOCKET=%s: %s"):format(name, cause)) end
  background.every(STATUS_SECONDS, review)
  if watchdog_seconds then
    background.every(watchdog_seconds / PINGS_PER_WATCHDOG, function()
      send "WATCHDOG=1\n"
    end)
  end
  function shutdown.on_begin()
    phase = "STOPPING"
    report()
  end
  return true
end

return notifier
