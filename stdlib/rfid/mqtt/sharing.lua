---Internal. Gives those who name the same broker and `client_id` one connection, since a broker
---allows only one for each id. They are outboxes, and at most one client of rfid.mqtt.
local broker = require "rfid.mqtt.broker"
local shutdown = require "rfid.internal.script.shutdown"
local tables = require "rfid.internal.base.tables"

local sharing = {}

---@class rfid.MqttGroup
---@field key string|table
---@field members rfid.MqttMember[] The connection has the settings of the first.
---@field settings rfid.MqttSettings?
---@field connection rfid.MqttConnection?

---@class rfid.MqttMember
---@field connection rfid.MqttConnection It may be replaced when another member comes or goes.
---@field package group rfid.MqttGroup
---@field package settings rfid.MqttSettings
---@field package observer rfid.MqttObserver
local Member = {}
Member.__index = Member

---@type table<string|table, rfid.MqttGroup>
local groups = {}

---@param group rfid.MqttGroup
---@param event "message"|"changed"
---@return function
local function tell_members(group, event)
  return function(...)
    for _, member in ipairs(group.members) do
      if member.observer[event] then member.observer[event](...) end
    end
  end
end

---@param group rfid.MqttGroup
local function connect_as_first_member(group)
  local settings = group.members[1].settings
  if not tables.same(settings, group.settings) then
    if group.connection then group.connection:close() end
    local observer =
      { message = tell_members(group, "message"), changed = tell_members(group, "changed") }
    group.settings, group.connection = settings, broker.connector(settings).new(settings, observer)
  end
  for _, member in ipairs(group.members) do
    member.connection = group.connection
  end
end

---@param settings rfid.MqttSettings
---@param observer rfid.MqttObserver One that takes messages is the client, whose settings apply.
---@return rfid.MqttMember
function sharing.join(settings, observer)
  local key = settings.client_id and broker.name(settings) or {}
  local group = groups[key] or { key = key, members = {} }
  local member = { group = group, settings = tables.merge(settings), observer = observer }
  member.settings.path = nil -- an outbox's topic is no reason to reconnect
  table.insert(group.members, observer.message and 1 or #group.members + 1, member)
  groups[key] = group
  connect_as_first_member(group)
  return setmetatable(member, Member)
end

---The last to leave closes the connection.
function Member:leave()
  local group = self.group
  table.remove(group.members, tables.index_of(group.members, self))
  if not group.members[1] then
    groups[group.key] = nil
    return group.connection:close()
  end
  if self.observer.message then group.connection:set_filters {} end
  -- At the end, a new connection would only take time from the outboxes' last deliveries.
  if not shutdown.begun then connect_as_first_member(group) end
end

return sharing
