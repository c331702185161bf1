---Internal. Checks where an outbox delivers to, and opens that target: MQTT, HTTP, or a simulated
---receiver. Each protocol's library is loaded only when an outbox needs it.
local plant = require "rfid.internal.plant"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

local targets = {}

---@class rfid.Undelivered
---@field reason string
---@field no_retry boolean? The receiver refuses this particular message, so a retry cannot help.
---@field detail string? The start of the receiver's reply. It is stored, but not logged.
---@field pause number? Seconds to wait before a retry, from Retry-After.
---@field inconclusive boolean? A few quick tries will show whether the message is at fault.

---@class rfid.Target
---@field window integer How many messages it can have under way.
---Is given the messages that are next, in order. Returns how many of them, from the first on, are
---delivered, and why the one after those is not, if that has failed.
---@field deliver fun(self, rows: rfid.OutboxRow[]): integer, rfid.Undelivered?
---@field close fun(self)?

---@class rfid.OutboxSettings
---@field shown string The address without credentials.
---@field mqtt rfid.MqttSettings?
---@field http rfid.HttpPrepared?
---@field [string] any The outbox's own options.

local WHAT = "outbox.open"
local URL = secret.kind { required = true, may_show = true }
local SIMULATED_SECONDS = 0.001
local MQTT_OPTIONS = { window = validate.integer { min = 1, max = 1000, default = 100 } }
local HTTP_OPTIONS = {
  batch = validate.integer { min = 1, max = 1000 },
  work_timeout = validate.seconds { min = 0.001, default = 300 },
}

---@param address string|rfid.SecretFile
---@param options any
---@param own rfid.Schema
---@return rfid.OutboxSettings
local function mqtt_settings(address, options, own)
  local broker = require "rfid.mqtt.broker"
  local access, settings = validate.options(options, tables.merge(broker.ACCESS, own), WHAT), {}
  for name in pairs(own) do
    settings[name], access[name] = access[name], nil
  end
  settings.mqtt = broker.settings(address, access, WHAT)
  local topic = require("rfid.mqtt.topics").kind()
  validate.value(settings.mqtt.path, topic, WHAT .. ": the address's path")
  settings.shown = settings.mqtt.shown .. "/" .. settings.mqtt.path
  broker.connector(settings.mqtt)
  return settings
end

---@param url rfid.Secret
---@param options any
---@param own rfid.Schema
---@return rfid.OutboxSettings
local function http_settings(url, options, own)
  local request = require "rfid.http.request"
  local checked = validate.options(options, tables.merge(request.ACCESS, own), WHAT)
  if checked.headers["idempotency-key"] then
    validate.fail("%s: headers: Idempotency-Key is already set", WHAT)
  end
  local access, settings = tables.merge(options or {}, { body = "" }), {}
  for name in pairs(own) do
    settings[name], access[name] = checked[name], nil
  end
  local prepared, problem = request.prepare(url, access, WHAT)
  if not prepared then validate.fail("%s", problem) end
  prepared.headers["content-type"] = checked.headers["content-type"] or "application/json"
  settings.http, settings.shown = prepared, prepared.shown
  require "rfid.http.client"
  return settings
end

---Checks the address and options of `outbox.open`. Raises if one is wrong, or if the protocol's
---library is not installed.
---@param url any
---@param options any
---@param own rfid.Schema The options that do not depend on the kind of receiver.
---@return rfid.OutboxSettings
function targets.settings(url, options, own)
  local address = validate.value(url, URL, WHAT .. ": the address")
  local text, problem = secret.read(address)
  if not text then validate.fail("%s: the address: %s", WHAT, problem) end
  if text:lower():find "^mqtt" then
    return mqtt_settings(address, options, tables.merge(own, MQTT_OPTIONS))
  elseif not text:lower():find "^http" then
    validate.fail("%s: the address must start with mqtt://, mqtts://, http:// or https://", WHAT)
  end
  return http_settings(url, options, tables.merge(own, HTTP_OPTIONS))
end

---@param name string
---@param settings rfid.OutboxSettings
---@param row rfid.OutboxRow
---@return rfid.Undelivered?
local function deliver_simulated(name, settings, row)
  task.signal():wait(SIMULATED_SECONDS)
  local state = plant.receivers[name] or "up"
  if state ~= "up" then
    return { reason = "the simulated receiver is " .. state, no_retry = state == "refusing" }
  end
  local message, topic = require("rfid.json").decode(row.body), (settings.mqtt or {}).path
  plant.withheld(
    "outbox",
    { name = name, url = settings.shown, message = message },
    { id = row.message_id, topic = topic }
  )
  if topic then require("rfid.mqtt.simulated").relay { topic = topic, payload = row.body } end
end

---@param name string The outbox's.
---@param settings rfid.OutboxSettings
---@param backlog rfid.Backlog
---@param changed fun(reason: string?) MQTT only: called on connecting, or with why that failed.
---@return rfid.Target
function targets.open(name, settings, backlog, changed)
  if plant.is_real() and settings.http then
    return require("rfid.outbox.http_target").new(name, settings, backlog)
  elseif plant.is_real() and not settings.mqtt.simulated then
    return require("rfid.outbox.mqtt_target").new(settings, changed)
  end
  return {
    window = 1,
    deliver = function(_, rows)
      local failure = deliver_simulated(name, settings, rows[1])
      return failure and 0 or 1, failure
    end,
  }
end

---Waits until the MQTT connections that were closed have disconnected.
function targets.await_closed()
  local broker = package.loaded["rfid.mqtt.broker"]
  if broker then broker.await_closed() end
end

return targets
