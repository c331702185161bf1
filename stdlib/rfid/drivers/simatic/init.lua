---Internal. The driver for SIMATIC RF600 readers and RF18xC modules, over Ident XML.
local access = require "rfid.drivers.simatic.access"
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.simatic.guards"
local notices = require "rfid.drivers.simatic.notices"
local options = require "rfid.drivers.simatic.options"
local power = require "rfid.drivers.simatic.power"
local tables = require "rfid.internal.base.tables"

-- The reader answers these ahead of its queue, so their time-outs can be short.
local HEARTBEAT_SECONDS = 4
local GOODBYE_SECONDS = 1
local NOT_GREETED = 70
local GREETING_RETRIES = 10

local LIMITS = { max_transfer_bytes = 1024, end_address = 1 << 32, addressing = "unreliable" }
local RF600_MEMORY, RF600_LOCKS = gen2.groups(access, LIMITS)
local RF18XC_MEMORY = tables.merge(
  LIMITS,
  { banks = { "user" }, word_bytes = 1, read = access.read, write = access.write }
)

---@class rfid.SimaticDriver: rfid.Driver
---@field session rfid.Session
---@field is_module boolean An RF18xC, which has no banks, passwords or triggers.
---@field version string Of the protocol, as agreed.
---@field retries_left table<string, integer> For each question that it has once answered.
local Driver = tables.merge(access)
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.SimaticDriver
local function new(session)
  session:on_notice(notices.translate)
  return setmetatable({
    session = session,
    points = {},
    retries_left = {},
    memory = RF600_MEMORY,
    locks = RF600_LOCKS,
    io = { set_output = Driver.set_output, read_inputs = Driver.read_inputs, concurrent = true },
  }, Driver)
end

---@return table?, rfid.Error?
function Driver:status()
  if self.version >= "V3.0" then
    local status, err = self.session:call "getDeviceStatus"
    if status or errors.is_unanswered(err) then return status, err end
  end
  return self.session:call "getReaderStatus"
end

---Asks something that not every model answers. A refusal or silence gives an empty table, and the
---reader stays online. But if it answered on an earlier connection, silence is more likely a fault
---of the link, so connecting fails and is tried again.
---@param topic string
---@param ask fun(...): table?, rfid.Error?
---@param ... any
---@return table?, rfid.Error?
function Driver:optional(topic, ask, ...)
  local reply, err = self.session:try(self.ping, self, ask, ...)
  if reply then self.retries_left[topic] = GREETING_RETRIES end
  if reply or errors.is_unanswered(err) then return reply, err end
  if err.native or (self.retries_left[topic] or 0) == 0 then return {} end
  self.retries_left[topic] = self.retries_left[topic] - 1
  return self.session:fail("timeout", "it did not tell its %s", topic)
end

function Driver:connect()
  local session, given = self.session, self.session.options
  local greeting, err = session:call("hostGreetings", { readerType = given.reader_type })
  if not greeting then return nil, err end
  self.version = tostring(greeting.version or "V2.0")
  local status, sources, lines
  status, err = self:optional("status", self.status, self)
  if status then
    sources, err = self:optional("read points", session.call, session, "getAllSources")
  end
  if sources then
    lines, err = self:optional("inputs and outputs", session.call, session, "getIO")
  end
  if not lines then return nil, err end

  local model = tostring(status.readerType)
  self.is_module = model:find("RF1%d%dC") ~= nil
  self.points = sources.sourceName or given.points or { "Readpoint_1" }
  self.io.input_count, self.io.output_count = #(lines.inValue or ""), #(lines.outValue or "")
  self.memory = self.is_module and RF18XC_MEMORY or RF600_MEMORY
  self.locks = not self.is_module and RF600_LOCKS or nil
  self.strength = model:find "RF69%dR" and "rssi" or not self.is_module and "signal" or nil
  return true
end

