-- Internal. Checks the simulator option `radio`, and the options of `place` that need it.

local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local MAX_METRES = 10000
local MAX_PATH_PLACES = 1000
local MAX_PATH_SECONDS = 86400
local ANTENNA_SPACING_METRES = 3

local COORDINATE = validate.number { min = -MAX_METRES, max = MAX_METRES, unit = "metres" }
local TIME = validate.seconds { max = MAX_PATH_SECONDS, required = true }
local SWITCH = validate.boolean {}
local SETTINGS = {
  rate = validate.number { min = 10, max = 100000, default = 200 },
  noise = validate.number { min = 0, max = 20, default = 3 },
  antennas = validate.table { default = {} },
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
  return validate.kind({ required = true }, form .. ", in metres", function(value, name)
    if type(value) ~= "table" or value[1] == nil or value[2] == nil then return nil end
    for key in pairs(value) do
      if not (key == 1 or key == 2 or key == 3 or timed and key == "time") then return nil end
    end
    return {
      x = validate.value(value[1], COORDINATE, name .. ": x"),
      y = validate.value(value[2], COORDINATE, name .. ": y"),
      z = validate.value(value[3], COORDINATE, name .. ": z") or 0,
      time = timed and validate.value(value.time, TIME, name .. ": time") or 0,
    }
  end)
end

local POSITION = position_kind(false)
local PLACES = validate.list { of = position_kind(true), max = MAX_PATH_PLACES }

local function convert_path(value, name)
  local path = type(value) == "table" and PLACES.convert(value, name)
  if not (path and path[1]) then return nil end
  for index = 2, #path do
    if path[index].time <= path[index - 1].time then
      validate.fail("%s[%d]: time must be later than at the place before it", name, index)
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
  return validate.options(value, SETTINGS, name)
end

local radio_options = {
  RADIO = validate.kind(nil, "true, false or a table of options", convert_radio),
  DISTANCE = validate.number { min = 0, max = MAX_METRES, unit = "metres" },
  AT = validate.kind(nil, POSITION.expected, POSITION.convert),
  PATH = validate.kind(nil, ("a list of 1 to %d places"):format(MAX_PATH_PLACES), convert_path),
}

---@param given table the option `antennas`
---@param count integer how many the reader has
---@return rfid.sim.Position[] # of them all
function radio_options.antennas(given, count)
  local number_kind = validate.integer { min = 1, max = count }
  for _, number in ipairs(text.sorted_keys(given)) do
    validate.value(number, number_kind, "radio: an antenna's number")
  end
  local positions = {}
  for number = 1, count do
    local place = given[number]
    if place == nil then place = { ANTENNA_SPACING_METRES * (number - 1), 0 } end
    positions[number] = validate.value(place, POSITION, ("radio: antennas[%d]"):format(number))
  end
  return positions
end

return radio_options
