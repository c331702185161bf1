---Internal. Starts and ends a trace, and reads the flight recorder out as one. The bytes are
---recorded in C, under the label that each device gets here.
local core = require "rfid.core.trace"
local devices = require "rfid.internal.device.registry"
local names = require "rfid.internal.replay.names"
local on_close = require "rfid.internal.base.on_close"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local record = {}

local MASKING =
  "# Where a line says masked, a numbered stand-in such as 2A2A0001 replaces a password.\n"

---Each device's label and the rest of its `reader` line.
---@type table<rfid.Device, {label: string, rest: string}>
local introductions = setmetatable({}, { __mode = "k" })
---@type table<string, integer>
local label_uses = {}

---The options that have a single value other than their default, and are no secret.
---@param device rfid.Device
---@return string
local function query_of(device)
  local schema, parts = device.schema, {}
  for _, name in ipairs(text.sorted_keys(schema)) do
    local value, kind = device.options[name], schema[name]
    if kind.to_text and value then
      value = not tables.same(value, kind.default) and kind.to_text(value) or nil
    end
    local is_plain = value ~= nil and type(value) ~= "table"
    if is_plain and value ~= kind.default and not kind.secret then
      table.insert(parts, name .. "=" .. names.escaped(value, kind.to_text and ":,/" or ":"))
    end
  end
  return parts[1] and "?" .. table.concat(parts, "&") or ""
end

---@param device rfid.Device
---@param address rfid.Address
local function introduce(device, address)
  local label = names.label_of(device.name)
  label_uses[label] = (label_uses[label] or 0) + 1
  label = label_uses[label] > 1 and label .. "~" .. label_uses[label] or label
  local rest = names.escaped(address.shown:match "^[^?]*", ":/+%[%]%%")
    .. query_of(device)
    .. (device.sim and " # simulated" or "")
  introductions[device] = { label = label, rest = rest }
  core.line(label, "reader", rest)
  device.core:trace(label)
end

---@return {label: string, rest: string}[]
local function open_devices()
  local list = {}
  for device, introduction in pairs(introductions) do
    if not device.closed then table.insert(list, introduction) end
  end
  table.sort(list, function(a, b)
    return a.label < b.label
  end)
  return list
end

---@param zero number The Unix time of the trace's time 0.
---@return string
local function heading(zero)
  local began = os.date("!%Y-%m-%d %H:%M:%S", math.floor(zero))
  return ("# Recorded by Tagloom %s from %s UTC.\n"):format(core.version, began) .. MASKING
end

---Gives every device that is made from now on to the flight recorder, and to any trace.
function record.watch_devices()
  devices.on_new_device = introduce
end

---Traces the devices that are watched already, and all that are made from now on.
---@param path string
---@return true?, string?
function record.start(path)
  local recording, problem = core.open(path, heading(task.now()))
  if not recording then return not problem or nil, problem end
  record.watch_devices()
  for _, device in ipairs(open_devices()) do
    core.line(device.label, "reader", device.rest)
  end
  return true
end

record.is_on = core.is_open
record.stop = core.close

---Calls `write` with what the flight recorder holds, as the pieces of a trace. It may wait.
---@param write fun(lines: string)
function record.read_recorder(write)
  local playout, lines =
    core.recorded(), { "tagloom-trace 1\n", heading(task.now() - task.uptime()) }
  local _ <close> = on_close(function()
    playout:close()
  end)
  for _, device in ipairs(open_devices()) do
    table.insert(lines, ("0.000000 %s reader %s\n"):format(device.label, device.rest))
  end
  write(table.concat(lines))
  for more in playout.next, playout do
    write(more)
    task.signal():wait(0)
  end
end

return record
