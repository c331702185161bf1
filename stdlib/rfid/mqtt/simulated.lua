---Internal. A simulated MQTT connection. Every address leads to one broker inside the process.
local log = require "rfid.internal.base.log"
local plant = require "rfid.internal.plant"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local topics = require "rfid.mqtt.topics"

local MAX_RETAINED = 1000
local ROUND_TRIP_SECONDS = 0.001

---@class rfid.SimulatedMqtt: rfid.MqttConnection
local Simulated = {}
Simulated.__index = Simulated

---@type rfid.SimulatedMqtt[]
local connections = {}
local retained, retained_count = {}, 0

---@param topic string
---@param payload string
local function retain(topic, payload)
  local change = (payload ~= "" and 1 or 0) - (retained[topic] and 1 or 0)
  if retained_count + change > MAX_RETAINED then
    return log.warn(("the simulated broker retains at most %d topics"):format(MAX_RETAINED))
  end
  retained[topic], retained_count = payload ~= "" and payload or nil, retained_count + change
end

---Delivers a message to the matching subscriptions, and retains it if it asks for that.
---@param request rfid.MqttPublication
function Simulated.relay(request)
  if request.retain then retain(request.topic, request.payload) end
  for _, connection in ipairs(connections) do
    local filters = {}
    for filter in pairs(connection.filters) do
      filters[filter] = topics.matches(filter, request.topic) or nil
    end
    local message = { topic = request.topic, payload = request.payload, retained = false }
    if next(filters) then connection.observer.message(message, filters) end
  end
end

---@param self rfid.SimulatedMqtt
---@param request rfid.MqttPublication
local function publish(self, request)
  local payload = request.payload
  local what = { url = self.settings.shown, topic = request.topic, retain = request.retain == true }
  what.json = payload:find "^[{[]" and require("rfid.json").decode(payload) or nil
  what.payload = not what.json and payload or nil
  plant.withheld("mqtt", what, { payload = payload })
  Simulated.relay(request)
end

---@param self rfid.SimulatedMqtt
---@param payload "online"|"offline"
local function publish_status(self, payload)
  local topic = self.settings.status
  if topic then publish(self, { topic = topic, payload = payload, retain = true }) end
end

function Simulated.new(settings, observer)
  local self =
    { settings = settings, observer = observer, online = true, outage = {}, filters = {} }
  table.insert(connections, setmetatable(self, Simulated))
  publish_status(self, "online")
  return self
end

function Simulated:set_filters(filters)
  for _, filter in ipairs(text.sorted_keys(filters)) do
    for _, topic in ipairs(self.filters[filter] and {} or text.sorted_keys(retained)) do
      if topics.matches(filter, topic) then
        local message = { topic = topic, payload = retained[topic], retained = true }
        self.observer.message(message, { [filter] = true })
      end
    end
  end
  self.filters = filters
end

function Simulated:publish(request)
  task.check_can_wait()
  publish(self, request)
  task.signal():wait(ROUND_TRIP_SECONDS)
  return true
end

function Simulated:close()
  for index, connection in ipairs(connections) do
    if connection == self then
      table.remove(connections, index)
      return publish_status(self, "offline")
    end
  end
end

return Simulated
