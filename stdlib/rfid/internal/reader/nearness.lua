---Internal. Decides over several reads whether a tag is above a threshold. One read scatters by
---some 3 dB, so it adds up by how much the reads are above, and below, until one sum is clear.
local task = require "rfid.core.task"

-- Three times the usual scatter. `signal` has no unit, and goes from 0 to 255.
local CLEAR_SUM = { rssi = 9, signal = 18 }
-- So that this many reads decide, even if all are right at the threshold.
local MOST_STEADY_READS = 6
local MEMORY_SECONDS = 2

---@class rfid.NearnessEntry
---@field above number
---@field below number
---@field near boolean? Nil until it is clear.
---@field read_at number

---@class rfid.Nearness
---@field private entries table<string, rfid.NearnessEntry>
---@field private swept_at number
local Nearness = {}
Nearness.__index = Nearness

---@return rfid.Nearness
function Nearness.new()
  return setmetatable({ entries = {}, swept_at = task.uptime() }, Nearness)
end

---@private
---@param now number
function Nearness:forget_old(now)
  for key, entry in pairs(self.entries) do
    if now - entry.read_at > MEMORY_SECONDS then self.entries[key] = nil end
  end
  self.swept_at = now
end

---@param key string
---@param margin number How far the read is above the threshold.
---@param unit "rssi"|"signal"
---@return rfid.NearnessEntry
function Nearness:add(key, margin, unit)
  local now, clear = task.uptime(), CLEAR_SUM[unit]
  if now - self.swept_at > MEMORY_SECONDS then self:forget_old(now) end
  local entry = self.entries[key] or { above = 0, below = 0 }
  local least = clear / MOST_STEADY_READS
  margin = margin >= 0 and math.max(margin, least) or math.min(margin, -least)
  entry.above = math.min(math.max(entry.above + margin, 0), clear)
  entry.below = math.min(math.max(entry.below - margin, 0), clear)
  if entry.above == clear or entry.below == clear then entry.near = entry.above == clear end
  self.entries[key], entry.read_at = entry, now
  return entry
end

return Nearness
