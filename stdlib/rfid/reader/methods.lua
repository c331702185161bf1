---Internal. A reader, as a script sees it.
local arguments = require "rfid.internal.reader.arguments"
local call_recorded = require "rfid.internal.reader.change_record"
local changes = require "rfid.internal.reader.changes"
local device_methods = require "rfid.internal.device.methods"
local device_options = require "rfid.internal.device.options"
local devices = require "rfid.internal.device.registry"
local features = require "rfid.internal.reader.features"
local field = require "rfid.internal.reader.field"
local gen2 = require "rfid.internal.base.gen2"
local handles = require "rfid.internal.device.handles"
local holding = require "rfid.internal.reader.holding"
local journal = require "rfid.internal.state.journal"
local memory = require "rfid.internal.reader.memory"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local zones = require "rfid.internal.reader.zones"

---@class rfid.Tag
---@field id string Upper-case hex.
---@field reader string The reader's name.
---@field point string The read point's name.
---@field time number When it was last read, in Unix seconds.
---@field antenna integer? From 1.
---@field antenna_name string? From the option `antennas`.
---@field rssi number? In dBm.
---@field signal integer? A strength without a unit.
---@field phase number? In degrees, from 0 to below 360.
---@field channel integer? The reader's number for the frequency.
---@field pc integer?
---@field xpc string? Hex.
---@field tid string? Hex.
---@field data string? Memory that the reader sent with the read.
---@field reads integer?
---@field weak boolean? In an inventory: it is below `min_rssi` or `min_signal`.
---@field left_unwatched boolean? In `depart`: it left during an outage, at some time after `time`.
---@field from string? In the events of a move: the zone that it has left.
---@field to string? The zone that it has entered.
---@field chip string? Of a 125 kHz tag, as are the fields below.
---@field decimal string?
---@field wiegand string?
---@field facility integer?
---@field card integer?

---@alias rfid.Event
---| "arrive" | "depart" | "read" | "presence" | "input" | "online" | "offline" | "alarm" | "report"
---| "move"
---@alias rfid.Bank "user"|"epc"|"tid"|"reserved"|"raw"
---@alias rfid.LockState "open"|"locked"|"always_open"|"always_locked"

---@class rfid.InventoryOptions
---@field point string?
---@field antenna integer|string|nil
---@field duration number?
---@field weak boolean? Also list the tags that are below `min_rssi` or `min_signal`.
---@field timeout number? How long to wait for a reader that is offline.

---@class rfid.TagOptions
---@field password string? Eight hex digits.
---@field point string? The read point to use.
---@field timeout number? How long to wait for a reader that is offline.

---@class rfid.ReadOptions: rfid.TagOptions
---@field length integer
---@field offset integer?
---@field bank rfid.Bank?

---@class rfid.WriteOptions: rfid.TagOptions
---@field data string
---@field offset integer?
---@field bank rfid.Bank?
---@field verify boolean?
---@field permanent boolean? For a chip's configuration or key pages.

---@class rfid.LockOptions: rfid.TagOptions
---@field kill rfid.LockState?
---@field access rfid.LockState?
---@field epc rfid.LockState?
---@field tid rfid.LockState?
---@field user rfid.LockState?
---@field pages integer|integer[]|nil One page, or the first and last, in place of areas.
---@field permanent boolean?

---@class rfid.Reader
---@field name string
---@field family string
---@field native rfid.Native The manual's commands.
---@field sim rfid.Simulator? The simulator behind it, if there is one.
local Reader = {}

local EVENTS = {
  "arrive",
  "depart",
  "read",
  "presence",
  "move",
  "input",
  "online",
  "offline",
  "alarm",
  "report",
}
local FEATURE_OF_METHOD = { set_output = "outputs", pulse = "outputs", set_power = "power" }
local POLL_SECONDS = 0.01

local VALUES = validate.table { required = true }
local POWER = validate.number { unit = "dBm", min = -1000, max = 1000, required = true }

local metatable = {
  __name = "rfid.Reader",
  __index = Reader,
  __tostring = function(self)
    return ("reader %s (%s)"):format(self.name, handles[self].device.shown_address)
  end,
}

---@param self any
---@param method string
---@return rfid.ReaderDevice, table options
local function unwrap(self, method)
  local hidden = handles[self] or validate.fail("write reader:%s(...), with a colon", method)
  return hidden.device, hidden.options
