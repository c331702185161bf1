---Internal. What /api/status says. It only looks at what the runtime knows already, sends no reader
---a command, and gives way to events between readers.
local activity = require "rfid.core.activity"
local json = require "rfid.internal.display.json"
local options = require "rfid.internal.reader.options"
local overview = require "rfid.internal.status.overview"
local tables = require "rfid.internal.tables"
local tags = require "rfid.internal.display.tags"
local tally = require "rfid.internal.status.tally"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"

local snapshot = {}

local MAX_TAGS_PER_READER = 100
local MAX_TAGS = 1000
local MAX_EVENTS = 30
local MAX_STATIONS = 50

---@param device rfid.Device
---@param kind "input"|"output"
---@return {number: integer, name: string?, on: boolean?}[]
local function lines_of(device, kind)
  local lines, names = {}, options.by_number(device.options[kind .. "s"])
  for number = 1, device.driver[kind .. "_count"] do
    local line = { number = number, name = names[number] }
    if device.connection.online then line.on = device[kind .. "s"]:level(number) end
    if line.name or line.on ~= nil then table.insert(lines, line) end
  end
  return lines
end

---@param device rfid.Device
---@param most integer
---@return table[]
local function tags_of(device, most)
  local shown = {}
  for index, tag in ipairs(device.core:present(nil, most)) do
    local meaning = tags.meaning(tag)
    shown[index] = {
      id = tag.id,
      point = tag.point,
      time = tag.time,
      antenna = tag.antenna,
      antenna_name = tag.antenna_name,
      rssi = tag.rssi,
      signal = tag.signal,
      meaning = meaning ~= "" and meaning or nil,
    }
  end
  return shown
end

---@param device rfid.Device
---@param most_tags integer
---@return table
local function reader_of(device, most_tags)
  local stats = device:stats()
  return {
    name = device.name,
    address = device.shown_address,
    online = stats.online,
    reason = not stats.online and device.connection.reason or nil,
    scanning = device.scanner.wanted,
    reads_per_second = overview.read_rate(device),
    present = stats.present,
    tags = device.closed and {} or tags_of(device, most_tags),
    inputs = lines_of(device, "input"),
    outputs = lines_of(device, "output"),
  }
end

---@return table[]
local function recent_events()
  local events = activity.changes()
  for _, event in ipairs(tally.events) do
    table.insert(events, tables.merge(event, { text = event.text and overview.masked(event.text) }))
  end
  table.sort(events, function(a, b)
    return a.time > b.time
  end)
  return { table.unpack(events, 1, math.min(#events, MAX_EVENTS)) }
end

---@param items any[]
---@param describe fun(item: any): table
---@return string
local function list_of(items, describe)
  local parts = {}
  for index, item in ipairs(items) do
    task.signal():wait(0)
    parts[index] = json(describe(item))
  end
  return "[" .. table.concat(parts, ",") .. "]"
end

---@return string
function snapshot.json()
  local devices, stations = overview.devices(), units.describers()
  local share = math.min(MAX_TAGS_PER_READER, MAX_TAGS // math.max(#devices, 1))
  local readers = list_of(devices, function(device)
    return reader_of(device, share)
  end)
  local kits = list_of(
    table.move(stations, 1, math.min(#stations, MAX_STATIONS), 1, {}),
    function(describe)
      return describe()
    end
  )
  local problems = overview.problems()
  local rest = json {
    time = task.now(),
    healthy = #problems == 0,
    problems = problems,
    script = overview.script(),
    outboxes = overview.outboxes(),
    events = recent_events(),
  }
  return ('{"readers":%s,"kits":%s,%s\n'):format(readers, kits, rest:sub(2))
end

return snapshot
