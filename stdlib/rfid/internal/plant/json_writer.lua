---Internal. The JSON encoder of rfid.json, rfid.http, rfid.mqtt and rfid.outbox. Each caller says
---what to call the value in an error.
local core = require "rfid.core.json"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local writer = {
  MAX_BYTES = 4 << 20,
  MAX_DEPTH = 64,
  MAX_VALUES = 250000,
  ---The metatable of a table that is an object even when it is empty.
  OBJECT = { __name = "json.object" },
}

---@class rfid.JsonOutput
---@field what string
---@field bytes integer
---@field values integer
---@field path (string|integer)[] The keys that lead to the value being written.
---@field open table<table, true?> The tables on that path.
---@field [integer] string

---@param out rfid.JsonOutput
---@param problem string
local function refuse(out, problem)
  local steps = {}
  for index, key in ipairs(out.path) do
    local is_name = type(key) == "string" and key:find "^[%a_][%w_]*$"
    steps[index] = is_name and "." .. key or ("[%s]"):format(core.scalar(key))
    if math.type(key) then steps[index] = ("[%d]"):format(key) end
  end
  local path = table.concat(steps):gsub("^%.", "")
  validate.fail("%s%s %s", out.what, path == "" and "" or " at " .. path, problem)
end

---@param out rfid.JsonOutput
---@param piece string
local function put(out, piece)
  out[#out + 1], out.bytes = piece, out.bytes + #piece
  if out.bytes > writer.MAX_BYTES then
    validate.fail("%s is larger than %d MiB as JSON", out.what, writer.MAX_BYTES >> 20)
  end
end

---@param value table
---@return boolean
local function is_tag(value)
  return type(value.id) == "string"
    and type(value.reader) == "string"
    and type(value.point) == "string"
    and type(value.time) == "number"
    and getmetatable(value) == nil
end

---@param out rfid.JsonOutput
---@param value table
---@return string[]? names Sorted. Nil for a list.
local function names_of(out, value)
  local names, count, last = {}, 0, 0
  for key in pairs(value) do
    if type(key) == "string" then
      names[#names + 1] = key
    elseif math.type(key) == "integer" and key > 0 then
      count, last = count + 1, math.max(last, key)
    else
      local shown = type(key) == "number" and "the key " .. key or "a " .. type(key) .. " as a key"
      refuse(out, ("has %s (make it a string)"):format(shown))
    end
  end
  local is_object = names[1] or getmetatable(value) == writer.OBJECT
  if is_object and count > 0 then refuse(out, "mixes a list's items with names") end
  if last > count then refuse(out, "is a list with a gap (fill it with json.null)") end
  table.sort(names)
  return is_object and names or nil
end

local put_value

---@param out rfid.JsonOutput
---@param value table
local function put_table(out, value)
  local depth = #out.path + 1
  if out.open[value] then refuse(out, "is a table that holds itself") end
  if depth > writer.MAX_DEPTH then
    validate.fail("%s is nested more than %d deep", out.what, writer.MAX_DEPTH)
  end
  local names = names_of(out, value)
  local count = #(names or value)
  out.open[value], out.values = true, out.values + math.max(count, 1)
  if out.values > writer.MAX_VALUES then
    validate.fail("%s has more than %d values", out.what, writer.MAX_VALUES)
  end
  put(out, names and "{" or "[")
  for index = 1, count do
    local key = names and names[index] or index
    local item = value[key]
    if key == "data" and type(item) == "string" and is_tag(value) then item = text.hex(item) end
    if index > 1 then put(out, ",") end
    if names then
      local name = not key:find "\0" and core.scalar(key)
      put(out, (name or refuse(out, "has a key that is not UTF-8 text")) .. ":")
    end
    out.path[depth] = key
    put_value(out, item)
    out.path[depth] = nil
  end
  put(out, names and "}" or "]")
  out.open[value] = nil
end

---@param out rfid.JsonOutput
---@param value any
function put_value(out, value)
  local kind = math.type(value) or type(value)
  if kind == "table" then
    put_table(out, value)
  elseif kind == "string" then
    put(out, core.scalar(value) or refuse(out, "is not UTF-8 (send bytes as rfid.hex gives them)"))
  elseif kind == "float" then
    put(out, core.scalar(value) or refuse(out, value ~= value and "is NaN" or "is infinite"))
  elseif kind == "integer" or kind == "boolean" or value == core.null then
    put(out, tostring(value))
  else
    refuse(out, value == nil and "is missing" or ("is a %s, which JSON cannot hold"):format(kind))
  end
end

---Raises for what JSON cannot hold.
---@param value any
---@param what string What to call it in an error.
---@return string
function writer.encode(value, what)
  local out = { what = what, bytes = 0, values = 0, path = {}, open = {} }
  put_value(out, value)
  return table.concat(out)
end

return writer
