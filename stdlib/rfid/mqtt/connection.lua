---Internal. Keeps up a connection to an MQTT broker, and reconnects. All I/O is done by one
---background task, so cancelling a caller cannot interrupt an exchange with the broker.
local Outage = require "rfid.internal.plant.outage"
local background = require "rfid.internal.base.background"
local broker = require "rfid.mqtt.broker"
local checksum = require "rfid.internal.base.checksum"
local core = require "rfid.core.mqtt"
local errors = require "rfid.internal.base.errors"
local on_close = require "rfid.internal.base.on_close"
local run_session = require "rfid.mqtt.session"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local uuid = require "rfid.internal.plant.uuid"

local MAX_PUBLISHING = 1000
-- Larger than the limit on a payload, so that a message which is somewhat over that limit still
-- arrives and can be logged.
local MAX_PACKET_BYTES = 8 << 20
local STABLE_SECONDS = 5
local POLL_SECONDS = 0.01
local HINTS = {
  [false] = "check the address, and whether the port wants mqtts://",
  [true] = "check the address, that the port speaks TLS, and whether it wants cert and key",
}

---@class rfid.MqttPublication
---@field topic string
---@field payload string
---@field retain boolean?
---@field fail_fast boolean? While offline, reconnect at once, and fail if that attempt fails.
---@field alone boolean? No other message may be under way beside it.
---@field done rfid.core.Signal?
---@field is_done boolean?
---@field hung_up boolean? The connection ended, with no reason, while only this was under way.
---@field sent_at number?
---@field err rfid.Error?

---@class rfid.MqttConnection
---@field online boolean
---@field outage rfid.Outage
---@field settings rfid.MqttSettings
---@field observer rfid.MqttObserver
---@field name string
---@field filters table<string, true>
---@field refused table<string, true> Filters whose refusal has been logged.
---@field unsent rfid.MqttPublication[]
---@field publishing integer
---@field receive_maximum integer How many messages the broker lets be under way.
---@field retry rfid.core.Signal
---@field wire userdata? The socket or name lookup that the background task is waiting on.
---@field closed boolean?
local Connection = {}
Connection.__index = Connection

---@type table<rfid.MqttConnection, true>
local closing = {}

---@param self rfid.MqttConnection
---@return string? addresses, string? cause
local function look_up(self)
  local host, deadline = self.settings.host, task.uptime() + self.settings.timeout
  if host:find ":" or host:find "^%d+%.%d+%.%d+%.%d+$" then return host end
  local wire, answer = core.look_up(host)
  if not wire then return nil, answer end
  self.wire = wire
  while not answer and not self.closed and task.uptime() < deadline do
    wire:wait(deadline - task.uptime())
    answer = wire:answer()
  end
  wire:close()
  self.wire, answer = nil, answer or "!no answer from the name server"
  if answer:find "^[^!]" then return answer end
  return nil, ("cannot find %s: %s (check the host name)"):format(host, answer:sub(2))
end

---@param self rfid.MqttConnection
---@return string cause
local function connect_once(self)
  local settings, problem = broker.read_files(self.settings)
  if not settings then return "cannot connect: " .. problem end
  local addresses, cause = look_up(self)
  for address in (addresses or ""):gmatch "%S+" do
    local why, online_since = run_session(self, address, settings)
    if online_since then
      if task.uptime() - online_since >= STABLE_SECONDS then self.outage:reset_delay() end
      return "the connection is lost: " .. why
    end
    -- If the host has several addresses, prefer the error of one where a broker answered.
    if not cause or why:find "reason code" or why:find "certificate" then
      cause = why:find "%)$" and why or ("%s (%s)"):format(why, HINTS[self.settings.secure])
    end
    if self.closed then break end
  end
  return addresses and "cannot connect: " .. cause or cause
end

---@param self rfid.MqttConnection
---@param cause string
local function fail_unsent(self, cause)
  local unsent = self.unsent
  self.unsent = {}
  for _, request in ipairs(unsent) do
    if request.fail_fast or self.closed then
      request.is_done, request.err = true, errors.new(nil, "offline", cause)
      request.done:raise()
    else
      table.insert(self.unsent, request)
    end
  end
