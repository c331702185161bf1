---Internal. Formats tags for a terminal.
local epc = require "rfid.epc"
local pace = require "rfid.internal.base.pace"
local text = require "tagloom.display.text"

local tags = {}

---@param value any
---@return boolean
function tags.is_tag(value)
  return type(value) == "table"
    and type(rawget(value, "id")) == "string"
    and type(rawget(value, "point")) == "string"
    and type(rawget(value, "time")) == "number"
end

---The decoded form of a tag's id, or an empty string.
---@param tag rfid.Tag
---@return string
function tags.meaning(tag)
  if tag.wiegand then return ("%s (Wiegand %s)"):format(tag.decimal, tag.wiegand) end
  local decoded = epc.decode(tag) or {}
  return text.printable(decoded.text or (decoded.uri or ""):gsub("^urn:epc:id:", ""))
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
