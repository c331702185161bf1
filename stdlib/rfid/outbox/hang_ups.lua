---Internal. Tells a broker that hangs up on one message, as some do for its size, from a link that
---is flaky or a broker that takes nothing. The message is at fault only if it ends the connection
---again and again, then the broker takes another message (the probe), and then it goes on doing so.

---The message that is first in line and has failed.
---@class rfid.Suspect
---@field id integer
---@field hang_ups integer In all.
---@field in_a_row integer Since the last probe, or the last failure of another kind.
---@field failed_probes integer
---@field probe_passed boolean?

---@class rfid.HangUps
---@field private largest integer The bytes of the largest message that the broker has taken.
---@field private last rfid.OutboxRow? The last that it has taken.
---@field private suspect rfid.Suspect?
local HangUps = {}
HangUps.__index = HangUps

local BEFORE_PROBE, AFTER_PROBE = 6, 3
-- For a message whose size does not explain it, since the broker has taken a larger one.
local BEFORE_PROBE_IF_SMALL = 30
local MAX_FAILED_REPEATS = 3
local CLEARLY_SMALLER = 0.75

---@return rfid.HangUps
function HangUps.new()
  return setmetatable({ largest = 0 }, HangUps)
end

---@param row rfid.OutboxRow
---@return boolean
function HangUps:is_suspect(row)
  return self.suspect ~= nil and self.suspect.id == row.id
end

---@param row rfid.OutboxRow
function HangUps:note_taken(row)
  self.largest, self.last = math.max(self.largest, #row.body), row
end

---@param row rfid.OutboxRow
---@param hung_up boolean? The connection ended while this message alone was under way.
---@return "at_fault"|"inconclusive"|nil verdict Nil if it looks like an outage.
function HangUps:note_failure(row, hung_up)
  if not self:is_suspect(row) then
    self.suspect = { id = row.id, hang_ups = 0, in_a_row = 0, failed_probes = 0 }
  end
  local suspect = self.suspect
  if not hung_up then
    suspect.in_a_row, suspect.probe_passed = 0, false
    return nil
  end
  suspect.hang_ups, suspect.in_a_row = suspect.hang_ups + 1, suspect.in_a_row + 1
  if suspect.probe_passed then
    return suspect.in_a_row >= AFTER_PROBE and "at_fault" or "inconclusive"
  end
  return #row.body > self.largest and suspect.hang_ups <= BEFORE_PROBE and "inconclusive" or nil
end

---@param rows rfid.OutboxRow[]
---@param bytes number
---@return rfid.OutboxRow?
local function smallest_below(rows, bytes)
  local smallest
  for _, row in ipairs(rows) do
    if #row.body < bytes then
      smallest, bytes = row, #row.body
    end
  end
  return smallest
end

---The message to send as a probe before the first of `rows`, if one is due. Repeating the last one
---cannot disturb the order. A later one could, so that is the last resort.
---@param rows rfid.OutboxRow[]
---@return rfid.OutboxRow?
function HangUps:probe_for(rows)
  if not self:is_suspect(rows[1]) then return nil end
  local suspect, bytes = self.suspect, #rows[1].body
  local needed = bytes > self.largest and BEFORE_PROBE or BEFORE_PROBE_IF_SMALL
  if suspect.in_a_row < needed then return nil end
  if self.last and suspect.failed_probes < MAX_FAILED_REPEATS then return self.last end
  local share = suspect.hang_ups < BEFORE_PROBE_IF_SMALL and CLEARLY_SMALLER or 1
  return smallest_below(rows, share * bytes) or self.last
end

---@param passed boolean
function HangUps:note_probe(passed)
  local suspect = self.suspect
  suspect.in_a_row, suspect.probe_passed = 0, passed
  suspect.failed_probes = suspect.failed_probes + (passed and 0 or 1)
end

return HangUps
