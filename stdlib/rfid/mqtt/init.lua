---Talks to the plant's MQTT broker. For messages that must not be lost, see rfid.outbox.
local Inbox = require "rfid.mqtt.inbox"
local Outage = require "rfid.internal.plant.outage"
local SharedResources = require "rfid.internal.script.shared_resources"
local broker = require "rfid.mqtt.broker"
local errors = require "rfid.internal.base.errors"
local sharing = require "rfid.mqtt.sharing"
local shutdown = require "rfid.internal.script.shutdown"
local tables = require "rfid.internal.base.tables"
local topics = require "rfid.mqtt.topics"
local validate = require "rfid.internal.base.validate"

local mqtt = {}

---@class rfid.MqttOptions: rfid.MqttAccess
---@field status string? A topic that holds "online" or "offline".

---@class rfid.MqttMessage
---@field topic string
---@field payload string
---@field retained boolean The broker had it from before the subscription.

---@class rfid.MqttStats
---@field online boolean
---@field reason string? Why it is not.
---@field published integer
---@field received integer
---@field dropped integer
---@field queued integer

local OPTIONS = tables.merge(broker.ACCESS, { status = topics.kind() })

---The private state of a client. Scripts get only its `client`.
---@class rfid.MqttRecord: rfid.Resource
---@field key string
---@field inbox rfid.MqttInbox
---@field member rfid.MqttMember? Nil once it is closed, as is `connection`.
---@field connection rfid.MqttConnection?
---@field published integer
---@field client rfid.MqttClient
local Record = {}
Record.__index = Record

function Record:configure(settings)
  self:release()
  local outage, observer = Outage.new(self.key), {}
  function observer.message(...)
    self.inbox:put(...)
  end
  function observer.changed(reason)
    if reason then return outage:fail(reason) end
    outage:recover()
  end
  self.member = sharing.join(settings, observer)
  self.connection = self.member.connection -- which has these settings, and so is never replaced
end

function Record:review()
  local filters = self.inbox:review()
  if self.connection then self.connection:set_filters(filters) end
end

function Record:release()
  if self.member then self.member:leave() end
  self.member, self.connection = nil, nil
end

---@class rfid.MqttClient
local Client = {}
local CLIENT = { __name = "rfid.MqttClient", __index = Client }

---@type table<rfid.MqttClient, rfid.MqttRecord>
local records = setmetatable({}, { __mode = "k" })

local resources = SharedResources.new("connection to a broker", function(key)
  return setmetatable({ key = key, inbox = Inbox.new(key), published = 0 }, Record)
end)

---@param client any
---@return rfid.MqttRecord
local function record_of(client)
  return records[client]
    or validate.fail "call a broker's methods with a colon, as in broker:stats()"
end

---Returns at once, and connects and reconnects in the background.
---@param url rfid.Secret
---@param options rfid.MqttOptions?
---@return rfid.MqttClient
function mqtt.connect(url, options)
  local what = "mqtt.connect"
  url = validate.value(url, broker.URL, what .. ": the address")
  local settings = broker.settings(url, validate.options(options, OPTIONS, what), what)
  if settings.path ~= "" then validate.fail("%s: the address cannot have a topic", what) end
  broker.connector(settings)
  local record = resources:open(broker.name(settings), settings)
  record.client = record.client or setmetatable({}, CLIENT)
  records[record.client] = record
  return record.client
end

---Each call of `handler` is a task.
---@param filter string
---@param handler fun(message: rfid.MqttMessage)
---@return rfid.MqttClient self
function Client:subscribe(filter, handler)
  local record = record_of(self)
  validate.value(filter, topics.FILTER, "subscribe: the first argument")
  validate.value(handler, validate.FUNCTION, "subscribe: the handler")
  if not record.connection then validate.fail("subscribe: %s has been closed", record.key) end
  record.inbox:add(filter, handler)
  resources:open(record.key)
  return self
end

---Returns once the broker has acknowledged the message.
---@param topic string
---@param payload string|table A table is sent as JSON.
---@param options {retain: boolean?}?
---@return true?, rfid.Error?
function Client:publish(topic, payload, options)
  local record = record_of(self)
  local request = broker.publication(topic, payload, options, "publish")
  local done, err = nil, errors.new(nil, "offline", "the connection has been closed")
  if record.connection then
    done, err = record.connection:publish(request)
  end
  if not done then return nil, errors.new(nil, err.code, record.key .. ": " .. err.message, err) end
  record.published = record.published + 1
  return true
end

---The connection's state and counters. It never waits.
---@return rfid.MqttStats
function Client:stats()
  local record = record_of(self)
  local connection, inbox = record.connection, record.inbox
  return {
    online = connection ~= nil and connection.online,
    reason = connection and connection.outage.reason,
    published = record.published,
    received = inbox.received,
    dropped = inbox.dropped,
    queued = inbox.queued,
  }
end

---Ends the subscriptions and the connection, so that the script can come to its end.
function Client:close()
  local record = record_of(self)
  record.inbox:remove_own()
  if record.connection then resources:close(record.key) end
end

shutdown.at_end(function()
  for _, record in pairs(resources.by_key) do
    record:release()
  end
  broker.await_closed()
end)

return mqtt
