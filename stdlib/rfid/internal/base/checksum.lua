---Internal. Checksums by name or by their parameters. C computes them.
local core = require "rfid.core.checksum"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local checksum = {}

---A checksum as catalogues describe it.
---@class rfid.ChecksumParameters
---@field method "crc"|"xor"|"sum"|"lrc"|nil "crc" by default.
---@field width integer In bits, from 1 to 32.
---@field poly integer? Not bit-reversed, and without its top bit.
---@field init integer?
---@field xor_out integer?
---@field reflected boolean? Both the bytes and the result.

---@param width integer
---@param poly integer
---@param init integer
---@param xor_out integer
---@param reflected boolean
---@return rfid.ChecksumParameters
local function crc(width, poly, init, xor_out, reflected)
  local parameters = { method = "crc", width = width, poly = poly }
  parameters.init, parameters.xor_out, parameters.reflected = init, xor_out, reflected
  return parameters
end

local NAMED = {
  xor = { method = "xor", width = 8 },
  sum = { method = "sum", width = 8 },
  lrc = { method = "lrc", width = 8 },
  ["crc-8"] = crc(8, 0x07, 0, 0, false),
  ["crc-8/maxim"] = crc(8, 0x31, 0, 0, true),
  arc = crc(16, 0x8005, 0, 0, true),
  modbus = crc(16, 0x8005, 0xFFFF, 0, true),
  ["ccitt-false"] = crc(16, 0x1021, 0xFFFF, 0, false),
  xmodem = crc(16, 0x1021, 0, 0, false),
  genibus = crc(16, 0x1021, 0xFFFF, 0xFFFF, false),
  kermit = crc(16, 0x1021, 0, 0, true),
  mcrf4xx = crc(16, 0x1021, 0xFFFF, 0, true),
  ["x-25"] = crc(16, 0x1021, 0xFFFF, 0xFFFF, true),
  ["crc-32"] = crc(32, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF, true),
}

---So that "CRC-16/MODBUS" is "modbus".
---@param name string
---@return string
local function plain(name)
  return (name:lower():gsub("%W", ""):gsub("^crc16", ""))
end

local BY_PLAIN_NAME = {}
for name, parameters in pairs(NAMED) do
  BY_PLAIN_NAME[plain(name)] = parameters
end

local WORD = validate.integer { min = 0, max = 0xFFFFFFFF, default = 0 }
local PARAMETERS = {
  method = validate.choice { "crc", "xor", "sum", "lrc", default = "crc" },
  width = validate.integer { min = 1, max = 32, required = true },
  poly = WORD,
  init = WORD,
  xor_out = WORD,
  reflected = validate.boolean { default = false },
}
local TEXT_ORDER = { "method", "width", "poly", "init", "xor_out", "reflected" }

---@param given table
---@param name string
---@param from_text boolean?
---@return rfid.ChecksumParameters
local function check_parameters(given, name, from_text)
  local parameters = validate.options(given, PARAMETERS, name, from_text)
  local numbers = parameters.poly | parameters.init | parameters.xor_out
  if parameters.method ~= "crc" and numbers ~= 0 then
    validate.fail("%s: poly, init and xor_out are only for a CRC", name)
  elseif parameters.method == "crc" and parameters.poly & 1 == 0 then
    validate.fail("%s: a CRC needs poly, an odd number such as 0x1021 (not bit-reversed)", name)
  elseif numbers >> parameters.width ~= 0 then
    validate.fail("%s: poly, init and xor_out must fit in %d bits", name, parameters.width)
  end
  return parameters
end

---A name, or a table of parameters. As text, the parameters are in TEXT_ORDER, with "/" between.
checksum.KIND = validate.kind(nil, "a checksum's name or parameters", function(value, name, as_text)
  if type(value) == "table" then return check_parameters(value, name) end
  if type(value) ~= "string" then return nil end
  local named, given = BY_PLAIN_NAME[plain(value)], {}
  if named then return named end
  if not (as_text and value:find "^%l+/%d+") then
    validate.fail("%s: %s", name, text.unknown("checksum", value, text.sorted_keys(NAMED)))
  end
  local next_word = value:gmatch "[^/]+"
  for _, key in ipairs(TEXT_ORDER) do
    given[key] = next_word()
  end
  return check_parameters(given, name, true)
end)

---@param parameters rfid.ChecksumParameters From KIND.
---@return string
function checksum.to_text(parameters)
  local words = {}
  for name, named in pairs(NAMED) do
    if named == parameters then return name end
  end
  for index, key in ipairs(TEXT_ORDER) do
    words[index] = tostring(parameters[key])
  end
  return table.concat(words, "/")
end

---@type fun(parameters: rfid.ChecksumParameters, bytes: string): integer
checksum.of = core.of

---@param parameters rfid.ChecksumParameters
---@return integer bytes
function checksum.size(parameters)
  return (parameters.width + 7) // 8
end

---The order in which its bytes are usually sent.
---@param parameters rfid.ChecksumParameters
---@return "big"|"little"
function checksum.usual_order(parameters)
  return parameters.reflected and "little" or "big"
end

---@param parameters rfid.ChecksumParameters
---@param bytes string
---@param order "big"|"little"
---@return string
function checksum.packed(parameters, bytes, order)
  local format = (order == "little" and "<I" or ">I") .. checksum.size(parameters)
  return format:pack(core.of(parameters, bytes))
end

---CRC-16/CCITT-FALSE, high byte first. It starts from FFFF, so blank memory does not pass.
---@param bytes string
---@return string
function checksum.crc16(bytes)
  return checksum.packed(NAMED["ccitt-false"], bytes, "big")
end

---CRC-32 as in Ethernet and zlib, high byte first.
---@param bytes string
---@return string
function checksum.crc32(bytes)
  return checksum.packed(NAMED["crc-32"], bytes, "big")
end

return checksum
