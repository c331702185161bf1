-- Internal. A timer that can be cancelled up to the moment its function runs. `background.after`
-- hands the function to a second task, which a cancellation in the same instant would miss.

local background = require "rfid.internal.background"

local timer = {}

---@param seconds number
---@param action fun() must not wait
---@return rfid.Task
function timer.after(seconds, action)
  return background.spawn(function()
    background.sleep(seconds)
    action()
  end)
end

return timer
