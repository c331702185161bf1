---Internal. Reads numbers with either decimal mark, with thousands marks, or with an exponent.
local numbers = {}

local OTHER_MARK = { ["."] = ",", [","] = "." }

numbers.AMBIGUOUS = "could have a decimal mark or a thousands mark: write it without the mark"

---@param cell string
---@return string
local function without_spaces(cell)
  return (cell:gsub("\u{202F}", ""):gsub("\u{A0}", ""):gsub("\u{2019}", ""):gsub("[ ']", ""))
end

---Groups of two are taken too, as in India's 1,20,000.
---@param whole string
---@param thousands string
---@return boolean
local function is_grouped(whole, thousands)
  local groups = whole:match "^[1-9]%d?%d?(%D.*)$" or ""
  return groups:find "%d%d%d$" ~= nil and groups:gsub("%" .. thousands .. "%d%d%d?", "") == ""
end

---@param plain string
---@param mark string The decimal mark.
---@return number?
local function read_with(plain, mark)
  local sign, digits, exponent = plain:match "^([+-]?)([%d.,]*)(.*)$"
  if exponent ~= "" and not exponent:find "^[Ee][+-]?%d+$" then return nil end
  local whole, fraction = digits:match(("^([^%s]*)(.*)$"):format(mark))
  if whole:find "%D" and (exponent ~= "" or not is_grouped(whole, OTHER_MARK[mark])) then
    return nil
  end
  if fraction:find("%D", 2) then return nil end
  local number = tonumber(sign .. whole:gsub("%D", "") .. fraction:gsub(",", ".") .. exponent)
  return number and math.abs(number) < math.huge and number or nil
end

---@param cell string
---@param mark string? The decimal mark of the list's other numbers.
---@return number?, string?
function numbers.read(cell, mark)
  local plain = without_spaces(cell)
  local with_point = read_with(plain, ".")
  local with_comma = plain:find "[.,]" and read_with(plain, ",")
  if with_point and with_comma then
    if not mark then return nil, numbers.AMBIGUOUS end
    return mark == "." and with_point or with_comma
  end
  if not (with_point or with_comma) then return nil, "is not a number" end
  return with_point or with_comma
end

---The decimal mark that a cell must have been written with, if it shows that.
---@param cell string
---@return string?
function numbers.mark_of(cell)
  local plain = without_spaces(cell)
  local with_point, with_comma = read_with(plain, "."), read_with(plain, ",")
  return with_point and not with_comma and "." or with_comma and not with_point and "," or nil
end

return numbers
