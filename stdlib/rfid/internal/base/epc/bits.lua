---Internal. Fields that do not fall on bytes, as strings of "0" and "1".
local bits = {}

local OF_DIGIT, DIGIT_OF = {}, {}
for value = 0, 15 do
  local digit = ("%X"):format(value)
  local pattern = (value >> 3) .. (value >> 2 & 1) .. (value >> 1 & 1) .. (value & 1)
  OF_DIGIT[digit], DIGIT_OF[pattern] = pattern, digit
end

---@param hex string In upper case.
---@return string
function bits.of_hex(hex)
  return (hex:gsub(".", OF_DIGIT))
end

---@param pattern string Four bits for each digit.
---@return string
function bits.hex_digits(pattern)
  return (pattern:gsub("....", DIGIT_OF))
end

---@param number integer
---@param width integer 1 to 64.
---@return string
function bits.of_number(number, width)
  return bits.of_hex(("%016X"):format(number):sub(-width // 4)):sub(-width)
end

---Pads to whole words of 16 bits with repeats of `filler`.
---@param pattern string
---@param filler string
---@return string
function bits.to_hex(pattern, filler)
  return bits.hex_digits(pattern .. filler:rep(16):sub(1, -#pattern % 16))
end

---Writes a number of any size in another base.
---@param digits string
---@param from integer The base that it is in.
---@param to integer Up to 10.
---@param width integer
---@return string? digits Nil if it needs more than `width` of them.
function bits.rebase(digits, from, to, width)
  local places = {}
  for position = 1, #digits do
    local carry = digits:byte(position) - 48
    for place = 1, width do
      carry = (places[place] or 0) * from + carry
      places[place], carry = carry % to, carry // to
    end
    if carry > 0 then return nil end
  end
  return table.concat(places):reverse()
end

local OF_CHARACTER = {}
for code = 32, 126 do
  OF_CHARACTER[string.char(code)] = bits.of_number(code, 7)
end

---@param characters string Printable ASCII.
---@param width integer How many bits for each: 6, 7 or 8.
---@return string
function bits.of_text(characters, width)
  local pattern = characters:gsub(".", OF_CHARACTER)
  if width == 7 then return pattern end
  return (pattern:gsub("(.)(......)", width == 6 and "%2" or "0%0"))
end

---The reverse. Six bits stand for the characters from " " to "_".
---@param pattern string
---@param width integer
---@return string
function bits.to_text(pattern, width)
  return (
    pattern:gsub(("."):rep(width), function(group)
      local code = tonumber(group, 2)
      return string.char(width == 6 and code < 32 and code + 64 or code)
    end)
  )
end

---Takes bits from the front. Past the end it gives zeros, and `left` falls below zero.
---@class rfid.BitReader
---@field left integer
---@field private pattern string
local Reader = {}
Reader.__index = Reader

---@param hex string
---@return rfid.BitReader
function bits.reader(hex)
  return setmetatable({ pattern = bits.of_hex(hex), left = 4 * #hex }, Reader)
end

---@param width integer
---@return string
function Reader:take(width)
  local first = #self.pattern - self.left + 1
  local taken = self.pattern:sub(first, first + width - 1)
  self.left = self.left - width
  return self.left >= 0 and taken or taken .. ("0"):rep(width - #taken)
end

---@param width integer 1 to 63.
---@return integer
function Reader:number(width)
  return tonumber(self:take(width), 2)
end

---Whether nothing but padding is left.
---@return boolean
function Reader:is_done()
  return not self.pattern:find("1", #self.pattern - self.left + 1, true)
end

return bits
