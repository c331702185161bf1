---Internal. GS1's check digits.
local gs1 = {}

---@param digits string
---@return string digits With their check digit added.
function gs1.with_check_digit(digits)
  local sum, weight = 0, 3
  for position = #digits, 1, -1 do
    sum, weight = sum + weight * (digits:byte(position) - 48), 4 - weight
  end
  return digits .. -sum % 10
end

---Pads a key with the leading zeros that it may have lost, and checks it.
---@param digits string
---@param length integer
---@return string?, string?
function gs1.key(digits, length)
  if not digits:find("^%d%d+$") or #digits > length then
    return nil, ("must be up to %d digits"):format(length)
  end
  local padded = ("0"):rep(length - #digits) .. digits
  local right = gs1.with_check_digit(padded:sub(1, -2))
  if right ~= padded then
    return nil, ("has a wrong check digit: these digits would end in %s"):format(right:sub(-1))
  end
  return padded
end

return gs1
