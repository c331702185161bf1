---Internal. The option `zones`, and what it means for inventories and calls. Drivers go on using
---the reader's own read points. Which zone a present tag is in is decided in C, by zones.c.
local device_options = require "rfid.internal.device.options"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

---@alias rfid.Zones table<string, integer[]> The antennas of each zone.

local zones = {}

local NAME = validate.kind({}, "a name of 1 to 128 bytes, without , or :", function(value)
  return type(value) == "string" and #value <= 128 and value:match "^[^,:]+$" or nil
end)
local ANTENNAS = validate.list { of = validate.any(), max = 64 }

---@param written string As `inside:1,2,outside:3,4`.
---@return table?
local function parse(written)
  local parsed, antennas = {}, nil
  for item in written:gmatch "[^,]+" do
    local name, antenna = item:match "^([^:]*):(.*)$"
    if name then
      antennas = parsed[name] or {}
      parsed[name] = antennas
    end
    if not antennas then return nil end
    antenna = antenna or item
    if antenna ~= "" then table.insert(antennas, tonumber(antenna) or antenna) end
  end
  return parsed
end

zones.OPTION = validate.kind(
  {},
  "a table like { inside = { 1, 2 }, outside = { 3, 4 } }, or in an address inside:1,2,outside:3,4",
  function(value, name, from_text)
    if from_text and type(value) == "string" then value = parse(value) end
    if type(value) ~= "table" or not next(value) then return nil end
    local checked = {}
    for zone, antennas in pairs(value) do
      validate.value(zone, NAME, name .. ": each key")
      checked[zone] = validate.value(antennas, ANTENNAS, name .. "." .. zone)
      if not checked[zone][1] then validate.fail("%s.%s has no antenna", name, zone) end
    end
    return checked
  end
)

---@param plan rfid.Zones
---@return string
function zones.OPTION.to_text(plan)
  local parts = {}
  for index, zone in ipairs(text.sorted_keys(plan)) do
    parts[index] = zone .. ":" .. table.concat(plan[zone], ",")
  end
  return table.concat(parts, ",")
end

---Turns the antennas' names into numbers, and raises for zones that cannot be.
---@param name string The reader's.
---@param family rfid.Family
---@param options table
function zones.resolve(name, family, options)
  if family.names_no_antennas then
    validate.fail("%s: zones cannot be used: this reader does not tell which antenna read", name)
  end
  local taken = {}
  for _, zone in ipairs(text.sorted_keys(options.zones)) do
    local antennas, where = options.zones[zone], ("%s: zones.%s"):format(name, zone)
    for index, given in ipairs(antennas) do
      local antenna = device_options.numbered(given, options.antennas, where, "antenna")
      if taken[antenna] then
        validate.fail("%s: antenna %d is already in the zone %s", where, antenna, taken[antenna])
      end
      antennas[index], taken[antenna] = antenna, zone
    end
  end
end

---@param plan rfid.Zones?
---@return table<integer, string>
function zones.by_antenna(plan)
  local names = {}
  for zone, antennas in pairs(plan or {}) do
    for _, antenna in ipairs(antennas) do
      names[antenna] = zone
    end
  end
  return names
end

---On a reader with zones, raises unless `point` is one of them, or of `others`.
---@param plan rfid.Zones?
---@param point string?
---@param what string
---@param others string[]?
function zones.check(plan, point, what, others)
  if not (plan and point) or plan[point] or tables.index_of(others or {}, point) then return end
  validate.fail("%s: %s", what, text.unknown("zone", point, text.sorted_keys(plan)))
end

---Copies of tags as a driver lists them, each with the zone of its antenna as its point.
---@param plan rfid.Zones?
---@param tags rfid.Tag[]
---@return rfid.Tag[]
function zones.label(plan, tags)
  if not plan then return tags end
  local names, labelled = zones.by_antenna(plan), {}
  for index, tag in ipairs(tags) do
    labelled[index] = tables.merge(tag, { point = names[tag.antenna] })
  end
  return labelled
end

---How good a claim this zone has to the tag. Presence has seen more reads than one inventory.
---@param core userdata
---@param tag rfid.Tag
---@return number
local function claim(core, tag)
  if not tag.weak and core:zone_of(tag.id) == tag.point then return math.huge end
  return tag.rssi or tag.signal or 0
end

---Keeps each tag of a labelled inventory in one zone only.
---@param core userdata
---@param tags rfid.Tag[]
---@param point string? Leaves out the tags in any other.
---@return rfid.Tag[]
function zones.choose(core, tags, point)
  local best, chosen = {}, {}
  local function key_of(tag)
    return tag.id .. " " .. (tag.tid or "")
  end
  for _, tag in ipairs(tags) do
    local rival = best[key_of(tag)]
    if not rival or claim(core, tag) > claim(core, rival) then best[key_of(tag)] = tag end
  end
  for _, tag in ipairs(tags) do
    local zone = best[key_of(tag)].point
    if tag.point == zone and (point or zone) == zone then table.insert(chosen, tag) end
  end
  return chosen
end

---If a target's point is a zone, the reader's own point for it is yet to be found.
---@param plan rfid.Zones?
---@param target rfid.Target
function zones.aim(plan, target)
  local antennas = plan and plan[target.point]
  if not antennas then return end
  target.zone, target.point = { name = target.point, antennas = antennas }, nil
end

return zones
