---Internal. The options of a CAEN reader.
local Gpio = require "rfid.drivers.caen.gpio"
local gen2 = require "rfid.internal.base.gen2"
local link = require "rfid.internal.base.link"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local options = {}

local SOURCE_NAMES = { "Source_0", "Source_1", "Source_2", "Source_3" }
local SOURCE = validate.choice(SOURCE_NAMES)
local ANTENNAS = validate.list { of = validate.integer { min = 1, max = 4 } }

local SOURCES = validate.kind({}, "a table like { Source_0 = { 1, 2 } }", function(value, name)
  if type(value) ~= "table" or not next(value) then return nil end
  local sources = {}
  for source, antennas in pairs(value) do
    validate.value(source, SOURCE, name .. ": each name")
    sources[source] = validate.value(antennas, ANTENNAS, name .. "." .. source)
  end
  return sources
end)

local NOTIFY = validate.kind({}, "HOST:PORT to listen on, or a port on loopback", function(value)
  local address = link.parse(value)
  return address and address.kind == "tcp" and tostring(value) or nil
end)

options.SCHEMA = {
  scan = validate.choice { "auto", "continuous", "buffered", default = "auto" },
  sources = SOURCES,
  filter = gen2.FILTER,
  tid = validate.boolean { default = false },
  xpc = validate.boolean { default = false },
  pc = validate.boolean { default = true },
  q = validate.integer { min = 0, max = 15 },
  session = validate.integer { min = 0, max = 3 },
  channel = validate.integer { min = 0, max = 9 },
  lbt = validate.boolean(),
  io_lines = validate.integer { min = 0, max = 32, default = 4 },
  first_input = validate.integer { min = 0, max = 31, default = 0 },
  first_output = validate.integer { min = 0, max = 31, default = 0 },
  notify = NOTIFY,
}

---The sources in use.
---@param given table
---@return string[]
function options.sources(given)
  return given.sources and text.sorted_keys(given.sources) or given.points or { SOURCE_NAMES[1] }
end

---@param given table
---@param name string
function options.check(given, name)
  for _, point in ipairs(given.points or {}) do
    validate.value(point, SOURCE, name .. ": each of its points")
  end
  if given.zones and given.scan ~= "continuous" then given.all_antennas = true end
  local uses_all = given.all_antennas and not (given.sources or given.points)
  if given.scan == "continuous" and (uses_all or #options.sources(given) > 1) then
    validate.fail('%s: scan = "continuous" serves one source only', name)
  end
  if Gpio.listed_bits(given, "input") & Gpio.listed_bits(given, "output") ~= 0 then
    validate.fail(
      "%s: an input and an output share one GPIO line: give them different numbers, or move"
        .. " the inputs up by adding ?first_input=2 to the address",
      name
    )
  end
end

---InventoryTag's fields for the option `filter`.
---@param filter table?
---@return table
function options.filter_fields(filter)
  if not filter then return {} end
  return {
    MemoryBank = gen2.BANK_NUMBERS[filter.bank],
    Length = filter.bits,
    TagID = #filter.mask % 2 == 0 and filter.mask or filter.mask .. "0",
    TagAddress = filter.bit_offset,
  }
end

return options
