---A script's own counters and gauges, which `tagloom run --http` serves at /metrics. They keep
---their values through reloads.
local log = require "rfid.internal.base.log"
local series = require "rfid.metrics.series"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local metrics = {}

local MAX_METRICS = 200
local MAX_SERIES = 2000
local MAX_LABELS_BYTES = 512
local NAME = validate.kind(
  { required = true },
  "a name in lower case, like trays_packed",
  function(value)
    return type(value) == "string" and #value <= 100 and value:match "^%l[%l%d_]*$" or nil
  end
)
local HELP = validate.string()
local LABELS = validate.table { default = {} }
local STEP = validate.number { min = 0, max = 1e300, default = 1 }
local LEVEL = validate.number { min = -1e300, max = 1e300, required = true }

---@class rfid.Counter
---@field package name string
---@field package values table<string, number>
local Counter = { __name = "rfid.Counter" }
Counter.__index = Counter

---@class rfid.Gauge
---@field package name string
---@field package values table<string, number>
local Gauge = { __name = "rfid.Gauge" }
Gauge.__index = Gauge

local series_count, warned = 0, false

---The key of the series with these labels, or nil if it is over a limit. That is only a warning, so
---that a script which uses a new label for every tag keeps running.
---@param metric rfid.Counter|rfid.Gauge
---@param labels any
---@return string?
local function key_for(metric, labels)
  for name in pairs(validate.value(labels, LABELS, metric.name .. ": the labels")) do
    validate.value(name, NAME, metric.name .. ": each label")
    if text.names_a_secret(name) or name == "le" or name == "quantile" then
      validate.fail('%s: "%s" cannot be a label', metric.name, name)
    end
  end
  local key = series.labels(labels or {})
  if metric.values[key] then return key end
  if series_count < MAX_SERIES and #key <= MAX_LABELS_BYTES then
    series_count = series_count + 1
    return key
  end
  if not warned then
    local limits = "metrics have at most %d series, with labels of %d bytes, so some are left out"
    log.warn(limits:format(MAX_SERIES, MAX_LABELS_BYTES), { metric = metric.name })
  end
  warned = true
  return nil
end

---@param amount number? By default, 1.
---@param labels table<string, string|number|boolean>?
function Counter:add(amount, labels)
  amount = validate.value(amount, STEP, self.name .. ": the amount")
  local key = key_for(self, labels)
  if key then self.values[key] = (self.values[key] or 0) + amount end
end

---@param value number
---@param labels table<string, string|number|boolean>?
function Gauge:set(value, labels)
  validate.value(value, LEVEL, self.name .. ": the value")
  local key = key_for(self, labels)
  if key then self.values[key] = value end
end

---@param class table
---@param kind "counter"|"gauge"
---@param name string
---@param help string?
---@return any
local function declare(class, kind, name, help)
  local what = "metrics." .. kind
  validate.value(help, HELP, what .. ": the description")
  if name:find "^tagloom_" then validate.fail("%s: names with tagloom_ are the runtime's", what) end
  if not series.of_script[name] and #text.sorted_keys(series.of_script) >= MAX_METRICS then
    validate.fail("%s: too many metrics: the limit is %d", what, MAX_METRICS)
  end
  local known = series.of_script[name] or { kind = kind, values = {} }
  series.of_script[name] = known
  known.help = series.escaped((help or ""):find "%S" and help:sub(1, 500) or name)
  return setmetatable({ name = name, values = known.values }, class)
end

---A number that only goes up. Its name gets the ending `_total`.
---@param name string
---@param help string?
---@return rfid.Counter
function metrics.counter(name, help)
  name = validate.value(name, NAME, "metrics.counter: the name"):gsub("_total$", "") .. "_total"
  return declare(Counter, "counter", name, help)
end

---A number that goes up and down.
---@param name string
---@param help string?
---@return rfid.Gauge
function metrics.gauge(name, help)
  local ending = validate.value(name, NAME, "metrics.gauge: the name"):match "_(%l+)$"
  if ending == "total" or ending == "count" or ending == "sum" or ending == "bucket" then
    validate.fail("metrics.gauge: to Prometheus, a name that ends in _%s is no gauge's", ending)
  end
  return declare(Gauge, "gauge", name, help)
end

return metrics
