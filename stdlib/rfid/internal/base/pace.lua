---Internal. Lets the event loop run in the middle of long work, such as loading a large list, so
---that events are still delivered and the watchdog does not stop the task.
local mode = require "rfid.internal.base.mode"
local task = require "rfid.core.task"

local CALLS_PER_CLOCK_CHECK = 64
local SLICE_SECONDS = 0.02

local calls, slice_began = 0, 0

---Call it once per step of the work. It does not count as `rfid.sleep`, so it neither makes a new
---version of the script take over nor ends a task of the old one.
---@param weight integer? How many ordinary steps this one is worth.
return function(weight)
  calls = calls + (weight or 1)
  if calls < CALLS_PER_CLOCK_CHECK then return end
  calls = 0
  -- A test must not depend on how fast the computer is.
  if mode.name ~= "test" and os.clock() - slice_began < SLICE_SECONDS then return end
  if pcall(task.check_can_wait) then task.signal():wait(0) end
  slice_began = os.clock()
end
