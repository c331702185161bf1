---Internal. Turns a tag's time into uptime, also if the clock has been set since the tag was read.
local rfid = require "rfid"

-- Less than this is only the time between reading one clock and the other.
local JUMP_SECONDS = 0.05

-- The clock's lead over uptime, before and after its latest jump.
local lead = rfid.now() - rfid.uptime()
local earlier_lead = lead
-- That jump came after the first of these uptimes. The second is of the latest call.
local jumped_after, called_at = -math.huge, rfid.uptime()

---@param time number In Unix seconds.
---@return number
return function(time)
  local now = rfid.uptime()
  local lead_now = rfid.now() - now
  if math.abs(lead_now - lead) > JUMP_SECONDS then
    earlier_lead, lead, jumped_after = lead, lead_now, called_at
  end
  called_at = now
  local uptime = time - lead
  local is_after_jump = uptime >= jumped_after - JUMP_SECONDS and uptime <= now + JUMP_SECONDS
  uptime = is_after_jump and uptime or time - earlier_lead
  return math.floor(uptime * 1e6 + 0.5) / 1e6 -- as uptime counts, so that equal times stay equal
end
