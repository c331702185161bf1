---Internal. GS1's check digits, and the short forms of a GTIN.
local gs1 = {
  ---Matches a character outside the 82 that GS1 allows in text.
  NOT_A_CHARACTER = "[^!\"%%&'()*+,%-./0-9:;<=>?A-Z_a-z]",
}

---One application identifier (AI) and its value.
---@class rfid.Gs1Element
---@field ai string
---@field value string

---@param digits string
---@return string digits With their check digit added.
function gs1.with_check_digit(digits)
  local sum, weight = 0, 3
  for position = #digits, 1, -1 do
    sum, weight = sum + weight * (digits:byte(position) - 48), 4 - weight
  end
  return digits .. -sum % 10
end

---@param digits string
---@return string? problem
function gs1.wrong_check_digit(digits)
  local right = gs1.with_check_digit(digits:sub(1, -2))
  if right == digits then return nil end
  return ("has a wrong check digit: these digits would end in %s"):format(right:sub(-1))
end

---@param digits string
---@param length integer
---@return string
function gs1.padded(digits, length)
  return ("0"):rep(length - #digits) .. digits
end

---Puts back the zeros that a UPC-E leaves out. Its seventh digit says where they were.
---@param digits string Eight.
---@return string? gtin 14 digits, with the check digit as it was. A UPC-E starts with 0.
function gs1.expand_upc_e(digits)
  local body, mode, check = digits:match "^0(%d%d%d%d%d)(%d)(%d)$"
  if not body then return nil end
  if mode <= "2" then return "000" .. body:sub(1, 2) .. mode .. "0000" .. body:sub(3) .. check end
  if mode >= "5" then return "000" .. body .. "0000" .. mode .. check end
  local before = tonumber(mode)
  return "000" .. body:sub(1, before) .. "00000" .. body:sub(before + 1) .. check
end

---Pads a key with the leading zeros that it may have lost, and checks it. A key of 14 digits is a
---GTIN, which may also be given as a UPC-E.
---@param digits string
---@param length integer
---@return string?, string?
function gs1.key(digits, length)
  if not digits:find("^%d%d+$") or #digits > length then
    return nil, ("must be up to %d digits"):format(length)
  end
  local padded = gs1.padded(digits, length)
  local problem = gs1.wrong_check_digit(padded)
  local expanded = length == 14 and gs1.expand_upc_e(gs1.padded(digits, 8))
  if expanded and expanded ~= padded and not gs1.wrong_check_digit(expanded) then
    if not problem then
      local both = "could be the UPC-E for %s or the EAN-8 for %s: give all 14 digits"
      return nil, both:format(expanded, padded)
    end
    -- Fewer digits could as well be a UPC-E without its check digit.
    if #digits == 8 then return expanded end
  end
  if problem then return nil, problem end
  return padded
end

return gs1
