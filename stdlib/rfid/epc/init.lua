---What a tag's id says: GS1's EPC schemes, and the six-bit text of ISO 17367 and VDA 5500.
local codec = require "rfid.internal.base.epc"
local errors = require "rfid.internal.base.errors"
local fields = require "rfid.epc.fields"
local id_forms = require "rfid.internal.base.id_forms"
local identity = require "rfid.epc.identity"
local iso = require "rfid.epc.iso"
local keys = require "rfid.internal.base.epc.keys"
local validate = require "rfid.internal.base.validate"

local epc = {}

---Besides these, it has its scheme's own fields, which are strings.
---@class rfid.Epc
---@field scheme string Such as "sgtin-96", "sgtin+", or "iso".
---@field uri string? The identity alone: urn:epc:id:..., or for a "+" scheme a Digital Link.
---@field tag_uri string? With the scheme's size and the filter: urn:epc:tag:...
---@field element_string string? As it is printed under a barcode: (01)...(21)...
---@field digital_link string? https://id.gs1.org/...
---@field filter integer?
---@field company_prefix string?
---@field gtin string? 14 digits.
---@field serial string?
---@field data table<string, string>? What a "+" scheme adds, by application identifier.
---@field text string? Of an ISO identifier.
---@field afi integer?
---@field [string] string?

local STRING = validate.string { required = true }
local PC = validate.integer()
local BYTE = validate.integer { min = 0, max = 255, required = true }
local SERIAL = validate.string()

---@param format string
---@param ... any
---@return nil, rfid.Error
local function fail(format, ...)
  return nil, errors.new(nil, "failed", format:format(...))
end

---@param hex string
---@param pc integer
---@return rfid.Epc?, rfid.Error?
local function decode_iso(hex, pc)
  if #hex < 4 * (pc >> 11 & 0x1F) then return fail("%s is shorter than its PC says", hex) end
  local characters, problem = iso.decode(hex)
  if not characters then return fail("%s is no ISO identifier: %s", hex, problem) end
  return { scheme = "iso", text = characters, afi = pc & 0xFF }
end

---@param hex string
---@param is_real boolean It comes from a reader, which gives the PC word apart.
---@return rfid.Epc?, rfid.Error?
local function decode_gs1(hex, is_real)
  local decoded, problem, is_padded = codec.decode(hex)
  if decoded and (is_real or not is_padded) then return decoded end
  local meant, how = id_forms.without_pc(hex)
  if decoded and (not meant or how == "possible") then return decoded end
  if decoded or how == "certain" then return fail("%s %s", hex, id_forms.pc_in_front(hex)) end
  local hint = meant and not is_real and ", and it " .. id_forms.pc_in_front(hex) or ""
  return fail("%s is no GS1 EPC: %s%s", hex, problem, hint)
end

---Never raises for what a tag holds.
---@param id rfid.Tag|string
---@param pc integer? The PC word, which marks an ISO identifier. A tag table brings its own.
---@return rfid.Epc?, rfid.Error?
function epc.decode(id, pc)
  local reader
  if type(id) == "table" then
    id, pc, reader = id.id, pc or id.pc, id.reader
  end
  local hex, problem = id_forms.parse(validate.value(id, STRING, "epc.decode: the id"))
  if not hex then
    return fail("%s", problem or "an id must be hex digits, two per byte, for at most 64")
  end
  pc = validate.value(pc, PC, "epc.decode: the PC")
  if pc and pc & iso.PC_BIT ~= 0 then return decode_iso(hex, pc) end
  return decode_gs1(hex, (pc or reader) ~= nil)
end

---@param source table
---@return string? hex, rfid.Error|integer
local function encode_iso(source)
  local afi = validate.value(source.afi, BYTE, "epc.encode: afi")
  local hex, problem = iso.encode(validate.value(source.text, STRING, "epc.encode: text"))
  if not hex then return fail("cannot encode an ISO identifier: %s", problem) end
  return hex, #hex // 4 << 11 | iso.PC_BIT | afi
end

---@param source table
---@return string? hex, rfid.Error?
local function encode_fields(source)
  local scheme, unknown = codec.scheme(validate.value(source.scheme, STRING, "epc.encode: scheme"))
  if not scheme then return fail("%s", unknown) end
  local hex, problem = fields.encode(scheme, source)
  if not hex then return fail("cannot encode %s: %s", scheme.name, problem) end
  return hex
end

---A barcode does not tell the length of its company prefix, which only a "+" scheme can do without.
---@param code string
---@return string? hex, rfid.Error?
local function encode_barcode(code)
  local elements, problem = fields.read_barcode(code)
  local name
  if elements then
    name, problem = keys.type_in(elements)
  end
  if not name then return fail("cannot encode this text, which is no tag URI: %s", problem) end
  return encode_fields { scheme = name .. "+", element_string = code }
end

---Makes an id, padded to whole words, from a tag URI, an element string, a Digital Link or a table
---of fields. For `{ scheme = "iso", text, afi }` it also returns the PC word that goes with it.
---@param source string|table
---@return string? hex, rfid.Error|integer|nil
function epc.encode(source)
  if type(source) == "table" then
    return (source.scheme == "iso" and encode_iso or encode_fields)(source)
  end
  validate.value(source, STRING, "epc.encode: the tag URI")
  if not id_forms.is_uri(source) then return encode_barcode(source) end
  local hex, problem = codec.encode_uri(source)
  if not hex then return fail("%s", problem) end
  return hex
end

---@param written string
---@return string? key, string? problem, string? other_key
local function key_of_id(written)
  local id, problem = id_forms.parse(written)
  if problem then return nil, "is no valid tag URI: " .. problem end
  if not id or id == "" then
    return nil, "is not hex digits, two per byte, an EPC URI or a GS1 code"
  end
  local meant, how = id_forms.without_pc(id)
  if how == "certain" then return nil, id_forms.pc_in_front(id) end
  return id, nil, meant
end

---Turns what someone has written to name one tag into a key for a table. See `epc.keys`.
---@param written string An id, a tag URI, a pure-identity URI, an element string or a Digital Link.
---@param serial string? With it, `written` is a GTIN.
---@return string? key An id in hex, or an identity, which is never hex.
---@return string? problem It continues a sentence that starts with what was written.
---@return string? other_key The rest of an id whose first word may be its PC, or may be part of it.
function epc.key(written, serial)
  validate.value(written, STRING, "epc.key: the text")
  local key, problem
  if validate.value(serial, SERIAL, "epc.key: the serial") then
    key, problem = identity.of_gtin(written, serial)
  elseif id_forms.is_uri(written) and written:lower():find "^urn:epc:id:" then
    key, problem = identity.of_uri(written)
  elseif written:find "^[(%]]" or written:find "^%a+://" then
    key, problem = identity.of_barcode(written)
  else
    return key_of_id(written)
  end
  if not key then return nil, "does not name one tag: " .. problem end
  return key
end

---The keys under which a tag may be listed: its id, and its identity if it is a GS1 EPC.
---@param tag rfid.Tag|string
---@return string[]
function epc.keys(tag)
  local decoded = epc.decode(tag)
  local id = type(tag) == "table" and tag.id or id_forms.parse(tag)
  return { id, decoded and identity.of_decoded(decoded) }
end

return epc
