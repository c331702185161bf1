---Internal. Lets the loop turn in the middle of long work, such as loading a large list, so that
---events go on and the watchdog has no cause.
local mode = require "rfid.internal.base.mode"
local task = require "rfid.core.task"

local CALLS_PER_LOOK = 64
local SLICE_SECONDS = 0.02

local calls, slice_began = 0, 0

---Call it once per step. It is not a sleep, so it neither completes a reload nor ends an old task.
---@param weight integer? How many ordinary steps this one is worth.
return function(weight)
  calls = calls + (weight or 1)
  if calls < CALLS_PER_LOOK then return end
  calls = 0
  -- A test must not depend on how fast the computer is.
  if mode.name ~= "test" and os.clock() - slice_began < SLICE_SECONDS then return end
  if pcall(task.check_can_wait) then task.signal():wait(0) end
  slice_began = os.clock()
end
