---Internal. A reader as the runtime owns it, across reloads. One task, the worker, does everything
---that involves its driver: connecting, the script's operations in order, and the chores between.
local Connection = require "rfid.internal.device.connection"
local Inputs = require "rfid.internal.device.inputs"
local Outputs = require "rfid.internal.device.outputs"
local Queue = require "rfid.internal.device.queue"
local Scanner = require "rfid.internal.reader.scanner"
local Settings = require "rfid.internal.device.settings"
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local new_session = require "rfid.internal.reader.place"
local options = require "rfid.internal.reader.options"
local statistics = require "tagloom.status.statistics"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

-- How long operations may keep scanning and the other chores waiting.
local CHORE_PATIENCE_SECONDS = 0.25
-- How long closing tries to reach a reader that has an output to switch off.
local LAST_CONNECT_SECONDS = 2
local REFUSAL_SECONDS = 0.01
local HANDOVER_SECONDS = 0.02

---@class rfid.Device
---@field name string
---@field family_name string
---@field family rfid.Family
---@field link rfid.LinkAddress
---@field node integer?
---@field bus rfid.Bus?
---@field shown_address string
---@field stood_in_for boolean Its address is a real one, but a simulator answers.
---@field options table
---@field points string[] Those in use.
---@field sim rfid.Simulator?
---@field player rfid.trace.Player?
---@field core userdata
---@field session rfid.Session
---@field driver rfid.Driver
---@field connection rfid.Connection
---@field settings rfid.Settings
---@field scanner rfid.Scanner
---@field inputs rfid.Inputs
---@field outputs rfid.Outputs
---@field closing {drain: boolean?, not_before: number}?
---@field parked boolean
---@field closed boolean?
---@field private queue rfid.Queue
---@field private ping_due number
---@field private chore_was_last boolean?
---@field private last_stats table?
---@field operating rfid.Operation?
local Device = {}
Device.__index = Device

---@param name string
---@param place rfid.Place
---@param resolved table Its options.
---@return rfid.Device
function Device.new(name, place, resolved)
  local address, bus = place.address, place.bus
  local stand_in = place.simulated and not address.simulated
  local self = setmetatable({
    name = name,
    family_name = address.family,
    family = place.family,
    link = place.link,
    node = place.node,
    bus = bus,
    shown_address = address.shown .. (stand_in and " (simulated)" or ""),
    stood_in_for = stand_in,
    points = {},
    queue = Queue.new(),
    ping_due = math.huge,
  }, Device)
  self.session, self.core = (self.family.new_session or new_session)(name, place, resolved, self)
  self.sim, self.session.player = self.session.sim, self.player
  self.core:set_annotator(self.family.annotate)
  if bus then table.insert(bus.members, self) end
  self.connection, self.settings = Connection.new(self), Settings.new(self)
  self.scanner, self.inputs, self.outputs = Scanner.new(self), Inputs.new(self), Outputs.new(self)
  self:set_options(resolved)
  self:park()
  self.driver = self.family.new(self.session)
  self.core:set_translator(function(kind, fields)
    return self:translate(kind, fields)
  end)
  background.spawn(self.work, self)
  return self
end

---@param resolved table
function Device:set_options(resolved)
  self.settings:options_changed(self.options, resolved)
  self.options, self.session.options = resolved, resolved
  self.core:name_antennas(options.by_number(resolved.antennas))
  self.core:set_rules(
    resolved.min_reads,
    resolved.depart_after,
    resolved.min_rssi,
    resolved.min_signal
  )
end

---Keeps its events, and its reports unacknowledged, until it is given handlers.
function Device:park()
  self.parked = true
  self.core:park(self.options.transacted)
end

---@param handlers table<string, table> Per event: scope, function, scope, function...
---@param wants_presence boolean?
---@param with_listeners table? `handlers`, and those that start no scanning or polling.
function Device:set_handlers(handlers, wants_presence, with_listeners)
  local hears_tags = handlers.arrive or handlers.depart or handlers.read or handlers.presence
  if handlers.report and self.family.scans_for_reports then
    hears_tags = hears_tags or self.family.scans_for_reports(self.options)
  end
  self.parked = false
  self.core:set_handlers(with_listeners or handlers, self.options.transacted)
  self.scanner:want((hears_tags or wants_presence) and true or false)
  self.inputs:want(handlers.input ~= nil)
  self.core:wake()
end

---@param event string
---@param details table
function Device:post(event, details)
  details.reader = self.name
  statistics.reader_event(event, details)
  self.core:post { event, details }
end

