---Internal. Untrusted text on a terminal: escaping it, and measuring its width.
local text = { printable = require "rfid.internal.base.printable" }

---@param code integer
---@return integer
local function columns_of(code)
  if code >= 0x300 and code <= 0x36F then return 0 end
  local is_wide = code >= 0x2E80 and code <= 0xD7A3
    or code >= 0xFF01 and code <= 0xFF60
    or code >= 0x1F300 and code <= 0x3FFFD
  return is_wide and 2 or 1
end

---How many columns it takes, not counting colours.
---@param content string
---@return integer
function text.width(content)
  content = content:gsub("\27%[[%d;]*m", "")
  if not content:find "[\128-\255]" or not utf8.len(content) then return #content end
  local width = 0
  for _, code in utf8.codes(content) do
    width = width + columns_of(code)
  end
  return width
end

return text
