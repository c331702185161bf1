---Internal. Counts and remembers what the status server shows.
local observer = require "rfid.internal.base.observer"
local task = require "rfid.core.task"

local statistics = {
  ---Upper bounds, in seconds.
  BUCKETS = { 0.001, 0.005, 0.025, 0.1, 0.25, 1, 5 },
  ---@type table<rfid.Device, table<string, rfid.OperationStatistics>>
  operations = setmetatable({}, { __mode = "k" }),
  ---The oldest first.
  ---@type {time: number, event: string, reader: string?, text: string?}[]
  events = {},
  reloads = { ok = 0, failed = 0 },
}

local hooks = {}

local MAX_EVENTS = 32
local MAX_TEXT_BYTES = 500

---@class rfid.Histogram
---@field sum number
---@field count integer
---@field [integer] integer How many were within each bound.

---@class rfid.OperationStatistics
---@field outcomes table<string, integer>
---@field seconds rfid.Histogram

---@return rfid.Histogram
function statistics.histogram()
  return { sum = 0, count = 0 }
end

---@param histogram rfid.Histogram
---@param seconds number
function statistics.observe(histogram, seconds)
  histogram.sum, histogram.count = histogram.sum + seconds, histogram.count + 1
  for index, bound in ipairs(statistics.BUCKETS) do
    if seconds <= bound then histogram[index] = (histogram[index] or 0) + 1 end
  end
end

---@param device rfid.Device
---@param name string
---@param err rfid.Error?
---@param seconds number
function hooks.operation(device, name, err, seconds)
  local by_name, outcome = statistics.operations[device] or {}, err and err.code or "ok"
  local counted = by_name[name] or { outcomes = {}, seconds = statistics.histogram() }
  statistics.operations[device], by_name[name] = by_name, counted
  counted.outcomes[outcome] = (counted.outcomes[outcome] or 0) + 1
  statistics.observe(counted.seconds, seconds)
end

---@param event string
---@param reader string?
---@param text string?
local function add_event(event, reader, text)
  text = text and tostring(text):sub(1, MAX_TEXT_BYTES)
  table.insert(
    statistics.events,
    { time = task.now(), event = event, reader = reader, text = text }
  )
  if #statistics.events > MAX_EVENTS then table.remove(statistics.events, 1) end
end

---@param succeeded boolean
function hooks.reload(succeeded)
  local outcome = succeeded and "ok" or "failed"
  statistics.reloads[outcome] = statistics.reloads[outcome] + 1
  add_event("reload", nil, outcome)
end

---@param event rfid.Event
---@param details table
function hooks.device_event(event, details)
  if event == "report" then return end
  local input = event == "input"
    and ("%s %s"):format(details.name or details.number, details.on and "on" or "off")
  add_event(event, details.reader, input or details.reason or details.message)
end

hooks.verdict = add_event

---Nothing is counted before this.
function statistics.begin()
  for name, hook in pairs(hooks) do
    observer[name] = hook
  end
end

return statistics
