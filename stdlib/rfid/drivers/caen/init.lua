---Internal. The driver for CAEN UHF readers. A source is a read point; "AntN" is antenna N + 1.
local Antennas = require "rfid.drivers.caen.antennas"
local Extras = require "rfid.drivers.caen.extras"
local Gpio = require "rfid.drivers.caen.gpio"
local Inventory = require "rfid.drivers.caen.inventory"
local Line = require "rfid.drivers.caen.line"
local Sessions = require "rfid.drivers.caen.sessions"
local Setter = require "rfid.drivers.caen.setter"
local Sources = require "rfid.drivers.caen.sources"
local Stream = require "rfid.drivers.caen.stream"
local access = require "rfid.drivers.caen.access"
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local log = require "rfid.internal.base.log"
local native = require "rfid.drivers.caen.native"
local options = require "rfid.drivers.caen.options"
local tables = require "rfid.internal.base.tables"

local POWER_STEP_DB = 0.5 -- by which a reader may round
-- stylua: ignore
local REGULATIONS = {
  [0] = "ETSI EN 302 208", "ETSI EN 300 220", "FCC", "Malaysia", "Japan", "Korea", "Australia",
  "China", "Taiwan", "Singapore", "Brazil", "Japan STD-T106", "Japan STD-T107",
}

---@class rfid.CaenDriver: rfid.Driver
---@field session rfid.Session
---@field connects integer
---@field line rfid.CaenLine
---@field setter rfid.CaenSetter
---@field gpio rfid.CaenGpio
---@field sources rfid.CaenSources
---@field antennas rfid.CaenAntennas
---@field sessions rfid.CaenSessions
---@field extras rfid.CaenExtras
---@field inventories rfid.CaenInventory
---@field stream rfid.CaenStream
---@field private has_told_hopping boolean?
local Driver = tables.merge(access, { strength = "rssi" })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.CaenDriver
local function new(session)
  local self = setmetatable({
    session = session,
    connects = 0,
    line = Line.new(session),
    extras = Extras.new(session),
    points = {},
    io = { set_output = Driver.set_output, read_inputs = Driver.read_inputs },
  }, Driver)
  self.gpio, self.sources, self.antennas = Gpio.new(self), Sources.new(self), Antennas.new(self)
  self.sessions, self.inventories = Sessions.new(self), Inventory.new(self)
  self.stream = Stream.new(self)
  session:on_notice(function(...)
    self:notice(...)
  end)
  return self
end

function Driver:connect()
  local session, line = self.session, self.line
  self.connects = self.connects + 1
  self.setter, self.stream = Setter.new(session, line), Stream.new(self)
  local answered, err = line:greet()
  if line.firmware ~= self.extras.firmware then self.extras = Extras.new(session, line.firmware) end
  return answered, err
end

function Driver:disconnect()
  self.line:abort()
  if self.sessions:put_back() then self.antennas:put_back() end
end

function Driver:warn_of_hopping()
  if self.has_told_hopping then return end
  self.has_told_hopping = true
  log.warn(
    self.session.name
      .. ": newer firmware takes lbt to mean frequency hopping (see the reader's own manual)"
  )
end

function Driver:apply_options()
  local session, given = self.session, self.session.options
  local function set(what, command, fields)
    session:apply(what, self.setter.set, self.setter, command, fields)
  end
  self.antennas:reset()
  self.sources:apply_options()
  self.antennas:forget_unused()
  self.extras:update_warning()
  if given.q then set("q", "SetQ_EPC_C1G2", { QParameter = given.q }) end
  if given.channel then set("the channel", "SetRFChannel", { RFChannel = given.channel }) end
  if given.lbt ~= nil then
    self:warn_of_hopping()
    set("lbt", "SetLBTMode", { Boolean = given.lbt })
  end
  session:apply("the I/O", self.gpio.configure, self.gpio, self.io)
  local listening = session:listen(given.notify)
  if listening and session.sim then session.sim:notify(listening) end
end

---It also looks for what may have changed at the reader.
function Driver:ping()
  local in_doubt = self.session.silences > 0
  if self.stream:is_busy_with_crowd() then return true end
  local alive, err = self.setter:check()
  if not alive or in_doubt then return alive, err end
  err = select(2, self.inventories:retry_extras())
    or select(2, self.sessions:put_back())
    or select(2, self.sources:follow_antennas())
    or select(2, self.antennas:check_shared())
  return not err or nil, err
end

---@param milliwatts integer
---@return number
local function dbm_of(milliwatts)
  return math.floor(100 * math.log(milliwatts, 10) + 0.5) / 10
end

