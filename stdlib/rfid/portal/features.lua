---Internal. What can be measured in one tag's reads. Each function takes them in order of time,
---and all with an `rssi`.
local sides = require "rfid.portal.sides"

local FROM, TO = sides.FROM, sides.TO

-- Reads that are closer show too little movement, and ones further apart too much drift.
local PAIR_SECONDS = { SHORTEST = 0.02, LONGEST = 0.5 }
local FEWEST_PAIRS = 3
local SLICE = { READS = 8, SECONDS = 0.5 }
local LEAD_DB = 6

local features = {}

---When the tag was at a side: the mean time of its reads there, weighted by power.
---@param samples rfid.PortalSample[]
---@param side integer
---@return number seconds After the first read.
---@return number variance Of that mean.
local function mean_time(samples, side)
  local start, count, power, moment = samples[1].time, 0, 0, 0
  local squares, first, second = 0, 0, 0
  for index = 1, #samples do
    local sample = samples[index]
    if sample.side == side then
      local weight, time = 10 ^ (sample.rssi / 10), sample.time - start
      local square = weight * weight
      count, power, moment = count + 1, power + weight, moment + weight * time
      squares, first, second = squares + square, first + square * time, second + square * time ^ 2
    end
  end
  local mean = moment / power
  local variance = math.max(second - 2 * mean * first + mean ^ 2 * squares, 0) / power ^ 2
  -- The true peak may lie anywhere between two reads.
  return mean, variance + ((samples[#samples].time - start) / count / 2) ^ 2
end

---How much later the tag was at `to` than at `from`.
---@param samples rfid.PortalSample[] Of both sides.
---@return number seconds
---@return number chance The lag that chance would typically give: its standard error.
function features.lag(samples)
  local from, from_variance = mean_time(samples, FROM)
  local to, to_variance = mean_time(samples, TO)
  return to - from, math.sqrt(from_variance + to_variance)
end

---The median change of phase between reads on one antenna and channel, from 0 to 90 degrees. It is
---taken modulo half a turn, since readers report either of two phases that are 180 degrees apart.
---@param samples rfid.PortalSample[]
---@return number? degrees Nil with too few such reads.
function features.phase_step(samples)
  local last, steps = {}, {}
  for _, sample in ipairs(samples) do
    local before = last[sample.source]
    local gap = before and before.channel == sample.channel and sample.time - before.time
    if sample.phase and not (gap and gap < PAIR_SECONDS.SHORTEST) then
      last[sample.source] = sample
      if gap and gap <= PAIR_SECONDS.LONGEST then
        local step = (sample.phase % 180 - before.phase % 180) % 180
        steps[#steps + 1] = math.min(step, 180 - step)
      end
    end
  end
  table.sort(steps)
  return #steps >= FEWEST_PAIRS and steps[(#steps + 1) // 2] or nil
end

---For each antenna, its number of reads and their sums of squares about the means.
---@param samples rfid.PortalSample[]
---@return {side: integer, count: integer, times: number, strengths: number, both: number}[]
local function spreads_of(samples)
  local by_source, spreads = {}, {}
  for _, sample in ipairs(samples) do
    local spread, time, rssi = by_source[sample.source], sample.time - samples[1].time, sample.rssi
    if not spread then
      spread = { side = sample.side, count = 0, time = 0, rssi = 0 }
      spread.times, spread.strengths, spread.both = 0, 0, 0
      by_source[sample.source], spreads[#spreads + 1] = spread, spread
    end
    -- Welford's running means and sums.
    local count, later, stronger = spread.count + 1, time - spread.time, rssi - spread.rssi
    spread.count = count
    spread.time, spread.rssi = spread.time + later / count, spread.rssi + stronger / count
    spread.times = spread.times + later * (time - spread.time)
    spread.strengths = spread.strengths + stronger * (rssi - spread.rssi)
    spread.both = spread.both + later * (rssi - spread.rssi)
  end
  return spreads
end

---How the strength varies at each antenna, whatever its mean is.
---@param samples rfid.PortalSample[]
---@return number scatter Its standard deviation in dB, as a mean over the antennas.
---@return number trend By how many dB a second `to` gains on `from`.
function features.variation(samples)
  local total, count, both, times = 0, 0, { 0, 0 }, { 0, 0 }
  for _, spread in ipairs(spreads_of(samples)) do
    if spread.count > 2 then
      local side = spread.side
      total, count = total + math.sqrt(math.max(spread.strengths, 0) / spread.count), count + 1
      both[side], times[side] = both[side] + spread.both, times[side] + spread.times
    end
  end
  local scatter = count > 0 and total / count or 0
  if times[FROM] <= 0 or times[TO] <= 0 then return scatter, 0 end
  return scatter, both[TO] / times[TO] - both[FROM] / times[FROM]
end

---A short stretch of time, with the strength of each side that has read the tag in it.
---@alias rfid.PortalSlice {time: number, [integer]: number?}

---@param samples rfid.PortalSample[]
---@param first integer
---@param last integer
---@return rfid.PortalSlice
local function slice_of(samples, first, last)
  local sums, counts = {}, {}
  for index = first, last do
    local source = samples[index].source
    sums[source] = (sums[source] or 0) + samples[index].rssi
    counts[source] = (counts[source] or 0) + 1
  end
  local slice = { time = (samples[first].time + samples[last].time) / 2 }
  for index = first, last do
    local source, side = samples[index].source, samples[index].side
    slice[side] = math.max(slice[side] or -math.huge, sums[source] / counts[source])
  end
  return slice
end

---Each side's strength over time: its best antenna's mean, over enough reads to calm the noise.
---@param samples rfid.PortalSample[]
---@return rfid.PortalSlice[]
function features.slices(samples)
  local reads = math.max(math.min(SLICE.READS, #samples // 4), 2)
  local seconds = math.min(SLICE.SECONDS, (samples[#samples].time - samples[1].time) / 6)
  local slices, first = {}, 1
  for index, sample in ipairs(samples) do
    local is_full = index - first + 1 >= reads and sample.time - samples[first].time >= seconds
    if index == #samples or is_full and #samples - index >= reads then
      slices[#slices + 1], first = slice_of(samples, first, index), index + 1
    end
  end
  return slices
end

---@class rfid.PortalCourse
---@field first integer? The side that clearly led first.
---@field last integer? And last.
---@field changes integer How often the lead changed sides.
---@field led number The share of the slices in which a side clearly led.
---@field crossed number? The time of the last change.
---@field swing number By how many dB the strength at a side rose or fell.
---@field gap number By how many dB the two sides' peaks differ.

---Where the tag was, by which side was clearly the stronger.
---@param slices rfid.PortalSlice[]
---@return rfid.PortalCourse
function features.course(slices)
  local low, high = { 0, 0 }, { -math.huge, -math.huge }
  for _, slice in ipairs(slices) do
    for side = FROM, TO do
      low[side] = math.min(low[side], slice[side] or 0)
      high[side] = math.max(high[side], slice[side] or -math.huge)
    end
  end
  local course = { changes = 0, led = 0, gap = math.abs(high[FROM] - high[TO]) }
  course.swing = math.max(high[FROM] - low[FROM], high[TO] - low[TO])
  local unread, led_at = math.min(low[FROM], low[TO]) - LEAD_DB, nil
  for _, slice in ipairs(slices) do
    local lead = (slice[TO] or unread) - (slice[FROM] or unread)
    if math.abs(lead) >= LEAD_DB - 1e-9 then
      local side = lead > 0 and TO or FROM
      if course.last and side ~= course.last then
        course.changes, course.crossed = course.changes + 1, (led_at + slice.time) / 2
      end
      course.led = course.led + 1 / #slices
      course.first, course.last, led_at = course.first or side, side, slice.time
    end
  end
  return course
end

return features
