---Internal. The kinds of value that `station.options` knows.
local device_options = require "rfid.internal.device.options"
local handles = require "rfid.internal.device.handles"
local rules = require "rfid.station.rules"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local kinds = {}

---An input or output, as `station.options` returns it.
---@class rfid.Line
---@field reader rfid.Reader
---@field number integer
---@field name string For people.
---@field key string The same for as long as it is the same terminal of the same device.
local Line = {}

---@param value any
---@return rfid.Reader?
local function as_reader(value)
  return handles[value] and value.inventory and value or nil
end

---@param reader rfid.Reader
---@param which any
---@param what "input"|"output"
---@param option string
---@return rfid.Line
local function new_line(reader, which, what, option)
  local device, options = handles[reader].device, handles[reader].options
  local number = device_options.numbered(which, options[what .. "s"], option, what)
  if what == "input" and number > (options.input_count or number) then
    local format = "%s: %s does not read input %d: name it in `inputs`, or raise `input_count`"
    validate.fail(format, option, reader.name, number)
  end
  local name = ("%s %s %d"):format(reader.name, what, number)
  local key = ("%s %s %s"):format(name, device.shown_address, device.node)
  return setmetatable({ reader = reader, number = number, name = name, key = key }, Line)
end

---@param what "input"|"output"
---@return fun(spec: table, home: rfid.Reader?): rfid.Kind
local function line_kind(what)
  local expected = ("an %s's number or name, or { reader, %s }"):format(what, what)
  return function(spec, home)
    return validate.kind(spec, expected, function(value, option)
      if getmetatable(value) == Line then return value end
      local reader, which = home, value
      if type(value) == "table" then
        reader, which = value[1], value[2]
      end
      return handles[reader] and new_line(reader, which, what, option)
    end)
  end
end

---@type table<string, fun(spec: table, home: rfid.Reader?): rfid.Kind>
local KINDS = {
  any = validate.any,
  boolean = validate.boolean,
  id = validate.id,
  input = line_kind "input",
  integer = validate.integer,
  number = validate.number,
  output = line_kind "output",
  password = validate.password,
  seconds = validate.seconds,
  string = validate.string,
  table = validate.table,
}

for name, kind in pairs {
  ["function"] = validate.FUNCTION,
  filter = rules.FILTER,
  reader = { expected = "a reader", convert = as_reader },
  device = {
    expected = "a reader or a device",
    convert = function(value)
      return handles[value] and value
    end,
  },
} do
  KINDS[name] = function(spec)
    return validate.kind(spec, kind.expected, kind.convert)
  end
end

function KINDS.place(spec, home)
  return validate.kind(spec, "a read point's name, a reader, or { reader, point }", function(value)
    if type(value) == "string" then return as_reader(home) and { reader = home, point = value } end
    if as_reader(value) then return { reader = value } end
    if type(value) ~= "table" then return nil end
    local reader, point = value[1] or value.reader, value[2] or value.point
    local sound = as_reader(reader) and (type(point) == "string" or not point and value.reader)
    return sound and { reader = reader, point = point } or nil
  end)
end

---@param kind rfid.OptionKind
---@param home rfid.Reader?
---@return rfid.Kind
function kinds.resolve(kind, home)
  local spec = type(kind) == "table" and kind or { kind }
  local make = KINDS[spec[1]]
  if not make then validate.fail("%s", text.unknown("kind", spec[1], text.sorted_keys(KINDS))) end
  return make(spec, home)
end

return kinds
