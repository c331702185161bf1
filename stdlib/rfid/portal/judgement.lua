---Internal. Decides from one tag's reads whether it moved, and which way: see `portal.judge`.
local features = require "rfid.portal.features"
local sides = require "rfid.portal.sides"

local FEWEST_READS = 4
-- With fewer, a side may have had no turn just while the tag was near it.
local FEWEST_TO_RULE_OUT = 24
local STILL_DEGREES, MOVING_DEGREES = 12, 25
local MOVING_SCATTER_DB = 2.75
-- A tag that comes close to an antenna. Noise alone reaches the swing, but not the scatter.
local PEAK = { SWING_DB = 15, SCATTER_DB = 4.5 }
local ONE_SIDED_DB = 12
-- As shares of the time in which the tag was read.
local SMALLEST_DRIFT, LAG_OF_10_DB = 0.03, 0.1
-- Lags, as multiples of what chance gives.
local LIKELY, CLEAR, STRONG, CERTAIN = 1.5, 2, 3, 4
local NOMINAL_RSSI = -60

---@class rfid.PortalVerdict
---@field direction "forward"|"backward"|nil
---@field moving boolean
---@field confidence number From 0 to 1, of the direction. From 0.5, the tag was seen to cross.
---@field reason "crossed"|"drifted"|"still"|"one_side"|"turned_back"|"unclear"|"few_reads"

---@class rfid.PortalEvidence: rfid.PortalCourse
---@field lag number As a share of the whole time.
---@field drift number The lag, and a little for the trend of the strengths.
---@field clarity number The lag, as a multiple of what chance gives.
---@field phase_step number?
---@field scatter number
---@field reads integer
---@field has_both boolean
---@field has_peak boolean

---@param a rfid.PortalSample
---@param b rfid.PortalSample
---@return boolean
local function is_earlier(a, b)
  if a.time ~= b.time then return a.time < b.time end
  if a.source ~= b.source then return a.source < b.source end
  if a.rssi ~= b.rssi then return a.rssi < b.rssi end
  if a.channel ~= b.channel then return (a.channel or -1) < (b.channel or -1) end
  return (a.phase or -1) < (b.phase or -1)
end

---Sorts them. A read without a strength gets its antenna's mean, which changes nothing by itself.
---@param samples rfid.PortalSample[]
local function prepare(samples)
  local sums, counts, is_sorted = {}, {}, true
  for _, sample in ipairs(samples) do
    if sample.rssi then
      sums[sample.source] = (sums[sample.source] or 0) + sample.rssi
      counts[sample.source] = (counts[sample.source] or 0) + 1
    end
  end
  for index, sample in ipairs(samples) do
    local count = counts[sample.source]
    sample.rssi = sample.rssi or count and sums[sample.source] / count or NOMINAL_RSSI
    is_sorted = is_sorted and not (index > 1 and is_earlier(sample, samples[index - 1]))
  end
  if not is_sorted then table.sort(samples, is_earlier) end
end

---@param samples rfid.PortalSample[]
---@return rfid.PortalEvidence
local function measure(samples)
  local evidence = features.course(features.slices(samples)) --[[@as rfid.PortalEvidence]]
  local seconds = samples[#samples].time - samples[1].time
  local scatter, trend = features.variation(samples)
  evidence.has_both, evidence.lag, evidence.clarity = evidence.gap < math.huge, 0, 0
  if evidence.has_both then
    local lag, chance = features.lag(samples)
    evidence.lag, evidence.clarity = lag / seconds, chance > 0 and math.abs(lag) / chance or 0
  end
  evidence.drift = evidence.lag + math.max(-1, math.min(trend * seconds / 10, 1)) * LAG_OF_10_DB
  evidence.scatter, evidence.phase_step = scatter, features.phase_step(samples)
  evidence.reads = #samples
  evidence.has_peak = evidence.swing >= PEAK.SWING_DB
    and (scatter >= PEAK.SCATTER_DB or #samples < FEWEST_TO_RULE_OUT)
  -- Without channels, a large step may be a hop.
  if not samples[1].channel and (evidence.phase_step or 0) > STILL_DEGREES then
    evidence.phase_step = nil
  end
  return evidence
end

---@param evidence rfid.PortalEvidence
---@return boolean
local function is_moving(evidence)
  local step = evidence.phase_step
  if evidence.has_peak then return true end
  if step and (step <= STILL_DEGREES or step >= MOVING_DEGREES) then return step > STILL_DEGREES end
  return evidence.scatter >= MOVING_SCATTER_DB
end

---@param evidence rfid.PortalEvidence
---@return boolean
local function has_crossed(evidence)
  local destination = evidence.lag > 0 and sides.TO or sides.FROM
  if evidence.last ~= destination or evidence.first == destination then return false end
  if evidence.has_peak then
    local is_well_seen = evidence.gap < ONE_SIDED_DB and evidence.reads >= FEWEST_TO_RULE_OUT
    return evidence.clarity >= (is_well_seen and CLEAR or STRONG)
  end
  -- Noise alone can give a tag between the sides a lead now and then, but not most of the time.
  local is_plain = evidence.changes == 1 and evidence.led > 0.7
  local may_move = (evidence.phase_step or 90) > STILL_DEGREES
  return evidence.clarity >= (is_plain and may_move and CLEAR or CERTAIN)
end

---Why a tag that moved was not seen to cross.
---@param evidence rfid.PortalEvidence
---@return string
local function reason_for(evidence)
  if not evidence.has_both then return "one_side" end
  if evidence.has_peak and evidence.reads < FEWEST_TO_RULE_OUT then return "unclear" end
  if evidence.changes == 0 and evidence.gap >= ONE_SIDED_DB then return "one_side" end
  if evidence.has_peak then
    local has_returned = evidence.first and evidence.first == evidence.last
    if has_returned and evidence.changes > 0 then return "turned_back" end
    -- A strong lag without a change of lead is a passage that was seen in part.
    if evidence.clarity >= STRONG then return "drifted" end
    return has_returned and evidence.clarity < CLEAR and "one_side" or "unclear"
  end
  if math.abs(evidence.drift) < SMALLEST_DRIFT then return "unclear" end
  -- Without phase, the movement itself may be noise, so the lag must speak for it.
  return (evidence.phase_step or evidence.clarity >= LIKELY) and "drifted" or "unclear"
end

---@param samples rfid.PortalSample[] It sorts and completes them.
---@return rfid.PortalVerdict, rfid.PortalEvidence?
return function(samples)
  prepare(samples)
  if #samples < FEWEST_READS or samples[1].time == samples[#samples].time then
    return { moving = false, confidence = 0, reason = "few_reads" }
  end
  local evidence = measure(samples)
  local weight = math.min(evidence.clarity / CERTAIN, 1)
  local verdict = { moving = true, confidence = 0 }
  if has_crossed(evidence) then
    verdict.direction = evidence.lag > 0 and "forward" or "backward"
    verdict.reason, verdict.confidence = "crossed", 0.5 + weight / 2
  elseif not is_moving(evidence) then
    verdict.moving, verdict.reason = false, "still"
  else
    verdict.reason = reason_for(evidence)
    if verdict.reason == "drifted" then
      verdict.direction = evidence.drift > 0 and "forward" or "backward"
      verdict.confidence = 0.1 + 0.35 * weight
    end
  end
  verdict.confidence = math.floor(verdict.confidence * 100 + 0.5) / 100
  return verdict, evidence
end
