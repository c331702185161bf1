---Internal. Asks a SIMATIC reader for its model, its read points and its inputs and outputs.
---What it does not tell at first is asked again, and what it told on an earlier link is kept.
local errors = require "rfid.internal.base.errors"
local task = require "rfid.core.task"

local facts = {}

-- A reader that has just started refuses for a moment.
local CONNECT_SECONDS = 3
local RETRY_SECONDS = 0.1

---@class rfid.SimaticQuestion
---@field topic string
---@field needed boolean? Without its answer, the driver has to guess.
---@field ask fun(driver: rfid.SimaticDriver): table?, rfid.Error?

---@param driver rfid.SimaticDriver
---@return table?, rfid.Error?
function facts.status(driver)
  local first
  if driver.version >= "V3.0" then
    local status, err = driver.overdue:ask "getDeviceStatus"
    if status or errors.is_unanswered(err) then return status, err end
    first = err
  end
  local status, err = driver.overdue:ask "getReaderStatus"
  return status, err and err.code == "unsupported" and first or err
end

---@param command string
---@return fun(driver: rfid.SimaticDriver): table?, rfid.Error?
local function by_command(command)
  return function(driver)
    return driver.overdue:ask(command)
  end
end

---@type rfid.SimaticQuestion[]
local QUESTIONS = {
  { topic = "model", needed = true, ask = facts.status },
  { topic = "read points", needed = true, ask = by_command "getAllSources" },
  { topic = "inputs and outputs", ask = by_command "getIO" },
}

---@param driver rfid.SimaticDriver
---@param question rfid.SimaticQuestion
---@return true?, rfid.Error?
local function ask(driver, question)
  local reply, err = question.ask(driver)
  if not reply and err.code == "unsupported" then reply = {} end
  driver.unanswered[question.topic] = not reply and err or nil
  if not reply then return nil, err end
  driver.told[question.topic] = reply
  return true
end

---Fails only if the link does, or if the reader is not ready to say what it is.
---@param driver rfid.SimaticDriver
---@return true?, rfid.Error?
function facts.ask_all(driver)
  local deadline = task.uptime() + CONNECT_SECONDS
  for _, question in ipairs(QUESTIONS) do
    local told, err = ask(driver, question)
    while not told and not errors.is_unanswered(err) and task.uptime() < deadline do
      task.sleep(RETRY_SECONDS)
      told, err = ask(driver, question)
    end
    local is_missed = question.needed and not driver.told[question.topic]
    if not told and (errors.is_unanswered(err) or is_missed and err.code == "busy") then
      return nil, err
    end
  end
  return true
end

---@param driver rfid.SimaticDriver
---@param question rfid.SimaticQuestion
---@return true?, rfid.Error?
local function ask_again(driver, question)
  local told, err = ask(driver, question)
  if told then
    driver:follow_facts()
    driver.session:reconfigured()
    return true
  end
  if errors.is_unanswered(err) then return nil, err end
  return driver.session:fail("failed", "%s", errors.cause(err)) -- `range` would not be tried again
end

---Has the open questions asked until they are answered, with a warning meanwhile.
---@param driver rfid.SimaticDriver
function facts.keep_asking(driver)
  for _, question in ipairs(QUESTIONS) do
    if driver.unanswered[question.topic] then
      driver.session:apply("the driver's " .. question.topic, ask_again, driver, question)
    end
  end
end

return facts