function Driver:info()
  local unanswered
  local function ask(command, fields) -- a model that lacks a command just leaves that part out
    if unanswered then return {} end
    local reply, err = self.line:call(command, fields)
    unanswered = not reply and errors.is_unanswered(err) and err
    return reply or {}
  end
  local model, serial = (ask("GetReaderInfo").ReaderInfo or ""):match("^(%S+)%s*(.*)$")
  local milliwatts = ask("GetPower").PowerGet or 0
  local info = {
    model = model,
    serial = serial,
    firmware = ask("GetFirmwareRelease").FWRelease,
    power = milliwatts > 0 and dbm_of(milliwatts) or nil,
    regulation = REGULATIONS[ask("GetRFRegulation").RFRegulation],
    channel = ask("GetRFChannel").RFChannel,
    antennas = {},
  }
  for antenna = 1, Sources.ANTENNA_COUNT do
    local reply = ask("CheckReadPointStatus", Sources.fields(antenna))
    info.antennas[antenna] = Antennas.STATES[reply.ReadPointStatus]
  end
  if unanswered then return nil, unanswered end
  return info
end

function Driver:diagnose()
  return { filter = self.session.options.filter }
end

---@param source string
---@param mode rfid.CallMode
---@param sought table<string, boolean>?
---@return any, rfid.Error?
function Driver:read_source(source, mode, sought)
  local use = mode == "scan" and self.sessions.use_for_scan or self.sessions.use_for_look
  local ready, err = use(self.sessions, source)
  if not ready then return nil, err end
  if sought then return self.inventories:search(source, sought) end
  return self.inventories:whole(source, self.session.options.filter, mode)
end

function Driver:inventory(point, mode, sought)
  local antennas = self.antennas
  local alive, failure = antennas:confirm_alive(point)
  if not alive then return nil, failure end
  local tags, err = self:read_source(point, mode, sought)
  if not tags then
    if err.native then antennas:spare_the_others(point) end
    return nil, err
  end
  if (mode == "scan" and tags or #tags) > 0 then
    antennas:note_tags(point)
    return tags
  end
  alive, failure = antennas:confirm_empty(point, sought ~= nil)
  return alive and tags, failure
end

function Driver:check_antenna(antenna)
  self.sources:check_named(antenna)
end

---A stream has to be interrupted for every command, and serves one source only.
function Driver:scan_method(polls_inputs)
  local given = self.session.options
  local suits = given.scan == "auto" and not (given.notify or polls_inputs or self.points[2])
  if suits or given.scan == "continuous" then
    return self.stream:is_worth_trying() and "stream" or "poll"
  end
  self.session:warn_once("stream", nil)
  return given.scan == "auto" and given.notify and "reports" or "poll"
end

function Driver:start_scan(points)
  if self.session.options.notify and self.session.options.scan == "auto" then return true end
  return self.stream:start(points[1])
end

function Driver:has_stream_ended()
  return self.stream.has_ended
end

function Driver:stop_scan()
  self.line:abort()
end

function Driver:notice(kind, fields, emit)
  if kind == "InventoryEnd" then return self.stream:note_result(fields.ResultCode, fields.tags) end
  if kind == "KillMessage" then emit("gap", {}) end
  emit("report", tables.merge(fields, { kind = kind }))
end

function Driver:set_output(number, on)
  return self.gpio:set_output(number, on)
end

function Driver:read_inputs()
  return self.gpio:inputs()
end

function Driver:set_power(dbm, antenna)
  local session = self.session
  if antenna then
    return session:fail("unsupported", "this reader has one power for all its antennas")
  end
  local milliwatts = math.floor(10 ^ (math.min(dbm, 90) / 10) + 0.5)
  local now, err = self.setter:set("SetPower", { PowerSet = milliwatts })
  if not now then return nil, err end
  local actual = now.PowerGet or milliwatts
  if actual == milliwatts or math.abs(dbm_of(actual) - dbm_of(milliwatts)) <= POWER_STEP_DB then
    return true
  end
  return session:fail("verify_failed", "its power is %g dBm, and not %g", dbm_of(actual), dbm)
end

Driver.scanning = {
  method = Driver.scan_method,
  start = Driver.start_scan,
  stop = Driver.stop_scan,
  has_ended = Driver.has_stream_ended,
  silence_hint = "check that a notification channel is set up on the reader",
}
Driver.memory, Driver.locks =
  gen2.groups(access, { max_transfer_bytes = 128, end_address = 0x10000 })
Driver.power = { set = Driver.set_power }
Driver.native = native

---@type rfid.Family
return {
  new = new,
  tcp_port = 1000,
  baud = 115200,
  options = options.SCHEMA,
  check_options = options.check,
}
