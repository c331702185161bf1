---Inputs and outputs that follow tags. Each trigger carries on through reloads and reconnects.
local check = require "rfid.internal.check"
local csv = require "rfid.csv"
local live_file = require "rfid.internal.site.live_file"
local pace = require "rfid.internal.pace"
local rules = require "rfid.internal.site.rules"
local tables = require "rfid.internal.tables"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"
local wiring = require "rfid.internal.site.wiring"

local trigger = {}

---@class rfid.FollowOptions
---@field output rfid.Wire
---@field filter rfid.Filter?
---@field point string?
---@field on_delay number? How long a tag must be there first.
---@field off_delay number? How long it must be gone.
---@field invert boolean?
---@field safe boolean? The level while the reader is offline, and at shutdown. Off by default.

---Keeps an output on while a tag is present.
---@type fun(reader: rfid.Reader, options: rfid.FollowOptions)
trigger.follow = require "rfid.trigger.follow"

---@class rfid.WindowOptions
---@field input rfid.Wire
---@field invert boolean? The input goes off when the beam is broken.
---@field duration number? A fixed length, in place of "while the beam is broken".
---@field extend number? How long to go on reading after that.
---@field longest number?
---@field filter rfid.Filter?
---@field point string?
---@field good rfid.Wire?
---@field no_read rfid.Wire?
---@field pulse number? How long those outputs are on.

---Reads while a light barrier is broken, and then gives the tags that were seen, or "no read".
---@type fun(reader: rfid.Reader, options: rfid.WindowOptions, fn: fun(result: rfid.WindowResult)?)
trigger.window = require "rfid.trigger.window"

---@class rfid.PulseOptions
---@field output rfid.Wire
---@field denied rfid.Wire?
---@field seconds number?
---@field filter rfid.Filter?
---@field point string?

---Pulses `output` when a tag arrives that passes the filter, and `denied` for any other.
---@param reader rfid.Reader
---@param options rfid.PulseOptions
---@param fn fun(tag: rfid.Tag, allowed: any)? Gets what the filter returned.
function trigger.pulse(reader, options, fn)
  check.value(reader, wiring.READER, "trigger.pulse: the first argument")
  options = check.options(options, {
    output = wiring.output(reader, { required = true }),
    denied = wiring.output(reader),
    seconds = check.seconds { max = 86400, default = 1 },
    filter = rules.FILTER,
    point = check.string(),
  }, "trigger.pulse")
  if fn ~= nil then check.value(fn, check.FUNCTION, "trigger.pulse: the third argument") end
  wiring.check_point(reader, options.point, "trigger.pulse")
  wiring.end_pulse_when_offline(reader, options.output)
  reader:on("arrive", function(tag)
    if options.point and tag.point ~= options.point then return end
    local allowed = not options.filter or options.filter(tag)
    wiring.signal(allowed, options.output, options.denied, options.seconds)
    if fn then fn(tag, allowed) end
  end)
end

---Calls `fn` once an input has stayed at a new level for `seconds`.
---@param reader rfid.Reader|rfid.ModbusDevice
---@param options {input: rfid.Wire, seconds: number?}
---@param fn fun(on: boolean)
function trigger.debounce(reader, options, fn)
  check.value(reader, wiring.DEVICE, "trigger.debounce: the first argument")
  options = check.options(options, {
    input = wiring.input(reader, { required = true }),
    seconds = check.seconds { default = 0.1 },
  }, "trigger.debounce")
  local unit = units.new("debounce " .. options.input.name, { "change" })
  local state = unit.state
  unit:on("change", fn)
  wiring.on_change(options.input, function(on)
    if state.steady == nil then state.steady = not on end
    state.level, state.since = on, task.uptime()
    unit:wake()
  end)
  unit:run(function()
    if state.level == state.steady then return nil end
    if task.uptime() < state.since + options.seconds then return state.since + options.seconds end
    state.steady = state.level
    unit:emit("change", state.level)
    return nil
  end)
