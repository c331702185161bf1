---Internal. A device as the runtime owns it, across reloads. One task, the worker, does everything
---that involves its driver: connecting, the script's operations in order, and the chores between.
---A kind of device gives it a session and a driver, and may be a subclass, as a reader is.
local Connection = require "rfid.internal.device.connection"
local Inputs = require "rfid.internal.device.inputs"
local Outputs = require "rfid.internal.device.outputs"
local Queue = require "rfid.internal.device.queue"
local Settings = require "rfid.internal.device.settings"
local background = require "rfid.internal.base.background"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local observer = require "rfid.internal.base.observer"
local on_close = require "rfid.internal.base.on_close"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

-- How long operations may keep the chores waiting.
local CHORE_PATIENCE_SECONDS = 0.25
-- How long closing tries to reach a device that has an output to switch off.
local LAST_CONNECT_SECONDS = 2
local REFUSAL_SECONDS = 0.01
local RESTART_SECONDS = 1
local HANDOVER_SECONDS = 0.02
local BUSY_WAIT_SECONDS = { 0.02, 0.05, 0.1, 0.2 }

---Where a device is, and how to get there.
---@class rfid.Place
---@field make fun(name: string, place: rfid.Place, options: table): rfid.Device
---@field schema rfid.Schema
---@field address rfid.Address
---@field link rfid.LinkAddress
---@field simulated boolean A stand-in is to answer.
---@field node integer? Its address on a bus.
---@field bus rfid.Bus?

---Its methods run one at a time and may wait. Each returns `nil, err` for a failure.
---@class rfid.DeviceDriver
---@field connect fun(self): true?, rfid.Error? After the link has opened.
---@field ping fun(self): any, rfid.Error? Fails if the device has to be connected again.
---@field apply_options? fun(self) After `connect`, and when a reload changes them.
---@field disconnect? fun(self)
---@field io rfid.IoGroup?

---@class rfid.IoGroup
---@field input_count integer? Nil until it is known.
---@field output_count integer?
---@field read_inputs? fun(driver): table<integer, boolean>?, rfid.Error?
---@field set_output? fun(driver, number: integer, on: boolean): any, rfid.Error?
---@field pushes_inputs boolean? So they are polled only at each keepalive.
---@field concurrent boolean? `set_output` may run while another method waits.
---@field renew_seconds number? An output that is on lapses unless it is switched again this often.

---@class rfid.Device
---@field name string
---@field family_name string
---@field noun string What messages call it.
---@field schema rfid.Schema Of its options.
---@field link rfid.LinkAddress
---@field node integer?
---@field bus rfid.Bus?
---@field shown_address string
---@field stood_in_for boolean Its address is a real one, but a simulator answers.
---@field options table
---@field sim any Its stand-in, if one answers.
---@field player rfid.trace.Player?
---@field core userdata
---@field session rfid.DeviceSession
---@field driver rfid.DeviceDriver
---@field connection rfid.Connection
---@field settings rfid.Settings
---@field inputs rfid.Inputs
---@field outputs rfid.Outputs
---@field closing {drain: boolean?, not_before: number}?
---@field parked boolean
---@field serves boolean? It keeps the program running, even without a handler.
---@field closed boolean?
---@field run_chore? fun(self) See `next_chore`.
---@field private queue rfid.Queue
---@field private ping_due number
---@field private chore_was_last boolean?
---@field private last_stats table?
---@field operating rfid.Operation?
local Device = { noun = "device" }
Device.__index = Device

---Makes a device that has yet to be started.
---@generic T
---@param class T
---@param name string
---@param place rfid.Place
---@return T
function Device.new(class, name, place)
  local address = place.address
  local stand_in = place.simulated and not address.simulated
  return setmetatable({
    name = name,
    family_name = address.family,
    schema = place.schema,
    link = place.link,
    node = place.node,
    bus = place.bus,
    shown_address = address.shown .. (stand_in and " (simulated)" or ""),
    stood_in_for = stand_in,
    queue = Queue.new(),
    ping_due = math.huge,
  }, class)
end

