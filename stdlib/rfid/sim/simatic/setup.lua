-- Internal. What is set up in a real device's web interface, and here comes from options: its read
-- points and its tag fields.

local access = require "rfid.sim.simatic.access"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local DEFAULT_POINT_COUNT = 2
local MAX_POINT_NAME_BYTES = 128
local BANK_NUMBERS = { reserved = 0, epc = 1, tid = 2, user = 3 }

local TEXT = validate.string { required = true }
local TAG_FIELD = {
  bank = validate.choice { "reserved", "epc", "tid", "user", default = "user" },
  offset = validate.integer { min = 0, max = 65534, default = 0 },
  length = validate.integer { min = 2, max = access.MAX_FIELD_BYTES, required = true },
}

local setup = {}

-- `points` is a count or a list of names; from a command line, the names come with commas between.
local function point_names(given, model)
  if type(given) == "table" then return given end
  local names = {}
  if type(given) == "string" and not tonumber(given) then
    for name in given:gmatch "[^,]+" do
      names[#names + 1] = name
    end
    return names
  end
  if given == nil then given = math.min(DEFAULT_POINT_COUNT, model.antenna_count) end
  local kind = validate.integer { min = 1, max = model.antenna_count }
  for number = 1, validate.value(tonumber(given) or given, kind, "`points`") do
    names[number] = "Readpoint_" .. number
  end
  return names
end

---@param options table
---@param model rfid.sim.simatic.Model
---@return rfid.sim.Point[]
function setup.points(options, model)
  local names, points, taken = point_names(options.points, model), {}, {}
  if #names == 0 or #names > model.antenna_count then
    validate.fail(
      "an %s has 1 to %d read points, not %d",
      options.model,
      model.antenna_count,
      #names
    )
  end
  for number, name in ipairs(names) do
    validate.value(name, TEXT, "the name of a read point")
    if taken[name] then validate.fail('two read points are named "%s"', name) end
    if #name > MAX_POINT_NAME_BYTES or not (name:find "^%S" and name:find "%S$") then
      local rule = "a read point's name has 1 to %d bytes, with no space at either end"
      validate.fail(rule, MAX_POINT_NAME_BYTES)
    end
    points[number], taken[name] = { name = name, antenna = number }, true
  end
  return points
end

---@param given? table
---@return table<string, rfid.sim.simatic.Area>
function setup.tag_fields(given)
  local fields = {}
  for name, field in pairs(given or { Field_1 = { length = 4 } }) do
    validate.value(name, TEXT, "the name of a tag field")
    field = validate.options(field, TAG_FIELD, "tag field " .. name)
    if field.offset % 2 ~= 0 or field.length % 2 ~= 0 then
      validate.fail("the offset and length of tag field %s must be even", name)
    end
    fields[name] = { bank = BANK_NUMBERS[field.bank], offset = field.offset, length = field.length }
  end
  return fields
end

---@param names string[]
---@param fields table<string, rfid.sim.simatic.Area>
---@return rfid.sim.simatic.Area[]
function setup.reported_fields(names, fields)
  local reported = {}
  for index, name in ipairs(names) do
    if not fields[name] then
      validate.fail("%s", text.unknown("tag field", name, text.sorted_keys(fields)))
    end
    reported[index] = tables.merge(fields[name], { name = name })
  end
  return reported
end

return setup
