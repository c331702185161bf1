---Internal. Finds the scheme of an EPC or a URI. The "+" schemes, with their large table of
---application identifiers, are loaded only once they are needed.
local bits = require "rfid.internal.base.epc.bits"
local classic = require "rfid.internal.base.epc.classic"
local schemes = require "rfid.internal.base.epc.schemes"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local codec = {}

local FIRST_PLUS_HEADER, LAST_PLUS_HEADER = 0xF0, 0xFB

---@return table
function codec.plus()
  return require "rfid.internal.base.epc.plus"
end

---@param name string
---@return rfid.EpcScheme?, string?
function codec.scheme(name)
  local scheme = schemes.by_name[name:lower()] or codec.plus().by_name[name:lower()]
  if scheme then return scheme end
  local known = tables.merge(schemes.by_name, codec.plus().by_name)
  return nil, text.unknown("scheme", name, text.sorted_keys(known))
end

---@param hex string In upper case.
---@return rfid.Epc? fields
---@return string? problem
---@return boolean? is_padded Whole words of zeros follow the EPC.
function codec.decode(hex)
  local header, decode = tonumber(hex:sub(1, 2), 16) or 0, classic.decode
  local scheme = schemes.by_header[header]
  if header >= FIRST_PLUS_HEADER and header <= LAST_PLUS_HEADER then
    scheme, decode = codec.plus().by_header[header], codec.plus().decode
  end
  if not scheme then return nil, "it does not start with the header of a known GS1 scheme" end
  if 4 * #hex < (scheme.size or 0) then
    return nil, ("it is cut short: %s has %d bits"):format(scheme.name, scheme.size)
  end
  local from = bits.reader(hex:sub(3))
  local fields, problem = decode(scheme, from)
  if from.left < 0 then return nil, "it is cut short, for " .. scheme.name end
  if not fields then return nil, problem end
  if not from:is_done() then return nil, "it goes on after the end of " .. scheme.name end
  return fields, nil, from.left >= 16
end

---@param uri string
---@return string? hex, string? problem
function codec.encode_uri(uri)
  local name, body = uri:match "^...:...:...:([^:]+):(.*)$"
  if not (name and uri:lower():find "^urn:epc:tag:") then
    return nil, "a tag URI starts like urn:epc:tag:sgtin-96:"
  end
  local scheme, unknown = codec.scheme(name)
  if not scheme then return nil, unknown end
  if not scheme.parts then return nil, scheme.name .. " has no tag URI" end
  local hex, problem = classic.encode_uri(scheme, body)
  if not hex then return nil, ("cannot encode %s: %s"):format(scheme.name, problem) end
  return hex
end

return codec
