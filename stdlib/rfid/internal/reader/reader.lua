---Internal. A reader as the runtime owns it: a device that also has read points, and scans them.
local Device = require "rfid.internal.device.device"
local Health = require "rfid.internal.reader.health"
local Scanner = require "rfid.internal.reader.scanner"
local device_options = require "rfid.internal.device.options"
local errors = require "rfid.internal.base.errors"
local observer = require "rfid.internal.base.observer"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local thresholds = require "rfid.internal.reader.thresholds"
local zones = require "rfid.internal.reader.zones"

---@class rfid.ReaderDevice: rfid.Device
---@field family rfid.Family
---@field session rfid.Session
---@field driver rfid.Driver
---@field points string[] Those in use.
---@field scanner rfid.Scanner
---@field health rfid.Health
---@field holds rfid.Hold[] Those that are open.
---@field bank_reach table<string, integer> By chip model and bank: how far it is known to reach.
---@field depart_after number The option, and the time for which a Gen2 session silences a tag.
---@field private silent_seconds number? The driver's, when it was last followed.
---@field private offered_points string[]? The driver's list, when it was last followed.
---@field private rescan boolean? Changed options need scanning to start afresh.
---@field private trusted_connect integer? The last connect after which presence caught up.
local Reader = setmetatable({ noun = "reader" }, Device)
Reader.__index = Reader

---@param name string
---@param place rfid.Place
---@param family rfid.Family
---@return rfid.ReaderDevice
function Reader.new(name, place, family)
  local self = Device.new(Reader, name, place)
  self.family, self.points, self.scanner = family, {}, Scanner.new(self)
  self.health, self.bank_reach, self.holds = Health.new(self), {}, {}
  return self
end

---@param session rfid.Session
---@param core userdata
---@param resolved table
function Reader:start(session, core, resolved)
  session.player = self.player
  function session.set_antenna_failure(_, antenna, cause, details)
    self.health:set_antenna(antenna, cause, details)
  end
  function session.reconfigured()
    self.rescan, self.settings.due = true, 0
    self.inputs:restore()
    core:wake()
  end
  function session.sets_power()
    return self.options.power ~= nil or self.settings:remembers "power"
  end
  function session.do_urgent_work()
    self:do_urgent_work()
  end
  core:set_translator(function(kind, fields)
    return self:translate(kind, fields)
  end)
  Device.start(self, session, core, self.family.new, resolved)
end

---@param resolved table
function Reader:set_options(resolved)
  local old = self.options or {}
  if old.power ~= resolved.power then self.settings:forget "power" end
  -- Restarting the scan may make the reader report its tags lost, so it is done only when one of
  -- the family's own options has changed.
  for name in pairs(self.family.options or {}) do
    self.rescan = self.rescan or name ~= "transacted" and not tables.same(old[name], resolved[name])
  end
  Device.set_options(self, resolved)
  self.core:name_antennas(device_options.by_number(resolved.antennas))
  if not tables.same(old.zones, resolved.zones) then
    self.core:set_zones(resolved.zones and zones.by_antenna(resolved.zones))
  end
  self:set_presence_rules()
end

function Reader:set_presence_rules()
  local given = self.options
  self.silent_seconds = self.driver and self.driver.silent_seconds
  self.depart_after = given.depart_after + (self.silent_seconds or 0)
  self.core:set_rules(given.min_reads, self.depart_after, given.min_rssi, given.min_signal)
end

---@param handlers table<string, table>
---@param wants_presence boolean?
---@param with_listeners table?
function Reader:set_handlers(handlers, wants_presence, with_listeners)
  local hears_tags = handlers.arrive or handlers.depart or handlers.read or handlers.presence
  hears_tags = hears_tags or handlers.move
  local scanning = self.driver.scanning or {}
  if handlers.report and scanning.brings_reports then
    hears_tags = hears_tags or scanning.brings_reports(self.driver)
  end
  Device.set_handlers(self, handlers, wants_presence, with_listeners)
  self.scanner:want((hears_tags or wants_presence) and true or false)
end

---@param kind string
---@param fields table
---@return table events Name, argument, name, argument...
function Reader:translate(kind, fields)
  local events = {}
  local function emit(event, details)
    if event == "input" then return self.inputs:pushed(details.number, details.on, events) end
    if event == "gap" then return self.core:note_gap() end
    details.reader = self.name
    observer.device_event(event, details)
    table.insert(events, event)
    table.insert(events, details)
  end
  if kind == "measured" or kind == "unmeasured" then
    thresholds.note_rssi(self, kind == "measured", emit)
  elseif self.session.notice_handler then
    self.session.notice_handler(kind, fields, emit)
  end
  if self.scanner:end_idle() then self.core:wake() end
  return events
end

---@param dbm number
---@param antenna integer?
---@return true?, rfid.Error?
function Reader:set_power(dbm, antenna)
  if not self.driver.power then return self:unsupported "set its power" end
  local done, err = self:retrying(self.driver.power.set, self.driver, dbm, antenna)
  return done and true, err
end

