---Internal. The driver for readers that speak LLRP 1.0.1. All its antennas make one read point.
local Antennas = require "rfid.drivers.llrp.antennas"
local Dispatcher = require "rfid.drivers.llrp.dispatcher"
local Extensions = require "rfid.drivers.llrp.extensions"
local Inventory = require "rfid.drivers.llrp.inventory"
local Loader = require "rfid.drivers.llrp.loader"
local Radio = require "rfid.drivers.llrp.radio"
local Runner = require "rfid.drivers.llrp.runner"
local access = require "rfid.drivers.llrp.access"
local errors = require "rfid.internal.base.errors"
local events = require "rfid.drivers.llrp.events"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.llrp.guards"
local log = require "rfid.internal.base.log"
local notices = require "rfid.drivers.llrp.notices"
local options = require "rfid.drivers.llrp.options"
local recorded = require "rfid.drivers.llrp.recorded"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"

-- The first wait is short, so that the log soon has the cause. A slow reader gets longer ones.
local FIRST_GREETING_SECONDS, GREETING_SECONDS = 2, 5
-- Keepalives let the reader notice a dead link, and free its only connection for a reconnect.
local KEEPALIVE_MS = 5000
local SESSION_1_SECONDS = 5 -- the longest for which Gen2 lets its flag last
local MAKERS = { [161] = "Zebra", [10642] = "Zebra", [25882] = "Impinj" }