---Starts its worker.
---@param session rfid.DeviceSession
---@param core userdata An `rfid.core.device`, or an object that extends one.
---@param new_driver fun(session: rfid.DeviceSession): rfid.DeviceDriver
---@param resolved table Its options.
function Device:start(session, core, new_driver, resolved)
  self.session, self.core, self.sim = session, core, session.sim
  if self.bus then table.insert(self.bus.members, self) end
  self.connection, self.settings = Connection.new(self), Settings.new(self)
  self.inputs, self.outputs = Inputs.new(self), Outputs.new(self)
  function session.remember(_, key, apply)
    self.settings:remember(key, apply)
  end
  function session.apply(_, what, fn, ...)
    local arguments = table.pack(...)
    return self.settings:apply(what, function()
      return fn(table.unpack(arguments, 1, arguments.n))
    end)
  end
  self:set_options(resolved)
  self:park()
  self.driver = new_driver(session)
  background.spawn(self.work, self)
end

---@param resolved table
function Device:set_options(resolved)
  if not tables.same(self.options, resolved) then self.settings.due = 0 end
  self.options, self.session.options = resolved, resolved
end

---@param handlers table<string, table> Per event: scope, function, scope, function...
---@param _ boolean? Whether the script has asked a reader for its tags.
---@param with_listeners table? `handlers`, and those that start no scanning or polling.
function Device:set_handlers(handlers, _, with_listeners)
  self.parked = false
  self.core:set_handlers(with_listeners or handlers, self.options.transacted)
  self.inputs:want(handlers.input ~= nil)
  self.core:wake()
end

---Holds back its events until it is given handlers. Reports are not acknowledged meanwhile.
function Device:park()
  self.parked = true
  self.core:park(self.options.transacted)
end

---@param event string
---@param details table
function Device:post(event, details)
  details.reader = self.name
  observer.device_event(event, details)
  self.core:post { event, details }
end

---@param what string
---@return nil, rfid.Error
function Device:unsupported(what)
  return self.session:fail("unsupported", "this %s cannot %s", self.noun, what)
end

---Waits in the worker, without stretching a pulse.
---@param seconds number
function Device:pause(seconds)
  local ends = task.uptime() + seconds
  repeat
    self:do_urgent_work()
    local due = self.outputs.due > task.uptime() and self.outputs.due or ends
    task.sleep(math.max(0, math.min(ends, due) - task.uptime()))
  until due >= ends
end

---Calls `fn`, and again a few times while the device says that it is busy, and so has done nothing.
---@param fn function
---@param ... any
---@return any, rfid.Error?
function Device:when_not_busy(fn, ...)
  for _, seconds in ipairs(BUSY_WAIT_SECONDS) do
    local result, err = fn(...)
    if result or err.code ~= "busy" then return result, err end
    self:pause(seconds)
  end
  return fn(...)
end

---Like `when_not_busy`, and once more if the reply was lost. Only for what is harmless to repeat.
---@param fn function
---@param ... any
---@return any, rfid.Error?
function Device:retrying(fn, ...)
  local result, err = self:when_not_busy(fn, ...)
  if result or err.code ~= "timeout" or not self.session:is_open() then return result, err end
  self:do_urgent_work()
  return fn(...)
end

---Schedules the next keepalive. A replay calls `ping_now` instead, when the trace has one.
function Device:plan_ping()
  self.ping_due = self.player and math.huge or task.uptime() + self.options.keepalive
end

---@return true?, rfid.Error?
function Device:connect()
  self.inputs:restore()
  local connected, err = self.driver:connect()
  if not connected then return nil, err end
  self:apply_settings()
  self.outputs:restore()
  self:plan_ping()
  return true
end

---Sends the device its options, and then the settings that the script has made since.
function Device:apply_settings()
  self.settings:apply_all(self.apply_options)
end

function Device:apply_options()
  if self.driver.apply_options then self.driver:apply_options() end
end

function Device:disconnect()
  if self.driver.disconnect then self.driver:disconnect() end
end

---For a subclass: says in the trace why the next commands are sent.
---@type fun(self, purpose: "auto"|"ping"|"send")
function Device.set_purpose() end

---For a subclass: when its own chore, `run_chore`, is next due.
---@return number
function Device.next_chore()
  return math.huge
end