---@param received integer What has come since the link opened, that may be garbage.
---@param err rfid.Error
---@return string
function Reader:explain_failed_connect(received, err)
  -- A TLS server waits for its client to speak first, so it can only be suspected.
  local advice = received == 0 and self.connection.advice.tls
  if advice and self.link.port == self.family.tls.port then
    return ("it says nothing, and port %d is the one for TLS. %s"):format(self.link.port, advice)
  end
  local or_tls = advice and ". A port that speaks TLS behaves like this too. " .. advice or ""
  if err.code == "offline" and self.link.kind == "tcp" and not self.closing then
    return errors.cause(err) .. " (another program may be using the reader)" .. or_tls
  end
  if err.code ~= "timeout" then return errors.cause(err) .. or_tls end
  local serial = self.link.kind == "serial"
  if self.bus and self.bus:has_other_online(self) then
    return "it does not answer, while others on its bus do (check its address, power and wiring)"
  end
  if received > 0 then
    return ("it answers with data that is not %s's protocol (check %s)"):format(
      self.family_name,
      serial and "the baud rate, the parity and the make" or "the port and the make"
    )
  end
  if self.node then
    return "it does not answer on its bus (check its address, power and wiring, and the baud rate)"
  end
  return ("the link is open, but nothing answers (check %s)%s"):format(
    serial and "the wiring, the reader's power and the baud rate"
      or "the port, and that no other program is using the reader",
    or_tls
  )
end

---@return true?, rfid.Error?
function Reader:connect()
  -- On a bus, bytes may be another reader's or an adapter's echo.
  local counter = self.node and "bad_frames" or "bytes_received"
  local received_before, began = self.core:stats()[counter], task.uptime()
  self.scanner:reset()
  self.health:reset()
  local connected, err = Device.connect(self)
  local understood = self.core:activity() >= began
  if connected and self.connection.connects > 0 then self.scanner:unsettle() end
  if connected or understood then return connected, err end
  local cause = self:explain_failed_connect(self.core:stats()[counter] - received_before, err)
  return nil, errors.new(self.name, err.code, cause)
end

---@return string[]
function Reader:choose_points()
  local wanted, offered = self.options.points, self.driver.points
  local points, missing = {}, {}
  for _, name in ipairs(wanted or offered) do
    table.insert(tables.index_of(offered, name) and points or missing, name)
  end
  self.session:warn_once(
    "points",
    missing[1]
      and ("it has no read point %s (it has %s)"):format(
        table.concat(missing, ", "),
        table.concat(offered, ", ")
      )
  )
  return points
end

---Takes on the read points that the driver now offers. Tags at one that is gone depart.
function Reader:follow_points()
  local points = self:choose_points()
  if not tables.same(points, self.points) and self.points[1] then
    self.scanner:stop()
    self.core:set_points(points, true)
  end
  self.core:set_points(points, self.options.points ~= nil)
  self.points, self.offered_points = points, self.driver.points
  self.health:keep_only(points)
end

---One inventory, whose outcome counts for the point's health.
---@param point string
---@param mode rfid.CallMode
---@param sought table<string, true>? See the driver's `inventory`.
---@return any, rfid.Error?
function Reader:inventory(point, mode, sought)
  local began = task.uptime()
  local result, err = self.driver:inventory(point, mode, sought)
  self.health:note(point, not result and err or nil, task.uptime() - began)
  return result, err
end

---Its tags may have come and gone unseen.
---@param point string
function Reader:point_is_back(point)
  self.core:recheck(point)
  self.scanner:renew()
end

function Reader:apply_options()
  if self.rescan then self.scanner:stop() end
  self.rescan = false
  Device.apply_options(self)
  thresholds.check_model(self)
  if self.options.power and not self.settings:remembers "power" then
    self.session:apply("power", self.set_power, self, self.options.power)
  end
end

function Reader:apply_settings()
  -- Refused settings are forgotten here, and this one is not among the options.
  if self.settings:is_refused "scanning" then self.scanner:renew() end
  Device.apply_settings(self)
  if self.session:is_open() then self:follow_points() end
end

function Reader:disconnect()
  self.scanner:stop()
  Device.disconnect(self)
end

---@param purpose "auto"|"ping"|"send"
function Reader:set_purpose(purpose)
  self.core:set_purpose(purpose)
  if purpose == "send" and self.player then self.player.in_new_call = true end
end

---@return number
function Reader:next_chore()
  if self.driver.points ~= self.offered_points then self:follow_points() end
  if self.driver.silent_seconds ~= self.silent_seconds then self:set_presence_rules() end
  return math.min(self.scanner:next_due(), (self.health:next_retry()))
end

function Reader:run_chore()
  local retry_due, point = self.health:next_retry()
  if retry_due > self.scanner:next_due() then return self.scanner:run() end
  self:interrupt(self.scanner.retry, self.scanner, point)
end

---@param operation rfid.Operation
function Reader:operate(operation)
  Device.operate(self, operation)
  for _, hold in ipairs(self.holds) do
    if hold ~= operation.hold then hold:note_interruption() end
  end
end

---Runs `fn` with scanning paused.
---@param fn function
---@param ... any
function Reader:interrupt(fn, ...)
  local started = task.uptime()
  self.scanner:pause()
  fn(...)
  self.scanner:resume(task.uptime() - started)
end

---@return table<string, any>
function Reader:stats()
  local stats = Device.stats(self)
  if not self.closed then stats.timeouts = stats.timeouts + self.session.lost_replies end
  stats.failed_parts = #self.health:failed_parts()
  return stats
end

---Whether presence can be believed. After a reconnect it lists tags that have gone, until every tag
---has been read again or has departed.
---@return boolean
function Reader:is_caught_up()
  local connection = self.connection
  if not connection.online then return false end
  if connection.connects == (self.trusted_connect or 1) then return true end
  if task.uptime() < connection.online_since + self.depart_after then return false end
  if self.core:is_rechecking() then return false end
  self.trusted_connect = connection.connects
  return true
end

return Reader
