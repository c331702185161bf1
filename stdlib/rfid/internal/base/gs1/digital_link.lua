---Internal. Finds the elements in a GS1 Digital Link. Their values are not yet checked.
local format = require "rfid.internal.base.gs1.format"
local gs1 = require "rfid.internal.base.gs1"
local identifiers = require "rfid.internal.base.gs1.identifiers"

local digital_link = {}

-- Up to version 1.2 of the standard, these could stand for their AIs.
-- stylua: ignore
local SHORT_NAMES = {
  sscc = "00", gtin = "01", lot = "10", exp = "17", ser = "21", cpv = "22", gdti = "253",
  glnx = "254", gcn = "255", ginc = "401", gsin = "402", gln = "414", payto = "415", party = "417",
  expdt = "7003", grai = "8003", giai = "8004", itip = "8006", cpid = "8010", cpsn = "8011",
  gmn = "8013", gsrnp = "8017", gsrn = "8018", srin = "8019", refno = "8020",
}

-- The AIs with which the path's own part can begin.
local IS_KEY = {}
for ai in ("00 01 253 255 401 402 414 415 417 8003 8004 8006 8010 8013 8017 8018"):gmatch "%d+" do
  IS_KEY[ai] = true
end

---@param name string
---@return string?
local function ai_of(name)
  return name:match "^%d+$" or SHORT_NAMES[name:lower()]
end

---@param segments string[]
---@param index integer
---@return boolean
local function is_key_at(segments, index)
  local ai, value = ai_of(segments[index]), segments[index + 1]
  -- Other addresses have such paths too, as in /news/01/15.
  return IS_KEY[ai] and (value:find "^%d%d%d%d%d%d" or not identifiers.problem(ai, value)) and true
    or false
end

---The names and values in a path, from its key on.
---@param path string
---@return string[][]
local function pairs_in_path(path)
  local segments, found = {}, {}
  for segment in path:gsub("/$", ""):gmatch "/([^/]*)" do
    segments[#segments + 1] = segment
  end
  for first = 1, #segments - 1 do
    if is_key_at(segments, first) then
      for index = first, #segments, 2 do
        found[#found + 1] = { segments[index], segments[index + 1] or "" }
      end
      break
    end
  end
  return found
end

---@param ai string
---@param escaped string
---@return rfid.Gs1Element?, string?
local function element_of(ai, escaped)
  local value = format.unescape(escaped)
  if not value then return nil, "it has a % that is not followed by two hex digits" end
  local is_short_gtin = ai == "01" and (#value == 8 or #value == 12 or #value == 13)
  return { ai = ai, value = is_short_gtin and gs1.padded(value, 14) or value }
end

---@param address string It starts with http:// or https://.
---@return rfid.Gs1Element[]? elements Nil without a problem, for an address of another kind.
---@return string? problem
function digital_link.read(address)
  local path, query = address:match "^%a+://[^/?#]*([^?#]*)%??([^#]*)"
  local named, elements = pairs_in_path(path), {}
  if #named == 0 then return nil end
  for parameter in query:gsub(";(%w+=)", "&%1"):gmatch "[^&]+" do
    local name, value = parameter:match "^([^=]*)=?(.*)$"
    if ai_of(name) then named[#named + 1] = { name, value } end
  end
  for index, pair in ipairs(named) do
    local ai = ai_of(pair[1])
    if not ai then
      return nil, "its path goes on with something that is no application identifier"
    end
    local element, problem = element_of(ai, pair[2])
    if not element then return nil, problem end
    elements[index] = element
  end
  return elements
end

return digital_link
