---Internal. Checks what a family's functions return. Each check gives the value to use, or nil and
---what is wrong.
local task = require "rfid.core.task"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local results = {}

local MAX_ID_BYTES = 64

local function hex_kind(spec)
  return validate.kind(spec, "hex digits for 1 to 64 bytes", function(value)
    local fits = type(value) == "string" and #value % 2 == 0 and #value <= 2 * MAX_ID_BYTES
    return fits and value:find "^%x+$" and value:upper() or nil
  end)
end

local READ = {
  id = hex_kind { required = true },
  tid = hex_kind(),
  point = validate.string(),
  antenna = validate.integer { min = 1, max = 65535 },
  rssi = validate.number { min = -200, max = 50, unit = "dBm" },
  signal = validate.integer { min = 0, max = 65535 },
  pc = validate.integer { min = 0, max = 65535 },
}

---@param given any A list of tags, each a table or just an id.
---@param points string[]
---@param point string For tags that name none.
---@return table[]?, string?
function results.reads(given, points, point)
  if type(given) ~= "table" or #text.sorted_keys(given) ~= #given then
    return nil, 'it must return a list of tags, like { { id = "3008" } }'
  end
  local reads, now = {}, task.now()
  for index, tag in ipairs(given) do
    local fields = type(tag) == "table" and tag or { id = tag }
    local fits, read = pcall(validate.options, fields, READ, "tag " .. index)
    if not fits then return nil, read end
    read.point, read.time = read.point or point, now
    if not tables.index_of(points, read.point) then
      return nil, text.unknown("read point", read.point, points)
    end
    reads[index] = read
  end
  return reads
end

---@param wanted string A Lua type.
---@return fun(given: any): any, string?
local function of_type(wanted)
  return function(given)
    if type(given) == wanted then return given end
    return nil, ("it must return a %s, not a %s"):format(wanted, type(given))
  end
end

results.table = of_type "table"

---@param given any
---@return true?, string?
function results.done(given)
  if given then return true end
  return nil, "it must return true, or nil and an error"
end

---@param size integer
---@return fun(given: any): string?, string?
function results.bytes(size)
  return function(given)
    if type(given) == "string" and #given == size then return given end
    local actual = type(given) == "string" and #given .. " bytes" or "a " .. type(given)
    return nil, ("it must return a string of %d bytes, not %s"):format(size, actual)
  end
end

---@param count integer
---@return fun(given: any): boolean[]?, string?
function results.inputs(count)
  return function(given)
    for number = 1, count do
      if type(given) ~= "table" or type(given[number]) ~= "boolean" then
        return nil, "it must return a list with true or false for each input"
      end
    end
    return given
  end
end

return results
