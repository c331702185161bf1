---Internal. The text of a number in a workbook. Its format matters only where it adds leading
---zeros, or shows that Excel took what was typed for a date or for a number with an exponent.
local formats = {}

local EXACT_BELOW = 1e15 -- Excel keeps 15 digits
local MAX_CODE_BYTES = 255
local LAST_DAY = 2958465 -- 9999-12-31
local DAY_OF_1970 = { [1900] = 25569, [1904] = 24107 }

---@alias rfid.NumberFormat {digits: integer?, is_date: boolean?, has_exponent: boolean?}

---The formats that a workbook only refers to by number (ECMA-376, part 1, 18.8.30).
---@param id integer
---@return rfid.NumberFormat
function formats.built_in(id)
  return {
    has_exponent = id == 11 or id == 48,
    is_date = id >= 14 and id <= 22
      or id >= 27 and id <= 36
      or id >= 45 and id <= 58 and id ~= 48 and id ~= 49,
  }
end

---@param code string Such as "0000000000" or "yyyy\-mm\-dd".
---@return rfid.NumberFormat
function formats.custom(code)
  -- For positive numbers, and without literal text, padding, colours and locales.
  local bare = code:sub(1, MAX_CODE_BYTES):gsub('"[^"]*"', ""):gsub("[\\_*].", ""):gsub("%b[]", "")
  bare = bare:match("^[^;]*"):lower():gsub("general", "")
  return {
    digits = bare:find "^[0 :-]+$" and select(2, bare:gsub("0", "")) or nil,
    has_exponent = bare:find "e[+-]" ~= nil,
    is_date = bare:find "[ymdhs]" ~= nil,
  }
end

---@param days number
---@param epoch 1900|1904
---@return string
local function date_text(days, epoch)
  local seconds = math.floor((days - DAY_OF_1970[epoch]) * 86400 + 0.5)
  local form = days < 1 and "!%H:%M:%S"
    or seconds % 86400 == 0 and "!%Y-%m-%d"
    or "!%Y-%m-%d %H:%M:%S"
  return os.date(form, seconds) --[[@as string]]
end

---A number whose digits may be lost gets an exponent, as in a CSV file, so no id is made of it.
---@param number number
---@param format rfid.NumberFormat
---@param epoch 1900|1904
---@return string text, boolean? is_date
function formats.text(number, format, epoch)
  if format.is_date and number >= 0 and number <= LAST_DAY then
    return date_text(number, epoch), true
  end
  if format.has_exponent or math.abs(number + 0.0) >= EXACT_BELOW then
    return (("%.14E"):format(number):gsub("(%.%d-%d)0*E", "%1E"))
  end
  local text = ("%.15g"):format(number)
  return format.digits and not text:find "%D" and ("0"):rep(format.digits - #text) .. text or text
end

return formats