---@class rfid.LlrpDriver: rfid.Driver
---@field session rfid.Session
---@field antennas rfid.LlrpAntennas
---@field extensions rfid.LlrpExtensions
---@field radio rfid.LlrpRadio
---@field runner rfid.LlrpRunner
---@field finder rfid.LlrpInventory
---@field dispatcher rfid.LlrpDispatcher
---@field capabilities table
---@field serial string?
---@field greeting_seconds number
---@field stream_ended boolean?
---@field stream_antennas integer[]? Those that its ROSpec names.
---@field has_surveyed boolean? Scanning has been through the whole field since it began.
---@field has_input_events boolean?
---@field has_enabled_inputs boolean?
---@field operations integer Numbers the OpSpecs.
---@field has_keepalive boolean? So a reader without one has lost its settings.
local Driver = tables.merge(access, { points = { "Antennas" }, strength = "rssi" })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.LlrpDriver
local function new(session)
  local self = setmetatable({
    session = session,
    antennas = Antennas.new(session),
    extensions = Extensions.new(session),
    greeting_seconds = FIRST_GREETING_SECONDS,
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
  return self.session:call("GET_READER_CONFIG", specs.query(what), mode)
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
  local session = self.session
  local greeting, err = session:greeting(self.greeting_seconds)
  self.greeting_seconds = GREETING_SECONDS
  if not greeting and (err.code ~= "timeout" or session:findings().garbled) then return nil, err end
  if not greeting then
    return session:fail(
      "protocol",
      "the link is open, but no LLRP connection event has come (check the port, that LLRP is "
        .. "switched on, and that no other program has the reader)"
    )
  end
  local data = greeting.ReaderEventNotificationData
  if data.ConnectionCloseEvent then return session:fail("failed", "%s", notices.CLOSED) end
  local status = tostring(data.ConnectionAttemptEvent.Status)
  if status == "Success" then return true end
  if status:find "Connection_Already_Exists" and not status:find "Other_Than" then
    return self.session:fail("busy", "it serves one client, and has another (close that program)")
  end
  return self.session:fail("failed", "it refuses the connection (restart the reader)")
end

---For a reader that hangs up at an extension. A one-shot tool would not try a second time.
---@return true?, rfid.Error?
function Driver:connect_again()
  local open, reason = self.session:open()
  if not open then return self.session:fail("offline", "%s", reason) end
  return self:connect()
end

function Driver:connect()
  local session = self.session
  local welcome, refusal = self:await_welcome()
  if not welcome then return nil, refusal end
  local capabilities, err = session:call("GET_READER_CAPABILITIES", { RequestedData = "All" })
  if not capabilities then return nil, err end
  self.capabilities, self.radio = capabilities, Radio.new(session, capabilities, self.antennas)
  self.runner = Runner.new(session, Loader.new(session, self.radio, capabilities), self.extensions)
  self.finder, self.has_surveyed = Inventory.new(session, self.radio, self.runner), false
  self.dispatcher = Dispatcher.new(session, self.radio, self.runner, self.finder)
  local cleared, unclear = self.runner:clear()
  if not cleared then return nil, unclear end
  if self.extensions:negotiate(capabilities, self.runner.loader) then
    return self:connect_again()
  end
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
  local lacking, err = events.subscribe(self.session, self.capabilities, self.io.input_count > 0)
  self.has_input_events = lacking and not lacking.GPI_Event
  self.io.pushes_inputs = self.has_input_events and self.has_enabled_inputs
  if not lacking or lacking.ROSpec_Event then self.runner.polls = true end
  return lacking, err
end

---@return any, rfid.Error?
function Driver:enable_inputs()
  local ports, enabled, err = {}, true, nil
  for number = 1, self.io.input_count do
    ports[number] = { GPIPortNum = number, Config = true, State = "Low" } -- the state is ignored
  end
  if ports[1] then
    enabled, err = self:set_config { GPIPortCurrentState = ports }
  end
  self.has_enabled_inputs = enabled ~= nil
  self.io.pushes_inputs = self.has_input_events and self.has_enabled_inputs
  return enabled, err
end

---@return any, rfid.Error?
function Driver:ask_for_keepalives()
  local keepalive = { KeepaliveTriggerType = "Periodic", PeriodicTriggerValue = KEEPALIVE_MS }
  local reply, err = self:set_config { KeepaliveSpec = keepalive }
  self.has_keepalive = reply ~= nil
  return reply, err
end

---A ROSpec that is running would keep the settings that it started with.
---@param set function A method of the radio.
---@param ... any
---@return any, rfid.Error?
function Driver:set_radio(set, ...)
  local stopped, err = self.runner:clear()
  if not stopped then return nil, err end
  return set(self.radio, ...)
end

---@param given table The options.
---@return string?
local function silence_warning(given)
  local warning = "%s, a tag that stands still falls silent and departs (%s)"
  local mode = given.search_mode or ""
  if mode == "focus" then return warning:format("with search_mode focus", "use dual") end
  if given.session < 2 or mode:find "^dual" then return nil end
  return warning:format("in session " .. given.session, "use session 0")
end

---Each setting has a message of its own, so that the reader's refusal of one does not undo the
---rest. An antenna that it lacks is left for it to refuse: to fall back on the others would read
---tags that are not this station's.
function Driver:apply_options()
  local session, given = self.session, self.session.options
  self.silent_seconds = given.session == 1 and SESSION_1_SECONDS or nil
  if not self.runner:clear() then return end
  local extensions = self.extensions
  if extensions:have_options_changed() then
    if extensions:negotiate(self.capabilities, self.runner.loader) then return end
  end
  session:apply("search_mode", Extensions.check_search_mode, extensions)
  session:apply("its events", self.ask_for_events, self)
  session:apply("its inputs", self.enable_inputs, self)
  session:apply("keepalives", self.ask_for_keepalives, self)
  self.antennas:learn()
  session:apply("use_antennas", Antennas.exist, self.antennas, given.use_antennas or {})
  session:apply("rf_mode", Radio.choose_mode, self.radio, given.rf_mode)
  if given.channel then
    session:apply("the channel", self.set_radio, self, Radio.set_channel, given.channel)
  end
  session:warn_once("session", silence_warning(given))
end

---Not every reader sends an event when an antenna is pulled or plugged.
---@return true?, rfid.Error?
function Driver:check_antennas()
  if not recorded.has_antenna_checks(self.session) then return true end
  local config, err = self:get_config "AntennaProperties"
  if not config and errors.is_unanswered(err) then return nil, err end
  self.antennas:learn(config and config.AntennaProperties)
  return true
end

function Driver:ping()
  local config, err = self:get_config "KeepaliveSpec"
  if not config and errors.is_unanswered(err) then return nil, err end
  local keepalive = config and self.has_keepalive and config.KeepaliveSpec
  if keepalive and keepalive.KeepaliveTriggerType == "Null" then
    return self.session:fail("offline", "it has lost its settings")
  end
  return self:check_antennas()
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
    power = radio:power_of(self.antennas:live()[1] or 1),
    antennas = {},
  }
  for antenna, connected in pairs(self.antennas.connected) do
    info.antennas[antenna] = connected and "connected" or "disconnected"
  end
  return info
end

function Driver:diagnose()
  local given, radio = self.session.options, self.radio
  local found = { filter = given.filter, use_antennas = self.antennas.named, rf_mode = radio.mode }
  found.session = given.session > 0 and given.session .. ", in which a tag that was read is silent"
    or nil
  for _, antenna in ipairs(self.antennas:live()) do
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
    extras = self.extensions:extras(),
    access = given.tid and specs.tid_reader { given.tid_words } or nil,
  }
