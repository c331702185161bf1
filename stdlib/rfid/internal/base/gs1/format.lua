---Internal. Writes elements as text.
local format = {}

-- The AIs that follow a key in a Digital Link's path, in their order. Others go in the query.
local QUALIFIERS = {
  ["01"] = { "22", "10", "21" },
  ["414"] = { "254" },
  ["8004"] = { "7040" },
  ["8006"] = { "22", "10", "21" },
  ["8010"] = { "8011" },
  ["8017"] = { "8019" },
  ["8018"] = { "8019" },
}

---@param character string
---@return string
local function percent(character)
  return ("%%%02X"):format(character:byte())
end

---@param value string
---@param characters string A pattern for those to escape.
---@return string
function format.escape(value, characters)
  return (value:gsub(characters, percent))
end

---@param escaped string
---@return string? value Nil if a % is not followed by two hex digits.
function format.unescape(escaped)
  if not escaped:find("%", 1, true) then return escaped end
  if escaped:gsub("%%%x%x", ""):find("%", 1, true) then return nil end
  return (
    escaped:gsub("%%(%x%x)", function(digits)
      return string.char(tonumber(digits, 16))
    end)
  )
end

---With brackets, as it is printed.
---@param elements rfid.Gs1Element[]
---@return string
function format.element_string(elements)
  local written = ""
  for _, element in ipairs(elements) do
    written = written .. "(" .. element.ai .. ")" .. element.value:gsub("%(%d%d%d?%d?%)", "\\%0")
  end
  return written
end

---@param elements rfid.Gs1Element[] The key first.
---@return string
function format.digital_link(elements)
  local values, key = {}, elements[1].ai
  for _, element in ipairs(elements) do
    values[element.ai] = format.escape(element.value, "[^%w._-]")
  end
  local link, joiner = "https://id.gs1.org/" .. key .. "/" .. values[key], "?"
  for _, ai in ipairs(QUALIFIERS[key] or {}) do
    if values[ai] then
      link, values[ai] = link .. "/" .. ai .. "/" .. values[ai], nil
    end
  end
  for index = 2, #elements do
    local ai = elements[index].ai
    if values[ai] then
      link, joiner = link .. joiner .. ai .. "=" .. values[ai], "&"
    end
  end
  return link
end

return format
