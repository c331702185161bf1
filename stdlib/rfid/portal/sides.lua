---Internal. The two sides of a door, and which of them a read belongs to.
local station = require "rfid.station"

local sides = { FROM = 1, TO = 2 }

---A list of antennas, or the name of a read point.
---@alias rfid.PortalSide integer[]|string

---A read whose fields can be relied on.
---@class rfid.PortalSample
---@field time number
---@field side integer
---@field source integer The same for all reads of one antenna.
---@field rssi number?
---@field phase number?
---@field channel number?

---@param value any
---@return number?
local function finite(value)
  value = tonumber(value)
  return value and value > -math.huge and value < math.huge and value + 0.0 or nil
end

---@param what string
---@param given any
---@return (integer|string)[]
local function members_of(what, given)
  if type(given) == "string" then return { given } end
  if type(given) ~= "table" or given[1] == nil then
    station.fail("%s must be a list of antennas, such as { 1, 2 }, or a read point's name", what)
  end
  for _, antenna in ipairs(given) do
    station.argument(what .. ": each antenna", antenna, { "integer", min = 1, max = 65535 })
  end
  return given
end

---Raises for sides that are wrong. The function that it returns gives nil for a read that is of
---neither side, or has no time.
---@param what string
---@param options {from: any, to: any}
---@return fun(read: any, time: number?): rfid.PortalSample?
function sides.sampler(what, options)
  local side_of = {}
  for side, name in ipairs { "from", "to" } do
    for _, member in ipairs(members_of(("%s: %s"):format(what, name), options[name])) do
      if (side_of[member] or side) ~= side then
        station.fail("%s: %s is in both from and to", what, member)
      end
      side_of[member] = side
    end
  end
  return function(read, time)
    if type(read) ~= "table" then return nil end
    local antenna, rssi = math.tointeger(finite(read.antenna) or 0) or 0, finite(read.rssi)
    local side = side_of[antenna] or type(read.point) == "string" and side_of[read.point]
    time = time or finite(read.time)
    if not (side and time) then return nil end
    return {
      time = time,
      side = side,
      source = antenna % 65536 * 2 + side,
      -- Readers give 0 for a strength that they do not know.
      rssi = rssi and rssi < 0 and rssi > -150 and rssi or nil,
      phase = finite(read.phase),
      channel = finite(read.channel),
    }
  end
end

return sides
