---Internal. Checks a broker's address and options, and connects to it or to its stand-in.
local urls = require "rfid.internal.plant.url"
local plant = require "rfid.internal.plant"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local topics = require "rfid.mqtt.topics"
local validate = require "rfid.internal.base.validate"

local broker = { MAX_PAYLOAD_BYTES = 1 << 20 }

---@class rfid.MqttAccess
---@field username rfid.Secret?
---@field password rfid.Secret?
---@field ca string? A file of the only certificates to trust.
---@field cert string? The file of this station's certificate.
---@field key string? The file of its key, unless that is in `cert`.
---@field client_id string?
---@field protocol "5"|"3.1.1"|nil
---@field keepalive integer? Seconds. 15 by default.
---@field timeout number? Seconds, for connecting and for each answer. 10 by default.

---@class rfid.MqttSettings: rfid.MqttAccess
---@field shown string Scheme, host and port.
---@field address rfid.SecretFile? If it is in a file, which may hold a login too.
---@field host string
---@field port integer
---@field path string Without its first slash.
---@field secure boolean
---@field simulated boolean
---@field status string?

---@class rfid.MqttObserver
---@field message fun(message: rfid.MqttMessage, filters: table<string, true>?)?
---@field changed fun(reason: string?)? Called on connecting, and with a reason on each failure.

local SCHEMES = { mqtt = 1883, mqtts = 8883, ["mqtt+sim"] = 1883 }
local PUBLISH = { retain = validate.boolean { default = false } }
local TOPIC = topics.kind { required = true }

broker.URL = secret.kind { required = true, may_show = true }

---@type rfid.Schema
broker.ACCESS = {
  username = secret.kind { may_show = true },
  password = secret.kind(),
  ca = secret.PEM,
  cert = secret.PEM,
  key = secret.PEM,
  client_id = validate.kind(nil, "1 to 128 characters of ASCII, without spaces", function(value)
    return type(value) == "string" and #value <= 128 and value:match "^[!-~]+$" or nil
  end),
  protocol = validate.choice { "5", "3.1.1", default = "5" },
  keepalive = validate.integer { min = 5, max = 3600, default = 15 },
  timeout = validate.seconds { min = 0.001, max = 3600, default = 10 },
}

---No problem quotes the address, which may hold a password.
---@param url string
---@return table? place The fields of `rfid.MqttSettings` that say where the broker is.
---@return table|string login_or_problem
local function parse(url)
  local scheme, rest = url:match "^([%a+]+)://(.*)"
  scheme = scheme and scheme:lower()
  if not SCHEMES[scheme] then return nil, "must start with mqtt:// or mqtts://" end
  if scheme == "mqtt+sim" and not rest:find "^[^/]" then rest = "broker" .. rest end
  local parsed, problem = urls.parse("http://" .. rest) -- the rest has the same form
  if not parsed then return nil, problem end
  if rest:find "[?#]" then return nil, "cannot have a ? or a #" end
  local host, port = parsed.origin:match "^http://(.-):(%d+)$"
  host, port = host or parsed.origin:sub(8), tonumber(port or SCHEMES[scheme])
  local place = {
    shown = ("%s://%s:%d"):format(scheme, host, port),
    host = host:match "^%[(.*)%]$" or host,
    port = port,
    path = urls.unescape(parsed.path:sub(2)),
    secure = scheme == "mqtts",
    simulated = scheme == "mqtt+sim",
  }
  local password = parsed.password ~= "" and parsed.password or nil
  return place, { username = parsed.username, password = password }
end

---Adds the parts of the address to the options. Raises if they are wrong.
---@param address string|rfid.SecretFile
---@param options table Checked.
---@param what string
---@return rfid.MqttSettings
function broker.settings(address, options, what)
  local url, problem = secret.read(address)
  if not url then validate.fail("%s: the address: %s", what, problem) end
  local place, login = parse(url)
  if not place then validate.fail("%s: the address %s", what, login) end
  options = tables.merge(url == address and login or { address = address }, options, place)
  if (options.password or login.password) and not (options.username or login.username) then
    validate.fail("%s: password needs username", what)
  end
  if options.key and not options.cert then validate.fail("%s: key needs cert", what) end
  if (options.ca or options.cert) and not options.secure then
    validate.fail("%s: ca and cert need an address with mqtts://", what)
  end
  options.key = options.key or options.cert
  return options
end

---The settings with what their files hold at this moment.
---@param settings rfid.MqttSettings
---@return table?, string? problem
function broker.read_files(settings)
  local ready, problem = secret.read_all(settings)
  if not (ready and ready.address) then return ready, problem end
  local place, login = parse(ready.address)
  if place and place.shown == settings.shown then return tables.merge(login, ready) end
  return nil, "the address's file does not name this broker (reload the script to use another)"
end

---What to call a connection. It has no credentials.
---@param settings rfid.MqttSettings
---@return string
function broker.name(settings)
  return settings.shown .. (settings.client_id and " as " .. settings.client_id or "")
end

---Checks the arguments of `publish`, and raises an error if one is wrong.
---@param topic any
---@param payload any A string, or a table to send as JSON.
---@param options any
---@param what string
---@return rfid.MqttPublication
function broker.publication(topic, payload, options, what)
  local publication = validate.options(options, PUBLISH, what)
  publication.topic = validate.value(topic, TOPIC, what .. ": the first argument")
  what = what .. ": the payload"
  if type(payload) == "table" then
    payload = require("rfid.internal.plant.json_writer").encode(payload, what)
  end
  if type(payload) ~= "string" then validate.fail("%s must be a string or a table", what) end
  if #payload > broker.MAX_PAYLOAD_BYTES then
    validate.fail("%s is larger than %d MiB", what, broker.MAX_PAYLOAD_BYTES >> 20)
  end
  publication.payload = payload
  return publication
end

---The class that connects with these settings: the real one or the simulated one. Raises if the
---real one's library is not installed.
---@param settings rfid.MqttSettings
---@return rfid.MqttConnection class
function broker.connector(settings)
  local is_real = plant.is_real() and not settings.simulated
  return require(is_real and "rfid.mqtt.connection" or "rfid.mqtt.simulated")
end

---Waits for the connections that are being closed, which takes a second at most.
function broker.await_closed()
  local real = package.loaded["rfid.mqtt.connection"]
  if real then real.await_closed() end
end

return broker
