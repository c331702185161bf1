---Internal. What is known of a reader, as labels and values for people.
local handles = require "rfid.internal.device.handles"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local facts = {}

local FIRST = { "address", "link", "family", "model", "serial", "firmware", "points" }

---@param value any
---@return string
local function in_words(value)
  if type(value) ~= "table" then return tostring(value) end
  local parts = {}
  for index, key in ipairs(text.sorted_keys(value)) do
    parts[index] = (key == index and "" or key .. "=") .. in_words(value[key])
  end
  return parts[1] and table.concat(parts, ", ") or "none"
end

---@param values table<string, any>
---@return {[1]: string, [2]: string}[]
function facts.listed(values)
  local shown, list = tables.merge(values), {}
  shown.power = shown.power and shown.power .. " dBm"
  for number, state in pairs(values.antennas or {}) do
    shown.antennas, shown["antenna " .. number] = nil, state
  end
  for _, keys in ipairs { FIRST, text.sorted_keys(shown) } do
    for _, key in ipairs(keys) do
      if shown[key] ~= nil then table.insert(list, { key, in_words(shown[key]) }) end
      shown[key] = nil
    end
  end
  return list
end

---Everything that could explain an empty scan.
---@param reader rfid.Reader
---@return {[1]: string, [2]: string}[]
function facts.of_empty_scan(reader)
  local device, options = handles[reader].device, handles[reader].options
  local info, err = reader:info()
  local driver, stats, unused = device.driver, reader:stats(), {}
  for _, point in ipairs(driver.points) do
    if not tables.index_of(device.points, point) then table.insert(unused, point) end
  end
  local own = driver.diagnose and device:perform(function()
    return driver:diagnose()
  end)
  info = info or {}
  return facts.listed(tables.merge({
    address = device.shown_address,
    link = ("%s; %d commands, %d without a reply, %d bad frames"):format(
      err and err.message or "online",
      stats.commands,
      stats.timeouts,
      stats.bad_frames
    ),
    model = info.model,
    points = info.points,
    ["points left out"] = unused[1] and unused,
    antennas = info.antennas,
    power = info.power,
    min_rssi = options.min_rssi,
    min_signal = options.min_signal,
  }, own or {}))
end

return facts
