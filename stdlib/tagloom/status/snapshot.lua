---Internal. Builds the JSON of /api/status. It uses only what the runtime already knows, sends no
---command to a reader, and pauses often so that events are not delayed.
local Screen = require "rfid.panel.screen"
local activity = require "rfid.core.activity"
local json = require "tagloom.display.json"
local options = require "rfid.internal.device.options"
local overview = require "tagloom.status.overview"
local registry = require "rfid.station.registry"
local statistics = require "tagloom.status.statistics"
local tables = require "rfid.internal.base.tables"
local tags = require "tagloom.display.tags"
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"
local why_not_ready = require "tagloom.status.readiness"

local snapshot = {}

local MAX_TAGS_PER_READER = 100
local MAX_TAGS = 1000
local MAX_EVENTS = 30
local MAX_STATIONS = 50
local ITEMS_PER_TURN = 5

---@param device rfid.Device
---@param kind "input"|"output"
---@return {number: integer, name: string?, on: boolean?}[]
local function lines_of(device, kind)
  local lines, names = {}, options.by_number(device.options[kind .. "s"])
  for number = 1, device[kind .. "s"]:count() do
    local line = { number = number, name = names[number] }
    if device.connection.online then line.on = device[kind .. "s"]:level(number) end
    if line.name or line.on ~= nil then table.insert(lines, line) end
  end
  return lines
end

---Encodes a JSON array, and lets the event loop run after every few items.
---@param items any[]
---@param encode fun(item: any): string
---@return string
local function list_of(items, encode)
  local parts = {}
  for index, item in ipairs(items) do
    if index % ITEMS_PER_TURN == 1 then task.signal():wait(0) end
    parts[index] = encode(item)
  end
  return "[" .. table.concat(parts, ",") .. "]"
end

---@param fields table
---@param name string
---@param list string JSON.
---@return string
local function with_list(fields, name, list)
  return ('%s,"%s":%s}'):format(json(fields):sub(1, -2), name, list)
end

---@param tag rfid.Tag
---@return string
local function tag_json(tag)
  local meaning = tags.meaning(tag)
  return json {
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

---@param device rfid.Device
---@param most_tags integer
---@return string
local function reader_json(device, most_tags)
  local stats, warnings = device:stats(), device.session:warnings()
  for index, warning in ipairs(warnings) do
    warnings[index] = overview.masked(warning)
  end
  local fields = {
    name = device.name,
    address = device.shown_address,
    online = stats.online,
    reason = not stats.online and device.connection.reason or nil,
    scanning = device.scanner ~= nil and device.scanner.wanted,
    reads_per_second = overview.read_rate(device),
    present = stats.present or 0,
    failed = device.health and device.health:failed_parts() or {},
    warnings = warnings,
    inputs = lines_of(device, "input"),
    outputs = lines_of(device, "output"),
  }
  local present = device.scanner and not device.closed and device.core:present(nil, most_tags) or {}
  return with_list(fields, "tags", list_of(present, tag_json))
end

---@return table[]
local function recent_events()
  local events = activity.changes()
  for _, event in ipairs(statistics.events) do
    table.insert(events, tables.merge(event, { text = event.text and overview.masked(event.text) }))
  end
  table.sort(events, function(a, b)
    return a.time > b.time
  end)
  return { table.unpack(events, 1, math.min(#events, MAX_EVENTS)) }
end

---@param station rfid.Station
---@return string
local function station_json(station)
  local board = station:describe()
  local parts = board.parts
  board.parts = nil
  return with_list(board, "parts", list_of(parts, json))
end

---The stations come last, so that a verdict is as fresh as can be.
---@return string
function snapshot.json()
  local devices = versions.live_devices()
  local share = math.min(MAX_TAGS_PER_READER, MAX_TAGS // math.max(#devices, 1))
  local readers = list_of(devices, function(device)
    return reader_json(device, share)
  end)
  local events, stations = list_of(recent_events(), json), registry.with_boards()
  local kits =
    list_of({ table.unpack(stations, 1, math.min(#stations, MAX_STATIONS)) }, station_json)
  local problems, not_ready = overview.problems(), why_not_ready()
  local rest = json {
    time = task.now(),
    healthy = #problems == 0,
    problems = problems,
    ready = #not_ready == 0,
    not_ready = not_ready,
    script = overview.script(),
    panels = Screen.names(),
    outboxes = overview.outboxes(),
  }
  return ('{"readers":%s,"kits":%s,"events":%s,%s\n'):format(readers, kits, events, rest:sub(2))
end

return snapshot