end

---Checks a call on one tag.
---@param self rfid.Reader
---@param method string
---@param tag any
---@param options any
---@return rfid.ReaderDevice, rfid.Target, table request
local function prepare(self, method, tag, options)
  local device, declared = unwrap(self, method)
  local request = arguments.options(method, options)
  local target = arguments.target(device.name, method, tag, request)
  zones.check(declared.zones, request.point, method, device.driver.points)
  zones.aim(declared.zones, target)
  return device, target, request
end

---@param device rfid.ReaderDevice
---@param request {method: string, timeout: number?}
---@param operation fun(device: rfid.ReaderDevice, target: any, detail: any): any, rfid.Error?
---@param target any
---@param detail any
---@return any, rfid.Error?
local function perform(device, request, operation, target, detail)
  return device:call(request.method, function()
    return operation(device, target, detail)
  end, request.timeout)
end

---@param device rfid.ReaderDevice
---@param operation fun(device, target: rfid.Target, detail: any): any, rfid.Error?
---@param target rfid.Target
---@param detail any
---@return fun(): any, rfid.Error?
local function on_tag(device, operation, target, detail)
  return function()
    return holding.around(device, target, function()
      return operation(device, target, detail)
    end)
  end
end

---Like `perform`, for a change of a tag, which the journal records.
---@param device rfid.ReaderDevice
---@param request {timeout: number?}
---@param entry rfid.JournalEntry
---@param operation fun(device, target: rfid.Target, detail: any): any, rfid.Error?
---@param target rfid.Target
---@param detail any
---@return true?, rfid.Error?
local function change(device, request, entry, operation, target, detail)
  entry.tag = target.id
  return call_recorded(device, entry, on_tag(device, operation, target, detail), request.timeout)
end

---Calls `fn` as a task of its own for each such event. Listening to tags starts scanning.
---@param event rfid.Event
---@param fn function
---@return rfid.Reader self
---@overload fun(self, event: "arrive", fn: fun(tag: rfid.Tag)): rfid.Reader
---@overload fun(self, event: "depart", fn: fun(tag: rfid.Tag)): rfid.Reader
---@overload fun(self, event: "read", fn: fun(tag: rfid.Tag)): rfid.Reader
---@overload fun(self, event: "move", fn: fun(tag: rfid.Tag)): rfid.Reader
---@overload fun(self, event: "presence", fn: fun(presence: rfid.PresenceEvent)): rfid.Reader
---@overload fun(self, event: "input", fn: fun(input: rfid.InputEvent)): rfid.Reader
---@overload fun(self, event: "online", fn: fun(online: rfid.OnlineEvent)): rfid.Reader
---@overload fun(self, event: "offline", fn: fun(offline: rfid.OfflineEvent)): rfid.Reader
---@overload fun(self, event: "alarm", fn: fun(alarm: rfid.AlarmEvent)): rfid.Reader
---@overload fun(self, event: "report", fn: fun(report: rfid.ReportEvent)): rfid.Reader
function Reader:on(event, fn)
  unwrap(self, "on")
  return device_methods.on(self, EVENTS, event, fn)
end

---The tags that the reader sees now. An error comes with an empty list if a read point has failed.
---@param options rfid.InventoryOptions?
---@return rfid.Tag[]?, rfid.Error?
function Reader:inventory(options)
  local device, declared = unwrap(self, "inventory")
  local request = arguments.options("inventory", options)
  zones.check(declared.zones, request.point, "inventory", device.driver.points)
  request.zones = declared.zones
  if request.antenna then
    request.antenna =
      device_options.numbered(request.antenna, declared.antennas, "inventory", "antenna")
  end
  local tags, err = perform(device, request, field.inventory, request)
  err = err or not tags[1] and device.health:blind_spot(request.point)
  if err then return tags, err end
  return tags
end

