---Internal. Encodes a table of fields, in which a key may be whole, in its parts, or in a barcode.
local classic = require "rfid.internal.base.epc.classic"
local codec = require "rfid.internal.base.epc"
local gs1 = require "rfid.internal.base.gs1"
local keys = require "rfid.internal.base.epc.keys"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local fields = {}

local COMMON = "scheme uri tag_uri element_string digital_link filter company_prefix company_digits"
local GTIN_8_COMPANY_DIGITS = 8

---@param value any
---@return string
local function as_string(value)
  return tostring(math.type(value) and math.tointeger(value) or value)
end

---Raises for a field that the scheme does not have.
---@param scheme rfid.EpcScheme
---@param source table
---@return table<string, string>
local function strings_of(scheme, source)
  local key, known, given = scheme.key or {}, {}, {}
  for name in (COMMON .. (scheme.parts and "" or " data date_ai")):gmatch "%S+" do
    known[#known + 1] = name
  end
  known[#known + 1] = key.name
  known[#known + 1] = key.pad and "grai_key"
  known[#known + 1] = not scheme.parts and key.serial or nil
  for _, part in ipairs(scheme.parts or {}) do
    known[#known + 1] = part.name
  end
  for name, value in pairs(source) do
    if not tables.index_of(known, name) then
      validate.fail("epc.encode: %s", text.unknown("field", name, known))
    end
    given[name] = as_string(value)
  end
  return given
end

---@param data any
---@return rfid.Gs1Element[]
local function elements_of(data)
  local elements = {}
  data = validate.value(data, validate.table { default = {} }, "epc.encode: data")
  for index, ai in ipairs(text.sorted_keys(data)) do
    elements[index] = { ai = tostring(ai), value = as_string(data[ai]) }
  end
  return elements
end

---@param code string
---@return rfid.Gs1Element[]?, string?
function fields.read_barcode(code)
  local elements, problem = require("rfid.internal.base.gs1.barcode").read(code)
  if elements then return elements end
  return nil, problem or "it is no element string or Digital Link"
end

---Fills in the key from the other spellings that decoding adds. A script may have changed a decoded
---table's key or parts, and not those, so they count only where it has neither.
---@param scheme rfid.EpcScheme
---@param given table<string, string> Changed in place.
---@return rfid.Gs1Element[]? added What else the barcode holds.
---@return string? problem
local function fill_in_key(scheme, given)
  local key, code = scheme.key, given.element_string or given.digital_link
  if given[key.name] or scheme.parts and given[scheme.parts[1].name] then return {} end
  if given.grai_key then given.grai = key.pad .. given.grai_key end
  if given.grai or not code then return {} end
  local elements, problem = fields.read_barcode(code)
  if not elements then return nil, problem end
  local held, added = keys.fields(key, elements)
  if not held[key.name] then return nil, ("it has no (%s)"):format(key.ai) end
  for name, value in pairs(held) do
    given[name] = given[name] or value
  end
  return added
end

---Whether the other fields agree with one reading of a GRAI.
---@param reading string With the barcode's 0 in front.
---@param given table<string, string>
---@return boolean
local function grai_agrees(reading, given)
  local company, asset_type = given.company_prefix or "", given.asset_type or ""
  return reading:sub(2, 1 + #company) == company and reading:sub(14 - #asset_type, 13) == asset_type
end

---A GRAI is 13 digits and the serial. A barcode puts a 0 in front, but a key may start with 0 too.
---@param given table<string, string>
---@return string? grai In the barcode's form.
---@return string? problem
local function read_grai(given)
  local value, sound, fitting = gs1.padded(given.grai, 13), {}, {}
  if value:sub(2) == given.grai_key then return value end
  for _, reading in ipairs { value, "0" .. value } do
    local digits = reading:match("^0" .. ("%d"):rep(13))
    if digits and not gs1.wrong_check_digit(digits) then
      sound[#sound + 1] = reading
      fitting[#fitting + 1] = grai_agrees(reading, given) and reading or nil
    end
  end
  if sound[1] and not fitting[1] then
    return nil, "this grai does not have that company_prefix or asset_type"
  end
  if #fitting < 2 then return fitting[1] or "0" .. value end
  local function has_the_serial(reading)
    return given.serial ~= nil and (#reading == 14 or reading:sub(15) == given.serial)
  end
  if has_the_serial(fitting[1]) ~= has_the_serial(fitting[2]) then
    return fitting[has_the_serial(fitting[1]) and 1 or 2]
  end
  local both = "grai could be the key %s, or a barcode's 0 and the key %s: give company_prefix, "
    .. "or give the key as grai_key"
  return nil, both:format(value:sub(1, 13), value:sub(2, 14))
end

---Checks the key, and takes off what follows its check digit.
---@param key rfid.EpcKey
---@param given table<string, string>
---@return string? digits
---@return string tail_or_problem
local function check_key(key, given)
  if not key.length then return given[key.name], "" end
  local value = given[key.name]
  if key.pad then
    local grai, problem = read_grai(given)
    if not grai then return nil, problem end
    value = grai
  end
  if key.pieces and #value ~= key.length + 4 then return nil, key.name .. " must be 18 digits" end
  local length = (key.continues or key.pieces) and key.length or #value
  local digits, wrong = gs1.key(value:sub(1, length), key.length)
  if not digits then return nil, key.name .. " " .. wrong end
  return digits, value:sub(length + 1)
end

---@param key rfid.EpcKey
---@param digits string
---@param given table<string, string>
---@return integer?
local function company_digits(key, digits, given)
  -- A GTIN-8 has one EPC: its company prefix is 00000 and its own first three digits.
  local is_gtin_8 = key.leads and key.length == 14 and digits:find "^%d00000"
  if is_gtin_8 and not given.item_reference then return GTIN_8_COMPANY_DIGITS end
  return given.company_prefix and #given.company_prefix
    or math.tointeger(tonumber(given.company_digits or ""))
end

---Cuts a key into the parts that a scheme of version 1 holds.
---@param scheme rfid.EpcScheme
---@param digits string
---@param tail string
---@param given table<string, string> Changed in place.
---@return string? problem
local function split_key(scheme, digits, tail, given)
  local key = scheme.key
  local size = company_digits(key, digits, given)
  if not size then return ("a %s needs company_prefix, or company_digits"):format(key.name) end
  if key.length then digits = digits:sub(key.pad and 2 or 1, -2) end
  local lead = key.leads and digits:sub(1, 1) or ""
  local held = { digits:sub(#lead + 1, #lead + size), lead .. digits:sub(#lead + size + 1) }
  local names = { "company_prefix", scheme.parts[1].name }
  if key.pieces then
    held[3], held[4], names[3], names[4] = tail:sub(1, 2), tail:sub(3), "piece", "total"
  end
  for index, name in ipairs(names) do
    if held[index] ~= (given[name] or held[index]) then
      return ("this %s does not have that %s"):format(key.name, name)
    end
    given[name] = held[index]
  end
  return nil
end

---@param scheme rfid.EpcScheme
---@param source table
---@return string? hex, string? problem
function fields.encode(scheme, source)
  local key, given = scheme.key, strings_of(scheme, source)
  if not key then return classic.encode(scheme, given) end
  local added, problem = fill_in_key(scheme, given)
  if not added then return nil, problem end
  if scheme.parts and added[1] then return nil, ("it has no room for (%s)"):format(added[1].ai) end
  if not given[key.name] then
    if scheme.parts then return classic.encode(scheme, given) end
    return nil, key.name .. " is missing"
  end
  local digits, tail = check_key(key, given)
  if not digits then return nil, tail end
  if key.continues then
    given.serial = given.serial or tail:match ".+"
    tail = given.serial or ""
  end
  if scheme.parts then
    problem = split_key(scheme, digits, tail, given)
    if problem then return nil, problem end
    return classic.encode(scheme, given)
  end
  given[key.name] = digits .. tail
  local data = elements_of(source.data)
  return codec.plus().encode(scheme, given, table.move(data, 1, #data, #added + 1, added))
end

return fields
