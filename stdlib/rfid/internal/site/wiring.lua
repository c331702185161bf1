---Internal. How a station or trigger names inputs, outputs and read points: alone for its own
---reader's, or as `{ reader, which }` for another's.
local arguments = require "rfid.internal.reader.arguments"
local check = require "rfid.internal.check"
local handles = require "rfid.internal.reader.handles"
local log = require "rfid.internal.log"
local tables = require "rfid.internal.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.text"

local wiring = {}

local DOUBT_SECONDS = 0.1

---@class rfid.Line
---@field reader rfid.Reader
---@field number integer
---@field name string Unique in the process.

wiring.READER = check.kind({ required = true }, "a reader", function(value)
  return handles[value] and value.inventory and value
end)

---Whatever has inputs and outputs.
wiring.DEVICE = check.kind({ required = true }, "a reader or a device", function(value)
  return handles[value] and value
end)

---@param home rfid.Reader
---@param what "input"|"output"
---@param spec table?
---@return rfid.Kind
local function line_kind(home, what, spec)
  local expected = ("an %s's number or name, or { reader, %s }"):format(what, what)
  return check.kind(spec, expected, function(value, name)
    local reader, which = home, value
    if type(value) == "table" then
      reader, which = value[1], value[2]
    end
    if not handles[reader] then return nil end
    local options = handles[reader].options
    local number = arguments.numbered(which, options[what .. "s"], name, what)
    if what == "input" and number > (options.input_count or number) then
      local format = "%s: %s does not read input %d: name it in `inputs`, or raise `input_count`"
      check.fail(format, name, reader.name, number)
    end
    return {
      reader = reader,
      number = number,
      name = ("%s %s %d"):format(reader.name, what, number),
    }
  end)
end

---@param home rfid.Reader
---@param spec table?
---@return rfid.Kind
function wiring.output(home, spec)
  return line_kind(home, "output", spec)
end

---@param home rfid.Reader
---@param spec table?
---@return rfid.Kind
function wiring.input(home, spec)
  return line_kind(home, "input", spec)
end

---Ends a pulse early.
---@param output rfid.Line?
local function end_pulse(output)
  local outputs = output and handles[output.reader].device.outputs
  if outputs and outputs:is_pulsing(output.number) then
    output.reader:set_output(output.number, false)
  end
end

---A lamp that fails is logged, and does not stop the station.
---@param output rfid.Line?
---@param seconds number
---@param opposite rfid.Line? One that must not stay on beside it.
local function pulse(output, seconds, opposite)
  if opposite and opposite.name ~= (output or {}).name then end_pulse(opposite) end
  if not output then return end
  local done, err = output.reader:pulse(output.number, seconds)
  if not done then log.warn(err, { output = output.number }) end
end

---Pulses `yes` or `no`, and never leaves both on.
---@param is_yes any
---@param yes rfid.Line?
---@param no rfid.Line?
---@param seconds number
function wiring.signal(is_yes, yes, no, seconds)
  if is_yes then return pulse(yes, seconds, no) end
  pulse(no, seconds, yes)
end

---A pulse's safe state is off.
---@param source rfid.Reader
---@param output rfid.Line?
function wiring.end_pulse_when_offline(source, output)
  if not output then return end
  source:on("offline", function()
    end_pulse(output)
  end)
end

---A reader names its read points only once it is online, so a wrong one may show only in the log.
---@param reader rfid.Reader
---@param point string?
---@param what string
function wiring.check_point(reader, point, what)
  local device = handles[reader].device
  local function problem()
    if tables.index_of(device.driver.points, point) or not device.driver.points[1] then
      return nil
    end
    return ("%s: %s"):format(what, text.unknown("read point", point, device.driver.points))
  end
  if not point then return end
  if device.connection.online and problem() then log.error(problem()) end
  reader:on("online", function()
    if problem() then log.error(problem()) end
  end)
end

---@param input rfid.Line
---@param fn fun(on: boolean)
function wiring.on_change(input, fn)
  input.reader:on("input", function(change)
    if change.number == input.number then fn(change.on) end
  end)
end

---@param reader rfid.Reader
---@return boolean
function wiring.is_online(reader)
  return handles[reader].device.connection.online
end

---Like `reader:present`, but it never waits.
---@param reader rfid.Reader
---@param point string?
---@return rfid.Tag[]
function wiring.present(reader, point)
  local device = handles[reader].device
  return device.closed and {} or device.core:present(point)
end

---From when on `present()` can be believed, in uptime. After a reconnect it lists tags that have
---gone for a little longer. Infinite while the reader is offline.
---@param reader rfid.Reader
---@return number
function wiring.trusted_from(reader)
  local device = handles[reader].device
  local connection = device.connection
  if not connection.online then return math.huge end
  if connection.connects == (connection.trusted_connect or 1) then return 0 end
  local now, earliest = task.uptime(), connection.online_since + device.options.depart_after
  if now < earliest then return earliest end
  if device.core:has_doubts() then return now + DOUBT_SECONDS end
  connection.trusted_connect = connection.connects
  return 0
end

---Wakes a unit whenever the reader's tags or its link change.
---@param unit rfid.Unit
---@param reader rfid.Reader
---@param changed fun(tag: rfid.Tag, arrived: boolean)?
function wiring.watch(unit, reader, changed)
  for _, event in ipairs { "arrive", "depart", "online", "offline" } do
    reader:on(event, function(argument)
      if changed and argument.id then changed(argument, event == "arrive") end
      unit:wake()
    end)
  end
end

---The earliest of some times that is still to come, or nil.
---@param ... number|false|nil
---@return number?
function wiring.soonest(...)
  local now, soonest = task.uptime(), math.huge
  for index = 1, select("#", ...) do
    local time = select(index, ...)
    if time and time > now then soonest = math.min(soonest, time) end
  end
  return soonest < math.huge and soonest or nil
end

return wiring
