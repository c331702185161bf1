---Internal. The driver for readers that speak LLRP 1.0.1. All its antennas make one read point.
local Radio = require "rfid.drivers.llrp.radio"
local Runner = require "rfid.drivers.llrp.runner"
local access = require "rfid.drivers.llrp.access"
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.llrp.guards"
local notices = require "rfid.drivers.llrp.notices"
local options = require "rfid.drivers.llrp.options"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local GREETING_SECONDS = 5
-- Keepalives let the reader notice a dead link, and free its only connection for a reconnect.
local KEEPALIVE_MS = 5000
-- With so many tags, one round may not get to each.
local MANY_TAGS = 20
-- Most TIDs that have a serial number are one of these lengths.
local TID_WORDS = { 4, 6 }
local MAKERS = { [161] = "Zebra", [25882] = "Impinj" }

---@class rfid.LlrpDriver: rfid.Driver
---@field session rfid.Session
---@field radio rfid.LlrpRadio
---@field runner rfid.LlrpRunner
---@field capabilities table
---@field serial string?
---@field stream_ended boolean?
---@field operations integer Numbers the OpSpecs.
---@field has_keepalive boolean? So a reader without one has lost its settings.
local Driver = tables.merge(access, { points = { "Antennas" }, strength = "rssi" })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.LlrpDriver
local function new(session)
  local self = setmetatable({
    session = session,
    operations = 0,
    io = { set_output = Driver.set_output, read_inputs = Driver.read_inputs },
  }, Driver)
  session:on_notice(function(...)
    self:notice(...)
  end)
  return self
end

---@param what string
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Driver:get_config(what, mode)
  local fields = { AntennaID = 0, RequestedData = what, GPIPortNum = 0, GPOPortNum = 0 }
  return self.session:call("GET_READER_CONFIG", fields, mode)
end

---@param fields table
---@return any, rfid.Error?
function Driver:set_config(fields)
  return self.session:call("SET_READER_CONFIG", fields)
end

---@return table?, rfid.Error?
function Driver:learn_config()
  local config, err = self:get_config "All"
  if not config then return nil, err end
  self.radio:learn(config)
  self.serial = config.Identification and config.Identification.ReaderID
  return config
end

---@return true?, rfid.Error?
function Driver:await_welcome()
  local greeting, err = self.session:greeting(GREETING_SECONDS)
  if not greeting then return nil, err end
  local status = tostring(greeting.ReaderEventNotificationData.ConnectionAttemptEvent.Status)
  if status == "Success" then return true end
  if status:find "Connection_Already_Exists" and not status:find "Other_Than" then
    return self.session:fail("busy", "it serves one client, and has another (close that program)")
  end
  return self.session:fail("failed", "it refuses the connection (restart the reader)")
end

function Driver:connect()
  local session = self.session
  local welcome, refusal = self:await_welcome()
  if not welcome then return nil, refusal end
  local capabilities, err = session:call("GET_READER_CAPABILITIES", { RequestedData = "All" })
  if not capabilities then return nil, err end
  self.capabilities, self.radio = capabilities, Radio.new(session, capabilities)
  self.runner = Runner.new(session, self.radio)
  local cleared, unclear = self.runner:clear()
  if not cleared then return nil, unclear end
  local config, unknown = self:learn_config()
  if not config then return nil, unknown end
  -- An earlier client may have told it to hold everything back after each connect.
  if config.EventsAndReports and config.EventsAndReports.HoldEventsAndReportsUponReconnect then
    session:tell "ENABLE_EVENTS_AND_REPORTS"
  end
  local lines = (capabilities.GeneralDeviceCapabilities or {}).GPIOCapabilities or {}
  self.io.input_count, self.io.output_count = lines.NumGPIs or 0, lines.NumGPOs or 0
  self.power = self.radio:has_powers() and Driver.power
  return true
end

---@return any, rfid.Error?
function Driver:ask_for_events()
  local abilities, states = self.capabilities.LLRPCapabilities or {}, {}
  for _, event in ipairs {
    { "Upon_Hopping_To_Next_Channel", false },
    { "GPI_Event", self.io.input_count > 0 or nil },
    { "ROSpec_Event", true },
    { "Report_Buffer_Fill_Warning", abilities.CanReportBufferFillWarning or nil },
    { "Reader_Exception_Event", true },
    { "AISpec_Event", false },
    { "Antenna_Event", true },
  } do
    local state = { EventType = event[1], NotificationState = event[2] }
    if event[2] ~= nil then table.insert(states, state) end
  end
  return self:set_config { ReaderEventNotificationSpec = { EventNotificationState = states } }
