---What a tag's id says: GS1's EPC schemes, and the six-bit text of ISO 17367 and VDA 5500.
local bits = require "rfid.epc.bits"
local errors = require "rfid.internal.base.errors"
local iso = require "rfid.epc.iso"
local schemes = require "rfid.epc.schemes"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local epc = {}

---Besides these, it has its scheme's own fields. All but `filter` and `afi` are strings.
---@class rfid.Epc
---@field scheme string Such as "sgtin-96", or "iso".
---@field uri string? The identity alone: urn:epc:id:...
---@field tag_uri string? With the scheme's size and the filter: urn:epc:tag:...
---@field filter integer?
---@field company_prefix string?
---@field gtin string? 14 digits.
---@field serial string?
---@field text string? Of an ISO identifier.
---@field afi integer?
---@field [string] string?

local NOT_GS1_CHARACTER = "[^!\"%%&'()*+,%-./0-9:;<=>?A-Z_a-z]"
local STRING = validate.string { required = true }
local BYTE = validate.integer { min = 0, max = 255, required = true }

---@param format string
---@param ... any
---@return nil, rfid.Error
local function fail(format, ...)
  return nil, errors.new(nil, "failed", format:format(...))
end

---@param part rfid.EpcPart
---@param pattern string Its bits.
---@param digits integer?
---@return string?
local function decode_part(part, pattern, digits)
  if part.kind == "text" then
    local value = pattern:gsub(".......", function(code)
      return string.char(tonumber(code, 2))
    end)
    local spare = #pattern % 7
    local characters = value:sub(1, #value - spare):match("^([^\0]+)\0*$")
    local sound = characters and #characters <= digits and not characters:find(NOT_GS1_CHARACTER)
    return sound and not pattern:sub(#pattern - spare + 1):find("1") and characters or nil
  end
  local number = tonumber(pattern, 2)
  if part.kind == "padded" and digits == 0 then return number == 0 and "" or nil end
  local value = (part.kind == "padded" and "%0" .. digits .. "d" or "%d"):format(number)
  return #value <= (digits or math.huge) and value or nil
end

---@param scheme rfid.EpcScheme
---@param fields table
local function add_names(scheme, fields)
  local values = { fields.company_prefix }
  for _, part in ipairs(scheme.parts) do
    values[#values + 1] = fields[part.name]:gsub('["%%&/<>?]', function(character)
      return ("%%%02X"):format(character:byte())
    end)
  end
  local body = table.concat(values, ".")
  fields.uri = ("urn:epc:id:%s:%s"):format(scheme.name:match("^%a+"), body)
  fields.tag_uri = ("urn:epc:tag:%s:%s%s"):format(
    scheme.name,
    scheme.bare and "" or fields.filter .. ".",
    body
  )
  if scheme.key then fields[scheme.key.name] = schemes.join_key(scheme, fields) end
end

---@param hex string
---@return rfid.Epc?, string?
local function decode_gs1(hex)
  local scheme = schemes.by_header[tonumber(hex:sub(1, 2), 16)]
  if not scheme then return nil, "it does not start with the header of a known GS1 scheme" end
  local size = tonumber(scheme.name:match("%d+$"))
  if 4 * #hex < size then
    return nil, ("it is cut short: %s has %d bits"):format(scheme.name, size)
  end
  local take, fields = bits.reader(bits.of_hex(hex:sub(3))), { scheme = scheme.name }
  if not scheme.bare then
    fields.filter = tonumber(take(3), 2)
    local digits = 12 - tonumber(take(3), 2)
    if digits < 6 then return nil, "its partition is not valid" end
    fields.company_prefix =
      decode_part({ kind = "padded" }, take(schemes.COMPANY_BITS[digits]), digits)
    if not fields.company_prefix then return nil, "its company prefix has too many digits" end
  end
  for _, part in ipairs(scheme.parts) do
    local width, digits = schemes.room(part, fields.company_prefix)
    fields[part.name] = decode_part(part, take(width), digits)
    if not fields[part.name] then return nil, ("its %s is not valid"):format(part.name) end
  end
  if take(4 * #hex):find("1") then
    return nil, ("it goes on after the end of %s"):format(scheme.name)
  end
  add_names(scheme, fields)
  return fields
end

---Never raises for what a tag holds.
---@param id rfid.Tag|string
---@param pc integer? The PC word, which marks an ISO identifier. A tag table brings its own.
---@return rfid.Epc?, rfid.Error?
function epc.decode(id, pc)
  if type(id) == "table" then
    id, pc = id.id, pc or id.pc
  end
  local bytes = text.unhex(validate.value(id, STRING, "epc.decode: the id"))
  if not bytes or #bytes > 64 then
    return fail("an id must be hex digits, two per byte, for at most 64")
  end
  local hex = text.hex(bytes)
  if (validate.value(pc, validate.integer(), "epc.decode: the PC") or 0) & iso.PC_BIT ~= 0 then
    if #bytes < 2 * (pc >> 11 & 0x1F) then return fail("%s is shorter than its PC says", hex) end
    local characters, problem = iso.decode(hex)
    if not characters then return fail("%s is no ISO identifier: %s", hex, problem) end
    return { scheme = "iso", text = characters, afi = pc & 0xFF }
  end
  local fields, problem = decode_gs1(hex)
  if not fields then return fail("%s is no GS1 EPC: %s", hex, problem) end
  return fields
end

---@param part rfid.EpcPart
---@param value string
---@param width integer
---@param digits integer?
---@return string?, string?
local function encode_part(part, value, width, digits)
  if part.kind == "text" then
    if #value < 1 or #value > digits or value:find(NOT_GS1_CHARACTER) then
      return nil, ("must be 1 to %d of GS1's characters"):format(digits)
    end
    local pattern = value:gsub(".", function(character)
      return bits.of_number(character:byte(), 7)
    end)
    return pattern .. ("0"):rep(width - #pattern)
  end
  if part.kind == "padded" then
    if #value ~= digits or value:find("%D") then
      return nil, ("must be %d digits"):format(digits)
    end
    return bits.of_number(tonumber("0" .. value), width)
  end
  local number = (value == "0" or value:find("^[1-9]%d*$")) and math.tointeger(tonumber(value))
  if not number or number >> width ~= 0 or #value > (digits or math.huge) then
    return nil, ("must be a number up to %d, without leading zeros"):format((1 << width) - 1)
  end
  return bits.of_number(number, width)
end

---@param scheme rfid.EpcScheme
---@param fields table<string, string>
---@return string?, string?
local function encode_gs1(scheme, fields)
  local pattern, company = bits.of_number(scheme.header, 8), fields.company_prefix
  if not scheme.bare then
    if not (fields.filter or "0"):find("^[0-7]$") then return nil, "filter must be 0 to 7" end
    if not (company and company:find("^%d+$") and schemes.COMPANY_BITS[#company]) then
      return nil, "company_prefix must be 6 to 12 digits"
    end
    pattern = pattern
      .. bits.of_number(tonumber(fields.filter or "0") << 3 | 12 - #company, 6)
      .. bits.of_number(tonumber(company), schemes.COMPANY_BITS[#company])
  end
  for _, part in ipairs(scheme.parts) do
    if not fields[part.name] then return nil, part.name .. " is missing" end
    local encoded, problem = encode_part(part, fields[part.name], schemes.room(part, company))
    if not encoded then return nil, part.name .. " " .. problem end
    pattern = pattern .. encoded
  end
  return bits.to_hex(pattern .. ("0"):rep(scheme.spare_bits or 0), "0")
end

---@param scheme rfid.EpcScheme
---@param body string What follows the scheme's name in a tag URI.
---@return table<string, string>?, string?
local function fields_of_uri(scheme, body)
  local names, fields = scheme.bare and {} or { "filter", "company_prefix" }, {}
  for _, part in ipairs(scheme.parts) do
    names[#names + 1] = part.name
  end
  local values = { body:match("^" .. ("([^.]*)%."):rep(#names - 1) .. "(.*)$") }
  if #values == 0 then return nil, "it must have " .. table.concat(names, ".") end
  if body:gsub("%%%x%x", ""):find('["%%&/<>?]') then
    return nil, [[the characters " % & / < > ? must be escaped, as in %2F]]
  end
  for index, name in ipairs(names) do
    fields[name] = values[index]:gsub("%%(%x%x)", function(digits)
      return string.char(tonumber(digits, 16))
    end)
  end
  return fields
end

---@param scheme rfid.EpcScheme
---@param given table
---@return table<string, string>?, string?
local function fields_of_table(scheme, given)
  local known = { "scheme", "uri", "tag_uri", "filter", "company_prefix", "company_digits" }
  known[#known + 1] = scheme.key and scheme.key.name
  for _, part in ipairs(scheme.parts) do
    known[#known + 1] = part.name
  end
  local fields = {}
  for name, value in pairs(given) do
    if not tables.index_of(known, name) then
      validate.fail("epc.encode: %s", text.unknown("field", name, known))
    end
    fields[name] = tostring(math.type(value) and math.tointeger(value) or value)
  end
  local key = scheme.key and fields[scheme.key.name]
  if not key then return fields end
  local digits = fields.company_prefix and #fields.company_prefix
    or math.tointeger(given.company_digits)
  if not digits then
    return nil, ("a %s needs company_prefix, or company_digits"):format(scheme.key.name)
  end
  local held, problem = schemes.split_key(scheme, key, digits)
  if not held then return nil, problem end
  for _, name in ipairs { "company_prefix", scheme.parts[1].name } do
    if held[name] ~= (fields[name] or held[name]) then
      return nil, ("this %s does not have that %s"):format(scheme.key.name, name)
    end
  end
  held.serial = fields.serial or held.serial
  return tables.merge(fields, held)
end

---Makes an id, padded to whole words, from a tag URI or from a table of fields. For
---`{ scheme = "iso", text, afi }` it also returns the PC word that goes with it.
---@param source string|table
---@return string? hex, rfid.Error|integer|nil
function epc.encode(source)
  if type(source) == "table" and source.scheme == "iso" then
    local afi = validate.value(source.afi, BYTE, "epc.encode: afi")
    local hex, problem = iso.encode(validate.value(source.text, STRING, "epc.encode: text"))
    if not hex then return fail("cannot encode an ISO identifier: %s", problem) end
    return hex, #hex // 4 << 11 | iso.PC_BIT | afi
  end
  local name, body
  if type(source) == "table" then
    name = validate.value(source.scheme, STRING, "epc.encode: scheme")
  else
    name, body =
      validate.value(source, STRING, "epc.encode: the tag URI"):match("^urn:epc:tag:([^:]+):(.*)$")
    if not name then return fail("a tag URI starts like urn:epc:tag:sgtin-96:") end
  end
  local scheme = schemes.by_name[name:lower()]
  if not scheme then
    return fail("%s", text.unknown("scheme", name, text.sorted_keys(schemes.by_name)))
  end
  local fields, problem = (body and fields_of_uri or fields_of_table)(scheme, body or source)
  local hex
  if fields then
    hex, problem = encode_gs1(scheme, fields)
  end
  if not hex then return fail("cannot encode %s: %s", scheme.name, problem) end
  return hex
end

return epc
