---Internal. Converts booleans, numbers, strings and tables of them to bytes and back without loss,
---in the format that docs/state.md describes.
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local plain = {}

local MAX_DEPTH = 32
local MAX_BYTES = 1 << 20

---@param value any
---@param out {size: integer, what: string, [integer]: string}
---@param depth integer
local function add(value, out, depth)
  local kind, piece = math.type(value) or type(value), "}"
  if kind == "boolean" then
    piece = value and "T" or "F"
  elseif kind == "integer" then
    piece = string.pack(">c1i8", "I", value)
  elseif kind == "float" then
    piece = string.pack(">c1d", "D", value)
  elseif kind == "string" then
    piece = string.pack(">c1s4", "S", value)
  elseif kind ~= "table" then
    validate.fail("%s cannot hold a %s", out.what, kind)
  elseif depth == MAX_DEPTH then
    validate.fail("%s is nested more than %d deep, or holds itself", out.what, MAX_DEPTH)
  else
    out[#out + 1], out.size = "{", out.size + 1
    for _, key in ipairs(text.sorted_keys(value)) do
      if type(key) == "table" then validate.fail("%s cannot have a table as a key", out.what) end
      add(key, out, depth + 1)
      add(value[key], out, depth + 1)
    end
  end
  out[#out + 1], out.size = piece, out.size + #piece
  if out.size > MAX_BYTES then
    validate.fail("%s is larger than %d MiB", out.what, MAX_BYTES >> 20)
  end
end

---Raises for a value that cannot be stored, such as a function.
---@param value any
---@param what string What to call it in an error.
---@return string
function plain.encode(value, what)
  local out = { size = 0, what = what }
  add(value, out, 0)
  return table.concat(out)
end

local FORMATS = { I = ">i8", D = ">d", S = ">s4" }

---@param bytes string
---@param position integer
---@param depth integer
---@return any, integer
local function take(bytes, position, depth)
  local mark = bytes:sub(position, position)
  if FORMATS[mark] then return string.unpack(FORMATS[mark], bytes, position + 1) end
  if mark == "T" or mark == "F" then return mark == "T", position + 1 end
  assert(mark == "{" and depth < MAX_DEPTH)
  local value = {}
  position = position + 1
  while bytes:sub(position, position) ~= "}" do
    local key, after_key = take(bytes, position, depth + 1)
    value[key], position = take(bytes, after_key, depth + 1)
  end
  return value, position + 1
end

---@param bytes any
---@return any value Nil if it is damaged.
function plain.decode(bytes)
  local sound, value, position = pcall(take, bytes, 1, 0)
  if sound and position == #bytes + 1 then return value end
  return nil
end

return plain
