---Internal. Fields that do not fall on bytes, as strings of "0" and "1".
local bits = {}

local OF_DIGIT, DIGIT_OF = {}, {}

---@param number integer
---@param width integer
---@return string
function bits.of_number(number, width)
  local digits = {}
  for place = 1, width do
    digits[place] = number >> width - place & 1
  end
  return table.concat(digits)
end

for value = 0, 15 do
  local digit, pattern = ("%X"):format(value), bits.of_number(value, 4)
  OF_DIGIT[digit], DIGIT_OF[pattern] = pattern, digit
end

---@param hex string In upper case.
---@return string
function bits.of_hex(hex)
  return (hex:gsub(".", OF_DIGIT))
end

---Pads to whole words of 16 bits with repeats of `filler`.
---@param pattern string
---@param filler string
---@return string
function bits.to_hex(pattern, filler)
  local padding = filler:rep(16):sub(1, -#pattern % 16)
  return ((pattern .. padding):gsub("....", DIGIT_OF))
end

---Returns a function that takes the next `width` bits.
---@param pattern string
---@return fun(width: integer): string
function bits.reader(pattern)
  local taken = 0
  return function(width)
    taken = taken + width
    return pattern:sub(taken - width + 1, taken)
  end
end

return bits
