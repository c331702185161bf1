---Internal. The facts that the status server's routes share.
local activity = require "rfid.core.activity"
local background = require "rfid.internal.base.background"
local content = require "rfid.internal.script.content"
local masking = require "rfid.internal.base.masking"
local shutdown = require "rfid.internal.script.shutdown"
local statistics = require "tagloom.status.statistics"
local supervisor = require "rfid.internal.script.supervisor"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local versions = require "rfid.internal.script.versions"

local overview = { lag = statistics.histogram() }

local MAX_MESSAGE_BYTES = 1000
local LAG_SECONDS = 0.25
local SAMPLES_PER_RATE = 4

---@type table<rfid.Device, {reads: integer, since: number, per_second: number}>
local rates = setmetatable({}, { __mode = "k" })

---Removes what could be a password from an error message, which may quote the script's text.
---@param message string
---@return string
function overview.masked(message)
  return (masking.apply(message:gsub(" near '[^\n]*", "")):sub(1, MAX_MESSAGE_BYTES))
end

---@param device rfid.Device
---@return number
function overview.read_rate(device)
  return rates[device] and rates[device].per_second or 0
end

---Why /healthz is not 200.
---@return string[]
function overview.problems()
  local problems = { shutdown.begun and "the program is stopping" or nil }
  if not versions.live then table.insert(problems, "the script is not running yet") end
  for _, device in ipairs(versions.live_devices()) do
    if not device.connection.online then
      table.insert(problems, ("%s is offline: %s"):format(device.name, device.connection.reason))
    end
  end
  return problems
end

---@return table
function overview.script()
  local live, _, problem = versions.live or {}, supervisor.progress()
  local errors, message, time = activity.failures()
  return {
    name = live.name,
    version = live.number,
    content = live.sources and content.id(live),
    last_good = live.saved and true,
    loaded = live.live_since,
    load_error = problem and overview.masked(problem),
    errors = errors,
    last_error = errors > 0 and { message = overview.masked(message), time = time } or nil,
  }
end

---@return rfid.OutboxStats[]
function overview.outbox_stats()
  local outboxes, list = package.loaded["rfid.internal.state.outboxes"] or { open = {} }, {}
  for index, name in ipairs(text.sorted_keys(outboxes.open)) do
    list[index] = outboxes.open[name]:status()
  end
  return list
end

---@return {name: string, waiting: integer, set_aside: integer, online: boolean}[]
function overview.outboxes()
  local list = {}
  for index, stats in ipairs(overview.outbox_stats()) do
    list[index] = { name = stats.name, waiting = stats.waiting, set_aside = stats.set_aside }
    list[index].online = not stats.problem
  end
  return list
end

local function measure_rates()
  local now = task.uptime()
  for _, device in ipairs(versions.live_devices()) do
    local reads, last = device:stats().reads or 0, rates[device]
    local per_second = last and (reads - last.reads) / (now - last.since) or 0
    rates[device] = { reads = reads, since = now, per_second = math.floor(per_second + 0.5) }
  end
end

---Starts to collect statistics, and to measure read rates and the event loop's lag.
function overview.begin()
  statistics.begin()
  activity.changes()
  background.spawn(function()
    for sample = 1, math.maxinteger do
      local due = task.uptime() + LAG_SECONDS
      task.sleep(LAG_SECONDS)
      statistics.observe(overview.lag, math.max(task.uptime() - due, 0))
      if sample % SAMPLES_PER_RATE == 0 then measure_rates() end
    end
  end)
end

return overview
