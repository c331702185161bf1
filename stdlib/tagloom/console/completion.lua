---Internal. Tab completion: the names that can follow what was typed. It only looks into tables,
---and calls none of the user's functions.
local text = require "rfid.internal.base.text"

local completion = {}

local MAX_NAMES = 500
local MAX_NAME_BYTES = 100
local MAX_CLASSES = 8
local KEYWORDS = "and break do else elseif end false for function goto if in local nil not or"
  .. " repeat return then true until while"

---A value's own and inherited fields. If its `__index` is a function, `__methods` lists the latter.
---@param value any
---@return table<any, any>
local function fields_of(value)
  local fields = {}
  for _ = 1, MAX_CLASSES do
    for key, field in pairs(type(value) == "table" and value or {}) do
      if fields[key] == nil then fields[key] = field end
    end
    local metatable = getmetatable(value)
    if type(metatable) ~= "table" then break end
    value = rawget(metatable, "__methods") or rawget(metatable, "__index")
    if type(value) ~= "table" then break end
  end
  return fields
end

---The name that is being typed at the end of `line`, so far.
---@param line string
---@return string
function completion.stem(line)
  return line:reverse():match("^[%w_]*"):reverse()
end

---@param line string The text before the cursor.
---@param globals table
---@param more_globals table<string, any>
---@return string[]
function completion.names(line, globals, more_globals)
  local stem, fields = completion.stem(line), fields_of(globals)
  local path = line:sub(1, -#stem - 1):reverse():match("^[%w_.:]*"):reverse():gsub("^.*%.%.", "")
  for name, value in pairs(more_globals) do
    if fields[name] == nil then fields[name] = value end
  end
  for keyword in (path == "" and KEYWORDS or ""):gmatch "%S+" do
    fields[keyword] = true
  end
  for name in path:gmatch "([^.:]*)[.:]" do
    fields = fields_of(fields[name])
  end
  local found = {}
  for key, value in pairs(fields) do
    local is_name = type(key) == "string" and #key <= MAX_NAME_BYTES and key:find "^[%a_][%w_]*$"
    local fits = is_name and key:sub(1, #stem) == stem and not key:find "^__"
    if fits and (path:sub(-1) ~= ":" or type(value) == "function") then found[key] = true end
  end
  local names = text.sorted_keys(found)
  -- Keep the last name when the list is cut, so that the names' common prefix does not change.
  if #names > MAX_NAMES then names[MAX_NAMES] = names[#names] end
  return { table.unpack(names, 1, math.min(#names, MAX_NAMES)) }
end

return completion
