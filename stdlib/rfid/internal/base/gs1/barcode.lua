---Internal. Tells which form of GS1 code a text is, reads its elements, and checks them.
local digital_link = require "rfid.internal.base.gs1.digital_link"
local element_string = require "rfid.internal.base.gs1.element_string"
local gs1 = require "rfid.internal.base.gs1"
local identifiers = require "rfid.internal.base.gs1.identifiers"

local barcode = { AIM_PREFIX = "^%]%a%w" }

local MAX_BYTES = 8192 -- more than the largest QR code holds
local GTIN_LENGTHS = { [8] = true, [12] = true, [13] = true, [14] = true }

---Reads one form. It gives neither elements nor a problem for a text that is no GS1 code.
---@alias rfid.Gs1Form fun(code: string): rfid.Gs1Element[]?, string?

---@param digits string
---@return rfid.Gs1Element[]
local function gtin(digits)
  return { { ai = "01", value = gs1.padded(digits, 14) } }
end

---@type rfid.Gs1Form
local function ean_13_or_upc(code)
  local digits = #code == 8 and gs1.expand_upc_e(code) or (#code == 12 or #code == 13) and code
  if not digits then return nil, "it is no EAN-13, UPC-A or UPC-E" end
  return gtin(digits)
end

---@type rfid.Gs1Form
local function ean_8(code)
  if #code ~= 8 then return nil, "an EAN-8 must have 8 digits" end
  return gtin(code)
end

---Interleaved 2 of 5 of any other length is a site's own number.
---@type rfid.Gs1Form
local function itf_14(code)
  return #code == 14 and gtin(code) or nil
end

---@param ai string?
---@return integer? digits Up to its check digit, if it is the AI of a key.
local function key_length(ai)
  local part = ai and identifiers.PARTS[ai][1]
  return part and part.kind == "key" and part.max or nil
end

---Many an order number starts like an AI. So digits without a separator count as an element string
---only if they start with all of a key, or all but one digit, or have a sound key further on.
---@type rfid.Gs1Form
local function unmarked_element_string(code)
  local ai = identifiers.at(code, 1)
  local length = key_length(ai)
  local is_sure = code:find "^\29?%d%d" and code:find "\29"
    or length and #code:match "^%d*" >= #ai + length - 1
  local elements, problem = element_string.separated(code)
  if is_sure then return elements, problem end
  for _, element in ipairs(elements or {}) do
    if key_length(element.ai) then return elements end
  end
  return nil
end

---@type rfid.Gs1Form
local function without_prefix(code)
  if not GTIN_LENGTHS[#code] or code:find "%D" then return unmarked_element_string(code) end
  local digits, problem = gs1.key(code, 14)
  if not digits then return nil, "it " .. problem end
  return gtin(digits)
end

---By AIM prefix, with which a scanner names the symbology.
---@type table<string, rfid.Gs1Form>
local FORMS = {
  [""] = without_prefix,
  ["]C1"] = element_string.separated, -- GS1-128
  ["]d2"] = element_string.separated, -- GS1 DataMatrix
  ["]Q3"] = element_string.separated, -- GS1 QR Code
  ["]e0"] = element_string.separated, -- GS1 DataBar
  ["]J1"] = element_string.separated, -- GS1 DotCode
  ["]E0"] = ean_13_or_upc,
  ["]E4"] = ean_8,
  ["]I0"] = itf_14,
  ["]I1"] = itf_14,
}

---@type rfid.Gs1Form
local function split(text)
  local prefix = text:match(barcode.AIM_PREFIX) or ""
  local code = text:sub(#prefix + 1):match "^.*[^\r\n]" or ""
  if code:lower():find "^https?://" then return digital_link.read(code) end
  if identifiers.PARTS[code:match "^%((%d+)%)"] then return element_string.bracketed(code) end
  if not FORMS[prefix] then return nil end
  return FORMS[prefix](code)
end

---@param text string
---@return rfid.Gs1Element[]? elements In the code's order, with each AI once.
---@return string? problem Nil for a text that is no GS1 code at all.
function barcode.read(text)
  if #text > MAX_BYTES then return nil end
  local found, problem = split(text)
  if not found then return nil, problem end
  if #found == 0 then return nil, "it holds no data" end
  local elements, values = {}, {}
  for _, element in ipairs(found) do
    local ai, value = element.ai, element.value
    problem = identifiers.problem(ai, value)
    if problem then return nil, problem end
    if not values[ai] then
      values[ai], elements[#elements + 1] = value, element
    elseif values[ai] ~= value then
      return nil, ("(%s) is there twice, with different values"):format(ai)
    end
  end
  return elements
end

return barcode
