---Internal. Ends the program in good order.
local background = require "rfid.internal.base.background"
local core = require "rfid.core.device"
local device_hooks = require "rfid.internal.script.device_hooks"
local log = require "rfid.internal.base.log"
local on_close = require "rfid.internal.base.on_close"
local process = require "rfid.core.process"
local task = require "rfid.core.task"
local versions = require "rfid.internal.script.versions"

local shutdown = {
  begun = false,
  on_begin = function() end,
}

local HANDLER_GRACE_SECONDS = 1
local RELEASE_GRACE_SECONDS = 3
local READER_GRACE_SECONDS = 30
local LAST_STEP_SECONDS = 10
local hurry_deadline = math.huge
local exit_status
local first_steps, last_steps = {}, {}

---Has `fn` run as shutdown begins. Devices stay open for a while for the tasks that it returns.
---@param fn fun(): rfid.Task[] It must not wait.
function shutdown.before_readers_close(fn)
  table.insert(first_steps, fn)
end

---Has `fn` run once the script and the devices have ended. The last to be added runs first.
---@param fn function It may wait.
function shutdown.at_end(fn)
  table.insert(last_steps, fn)
end

---Whether it was told to end, rather than the script having nothing left to do.
---@return boolean
function shutdown.is_hurried()
  return hurry_deadline ~= math.huge
end

---@param condition fun(): boolean
---@param deadline fun(): number
---@return boolean met
local function wait_until(condition, deadline)
  while not condition() do
    if background.uptime() >= deadline() then return false end
    background.sleep(0.01)
  end
  return true
end

---@return boolean
local function scripts_at_rest()
  for version in pairs(versions.all) do
    if version.scope:busy_count() > 0 then return false end
  end
  return true
end

---@param state "retired"|"ended"
local function wind_down_scripts(state)
  local deadline = background.uptime() + HANDLER_GRACE_SECONDS
  for version in pairs(versions.all) do
    version.on_ready = nil
    version.scope:advance(state)
  end
  wait_until(scripts_at_rest, function()
    return deadline
  end)
end

local function wind_down()
  core.hold_events()
  local releases, deadline = {}, background.uptime() + RELEASE_GRACE_SECONDS
  for _, step in ipairs(first_steps) do
    local tasks = step()
    table.move(tasks, 1, #tasks, #releases + 1, releases)
  end
  wind_down_scripts "retired"
  for _, release in ipairs(releases) do
    task.join(release, deadline - background.uptime())
  end
  device_hooks.close_all(hurry_deadline == math.huge)
  local closed = wait_until(device_hooks.all_closed, function()
    return hurry_deadline
  end)
  if not closed then log.warn("stopping although a reader is still busy") end
  background.sleep(0) -- lets a handler see the result of the operation that it waited for
  wind_down_scripts "ended"
  for index = #last_steps, 1, -1 do
    task.join(background.spawn(last_steps[index]), LAST_STEP_SECONDS)
  end
end

---The program ends even if winding down fails.
local function run()
  local finished = false
  local _ <close> = on_close(function()
    process.stop(finished and exit_status or 1)
  end)
  wind_down()
  finished = true
end

---The first call decides the exit status. A later one can only make it hurry.
---@param status integer
---@param let_pulses_finish boolean?
function shutdown.begin(status, let_pulses_finish)
  local was_patient = shutdown.begun and hurry_deadline == math.huge
  if not let_pulses_finish then
    hurry_deadline = math.min(hurry_deadline, background.uptime() + READER_GRACE_SECONDS)
    if was_patient then device_hooks.close_all(false) end
  end
  if not shutdown.begun then
    shutdown.begun, exit_status = true, status
    background.spawn(shutdown.on_begin)
    background.spawn(run)
  end
end

---Like `begin(1)`, but it also replaces a status of 0 that was decided before.
function shutdown.fail()
  shutdown.begin(1)
  exit_status = math.max(exit_status, 1)
end

return shutdown
