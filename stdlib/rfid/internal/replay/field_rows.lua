---Internal. Lays the fields of a frame out as rows of text.
local core = require "rfid.core.trace"
local printable = require "rfid.internal.base.printable"
local text = require "rfid.internal.base.text"

local rows = {}

local MARGIN = "  "
local MAX_QUOTED_BYTES = 64

---@class rfid.trace.Field
---@field name string? Nil in a list.
---@field kind "hex"|"data"|nil
---@field value string|number|boolean|rfid.trace.Field[]

---@param bytes string
---@return string
function rows.spaced(bytes)
  return (text.hex(bytes):gsub("..", "%0 "):sub(1, -2))
end

---@param field rfid.trace.Field
---@return string
function rows.value_of(field)
  local value = field.value
  if value == "" or type(value) == "table" then return "(empty)" end
  if field.kind == "hex" then return value end
  if field.kind == "data" then
    return rows.spaced(value) .. (value:find "^[ -~]+$" and (' "%s"'):format(value) or "")
  end
  if math.type(value) == "float" then return ("%.16g"):format(value) end
  local is_wide = math.type(value) == "integer" and value > 9
  return is_wide and ("%d (0x%X)"):format(value, value) or printable(value)
end

---@param fields rfid.trace.Field[]
---@param margin string
---@param list {label: string, field: rfid.trace.Field?}[]
---@param list_name string?
---@return table list
function rows.flatten(fields, margin, list, list_name)
  for _, field in ipairs(fields) do
    local name = printable(field.name or list_name)
    local items = type(field.value) == "table" and field.value[1] and field.value
    if items and not items[1].name then
      rows.flatten(items, margin, list, name)
    else
      table.insert(list, { label = margin .. name, field = not items and field or nil })
      if items then rows.flatten(items, margin .. MARGIN, list) end
    end
  end
  return list
end

---Says how two commands of one name differ. Neither may hold a secret.
---@param family string
---@param recorded string
---@param asked string
---@return string
function rows.difference(family, recorded, asked)
  local function rows_of(bytes)
    return rows.flatten(
      core.inspector(family, true):take(bytes, 1, { stalled = true }).fields,
      "",
      {}
    )
  end
  local function quote(row)
    if not row then return "nothing more" end
    local value = row.field and " " .. rows.value_of(row.field) or ""
    return row.label:match "%S.*" .. value:sub(1, MAX_QUOTED_BYTES)
  end
  local theirs, ours, found =
    rows_of(recorded), rows_of(asked), "with other bytes than the trace has"
  for index = 1, math.max(#theirs, #ours) do
    local had, has = quote(theirs[index]), quote(ours[index])
    if had ~= has then
      found = ("with %s, where the trace has %s"):format(has, had)
      if not has:lower():find "length" then break end -- which only follows from the real cause
    end
  end
  return found
end

return rows
