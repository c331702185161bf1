---Internal. Hands the log's entries to the consoles that follow it.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.log"

local log_tap = {}

local followers, tap, pump = {}, nil, nil

local function hand_on()
  while true do
    local entries, missed = tap:read()
    if missed > 0 then entries = entries .. ("(and %d more entries)\n"):format(missed) end
    for follower in pairs(followers) do
      follower(entries)
    end
  end
end

---@param follower fun(entries: string) Must not wait.
---@param diverting boolean? Stop writing the log to standard error. Only the first follower can.
function log_tap.add(follower, diverting)
  if not tap then
    tap, pump = core.tap(diverting), background.spawn(hand_on)
  end
  followers[follower] = true
end

---@param follower function
function log_tap.remove(follower)
  followers[follower] = nil
  if next(followers) or not tap then return end
  pump:cancel()
  tap:close()
  tap, pump = nil, nil
end

return log_tap
