---Internal. The numbers that are printed on a 125 kHz badge. They are only a part of its id, so
---each has a key that a tag's id gives too.
local cells = require "rfid.csv.cells"

local badges = {}

local EM4100_DIGITS = 10
local NO_FACILITY =
  'needs a column "facility"; or, if it is the badge\'s ten digits, name the column "decimal"'

---@param facility integer
---@param card integer
---@return string
function badges.wiegand_key(facility, card)
  return ("%03d,%05d"):format(facility, card)
end

---For digits that have lost their leading zeros, and so may be a hex id or a decimal number.
---@param digits string
---@return string
function badges.digits_key(digits)
  return "digits " .. digits:match "^0*(.*)"
end

---@param id string A tag's.
---@return string[]
function badges.keys_of(id)
  if #id ~= EM4100_DIGITS then return { badges.digits_key(id) } end
  local number = tonumber(id, 16) & 0xFFFFFFFF
  local decimal = ("%010d"):format(number)
  local wiegand = badges.wiegand_key(number >> 16 & 0xFF, number & 0xFFFF)
  return { decimal, wiegand, badges.digits_key(id), badges.digits_key(decimal) }
end

---@param most integer
---@return fun(cell: string): integer?, string?
local function up_to(most)
  return function(cell)
    local number = cells.integer(cell, cell:find "%." and "," or ".")
    if number and number >= 0 and number <= most then return number end
    return nil, ("is not a whole number from 0 to %d, as Wiegand 26 has it"):format(most)
  end
end

badges.facility, badges.card = up_to(0xFF), up_to(0xFFFF)

---Facility and card in one cell, as in "077,30211".
---@param cell string
---@return string? key, string? problem
function badges.wiegand(cell)
  local facility, card = cell:match "^(%d%d?%d?)[ ,.:/-]+(%d%d%d%d%d)$"
  facility, card = facility and badges.facility(facility), card and badges.card(card)
  if facility and card then return badges.wiegand_key(facility, card) end
  return nil, "is not a facility and a card number of five digits, such as 077,30211"
end

---A card number alone would let in the cards of every other facility.
---@param cell string
---@return string? key, string? problem
function badges.card_alone(cell)
  local number = not cell:find "%D" and tonumber(cell)
  local key = number and (#cell == 10 or number > 0xFFFF) and cells.decimal(cell)
    or badges.wiegand(cell)
  return key, not key and NO_FACILITY or nil
end

return badges
