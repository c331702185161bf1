---Internal. The GS1 keys that EPCs carry, and the application identifiers (AIs) that hold them.
local format = require "rfid.internal.base.gs1.format"

---@class rfid.EpcKey
---@field name string Of its field.
---@field ai string
---@field length integer? Of its digits up to the check digit.
---@field leads boolean? The reference's first digit stands before the company prefix.
---@field pad string? Stands before the key in its AI.
---@field pieces boolean? A piece's number and the number of pieces follow the check digit.
---@field continues boolean? The serial follows the check digit.
---@field serial string? The name of the field that tells things with the same key apart.
---@field serial_ai string? Its AI, if it has one of its own.
---@field no_serial string? The value of that field which means that there is none.

local keys = {}

-- stylua: ignore
---By the start of a scheme's name.
---@type table<string, rfid.EpcKey>
keys.OF_TYPE = {
  sgtin = { name = "gtin",  ai = "01",   length = 14, serial = "serial", serial_ai = "21",
            leads = true },
  itip  = { name = "itip",  ai = "8006", length = 14, serial = "serial", serial_ai = "21",
            leads = true, pieces = true },
  sscc  = { name = "sscc",  ai = "00",   length = 18, leads = true },
  sgln  = { name = "gln",   ai = "414",  length = 13, serial = "extension", serial_ai = "254",
            no_serial = "0" },
  grai  = { name = "grai",  ai = "8003", length = 14, serial = "serial", continues = true,
            pad = "0" },
  gdti  = { name = "gdti",  ai = "253",  length = 13, serial = "serial", continues = true },
  sgcn  = { name = "sgcn",  ai = "255",  length = 13, serial = "serial", continues = true },
  gsrn  = { name = "gsrn",  ai = "8018", length = 18 },
  gsrnp = { name = "gsrnp", ai = "8017", length = 18 },
  giai  = { name = "giai",  ai = "8004" },
  cpi   = { name = "cpi",   ai = "8010", serial = "serial", serial_ai = "8011" },
}

local TYPE_OF_AI = {}
for name, key in pairs(keys.OF_TYPE) do
  TYPE_OF_AI[key.ai] = name
end

---The type of the first key among a barcode's elements.
---@param elements rfid.Gs1Element[]
---@return string? type, string? problem
function keys.type_in(elements)
  for _, element in ipairs(elements) do
    if TYPE_OF_AI[element.ai] then return TYPE_OF_AI[element.ai] end
  end
  return nil, "it has no key that a tag can carry, such as (01)"
end

---The elements that name one thing.
---@param key rfid.EpcKey
---@param fields table<string, string>
---@return rfid.Gs1Element[]
function keys.elements(key, fields)
  local serial = key.serial_ai and fields[key.serial]
  return {
    { ai = key.ai, value = fields[key.name] },
    serial and serial ~= key.no_serial and { ai = key.serial_ai, value = serial } or nil,
  }
end

---The reverse.
---@param key rfid.EpcKey
---@param elements rfid.Gs1Element[]
---@return table<string, string> fields Those that are there.
---@return rfid.Gs1Element[] others
function keys.fields(key, elements)
  local fields, others = {}, {}
  if key.serial then fields[key.serial] = key.no_serial end
  for _, element in ipairs(elements) do
    local name = element.ai == key.ai and key.name or element.ai == key.serial_ai and key.serial
    if name then
      fields[name] = element.value
    else
      others[#others + 1] = element
    end
  end
  local value = fields[key.name]
  if value and key.continues then fields.serial = value:match(".+", key.length + 1) end
  if value and key.pad then fields.grai_key = value:sub(2) end
  return fields, others
end

---The same for every scheme, filter and length of company prefix, and whatever data is added.
---@param key rfid.EpcKey
---@param fields table<string, string>
---@return string
function keys.identity(key, fields)
  return format.element_string(keys.elements(key, fields))
end

return keys
