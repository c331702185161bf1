---Internal. Puts frames into words.
local display = require "tagloom.display"
local field_rows = require "rfid.internal.replay.field_rows"
local text = require "rfid.internal.base.text"

local explain = {}

local MARGIN = "  "
local MAX_LABEL_WIDTH = 24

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
  local rows, width, lines = field_rows.flatten(frame.fields or {}, MARGIN, {}), 0, {}
  for _, row in ipairs(rows) do
    width = math.min(math.max(width, #row.label), MAX_LABEL_WIDTH)
  end
  for index, row in ipairs(rows) do
    local value = row.field and field_rows.value_of(row.field)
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
  local shown = is_text and display.printable((bytes:gsub("%s+", " "))) or field_rows.spaced(bytes)
  return screen:paint("dim", screen:wrap(MARGIN .. shown, MARGIN))
end

return explain