end

---@return any, rfid.Error?
function Driver:enable_inputs()
  local ports = {}
  for number = 1, self.io.input_count do
    ports[number] = { GPIPortNum = number, Config = true, State = "Low" } -- the state is ignored
  end
  if not ports[1] then return true end
  return self:set_config { GPIPortCurrentState = ports }
end

---Each setting has a message of its own, so that the reader's refusal of one does not undo the
---rest.
function Driver:apply_options()
  local session, given = self.session, self.session.options
  if not self.runner:clear() then return end
  local has_events = session:applied("its events", self:ask_for_events())
  self.io.pushes_inputs = session:applied("its inputs", self:enable_inputs()) and has_events
  local keepalive = { KeepaliveTriggerType = "Periodic", PeriodicTriggerValue = KEEPALIVE_MS }
  self.has_keepalive = session:applied("keepalives", self:set_config { KeepaliveSpec = keepalive })
  self.radio:configure()
  local warning = "in session %d, a tag that stands still falls silent and departs (use session 0)"
  session:warn_once("session", given.session >= 2 and warning:format(given.session) or nil)
end

function Driver:ping()
  local config, err = self:get_config "KeepaliveSpec"
  if not config and errors.is_unanswered(err) then return nil, err end
  local keepalive = config and self.has_keepalive and config.KeepaliveSpec
  if keepalive and keepalive.KeepaliveTriggerType == "Null" then
    return self.session:fail("offline", "it has lost its settings")
  end
  return true
end

function Driver:disconnect()
  if self.runner:clear() then self.session:call "CLOSE_CONNECTION" end
end

function Driver:info()
  local config, err = self:learn_config()
  if not config then return nil, err end
  local general, radio = self.capabilities.GeneralDeviceCapabilities or {}, self.radio
  local maker = MAKERS[general.DeviceManufacturerName] or general.DeviceManufacturerName
  local info = {
    model = maker and ("%s %d"):format(maker, general.ModelName),
    serial = self.serial,
    firmware = general.ReaderFirmwareVersion,
    regulation = (self.capabilities.RegulatoryCapabilities or {}).CommunicationsStandard,
    power = radio:power_of(radio:live_antennas()[1] or 1),
    antennas = {},
  }
  for antenna, connected in pairs(radio.connected) do
    info.antennas[antenna] = connected and "connected" or "disconnected"
  end
  return info
end

function Driver:diagnose()
  local given, radio = self.session.options, self.radio
  local found = { filter = given.filter, use_antennas = radio.antennas, rf_mode = radio.mode }
  found.session = given.session > 0 and given.session .. ", in which a tag that was read is silent"
    or nil
  for _, antenna in ipairs(radio:live_antennas()) do
    found["receiver of antenna " .. antenna] = radio:sensitivity_loss_of(antenna)
  end
  return found
end

function Driver.scan_method()
  return "stream"
end

---@param purpose "stream"|"scan"
---@return rfid.LlrpRun
function Driver:run_for(purpose)
  local given = self.session.options
  return {
    purpose = purpose,
    seconds = purpose == "scan" and self.radio:round_seconds() or nil,
    filter = given.filter,
    session = given.session,
    access = given.tid and specs.tid_reader { given.tid_words } or nil,
  }
end

---@param reads rfid.Tag[] Of one id.
---@param tag rfid.Tag
---@return boolean
local function is_read_better(reads, tag)
  local tid = tag.tid or ""
  for _, other in ipairs(reads) do
    if other.tid and #other.tid > #tid and other.tid:sub(1, #tid) == tid then return true end
  end
  return false
end

---Drops repeated reads. This reader may report a tag twice in one round, which the runtime would
---take for two tags with one id. Reads with different TIDs are kept.
---@param reads rfid.Tag[]?
---@param err rfid.Error?
---@return rfid.Tag[]?, rfid.Error?
local function distinct(reads, err)
  if not reads then return nil, err end
  local by_id, taken, tags = {}, {}, {}
  for _, tag in ipairs(reads) do
    by_id[tag.id] = by_id[tag.id] or {}
    table.insert(by_id[tag.id], tag)
  end
  for _, tag in ipairs(reads) do
    local key = ("%s %s %s"):format(tag.id, tag.tid, tag.antenna)
    if not taken[key] and not is_read_better(by_id[tag.id], tag) then table.insert(tags, tag) end
    taken[key] = true
  end
  return tags
end

