---Internal. The driver for CAEN UHF readers. A source is a read point; "AntN" is antenna N + 1.
local Gpio = require "rfid.drivers.caen.gpio"
local Line = require "rfid.drivers.caen.line"
local access = require "rfid.drivers.caen.access"
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.caen.guards"
local log = require "rfid.internal.base.log"
local options = require "rfid.drivers.caen.options"
local tables = require "rfid.internal.base.tables"

local FLAGS = { rssi = 0x01, stream = 0x06, tid = 0x10, xpc = 0x40, pc = 0x100 }
local ALL_EXTRAS = FLAGS.rssi | FLAGS.tid | FLAGS.xpc | FLAGS.pc
local ANTENNA_COUNT = 4
-- A reply has room for 65,535 bytes, which this many tags with long ids and every extra may fill.
local MANY_TAGS = 350
local ANTENNA_STATES = { [0] = "good", "poor", "bad" }
-- stylua: ignore
local REGULATIONS = {
  [0] = "ETSI EN 302 208", "ETSI EN 300 220", "FCC", "Malaysia", "Japan", "Korea", "Australia",
  "China", "Taiwan", "Singapore", "Brazil", "Japan STD-T106", "Japan STD-T107",
}

---@class rfid.CaenDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.CaenLine
---@field gpio rfid.CaenGpio
---@field extras integer The flags that its firmware is not known to refuse.
---@field refuses_streams boolean
---@field stream_ended boolean?
---@field has_told_source boolean? The log has said that only the first source is read.
local Driver = tables.merge(access, { strength = "rssi" })
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.CaenDriver
local function new(session)
  local line = Line.new(session)
  local self = setmetatable({
    session = session,
    line = line,
    gpio = Gpio.new(session, line),
    points = {},
    io = { set_output = Driver.set_output, read_inputs = Driver.read_inputs },
  }, Driver)
  session:on_notice(function(...)
    self:notice(...)
  end)
  return self
end

function Driver:connect()
  self.extras, self.refuses_streams = ALL_EXTRAS, false
  self.line:reset()
  return self.line:answers()
end

---@param source string
---@param antennas integer[]
---@return true?, rfid.Error?
function Driver:assign_antennas(source, antennas)
  for antenna = 1, ANTENNA_COUNT do
    local fields = { SourceName = source, ReadPointName = "Ant" .. antenna - 1 }
    local wanted = tables.index_of(antennas, antenna) ~= nil
    local reply, err = self.line:call("CheckReadPointInSource", fields)
    if reply and reply.Boolean ~= wanted then
      local command = wanted and "AddReadPointToSource" or "RemoveReadPointFromSource"
      reply, err = self.line:call(command, fields)
    end
    if not reply and (wanted or errors.is_unanswered(err)) then return nil, err end
  end
  return true
end

---@param source string
---@param parameter string
---@param value integer
---@return table?, rfid.Error?
function Driver:configure_source(source, parameter, value)
  local fields = { SourceName = source, ConfigParameter = parameter, ConfigValue = value }
  return self.line:call("SetSourceConfig", fields)
end

---The source that belongs to each antenna that is plugged in. Reading an empty port fails.
---@return string[]?, rfid.Error?
function Driver:connected_sources()
  local sources = {}
  for index = 0, ANTENNA_COUNT - 1 do
    local fields = { ReadPointName = "Ant" .. index }
    local reply, err = self.line:call("CheckReadPointStatus", fields)
    if reply and ANTENNA_STATES[reply.ReadPointStatus] ~= "bad" then
      fields.SourceName = "Source_" .. index
      table.insert(sources, fields.SourceName)
      reply, err = self.line:call("CheckReadPointInSource", fields)
      if reply and reply.Boolean == false then
        reply, err = self.line:call("AddReadPointToSource", fields)
        if not reply then return nil, err end
      end
    end
    if not reply and errors.is_unanswered(err) then return nil, err end
  end
  if sources[1] then return sources end
  return self.session:fail("failed", "it reports no antenna as connected")
end

---@return string[]
function Driver:choose_sources()
  local session, given = self.session, self.session.options
  if given.sources or given.points then return options.sources(given) end
  if given.all_antennas then
    local sources, err = self:connected_sources()
    if session:applied("all_antennas", sources, err) then return sources end
  elseif not self.has_told_source then
    self.has_told_source = true
    log.info(session.name .. ": only Source_0 is read, which is antenna 1 (see all_antennas)")
  end
  return options.sources(given)
end

function Driver:apply_options()
  local session, line, given = self.session, self.line, self.session.options
  self.points = self:choose_sources()
  for _, source in ipairs(self.points) do
    if given.sources then
      session:applied(
        "the antennas of " .. source,
        self:assign_antennas(source, given.sources[source])
      )
    end
    if given.session then
      session:applied("the session", self:configure_source(source, "Session", given.session))
    end
  end
  if given.q then session:applied("q", line:call("SetQ_EPC_C1G2", { QParameter = given.q })) end
  if given.channel then
    session:applied("the channel", line:call("SetRFChannel", { RFChannel = given.channel }))
  end
  if given.lbt ~= nil then
    session:applied("lbt", line:call("SetLBTMode", { Boolean = given.lbt }))
  end

  self.io.input_count, self.io.output_count = self.gpio:configure()
  local listening = session:listen(given.notify)
  if listening and session.sim then session.sim:notify(listening) end
end

