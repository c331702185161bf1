---Internal. Hex, and small helpers for messages.
local core = require "rfid.core.text"

local text = {
  ---@type fun(bytes: string): string
  hex = core.hex,
  ---Accepts any case, spaces, colons and dashes. Returns nil for anything else.
  ---@type fun(digits: string): string?
  unhex = core.unhex,
}

---@param keyed table
---@return any[]
function text.sorted_keys(keyed)
  local keys = {}
  for key in pairs(keyed) do
    keys[#keys + 1] = key
  end
  table.sort(keys, function(a, b)
    if type(a) == "number" and type(b) == "number" then return a < b end
    return tostring(a) < tostring(b)
  end)
  return keys
end

---At most `bytes` of the text, without half a character of UTF-8 at its end.
---@param content string
---@param bytes integer
---@return string
function text.cut(content, bytes)
  if #content <= bytes then return content end
  local last = bytes
  while last > bytes - 3 and content:byte(last + 1) & 0xC0 == 0x80 do
    last = last - 1
  end
  return content:sub(1, last)
end

---Whether a key's name suggests that its value is a password, which must be masked.
---@param key any
---@return boolean
function text.names_a_secret(key)
  return type(key) == "string" and key:lower():find("password", 1, true) ~= nil
end

---The one of `valid` that `name` is nearly the same as, if any.
---@param name string
---@param valid string[]
---@return string?
function text.misspelling_of(name, valid)
  local nearest = core.nearest(name, valid)
  return nearest and #nearest > 4 and math.abs(#nearest - #name) <= 2 and nearest or nil
end

---The message for an unknown name. It suggests the nearest of `valid`, or else lists them.
---@param what string
---@param name any
---@param valid string[]
---@return string
function text.unknown(what, name, valid)
  local nearest = type(name) == "string" and core.nearest(name, valid)
  local hint = ""
  if nearest then
    hint = (' (did you mean "%s"?)'):format(nearest)
  elseif #valid > 0 and #valid <= 30 then
    hint = (" (there are: %s)"):format(table.concat(valid, ", "))
  end
  return ('unknown %s "%s"%s'):format(what, tostring(name), hint)
end

return text
