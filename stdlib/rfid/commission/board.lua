---Internal. What an encoding station's panel shows as its status.
local rfid = require "rfid"

local STANDING_SECONDS = 2

---A result stands while its label is there, and for a moment in any case.
---@param state rfid.CommissionState
---@return rfid.Board
return function(state)
  local stay, last = state.stay, state.last
  if state.crowded then return { state = "fail", kit = "several labels", reason = "many_tags" } end
  if state.product or stay and not stay.signalled then return { state = "checking" } end
  local stands = last and (stay or rfid.uptime() < last.uptime + STANDING_SECONDS)
  if not stands then return { state = "waiting" } end
  local result = { state = last.good and "pass" or "fail" }
  if last.is_repeat then
    result.kit, result.reason = "already encoded", "done"
  end
  return result
end