---For a subclass: runs `fn` with its own chore paused.
---@param fn function
---@param ... any
function Device.interrupt(_, fn, ...)
  fn(...)
end

function Device:ping()
  self:set_purpose "ping"
  local alive, err = self.driver:ping()
  self:set_purpose "auto"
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
  self:set_purpose "send"
  local ran, result, err = xpcall(operation.run, debug.traceback)
  self:set_purpose "auto"
  self.operating = nil
  if not ran then
    log.error(self.name .. ": internal error, please report it", { traceback = tostring(result) })
    result, err = self.session:fail("uncertain", "an internal error stopped the operation")
  end
  operation.result, operation.err, self.queue.taken = result, err, nil
  operation.done:raise()
end

---Does the most urgent thing, or rests until there is one.
function Device:serve()
  if self.connection:has_outdated_tls() then return self.connection:renew() end
  local now = task.uptime()
  if self.outputs.due <= now then return self:interrupt(self.outputs.run, self.outputs) end
  if self.settings.due <= now then return self:interrupt(self.apply_settings, self) end
  local chore_due, retry_due = self:next_chore(), self.settings.retry_due
  -- After a lost reply, find out at once whether the link is dead.
  local ping_due = self.session.silences > 0 and 0 or self.ping_due
  local first_due = math.min(ping_due, self.inputs.due, retry_due, chore_due)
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
  if first_due == retry_due then return self:interrupt(self.settings.retry, self.settings) end
  self:run_chore()
end

---@return boolean
function Device:ready_to_close()
  local closing = self.closing
  if not closing then return false end
  if not self.connection:check() then return true end
  return task.uptime() >= closing.not_before and not (closing.drain and self.queue.count > 0)
end

function Device:wind_down()
  for operation in self.queue.take, self.queue do
    operation.result, operation.err = self:offline_error()
    operation.done:raise()
  end
  if self.outputs:unsettled() and self.connection:recover(LAST_CONNECT_SECONDS) then
    self.outputs:run(math.huge)
  end
  self.outputs:warn_of_unswitched()
  if self.connection:check() then self:disconnect() end
end

---After an error in the worker: answers the call that it had taken, and goes offline for a while.
function Device:recover_from_error()
  local operation = self.queue.taken
  self.queue.taken, self.operating = nil, nil
  if operation then
    operation.result, operation.err =
      self.session:fail("uncertain", "an internal error stopped the operation")
    operation.done:raise()
  end
  self.connection:note_failure "an internal error"
  self.session:drop "an internal error"
  task.sleep(RESTART_SECONDS)
end

---Logs an error under the device's name, and lets the worker go on.
---@param fn function
---@param ... any
function Device:guard(fn, ...)
  local ran, problem = xpcall(fn, debug.traceback, ...)
  if ran then return end
  log.error(self.name .. ": internal error, please report it", { traceback = tostring(problem) })
  self:recover_from_error()
end

---@param is_restart boolean? The worker before it died of something that `guard` did not catch.
function Device:work(is_restart)
  local _ <close> = on_close(function()
    if self.closed then return end
    self.connection.online = false
    background.spawn(self.work, self, true)
  end)
  if is_restart and not pcall(self.recover_from_error, self) then task.sleep(RESTART_SECONDS) end
  -- Wait until the previous version's device at this bus address has closed. The two would take
  -- each other's late replies, and a disconnect by one would end both.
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
  self:guard(self.wind_down, self)
  self.last_stats = self:stats()
  self.connection.online, self.closed = false, true
  self.core:free()
  if self.player then self.player:close() end
  if self.bus then self.bus:leave(self) end
  if self.sim then background.after(0, function()
    self.sim:close()
  end) end
end

---@return nil, rfid.Error
function Device:offline_error()
  if self.closing then return self.session:fail("offline", "the %s has been closed", self.noun) end
  return self.session:fail("offline", "offline: %s", self.connection.reason)
end

---Has the worker call `run` in its turn, and waits for the result. Only the wait for an offline
---device is timed: once begun, an operation runs to its end whatever happens to its caller.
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
  observer.operation(self, name, err, task.uptime() - began)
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
    self.session:drop(("the %s has been closed"):format(self.noun))
  end
  self.core:wake()
end

return Device
