---Internal. Checks what a script passes, and raises errors that point at the script's own line.
local id_forms = require "rfid.internal.base.id_forms"
local masking = require "rfid.internal.base.masking"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local validate = {}

---What a value must be. `convert` returns the value to use, or nil if it is not `expected`.
---@class rfid.Kind
---@field expected string
---@field convert fun(value: any, name: string, from_text: boolean?): any
---@field to_text? fun(value: any): string For a table that a trace should name.
---@field default any
---@field required boolean?
---@field secret boolean? Never repeat the value in a message.

---@alias rfid.Schema table<string, rfid.Kind>

---@param format string
---@param ... any
function validate.fail(format, ...)
  local level = 2
  local frame = debug.getinfo(level, "S")
  while frame and (frame.what == "C" or frame.source:find("^@tagloom:")) do
    level = level + 1
    frame = debug.getinfo(level, "S")
  end
  error(format:format(...), frame and level or 0)
end

---@param value any
---@param kind rfid.Kind
---@return string
local function shown(value, kind)
  if kind.secret or value == nil then return "" end
  if type(value) == "string" and #value <= 80 and not value:find("[^ -~]") then
    return (', not "%s"'):format(value)
  end
  if type(value) == "number" or type(value) == "boolean" then return ", not " .. tostring(value) end
  return ", not a " .. type(value)
end

---@param value any
---@param kind rfid.Kind
---@param name string What to call it in an error.
---@param from_text boolean? Accept "20" for 20, as in an address or on a command line.
---@return any
function validate.value(value, kind, name, from_text)
  if value == nil then
    if kind.required then validate.fail("%s is missing: it must be %s", name, kind.expected) end
    return tables.deep_copy(kind.default)
  end
  local converted = kind.convert(value, name, from_text)
  if converted == nil then
    validate.fail("%s must be %s%s", name, kind.expected, shown(value, kind))
  end
  return converted
end

---Returns a checked copy of `options`, with the schema's defaults filled in.
---@param options any
---@param schema rfid.Schema
---@param what string The function or thing that they are for.
---@param from_text boolean?
---@return table
function validate.options(options, schema, what, from_text)
  if options == nil then options = {} end
  if type(options) ~= "table" then
    validate.fail("%s: the options must be a table, not a %s", what, type(options))
  end
  for name in pairs(options) do
    if not schema[name] then
      validate.fail("%s: %s", what, text.unknown("option", name, text.sorted_keys(schema)))
    end
  end
  local checked = {}
  for name, kind in pairs(schema) do
    if options[name] ~= nil or kind.default ~= nil or kind.required then
      checked[name] = validate.value(options[name], kind, what .. ": " .. name, from_text)
    end
  end
  return checked
end

---@param spec table? Its `default` and `required` carry over.
---@param expected string
---@param convert fun(value: any, name: string, from_text: boolean?): any
---@return rfid.Kind
function validate.kind(spec, expected, convert)
  spec = spec or {}
  return {
    expected = expected,
    convert = convert,
    default = spec.default,
    required = spec.required,
    secret = spec.secret,
  }
end

---@param noun string
---@param spec {min: number?, max: number?}
---@return string
local function ranged(noun, spec)
  if spec.min and spec.max then return ("%s from %s to %s"):format(noun, spec.min, spec.max) end
  if spec.min then return ("%s, %s or more"):format(noun, spec.min) end
  return spec.max and ("%s, %s or less"):format(noun, spec.max) or noun
end

---@param value any
---@param spec {min: number?, max: number?}
---@param from_text boolean?
---@return number?
local function in_range(value, spec, from_text)
  if from_text and type(value) == "string" then value = tonumber(value) end
  if type(value) ~= "number" then return nil end
  return value >= (spec.min or -math.huge) and value <= (spec.max or math.huge) and value or nil
end

---@param spec {min: number?, max: number?, unit: string?, default: number?, required: boolean?}?
---@return rfid.Kind
function validate.number(spec)
  spec = spec or {}
  local noun = spec.unit and "a number of " .. spec.unit or "a number"
  return validate.kind(spec, ranged(noun, spec), function(value, _, from_text)
    return in_range(value, spec, from_text)
  end)
end

---@param spec {min: number?, max: number?, default: number?, required: boolean?}?
---@return rfid.Kind
function validate.seconds(spec)
  return validate.number(tables.merge({ min = 0, unit = "seconds" }, spec or {}))
