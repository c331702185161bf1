-- Internal. Checks the simulator option `radio`, and the options of `place` that need it.

local check = require "rfid.internal.check"
local text = require "rfid.internal.text"

local MAX_METRES = 10000
local MAX_PATH_PLACES = 1000
local MAX_PATH_SECONDS = 86400
local ANTENNA_SPACING_METRES = 3

local COORDINATE = check.number { min = -MAX_METRES, max = MAX_METRES, unit = "metres" }
local TIME = check.seconds { max = MAX_PATH_SECONDS, required = true }
local SWITCH = check.boolean {}
local SETTINGS = {
  rate = check.number { min = 10, max = 100000, default = 200 },
  noise = check.number { min = 0, max = 20, default = 3 },
  antennas = check.table { default = {} },
}

---@class rfid.sim.Position
---@field x number metres, as are `y` and `z`
---@field y number
---@field z number
---@field time? number seconds from the start of a path

---@class rfid.sim.RadioSettings
---@field rate number reads a second
---@field noise number standard deviation in dB
---@field antennas table as the user gave them

---@param timed boolean whether it is a place on a path
---@return rfid.Kind
local function position_kind(timed)
  local form = timed and "{ x, y, time = seconds } or { x, y, z, time = seconds }"
    or "{ x, y } or { x, y, z }"
  return check.kind({ required = true }, form .. ", in metres", function(value, name)
    if type(value) ~= "table" or value[1] == nil or value[2] == nil then return nil end
    for key in pairs(value) do
      if not (key == 1 or key == 2 or key == 3 or timed and key == "time") then return nil end
    end
    return {
      x = check.value(value[1], COORDINATE, name .. ": x"),
      y = check.value(value[2], COORDINATE, name .. ": y"),
      z = check.value(value[3], COORDINATE, name .. ": z") or 0,
      time = timed and check.value(value.time, TIME, name .. ": time") or 0,
    }
  end)
end

local POSITION = position_kind(false)
local PLACES = check.list { of = position_kind(true), max = MAX_PATH_PLACES }

local function convert_path(value, name)
  local path = type(value) == "table" and PLACES.convert(value, name)
  if not (path and path[1]) then return nil end
  for index = 2, #path do
    if path[index].time <= path[index - 1].time then
      check.fail("%s[%d]: time must be later than at the place before it", name, index)
    end
  end
  return path
end

local function convert_radio(value, name, from_text)
  if type(value) ~= "table" then
    local on = SWITCH.convert(value, name, from_text)
    if not on then return on end
    value = {}
  end
  return check.options(value, SETTINGS, name)
end

local radio_options = {
  RADIO = check.kind(nil, "true, false or a table of options", convert_radio),
  DISTANCE = check.number { min = 0, max = MAX_METRES, unit = "metres" },
  AT = check.kind(nil, POSITION.expected, POSITION.convert),
  PATH = check.kind(nil, ("a list of 1 to %d places"):format(MAX_PATH_PLACES), convert_path),
}

---@param given table the option `antennas`
---@param count integer how many the reader has
---@return rfid.sim.Position[] # of them all
function radio_options.antennas(given, count)
  local number_kind = check.integer { min = 1, max = count }
  for _, number in ipairs(text.sorted_keys(given)) do
    check.value(number, number_kind, "radio: an antenna's number")
  end
  local positions = {}
  for number = 1, count do
    local place = given[number]
    if place == nil then place = { ANTENNA_SPACING_METRES * (number - 1), 0 } end
    positions[number] = check.value(place, POSITION, ("radio: antennas[%d]"):format(number))
  end
  return positions
end

return radio_options
