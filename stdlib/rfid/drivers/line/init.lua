---Internal. The family of readers that send a line of text for each tag.
local lua_family = require "rfid.internal.lua_family"
local parse = require "rfid.drivers.line.parse"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local SPEEDWAY_CONNECT_PORT = 14150
local SPEEDWAY_CONNECT_FIELDS =
  { id = "epc", antenna = "antennaPort", rssi = "peakRssi", tid = "tid" }

local NAME = validate.string()
local FIELD_NAMES = {
  id = validate.string { required = true },
  antenna = NAME,
  rssi = NAME,
  signal = NAME,
  tid = NAME,
}

---True for Speedway Connect's names. As text, `id:uid,rssi:level`.
local JSON = validate.kind(
  nil,
  'true, or a table like { id = "epc" }',
  function(value, name, is_text)
    local switch = validate.boolean().convert(value, name, is_text)
    if switch ~= nil then return switch and SPEEDWAY_CONNECT_FIELDS end
    if is_text and type(value) == "string" then
      local given = {}
      for item in value:gmatch "[^,]+" do
        given[item:match "^[^:]*"] = item:match ":(.+)" or item
      end
      value = given
    end
    return type(value) == "table" and validate.options(value, FIELD_NAMES, name) or nil
  end
)

local COLUMN = validate.choice { "id", "antenna", "rssi", "signal", "tid", "skip", required = true }

local function check_options(options, name)
  if options.json and options.columns then
    validate.fail("%s: give columns or json, not both", name)
  end
  if options.separator == "" then validate.fail("%s: separator is empty", name) end
  local seen = {}
  for _, column in ipairs(options.columns or { "id" }) do
    if seen[column] then validate.fail("%s: columns has %s twice", name, column) end
    seen[column] = column ~= "skip"
  end
  if not seen.id then validate.fail('%s: one of the columns must be "id"', name) end
end

local function apply_options(reader)
  local options = reader.options
  reader.strength = nil
  for _, strength in ipairs { "signal", "rssi" } do
    local is_sent = (options.json or {})[strength]
      or tables.index_of(options.columns or {}, strength)
    if is_sent then reader.strength = strength end
  end
  return true
end

return lua_family {
  framing = {},
  tcp_port = SPEEDWAY_CONNECT_PORT,
  baud = 9600,
  points = { "1" },
  options = {
    decimal = validate.boolean { default = false },
    id_bytes = validate.integer { min = 1, max = 64 },
    columns = validate.list { of = COLUMN, max = 32 },
    separator = validate.string { default = "," },
    json = JSON,
  },
  check_options = check_options,
  apply_options = apply_options,
  message = function(reader, line)
    return parse(line, reader.options)
  end,
  simulator = {}, -- see rfid.sim.line
}
