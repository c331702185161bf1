---Internal. The ways in which the schemes of schemes.lua pack a field.
local bits = require "rfid.internal.base.epc.bits"
local gs1 = require "rfid.internal.base.gs1"

---Both get the room that the field has: its bits, and its digits or characters.
---@class rfid.EpcPartCodec
---@field decode fun(from: rfid.BitReader, width: integer, digits: integer, part: table): string?
---@field encode fun(value: string, width: integer, digits: integer, part: table): string?, string?

---@type table<string, rfid.EpcPartCodec>
local parts = {}

---A fixed number of digits.
parts.padded = {
  decode = function(from, width, digits)
    local number = from:number(width)
    local value = gs1.padded(number == 0 and "" or tostring(number), digits)
    return #value == digits and value or nil
  end,
  encode = function(value, width, digits)
    if #value ~= digits or value:find "%D" then return nil, ("must be %d digits"):format(digits) end
    return bits.of_number(tonumber("0" .. value), width)
  end,
}

parts.number = {
  decode = function(from, width, digits)
    local value = tostring(from:number(width))
    return #value <= (digits or math.huge) and value or nil
  end,
  encode = function(value, width, digits)
    local most = (1 << width) - 1
    if digits and #tostring(most) > digits then most = tonumber(("9"):rep(digits)) end
    local number = (value == "0" or value:find "^[1-9]%d*$") and math.tointeger(tonumber(value))
    if number and number <= most then return bits.of_number(number, width) end
    return nil, ("must be a number up to %d, without leading zeros"):format(most)
  end,
}

---A 1 in front keeps their leading zeros.
parts.digits = {
  decode = function(from, width)
    return tostring(from:number(width)):match "^1(%d+)$"
  end,
  encode = function(value, width, digits)
    if #value > digits or not value:find "^%d+$" then
      return nil, ("must be 1 to %d digits"):format(digits)
    end
    return bits.of_number(tonumber("1" .. value), width)
  end,
}

---@param value string
---@param most integer
---@return boolean
local function is_text(value, most)
  return #value >= 1 and #value <= most and not value:find(gs1.NOT_A_CHARACTER)
end

---Seven bits a character, filled up with zeros.
parts.text = {
  decode = function(from, width, digits)
    local spare = width % 7
    local value = bits.to_text(from:take(width - spare), 7):match "^([^\0]*)\0*$"
    return value and is_text(value, digits) and not from:take(spare):find "1" and value or nil
  end,
  encode = function(value, width, digits)
    if not is_text(value, digits) then
      return nil, ("must be 1 to %d of GS1's characters"):format(digits)
    end
    return bits.of_text(value, 7) .. ("0"):rep(width - 7 * #value)
  end,
}

local END = "000000"

---As long as it needs to be, and then an end mark.
parts.six_bit = {
  decode = function(from, _, digits, part)
    local value, group = "", from:take(6)
    while group ~= END do
      value, group = value .. bits.to_text(group, 6), from:take(6)
    end
    return #value <= digits and value:find(part.shape) and value or nil
  end,
  encode = function(value, _, digits, part)
    if #value > digits or not value:find(part.shape) then
      return nil, ("must be up to %d of the characters %s"):format(digits, part.rule)
    end
    return bits.of_text(value, 6) .. END
  end,
}

local CAGE = "^ ?(" .. ("[0-9A-HJ-NP-Z]"):rep(6) .. "?)$"

---A CAGE code of five characters after a space, or a DoDAAC of six.
parts.cage = {
  decode = function(from, width)
    return bits.to_text(from:take(width), width // 6):match(CAGE)
  end,
  encode = function(value, width)
    if value:match(CAGE) ~= value then
      return nil, "must be 5 or 6 digits and capitals, without I and O"
    end
    return bits.of_text((" " .. value):sub(-6), width // 6)
  end,
}

return parts