---@param kind string
---@param fields table
---@return table events Name, argument, name, argument...
function Device:translate(kind, fields)
  local events = {}
  self.driver:notice(kind, fields, function(event, details)
    if event == "input" then return self.inputs:pushed(details.number, details.on, events) end
    if event == "gap" then return self.core:note_gap() end
    details.reader = self.name
    statistics.reader_event(event, details)
    table.insert(events, event)
    table.insert(events, details)
  end)
  if self.scanner:end_idle() then self.core:wake() end
  return events
end

---@param what string
---@return nil, rfid.Error
function Device:unsupported(what)
  return self.session:fail("unsupported", "this reader cannot %s", what)
end

---Calls `fn`, and once more if its reply was lost. Only for what is harmless to repeat.
---@param fn function
---@param ... any
---@return any, rfid.Error?
function Device:retrying(fn, ...)
  local result, err = fn(...)
  if result or err.code ~= "timeout" or not self.session:is_open() then return result, err end
  self:do_urgent_work()
  return fn(...)
end

---@param dbm number
---@param antenna integer?
---@return true?, rfid.Error?
function Device:set_power(dbm, antenna)
  if not self.driver.features.power then return self:unsupported "set its power" end
  local done, err = self:retrying(self.driver.set_power, self.driver, dbm, antenna)
  return done and true, err
end

---@param values table<string, any>
---@param save boolean
---@return true?, rfid.Error?
function Device:configure(values, save)
  local driver = self.driver
  self.scanner:stop()
  local done, err = driver:set_parameters(values, save)
  for name, value in pairs(done and driver.forgets_parameters and values or {}) do
    self.settings:remember(name, function()
      return driver:set_parameters({ [name] = value }, false)
    end)
  end
  return done and true, err
end

---In a replay the trace says when, through `ping_now`.
function Device:plan_ping()
  self.ping_due = self.player and math.huge or task.uptime() + self.options.keepalive
end

---@return true?, rfid.Error?
function Device:greet()
  self.scanner:reset()
  self.inputs:restore()
  local greeted, err = self.driver:greet()
  if not greeted then return nil, err end
  self.settings:run()
  self.outputs:restore()
  self:plan_ping()
  return true
end

function Device:ping()
  self.core:set_purpose "ping"
  local alive, err = self.driver:ping()
  self.core:set_purpose "auto"
  self:plan_ping()
  if not alive and err.code ~= "timeout" then self.session:drop(errors.cause(err)) end
end

function Device:ping_now()
  self.ping_due = 0
  self.core:wake()
end

---Ends the pulses that are due. Whatever keeps the worker for long calls this between its steps.
function Device:do_urgent_work()
  local outputs = self.outputs
  if outputs.due <= task.uptime() and not outputs.busy and self.connection:check() then
    outputs:run()
  end
end

---@param operation rfid.Operation
function Device:operate(operation)
  self.operating = operation
  self.core:set_purpose "send"
  if self.player then self.player.in_new_call = true end
  local ran, result, err = xpcall(operation.run, debug.traceback)
  self.core:set_purpose "auto"
  self.operating = nil
  if not ran then
    log.error(self.name .. ": internal error, please report it", { traceback = tostring(result) })
    result, err = self.session:fail("uncertain", "an internal error stopped the operation")
  end
  operation.result, operation.err = result, err
  operation.done:raise()
end

---Runs `fn` with scanning paused.
---@param fn function
---@param ... any
function Device:interrupt(fn, ...)
  local started = task.uptime()
  self.scanner:pause()
  fn(...)
  self.scanner:resume(task.uptime() - started)
end

---Does the most urgent thing, or rests until there is one.
function Device:serve()
  local now = task.uptime()
  if self.outputs.due <= now then return self:interrupt(self.outputs.run, self.outputs) end
  if self.settings.due <= now then return self:interrupt(self.settings.run, self.settings) end
  if self.driver.points ~= self.settings.offered_points then self.settings:follow_points() end
  -- After a lost reply, find out at once whether the link is dead.
  local ping_due = self.session.silences > 0 and 0 or self.ping_due
  local first_due = math.min(ping_due, self.inputs.due, self.scanner:next_due())
  local waiting = self.queue.count > 0
  if waiting and (self.chore_was_last or first_due > now - CHORE_PATIENCE_SECONDS) then
    self.chore_was_last = false
    return self:interrupt(self.operate, self, self.queue:take())
  end
  if first_due > now then
    local closing_at = self.closing and self.closing.not_before or math.huge
    return self.core:rest(math.min(first_due, self.outputs.due, closing_at) - now)
  end
  self.chore_was_last = true
  if first_due == ping_due then return self:interrupt(self.ping, self) end
  if first_due == self.inputs.due then return self:interrupt(self.inputs.run, self.inputs) end
  self.scanner:run()
end

---@return boolean
function Device:ready_to_close()
  local closing = self.closing
  if not closing then return false end
  if not self.connection:check() then return true end
  return task.uptime() >= closing.not_before and not (closing.drain and self.queue.count > 0)
