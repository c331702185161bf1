---Internal. Checks the table that a family's file returns. See docs/drivers/in_lua.md.
local framing = require "rfid.internal.stream.framing"
local gen2 = require "rfid.internal.base.gen2"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local definition = {}

---@class rfid.FamilyDefinition
---@field framing rfid.Framing
---@field points string[]
---@field options rfid.Schema
---@field simulator table?
---@field [string] any

local function function_kind(spec)
  return validate.kind(spec, "a function", function(value)
    return type(value) == "function" and value or nil
  end)
end
local OPTIONAL, NEEDED = function_kind(), function_kind { required = true }

local KIND_OF_TYPE = {
  integer = validate.integer,
  float = validate.number,
  boolean = validate.boolean,
  string = validate.string,
}

---Each option is like `{ default = 0, max = 9 }`, or a list of choices.
local OPTIONS = validate.kind({ default = {} }, "a table", function(value, name)
  if type(value) ~= "table" then return nil end
  local schema = {}
  for option, spec in pairs(value) do
    local default = type(spec) == "table" and spec.default
    local make = type(spec) == "table"
      and (spec[1] and validate.choice or KIND_OF_TYPE[math.type(default) or type(default)])
    if type(option) ~= "string" or not make then
      validate.fail("%s.%s must be a table with a default, or a list of choices", name, option)
    end
    schema[option] = make(spec)
    validate.value(default, schema[option], ("%s.%s.default"):format(name, option))
  end
  return schema
end)

local COUNT = validate.integer { min = 0, max = 64, default = 0 }
local NAME = validate.string { required = true }

local FIELDS = {
  framing = framing.KIND,
  tcp_port = validate.integer { min = 1, max = 65535 },
  baud = validate.integer { min = 50, max = 12000000 },
  points = validate.list { of = NAME, max = 64, default = { "1" } },
  strength = validate.choice { "rssi", "signal" },
  options = OPTIONS,
  connect = OPTIONAL,
  ping = OPTIONAL,
  apply_options = OPTIONAL,
  disconnect = OPTIONAL,
  info = OPTIONAL,
  inventory = OPTIONAL,
  message = OPTIONAL,
}

local GROUPS = {
  memory = {
    gen2 = validate.boolean(),
    banks = validate.list { of = validate.choice(gen2.BANKS), max = #gen2.BANKS },
    word_bytes = validate.integer { min = 1, max = 256 },
    max_transfer_bytes = validate.integer { min = 1, max = 65536, required = true },
    end_address = validate.integer { min = 1, required = true },
    aligned = validate.boolean(),
    passwords = validate.boolean(),
    addressing = validate.choice { "id", "tid", "unreliable" },
    read = NEEDED,
    write = OPTIONAL,
    write_id = OPTIONAL,
    check_target = OPTIONAL,
  },
  locks = { lock = NEEDED, kill = OPTIONAL },
  power = { set = NEEDED },
  io = { input_count = COUNT, output_count = COUNT, read_inputs = OPTIONAL, set_output = OPTIONAL },
  simulator = {
    framing = validate.kind(nil, framing.KIND.expected, framing.KIND.convert),
    options = OPTIONS,
    antennas = validate.integer { min = 1, max = 64 },
    operation = OPTIONAL,
    answer = OPTIONAL,
    report = OPTIONAL,
  },
}

---@param checked table
---@return string? field, string? problem
local function contradiction(checked)
  local memory, io = checked.memory, checked.io or {}
  if not (checked.inventory or checked.message) then
    return nil, "a family needs the function inventory or message"
  elseif not checked.points[1] then
    return "points", "points is empty"
  elseif checked.locks and not memory then
    return "locks", "locks needs memory"
  elseif
    memory and memory.max_transfer_bytes % (memory.word_bytes or memory.gen2 and 2 or 1) > 0
  then
    return "max_transfer_bytes", "max_transfer_bytes must be a whole number of words"
  elseif (io.input_count or 0) > 0 and not io.read_inputs then
    return "input_count", "input_count needs read_inputs"
  elseif (io.output_count or 0) > 0 and not io.set_output then
    return "output_count", "output_count needs set_output"
  end
  return nil
end

---A table does not know its lines, so this looks for where the field is set.
---@param code string
---@param field any
---@return integer
local function line_of(code, field)
  local name = type(field) == "string" and field:find "^[%w_]+$" and "%f[%w_]" .. field
  code = code:gsub("%-%-[^\n]*", "")
  local at = name and (code:find(name .. "%s*=[^=]") or code:find("function [%w_.]*" .. name))
    or code:match "^.*\n()return"
  return select(2, code:sub(1, at or 1):gsub("\n", "")) + 1
end

---Raises for a mistake.
---@param given any
---@param path string
---@param code string The file's text.
---@param taken rfid.Schema The options that it may not declare.
---@return rfid.FamilyDefinition
function definition.check(given, path, code, taken)
  local function fail(field, problem)
    validate.fail("%s:%d: %s", path, line_of(code, field), problem)
  end
  local function check_fields(fields, schema, groups, owner)
    local checked, prefix = {}, owner and owner .. "." or ""
    if type(fields) ~= "table" then
      fail(owner, owner and owner .. " must be a table" or "the file must return a table")
    end
    for key in pairs(fields) do
      if not (schema[key] or groups[key]) then
        local known = text.sorted_keys(tables.merge(schema, groups))
        fail(key, text.unknown(owner and "field of " .. owner or "field", key, known))
      end
    end
    for _, key in ipairs(text.sorted_keys(schema)) do
      local fits, value = pcall(validate.value, fields[key], schema[key], prefix .. key)
      if not fits then
        fail(fields[key] ~= nil and key or owner, (value:gsub("^.-%.lua:%d+: ", "")))
      end
      checked[key] = value
    end
    for key, members in pairs(groups) do
      checked[key] = fields[key] ~= nil and check_fields(fields[key], members, {}, key) or nil
    end
    return checked
  end
  local checked = check_fields(given, FIELDS, GROUPS)
  local field, problem = contradiction(checked)
  if problem then fail(field, problem) end
  for option in pairs(checked.options) do
    if taken[option] then
      fail(option, ("every reader has the option %s already"):format(option))
    end
  end
  return checked
end

return definition
