---Internal. The binary schemes of GS1's EPC Tag Data Standard.
local gs1 = require "rfid.internal.base.gs1"

---One field after the header, the filter and the company prefix.
---@class rfid.EpcPart
---@field name string
---@field kind "padded"|"number"|"text" `padded` keeps leading zeros; `text` is 7 bits a character.
---@field bits integer With `shares`, that is together with the company prefix's.
---@field digits integer? The same: digits or characters.
---@field shares boolean?

---@class rfid.EpcScheme
---@field name string
---@field header integer
---@field parts rfid.EpcPart[]
---@field spare_bits integer?
---@field bare boolean? It has no filter and no company prefix.
---@field key rfid.EpcKey?

---The GS1 key that a scheme carries.
---@class rfid.EpcKey
---@field name string
---@field length integer? Of its digits up to the check digit.
---@field leads boolean? The reference's first digit stands before the company prefix.
---@field pad string?
---@field serial boolean? The serial follows the check digit.

local function reference(name, bits, digits, kind)
  return { name = name, kind = kind or "padded", bits = bits, digits = digits, shares = true }
end

local function number(name, bits)
  return { name = name, kind = "number", bits = bits }
end

local function text(name, bits)
  return { name = name, kind = "text", bits = bits, digits = bits // 7 }
end

local GTIN = { name = "gtin", length = 14, leads = true }
local SSCC = { name = "sscc", length = 18, leads = true }
local GLN = { name = "gln", length = 13 }
local GRAI = { name = "grai", length = 14, pad = "0", serial = true }
local GIAI = { name = "giai" }
local GSRN = { name = "gsrn", length = 18 }
local GDTI = { name = "gdti", length = 13, serial = true }

local ITEM = reference("item_reference", 44, 13)
local LOCATION = reference("location_reference", 41, 12)
local ASSET_TYPE = reference("asset_type", 44, 12)

-- stylua: ignore
---@type rfid.EpcScheme[]
local ALL = {
  { name = "sgtin-96",  header = 0x30, key = GTIN, parts = { ITEM, number("serial", 38) } },
  { name = "sgtin-198", header = 0x36, key = GTIN, parts = { ITEM, text("serial", 140) } },
  { name = "sscc-96",   header = 0x31, key = SSCC, spare_bits = 24,
    parts = { reference("serial_reference", 58, 17) } },
  { name = "sgln-96",   header = 0x32, key = GLN,  parts = { LOCATION, number("extension", 41) } },
  { name = "sgln-195",  header = 0x39, key = GLN,  parts = { LOCATION, text("extension", 140) } },
  { name = "grai-96",   header = 0x33, key = GRAI, parts = { ASSET_TYPE, number("serial", 38) } },
  { name = "grai-170",  header = 0x37, key = GRAI, parts = { ASSET_TYPE, text("serial", 112) } },
  { name = "giai-96",   header = 0x34, key = GIAI,
    parts = { reference("asset_reference", 82, 25, "number") } },
  { name = "giai-202",  header = 0x38, key = GIAI,
    parts = { reference("asset_reference", 188, 30, "text") } },
  { name = "gsrn-96",   header = 0x2D, key = GSRN, spare_bits = 24,
    parts = { reference("service_reference", 58, 17) } },
  { name = "gdti-96",   header = 0x2C, key = GDTI,
    parts = { reference("document_type", 41, 12), number("serial", 41) } },
  { name = "gid-96",    header = 0x35, bare = true,
    parts = { number("manager", 28), number("class", 24), number("serial", 36) } },
}

local schemes = {
  ---@type table<string, rfid.EpcScheme>
  by_name = {},
  ---@type table<integer, rfid.EpcScheme>
  by_header = {},
  ---By the number of digits, 6 to 12. The partition is 12 less that number.
  COMPANY_BITS = { [6] = 20, [7] = 24, [8] = 27, [9] = 30, [10] = 34, [11] = 37, [12] = 40 },
}

for _, scheme in ipairs(ALL) do
  schemes.by_name[scheme.name], schemes.by_header[scheme.header] = scheme, scheme
end

---@param part rfid.EpcPart
---@param company string?
---@return integer bits, integer? digits
function schemes.room(part, company)
  if not part.shares then return part.bits, part.digits end
  return part.bits - schemes.COMPANY_BITS[#company], part.digits - #company
end

---The GS1 key, from the fields of an EPC.
---@param scheme rfid.EpcScheme
---@param fields table<string, string>
---@return string
function schemes.join_key(scheme, fields)
  local key, company, rest = scheme.key, fields.company_prefix, fields[scheme.parts[1].name]
  if not key.length then return company .. rest end
  local digits = key.leads and rest:sub(1, 1) .. company .. rest:sub(2) or company .. rest
  return gs1.with_check_digit((key.pad or "") .. digits) .. (key.serial and fields.serial or "")
end

---The reverse: the fields of an EPC that a key holds.
---@param scheme rfid.EpcScheme
---@param value string
---@param company_digits integer
---@return table<string, string>?, string?
function schemes.split_key(scheme, value, company_digits)
  local key, serial = scheme.key, nil
  if key.serial and #value > key.length then
    value, serial = value:sub(1, key.length), value:sub(key.length + 1)
  end
  if key.length then
    local whole, problem = gs1.key(value, key.length)
    if not whole then return nil, key.name .. " " .. problem end
    if key.pad and whole:sub(1, 1) ~= key.pad then return nil, key.name .. " must start with 0" end
    value = whole:sub(key.pad and 2 or 1, -2)
  end
  local lead = key.leads and value:sub(1, 1) or ""
  return {
    company_prefix = value:sub(#lead + 1, #lead + company_digits),
    [scheme.parts[1].name] = lead .. value:sub(#lead + company_digits + 1),
    serial = serial,
  }
end

return schemes