end

---@param spec {min: integer?, max: integer?, default: integer?, required: boolean?}?
---@return rfid.Kind
function validate.integer(spec)
  spec = spec or {}
  return validate.kind(spec, ranged("a whole number", spec), function(value, _, from_text)
    local number = in_range(value, spec, from_text)
    return number and math.tointeger(number)
  end)
end

local BOOLEAN_WORDS = {
  ["true"] = true,
  ["1"] = true,
  yes = true,
  on = true,
  ["false"] = false,
  ["0"] = false,
  no = false,
  off = false,
}

---@param spec {default: boolean?, required: boolean?}?
---@return rfid.Kind
function validate.boolean(spec)
  return validate.kind(spec, "true or false", function(value, _, from_text)
    if from_text and type(value) == "string" then return BOOLEAN_WORDS[value:lower()] end
    if type(value) == "boolean" then return value end
    return nil
  end)
end

---@param lua_type string
---@return fun(spec: table?): rfid.Kind
local function of_type(lua_type)
  return function(spec)
    return validate.kind(spec, "a " .. lua_type, function(value)
      return type(value) == lua_type and value or nil
    end)
  end
end

validate.string = of_type "string"
validate.table = of_type "table"

---@param spec table?
---@return rfid.Kind
function validate.any(spec)
  return validate.kind(spec, "given", function(value)
    return value
  end)
end

---A function, or anything else that can be called.
validate.FUNCTION = validate.kind({ required = true }, "a function", function(value)
  local metatable = getmetatable(value)
  local callable = type(value) == "function" or type(metatable) == "table" and metatable.__call
  return callable and value or nil
end)

---@param spec table The choices, as a list of strings or of numbers.
---@return rfid.Kind
function validate.choice(spec)
  local shown_choices = {}
  for index, choice in ipairs(spec) do
    shown_choices[index] = ("%q"):format(choice)
  end
  local expected = "one of " .. table.concat(shown_choices, ", ")
  return validate.kind(spec, expected, function(value, _, from_text)
    if from_text and type(spec[1]) == "number" then value = tonumber(value) end
    return spec[tables.index_of(spec, value)]
  end)
end

---@param spec {default: string?, required: boolean?}?
---@return rfid.Kind
function validate.id(spec)
  local expected = ("an id: a string of hex digits, two per byte, for 1 to %d bytes"):format(
    id_forms.MAX_BYTES
  )
  return validate.kind(spec, expected, function(value, name)
    if type(value) ~= "string" then return nil end
    local id, problem = id_forms.parse(value)
    if problem and name then validate.fail("%s must be an id or a tag URI: %s", name, problem) end
    return id ~= "" and id or nil
  end)
end

---@param spec {default: string?, required: boolean?}?
---@return rfid.Kind
function validate.password(spec)
  spec = tables.merge(spec or {}, { secret = true })
  return validate.kind(spec, "a string of eight hex digits", function(value)
    local bytes = type(value) == "string" and text.unhex(value)
    if not (bytes and #bytes == 4) then return nil end
    -- Eight digits in a row are masked anyway, but not those with spaces or colons between them.
    if #value > 8 then masking.remember(value) end
    return text.hex(bytes)
  end)
end

---A list, or one value for a list of one. As text, its items are separated by commas.
---@param spec {of: rfid.Kind, max: integer?, default: any[]?, required: boolean?}
---@return rfid.Kind
function validate.list(spec)
  local expected = spec.max and ("a list of at most %d"):format(spec.max) or "a list"
  return validate.kind(spec, expected, function(value, name, from_text)
    local items = type(value) == "table" and value or { value }
    if from_text and type(value) == "string" then
      items = {}
      for item in value:gmatch("[^,]+") do
        items[#items + 1] = item
      end
    end
    if #text.sorted_keys(items) ~= #items or #items > (spec.max or math.huge) then return nil end
    local list = {}
    for index, item in ipairs(items) do
      list[index] = validate.value(item, spec.of, ("%s[%d]"):format(name, index), from_text)
    end
    return list
  end)
end

---Raises unless the caller has confirmed a step that cannot be undone.
---@param options {permanent: boolean?}
---@param what string
function validate.permanent(options, what)
  if options.permanent ~= true then
    validate.fail("%s cannot be undone: add permanent = true if you mean it", what)
  end
end

return validate
