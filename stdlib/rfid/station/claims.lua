---Internal. Warns of two stations that deal with the same thing, and so can contradict each other.
local log = require "rfid.internal.base.log"
local mode = require "rfid.internal.base.mode"
local registry = require "rfid.station.registry"
local text = require "rfid.internal.base.text"

local claims = {}

local WARNING = "two stations (%s, and %s) both have %s, and may contradict each other"
  .. " (close one, or give each its own)"

---@param station rfid.Station
---@param what string
---@return rfid.Station?
local function find_rival(station, what)
  local version = station.version
  local others = version.status == "live" and registry.in_charge() or registry.stations_of(version)
  for _, key in ipairs(text.sorted_keys(others)) do
    local other = others[key]
    if other ~= station and other.claims[what] and not station.rivals[other] then return other end
  end
  return nil
end

---@param station rfid.Station
---@param what string
---@param wanted boolean
function claims.set(station, what, wanted)
  station.claims[what] = wanted or nil
  local rival = wanted and find_rival(station, what)
  if not rival then return end
  station.rivals[rival], rival.rivals[station] = true, true
  local warning = WARNING:format(rival.label, station.label, what)
  log.warn(warning)
  mode.on_warning(warning)
end

return claims