---The tags that have arrived and not departed, oldest first. It starts scanning if need be, and
---waits for the first look. An error comes with the last known tags while the reader is offline, or
---while a read point that has failed may hide some.
---@param point string?
---@return rfid.Tag[], rfid.Error?
function Reader:present(point)
  local device, options = unwrap(self, "present")
  validate.value(point, validate.string(), "present: the read point")
  zones.check(options.zones, point, "present", device.driver.points)
  if device.closing then return {}, select(2, device:offline_error()) end
  local scanner = device.scanner
  devices.want_presence(device, options)
  if not scanner.wanted then
    scanner:want(true)
    device.core:wake()
  end
  local deadline = scanner.wanted_since + options.timeout
  local is_first_look = not scanner.settled
  while not device.closing and task.uptime() < deadline do
    if scanner.settled and not (is_first_look and device.core:is_choosing_zones()) then break end
    task.signal():wait(POLL_SECONDS)
  end
  local is_own_point = point and not options.zones and #device.points > 0
  if is_own_point and not tables.index_of(device.driver.points, point) then
    validate.fail("present: %s", text.unknown("read point", point, device.driver.points))
  end
  local tags = device.closed and {} or device.core:present(point)
  if not device.connection.online then return tags, select(2, device:offline_error()) end
  local doubt = device.health:blind_spot(point) or not tags[1] and device.health:any_failure(point)
  if doubt then return tags, doubt end
  if scanner.settled or tags[1] then return tags end
  return tags, select(2, device.session:fail("timeout", "it has not looked at its field yet"))
end

---Finds a tag once, and calls `fn` with it. Calls for that tag then take fewer commands, and
---scanning waits between them. Returns what `fn` does.
---@param tag rfid.Tag|string
---@param fn fun(tag: rfid.Tag, others: rfid.Tag[]): ...
---@param options {point: string?, timeout: number?, alone: boolean?}?
---@return ...
function Reader:hold(tag, fn, options)
  local device, target, request = prepare(self, "hold", tag, options)
  validate.value(fn, validate.FUNCTION, "hold: the second argument")
  target.alone = request.alone
  return holding.run(device, target, fn, request.timeout)
end

---@param tag rfid.Tag|string
---@param options rfid.ReadOptions
---@return string? bytes, rfid.Error?
function Reader:read(tag, options)
  local device, target, request = prepare(self, "read", tag, options)
  return device:call("read", on_tag(device, memory.read, target, request), request.timeout)
end

---Writes any length at any offset, and reads it back. Neighbouring bytes stay as they were.
---@param tag rfid.Tag|string
---@param options rfid.WriteOptions
---@return true?, rfid.Error?
function Reader:write(tag, options)
  local device, target, request = prepare(self, "write", tag, options)
  local new_id = arguments.id_after_write(target, request)
  local entry = {
    action = new_id and "write_id" or "write",
    detail = new_id or journal.describe_write(request),
  }
  if new_id then return change(device, request, entry, changes.write_id, target, new_id) end
  return change(device, request, entry, memory.write, target, request)
end

---Gives a tag a new id, and returns true once it answers to it.
---@param tag rfid.Tag|string
---@param new_id string
---@param options rfid.TagOptions|{afi: integer|false}|nil `afi` marks it as ISO's, or as GS1's.
---@return true?, rfid.Error?
function Reader:write_id(tag, new_id, options)
  local device, target, request = prepare(self, "write_id", tag, options)
  local rename = request.afi == nil and changes.write_id or changes.write_id_and_afi
  target.afi, new_id = request.afi, arguments.new_id(new_id)
  return change(device, request, { action = "write_id", detail = new_id }, rename, target, new_id)
end

---Sets the lock state of the areas that are named, and leaves the others as they are.
---@param tag rfid.Tag|string
---@param options rfid.LockOptions
---@return true?, rfid.Error?
function Reader:lock(tag, options)
  local device, target, request = prepare(self, "lock", tag, options)
  local states = arguments.lock_states(request)
  local entry = { action = "lock", detail = journal.describe_lock(states) }
  return change(device, request, entry, changes.lock, target, states)
end

---Silences a tag for ever.
---@param tag rfid.Tag|string
---@param options {password: string, permanent: true, point: string?, timeout: number?}
---@return true?, rfid.Error?
function Reader:kill(tag, options)
  local device, target, request = prepare(self, "kill", tag, options)
  validate.permanent(request, "kill")
  if request.password == gen2.NO_PASSWORD then
    validate.fail("kill: the password must not be zero: a tag refuses that, so write it one first")
  end
  return change(device, request, { action = "kill", detail = "" }, changes.kill, target)
end

