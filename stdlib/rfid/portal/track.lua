---Internal. The recent reads of one tag, packed, and thinned out so that their number is bounded.
local MAX_READS = 128
local GAP_SECONDS = { FIRST = 0.025, LAST = 0.8 }
local FORMAT = "<dBI4fff"
local READ_BYTES = FORMAT:packsize()
-- A string for each read would give the garbage collector too many objects for a short pause.
local BLOCK_READS = 32
local NONE = math.huge

---@class rfid.PortalTrack
---@field tag rfid.Tag The latest read.
---@field heard number The uptime of that read.
---@field began number That of the first.
---@field judged number When it was last judged.
---@field is_left_out boolean? By that judgement.
---@field is_resting boolean? That judgement showed no sign of a passage.
---@field private blocks string[]
---@field private count integer
---@field private gap number The least time between two reads that are kept of one antenna.
---@field private kept table<integer, number> By antenna, the time of the last.
local Track = {}
Track.__index = Track

---@return rfid.PortalTrack
function Track.new()
  return setmetatable({ blocks = {}, count = 0, gap = GAP_SECONDS.FIRST, kept = {} }, Track)
end

---@private
---@param packed string
function Track:keep(packed)
  local time, _, source = FORMAT:unpack(packed)
  if math.abs(time - (self.kept[source] or -math.huge)) < self.gap then return end
  local block = self.count // BLOCK_READS + 1
  self.blocks[block] = (self.blocks[block] or "") .. packed
  self.count, self.kept[source] = self.count + 1, time
end

---Keeps fewer reads a second, and once that would blur a passage, forgets the oldest instead.
---@private
function Track:thin()
  local reads = table.concat(self.blocks)
  local dropped = self.gap < GAP_SECONDS.LAST and 0 or MAX_READS // 8
  self.blocks, self.count, self.kept = {}, 0, {}
  self.gap = math.min(self.gap * 2, GAP_SECONDS.LAST)
  for at = dropped * READ_BYTES + 1, #reads, READ_BYTES do
    self:keep(reads:sub(at, at + READ_BYTES - 1))
  end
end

---@param sample rfid.PortalSample
function Track:add(sample)
  local rssi, phase, channel = sample.rssi or NONE, sample.phase or NONE, sample.channel or NONE
  self:keep(FORMAT:pack(sample.time, sample.side, sample.source, rssi, phase, channel))
  while self.count >= MAX_READS do
    self:thin()
  end
end

---@param spare rfid.PortalSample[]? Tables to fill again, which spares the garbage collector.
---@return rfid.PortalSample[]
---@return number? peak The strongest read's RSSI.
function Track:samples(spare)
  spare = spare or {}
  local samples, peak, reads = {}, nil, table.concat(self.blocks)
  for index = 1, self.count do
    local at = (index - 1) * READ_BYTES + 1
    local time, side, source, rssi, phase, channel = string.unpack(FORMAT, reads, at)
    if rssi ~= NONE then peak = math.max(peak or rssi, rssi) end
    local sample = spare[index] or {}
    sample.time, sample.side, sample.source = time, side, source
    sample.rssi, sample.phase = rssi ~= NONE and rssi or nil, phase ~= NONE and phase or nil
    sample.channel = channel ~= NONE and channel or nil
    samples[index], spare[index] = sample, sample
  end
  return samples, peak
end

return Track
