---Internal. One line of JSON, for the tools' own results: plain data without cycles.
local text = require "rfid.internal.base.text"

---@param character string
---@return string
local function escaped(character)
  return ("\\u%04x"):format(character:byte())
end

---@param value any
---@return string
local function encode(value)
  if type(value) == "string" then
    local unsafe = utf8.len(value) and '[%c"\\]' or '[%c"\\\128-\255]'
    return '"' .. value:gsub(unsafe, escaped) .. '"'
  end
  if type(value) ~= "table" then return tostring(value) end
  local keys, items = text.sorted_keys(value), {}
  local is_list = #keys == #value
  for index, key in ipairs(keys) do
    items[index] = (is_list and "" or encode(tostring(key)) .. ":") .. encode(value[key])
  end
  return (is_list and "[%s]" or "{%s}"):format(table.concat(items, ","))
end

return encode
