---Internal. Queues the messages that an MQTT client receives, and starts the handlers of the live
---version and of consoles. Handlers are stored in their version, so a reload replaces them between
---two messages.
local background = require "rfid.internal.base.background"
local broker = require "rfid.mqtt.broker"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local shutdown = require "rfid.internal.script.shutdown"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local topics = require "rfid.mqtt.topics"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local MAX_SUBSCRIPTIONS = 1000
-- Far below the limit on tasks, so that a flood of messages leaves room for the readers' events.
local MAX_RUNNING = 100
local MAX_QUEUED = 10000
local MAX_QUEUED_BYTES = 16 << 20
local WARNING_SECONDS = 60

---@class rfid.MqttInbox
---@field received integer
---@field dropped integer
---@field queued integer
---@field private name string
---@field private queue table<integer, {message: rfid.MqttMessage, filters: table<string, true>?}>
---@field private first integer
---@field private bytes integer
---@field private running integer
---@field private filters table<string, true>
---@field private script_filters table<string, true>
---@field private next_warning number
---@field private due boolean?
local Inbox = {}
Inbox.__index = Inbox

---@param name string
---@return rfid.MqttInbox
function Inbox.new(name)
  return setmetatable({
    name = name,
    received = 0,
    dropped = 0,
    queued = 0,
    queue = {},
    first = 1,
    bytes = 0,
    running = 0,
    filters = {},
    script_filters = {},
    next_warning = 0,
  }, Inbox)
end

---@param version rfid.Version
local function note_listening(version)
  version.listening = false
  for source in pairs(version.listeners) do
    version.listening = version.listening or getmetatable(source) == Inbox
  end
  if version.changed then version.changed:raise() end
end

---@param filter string
---@param fn function
function Inbox:add(filter, fn)
  local version = versions.current() or versions.live
  local list = version.listeners[self] or {}
  if #list >= MAX_SUBSCRIPTIONS then
    validate.fail("too many subscriptions: the limit is %d", MAX_SUBSCRIPTIONS)
  end
  table.insert(list, { filter = filter, fn = fn })
  version.listeners[self] = list
  note_listening(version)
end

---Ends the subscriptions of the running task's version.
function Inbox:remove_own()
  local version = versions.current() or versions.live
  version.listeners[self] = nil
  note_listening(version)
end

---Whether messages must wait for a new version that is live, but whose top level is still running
---and has not subscribed yet. Meanwhile the old version's filters stay subscribed.
---@private
---@return boolean
function Inbox:awaits_subscription()
  local live = versions.live
  return live and live.starting and not live.listeners[self] and next(self.script_filters) ~= nil
end

---@private
---@param version rfid.Version?
---@return {filter: string, fn: function}[]
function Inbox:subscriptions_of(version)
  return version and version.listeners[self] or {}
end

---@return table<string, true> filters Those that the script and the consoles now subscribe to.
function Inbox:review()
  if not self:awaits_subscription() then self.script_filters = {} end
  for _, subscription in ipairs(self:subscriptions_of(versions.live)) do
    self.script_filters[subscription.filter] = true
  end
  local filters = tables.merge(self.script_filters)
  for console in pairs(versions.consoles) do
    for _, subscription in ipairs(self:subscriptions_of(console)) do
      filters[subscription.filter] = true
    end
  end
  self.filters = filters
  self:wake()
  return filters
end

---@private
---@param why string
function Inbox:drop(why)
  self.dropped = self.dropped + 1
  if task.uptime() < self.next_warning then return end
  self.next_warning = task.uptime() + WARNING_SECONDS
  log.error(("%s: a message is dropped: %s"):format(self.name, why), { dropped = self.dropped })
end

---@private
---@param fn function
---@param message rfid.MqttMessage
function Inbox:handle(fn, message)
  local _ <close> = on_close(function()
    self.running = self.running - 1
    self:wake()
  end)
  fn(message)
end

---@private
---@param version rfid.Version?
---@param message rfid.MqttMessage
---@param filters table<string, true>? Those that the broker says it is for.
function Inbox:start_handlers(version, message, filters)
  for _, subscription in ipairs(self:subscriptions_of(version)) do
    local filter, scope = subscription.filter, version.scope
    if filters and filters[filter] or not filters and topics.matches(filter, message.topic) then
      local fn, own = subscription.fn, tables.merge(message)
      local started, problem
      if version.is_console then -- whose handlers must not hold up the script's
        started, problem = pcall(scope.start, scope, "handler", fn, own)
      else
        started, problem = pcall(scope.start, scope, "handler", self.handle, self, fn, own)
        self.running = self.running + (started and 1 or 0)
      end
      if not started then self:drop(problem) end
    end
  end
end

---@private
function Inbox:dispatch()
  self.due = false
  while self.queued > 0 and self.running < MAX_RUNNING and not self:awaits_subscription() do
    if shutdown.begun then return end
    local item = self.queue[self.first]
    self.queue[self.first], self.first, self.queued = nil, self.first + 1, self.queued - 1
    self.bytes = self.bytes - #item.message.payload - #item.message.topic
    local filters = item.filters
    for filter in pairs(item.filters or {}) do
      -- A reload has removed the filter that the message came for, so match it by its topic.
      if not self.filters[filter] then filters = nil end
    end
    self:start_handlers(versions.live, item.message, filters)
    for console in pairs(versions.consoles) do
      self:start_handlers(console, item.message, filters)
    end
  end
end

---@private
function Inbox:wake()
  if self.due or self.queued == 0 then return end
  self.due = true
  background.spawn(self.dispatch, self)
end

---@param message rfid.MqttMessage
---@param filters table<string, true>?
function Inbox:put(message, filters)
  local bytes = self.bytes + #message.payload + #message.topic
  self.received = self.received + 1
  if #message.payload > broker.MAX_PAYLOAD_BYTES then
    return self:drop(("it is larger than %d MiB"):format(broker.MAX_PAYLOAD_BYTES >> 20))
  elseif self.queued >= MAX_QUEUED or bytes > MAX_QUEUED_BYTES then
    return self:drop "the script is not keeping up"
  end
  self.queue[self.first + self.queued] = { message = message, filters = filters }
  self.queued, self.bytes = self.queued + 1, bytes
  self:wake()
end

return Inbox
