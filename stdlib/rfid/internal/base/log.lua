---Internal. The functions of `rfid.log`.
local core = require "rfid.core.log"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local MAX_DEPTH = 3
local MAX_ITEMS = 100

---@param value any
---@param depth integer
---@return string
local function as_text(value, depth)
  local metatable = getmetatable(value)
  if type(value) ~= "table" or type(metatable) == "table" and metatable.__tostring then
    return tostring(value)
  end
  if depth == MAX_DEPTH then return "{...}" end
  local parts = {}
  for index, key in ipairs(text.sorted_keys(value)) do
    local shown = text.names_a_secret(key) and "********" or as_text(value[key], depth + 1)
    parts[index] = key == index and shown or ("%s=%s"):format(tostring(key), shown)
    if index == MAX_ITEMS then
      parts[index + 1] = "..."
      break
    end
  end
  return "{" .. table.concat(parts, ", ") .. "}"
end

local FIELDS = validate.table { default = {} }

---@param level string
---@return fun(message: any, fields: table<string, any>?)
local function at_level(level)
  return function(message, fields)
    fields = validate.value(fields, FIELDS, "the log's fields")
    if not core.enabled(level) then return end
    local list = {}
    for _, key in ipairs(text.sorted_keys(fields)) do
      local value = text.names_a_secret(key) and "********" or fields[key]
      if type(value) ~= "number" and type(value) ~= "boolean" then value = as_text(value, 0) end
      list[#list + 1] = tostring(key)
      list[#list + 1] = value
    end
    core.write(level, as_text(message, 0), list)
  end
end

---@class rfid.Log
---@field debug fun(message: any, fields: table<string, any>?)
---@field info fun(message: any, fields: table<string, any>?)
---@field warn fun(message: any, fields: table<string, any>?)
---@field error fun(message: any, fields: table<string, any>?)
return {
  debug = at_level "debug",
  info = at_level "info",
  warn = at_level "warn",
  error = at_level "error",
}
