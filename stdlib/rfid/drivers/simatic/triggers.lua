---Internal. Starts and stops the read points of a SIMATIC UHF reader, each on its own.
local errors = require "rfid.internal.base.errors"

local triggers = {}

---@param driver rfid.SimaticDriver
---@param points string[]
---@return string[]
local function to_trigger(driver, points)
  return not driver.model.hf and driver.session.options.trigger and points or {}
end

---Leaves alone the points that are running, since it is called again while another refuses.
---@param driver rfid.SimaticDriver
---@param points string[]
---@return true?, rfid.Error?
function triggers.start(driver, points)
  local refused, refusal = {}, nil
  for _, point in ipairs(to_trigger(driver, points)) do
    if not driver.triggered[point] then
      local reply, err =
        driver.overdue:ask("triggerSource", { sourceName = point, triggerMode = "Start" })
      if not reply and errors.is_unanswered(err) then return nil, err end
      driver.triggered[point], refusal = reply ~= nil, refusal or err
      if not reply then table.insert(refused, point) end
    end
  end
  if not refusal then return true end
  local names = table.concat(refused, ", ")
  return driver.session:fail("failed", "%s did not start: %s", names, errors.cause(refusal))
end

---@param driver rfid.SimaticDriver
---@param points string[]
function triggers.stop(driver, points)
  for _, point in ipairs(to_trigger(driver, points)) do
    local reply, err =
      driver.overdue:ask("triggerSource", { sourceName = point, triggerMode = "Stop" })
    if not reply and errors.is_unanswered(err) then break end
  end
  driver.triggered = {}
end

return triggers
