---Internal. Which station is in charge of each name and key. A station belongs to one version of
---the script. Its core belongs to the runtime, and passes to the next version's station.
local background = require "rfid.internal.base.background"
local log = require "rfid.internal.base.log"
local shutdown = require "rfid.internal.script.shutdown"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"

local registry = {}

local MAX_STATIONS = 10000

---@type table<string, rfid.StationCore>
local cores = {}
local stopped = false

---@param version rfid.Version
---@return table<string, rfid.Station>
function registry.stations_of(version)
  version.kept[registry] = version.kept[registry] or {}
  return version.kept[registry]
end

---@param version rfid.Version
---@param key string
---@param duplicate_error string?
---@return string
local function free_key(version, key, duplicate_error)
  local stations = registry.stations_of(version)
  if version.is_console then key = ("%p %s"):format(version, key) end
  if stations[key] and duplicate_error then validate.fail("%s", duplicate_error) end
  local candidate, count = key, 1
  while stations[candidate] do
    count = count + 1
    candidate = ("%s #%d"):format(key, count)
  end
  if count > MAX_STATIONS then
    validate.fail(
      "too many stations alike: the limit is %d (close those that are done)",
      MAX_STATIONS
    )
  end
  return candidate
end

---Gives a new station its `key` and its `core`.
---@param station rfid.Station
---@param key string
---@param duplicate_error string?
---@param new_core fun(): rfid.StationCore
function registry.add(station, key, duplicate_error, new_core)
  local version = station.version
  key = free_key(version, key, duplicate_error)
  station.key, station.core = key, cores[key] or new_core()
  registry.stations_of(version)[key] = station
  if version.status == "live" and not stopped then
    cores[key], station.core.station = station.core, station
  end
end

---@param key string
---@return rfid.Task?
local function release(key)
  local core = cores[key]
  local station = core.station
  cores[key], core.station = nil, nil
  core.steps:wake()
  return station.options.closed and background.spawn(station.options.closed)
end

---@param station rfid.Station
function registry.remove(station)
  registry.stations_of(station.version)[station.key] = nil
  if station.core.station == station then release(station.key) end
end

---The stations of the live version and of the consoles, by key.
---@return table<string, rfid.Station>
function registry.in_charge()
  local wanted = tables.merge(versions.live and registry.stations_of(versions.live) or {})
  for console in pairs(versions.consoles) do
    wanted = tables.merge(wanted, registry.stations_of(console))
  end
  return wanted
end

---@param wanted table<string, rfid.Station>
---@return rfid.Task[] closing
local function hand_over(wanted)
  local closing = {}
  for _, key in ipairs(text.sorted_keys(cores)) do
    if not wanted[key] or wanted[key].core ~= cores[key] then
      local station = cores[key].station
      if not (stopped or wanted[key] or station.version.is_console) then
        log.info(station.label .. ": closed, since the reloaded script has not made it again")
      end
      closing[#closing + 1] = release(key)
    end
  end
  for _, key in ipairs(text.sorted_keys(wanted)) do
    local station = wanted[key]
    if station.core.station ~= station then
      cores[key], station.core.station = station.core, station
      station.core.steps:wake()
    end
  end
  return closing
end

---The live version's stations that have a board, in a steady order.
---@return rfid.Station[]
function registry.with_boards()
  local found, stations = {}, versions.live and registry.stations_of(versions.live) or {}
  for _, key in ipairs(text.sorted_keys(stations)) do
    if stations[key].options.board then table.insert(found, stations[key]) end
  end
  return found
end

versions.observe(function()
  if not stopped then hand_over(registry.in_charge()) end
end)

shutdown.before_readers_close(function()
  stopped = true
  return hand_over {}
end)

return registry
