---Internal. Counts and remembers what the status server shows. It does nothing until that is on.
local task = require "rfid.core.task"

local tally = {
  on = false,
  ---Upper bounds, in seconds.
  BUCKETS = { 0.001, 0.005, 0.025, 0.1, 0.25, 1, 5 },
  ---@type table<rfid.Device, table<string, rfid.OperationTally>>
  operations = setmetatable({}, { __mode = "k" }),
  ---The oldest first.
  ---@type {time: number, event: string, reader: string?, text: string?}[]
  events = {},
  reloads = { ok = 0, failed = 0 },
}

local MAX_EVENTS = 32
local MAX_TEXT_BYTES = 500

---@class rfid.Histogram
---@field sum number
---@field count integer
---@field [integer] integer How many were within each bound.

---@class rfid.OperationTally
---@field outcomes table<string, integer>
---@field seconds rfid.Histogram

---@return rfid.Histogram
function tally.histogram()
  return { sum = 0, count = 0 }
end

---@param histogram rfid.Histogram
---@param seconds number
function tally.observe(histogram, seconds)
  histogram.sum, histogram.count = histogram.sum + seconds, histogram.count + 1
  for index, bound in ipairs(tally.BUCKETS) do
    if seconds <= bound then histogram[index] = (histogram[index] or 0) + 1 end
  end
end

---@param device rfid.Device
---@param name string
---@param err rfid.Error?
---@param seconds number
function tally.operation(device, name, err, seconds)
  if not tally.on then return end
  local by_name, outcome = tally.operations[device] or {}, err and err.code or "ok"
  local counted = by_name[name] or { outcomes = {}, seconds = tally.histogram() }
  tally.operations[device], by_name[name] = by_name, counted
  counted.outcomes[outcome] = (counted.outcomes[outcome] or 0) + 1
  tally.observe(counted.seconds, seconds)
end

---@param event string
---@param reader string?
---@param text string?
function tally.event(event, reader, text)
  if not tally.on then return end
  text = text and tostring(text):sub(1, MAX_TEXT_BYTES)
  table.insert(tally.events, { time = task.now(), event = event, reader = reader, text = text })
  if #tally.events > MAX_EVENTS then table.remove(tally.events, 1) end
end

---@param succeeded boolean
function tally.reload(succeeded)
  local outcome = succeeded and "ok" or "failed"
  tally.reloads[outcome] = tally.reloads[outcome] + 1
  tally.event("reload", nil, outcome)
end

---@param event rfid.Event
---@param details table
function tally.reader_event(event, details)
  if not tally.on or event == "report" then return end
  local input = event == "input"
    and ("%s %s"):format(details.name or details.number, details.on and "on" or "off")
  tally.event(event, details.reader, input or details.reason or details.message)
end

return tally