end

---@param home rfid.Reader
---@return rfid.Kind
local function place_kind(home)
  local expected = "a read point's name, a reader, or { reader, point }"
  return check.kind({ required = true }, expected, function(value)
    if type(value) == "string" then return { reader = home, point = value } end
    if wiring.READER.convert(value) then return { reader = value } end
    local sound = type(value) == "table"
      and wiring.READER.convert(value[1])
      and type(value[2]) == "string"
    return sound and { reader = value[1], point = value[2] } or nil
  end)
end

---Tells which way a tag went past two read points. It decides once the tag has left both, by where
---it was first and where it was last, so a tag that turns back is no passage.
---@param reader rfid.Reader
---@param options {from: any, to: any, within: number?, filter: rfid.Filter?}
---@param fn fun(passage: {tag: rfid.Tag, direction: "forward"|"backward"})
function trigger.direction(reader, options, fn)
  check.value(reader, wiring.READER, "trigger.direction: the first argument")
  options = check.options(options, {
    from = place_kind(reader),
    to = place_kind(reader),
    within = check.seconds { default = 5 },
    filter = rules.FILTER,
  }, "trigger.direction")
  local from, to = options.from, options.to
  local name = ("direction %s %s %s %s"):format(
    from.reader.name,
    from.point,
    to.reader.name,
    to.point
  )
  local unit = units.new(name, { "passage" })
  local journeys = unit.state
  unit:on("passage", fn)

  local function note(side, tag, arrived)
    local journey = journeys[tag.id] or arrived and { first = side, left_at = {} }
    if not journey then return end
    journeys[tag.id], journey[side], journey.forget_at = journey, arrived, nil
    if arrived then return end
    journey.left_at[side] = tag.time
    if journey.from or journey.to then return end
    local other = journey.first == "from" and "to" or "from"
    if (journey.left_at[other] or 0) > (journey.left_at[journey.first] or 0) then
      journeys[tag.id] = nil
      unit:emit("passage", { tag = tag, direction = other == "to" and "forward" or "backward" })
    else
      journey.forget_at = task.uptime() + options.within
    end
  end

  for side, place in pairs { from = from, to = to } do
    wiring.check_point(place.reader, place.point, "trigger.direction")
    wiring.watch(unit, place.reader, function(tag, arrived)
      local counts = (place.point or tag.point) == tag.point
        and (not options.filter or options.filter(tag))
      if counts then note(side, tag, arrived) end
    end)
  end
  local swept_at = 0
  unit:run(function()
    local now = task.uptime()
    if now < swept_at + 0.1 then return swept_at + 0.1 end
    local due
    for id, journey in pairs(journeys) do
      if journey.forget_at and journey.forget_at <= now then journeys[id] = nil end
      due = wiring.soonest(due, journey.forget_at)
    end
    swept_at = now
    return due
  end)
end

---@param path string
---@return rfid.RuleIndex?, rfid.Error?
local function load_allow_list(path)
  local rows, err = csv.read(path, { columns = tables.merge(rules.COLUMNS, { name = "text" }) })
  if not rows then return nil, err end
  local index = rules.index()
  for number, row in ipairs(rows) do
    local _, problem = rules.kind_of(row)
    if problem then return csv.fail_at(path, rows.lines[number], problem) end
    index:add(row)
    pace()
  end
  return index
end

---A filter from a list with the column `id`, `prefix` or `gtin`, and optionally `name`. It returns
---the row that allows a tag. Saving the list takes effect live.
---@param path string
---@return fun(tag: rfid.Tag): table?
function trigger.allow(path)
  check.value(path, check.string { required = true }, "trigger.allow: the path")
  local list = live_file("allow", path, load_allow_list)
  return function(tag)
    tag = type(tag) == "table" and tag
      or { id = check.value(tag, check.id { required = true }, "the tag") }
    local group = list.value:matches(tag)[1]
    return group and group.rows[1]
  end
end

return trigger
