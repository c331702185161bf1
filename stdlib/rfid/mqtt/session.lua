---Internal. One MQTT session, from connecting until the TCP connection ends. connection.lua starts
---one for each attempt.
local core = require "rfid.core.mqtt"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local reasons = require "rfid.mqtt.reasons"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local FIRST_FAILURE_CODE = 0x80
-- Up to here, the reason codes of a disconnect say only that something is wrong.
local LAST_VAGUE_CODE = 0x83
local DISCONNECT_SECONDS = 1
local TICK_SECONDS = 1

---@class rfid.MqttSession
---@field wire userdata
---@field online_since number?
---@field numbers_filters boolean? The broker says which subscriptions a message is for.
---@field max_packet_bytes integer? The most that the broker takes.
---@field filters table<string, true>? The connection's filters when they were last sent.
---@field subscribed table<string, integer> Each filter's number.
---@field by_number table<integer, string>
---@field last_number integer
---@field subscribing table<integer, string> By packet id, as is `sent`.
---@field sent table<integer, rfid.MqttPublication>
---@field deadline number For the broker's next answer.
---@field closing boolean?

---@param owner rfid.MqttConnection
---@param request rfid.MqttPublication
---@param code rfid.ErrorCode?
---@param cause string?
---@param native integer?
local function finish(owner, request, code, cause, native)
  request.is_done = true
  request.err = code and errors.new(nil, code, cause, { native = native })
  if request.done then
    request.done:raise()
  elseif code and native then
    log.warn(("%s: the status is not published: %s"):format(owner.name, cause))
  end
end

---@param owner rfid.MqttConnection
---@param request rfid.MqttPublication
---@param reason integer
local function refuse(owner, request, reason)
  local cause, code = reasons.explain(reason)
  finish(owner, request, code, ('the broker refuses "%s": %s'):format(request.topic, cause), reason)
end

---The size of a message's packet in MQTT 5. libmosquitto's own check counts a few bytes too few.
---@param request rfid.MqttPublication
---@return integer
local function packet_bytes(request)
  local rest = 2 + #request.topic + 2 + 1 + #request.payload -- with lengths and the packet id
  return 1 + (rest < 1 << 7 and 1 or rest < 1 << 14 and 2 or 3) + rest
end

---@param owner rfid.MqttConnection
---@param session rfid.MqttSession
---@param request rfid.MqttPublication
local function send(owner, session, request)
  local id = packet_bytes(request) <= session.max_packet_bytes
    and session.wire:publish(request.topic, request.payload, request.retain)
  if not id then return refuse(owner, request, reasons.TOO_LARGE) end
  if id == 0 then return finish(owner, request, "offline", "the connection is lost") end
  request.sent_at, session.sent[id] = task.uptime(), request
  session.deadline = math.min(session.deadline, request.sent_at + owner.settings.timeout)
end

---@param owner rfid.MqttConnection
---@param session rfid.MqttSession
---@param payload "online"|"offline"
local function send_status(owner, session, payload)
  local topic = owner.settings.status
  if topic then send(owner, session, { topic = topic, payload = payload, retain = true }) end
end

---Subscribes to new filters before it unsubscribes from old ones, so that no message is missed.
---@param owner rfid.MqttConnection
---@param session rfid.MqttSession
local function send_filters(owner, session)
  session.filters = owner.filters
  for _, filter in ipairs(text.sorted_keys(owner.filters)) do
    if not session.subscribed[filter] then
      local number = session.last_number + 1
      session.last_number, session.subscribed[filter] = number, number
      session.by_number[number] = filter
      local id = session.wire:subscribe(filter, session.numbers_filters and number or nil)
      session.subscribing[id] = filter
    end
  end
  for filter, number in pairs(session.subscribed) do
    if not owner.filters[filter] then
      session.wire:unsubscribe(filter)
      session.subscribed[filter], session.by_number[number], owner.refused[filter] = nil, nil, nil
    end
  end
end

---The handler of each kind of event. One that returns a cause ends the session.
---@type table<string, fun(owner: rfid.MqttConnection, session: rfid.MqttSession, event): string?>
local ON = {}