end

---Scanning need not interrupt a silent stream. If the reader says that the stream still runs, the
---reply to any harmless command counts as an inventory that saw no tag. Otherwise only its first
---inventory has to be whole, since the stream that follows reads the rest.
---@return any, rfid.Error?
function Driver:poll()
  if self.runner.stream_id then
    local running, silence = self.runner:check_stream()
    if running then return self:get_config("KeepaliveSpec", "scan") end
    if silence then return nil, silence end
  end
  local round, err
  if self.has_surveyed then
    round, err = self.finder:pass(self:run_for "scan", "scan")
  else
    round, err = self.finder:whole(self:run_for "scan", "scanned_tags")
    self.has_surveyed = round ~= nil
  end
  return round and #round.tags, err
end

---The script's inventories use session 0, in which a tag answers although it was just read.
---@param mode rfid.CallMode
---@return rfid.Tag[]?, rfid.Error?
function Driver:list_tags(mode)
  local run = self:run_for "scan"
  if run.session ~= 0 and recorded.has_further_rounds(self.session) then
    run.session, run.further = 0, true
    if run.extras then run.extras.search = nil end
  end
  local round, err = self.finder:whole(run, mode)
  return round and round.tags, err
end

---With no antenna, an empty list would say nothing of the field. But a reader may be wrong about
---its antennas, so it still gets to look.
function Driver:inventory(_, mode, sought)
  local antennas = self.antennas
  if antennas:has_none() then self:check_antennas() end
  if mode == "scan" and not antennas:has_none() then return self:poll() end
  local tags, err
  if sought then
    tags, err = self.finder:look(sought)
  else
    tags, err = self:list_tags(mode == "scan" and "scanned_tags" or mode)
  end
  if tags and not tags[1] and antennas:has_none() then
    return self.session:fail("failed", "it has no connected antenna to use (check their cables)")
  end
  return tags and mode == "scan" and #tags or tags, err
end

function Driver:start_scan()
  local runner, antennas = self.runner, self.antennas:to_name()
  local may_have_ended = self.stream_ended and runner.stream_id
  self.stream_ended = false
  if may_have_ended then runner:check_stream() end
  if runner.stream_id and tables.same(antennas, self.stream_antennas) then return true end
  local started, err = runner:stream(self:run_for "stream")
  self.stream_antennas = self.antennas:to_name()
  return started, err
end

function Driver:has_stream_ended()
  return self.stream_ended or not tables.same(self.antennas:to_name(), self.stream_antennas)
end

function Driver:stop_scan()
  self.has_surveyed = false
  self.runner:clear()
end

function Driver:notice(kind, fields, emit)
  local session, data = self.session, fields.ReaderEventNotificationData or {}
  local run, stream_id = data.ROSpecEvent, self.runner and self.runner.stream_id
  if run and run.ROSpecID == stream_id and run.EventType ~= "Start_Of_ROSpec" then
    self.stream_ended = true
  end
  if data.ConnectionCloseEvent then
    log.warn(session.name .. ": " .. notices.CLOSED)
    -- The notice may have waited in the queue, and be from an earlier link.
    if session:findings().closing then session:drop(notices.CLOSED) end
  end
  notices.translate(kind, fields, emit, self.antennas)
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

function Driver:set_power(dbm, antenna)
  return self:set_radio(Radio.set_power, dbm, antenna)
end

function Driver:send_native(command, fields)
  if not command:find "^GET_READER_" then
    local cleared, unclear = self.runner.loader:clear_idle()
    if not cleared then return nil, unclear end
  end
  if command:find "^ADD_" or command == "CUSTOM_MESSAGE" then self.runner.loader:lose_track() end
  local reply, err = self.session:call(command, fields)
  if command == "SET_READER_CONFIG" and reply then
    self.has_keepalive = self.has_keepalive and not fields.KeepaliveSpec
    self:learn_config()
    if fields.ResetToFactoryDefault then
      self.extensions:negotiate(self.capabilities, self.runner.loader)
      self:apply_options()
    end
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
