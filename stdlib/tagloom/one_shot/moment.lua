---Internal. A time as people type it on a command line.
local task = require "rfid.core.task"
local validate = require "rfid.internal.base.validate"

local UNIT_SECONDS = { s = 1, m = 60, h = 3600, d = 86400 }

---@param date {year: integer, month: integer, day: integer}
---@return integer
local function days_since_1970(date)
  local year = date.month <= 2 and date.year - 1 or date.year
  local day_of_year = (153 * ((date.month + 9) % 12) + 2) // 5 + date.day - 1
  return year * 365 + year // 4 - year // 100 + year // 400 + day_of_year - 719468
end

---@param typed string
---@return number?
local function convert(typed)
  local count, unit = typed:match "^(%d+%.?%d*) ?([smhd])$"
  if count then return task.now() - tonumber(count) * UNIT_SECONDS[unit] end
  local year, month, day, rest = typed:match "^(%d%d%d%d)%-(%d%d)%-(%d%d)[ T]?(.*)$"
  if not year then
    year, month, day, rest = os.date "%Y", os.date "%m", os.date "%d", typed
  end
  local hour, minute, second, zone = rest:match "^(%d%d?):([0-5]%d):?([%d.]*)(Z?)$"
  if rest == "" and typed ~= "" then
    hour, minute, second = "0", "0", ""
  end
  local date = { year = tonumber(year), month = tonumber(month), day = tonumber(day) }
  date.hour, date.min, second = tonumber(hour), tonumber(minute), tonumber("0" .. (second or ""))
  if not (date.hour and date.hour < 24 and second and second < 60) then return nil end
  local seconds = os.time(date) -- which turns 30 February into March
  if date.day ~= tonumber(day) or date.month ~= tonumber(month) then return nil end
  if zone == "Z" then seconds = ((days_since_1970(date) * 24 + hour) * 60 + minute) * 60 end
  return seconds + second
end

---The option's value becomes Unix seconds.
return validate.kind(
  {},
  'like 2026-03-02, "2026-03-02 14:00", 14:00, or 90m, 8h or 7d for ago',
  convert
)
