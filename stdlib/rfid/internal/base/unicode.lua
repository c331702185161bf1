---Internal. Makes names equal that look the same: "ä" may be one character, or "a" and two dots.
local log = require "rfid.internal.base.log"
local optional = require "rfid.internal.base.optional"

local unicode = {}

-- Composing cannot be interrupted, and its time grows with the square of a run of accents.
local MAX_NAME_BYTES = 4096

local has_warned = false

---@param name string
---@return string composed In the form NFC, unless it is too long for a name, or is not UTF-8.
function unicode.compose(name)
  -- Nothing below U+0300 changes.
  if #name > MAX_NAME_BYTES or not name:find "[\xCC-\xF4]" then return name end
  local core, advice = optional("unicode", "libutf8proc")
  if core then return core.compose(name) or name end
  if not has_warned then log.warn("names that look the same may not be equal: " .. advice) end
  has_warned = true
  return name
end

return unicode
