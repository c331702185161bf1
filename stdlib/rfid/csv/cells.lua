---Internal. The kinds of value that a column can hold, as spreadsheets leave them. Each function
---returns the value, or nil and what is wrong.
local gs1 = require "rfid.internal.base.gs1"
local numbers = require "rfid.csv.numbers"
local unicode = require "rfid.internal.base.unicode"

local cells = {}

local AS_TEXT = "format the column as Text, and enter or import it again"

---@param cell string
---@return string?
local function scientific(cell)
  if not (cell:find("^%d[.,]%d+[Ee][+-]?%d+$") or cell:find("^%d[Ee][+-]%d+$")) then return nil end
  return "was turned into a number by a spreadsheet, and digits are lost: " .. AS_TEXT
end

cells.lost_digits = scientific

---@param cell string
---@return string
function cells.text(cell)
  return unicode.compose(cell)
end

cells.number = numbers.read

---@param cell string
---@param mark string? The list's decimal mark.
---@return integer?, string?
function cells.integer(cell, mark)
  local number, problem = numbers.read(cell, mark)
  if not number then return nil, problem end
  -- From twelve digits on, Excel saves a number with an exponent, and only its first digits.
  local damage = math.abs(number) >= 1e11 and scientific(cell)
  if damage then return nil, damage end
  local whole = math.abs(number) < 2 ^ 53 and math.tointeger(number)
  if not whole then return nil, "is not a whole number" end
  return whole
end

---The number that is printed on a 125 kHz badge.
---@param cell string
---@return string? decimal Ten digits, as a tag has them.
---@return string?
function cells.decimal(cell)
  local damage = scientific(cell)
  if damage then return nil, damage end
  -- It has no fraction, so a mark before three digits is a thousands mark.
  local number = not cell:find "[Ee]" and cells.integer(cell, cell:find "%." and "," or ".")
  if number and number >= 0 and number <= 0xFFFFFFFF then return ("%010d"):format(number) end
  return nil, "is not a badge's decimal number, from 0 to 4294967295"
end

---The start of an id: any number of hex digits.
---@param cell string
---@return string?, string?
function cells.hex(cell)
  local damage = scientific(cell)
  if damage then return nil, damage end
  local digits = cell:gsub("\u{A0}", ""):gsub("[%s:-]", "")
  if not digits:find("^%x+$") or #digits > 128 then return nil, "is not 1 to 128 hex digits" end
  return digits:upper()
end

---@param cell string
---@return string?, string?
function cells.id(cell)
  local id, problem = cells.hex(cell)
  if not id then return nil, problem end
  local like_a_number = not cell:find("%D")
  -- Ids are whole words, except EM4100's five bytes.
  if #id % 2 == 1 or like_a_number and #id % 4 ~= 0 and #id ~= 10 then
    return nil, ("has %d digits, so it may have lost leading zeros: %s"):format(#id, AS_TEXT)
  end
  if like_a_number and #id >= 20 and id:find("^[1-9]") and not id:find("[^0]", 16) then
    return nil,
      "looks rounded to 15 digits by a spreadsheet: "
        .. AS_TEXT
        .. ". If it is right, put a space in it"
  end
  return id
end

---@param cell string
---@return string? gtin 14 digits.
---@return string?
function cells.gtin(cell)
  local damage = scientific(cell)
  if damage then return nil, damage end
  return gs1.key((cell:gsub("[.,]00?$", ""):gsub("\u{A0}", ""):gsub("[%s-]", "")), 14)
end

return cells
