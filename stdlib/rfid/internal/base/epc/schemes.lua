---Internal. The binary schemes of version 1 of GS1's EPC Tag Data Standard.
local keys = require "rfid.internal.base.epc.keys"

---One field after the header, the filter and the company prefix.
---@class rfid.EpcPart
---@field name string
---@field kind string Its codec in parts.lua.
---@field bits integer? With `shares`, that is together with the company prefix's.
---@field digits integer? The same: digits or characters.
---@field shares boolean?
---@field shape string? A pattern for the whole of a six-bit text.
---@field rule string? The same in words.

---@class rfid.EpcScheme
---@field name string
---@field header integer
---@field type string The name's start, as in a pure-identity URI.
---@field key rfid.EpcKey? Schemes without one have no company prefix either.
---@field filter_bits integer
---@field parts rfid.EpcPart[]?
---@field size integer? In bits, unless it varies.
---@field spare_bits integer?

local function part(name, kind, bits, digits)
  return { name = name, kind = kind, bits = bits, digits = digits }
end

local function reference(name, bits, digits, kind)
  return { name = name, kind = kind or "padded", bits = bits, digits = digits, shares = true }
end

local function number(name, bits)
  return part(name, "number", bits)
end

local function text(name, bits)
  return part(name, "text", bits, bits // 7)
end

local function six_bit(name, digits, shape, rule, shares)
  return {
    name = name,
    kind = "six_bit",
    digits = digits,
    shape = shape,
    rule = rule,
    shares = shares,
  }
end

local ITEM = reference("item_reference", 44, 13)
local LOCATION = reference("location_reference", 41, 12)
local ASSET_TYPE = reference("asset_type", 44, 12)
local SERVICE = reference("service_reference", 58, 17)
local DOCUMENT = reference("document_type", 41, 12)
local PIECE, TOTAL = part("piece", "padded", 7, 2), part("total", "padded", 7, 2)
local CPI_PART = six_bit("part_reference", 30, "^[%u%d#/-]+$", "A-Z, 0-9, -, / and #", true)
local ADI_PART = six_bit("part_number", 32, "^[%u%d/-]*$", "A-Z, 0-9, - and /")
local ADI_SERIAL = six_bit("serial", 30, "^#?[%u%d/-]+$", "A-Z, 0-9, -, / and a # in front")

-- Of the schemes of one type, the last can hold every identity.
-- stylua: ignore
local ALL = {
  { name = "sgtin-96",  header = 0x30, parts = { ITEM, number("serial", 38) } },
  { name = "sgtin-198", header = 0x36, parts = { ITEM, text("serial", 140) } },
  { name = "sscc-96",   header = 0x31, parts = { reference("serial_reference", 58, 17) },
    spare_bits = 24 },
  { name = "sgln-96",   header = 0x32, parts = { LOCATION, number("extension", 41) } },
  { name = "sgln-195",  header = 0x39, parts = { LOCATION, text("extension", 140) } },
  { name = "grai-96",   header = 0x33, parts = { ASSET_TYPE, number("serial", 38) } },
  { name = "grai-170",  header = 0x37, parts = { ASSET_TYPE, text("serial", 112) } },
  { name = "giai-96",   header = 0x34, parts = { reference("asset_reference", 82, 25, "number") } },
  { name = "giai-202",  header = 0x38, parts = { reference("asset_reference", 188, 30, "text") } },
  { name = "gsrn-96",   header = 0x2D, parts = { SERVICE }, spare_bits = 24 },
  { name = "gsrnp-96",  header = 0x2E, parts = { SERVICE }, spare_bits = 24 },
  { name = "gdti-96",   header = 0x2C, parts = { DOCUMENT, number("serial", 41) } },
  -- As the standard has it. GS1's Tag Data Translation files make this serial a plain number.
  { name = "gdti-113",  header = 0x3A, parts = { DOCUMENT, part("serial", "digits", 58, 17) } },
  { name = "gdti-174",  header = 0x3E, parts = { DOCUMENT, text("serial", 119) } },
  { name = "sgcn-96",   header = 0x3F,
    parts = { reference("coupon_reference", 41, 12), part("serial", "digits", 41, 12) } },
  { name = "itip-110",  header = 0x40, parts = { ITEM, PIECE, TOTAL, number("serial", 38) } },
  { name = "itip-212",  header = 0x41, parts = { ITEM, PIECE, TOTAL, text("serial", 140) } },
  { name = "cpi-96",    header = 0x3C,
    parts = { reference("part_reference", 51, 15, "number"), number("serial", 31) } },
  { name = "cpi-var",   header = 0x3D, parts = { CPI_PART, part("serial", "number", 40, 12) } },
  { name = "gid-96",    header = 0x35, filter_bits = 0,
    parts = { number("manager", 28), number("class", 24), number("serial", 36) } },
  { name = "usdod-96",  header = 0x2F, filter_bits = 4,
    parts = { part("cage", "cage", 48), number("serial", 36) } },
  { name = "adi-var",   header = 0x3B, filter_bits = 6,
    parts = { part("cage", "cage", 36), ADI_PART, ADI_SERIAL } },
}

local schemes = {
  ---@type table<string, rfid.EpcScheme>
  by_name = {},
  ---@type table<integer, rfid.EpcScheme>
  by_header = {},
  ---@type table<string, rfid.EpcScheme>
  by_type = {},
}

for _, scheme in ipairs(ALL) do
  scheme.type, scheme.size = scheme.name:match "^%a+", tonumber(scheme.name:match "%d+$" or "")
  scheme.key, scheme.filter_bits = keys.OF_TYPE[scheme.type], scheme.filter_bits or 3
  schemes.by_name[scheme.name], schemes.by_header[scheme.header] = scheme, scheme
  schemes.by_type[scheme.type] = scheme
end

return schemes
