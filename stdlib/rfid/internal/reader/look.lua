---Internal. Several inventories in a row, judged together. One read scatters by some 3 dB, so only
---a tag's mean strength tells whether it is near.
local handles = require "rfid.internal.reader.handles"
local task = require "rfid.core.task"
local thresholds = require "rfid.internal.reader.thresholds"

local look = {}

local GAP_SECONDS = 0.005
-- How far the mean of one read must be from the threshold: three times the usual scatter. It
-- shrinks with the square root of the number of reads.
local SURE_MARGIN = { rssi = 9, signal = 18 }
local ENOUGH_READS = 8
local FEWEST_MARGINAL_READS = 3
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
---@field unit "rssi"|"signal"|nil What it is measured in, if a threshold applies.
---@field margin_sum number
---@field strength_sum number

---@class rfid.Look
---@field tags rfid.FieldTag[]
---@field weak rfid.FieldTag[]
---@field oldest number No tag's last read is from before this, in uptime.

---@param tag rfid.Tag
---@return string
function look.key_of(tag)
  return ("%s\0%s\0%s"):format(tag.reader, tag.point, tag.id)
end

---@param entry rfid.LookEntry
---@return boolean
local function is_sure(entry)
  return not entry.unit
    or entry.reads >= ENOUGH_READS
    or math.abs(entry.margin_sum) / math.sqrt(entry.reads) >= SURE_MARGIN[entry.unit]
end

---@param entry rfid.LookEntry
---@param tag rfid.Tag
---@param margin number?
local function add_read(entry, tag, margin)
  entry.tag, entry.reads = tag, entry.reads + 1
  if not margin then return end
  entry.unit = tag.rssi and "rssi" or "signal"
  entry.margin_sum = entry.margin_sum + margin
  entry.strength_sum = entry.strength_sum + tag[entry.unit]
end

---Two tags with one id stay two, if the reader tells them apart.
---@param entries table<string|integer, rfid.LookEntry> By key, and in the order of their first read.
---@param place rfid.ReadPlace
---@return true?, rfid.Error?
local function add_round(entries, place)
  local asked_at, options, counts = task.uptime(), handles[place.reader].device.options, {}
  local round, err = place.reader:inventory { point = place.point, weak = true, timeout = 0 }
  if not round then return nil, err end
  for _, tag in ipairs(round) do
    local key = look.key_of(tag)
    counts[key] = (counts[key] or 0) + 1
    if counts[key] > 1 then key = key .. "\0" .. counts[key] end
    if not entries[key] then
      entries[key] = { reads = 0, first_time = tag.time, margin_sum = 0, strength_sum = 0 }
      table.insert(entries, entries[key])
    end
    entries[key].asked_at = asked_at
    add_read(entries[key], tag, thresholds.margin(options, tag))
  end
  return true
end

---@param entries rfid.LookEntry[]
---@return boolean
local function all_sure(entries)
  for _, entry in ipairs(entries) do
    if not is_sure(entry) then return false end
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

---@param entries rfid.LookEntry[]
---@param oldest number
---@return rfid.Look
local function conclude(entries, oldest)
  local result = { tags = {}, weak = {}, oldest = oldest }
  for _, entry in ipairs(entries) do
    local tag = entry.tag
    local is_near = entry.margin_sum >= 0
      and (is_sure(entry) or entry.reads >= FEWEST_MARGINAL_READS)
    tag.first_time, tag.reads, tag.weak = entry.first_time, entry.reads, not is_near or nil
    if entry.unit then
      local mean = entry.strength_sum / entry.reads
      tag[entry.unit] = entry.unit == "signal" and math.floor(mean + 0.5)
        or math.floor(mean * 100 + 0.5) / 100
    end
    table.insert(is_near and result.tags or result.weak, tag)
    if is_near then result.oldest = math.min(result.oldest, entry.asked_at) end
  end
  return result
end

---Reads for `seconds`, and a few rounds more while a tag is too close to the threshold to tell.
---@param places rfid.ReadPlace[]
---@param seconds number
---@param expected (fun(): rfid.Tag[])? It reads on, for up to a second, until these have answered.
---@return rfid.Look?, rfid.Error?
function look.take(places, seconds, expected)
  local entries, ends, extra_rounds = {}, task.uptime() + seconds, 0
  while true do
    local began = task.uptime()
    for _, place in ipairs(places) do
      local read, err = add_round(entries, place)
      if not read then return nil, err end
    end
    local now = task.uptime()
    if now >= ends then
      extra_rounds = extra_rounds + 1
      local searching = expected
        and now < ends + LONGEST_SEARCH_SECONDS
        and not all_read(entries, expected())
      if not searching and (extra_rounds >= ENOUGH_READS or all_sure(entries)) then
        return conclude(entries, began)
      end
    end
    task.signal():wait(GAP_SECONDS)
  end
end

return look
