---Inputs and outputs that follow tags. Each trigger carries on through reloads and reconnects.
local direction = require "rfid.trigger.direction"
local follow = require "rfid.trigger.follow"
local follow_list = require "rfid.trigger.list"
local rfid = require "rfid"
local station = require "rfid.station"
local window = require "rfid.trigger.window"

local trigger = {}

local READER = { "reader", required = true }

---@class rfid.Trigger
---@field private stations rfid.Station[]
local Trigger = { __name = "rfid.Trigger" }
Trigger.__index = Trigger

---Ends it for good. An output that follows presence takes its safe level.
function Trigger:close()
  for _, own in ipairs(self.stations) do
    own:close()
  end
end

---@param ... rfid.Station
---@return rfid.Trigger
local function made_of(...)
  return setmetatable({ stations = { ... } }, Trigger)
end

---@class rfid.FollowOptions
---@field output rfid.Wire
---@field filter rfid.Filter?
---@field point string?
---@field on_delay number? How long a tag must be there first.
---@field off_delay number? How long it must be gone.
---@field invert boolean?
---@field safe boolean? The level while the reader is offline, and at shutdown. Off by default.

---Keeps an output on while a tag is present.
---@param reader rfid.Reader
---@param options rfid.FollowOptions
---@return rfid.Trigger
function trigger.follow(reader, options)
  station.argument("trigger.follow: the first argument", reader, READER)
  return made_of(follow(reader, options))
end

---@class rfid.WindowOptions
---@field input rfid.Wire
---@field invert boolean? The input goes off when the beam is broken.
---@field duration number? A fixed length, in place of "while the beam is broken".
---@field extend number? How long to go on reading after that.
---@field longest number?
---@field filter rfid.Filter?
---@field ignore rfid.Filter?
---@field new_only boolean|number|nil Leaves out tags that came over 1.5 s (or this long) before.
---@field point string?
---@field good rfid.Wire?
---@field no_read rfid.Wire?
---@field pulse number? How long those outputs are on.

---Reads while a light barrier is broken, and then gives the tags that were seen, or "no read".
---@param reader rfid.Reader
---@param options rfid.WindowOptions
---@param fn fun(result: rfid.WindowResult)?
---@return rfid.Trigger
function trigger.window(reader, options, fn)
  station.argument("trigger.window: the first argument", reader, READER)
  station.argument("trigger.window: the third argument", fn, "function")
  return made_of(window(reader, options, fn))
end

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
---@return rfid.Trigger
function trigger.pulse(reader, options, fn)
  station.argument("trigger.pulse: the first argument", reader, READER)
  options = station.options("trigger.pulse", options, {
    output = { "output", required = true },
    denied = "output",
    seconds = { "seconds", max = 86400, default = 1 },
    filter = "filter",
    point = "string",
  }, reader)
  station.argument("trigger.pulse: the third argument", fn, "function")
  local own
  own = station.new("pulse", reader, {
    point = options.point,
    good = options.output,
    bad = options.denied,
    pulse = options.seconds,
    arrived = function(tag)
      local allowed = not options.filter or options.filter(tag)
      -- The filter may have waited, and a pulse is off while the reader is offline.
      if not allowed or reader:stats().online then own:signal(allowed) end
      if fn then fn(tag, allowed) end
    end,
  })
  return made_of(own)
end

---Calls `fn` once an input has stayed at a new level for `seconds`.
---@param reader rfid.Reader|rfid.ModbusDevice
---@param options {input: rfid.Wire, seconds: number?}
---@param fn fun(on: boolean)
---@return rfid.Trigger
function trigger.debounce(reader, options, fn)
  station.argument("trigger.debounce: the first argument", reader, { "device", required = true })
  options = station.options("trigger.debounce", options, {
    input = { "input", required = true },
    seconds = { "seconds", default = 0.1 },
  }, reader)
  station.argument("trigger.debounce: the third argument", fn, { "function", required = true })
  local own = station.new("debounce", nil, {
    key = options.input.name,
    inputs = { input = options.input },
    events = { "change" },
  })
  local state = own.state
  return made_of(own:on("change", fn):run(function()
    for change in own:changes() do
      if change.input and not change.initial then
        if state.steady == nil then state.steady = not change.on end
        state.level, state.since = change.on, change.uptime
      end
    end
    if state.level == state.steady then return nil end
    local rest = state.since + options.seconds - rfid.uptime()
    if rest > 0 then return rest end
    state.steady = state.level
    own:emit("change", state.level)
    return nil
  end))
end

---Tells which way a tag went past two read points. It decides once the tag has left both, by where
---it was first and where it was last, so a tag that turns back is no passage.
---@param reader rfid.Reader
---@param options {from: rfid.PlaceName, to: rfid.PlaceName, within: number?, filter: rfid.Filter?}
---@param fn fun(passage: {tag: rfid.Tag, direction: "forward"|"backward"})
---@return rfid.Trigger
function trigger.direction(reader, options, fn)
  station.argument("trigger.direction: the first argument", reader, READER)
  station.argument("trigger.direction: the third argument", fn, { "function", required = true })
  return made_of(direction(reader, options, fn))
end

---A filter from a list with the column `id`, `prefix`, `gtin` or a badge's numbers, and optionally
---`name`. It returns the row that allows a tag. Saving the list takes effect live.
---@param path string
---@param options rfid.ListOptions?
---@return fun(tag: rfid.Tag): table?
function trigger.allow(path, options)
  station.argument("trigger.allow: the path", path, { "string", required = true })
  local list = follow_list(path, options)
  return function(tag)
    tag = type(tag) == "table" and tag
      or { id = station.argument("the tag", tag, { "id", required = true }) }
    local group = list.value:matches(tag)[1]
    return group and group.rows[1]
  end
end

return trigger
