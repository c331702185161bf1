---Internal. The "+" schemes of version 2 of GS1's EPC Tag Data Standard. They hold the elements of
---a barcode: a key, its serial, and any added data.
local bits = require "rfid.internal.base.epc.bits"
local classic = require "rfid.internal.base.epc.classic"
local format = require "rfid.internal.base.gs1.format"
local identifiers = require "rfid.internal.base.gs1.identifiers"
local keys = require "rfid.internal.base.epc.keys"
local tables = require "rfid.internal.base.tables"
local values = require "rfid.internal.base.epc.plus_values"

local plus = {
  ---@type table<string, rfid.EpcScheme>
  by_name = {},
  ---@type table<integer, rfid.EpcScheme>
  by_header = {},
}

local MAX_BITS = 496 -- as many as a PC word can count
local DATED = "dsgtin+"
-- The dates that DSGTIN+ can have before its key, in the order of their codes. Each has six digits.
local DATES = { "11", "13", "15", "16", "17", "7006", "7007" }
local ANY_DATE = "17"

-- From the header F0 on.
local NAMES = "cpi+ grai+ sgln+ itip+ gsrn+ gsrnp+ gdti+ sgtin+ sgcn+ sscc+ giai+ dsgtin+"
local header = 0xF0
for name in NAMES:gmatch "%S+" do
  local key = keys.OF_TYPE[name == DATED and "sgtin" or name:sub(1, -2)]
  local scheme = { name = name, header = header, key = key, filter_bits = 3 }
  plus.by_name[name], plus.by_header[header], header = scheme, scheme, header + 1
end

---@param from rfid.BitReader
---@return string? ai
local function take_ai(from)
  local ai = bits.hex_digits(from:take(8))
  while not identifiers.PARTS[ai] and #ai < 4 do
    ai = ai .. bits.hex_digits(from:take(4))
  end
  return identifiers.PARTS[ai] and ai
end

---@param scheme rfid.EpcScheme
---@param from rfid.BitReader After the filter.
---@param has_data boolean
---@return rfid.Gs1Element[]? elements Not yet checked, and without a value where it is broken.
---@return string? problem
local function take_elements(scheme, from, has_data)
  local key, elements = scheme.key, {}
  if scheme.name == DATED then
    elements[1] = { ai = DATES[from:number(4) + 1], value = values.decode(ANY_DATE, from) }
    if not elements[1].ai then return nil, "its kind of date is not valid" end
  end
  for _, ai in ipairs { key.ai, key.serial_ai } do
    local value = values.decode(ai, from)
    elements[#elements + 1] = { ai = ai, value = value == "" and key.no_serial or value }
  end
  while has_data and elements[#elements].value and not from:is_done() do
    local ai = take_ai(from)
    if not ai then return nil, "its added data has an unknown application identifier" end
    elements[#elements + 1] = { ai = ai, value = values.decode(ai, from) }
  end
  return elements
end

---@param elements rfid.Gs1Element[]
---@return string? problem
local function check(elements)
  local seen = {}
  for _, element in ipairs(elements) do
    if not element.value then return ("(%s) is not valid"):format(element.ai) end
    if seen[element.ai] then return ("(%s) is there twice"):format(element.ai) end
    local problem = identifiers.problem(element.ai, element.value)
    if problem then return problem end
    seen[element.ai] = true
  end
  return nil
end

---@param scheme rfid.EpcScheme
---@param from rfid.BitReader After the header.
---@return rfid.Epc?, string?
function plus.decode(scheme, from)
  local key, has_data, filter = scheme.key, from:take(1) == "1", from:number(3)
  local found, problem = take_elements(scheme, from, has_data)
  problem = problem or check(found)
  if problem then return nil, problem end
  local fields, added = keys.fields(key, found)
  if key.serial and not fields[key.serial] then return nil, "it has no serial" end
  local elements = keys.elements(key, fields)
  fields.scheme, fields.filter, fields.uri = scheme.name, filter, format.digital_link(elements)
  fields.data, fields.date_ai = {}, scheme.name == DATED and added[1].ai or nil
  for _, element in ipairs(added) do
    fields.data[element.ai], elements[#elements + 1] = element.value, element
  end
  fields.element_string = format.element_string(elements)
  fields.digital_link = format.digital_link(elements)
  return fields
end

---Takes the date for the front of a DSGTIN+ out of the added data.
---@param added rfid.Gs1Element[]
---@param wanted string? Its AI. By default, the first that can stand there.
---@return string? pattern
local function remove_date(added, wanted)
  for index, element in ipairs(added) do
    local code = tables.index_of(DATES, element.ai)
    if code and #element.value == 6 and element.ai == (wanted or element.ai) then
      return bits.of_number(code - 1, 4)
        .. values.encode(ANY_DATE, table.remove(added, index).value)
    end
  end
  return nil
end

---@param scheme rfid.EpcScheme
---@param fields table<string, string> With the whole key, as its application identifier holds it.
---@param added rfid.Gs1Element[] It may be changed.
---@return string? hex, string? problem
function plus.encode(scheme, fields, added)
  local key = scheme.key
  local filter, wrong_filter = classic.encode_filter(scheme, fields.filter)
  if not filter then return nil, wrong_filter end
  local serial = key.serial and (fields[key.serial] or key.no_serial or "")
  if serial == "" then return nil, key.serial .. " is missing" end
  local own = { { ai = key.ai, value = fields[key.name] } }
  own[2] = key.serial_ai and { ai = key.serial_ai, value = serial }
  local problem = check(table.move(added, 1, #added, #own + 1, { table.unpack(own) }))
  if problem then return nil, problem end
  local date = scheme.name ~= DATED and "" or remove_date(added, fields.date_ai)
  if not date then
    return nil, "it needs a date in " .. (fields.date_ai or "one of " .. table.concat(DATES, ", "))
  end
  local pattern = bits.of_number(scheme.header, 8) .. (added[1] and "1" or "0") .. filter .. date
  for _, element in ipairs(own) do
    pattern = pattern .. values.encode(element.ai, element.value)
  end
  for _, element in ipairs(added) do
    local packed, misfit = values.encode(element.ai, element.value)
    if not packed then return nil, misfit end
    pattern = pattern .. bits.of_hex(element.ai) .. packed
  end
  if #pattern > MAX_BITS then
    return nil, ("it needs %d bits, and an id has at most %d"):format(#pattern, MAX_BITS)
  end
  return bits.to_hex(pattern, "0")
end

return plus