end

---@param self rfid.MqttConnection
local function run(self)
  local _ <close> = on_close(function()
    closing[self] = nil
  end)
  Connection.await_closed(self) -- or a predecessor's "offline" could come after this one's "online"
  while not self.closed do
    local cause = connect_once(self)
    if self.closed then break end
    self.outage:fail(cause)
    if self.observer.changed then self.observer.changed(cause) end
    fail_unsent(self, cause)
    self.retry:wait(self.outage:next_delay())
  end
  fail_unsent(self, "the connection has been closed")
end

---The default client id is derived from the status topic, so it is the same after a power cut. The
---broker then ends the old session, and publishes its will ("offline"), before the new session
---publishes "online".
---@param status string?
---@return string
local function usual_client_id(status)
  if not status then return "tagloom" .. uuid():gsub("-", ""):sub(-16) end
  return "tagloom" .. text.hex(checksum.crc32(status) .. checksum.crc32(status:reverse()))
end

---@param settings rfid.MqttSettings
---@param observer rfid.MqttObserver Outages are its to log.
---@return rfid.MqttConnection
function Connection.new(settings, observer)
  local self = setmetatable({
    settings = tables.merge(settings, {
      client_id = settings.client_id or usual_client_id(settings.status),
      version_5 = settings.protocol == "5",
      will = "offline",
      max_packet_bytes = MAX_PACKET_BYTES,
    }),
    observer = observer,
    name = broker.name(settings),
    online = false,
    outage = Outage.new(),
    filters = {},
    refused = {},
    unsent = {},
    publishing = 0,
    receive_maximum = 1,
    retry = task.signal(),
  }, Connection)
  background.spawn(run, self)
  return self
end

---@param filters table<string, true> All that it is to be subscribed to.
function Connection:set_filters(filters)
  self.filters = filters
  if self.wire then self.wire:wake() end
end

---Queues a message behind the others, without waiting.
---@param request rfid.MqttPublication
function Connection:submit(request)
  request.done = task.signal()
  table.insert(self.unsent, request)
  if self.wire then
    self.wire:wake()
  elseif request.fail_fast then
    self.retry:raise()
  end
end

---Takes a message back, if it has not been sent.
---@param request rfid.MqttPublication
function Connection:withdraw(request)
  local position = tables.index_of(self.unsent, request)
  if position then table.remove(self.unsent, position) end
end

---Waits until the broker has acknowledged a message that was submitted.
---@param request rfid.MqttPublication
---@return true?, rfid.Error?
function Connection:await(request)
  if not request.is_done then request.done:wait(self.settings.timeout) end
  -- Once it is sent, the session's own deadline applies.
  if not request.is_done and request.sent_at then request.done:wait() end
  if request.is_done then return not request.err or nil, request.err end
  local cause = self.online and "earlier messages are not acknowledged yet" or "still connecting"
  return nil, errors.new(nil, "offline", self.outage.reason or cause)
end

---Submits a message and awaits it. If the caller is cancelled before it is sent, it is not sent.
---@param request rfid.MqttPublication
---@return true?, rfid.Error?
function Connection:publish(request)
  task.check_can_wait()
  if self.publishing >= MAX_PUBLISHING then
    task.signal():wait(POLL_SECONDS)
    return nil, errors.new(nil, "busy", "too many messages are waiting for the broker")
  end
  local _ <close> = on_close(function()
    self.publishing = self.publishing - 1
    self:withdraw(request)
  end)
  self.publishing = self.publishing + 1
  self:submit(request)
  return self:await(request)
end

---Disconnects in the background.
function Connection:close()
  if self.closed then return end
  self.closed, closing[self] = true, true
  self.retry:raise()
  if self.wire then self.wire:wake() end
end

---@param waiter rfid.MqttConnection? It stops waiting if it is closed itself.
function Connection.await_closed(waiter)
  while next(closing) and not closing[waiter] do
    background.sleep(POLL_SECONDS)
  end
end

return Connection