function Driver:ping()
  return self.line:check_settings()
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
    power = milliwatts > 0 and math.floor(100 * math.log(milliwatts, 10) + 0.5) / 10 or nil,
    regulation = REGULATIONS[ask("GetRFRegulation").RFRegulation],
    channel = ask("GetRFChannel").RFChannel,
    antennas = {},
  }
  for antenna = 1, ANTENNA_COUNT do
    local reply = ask("CheckReadPointStatus", { ReadPointName = "Ant" .. antenna - 1 })
    info.antennas[antenna] = ANTENNA_STATES[reply.ReadPointStatus]
  end
  if unanswered then return nil, unanswered end
  return info
end

function Driver:diagnose()
  return { filter = self.session.options.filter }
end

---A stream has to be interrupted for every command, and serves one source only.
function Driver:scan_method(polls_inputs)
  local given = self.session.options
  if given.scan == "buffered" or self.refuses_streams then return "poll" end
  if given.scan == "continuous" then return "stream" end
  if given.notify then return "reports" end
  return (polls_inputs or #self.points > 1) and "poll" or "stream"
end

---@param point string
---@param filter table?
---@param flags integer
---@return table
function Driver:inventory_fields(point, filter, flags)
  local given = self.session.options
  -- Always ask for RSSI. Frames have no checksum, so only a field after the id shows that the id
  -- came whole.
  local wanted = FLAGS.rssi
  for _, extra in ipairs { "tid", "xpc", "pc" } do
    wanted = wanted | (given[extra] and FLAGS[extra] or 0)
  end
  flags = flags | wanted & self.extras
  local fields = options.filter_fields(filter)
  fields.SourceName, fields.Bitmask = point, flags ~= 0 and flags or nil
  return fields
end

---@param point string
---@param filter table?
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Driver:buffered_inventory(point, filter, mode)
  local tags, err = self.line:call("InventoryTag", self:inventory_fields(point, filter, 0), mode)
  if tags or not guards.is_refusal_of_flags(err) then return tags, err end
  local tried = self.extras
  for _, fewer in ipairs { tried & ~FLAGS.pc, tried & FLAGS.rssi, 0 } do
    if fewer ~= self.extras then
      self.extras = fewer
      tags = self.line:call("InventoryTag", self:inventory_fields(point, filter, 0), mode)
    end
    if tags then
      self.session:warn_once("extras", "its firmware refuses some of RSSI, TID, XPC and PC")
      return tags
    end
  end
  self.extras = tried
  return nil, err
end

---The check before a tag operation passes the ids in `sought`, and ignores the option `filter`.
function Driver:inventory(point, mode, sought)
  local tags, err = self:buffered_inventory(point, not sought and self.session.options.filter, mode)
  if not tags or (mode == "scan" and tags or #tags) < MANY_TAGS then return tags, err end
  if not sought then
    self.session:warn_once("crowd", "an inventory may not have room for so many tags")
  end
  for id in pairs(sought or {}) do
    local more, failure = {}, nil
    if not field.find(tags, id) then
      more, failure = self:buffered_inventory(point, { mask = id, bits = 4 * #id }, mode)
    end
    if not more then return nil, failure end
    table.move(more, 1, #more, #tags + 1, tags)
  end
  return tags
end

---@param reason string
function Driver:give_up_streams(reason)
  self.refuses_streams = true
  self.session:warn_once("stream", "no continuous inventory, so it is polled instead: " .. reason)
end

function Driver:start_scan(points)
  if self.session.options.notify and self.session.options.scan == "auto" then return true end
  if self.line.streaming and not self.stream_ended then return true end
  local filter = self.session.options.filter
  local reply, err = self.line:read_for_ever(points[1])
  if reply then
    reply, err =
      self.line:call("InventoryTag", self:inventory_fields(points[1], filter, FLAGS.stream))
  end
  self.stream_ended = false
  if reply and not reply.streaming then
    reply, err = self.session:fail("unsupported", "it answers with a single inventory")
  end
  if not reply and not errors.is_unanswered(err) then self:give_up_streams(errors.cause(err)) end
  return reply and true, err
end

function Driver:has_stream_ended()
  return self.stream_ended
end

function Driver:stop_scan()
  self.line:abort()
end

Driver.disconnect = Driver.stop_scan

function Driver:notice(kind, fields, emit)
  if kind ~= "InventoryEnd" then
    if kind == "KillMessage" then emit("gap", {}) end
    return emit("report", tables.merge(fields, { kind = kind }))
  end
  -- In the manual, a stream starts with an InventoryEnd that has result 0 and no tags.
  if fields.ResultCode ~= 0 or fields.tags > 0 then self.stream_ended = true end
end

function Driver:set_output(number, on)
  return self.gpio:set_output(number, on)
end

function Driver:read_inputs()
  return self.gpio:inputs()
end

function Driver:set_power(dbm, antenna)
  if antenna then
    return self.session:fail("unsupported", "this reader has one power for all its antennas")
  end
  local milliwatts = math.floor(10 ^ (math.min(dbm, 90) / 10) + 0.5)
  return self.line:call("SetPower", { PowerSet = milliwatts })
end

function Driver:send_native(command, fields)
  if command == "InventoryAbort" then
    self.line:abort()
    return {}
  end
  local reply, err = self.line:call(command, fields)
  if reply then self.gpio:note_native(command, fields) end
  return reply, err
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
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  tcp_port = 1000,
  baud = 115200,
  options = options.SCHEMA,
  check_options = options.check,
}
