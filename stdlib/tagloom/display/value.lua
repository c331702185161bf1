---Internal. Formats any Lua value for the console.
local plain_text = require "rfid.internal.base.text"
local tags = require "tagloom.display.tags"
local text = require "tagloom.display.text"

local MAX_DEPTH = 6
local MAX_ITEMS = 200
local MAX_VALUES = 5000
local MAX_BYTES = 4096

---@class rfid.Rendering
---@field screen rfid.Screen
---@field open table<table, true> The tables that the current one is inside.
---@field budget integer How many more values to show.

---@param content string
---@return boolean
local function is_text(content)
  return utf8.len(content) ~= nil and not content:find "[\0-\8\11\12\14-\31\127]"
end

---@param screen rfid.Screen
---@param count integer
---@param what string
---@return string
local function more(screen, count, what)
  return screen:paint("dim", ("... %d more %s"):format(count, what))
end

---@param screen rfid.Screen
---@param content string
---@return string
local function as_literal(screen, content)
  local start = content:sub(1, MAX_BYTES)
  local shown = is_text(content)
    and text.printable((start:gsub('["\\]', "\\%0"))):gsub("\\x0A", "\\n")
  shown = shown and '"' .. shown .. '"' or ('rfid.unhex "%s"'):format(plain_text.hex(start))
  return #content > #start and shown .. " " .. more(screen, #content - #start, "bytes") or shown
end

---@param value any
---@return boolean
local function prints_itself(value)
  local metatable = getmetatable(value)
  return type(value) ~= "table" or type(metatable) == "table" and metatable.__tostring ~= nil
end

---@param rendering rfid.Rendering
---@param value any
---@param depth integer
---@return string
local function nested(rendering, value, depth)
  local screen = rendering.screen
  rendering.budget = rendering.budget - 1
  if type(value) == "string" then return as_literal(screen, value) end
  if type(value) == "function" then return "function" end
  if prints_itself(value) then return text.printable(value) end
  if rendering.open[value] or depth == MAX_DEPTH then return "{...}" end
  rendering.open[value] = true
  local keys, items = plain_text.sorted_keys(value), {}
  for index, key in ipairs(keys) do
    if index > MAX_ITEMS or rendering.budget <= 0 then
      items[index] = more(screen, #keys - index + 1, "items")
      break
    end
    local is_name = type(key) == "string" and key:find "^[%a_][%w_]*$"
    local label = key == index and ""
      or (is_name and key or "[" .. nested(rendering, key, depth + 1) .. "]") .. " = "
    local secret = plain_text.names_a_secret(key)
    items[index] = label .. (secret and "********" or nested(rendering, value[key], depth + 1))
  end
  rendering.open[value] = nil
  local line = #items == 0 and "{}" or "{ " .. table.concat(items, ", ") .. " }"
  local room = screen.width - (depth == 0 and 0 or 2 * depth + 16) -- 16 for its key
  if not line:find "\n" and text.width(line) <= room or #items == 0 then return line end
  local margin = ("  "):rep(depth)
  return ("{\n  %s%s\n%s}"):format(margin, table.concat(items, ",\n  " .. margin), margin)
end

---@param value any
---@return boolean
local function is_tag_list(value)
  if type(value) ~= "table" or rawget(value, 1) == nil then return false end
  for key, item in next, value do
    if math.type(key) ~= "integer" or not tags.is_tag(item) then return false end
  end
  return true
end

---@param screen rfid.Screen
---@param value any
---@return string
return function(screen, value)
  local metatable = getmetatable(value)
  if type(metatable) == "table" and metatable.__name == "rfid.Error" then
    local sentence = ("%s [%s]"):format(text.printable(value.message), value.code)
    return screen:paint("red", screen:wrap(sentence, 2))
  end
  if type(value) == "string" and not is_text(value) then
    local rest = #value > MAX_BYTES and "\n" .. more(screen, #value - MAX_BYTES, "bytes") or ""
    return screen:bytes(value:sub(1, MAX_BYTES)) .. rest
  end
  if is_tag_list(value) then
    local rest = #value > MAX_ITEMS and "\n" .. more(screen, #value - MAX_ITEMS, "tags") or ""
    return screen:tags { table.unpack(value, 1, math.min(#value, MAX_ITEMS)) } .. rest
  end
  return nested({ screen = screen, open = {}, budget = MAX_VALUES }, value, 0)
end
