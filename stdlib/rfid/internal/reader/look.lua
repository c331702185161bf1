---Internal. One or more inventories, with their tags sorted into those that are near and the weak.
local Nearness = require "rfid.internal.reader.nearness"
local handles = require "rfid.internal.device.handles"
local task = require "rfid.core.task"
local thresholds = require "rfid.internal.reader.thresholds"

local look = {}

local GAP_SECONDS = 0.005
local MOST_EXTRA_ROUNDS = 8
local FEWEST_UNCLEAR_READS = 3
local LONGEST_SEARCH_SECONDS = 1

---A reader, or one of its read points.
---@class rfid.ReadPlace
---@field reader rfid.Reader
---@field point string?

---The reads of one tag.
---@class rfid.LookEntry
---@field tag rfid.Tag Its newest read.
---@field reads integer
---@field first_time number
---@field asked_at number When the inventory with that read began, in uptime.
---@field nearness rfid.NearnessEntry? If a threshold applies to it.

---@class rfid.Look
---@field tags rfid.FieldTag[]
---@field weak rfid.FieldTag[]
---@field oldest number No tag's last read is from before this, in uptime.

---@param tag rfid.Tag
---@return string
function look.key_of(tag)
  return ("%s\0%s\0%s"):format(tag.reader, tag.point, tag.id)
end

---Two tags with one id stay two, if the reader tells them apart.
---@param entries table<string|integer, rfid.LookEntry> By key, and in the order first read.
---@param place rfid.ReadPlace
---@param nearness rfid.Nearness
---@return true?, rfid.Error?
local function read_place(entries, place, nearness)
  local asked_at, device, counts = task.uptime(), handles[place.reader].device, {}
  local round, err = place.reader:inventory { point = place.point, weak = true, timeout = 0 }
  err = err or device.health:blind_spot(place.point)
  if err then return nil, err end
  for _, tag in ipairs(round) do
    local key, margin = look.key_of(tag), thresholds.margin(device.options, tag)
    counts[key] = (counts[key] or 0) + 1
    if counts[key] > 1 then key = key .. "\0" .. counts[key] end
    local entry = entries[key] or { reads = 0, first_time = tag.time }
    if not entries[key] then
      entries[key], entries[#entries + 1] = entry, entry
    end
    entry.tag, entry.reads, entry.asked_at = tag, entry.reads + 1, asked_at
    entry.nearness = margin and nearness:add(key, margin, tag.rssi and "rssi" or "signal")
  end
  return true
end

---@param entries rfid.LookEntry[]
---@param places rfid.ReadPlace[]
---@param nearness rfid.Nearness
---@return true?, rfid.Error?
local function read_round(entries, places, nearness)
  for _, place in ipairs(places) do
    local read, err = read_place(entries, place, nearness)
    if not read then return nil, err end
  end
  return true
end

---@param entries rfid.LookEntry[]
---@return boolean
local function all_clear(entries)
  for _, entry in ipairs(entries) do
    if entry.nearness and entry.nearness.near == nil then return false end
  end
  return true
end

---@param entries table<string, rfid.LookEntry>
---@param tags rfid.Tag[]
---@return boolean
local function all_read(entries, tags)
  for _, tag in ipairs(tags) do
    if not entries[look.key_of(tag)] then return false end
  end
  return true
end

---@param entry rfid.LookEntry
---@return boolean
local function is_near(entry)
  local nearness = entry.nearness or { near = true }
  if nearness.near ~= nil then return nearness.near end
  return entry.reads >= FEWEST_UNCLEAR_READS and nearness.above > nearness.below
end

---@param entries rfid.LookEntry[]
---@param oldest number
---@return rfid.Look
local function conclude(entries, oldest)
  local result = { tags = {}, weak = {}, oldest = oldest }
  for _, entry in ipairs(entries) do
    local tag = entry.tag
    tag.first_time, tag.reads, tag.weak = entry.first_time, entry.reads, not is_near(entry) or nil
    table.insert(tag.weak and result.weak or result.tags, tag)
    if not tag.weak then result.oldest = math.min(result.oldest, entry.asked_at) end
  end
  return result
end

---A single round, for a caller that looks again and again, as at tags that move.
---@param places rfid.ReadPlace[]
---@param nearness rfid.Nearness What the earlier rounds have shown.
---@return rfid.Look?, rfid.Error?
function look.once(places, nearness)
  local entries, began = {}, task.uptime()
  local read, err = read_round(entries, places, nearness)
  return read and conclude(entries, began), err
end

---Reads for `seconds` and at least `rounds` times, and a few rounds more while a tag is too close
---to the threshold to tell.
---@param places rfid.ReadPlace[]
---@param seconds number
---@param expected (fun(): rfid.Tag[])? It reads on, for up to a second, until these have answered.
---@param rounds integer?
---@return rfid.Look?, rfid.Error?
function look.lasting(places, seconds, expected, rounds)
  local entries, nearness, ends, extra_rounds = {}, Nearness.new(), task.uptime() + seconds, 0
  while true do
    local began = task.uptime()
    local read, err = read_round(entries, places, nearness)
    if not read then return nil, err end
    local now = task.uptime()
    rounds = (rounds or 1) - 1
    if now >= ends and rounds <= 0 then
      extra_rounds = extra_rounds + 1
      local searching = expected
        and now < ends + LONGEST_SEARCH_SECONDS
        and not all_read(entries, expected())
      if not searching and (extra_rounds >= MOST_EXTRA_ROUNDS or all_clear(entries)) then
        return conclude(entries, began)
      end
    end
    task.signal():wait(now >= ends and rounds > 0 and 0 or GAP_SECONDS)
  end
end

return look