---Its other settings live in the reader's own configuration.
function Driver:apply_options()
  local given, warning = self.session.options, nil
  if given.scan == "reports" and (given.min_reads > 1 or given.min_rssi or given.min_signal) then
    warning = "min_reads, min_rssi and min_signal do not apply to what the reader itself reports:"
      .. ' set its smoothing in its web interface, or use scan = "poll". Inventories and stations'
      .. " do apply min_rssi and min_signal"
  end
  self.session:warn_once("smoothing", warning)
end

function Driver:ping()
  local timeout = self.session.options.reply_timeout or HEARTBEAT_SECONDS
  local reply, err = self.session:call("heartBeat", nil, nil, timeout)
  if reply or err.native and err.native ~= NOT_GREETED then return true end
  return nil, err
end

---Without hostGoodbye, the reader turns the next client away for 30 s.
function Driver:disconnect()
  self.session:call("hostGoodbye", nil, nil, GOODBYE_SECONDS)
end

function Driver:info()
  local status, err = self:status()
  if not status then return nil, err end
  return {
    model = status.readerType,
    serial = status.serialNumber,
    firmware = status.fWVersion,
    hardware = status.hWVersion,
    article = status.mLFB,
    protocol = self.version,
  }
end

function Driver:diagnose()
  local found = power.settings(self.session, self.is_module)
  for _, point in ipairs(self.is_module and {} or self.points) do
    local reply = self.session:call("getBlacklist", { sourceName = point }) or {}
    local listed = type(reply.tagID) == "table" and #reply.tagID or reply.tagID and 1 or 0
    found["blacklist of " .. point] = listed > 0 and listed .. " ids" or nil
  end
  found["tag filters"] = "not known: see the reader's own configuration"
  return found
end

function Driver:scan_method()
  return self.session.options.scan
end

function Driver:inventory(point, mode)
  return self.session:call("readTagIDs", { sourceName = point }, mode)
end

---getObservedTagIDs is not for an RF18xC, and would start a read point that is standing still.
function Driver:observed(point)
  if self.is_module then return self:inventory(point, "tags") end
  if not self.session.options.trigger then return nil end
  return self.session:call("getObservedTagIDs", { sourceName = point }, "tags")
end

---@param points string[]
---@param mode "Start"|"Stop"
---@return true?, rfid.Error?
function Driver:trigger(points, mode)
  if self.is_module or not self.session.options.trigger then return true end
  local refusal
  for _, point in ipairs(points) do
    local reply, err =
      self.session:call("triggerSource", { sourceName = point, triggerMode = mode })
    if not reply and errors.is_unanswered(err) then return nil, err end
    refusal = refusal or err
  end
  return not refusal or nil, refusal
end

function Driver:start_scan(points)
  return self:trigger(points, "Start")
end

function Driver:stop_scan(points)
  self:trigger(points, "Stop")
end

---The rightmost character is port 0, and X leaves a port as it is.
function Driver:set_output(number, on)
  local left, right = ("X"):rep(math.min(self.io.output_count, 32) - number), ("X"):rep(number - 1)
  return self.session:call("setIO", { outValue = left .. (on and "1" or "0") .. right })
end

function Driver:read_inputs()
  local reply, err = self.session:call "getIO"
  if not reply then return nil, err end
  local levels, digits = {}, tostring(reply.inValue or "")
  for number = 1, #digits do
    levels[number] = digits:sub(-number, -number) == "1"
  end
  return levels
end

function Driver:set_power(dbm, antenna)
  return power.set(self.session, self.is_module, dbm, antenna)
end

Driver.scanning = {
  method = Driver.scan_method,
  start = Driver.start_scan,
  stop = Driver.stop_scan,
  observed = Driver.observed,
  silence_hint = "switch on the tag events under Settings > Communication in its web interface",
}
Driver.power = { set = Driver.set_power }
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  tcp_port = 10001,
  options = options.SCHEMA,
  sim_options = options.for_simulator,
}