end

function Device:say_goodbye()
  for operation in self.queue.take, self.queue do
    operation.result, operation.err = self:offline_error()
    operation.done:raise()
  end
  if self.outputs:unsettled() and self.connection:recover(LAST_CONNECT_SECONDS) then
    self.outputs:run(math.huge)
  end
  self.outputs:warn_of_unswitched()
  if self.connection:check() then
    self.scanner:stop()
    if self.driver.goodbye then self.driver:goodbye() end
  end
end

---An error in a driver must not leave the reader without its worker.
---@param fn function
---@param ... any
function Device:guard(fn, ...)
  local ran, problem = xpcall(fn, debug.traceback, ...)
  if ran then return end
  log.error(self.name .. ": internal error, please report it", { traceback = tostring(problem) })
  self.session:drop("an internal error")
  task.sleep(1)
end

function Device:work()
  -- Two readers on one node would take each other's late replies, and one's goodbye end both.
  while self.bus and self.bus:has_predecessor(self) and not self.closing do
    self.core:rest(HANDOVER_SECONDS)
  end
  while not self:ready_to_close() do
    if self.connection:check() then
      self:guard(self.serve, self)
    else
      self:guard(self.connection.try, self.connection, math.huge)
    end
  end
  self:guard(self.say_goodbye, self)
  self.last_stats = self:stats()
  self.connection.online, self.closed = false, true
  self.core:free()
  if self.player then self.player:close() end
  if self.bus then self.bus:leave(self) end
  if self.sim then background.after(0, function()
    self.sim:close()
  end) end
end

---Whether presence can be believed. After a reconnect it lists tags that have gone, until every tag
---has been read again or has departed.
---@return boolean
function Device:is_caught_up()
  local connection = self.connection
  if not connection.online then return false end
  if connection.connects == (connection.trusted_connect or 1) then return true end
  if task.uptime() < connection.online_since + self.options.depart_after then return false end
  if self.core:is_rechecking() then return false end
  connection.trusted_connect = connection.connects
  return true
end

---@return nil, rfid.Error
function Device:offline_error()
  if self.closing then return self.session:fail("offline", "the reader has been closed") end
  return self.session:fail("offline", "offline: %s", self.connection.reason)
end

---Has the worker call `run` in its turn, and waits for the result. Only the wait for an offline
---reader is timed: once begun, an operation runs to its end whatever happens to its caller.
---@param run fun(): any, rfid.Error?
---@param timeout number?
---@return any, rfid.Error?
function Device:perform(run, timeout)
  task.check_can_wait()
  if self.closing or self.queue.count >= Queue.LIMIT then
    task.signal():wait(REFUSAL_SECONDS) -- a loop that tries again must not spin
    if self.closing then return self:offline_error() end
    return self.session:fail("busy", "%d operations are already waiting", Queue.LIMIT)
  end
  local operation <close> = self.queue:add(run)
  if self.connection.online then self.core:wake() end
  timeout = timeout or self.options.timeout
  while not operation.done:wait(not operation.started and timeout or nil) do
    if not operation.started and not self.connection.online then return self:offline_error() end
    timeout = math.max(timeout, 1)
  end
  operation.collected = true
  if operation.err and operation.err.code == "misuse" then
    validate.fail("%s", errors.cause(operation.err))
  end
  if operation.err then return nil, operation.err end
  return operation.result
end

---Like `perform`, for a call of the script's, which is counted.
---@param name string
---@param run fun(): any, rfid.Error?
---@param timeout number?
---@return any, rfid.Error?
function Device:call(name, run, timeout)
  local began = task.uptime()
  local result, err = self:perform(run, timeout)
  statistics.operation(self, name, err, task.uptime() - began)
  if err then return nil, err end
  return result
end

---@return table<string, any>
function Device:stats()
  if self.last_stats then return tables.merge(self.last_stats, { online = false }) end
  return tables.merge(self.core:stats(), {
    online = self.connection.online,
    connects = self.connection.connects,
    reconnects = math.max(0, self.connection.connects - 1),
    queued_operations = self.queue.count,
  })
end

---Begins to close. A later call can only make it sooner.
---@param how {drain: boolean?, let_pulses_finish: boolean?} `drain` serves the queue first.
function Device:close(how)
  if self.closed then return end
  local not_before = how.let_pulses_finish and self.outputs:last_due() or 0
  local earlier = self.closing or { drain = true, not_before = math.huge }
  self.closing = {
    drain = how.drain and earlier.drain,
    not_before = math.min(not_before, earlier.not_before),
  }
  if not self.connection.online and not self.operating and earlier.not_before == math.huge then
    self.session:drop("the reader has been closed")
  end
  self.core:wake()
end

return Device
