---Internal. Turns what an LLRP reader sends unasked into events. Its tags have gone to presence.
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local notices = {}

notices.CLOSED = "the reader has closed the connection "
  .. "(it is restarting or being set up, or another client has taken it over)"

---Each gives an alarm's message and further fields, if it has any.
local ALARMS = {}

function ALARMS.AntennaEvent(event)
  local cleared = event.EventType == "Antenna_Connected"
  local state = cleared and "connected again" or "disconnected (check its cable)"
  local details = { antenna = event.AntennaID, cleared = cleared }
  return ("antenna %d is %s"):format(event.AntennaID, state), details
end

function ALARMS.ReportBufferLevelWarningEvent(event)
  return ("its buffer of reports is %d%% full"):format(event.ReportBufferPercentageFull)
end

function ALARMS.ReportBufferOverflowErrorEvent()
  return "its buffer of reports has overflowed, and reads were lost"
end

function ALARMS.ReaderExceptionEvent(event)
  return event.Message
end

function ALARMS.ConnectionAttemptEvent()
  return "another client has tried to connect"
end

function ALARMS.ConnectionCloseEvent()
  return notices.CLOSED
end

---@type table<string, integer> The type of each parameter, which serves as the alarm's code.
local CODES = {
  ReportBufferLevelWarningEvent = 250,
  ReportBufferOverflowErrorEvent = 251,
  ReaderExceptionEvent = 252,
  AntennaEvent = 255,
  ConnectionAttemptEvent = 256,
  ConnectionCloseEvent = 257,
}
local ERROR_MESSAGE = 100
local IN_ORDER = text.sorted_keys(CODES)

---@param kind string
---@param fields table
---@param emit fun(event: string, details: table)
---@param antennas rfid.LlrpAntennas It raises the alarms of those that are needed.
function notices.translate(kind, fields, emit, antennas)
  local events, status = fields.ReaderEventNotificationData or {}, fields.LLRPStatus
  if events.GPIEvent then
    emit("input", { number = events.GPIEvent.GPIPortNumber, on = events.GPIEvent.GPIEvent })
  end
  for _, name in ipairs(IN_ORDER) do
    if events[name] and (name ~= "AntennaEvent" or antennas:take_event(events[name])) then
      local message, details = ALARMS[name](events[name])
      local alarm = { message = message, native = CODES[name], native_name = name }
      emit("alarm", tables.merge(events[name], details or {}, alarm))
    end
  end
  if status then
    local message = ("it reports %s: %s"):format(status.StatusCode, status.ErrorDescription)
    emit(
      "alarm",
      tables.merge(status, { message = message, native = ERROR_MESSAGE, native_name = kind })
    )
  end
  fields.kind = kind
  emit("report", fields)
end

return notices