---The check before a tag operation sees the field in session 0, and without the script's filter.
---It reads the target's TID, since a reader merges tags that have one id.
---@param sought table<string, true>
---@return rfid.Tag[]?, rfid.Error?
function Driver:look(sought)
  local ids = text.sorted_keys(sought)
  local run = { purpose = "look", seconds = self.radio:round_seconds() }
  local targets = {}
  for _, id in ipairs(ids) do
    if sought[id] then table.insert(targets, id) end
  end
  run.access = #targets == 1 and specs.tid_reader(TID_WORDS, targets[1]) or nil
  local tags, err = distinct(self.runner:round(run, "tags"))
  for _, id in ipairs(tags and #tags >= MANY_TAGS and ids or {}) do
    local more = {}
    if not field.find(tags, id) then
      more, err =
        distinct(self.runner:round(tables.merge(run, { filter = specs.only(id) }), "tags"))
    end
    if not more then return nil, err end
    for _, tag in ipairs(more) do
      if tag.id == id then table.insert(tags, tag) end
    end
  end
  return tags, err
end

---Scanning need not interrupt a silent stream. If the reader says that the stream still runs, the
---reply to any harmless command counts as an inventory that saw no tag.
function Driver:inventory(_, mode, sought)
  if sought then return self:look(sought) end
  if mode ~= "scan" then return distinct(self.runner:round(self:run_for "scan", mode)) end
  if self.runner.streaming then
    local running, err = self.runner:check_stream()
    if running then return self:get_config("KeepaliveSpec", mode) end
    if err then return nil, err end
  end
  return self.runner:round(self:run_for "scan", mode)
end

function Driver:start_scan()
  local may_have_ended = self.stream_ended and self.runner.streaming
  self.stream_ended = false
  if may_have_ended then self.runner:check_stream() end
  if self.runner.streaming then return true end
  return self.runner:stream(self:run_for "stream")
end

function Driver:has_stream_ended()
  return self.stream_ended
end

function Driver:stop_scan()
  self.runner:clear()
end

function Driver:notice(kind, fields, emit)
  local events = fields.ReaderEventNotificationData or {}
  local run, antenna = events.ROSpecEvent, events.AntennaEvent
  if run and run.ROSpecID == specs.ROSPEC_IDS.stream and run.EventType ~= "Start_Of_ROSpec" then
    self.stream_ended = self.stream_ended or self.runner and self.runner.streaming
  end
  if antenna and self.radio then
    self.radio.connected[antenna.AntennaID] = antenna.EventType == "Antenna_Connected"
    self.radio:warn_of_no_antenna()
  end
  notices.translate(kind, fields, emit)
end

function Driver:set_output(number, on)
  return self:set_config { GPOWriteData = { { GPOPortNumber = number, GPOData = on } } }
end

function Driver:read_inputs()
  local config, err = self:get_config "GPIPortCurrentState"
  if not config then return nil, err end
  local levels = {}
  for _, port in ipairs(config.GPIPortCurrentState or {}) do
    if port.State ~= "Unknown" then levels[port.GPIPortNum] = port.State == "High" end
  end
  return levels
end

---A ROSpec that is running would keep the power that it started with.
function Driver:set_power(dbm, antenna)
  local stopped, err = self.runner:clear()
  if not stopped then return nil, err end
  return self.radio:set_power(dbm, antenna)
end

function Driver:send_native(command, fields)
  if command:find "^ADD_" or command == "CUSTOM_MESSAGE" then self.runner:lose_track() end
  local reply, err = self.session:call(command, fields)
  if command == "SET_READER_CONFIG" and reply then
    self.has_keepalive = self.has_keepalive and not fields.KeepaliveSpec
    self:learn_config()
    if fields.ResetToFactoryDefault then self:apply_options() end
  end
  return reply, err
end

Driver.scanning = {
  method = Driver.scan_method,
  start = Driver.start_scan,
  stop = Driver.stop_scan,
  has_ended = Driver.has_stream_ended,
}
Driver.memory, Driver.locks =
  gen2.groups(access, { max_transfer_bytes = 64, end_address = 0x20000, addressing = "tid" })
Driver.power = { set = Driver.set_power }
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  tcp_port = 5084,
  tls = { scheme = "llrps", port = 5085 },
  refusal_hint = 'On an Impinj R700, switch from the IoT interface to LLRP, with "Change Interface"'
    .. ' on its web page or "config rfid interface llrp" in RShell. On a Zebra FX, see whether'
    .. ' "Configure LLRP Settings" has the secure mode on: then write llrps://, otherwise llrp://',
  options = options.SCHEMA,
}
