---Internal. Escapes untrusted text, so that it is safe on a terminal.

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
return function(content)
  return (
    tostring(content):gsub("[\0-\31\127]", escaped):gsub("[\128-\255][\128-\191]*", if_unsafe)
  )
end
