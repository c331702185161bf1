-- Internal. SIMATIC's setParameter and getParameter: settings that last until the next restart.

local arguments = require "rfid.sim.simatic.arguments"
local refuse = require("rfid.sim.simatic.results").refuse
local xml = require "rfid.sim.simatic.xml"

local DEFAULT_POWER = { uhf = "23.00", module = "4" }

-- Each of these returns a value in its usual spelling, or nil if it is not allowed.

local function one_of(...)
  local allowed = {}
  for _, value in ipairs { ... } do
    allowed[value] = value
  end
  return function(value)
    return allowed[value]
  end
end

local function byte(value)
  local number = value:find "^%d+$" and tonumber(value)
  return number and number <= 255 and tostring(number) or nil
end

local function threshold(value, model)
  if not model.later_generation then return byte(value) end
  return value:match "^%-%d%d?%d?%d?%d?$" or value:match "^0$" -- hundredths of a dBm, or off
end

local function decibels(value)
  local number = value:find "^%d[%d.]*$" and tonumber(value)
  if number and (number == 0 or (number >= 5 and number <= 33 and number * 4 % 1 == 0)) then
    return ("%.2f"):format(number)
  end
end

local DEFINITIONS = {
  module = {
    Power = { object = "Antenna", check = one_of("2", "3", "4", "5", "6", "7", "8") },
  },
  uhf = {
    Power = { object = "Antenna", check = decibels },
    RssiThreshold = { object = "Antenna", check = threshold },
    Polarization = {
      object = "Antenna",
      check = one_of("Default", "Circular", "Linear_vertical", "Linear_horizontal", "All"),
    },
    RssiDelta = { object = "Source", check = byte },
    ModulationScheme = { object = "General", check = one_of("32", "33", "34", "35", "37", "65") },
  },
}

local function note_power(reader, value)
  local dbm = tonumber(value)
  if reader.model.kind == "module" then dbm = 10 * math.log(dbm * 250, 10) end -- steps of 0.25 W
  reader.machine.power = math.floor(dbm * 100 + 0.5) / 100
end

local function vet_power(reader, antenna_name)
  for _, number in ipairs(reader.options.refused_power) do
    local refusing = reader.model.antenna_format:format(number)
    if (antenna_name or refusing) == refusing then
      refuse("MISCELLANEOUS", "%s cannot be set", refusing)
    end
  end
end

-- The tables of values that a command can address, by objName.
local function objects_of(reader, object)
  if object == "Antenna" then return reader.antennas end
  if object == "General" then return { General = reader.general } end
  local objects = {}
  for _, point in ipairs(reader.read_points) do
    objects[point.name] = point.parameters
  end
  return objects
end

local function definition_of(reader, node, type_required)
  local name = arguments.text(node, "name")
  local definition = DEFINITIONS[reader.model.kind][name]
    or refuse("PARAMETER_NOT_SUPPORTED", "this device has no such parameter")
  arguments.choice(node, "objType", { definition.object }, not type_required and definition.object)
  return name, definition, objects_of(reader, definition.object)
end

local settings = { DEFAULT_UHF_DBM = tonumber(DEFAULT_POWER.uhf) }

---Gives a reader the parameters of its stored configuration.
---@param reader rfid.sim.simatic.Reader
function settings.reset(reader)
  local model = reader.model
  reader.general, reader.antennas = { ModulationScheme = "33" }, {}
  for number = 1, model.antenna_count do
    reader.antennas[model.antenna_format:format(number)] =
      { Power = DEFAULT_POWER[model.kind], RssiThreshold = "0", Polarization = "Default" }
  end
  for _, point in ipairs(reader.read_points) do
    point:reset_parameters()
  end
  note_power(reader, DEFAULT_POWER[model.kind])
end

---@type table<string, rfid.sim.simatic.Command>
settings.commands = {}

-- Without an objName it sets every object of the type.
settings.commands.setParameter = {
  run = function(reader, call)
    local name, definition, objects = definition_of(reader, call.node, false)
    local value = definition.check(arguments.text(call.node, "value"), reader.model)
    local object_name = arguments.optional(call.node, "objName")
    arguments.valid(value, "value")
    if object_name then objects = { arguments.valid(objects[object_name], "objName") } end
    if name == "Power" then vet_power(reader, object_name) end
    for _, values in pairs(objects) do
      values[name] = value
    end
    if name == "Power" then note_power(reader, value) end
    reader:field_changed()
  end,
}

settings.commands.getParameter = {
  run = function(reader, call)
    local name, _, objects = definition_of(reader, call.node, true)
    local values = arguments.valid(objects[arguments.text(call.node, "objName")], "objName")
    return xml.element("returnValue", xml.value("value", values[name]))
  end,
}

return settings
