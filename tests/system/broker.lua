-- A real mosquitto on loopback, in the scratch folder, and its own clients as witnesses.
local harness = require "harness"
local uv = require "luv"

local UNPACKED = uv.cwd() .. "/.cache/mosquitto/usr/sbin/mosquitto"
local PROGRAM = uv.fs_stat(UNPACKED) and UNPACKED
  or uv.fs_stat "/usr/sbin/mosquitto" and "/usr/sbin/mosquitto"
  or "mosquitto"

local Broker = {}
Broker.__index = Broker

-- `settings` go to the listener at `url`. Witnesses have a plain one of their own.
function Broker.new(settings, log_type)
  local self =
    setmetatable({ port = harness.free_port(), witness_port = harness.free_port() }, Broker)
  self.url, self.log_type = "mqtt://127.0.0.1:" .. self.port, log_type or "all"
  return self:configure(settings)
end

function Broker:configure(settings)
  local lines = {
    "user " .. uv.os_get_passwd().username,
    "per_listener_settings true",
    "log_type " .. self.log_type,
    "set_tcp_nodelay true",
    ("listener %d 127.0.0.1"):format(self.witness_port),
    "allow_anonymous true",
    ("listener %d 127.0.0.1"):format(self.port),
    "allow_anonymous true",
    settings,
  }
  harness.write(self.port .. ".conf", table.concat(lines, "\n") .. "\n")
  return self
end

function Broker:start()
  self.process = harness.spawn(PROGRAM, { "-c", self.port .. ".conf" }):logs " running\n"
  return self
end

function Broker:stop()
  self.process:stop()
  return self
end

function Broker:client(program, ...)
  local arguments = { "-h", "127.0.0.1", "-p", tostring(self.witness_port), "-q", "1", ... }
  return harness.spawn(program, arguments)
end

function Broker:publish(topic, payload, ...)
  self:client("mosquitto_pub", "-t", topic, "-m", payload, ...):ends_with(0)
end

-- Prints "TOPIC PAYLOAD" for each message.
function Broker:witness(filter)
  self.witnesses = (self.witnesses or 0) + 1
  local id = "witness" .. self.witnesses
  local witness = self:client("mosquitto_sub", "-v", "-i", id, "-t", filter)
  self.process:logs("Sending SUBACK to " .. id)
  return witness
end

function Broker:retained(topic)
  return self:client("mosquitto_sub", "-N", "-C", "1", "-t", topic):ends_with(0).out
end

function Broker:add_user(name, password)
  harness.spawn("sh", { "-c", 'printf "%s\\n" "$0" >users', name .. ":" .. password }):ends_with(0)
  local tool = PROGRAM == UNPACKED and UNPACKED:gsub("sbin/mosquitto$", "bin/") or ""
  harness.spawn(tool .. "mosquitto_passwd", { "-U", "users" }):ends_with(0)
  return "allow_anonymous false\npassword_file users\n"
end

-- NAME.pem and NAME.key, signed by itself.
function Broker.certificate(name, names)
  local command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    .. ' -subj "/CN=$0" -addext "subjectAltName=$1" -keyout "$0.key" -out "$0.pem"'
  harness.spawn("sh", { "-c", command, name, names }):ends_with(0)
  return ("certfile %s.pem\nkeyfile %s.key\n"):format(name, name)
end

return Broker
