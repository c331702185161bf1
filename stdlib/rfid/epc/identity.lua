---Internal. Reads the name of one thing, whatever scheme its tag has. See `keys.identity`.
local classic = require "rfid.internal.base.epc.classic"
local fields = require "rfid.epc.fields"
local gs1 = require "rfid.internal.base.gs1"
local keys = require "rfid.internal.base.epc.keys"
local schemes = require "rfid.internal.base.epc.schemes"
local text = require "rfid.internal.base.text"

local identity = {}

---@param uri string It starts with urn:epc:id:.
---@return string?, string?
function identity.of_uri(uri)
  local name, body = uri:match("^([^:]*):?(.*)$", #"urn:epc:id:" + 1)
  local scheme = schemes.by_type[name:lower()]
  if not scheme then return nil, text.unknown("type", name, text.sorted_keys(schemes.by_type)) end
  return classic.identity_of_uri(scheme, body)
end

---@param code string
---@return string?, string?
function identity.of_barcode(code)
  local elements, problem = fields.read_barcode(code)
  if not elements then return nil, problem end
  local name, keyless = keys.type_in(elements)
  if not name then return nil, keyless end
  local key = keys.OF_TYPE[name]
  local held = keys.fields(key, elements)
  if key.serial and not held[key.serial] then
    return nil, "it has no serial (for every tag of a product, use gtin)"
  end
  return keys.identity(key, held)
end

---@param gtin string
---@param serial string
---@return string?, string?
function identity.of_gtin(gtin, serial)
  local digits, problem = gs1.key(gtin, 14)
  if not digits then return nil, "the GTIN " .. problem end
  if #serial < 1 or #serial > 20 or serial:find(gs1.NOT_A_CHARACTER) then
    return nil, "the serial must be 1 to 20 of GS1's characters"
  end
  return keys.identity(keys.OF_TYPE.sgtin, { gtin = digits, serial = serial })
end

---@param decoded rfid.Epc
---@return string?
function identity.of_decoded(decoded)
  if not decoded.data then return decoded.element_string or decoded.uri end
  local name = decoded.date_ai and "sgtin" or decoded.scheme:sub(1, -2)
  return keys.identity(keys.OF_TYPE[name], decoded)
end

return identity
