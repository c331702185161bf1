---Internal. The one test that this process runs: its state, its waiting, and its end.
local background = require "rfid.internal.base.background"
local process = require "rfid.core.process"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local case = {
  ---Set by the test runner.
  ---@type fun(outcome: "passed"|"failed", failure: string)
  report = nil,
  ---All that the file declares.
  ---@type {name: string, body: function}[]
  tests = {},
  ---@type string? The test file.
  file = nil,
  ---@type integer
  seed = 1,
  running = false,
  ---@type rfid.Transcript
  printed = nil,
  ---@type rfid.Transcript
  log = nil,
  ---@type {status: integer, expected: boolean?}? Set once the script has ended.
  exit = nil,
  ---@type rfid.Supervisor?
  script = nil,
  ---@type table<string, rfid.TestReader>
  readers = {},
}

local LOOK_SECONDS = 0.01
local LOOKS_PER_WAIT = 10000
local WITHIN = validate.seconds { max = 1e7, default = 10 }

local stop = process.stop

---The innermost line of the test's own code.
---@return string
local function place()
  for level = 2, math.maxinteger do
    local frame = debug.getinfo(level, "Sl")
    if not frame then break end
    if frame.what ~= "C" and not frame.source:find "^@tagloom:" then
      return ("%s:%d"):format(frame.source:sub(2), frame.currentline)
    end
  end
  return case.file
end

---What has gone wrong in the script, that the test has not expected.
---@return string?
function case.unexpected_failure()
  for _, line in ipairs(case.log:lines()) do
    local problem = not line.expected and line.text:match "^error (.*)"
    if problem then return "unexpected error: " .. problem end
  end
  local exit = case.exit
  if exit and exit.status ~= 0 and not exit.expected then
    return "the script ended with status " .. exit.status
  end
end

---Ends the process, and does not return.
---@param failure string? Without one, the test has passed.
function case.finish(failure)
  case.report(failure and "failed" or "passed", failure or "")
  stop(0)
  task.signal():wait()
end

---Fails the test at once, so that no `pcall` can hide it.
---@param what string
---@param expected string?
---@param actual string?
function case.fail(what, expected, actual)
  local lines = { ("%s: %s"):format(place(), what) }
  lines[#lines + 1] = expected and "expected: " .. expected
  lines[#lines + 1] = actual and "actual:   " .. actual
  lines[#lines + 1] = case.unexpected_failure()
  if not pcall(task.check_can_wait) then error(table.concat(lines, "\n"), 0) end
  case.finish(table.concat(lines, "\n"))
end

---Raises unless a test has loaded its script.
---@param what string
function case.check_loaded(what)
  if not case.script then validate.fail("%s: call test.load first, inside the test", what) end
end

---Lets line time pass until `condition` gives a result.
---@param condition fun(): any
---@param within any Seconds, as the test gave them.
---@return any result, string waited The time limit, in words.
function case.await(condition, within)
  within = validate.value(within, WITHIN, "the time to wait")
  local deadline, result = background.uptime() + within, condition()
  local step = math.max(LOOK_SECONDS, within / LOOKS_PER_WAIT)
  while not result and background.uptime() < deadline do
    background.sleep(math.min(step, deadline - background.uptime()))
    result = condition()
  end
  return result, ("within %g s"):format(within)
end

---@param value any
---@param depth integer?
---@return string
function case.show(value, depth)
  if type(value) == "string" then
    return '"'
      .. value:gsub('[%c"\\]', function(character)
        return character:find "%c" and ("\\x%02X"):format(character:byte()) or "\\" .. character
      end)
      .. '"'
  end
  if type(value) ~= "table" or (getmetatable(value) or {}).__tostring then
    return tostring(value)
  end
  if depth == 3 then return "{...}" end
  local parts = {}
  for index, key in ipairs(text.sorted_keys(value)) do
    local item = case.show(value[key], (depth or 0) + 1)
    if tostring(key):lower():find "password" then item = "********" end
    parts[index] = key == index and item or ("%s = %s"):format(key, item)
  end
  return parts[1] and "{ " .. table.concat(parts, ", ") .. " }" or "{}"
end

return case
