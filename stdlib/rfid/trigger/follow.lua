---Internal. See `trigger.follow`.
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local handles = require "rfid.internal.reader.handles"
local log = require "rfid.internal.log"
local rules = require "rfid.internal.site.rules"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"
local wiring = require "rfid.internal.site.wiring"

local RETRY_SECONDS = 1
-- A filter can change its mind with no event, as an allow list does when it is saved.
local REFILTER_SECONDS = 0.5

---@param reader rfid.Reader
---@param options table
---@return boolean
local function any_tag(reader, options)
  for _, tag in ipairs(wiring.present(reader, options.point)) do
    if not options.filter or options.filter(tag) then return true end
  end
  return false
end

---The level that the output should have, and when that may change by itself.
---@param reader rfid.Reader
---@param options table
---@param state {level: boolean?, active: boolean?, since: number}
---@return boolean, number?
local function decide(reader, options, state)
  local now, trusted_from = task.uptime(), wiring.trusted_from(reader)
  local filtered, active = pcall(any_tag, reader, options)
  if not filtered and state.problem ~= active then log.error(active) end
  state.problem = not filtered and active
  if now < trusted_from or not filtered then
    state.active, state.settled = nil, nil
    return options.safe, trusted_from
  end
  if active ~= state.active then
    state.active, state.since = active, now
  end
  local due = state.since + (active and options.on_delay or options.off_delay)
  if now >= due then state.settled = active end
  if state.settled == nil then return options.safe, due end
  return state.settled ~= options.invert, due
end

---@param reader rfid.Reader
---@param options table
return function(reader, options)
  check.value(reader, wiring.READER, "trigger.follow: the first argument")
  options = check.options(options, {
    output = wiring.output(reader, { required = true }),
    filter = rules.FILTER,
    point = check.string(),
    on_delay = check.seconds { default = 0 },
    off_delay = check.seconds { default = 0 },
    invert = check.boolean { default = false },
    safe = check.boolean { default = false },
  }, "trigger.follow")
  local output = options.output
  -- With another address behind the same name, it is another output.
  local device = handles[output.reader].device
  local name = ("follow %s %s %s"):format(output.name, device.shown_address, device.node)
  local unit = units.new(name, nil, "trigger.follow: another one has " .. output.name)
  local state = unit.state

  local function switch(level)
    state.level, state.retry_at = nil, task.uptime() + RETRY_SECONDS
    local done, err = output.reader:set_output(output.number, level)
    if done then
      state.level, state.retry_at = level, nil
    elseif not errors.is_unanswered(err) and state.complaint ~= err.message then
      state.complaint = err.message
      log.warn(err, { output = output.number })
    end
  end
  function unit.release()
    switch(options.safe)
  end

  wiring.check_point(reader, options.point, "trigger.follow")
  wiring.watch(unit, reader)
  output.reader:on("online", function()
    state.retry_at = nil
    unit:wake()
  end)
  unit:run(function()
    local level, due = decide(reader, options, state)
    if level ~= state.level and not state.busy and task.uptime() >= (state.retry_at or 0) then
      unit:occupy(function()
        switch(level)
      end)
    end
    return wiring.soonest(due, state.retry_at, options.filter and task.uptime() + REFILTER_SECONDS)
  end)
end
