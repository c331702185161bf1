---Internal. What /metrics says, in Prometheus's text format.
local activity = require "rfid.core.activity"
local overview = require "tagloom.status.overview"
local series = require "rfid.metrics.series"
local statistics = require "tagloom.status.statistics"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"
local versions = require "rfid.internal.script.versions"
local why_not_ready = require "tagloom.status.readiness"

local prometheus = {}

-- Name, type, help, and for a reader's, its counter in `stats`.
-- stylua: ignore
local FAMILIES = {
  { "reader_online", "gauge", "1 while the reader is connected and set up.", "online" },
  { "reader_present_tags", "gauge", "Tags that have arrived and not departed.", "present" },
  { "reader_failed_parts", "gauge", "Read points and antennas that have failed.", "failed_parts" },
  { "reader_reads_total", "counter", "Raw tag reads.", "reads" },
  { "reader_arrivals_total", "counter", "Arrivals of tags.", "arrivals" },
  { "reader_departures_total", "counter", "Departures of tags.", "departures" },
  { "reader_reconnects_total", "counter", "Connects after the first.", "reconnects" },
  { "reader_timeouts_total", "counter", "Commands that got no reply.", "timeouts" },
  { "reader_bad_frames_total", "counter", "Damaged frames and runs of garbage.", "bad_frames" },
  { "reader_shed_reads_total", "counter", "Read events dropped under overload.", "shed_reads" },
  { "reader_overflows_total", "counter", "Changes and reports that found no room.", "overflows" },
  { "reader_operations_total", "counter", "Calls on the reader, by outcome." },
  { "reader_operation_duration_seconds", "histogram", "From a call to its result." },
  { "ready", "gauge", "1 while /readyz gives 200." },
  { "script_info", "gauge", "1, with the running script's name and content as labels." },
  { "script_last_good", "gauge", "1 while the copy on disk runs, since the script is broken." },
  { "handler_errors_total", "counter", "Tasks of the script that ended in an error." },
  { "reloads_total", "counter", "Loads of the script after the first, by outcome." },
  { "loop_lag_seconds", "histogram", "How late the event loop served a timer." },
  { "lua_memory_bytes", "gauge", "Memory that Lua uses." },
  { "outbox_backlog_messages", "gauge", "Messages that wait to be delivered." },
  { "outbox_set_aside_messages", "gauge", "Messages that the receiver has refused for good." },
}

---@alias rfid.MetricLines table<string, string[]> By family.

---@param value number|boolean
---@return string
local function as_number(value)
  if type(value) == "boolean" then return value and "1" or "0" end
  return (math.type(value) == "integer" and "%d" or "%.15g"):format(value)
end

---@param lines rfid.MetricLines
---@param family string
---@param labels table<string, any>
---@param value number|boolean
---@param suffix string?
local function add(lines, family, labels, value, suffix)
  lines[family] = lines[family] or {}
  local line = "tagloom_" .. family .. (suffix or "") .. series.labels(labels)
  table.insert(lines[family], line .. " " .. as_number(value))
end

---@param lines rfid.MetricLines
---@param family string
---@param labels table<string, any>
---@param histogram rfid.Histogram
local function add_histogram(lines, family, labels, histogram)
  for index, bound in ipairs(statistics.BUCKETS) do
    add(lines, family, tables.merge(labels, { le = bound }), histogram[index] or 0, "_bucket")
  end
  add(lines, family, tables.merge(labels, { le = "+Inf" }), histogram.count, "_bucket")
  add(lines, family, labels, histogram.sum, "_sum")
  add(lines, family, labels, histogram.count, "_count")
end

---@param lines rfid.MetricLines
---@param device rfid.Device
local function add_reader(lines, device)
  local stats, operations = device:stats(), statistics.operations[device] or {}
  for _, family in ipairs(FAMILIES) do
    if family[4] then add(lines, family[1], { reader = device.name }, stats[family[4]] or 0) end
  end
  for _, name in ipairs(text.sorted_keys(operations)) do
    local labels, outcomes = { reader = device.name, operation = name }, operations[name].outcomes
    for _, outcome in ipairs(text.sorted_keys(outcomes)) do
      local with_outcome = tables.merge(labels, { outcome = outcome })
      add(lines, "reader_operations_total", with_outcome, outcomes[outcome])
    end
    add_histogram(lines, "reader_operation_duration_seconds", labels, operations[name].seconds)
  end
end

---@return rfid.MetricLines
local function gather()
  local lines = {}
  for _, device in ipairs(versions.live_devices()) do
    task.signal():wait(0)
    add_reader(lines, device)
  end
  add(lines, "ready", {}, #why_not_ready() == 0)
  local script = overview.script()
  if script.content then
    add(lines, "script_info", { name = script.name, content = script.content }, 1)
  end
  add(lines, "script_last_good", {}, script.last_good == true)
  add(lines, "handler_errors_total", {}, (activity.failures()))
  for _, outcome in ipairs { "ok", "failed" } do
    add(lines, "reloads_total", { outcome = outcome }, statistics.reloads[outcome])
  end
  add_histogram(lines, "loop_lag_seconds", {}, overview.lag)
  add(lines, "lua_memory_bytes", {}, collectgarbage "count" * 1024)
  for _, outbox in ipairs(overview.outboxes()) do
    add(lines, "outbox_backlog_messages", { outbox = outbox.name }, outbox.waiting)
    add(lines, "outbox_set_aside_messages", { outbox = outbox.name }, outbox.set_aside)
  end
  return lines
end

---@return string
function prometheus.text()
  local lines, out = gather(), {}
  local function add_family(name, kind, help, samples)
    out[#out + 1] = ("# HELP %s %s\n# TYPE %s %s"):format(name, help, name, kind)
    table.move(samples, 1, #samples, #out + 1, out)
  end
  for _, family in ipairs(FAMILIES) do
    add_family("tagloom_" .. family[1], family[2], family[3], lines[family[1]] or {})
  end
  for _, name in ipairs(text.sorted_keys(series.of_script)) do
    local own, samples = series.of_script[name], {}
    for labels, value in pairs(own.values) do
      samples[#samples + 1] = name .. labels .. " " .. as_number(value)
    end
    table.sort(samples)
    add_family(name, own.kind, own.help, samples)
  end
  return table.concat(out, "\n") .. "\n"
end

return prometheus
