---Internal. How the "+" schemes pack the value of an application identifier (AI), after section
---14.5 of GS1's EPC Tag Data Standard.
local bits = require "rfid.internal.base.epc.bits"
local identifiers = require "rfid.internal.base.gs1.identifiers"

local values = {}

---@param digits integer
---@return integer bits For any number with that many.
local function decimal_bits(digits)
  return math.ceil(digits * math.log(10, 2))
end

---@param part rfid.Gs1Part
---@return integer bits Of the length that stands before it.
local function length_bits(part)
  return math.floor(math.log(part.max, 2)) + 1
end

---A way to pack characters whose number is known.
---@class rfid.Alphabet
---@field illegal string A pattern for the characters that it lacks.
---@field encode fun(value: string): string
---@field decode fun(from: rfid.BitReader, length: integer): string?

---@type rfid.Alphabet
local DECIMAL = {
  illegal = "%D",
  encode = function(value)
    return bits.rebase(value, 10, 2, decimal_bits(#value))
  end,
  decode = function(from, length)
    return bits.rebase(from:take(decimal_bits(length)), 2, 10, length)
  end,
}

---@param characters string In the order of their codes.
---@param width integer
---@return rfid.Alphabet
local function alphabet(characters, width)
  return {
    illegal = "[^" .. characters:gsub("%p", "%%%0") .. "]",
    encode = function(value)
      return (
        value:gsub(".", function(character)
          return bits.of_number(characters:find(character, 1, true) - 1, width)
        end)
      )
    end,
    decode = function(from, length)
      return (
        from:take(length * width):gsub(("."):rep(width), function(group)
          return string.char(characters:byte(tonumber(group, 2) + 1))
        end)
      )
    end,
  }
end

local CAPITALS, DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ", "0123456789"
local HEX = alphabet(DIGITS .. "ABCDEF", 4)
local BASE_64 = alphabet(CAPITALS .. CAPITALS:lower() .. DIGITS .. "-_", 6)

---@type rfid.Alphabet
local ASCII = {
  illegal = "[\128-\255]",
  encode = function(value)
    return bits.of_text(value, 7)
  end,
  decode = function(from, length)
    return bits.to_text(from:take(7 * length), 7)
  end,
}

local CODE_40_CHARACTERS = " " .. CAPITALS .. "-.:" .. DIGITS -- the space fills up the last three

---Three characters in 16 bits.
---@type rfid.Alphabet
local CODE_40 = {
  illegal = "[^%u%d.:-]",
  encode = function(value)
    return (
      (value .. (" "):rep(-#value % 3)):gsub("...", function(three)
        local number = 0
        for character in three:gmatch "." do
          number = 40 * number + CODE_40_CHARACTERS:find(character, 1, true) - 1
        end
        return bits.of_number(number + 1, 16)
      end)
    )
  end,
  decode = function(from, length)
    local value = ""
    while #value < length do
      local number = from:number(16) - 1
      if number < 0 or number >= 40 * 40 * 40 then return nil end
      for _, code in ipairs { number // 1600, number // 40 % 40, number % 40 } do
        value = value .. CODE_40_CHARACTERS:sub(code + 1, code + 1)
      end
    end
    return not value:find("[^ ]", length + 1) and value:sub(1, length) or nil
  end,
}

-- By the three bits that stand before a text.
local ALPHABETS = { [0] = DECIMAL, HEX, alphabet(DIGITS .. "abcdef", 4), BASE_64, ASCII, CODE_40 }

---@class rfid.Gs1PartCodec
---@field encode fun(value: string, part: rfid.Gs1Part): string
---@field decode fun(from: rfid.BitReader, part: rfid.Gs1Part): string?

---By the kind of a part.
---@type table<string, rfid.Gs1PartCodec>
local CODECS = {}

local FIXED = { key = HEX, digits = DECIMAL, country = BASE_64, flag = alphabet("01", 1) }
for kind, fixed in pairs(FIXED) do
  CODECS[kind] = {
    encode = fixed.encode,
    decode = function(from, part)
      return fixed.decode(from, part.max)
    end,
  }
end

CODECS.number = {
  encode = function(value, part)
    return bits.of_number(#value, length_bits(part)) .. DECIMAL.encode(value)
  end,
  decode = function(from, part)
    return DECIMAL.decode(from, from:number(length_bits(part)))
  end,
}

---In whichever alphabet makes it shortest.
CODECS.text = {
  encode = function(value, part)
    local best, shortest
    for index = 0, #ALPHABETS do
      local packed = not value:find(ALPHABETS[index].illegal) and ALPHABETS[index].encode(value)
      if packed and (not shortest or #packed < #shortest) then
        best, shortest = index, packed
      end
    end
    return bits.of_number(best, 3) .. bits.of_number(#value, length_bits(part)) .. shortest
  end,
  decode = function(from, part)
    local used = ALPHABETS[from:number(3)]
    return used and used.decode(from, from:number(length_bits(part)))
  end,
}

---Its first digits, and then F for the end, or E and a text.
CODECS.reference = {
  encode = function(value, part)
    local digits, rest = value:match "^(%d*)(.*)$"
    if rest == "" then return HEX.encode(digits .. "F") end
    return HEX.encode(digits .. "E") .. CODECS.text.encode(rest, part)
  end,
  decode = function(from, part)
    local digits, digit = "", HEX.decode(from, 1)
    while digit:find "%d" and from.left >= 0 do
      digits, digit = digits .. digit, HEX.decode(from, 1)
    end
    local rest = digit == "F" and "" or digit == "E" and CODECS.text.decode(from, part)
    return rest and digits .. rest or nil
  end,
}

local TIME_BITS = { 7, 4, 5, 5, 6, 6 } -- from the year to the second

---@param value string
---@return string
local function encode_time(value)
  return (
    value:gsub("()(..)", function(position, pair)
      return bits.of_number(tonumber(pair), TIME_BITS[position // 2 + 1])
    end)
  )
end

---@param from rfid.BitReader
---@param length integer
---@return string?
local function decode_time(from, length)
  local value = ""
  for index = 1, length // 2 do
    value = value .. ("%02d"):format(from:number(TIME_BITS[index]))
  end
  return #value == length and value or nil
end

CODECS.date = {
  encode = encode_time,
  decode = function(from, part)
    return decode_time(from, part.max)
  end,
}

CODECS.dates = {
  encode = function(value)
    return (#value == 6 and "0" or "1") .. value:gsub("......", encode_time)
  end,
  decode = function(from)
    local is_range, first = from:take(1) == "1", decode_time(from, 6)
    local second = not is_range and "" or decode_time(from, 6)
    return first and second and first .. second
  end,
}

CODECS.time = {
  encode = function(value)
    return ({ [8] = "00", [10] = "01", [12] = "10", [6] = "11" })[#value] .. encode_time(value)
  end,
  decode = function(from)
    return decode_time(from, ({ [0] = 8, 10, 12, 6 })[from:number(2)])
  end,
}

CODECS.minus = {
  encode = function(value)
    return value == "-" and "1" or "0"
  end,
  decode = function(from)
    return from:take(1) == "1" and "-" or ""
  end,
}

CODECS.sequence = {
  encode = function(value)
    return HEX.encode((value:gsub("/", "")))
  end,
  decode = function(from)
    return HEX.decode(from, 1) .. "/" .. HEX.decode(from, 1)
  end,
}

-- Where the standard departs from what an AI's parts suggest, or has no packing for the AI.
local EXCEPTIONS = {
  ["7241"] = { { kind = "key", max = 2 } },
  ["8007"] = { { kind = "text", max = 24 } },
  ["03"] = false,
  ["717"] = false,
  ["3954"] = false,
  ["3955"] = false,
  ["8014"] = false,
}

---@param ai string
---@return rfid.Gs1Part[]|false|nil
local function parts_of(ai)
  if EXCEPTIONS[ai] == nil then return identifiers.PARTS[ai] end
  return EXCEPTIONS[ai]
end

---@param ai string
---@param value string
---@return string? pattern, string? problem
function values.encode(ai, value)
  local problem, parts = identifiers.problem(ai, value), parts_of(ai)
  if problem then return nil, problem end
  if not parts or not parts[2] and #value > parts[1].max then
    return nil, ("the standard has no way to put this (%s) on a tag"):format(ai)
  end
  local first, second = parts[1], parts[2]
  return CODECS[first.kind].encode(value:sub(1, first.max), first)
    .. (second and CODECS[second.kind].encode(value:sub(first.max + 1), second) or "")
end

---@param ai string
---@param from rfid.BitReader
---@return string? value Not yet checked against what the AI allows.
function values.decode(ai, from)
  local parts, value = parts_of(ai), ""
  for _, part in ipairs(parts or {}) do
    local piece = CODECS[part.kind].decode(from, part)
    if not piece then return nil end
    value = value .. piece
  end
  return parts and value or nil
end

return values
