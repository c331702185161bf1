---Internal. Formats tags for a terminal.
local epc = require "rfid.epc"
local pace = require "rfid.internal.base.pace"
local rfid_text = require "rfid.internal.base.text"
local text = require "tagloom.display.text"

local tags = {}

-- Shorter ids, such as a Hitag's, are too often letters by chance. A PC word shows a UHF tag.
local LEAST_ASCII_BYTES = 6
local LEAST_CHARACTERS = 3

---@param value any
---@return boolean
function tags.is_tag(value)
  return type(value) == "table"
    and type(rawget(value, "id")) == "string"
    and type(rawget(value, "point")) == "string"
    and type(rawget(value, "time")) == "number"
end

---The text of an id that is printable ASCII, but for zeros that fill it up.
---@param tag rfid.Tag
---@return string?
function tags.ascii(tag)
  local bytes = rfid_text.unhex(tag.id) or ""
  local characters = (tag.pc or #bytes >= LEAST_ASCII_BYTES) and bytes:match "^\0*([ -~]+)\0*$"
  characters = characters and characters:match "[!-~].*[!-~]"
  return characters and #characters >= LEAST_CHARACTERS and characters or nil
end

---The decoded form of a tag's id, or an empty string.
---@param tag rfid.Tag
---@return string
function tags.meaning(tag)
  if tag.wiegand then return ("%s (Wiegand %s)"):format(tag.decimal, tag.wiegand) end
  local decoded = epc.decode(tag) or {}
  local name = decoded.data and decoded.element_string
    or (decoded.uri or ""):match "^urn:epc:id:(.*)"
  local characters = decoded.text or tags.ascii(tag)
  -- Text that starts with a digit starts with the header of a GS1 scheme too.
  if name and characters then return text.printable(("%s or %s"):format(characters, name)) end
  return text.printable(characters or name or "")
end

---@param tag rfid.Tag
---@return string
function tags.strength(tag)
  return tag.rssi and ("%.0f dBm"):format(tag.rssi) or text.printable(tag.signal or "")
end

---@param tag rfid.Tag
---@return string id, string point, string antenna
function tags.whereabouts(tag)
  return tag.id == "" and "(no id)" or text.printable(tag.id),
    text.printable(tag.point),
    text.printable(tag.antenna_name or tag.antenna or "")
end

---@param count integer
---@return string
function tags.counted(count)
  return count == 1 and "1 tag" or count .. " tags"
end

---@param screen rfid.Screen
---@param list rfid.Tag[]
---@return string
function tags.table(screen, list)
  local rows = {}
  for index, tag in ipairs(list) do
    local id, point, antenna = tags.whereabouts(tag)
    rows[index] = { id, point, antenna, tags.strength(tag), tags.meaning(tag) }
    pace(8)
  end
  local total = screen:paint("dim", tags.counted(#list))
  if #list == 0 then return total end
  return screen:table({ "ID", "POINT", "ANT", "SIGNAL", "MEANING" }, rows) .. "\n" .. total
end

return tags
