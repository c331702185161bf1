---Internal. See `trigger.window`.
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local rules = require "rfid.internal.site.rules"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"
local wiring = require "rfid.internal.site.wiring"

local GAP_SECONDS = 0.01

---@class rfid.WindowResult
---@field tags rfid.Tag[]
---@field no_read boolean No tag was seen, or the reader could not look all the time.
---@field err rfid.Error? Why it could not.
---@field reader string

---Inventories rather than presence, in which the last load's tags linger and would hide a no-read.
---@param reader rfid.Reader
---@param options table
---@param window {opened_at: number, closes_at: number, err: rfid.Error?}
---@return rfid.WindowResult
local function collect(reader, options, window)
  local result, known = { tags = {}, reader = reader.name }, {}
  repeat
    local seen, err = reader:inventory { point = options.point, timeout = 0 }
    result.err = result.err or err
    for _, tag in ipairs(seen or {}) do
      if not known[tag.id] and (not options.filter or options.filter(tag)) then
        known[tag.id] = true
        table.insert(result.tags, tag)
      end
    end
    task.sleep(GAP_SECONDS)
  until task.uptime() >= math.min(window.closes_at, window.opened_at + options.longest)
  result.err = result.err or window.err
  result.no_read = #result.tags == 0 or result.err ~= nil
  return result
end

---@param reader rfid.Reader
---@param options table
---@param fn fun(result: rfid.WindowResult)?
return function(reader, options, fn)
  check.value(reader, wiring.READER, "trigger.window: the first argument")
  options = check.options(options, {
    input = wiring.input(reader, { required = true }),
    invert = check.boolean { default = false },
    duration = check.seconds(),
    extend = check.seconds { default = 0.2 },
    longest = check.seconds { default = 30 },
    filter = rules.FILTER,
    point = check.string(),
    good = wiring.output(reader),
    no_read = wiring.output(reader),
    pulse = check.seconds { max = 86400, default = 1 },
  }, "trigger.window")
  local unit = units.new(("window %s %s"):format(reader.name, options.input.name), { "result" })
  local state = unit.state
  if fn ~= nil then unit:on("result", fn) end

  local function open()
    local window = { opened_at = task.uptime() }
    state.window = window
    unit:work(function()
      local _ <close> = setmetatable({}, {
        __close = function()
          if state.window == window then state.window = nil end
        end,
      })
      local result = collect(reader, options, window)
      state.window = nil
      unit:emit("result", result)
      wiring.signal(not result.no_read, options.good, options.no_read, options.pulse)
    end)
    window.closes_at = window.opened_at + (options.duration or math.huge)
  end

  local barrier = options.input.reader
  barrier:on("offline", function(outage)
    if not state.window then return end
    state.window.err = errors.new(barrier.name, "offline", "offline: " .. outage.reason)
    state.window.closes_at = 0
  end)
  barrier:on("online", function() -- the beam may be broken already
    local level = (barrier:inputs() or {})[options.input.number]
    if level == not options.invert and not state.window then open() end
  end)
  wiring.check_point(reader, options.point, "trigger.window")
  wiring.end_pulse_when_offline(reader, options.good)
  wiring.on_change(options.input, function(on)
    local blocked = on ~= options.invert
    if blocked and not state.window then return open() end
    if state.window and not options.duration then
      state.window.closes_at = blocked and math.huge or task.uptime() + options.extend
    end
  end)
end
