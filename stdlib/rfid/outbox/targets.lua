---Internal. Delivers one outbox message by MQTT or HTTP, or to a simulated receiver. Each
---protocol's library is loaded only when an outbox needs it.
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

---@class rfid.Target
---@field deliver fun(row: rfid.OutboxRow): rfid.Undelivered?
---@field close function?

---@class rfid.OutboxSettings
---@field shown string The address without credentials.
---@field mqtt rfid.MqttSettings?
---@field http rfid.HttpPrepared?
---@field [string] any The outbox's own options.

local WHAT = "outbox.open"
local URL = secret.kind { required = true }
local REFUSALS = { [400] = true, [409] = true, [413] = true, [422] = true }
local MAX_PAUSE_SECONDS = 300
local MAX_DETAIL_BYTES = 200
local SIMULATED_SECONDS = 0.001

---@param given any
---@param own rfid.Schema
---@param access rfid.Schema
---@return table own, table access
local function split_options(given, own, access)
  local rest, settings = validate.options(given, tables.merge(access, own), WHAT), {}
  for name in pairs(own) do
    settings[name], rest[name] = rest[name], nil
  end
  return settings, rest
end

---Checks the address and options of `outbox.open`. Raises if one is wrong, or if the protocol's
---library is not installed.
---@param url any
---@param options any
---@param own rfid.Schema The options that do not depend on the kind of receiver.
---@return rfid.OutboxSettings
function targets.settings(url, options, own)
  local address = validate.value(url, URL, WHAT .. ": the address")
  local settings, access
  if address:lower():find "^mqtt" then
    local broker = require "rfid.mqtt.broker"
    settings, access = split_options(options, own, broker.ACCESS)
    settings.mqtt = broker.settings(address, access, WHAT)
    local topic = require("rfid.mqtt.topics").kind()
    validate.value(settings.mqtt.path, topic, WHAT .. ": the address's path")
    settings.shown = settings.mqtt.shown .. "/" .. settings.mqtt.path
    broker.connector(settings.mqtt)
  elseif address:lower():find "^http" then
    local request = require "rfid.http.request"
    settings, access = split_options(options, own, request.ACCESS)
    if access.headers["idempotency-key"] then
      validate.fail("%s: headers: Idempotency-Key is already set", WHAT)
    end
    access.headers["content-type"] = access.headers["content-type"] or "application/json"
    settings.http = request.prepare(url, tables.merge(access, { body = "" }), WHAT)
    settings.shown = settings.http.shown
    require "rfid.http.client"
  else
    validate.fail("%s: the address must start with mqtt://, mqtts://, http:// or https://", WHAT)
  end
  return settings
end

---@param settings rfid.MqttSettings
---@param changed fun(reason: string?)
---@return rfid.Target
local function open_mqtt(settings, changed)
  local broker, reasons = require "rfid.mqtt.broker", require "rfid.mqtt.reasons"
  local connection = broker.connector(settings).new(settings, { changed = changed })
  local target = {}
  function target.deliver(row)
    local _, err =
      connection:publish { topic = settings.path, payload = row.body, fail_fast = true }
    local no_retry = err and (err.native == reasons.TOO_LARGE or err.native == reasons.BAD_PAYLOAD)
    return err and { reason = err.message, no_retry = no_retry }
  end
  function target.close()
    connection:close()
  end
  return target
end

---@param prepared rfid.HttpPrepared
---@param row rfid.OutboxRow
---@return rfid.Undelivered?
local function post(prepared, row)
  local lines = { "Idempotency-Key: " .. row.message_id, table.unpack(prepared.header_lines) }
  local request = tables.merge(prepared, { body = row.body, header_lines = lines })
  local reply, err = require("rfid.http.client").send(request)
  -- A failed request can still have a status: the server may answer and hang up before it has read
  -- the whole body, or its reply may be too large.
  local status = reply and reply.status or err.status
  if not status then return { reason = err.message } end
  if status // 100 == 2 then return nil end
  local pause = reply and tonumber((reply.headers["retry-after"] or ""):match "^%d+$" or "")
  return {
    reason = "the server answered " .. status,
    no_retry = REFUSALS[status],
    detail = reply and reply.body:sub(1, MAX_DETAIL_BYTES):gsub("[^ -~]", "?"),
    pause = pause and math.min(pause, MAX_PAUSE_SECONDS),
  }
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
---@param changed fun(reason: string?) MQTT only: called on connecting, or with why that failed.
---@return rfid.Target
function targets.open(name, settings, changed)
  local is_real = plant.is_real() and not (settings.mqtt and settings.mqtt.simulated)
  if is_real and settings.mqtt then return open_mqtt(settings.mqtt, changed) end
  return {
    deliver = function(row)
      if is_real then return post(settings.http, row) end
      return deliver_simulated(name, settings, row)
    end,
  }
end

---Waits until the MQTT connections that were closed have disconnected.
function targets.await_closed()
  local broker = package.loaded["rfid.mqtt.broker"]
  if broker then broker.await_closed() end
end

return targets
