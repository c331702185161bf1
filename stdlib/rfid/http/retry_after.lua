---Internal. Reads a reply's Retry-After, which is a number of seconds or a date.
local task = require "rfid.core.task"

local MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"
local DAYS_BEFORE = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334 }
local LEAP_DAYS_BEFORE_1970 = 477

---`os.time` would take the date for local time.
---@param year integer
---@param month integer
---@param day integer
---@return integer
local function days_since_1970(year, month, day)
  local last = month > 2 and year or year - 1 -- the last year whose February is over
  local leap_days = last // 4 - last // 100 + last // 400 - LEAP_DAYS_BEFORE_1970
  return (year - 1970) * 365 + leap_days + DAYS_BEFORE[month] + day - 1
end

---Takes the three forms of RFC 9110, section 5.6.7: "Sun, 06 Nov 1994 08:49:37 GMT",
---"Sunday, 06-Nov-94 08:49:37 GMT" and "Sun Nov  6 08:49:37 1994".
---@param date string
---@return integer? unix_seconds
local function parse_date(date)
  local day, name, year, clock = date:match "^%a+, (%d%d?)[ -](%u%l%l)[ -](%d%d%d?%d?) (%S+) GMT$"
  if not day then
    name, day, clock, year = date:match "^%a+ (%u%l%l)  ?(%d%d?) (%S+) (%d%d%d%d)$"
  end
  local place = name and MONTHS:find(name, 1, true)
  local hours, minutes, seconds = (clock or ""):match "^(%d%d):(%d%d):(%d%d)$"
  if not (place and hours) then return nil end
  year = tonumber(year)
  if year < 100 then year = year + (year < 70 and 2000 or 1900) end
  local days = days_since_1970(year, place // 3 + 1, tonumber(day))
  return ((days * 24 + tonumber(hours)) * 60 + tonumber(minutes)) * 60 + tonumber(seconds)
end

---A date is compared with the reply's own Date, since this machine's clock may be wrong.
---@param headers table<string, string>
---@return number? seconds
return function(headers)
  local value = headers["retry-after"] or ""
  if value:find "^%d+$" then return tonumber(value) end
  local time = parse_date(value)
  return time and math.max(time - (parse_date(headers.date or "") or task.now()), 0)
end
