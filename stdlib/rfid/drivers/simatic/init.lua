---Internal. The driver for SIMATIC UHF readers, HF readers and RF18xC modules, over Ident XML.
local Overdue = require "rfid.drivers.simatic.overdue"
local access = require "rfid.drivers.simatic.access"
local facts = require "rfid.drivers.simatic.facts"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.simatic.guards"
local models = require "rfid.drivers.simatic.models"
local notices = require "rfid.drivers.simatic.notices"
local options = require "rfid.drivers.simatic.options"
local power = require "rfid.drivers.simatic.power"
local tables = require "rfid.internal.base.tables"
local triggers = require "rfid.drivers.simatic.triggers"

-- The reader answers these ahead of its queue, so their time-outs can be short.
local HEARTBEAT_SECONDS = 4
local GOODBYE_SECONDS = 1
local NOT_GREETED = 70
local USUAL_POINT = "Readpoint_1"

local LIMITS = { max_transfer_bytes = 1024, end_address = 1 << 32, addressing = "unreliable" }
local UHF_MEMORY, UHF_LOCKS = gen2.groups(access, LIMITS)
local HF_MEMORY = tables.merge(
  LIMITS,
  { banks = { "user" }, word_bytes = 1, read = access.read, write = access.write }
)

---@class rfid.SimaticDriver: rfid.Driver
---@field session rfid.Session
---@field overdue rfid.SimaticOverdue
---@field model rfid.SimaticModel
---@field version string Of the protocol, as agreed.
---@field told table<string, table> By topic, the last answer to each question of facts.lua.
---@field unanswered table<string, rfid.Error> By topic.
---@field triggered table<string, boolean> By read point.
---@field faulty_antennas table<integer, true?> By its alarms on this link.
---@field private has_new_configuration boolean?
local Driver = tables.merge(access)
Driver.__index = Driver

---@param session rfid.Session
---@return rfid.SimaticDriver
local function new(session)
  local self = setmetatable({
    session = session,
    points = {},
    told = {},
    unanswered = {},
    faulty_antennas = {},
    memory = UHF_MEMORY,
    locks = UHF_LOCKS,
    io = { set_output = Driver.set_output, read_inputs = Driver.read_inputs, concurrent = true },
  }, Driver)
  self.overdue = Overdue.new(session, function()
    return self:ping()
  end)
  session:on_notice(function(kind, fields, emit)
    notices.translate(self, kind, fields, emit)
  end)
  return self
end

---@return table?, rfid.Error?
function Driver:greet()
  return self.session:call("hostGreetings", { readerType = self.session.options.reader_type })
end

function Driver:connect()
  notices.forget_faults(self)
  local greeting, err = self:greet()
  if not greeting then return nil, err end
  self.version = tostring(greeting.version or "V2.0")
  self.triggered, self.has_new_configuration = {}, false
  self.overdue:begin(self.version)
  local asked, failure = facts.ask_all(self)
  if asked then self:follow_facts() end
  return asked, failure
end

---Takes on what the reader has told of itself.
function Driver:follow_facts()
  local told, model = self.told, models.named((self.told.model or {}).readerType)
  self.model, self.strength = model, model.strength
  self.memory = model.hf and HF_MEMORY or UHF_MEMORY
  self.locks = not model.hf and UHF_LOCKS or nil
  self.points = (told["read points"] or {}).sourceName
    or self.session.options.points
    or { USUAL_POINT }
  local is_guess = not (told["read points"] or self.session.options.points)
  self.doubt = is_guess and "it has not told which read points it has" or nil
  -- A reader that only refuses to tell may well have some. One that ignores getIO is not polled.
  local refusal = self.unanswered["inputs and outputs"] or {}
  self:count_lines(told["inputs and outputs"] or not refusal.native and {} or nil)
end

---@param lines table? A reply to getIO.
function Driver:count_lines(lines)
  self.io.input_count = lines and #(lines.inValue or "")
  self.io.output_count = lines and #(lines.outValue or "")
end

---A configuration ends the triggers and what setParameter has set, and may have other read points.
function Driver:note_new_configuration()
  self.triggered, self.has_new_configuration = {}, true
  self.session:reconfigured()
end

---Its other settings live in the reader's own configuration.
function Driver:apply_options()
  if self.has_new_configuration then
    self.has_new_configuration = false
    facts.ask_all(self)
    self:follow_facts()
  end
  facts.keep_asking(self)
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
  -- A new link might be turned away for 30 s, so it is greeted again on this one.
  if not (err.native and self:greet()) then return nil, err end
  self:note_new_configuration()
  return true
end

---Without hostGoodbye, the reader turns the next client away for 30 s.
function Driver:disconnect()
  self.session:call("hostGoodbye", nil, nil, GOODBYE_SECONDS)
end

function Driver:info()
  local status, err = facts.status(self)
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
  local found = power.settings(self.session, self.model)
  for _, point in ipairs(self.model.hf and {} or self.points) do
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
  local tags, err = self.overdue:inventory("readTagIDs", point, mode)
  if tags then return tags end
  if err.code == "no_tag" then return self.session:empty_field(mode) end
  self.triggered[point] = nil -- it may have stopped, too
  return nil, err
end

---getObservedTagIDs is not for HF, and would start a read point that is standing still.
function Driver:observed(point)
  if self.model.hf then return self:inventory(point, "tags") end
  if not self.session.options.trigger then return nil end
  return self.overdue:inventory("getObservedTagIDs", point, "tags")
end

---Should the triggers have outlasted a new configuration, stopping them would lose their tags.
function Driver:stop_scan(points)
  if not self.has_new_configuration then triggers.stop(self, points) end
end

---The rightmost character is port 0, and X leaves a port as it is.
function Driver:set_output(number, on)
  local left, right = ("X"):rep(math.min(self.io.output_count, 32) - number), ("X"):rep(number - 1)
  return self.session:call("setIO", { outValue = left .. (on and "1" or "0") .. right })
end

function Driver:read_inputs()
  local reply, err = self.session:call "getIO"
  if not reply then return nil, err end
  if not self.io.input_count then self:count_lines(reply) end
  local levels, digits = {}, tostring(reply.inValue or "")
  for number = 1, #digits do
    levels[number] = digits:sub(-number, -number) == "1"
  end
  return levels
end

function Driver:set_power(dbm, antenna)
  return power.set(self.session, self.model, dbm, antenna)
end

Driver.scanning = {
  method = Driver.scan_method,
  start = triggers.start,
  stop = Driver.stop_scan,
  observed = Driver.observed,
  silence_hint = "under Settings > Communication in its web interface, switch on the tag events"
    .. ' and tick the point as a "transmitting read point"; an HF head also needs "presence check"',
}
Driver.power = { set = Driver.set_power }
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  tcp_port = 10001,
  options = options.SCHEMA,
  check_options = options.check,
  sim_options = options.for_simulator,
}
