---Internal. What the value of an application identifier must satisfy, besides its length and
---characters. Each function returns what is wrong, or nil.
local gs1 = require "rfid.internal.base.gs1"

local checks = { key = gs1.wrong_check_digit }

local DAYS = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 }
local NO_DATE = "is not a valid date"
local WRONG_PAIR = "has wrong check characters"

-- stylua: ignore
local PRIMES = { 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79,
                 83 }
local CHECK_CHARACTERS = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ"
local CHARACTERS = "!\"%&'()*+,-./0123456789:;<=>?ABCDEFGHIJKLMNOPQRSTUVWXYZ_"
  .. "abcdefghijklmnopqrstuvwxyz"

---@param value string YYYYMMDD, and then perhaps hh, mm and ss.
---@param first_day integer? 0 where that may stand for the whole month.
---@return string?
function checks.long_date(value, first_day)
  local year, month, day, time = value:match "^(....)(..)(..)(.*)$"
  year, month, day = tonumber(year), tonumber(month), tonumber(day)
  local is_leap = year % 4 == 0 and (year % 100 ~= 0 or year % 400 == 0)
  local last_day = month == 2 and is_leap and 29 or DAYS[month]
  if not last_day or day < (first_day or 1) or day > last_day then return NO_DATE end
  for place, pair in time:gmatch "()(..)" do
    if tonumber(pair) > (place == 1 and 23 or 59) then return "is not a valid time" end
  end
  return nil
end

---@param value string YYMMDD, and then perhaps a time.
---@return string?
function checks.date(value)
  return checks.long_date("20" .. value)
end

---@param value string
---@return string?
function checks.date_or_month(value)
  return checks.long_date("20" .. value, 0)
end

---@param value string One date, or two.
---@return string?
function checks.dates(value)
  return checks.date(value:sub(1, 6)) or checks.date(value:sub(-6))
end

---@param value string A GTIN, a piece's number and the number of pieces.
---@return string?
function checks.piece(value)
  return gs1.wrong_check_digit(value:sub(1, 14))
end

---@param value string
---@return string?
function checks.grai(value)
  return value:find "^[^0]" and "must start with 0" or gs1.wrong_check_digit(value)
end

---@param value string
---@return string?
function checks.company(value)
  return not value:find "^%d%d%d%d" and "must start with a company prefix" or nil
end

---A Global Model Number ends in two check characters.
---@param value string
---@return string?
function checks.model(value)
  local sum, count = 0, #value - 2
  for position = 1, count do
    local code = CHARACTERS:find(value:sub(position, position), 1, true) - 1
    sum = (sum + code * PRIMES[count + 1 - position]) % 1021
  end
  local pair =
    string.char(CHECK_CHARACTERS:byte(sum // 32 + 1), CHECK_CHARACTERS:byte(sum % 32 + 1))
  return checks.company(value) or value:sub(-2) ~= pair and WRONG_PAIR or nil
end

---@param value string
---@return string?
function checks.iban(value)
  if not value:find "^%u%u%d%d[%u%d]+$" then return "is not an IBAN" end
  local rest = 0
  for character in (value:sub(5) .. value:sub(1, 4)):gmatch "." do
    rest = tonumber(rest .. tonumber(character, 36)) % 97
  end
  return rest ~= 1 and WRONG_PAIR or nil
end

return checks
