---Internal. One MQTT session, from connecting until the TCP connection ends. connection.lua starts
---one for each attempt.
local core = require "rfid.core.mqtt"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local reasons = require "rfid.mqtt.reasons"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local FIRST_FAILURE_CODE = 0x80
local DISCONNECT_SECONDS = 1
local TICK_SECONDS = 1

---@class rfid.MqttSession
---@field wire userdata
---@field online_since number?
---@field numbers_filters boolean? The broker says which subscriptions a message is for.
---@field filters table<string, true>? The connection's filters when they were last sent.
---@field subscribed table<string, integer> Each filter's number.
---@field by_number table<integer, string>
---@field last_number integer
---@field subscribing table<integer, string> By packet id, as is `sent`.
---@field sent table<integer, rfid.MqttPublication>
---@field deadline number For the broker's next answer.
---@field closing boolean?

---@param connection rfid.MqttConnection
---@param request rfid.MqttPublication
---@param code rfid.ErrorCode?
---@param cause string?
---@param native integer?
local function finish(connection, request, code, cause, native)
  request.err = code and errors.new(nil, code, cause, { native = native })
  if request.done then
    request.done:raise()
  elseif code and native then
    log.warn(("%s: the status is not published: %s"):format(connection.name, cause))
  end
end

---@param connection rfid.MqttConnection
---@param request rfid.MqttPublication
---@param reason integer
local function refuse(connection, request, reason)
  local cause, code = reasons.explain(reason)
  finish(
    connection,
    request,
    code,
    ('the broker refuses "%s": %s'):format(request.topic, cause),
    reason
  )
end

---@param connection rfid.MqttConnection
---@param session rfid.MqttSession
---@param request rfid.MqttPublication
local function send(connection, session, request)
  local id = session.wire:publish(request.topic, request.payload, request.retain)
  if not id then return refuse(connection, request, reasons.TOO_LARGE) end
  request.sent_at, session.sent[id] = task.uptime(), request
  session.deadline = math.min(session.deadline, request.sent_at + connection.settings.timeout)
end

---@param connection rfid.MqttConnection
---@param session rfid.MqttSession
---@param payload "online"|"offline"
local function send_status(connection, session, payload)
  local topic = connection.settings.status
  if topic then send(connection, session, { topic = topic, payload = payload, retain = true }) end
end

---Subscribes to new filters before it unsubscribes from old ones, so that no message is missed.
---@param connection rfid.MqttConnection
---@param session rfid.MqttSession
local function send_filters(connection, session)
  session.filters = connection.filters
  for _, filter in ipairs(text.sorted_keys(connection.filters)) do
    if not session.subscribed[filter] then
      local number = session.last_number + 1
      session.last_number, session.subscribed[filter] = number, number
      session.by_number[number] = filter
      local id = session.wire:subscribe(filter, session.numbers_filters and number or nil)
      session.subscribing[id] = filter
    end
  end
  for filter, number in pairs(session.subscribed) do
    if not connection.filters[filter] then
      session.wire:unsubscribe(filter)
      session.subscribed[filter], session.by_number[number], connection.refused[filter] =
        nil, nil, nil
    end
  end
end

---The handler of each kind of event. One that returns a cause ends the session.
---@type table<string, fun(owner: rfid.MqttConnection, session: rfid.MqttSession, event): string?>
local ON = {}

function ON.connected(connection, session, event)
  if event.code ~= 0 then
    return "the broker refuses this client: " .. reasons.explain(event.code)
  end
  session.online_since, session.deadline = task.uptime(), math.huge
  session.numbers_filters = connection.settings.protocol == "5" and event.numbers_filters == 1
  connection.online = true
  connection.outage:recover()
  if connection.observer.changed then connection.observer.changed() end
  send_filters(connection, session)
  send_status(connection, session, "online")
end

function ON.closed(connection, session, event)
  if event.code == 0 then return event.cause end
  local id, request = next(session.sent)
  if request and not next(session.sent, id) then -- then that is the one that it objects to
    session.sent[id] = nil
    refuse(connection, request, event.code)
  end
  return "the broker has hung up: " .. reasons.explain(event.code)
end

function ON.published(connection, session, event)
  local request = session.sent[event.id]
  if not request then return end
  session.sent[event.id] = nil
  if not session.closing then
    session.deadline = next(session.sent) and task.uptime() + connection.settings.timeout
      or math.huge
  end
  if event.code >= FIRST_FAILURE_CODE then return refuse(connection, request, event.code) end
  finish(connection, request)
end

function ON.subscribed(connection, session, event)
  local filter, is_refused = session.subscribing[event.id], event.code >= FIRST_FAILURE_CODE
  if not filter then return end
  if is_refused and not connection.refused[filter] then
    local cause = reasons.explain(event.code)
    log.error(('%s: the broker refuses to send "%s": %s'):format(connection.name, filter, cause))
  end
  session.subscribing[event.id], connection.refused[filter] = nil, is_refused or nil
end

function ON.message(connection, session, event)
  local filters
  for _, number in ipairs(event.numbers) do
    if session.by_number[number] then
      filters = filters or {}
      filters[session.by_number[number]] = true
    end
  end
  local message = { topic = event.topic, payload = event.payload, retained = event.code == 1 }
  if connection.observer.message then connection.observer.message(message, filters) end
end

---@param connection rfid.MqttConnection
---@param session rfid.MqttSession
local function send_pending(connection, session)
  if session.filters ~= connection.filters then send_filters(connection, session) end
  if connection.unsent[1] then
    local unsent = connection.unsent
    connection.unsent = {}
    for _, request in ipairs(unsent) do
      send(connection, session, request)
    end
  end
  if connection.closed and not session.closing then
    send_status(connection, session, "offline")
    session.closing, session.deadline = true, task.uptime() + DISCONNECT_SECONDS
  end
end

---@param connection rfid.MqttConnection
---@param session rfid.MqttSession
---@return string cause Why it has ended.
local function run(connection, session)
  while true do
    for _, event in ipairs(session.wire:step() or {}) do
      local cause = ON[event.kind](connection, session, event)
      if cause then return cause end
    end
    if session.online_since then send_pending(connection, session) end
    -- Disconnect properly only once all is acknowledged. Otherwise the broker publishes the will,
    -- which is right if the status "offline" has not reached it.
    if session.closing and not next(session.sent) then session.wire:disconnect() end
    if connection.closed and not (session.closing and next(session.sent)) then
      return "it was closed"
    end
    local left = session.deadline - task.uptime()
    if left <= 0 then return ("no answer within %g s"):format(connection.settings.timeout) end
    session.wire:wait(math.min(left, TICK_SECONDS))
  end
end

---Connects, and returns when the connection has ended.
---@param connection rfid.MqttConnection
---@param address string Numeric.
---@return string cause, number? online_since
return function(connection, address)
  local settings = connection.settings
  connection.wire = core.open(address, settings)
  local session = {
    wire = connection.wire,
    subscribed = {},
    by_number = {},
    last_number = 0,
    subscribing = {},
    sent = {},
    deadline = task.uptime() + settings.timeout,
  }
  local ran, cause = pcall(run, connection, session) -- memory may run out
  connection.wire:close()
  connection.wire, connection.online = nil, false
  for _, request in pairs(session.sent) do
    finish(connection, request, "uncertain", ("the broker has not confirmed it: %s"):format(cause))
  end
  return ran and cause or tostring(cause), session.online_since
end
