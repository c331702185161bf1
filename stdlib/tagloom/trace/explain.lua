---Internal. Puts frames into words.
local core = require "rfid.core.trace"
local display = require "tagloom.display"
local text = require "rfid.internal.base.text"

local explain = {}

local MARGIN = "  "
local MAX_LABEL_WIDTH = 24
local MAX_QUOTED_BYTES = 64

---@class rfid.trace.Field
---@field name string? Nil in a list.
---@field kind "hex"|"data"|nil
---@field value string|number|boolean|rfid.trace.Field[]

---@param bytes string
---@return string
local function spaced(bytes)
  return (text.hex(bytes):gsub("..", "%0 "):sub(1, -2))
end

---@param field rfid.trace.Field
---@return string
local function value_of(field)
  local value = field.value
  if value == "" or type(value) == "table" then return "(empty)" end
  if field.kind == "hex" then return value end
  if field.kind == "data" then
    return spaced(value) .. (value:find "^[ -~]+$" and (' "%s"'):format(value) or "")
  end
  if math.type(value) == "float" then return ("%.16g"):format(value) end
  local is_wide = math.type(value) == "integer" and value > 9
  return is_wide and ("%d (0x%X)"):format(value, value) or display.printable(value)
end

---@param fields rfid.trace.Field[]
---@param margin string
---@param rows {label: string, field: rfid.trace.Field?}[]
---@param list_name string?
---@return table rows
local function flatten(fields, margin, rows, list_name)
  for _, field in ipairs(fields) do
    local name = display.printable(field.name or list_name)
    local items = type(field.value) == "table" and field.value[1] and field.value
    if items and not items[1].name then
      flatten(items, margin, rows, name)
    else
      table.insert(rows, { label = margin .. name, field = not items and field or nil })
      if items then flatten(items, margin .. MARGIN, rows) end
    end
  end
  return rows
end

---@param frame rfid.trace.Frame
---@param field rfid.trace.Field
---@return boolean
local function is_secret(frame, field)
  for _, secret in ipairs(frame.secrets) do
    if field.value == secret or field.value == text.hex(secret) then return true end
  end
  return false
end

---@param screen rfid.Screen
---@param frame rfid.trace.Frame
---@param is_masked boolean It comes from a trace.
---@return string[] lines
function explain.fields(screen, frame, is_masked)
  local rows, width, lines = flatten(frame.fields or {}, MARGIN, {}), 0, {}
  for _, row in ipairs(rows) do
    width = math.min(math.max(width, #row.label), MAX_LABEL_WIDTH)
  end
  for index, row in ipairs(rows) do
    local value = row.field and value_of(row.field)
    if value and is_masked and is_secret(frame, row.field) then
      value = value:match '^[^"]*[^" ]' .. " (a stand-in)"
    end
    local gap = (" "):rep(math.max(width - #row.label, 0) + 2)
    lines[index] = screen:wrap(row.label .. (value and gap .. value or ""), width + 2)
  end
  return lines
end

---@param screen rfid.Screen
---@param bytes string
---@return string
function explain.bytes(screen, bytes)
  local is_text = #bytes > 8 and bytes:find "^[%s -~\128-\255]+$" and utf8.len(bytes)
  local shown = is_text and display.printable((bytes:gsub("%s+", " "))) or spaced(bytes)
  return screen:paint("dim", screen:wrap(MARGIN .. shown, MARGIN))
end

---Says how two commands of one name differ. Neither may hold a secret.
---@param family string
---@param recorded string
---@param asked string
---@return string
function explain.difference(family, recorded, asked)
  local function rows_of(bytes)
    return flatten(core.inspector(family, true):take(bytes, 1, { stalled = true }).fields, "", {})
  end
  local function quote(row)
    if not row then return "nothing more" end
    local value = row.field and " " .. value_of(row.field) or ""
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

return explain
