---Internal. Tells an LLRP reader which events to send. The driver can do without any of them.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"

local events = {}

local DEVICE_ERROR = 401
-- A reader that refuses an event twice, while it takes others, is taken to lack it.
local TRIES = 2

---@param capabilities table
---@param has_inputs boolean
---@return table[] states Of EventNotificationState.
local function wanted(capabilities, has_inputs)
  local abilities, states = capabilities.LLRPCapabilities or {}, {}
  for _, event in ipairs {
    { "Upon_Hopping_To_Next_Channel", false },
    { "GPI_Event", has_inputs or nil },
    { "ROSpec_Event", true },
    { "Report_Buffer_Fill_Warning", abilities.CanReportBufferFillWarning or nil },
    { "Reader_Exception_Event", true },
    { "AISpec_Event", false },
    { "Antenna_Event", true },
  } do
    local state = { EventType = event[1], NotificationState = event[2] }
    if event[2] ~= nil then table.insert(states, state) end
  end
  return states
end

---@param session rfid.Session
---@param states table[]
---@return any, rfid.Error?
local function ask(session, states)
  local spec = { EventNotificationState = states }
  return session:call("SET_READER_CONFIG", { ReaderEventNotificationSpec = spec })
end

---Adds one state after the other to `taken`. Each request repeats those, in case it replaces them.
---@param session rfid.Session
---@param taken table[]
---@param states table[]
---@return table[]? refused, rfid.Error?
local function ask_for_each(session, taken, states)
  local refused = {}
  for _, state in ipairs(states) do
    table.insert(taken, state)
    local reply, err = ask(session, taken)
    if not reply then
      if errors.is_unanswered(err) or err.native == DEVICE_ERROR then return nil, err end
      table.insert(refused, table.remove(taken))
    end
  end
  return refused
end

---Asks for all the events at once, and after a refusal for as many as the reader takes.
---@param session rfid.Session
---@param capabilities table
---@param has_inputs boolean
---@return table<string, true>? lacking By name.
---@return rfid.Error?
function events.subscribe(session, capabilities, has_inputs)
  local states, taken, lacking = wanted(capabilities, has_inputs), {}, {}
  local reply, refusal = ask(session, states)
  if reply then return lacking end
  if errors.is_unanswered(refusal) then return nil, refusal end
  for _ = 1, TRIES do
    local refused, err = ask_for_each(session, taken, states)
    if not refused then return nil, err end
    states = refused
  end
  if not taken[1] then return nil, refusal end
  for _, state in ipairs(states) do
    lacking[state.EventType] = true
    log.info(("%s: it does without the event %s"):format(session.name, state.EventType))
  end
  return lacking
end

return events
