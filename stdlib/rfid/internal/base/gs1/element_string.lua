---Internal. Cuts an element string into its elements.
local identifiers = require "rfid.internal.base.gs1.identifiers"

local element_string = {}

local GS = "\29"

---As a barcode holds it: GS ends each value whose length is not predefined.
---@param code string
---@return rfid.Gs1Element[]?, string?
function element_string.separated(code)
  local elements, position = {}, code:match("^" .. GS .. "?()")
  while position <= #code do
    local ai = identifiers.at(code, position)
    if not ai then
      return nil, ("no application identifier starts at character %d"):format(position)
    end
    local value = code:match("^[^" .. GS .. "]*", position + #ai)
    local length = identifiers.predefined_length(ai)
    value = value:sub(1, length)
    local problem = identifiers.problem(ai, value)
    if problem then
      return nil, problem .. (length and "" or " (is a GS separator missing after it?)")
    end
    elements[#elements + 1] = { ai = ai, value = value }
    position = code:match("^" .. GS .. "?()", position + #ai + #value)
  end
  return elements
end

---As it is printed: (01)09506000134352(21)77. In a value, "\(" stands for a bracket.
---@param code string It starts with an AI in brackets.
---@return rfid.Gs1Element[]
function element_string.bracketed(code)
  local elements, starts = {}, {}
  for start in code:gmatch "()%(%d%d%d?%d?%)" do
    if code:sub(start - 1, start - 1) ~= "\\" then starts[#starts + 1] = start end
  end
  for index, start in ipairs(starts) do
    local ai, value = code:sub(start, (starts[index + 1] or 0) - 1):match "^%((%d+)%) *(.*)$"
    value = value:match("^.*[^ " .. GS .. "]") or ""
    elements[index] = { ai = ai, value = value:gsub("\\%(", "(") }
  end
  return elements
end

return element_string