---@param output integer|string
---@param on boolean
---@return true?, rfid.Error?
function Reader:set_output(output, on)
  unwrap(self, "set_output")
  return device_methods.set_output(self, output, on)
end

---Switches an output on, and returns. It goes off again whatever happens to the script.
---@param output integer|string
---@param seconds number
---@return true?, rfid.Error?
function Reader:pulse(output, seconds)
  unwrap(self, "pulse")
  return device_methods.pulse(self, output, seconds)
end

---The state of each input, by number and by name.
---@return table<integer|string, boolean>?, rfid.Error?
function Reader:inputs()
  unwrap(self, "inputs")
  return device_methods.inputs(self)
end

---Sets the transmit power, of all antennas or of one. It is put back after a reconnect.
---@param dbm number
---@param antenna integer|string|nil
---@return true?, rfid.Error?
function Reader:set_power(dbm, antenna)
  local device, options = unwrap(self, "set_power")
  validate.value(dbm, POWER, "set_power: the power")
  local number = antenna
    and device_options.numbered(antenna, options.antennas, "set_power", "antenna")
  local function apply()
    return device:set_power(dbm, number)
  end
  return device:call("set_power", function()
    local done, err = apply()
    if done then
      device.settings:remember(number and "power of antenna " .. number or "power", apply)
    end
    return done, err
  end)
end

---Changes the reader's own parameters, under the manual's names, and reads them back.
---@param values rfid.Parameters
---@param options {save: boolean?}? Also store them in the reader, where that is a separate step.
---@return true?, rfid.Error?
function Reader:configure(values, options)
  local device = unwrap(self, "configure")
  local request = arguments.options("configure", options)
  validate.value(values, VALUES, "configure: the parameters")
  local driver = device.driver
  if not driver.settings then return device:unsupported "be configured by name" end
  values = validate.options(values, device.family.parameters, "configure")
  return perform(device, request, function()
    device.scanner:stop()
    local done, err = driver.settings.set(driver, values, request.save)
    return done and true, err
  end)
end

---All the reader's own parameters, by name.
---@return rfid.Parameters?, rfid.Error?
function Reader:configuration()
  local device = unwrap(self, "configuration")
  if not device.driver.settings then return device:unsupported "be configured by name" end
  return device:call("configuration", function()
    return device:retrying(device.driver.settings.get, device.driver)
  end)
end

---What a tag's chip says about itself: its kind, its size, and its configuration by name.
---@param tag rfid.Tag|string
---@param options rfid.TagOptions?
---@return table?, rfid.Error?
function Reader:tag_info(tag, options)
  local device, target, request = prepare(self, "tag_info", tag, options)
  return perform(device, request, memory.describe, target)
end

---What the reader says about itself.
---@return rfid.Info?, rfid.Error?
function Reader:info()
  local device, options = unwrap(self, "info")
  return device:call("info", function()
    local driver = device.driver
    local own, err = {}, nil
    if driver.info then
      own, err = device:retrying(driver.info, driver)
    end
    if not own then return nil, err end
    return tables.merge(own, {
      name = device.name,
      family = device.family_name,
      address = device.shown_address,
      points = options.zones and text.sorted_keys(options.zones) or { table.unpack(device.points) },
      inputs = device.inputs:count(),
      outputs = device.outputs:count(),
    })
  end)
end

---Whether this reader has a feature. That can depend on the model, so this waits for the first
---connection; if there is none in time, it answers for the family.
---@param feature rfid.Feature|string
---@return boolean
function Reader:can(feature)
  local device = unwrap(self, "can")
  if feature == "inventory" or feature == "present" then return true end
  feature = FEATURE_OF_METHOD[feature] or feature
  if not tables.index_of(features.NAMES, feature) then
    validate.fail("can: %s", text.unknown("feature", feature, features.NAMES))
  end
  if device.connection.connects == 0 then device:perform(task.uptime) end
  return features.has(device, feature)
end

---Counters since the reader was made. It never waits.
---@return rfid.Stats
function Reader:stats()
  return unwrap(self, "stats"):stats()
end

---Lets waiting operations finish, ends pulses, stops scanning and disconnects.
---@return true
function Reader:close()
  unwrap(self, "close")
  return device_methods.close(self)
end

return { methods = Reader, events = EVENTS, metatable = metatable }