function ON.connected(owner, session, event)
  if event.code ~= 0 then
    return "the broker refuses this client: " .. reasons.explain(event.code)
  end
  session.online_since, session.deadline = task.uptime(), math.huge
  session.numbers_filters = owner.settings.protocol == "5" and event.numbers_filters == 1
  session.max_packet_bytes = event.max_packet_bytes
  owner.online, owner.receive_maximum = true, math.max(event.receive_maximum, 1)
  owner.outage:recover()
  if owner.observer.changed then owner.observer.changed() end
  send_filters(owner, session)
  send_status(owner, session, "online")
end

function ON.closed(owner, session, event)
  local id, request = next(session.sent)
  if request and not next(session.sent, id) then -- then that is the one that it objects to
    request.hung_up = event.code <= LAST_VAGUE_CODE
    if event.code ~= 0 then
      session.sent[id] = nil
      refuse(owner, request, event.code)
    end
  end
  return event.code == 0 and event.cause
    or "the broker has hung up: " .. reasons.explain(event.code)
end

function ON.published(owner, session, event)
  local request = session.sent[event.id]
  if not request then return end
  session.sent[event.id] = nil
  if not session.closing then
    session.deadline = next(session.sent) and task.uptime() + owner.settings.timeout or math.huge
  end
  if event.code >= FIRST_FAILURE_CODE then return refuse(owner, request, event.code) end
  finish(owner, request)
end

function ON.subscribed(owner, session, event)
  local filter, is_refused = session.subscribing[event.id], event.code >= FIRST_FAILURE_CODE
  if not filter then return end
  if is_refused and not owner.refused[filter] then
    local cause = reasons.explain(event.code)
    log.error(('%s: the broker refuses to send "%s": %s'):format(owner.name, filter, cause))
  end
  session.subscribing[event.id], owner.refused[filter] = nil, is_refused or nil
end

function ON.message(owner, session, event)
  local filters
  for _, number in ipairs(event.numbers) do
    if session.by_number[number] then
      filters = filters or {}
      filters[session.by_number[number]] = true
    end
  end
  local message = { topic = event.topic, payload = event.payload, retained = event.code == 1 }
  if owner.observer.message then owner.observer.message(message, filters) end
end

---@param owner rfid.MqttConnection
---@param session rfid.MqttSession
local function send_pending(owner, session)
  if session.filters ~= owner.filters then send_filters(owner, session) end
  while owner.unsent[1] do
    local _, under_way = next(session.sent)
    if under_way and (under_way.alone or owner.unsent[1].alone) then break end
    send(owner, session, table.remove(owner.unsent, 1))
  end
  if owner.closed and not session.closing then
    send_status(owner, session, "offline")
    session.closing, session.deadline = true, task.uptime() + DISCONNECT_SECONDS
  end
end

---@param owner rfid.MqttConnection
---@param session rfid.MqttSession
---@return string cause Why it has ended.
local function run(owner, session)
  while true do
    for _, event in ipairs(session.wire:step() or {}) do
      local cause = ON[event.kind](owner, session, event)
      if cause then return cause end
    end
    if session.online_since then send_pending(owner, session) end
    -- Disconnect properly only once all is acknowledged. Otherwise the broker publishes the will,
    -- which is right if the status "offline" has not reached it.
    if session.closing and not next(session.sent) then session.wire:disconnect() end
    if owner.closed and not (session.closing and next(session.sent)) then return "it was closed" end
    local left = session.deadline - task.uptime()
    if left <= 0 then return ("no answer within %g s"):format(owner.settings.timeout) end
    session.wire:wait(math.min(left, TICK_SECONDS))
  end
end

---Connects, and returns when the connection has ended.
---@param owner rfid.MqttConnection
---@param address string Numeric.
---@param settings table The owner's, with what their files hold.
---@return string cause, number? online_since
return function(owner, address, settings)
  owner.wire = core.open(address, settings)
  local session = {
    wire = owner.wire,
    subscribed = {},
    by_number = {},
    last_number = 0,
    subscribing = {},
    sent = {},
    deadline = task.uptime() + settings.timeout,
  }
  local ran, cause = pcall(run, owner, session) -- memory may run out
  owner.wire:close()
  owner.wire, owner.online = nil, false
  for _, request in pairs(session.sent) do
    finish(owner, request, "uncertain", ("the broker has not confirmed it: %s"):format(cause))
  end
  return ran and cause or tostring(cause), session.online_since
end
