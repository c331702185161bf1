---Internal. Decodes and encodes the schemes of schemes.lua, and reads their URIs.
local bits = require "rfid.internal.base.epc.bits"
local format = require "rfid.internal.base.gs1.format"
local gs1 = require "rfid.internal.base.gs1"
local keys = require "rfid.internal.base.epc.keys"
local parts = require "rfid.internal.base.epc.parts"

local classic = {}

-- By the number of digits. The partition is 12 less that number.
local COMPANY_BITS = { [6] = 20, [7] = 24, [8] = 27, [9] = 30, [10] = 34, [11] = 37, [12] = 40 }
local ESCAPED = '["#%%&/<>?]'

---@param part rfid.EpcPart
---@param company string?
---@return integer? bits, integer? digits, rfid.EpcPart
local function room(part, company)
  if not part.shares then return part.bits, part.digits, part end
  return part.bits and part.bits - COMPANY_BITS[#company], part.digits - #company, part
end

---The GS1 key, as its application identifier holds it.
---@param scheme rfid.EpcScheme
---@param fields table<string, string>
---@return string
local function key_of(scheme, fields)
  local key, company, rest = scheme.key, fields.company_prefix, fields[scheme.parts[1].name]
  if not key.length then return company .. rest end
  local digits = key.leads and rest:sub(1, 1) .. company .. rest:sub(2) or company .. rest
  local tail = key.continues and fields.serial or key.pieces and fields.piece .. fields.total
  return gs1.with_check_digit((key.pad or "") .. digits) .. (tail or "")
end

---@param scheme rfid.EpcScheme
---@param fields table
local function add_names(scheme, fields)
  local values, key = { fields.company_prefix }, scheme.key
  for _, part in ipairs(scheme.parts) do
    values[#values + 1] = format.escape(fields[part.name], ESCAPED)
  end
  local body, filter = table.concat(values, "."), fields.filter and fields.filter .. "." or ""
  fields.uri = "urn:epc:id:" .. scheme.type .. ":" .. body
  fields.tag_uri = "urn:epc:tag:" .. scheme.name .. ":" .. filter .. body
  if not key then return end
  fields[key.name] = key_of(scheme, fields)
  fields.grai_key = key.pad and fields.grai:sub(2)
  local elements = keys.elements(key, fields)
  fields.element_string = format.element_string(elements)
  fields.digital_link = format.digital_link(elements)
end

---@param scheme rfid.EpcScheme
---@param from rfid.BitReader After the header.
---@return rfid.Epc?, string?
function classic.decode(scheme, from)
  local fields = { scheme = scheme.name }
  fields.filter = scheme.filter_bits > 0 and from:number(scheme.filter_bits) or nil
  if scheme.key then
    local digits = 12 - from:number(3)
    if digits < 6 then return nil, "its partition is not valid" end
    fields.company_prefix = parts.padded.decode(from, COMPANY_BITS[digits], digits)
    if not fields.company_prefix then return nil, "its company prefix has too many digits" end
  end
  for _, part in ipairs(scheme.parts) do
    fields[part.name] = parts[part.kind].decode(from, room(part, fields.company_prefix))
    if not fields[part.name] then return nil, ("its %s is not valid"):format(part.name) end
  end
  if scheme.spare_bits and from:number(scheme.spare_bits) ~= 0 then
    return nil, "it goes on after the end of " .. scheme.name
  end
  add_names(scheme, fields)
  return fields
end

---@param scheme rfid.EpcScheme
---@param filter string?
---@return string? pattern, string? problem
function classic.encode_filter(scheme, filter)
  if scheme.filter_bits == 0 then return "" end
  return parts.number.encode(filter or "0", scheme.filter_bits),
    ("filter must be 0 to %d"):format((1 << scheme.filter_bits) - 1)
end

---@param scheme rfid.EpcScheme
---@param fields table<string, string>
---@return string? pattern, string? problem
local function pack(scheme, fields)
  local filter, wrong_filter = classic.encode_filter(scheme, fields.filter)
  if not filter then return nil, wrong_filter end
  local pattern, company = bits.of_number(scheme.header, 8) .. filter, fields.company_prefix
  if scheme.key then
    if not (company and company:find "^%d+$" and COMPANY_BITS[#company]) then
      return nil, "company_prefix must be 6 to 12 digits"
    end
    pattern = pattern
      .. bits.of_number(12 - #company, 3)
      .. bits.of_number(tonumber(company), COMPANY_BITS[#company])
  end
  for _, part in ipairs(scheme.parts) do
    if not fields[part.name] then return nil, part.name .. " is missing" end
    local encoded, problem = parts[part.kind].encode(fields[part.name], room(part, company))
    if not encoded then return nil, part.name .. " " .. problem end
    pattern = pattern .. encoded
  end
  return pattern .. ("0"):rep(scheme.spare_bits or 0)
end

---@param scheme rfid.EpcScheme
---@param fields table<string, string>
---@return string? hex, string? problem
function classic.encode(scheme, fields)
  local pattern, problem = pack(scheme, fields)
  if not pattern then return nil, problem end
  return bits.to_hex(pattern, "0")
end

---@param scheme rfid.EpcScheme
---@param body string What follows the scheme's name in a URI.
---@param has_filter boolean
---@return table<string, string>?, string?
local function fields_of_uri(scheme, body, has_filter)
  local names, fields = { has_filter and "filter" or nil }, {}
  names[#names + 1] = scheme.key and "company_prefix"
  for _, part in ipairs(scheme.parts) do
    names[#names + 1] = part.name
  end
  local values = { body:match("^" .. ("([^.]*)%."):rep(#names - 1) .. "(.*)$") }
  if #values == 0 then return nil, "it must have " .. table.concat(names, ".") end
  for index, name in ipairs(names) do
    fields[name] = not values[index]:find '["#&/<>?]' and format.unescape(values[index])
    if not fields[name] then
      return nil, [[the characters " # % & / < > ? must be escaped, as in %2F]]
    end
  end
  return fields
end

---@param scheme rfid.EpcScheme
---@param body string What follows the scheme's name in a tag URI.
---@return string? hex, string? problem
function classic.encode_uri(scheme, body)
  local fields, problem = fields_of_uri(scheme, body, scheme.filter_bits > 0)
  if not fields then return nil, problem end
  return classic.encode(scheme, fields)
end

---@param scheme rfid.EpcScheme
---@param body string What follows the type in a pure-identity URI.
---@return string? identity That of keys.lua, or without a key the URI as decoding spells it.
---@return string? problem
function classic.identity_of_uri(scheme, body)
  local fields, problem = fields_of_uri(scheme, body, false)
  if not fields then return nil, problem end
  local fits, misfit = pack(scheme, fields)
  if not fits then return nil, misfit end
  if not scheme.key then
    add_names(scheme, fields)
    return fields.uri
  end
  fields[scheme.key.name] = key_of(scheme, fields)
  return keys.identity(scheme.key, fields)
end

return classic
