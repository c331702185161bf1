---Internal. Escapes untrusted text so that it is safe on a terminal, and measures its width.
local text = {}

---@param bytes string
---@return string
local function escaped(bytes)
  return ("\\x%02X"):rep(#bytes):format(bytes:byte(1, -1))
end

---Escapes invalid UTF-8, the C1 control characters, and the marks that change the direction of
---writing.
---@param character string
---@return string?
local function if_unsafe(character)
  local code = #character <= 4 and utf8.len(character) == 1 and utf8.codepoint(character) or 0
  local turns = code >= 0x202A and code <= 0x202E or code >= 0x2066 and code <= 0x2069
  return (code < 0xA0 or turns) and character:gsub(".", escaped) or nil
end

---@param content any
---@return string
function text.printable(content)
  return (
    tostring(content):gsub("[\0-\31\127]", escaped):gsub("[\128-\255][\128-\191]*", if_unsafe)
  )
end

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
