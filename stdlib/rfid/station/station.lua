---Internal. A station: see `station.new`.
local Changes = require "rfid.station.changes"
local Listeners = require "rfid.internal.script.listeners"
local Measuring = require "rfid.station.measuring"
local Nearness = require "rfid.internal.reader.nearness"
local Presence = require "rfid.station.presence"
local Signals = require "rfid.station.signals"
local Steps = require "rfid.station.steps"
local View = require "rfid.station.view"
local background = require "rfid.internal.base.background"
local claims = require "rfid.station.claims"
local device_options = require "rfid.internal.device.options"
local errors = require "rfid.internal.base.errors"
local handles = require "rfid.internal.device.handles"
local kinds = require "rfid.station.kinds"
local log = require "rfid.internal.base.log"
local registry = require "rfid.station.registry"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local try = require "rfid.station.try"
local validate = require "rfid.internal.base.validate"
local zones = require "rfid.internal.reader.zones"
local verdicts = require "rfid.station.verdicts"
local versions = require "rfid.internal.script.versions"

local CATCH_UP_SECONDS = 0.1
local LAST_WORD_SECONDS = 1

local TEXT = validate.string { required = true }
local PANEL = "true, a name, or a table of options"
local LOOK = {
  rounds = validate.integer { min = 1, max = 1000, default = 1 },
  duration = validate.seconds { max = 3600, default = 0.2 },
  thorough = validate.boolean { default = false },
}

---What passes from one version's station to the next's.
---@class rfid.StationCore
---@field station rfid.Station? The one in charge. Nil once it is closed.
---@field history rfid.History
---@field state table
---@field listeners rfid.Listeners
---@field steps rfid.Steps
---@field changes rfid.Changes
---@field presence rfid.Presence
---@field nearness rfid.Nearness Of its looks of a single round.
---@field signals rfid.Signals
---@field ledgers table<boolean, rfid.Ledger> By whether the reader is a real one.

---@class rfid.Station
---@field state table Survives reloads.
---@field panel rfid.Panel? With the option `panel`.
---@field package name string
---@field package label string For the log.
---@field package full_name string With its reader and read point, as the state database has it.
---@field package reader rfid.Reader?
---@field package places rfid.ReadPlace[]
---@field package options table
---@field package version rfid.Version
---@field package key string
---@field package core rfid.StationCore
---@field package view rfid.View
---@field package step function?
---@field package reads_changes boolean?
---@field package claims table<string, true>
---@field package rivals table<rfid.Station, true>
---@field package removers function[]
local Station = { __name = "rfid.Station" }
Station.__index = Station

---@package
---@return string
function Station:__tostring()
  return "station " .. self.label
end

---Gives it the function that takes all its decisions. That is called after every change, never
---while the last call is still waiting, and may return the seconds until it wants the next.
---@param step fun(station: rfid.Station): number?
---@return rfid.Station self
function Station:run(step)
  self.step = validate.value(step, validate.FUNCTION, "run: the step")
  if self.core.station == self then self.core.steps:wake() end
  return self
end

---@package
---@return number?
function Station:take_step()
  local core = self.core
  for _, place in ipairs(self.options.scan and self.places or {}) do
    local measuring = Measuring.of(place.reader)
    if measuring then measuring:start(place.reader, core) end
  end
  self:show_news()
  local seconds = self:step()
  self:show_news()
  if not self.reads_changes then core.changes:clear() end
  seconds = type(seconds) == "number" and seconds or math.huge
  local trusted, err = self.view:trust()
  return (trusted or err) and seconds or math.min(seconds, CATCH_UP_SECONDS)
end

---@package
function Station:show_news()
  if self.panel then self.panel.screen:touch() end
end

---Has it take a step soon.
function Station:wake()
  self.core.steps:wake()
end

---Ends the step that is under way, where it waits, and has it take another.
function Station:interrupt()
  self.core.steps:interrupt()
end

---Waits until `condition` gives a true value, which it returns, or nil once the station is closed.
---@param condition fun(): any It is called after each step.
---@return any
function Station:wait_until(condition)
  validate.value(condition, validate.FUNCTION, "wait_until: the condition")
  while true do
    local result = condition()
    if result then return result end
    if not self.core.station then
      -- A top level that waits for a new station has set up all that it is going to.
      local version, is_top_level = versions.current()
      if is_top_level then versions.ready(version) end
      if self:is_closed() then return nil end
    end
    self.core.steps:await()
  end
end

---The tags that have arrived and not departed. It asks the reader nothing.
---@return rfid.Field
function Station:field()
  return self.view:field()
end

---The tags that the reader reads now. Base a verdict on this, since `field` lags behind a removal.
---@param options {duration: number?, rounds: integer?, thorough: boolean?}?
---@return rfid.Field
function Station:look(options)
  if not self.places[1] then validate.fail "look: this station has no reader" end
  return self.view:look(validate.options(options, LOOK, "look"))
end

---Whether a look still shows the field. If it is older than `max_age`, that takes another.
---@param look rfid.Field
---@param max_age number? 0.05 by default.
---@return boolean
function Station:confirm(look, max_age)
  validate.value(look, validate.table { required = true }, "confirm: the look")
  return self.view:confirm(look, validate.value(max_age, validate.seconds(), "confirm: the age"))
end

---Iterates over what has happened since it last did, in order.
---@return fun(): rfid.Change?
function Station:changes()
  local queue = self.core.changes
  self.reads_changes = true
  return function()
    for change in queue.peek, queue do
      -- It stays queued meanwhile, in case this step is interrupted while a filter waits.
      local answered, admitted = true, true
      if change.tag then
        answered, admitted = try(self.view.admits, self.view, change)
      end
      queue:drop(change)
      if not answered then log.error(admitted) end
      if answered and admitted then return change end
    end
    return nil
  end
end

---@package
---@param tag rfid.FieldTag
function Station:announce(tag)
  tag = tables.merge(tag)
  if not (self.options.ignore and self.options.ignore(tag)) then self.options.arrived(tag) end
end

---Pulses the output `good`, or else `bad`, and ends a pulse of the other. It does not wait.
---@param good any
function Station:signal(good)
  if self.core.station then self.core.signals:give(self, good and true or false) end
end

---Puts a verdict in the journal, and among the status page's events.
---@param verdict rfid.Verdict
function Station:record(verdict)
  verdicts.record(self, verdict)
  self:show_news()
end

---Records an operator's decision about a verdict, and tells the handlers of `override`. It gives no
---signal.
---@param decision rfid.Override
---@return rfid.Override?, rfid.Error?
function Station:override(decision)
  local override, err = verdicts.override(self, decision)
  if not override then return nil, err end
  local current = self.core.station or self
  if current.options.overridden then current.options.overridden(override) end
  self:emit("override", override)
  return override
end

---Calls `fn` as a task of its own for each such event.
---@param event string `override`, or one of the option `events`.
---@param fn function
---@return rfid.Station self
function Station:on(event, fn)
  self.core.listeners.events = self.options.events
  self.core.listeners:add(event, fn)
  return self
end

---@param event string One of the option `events`.
---@param argument any
function Station:emit(event, argument)
  if not tables.index_of(self.options.events, event) then
    validate.fail("emit: %s", text.unknown("event", event, self.options.events))
  end
  self.core.listeners:emit(event, argument)
  self:show_news()
end

---Says that no other station should deal with `what`. If one does, the log has a warning.
---@param what string
---@param wanted boolean? False takes it back.
function Station:claim(what, wanted)
  claims.set(self, validate.value(what, TEXT, "claim: the text"), wanted ~= false)
end

---An error like those that a reader's calls return.
---@param code rfid.ErrorCode
---@param message string
---@param reader string? The name of the reader that it is about, if not the station's own.
---@return rfid.Error
function Station:error(code, message, reader)
  validate.value(code, TEXT, "error: the code")
  validate.value(message, TEXT, "error: the message")
  return errors.new(reader or self.reader and self.reader.name, code, message)
end

---Its records of the last 100,000 tags, which survive a power cut unless the reader is simulated.
---@return rfid.Ledger
function Station:ledger()
  local device = self.reader and handles[self.reader].device
  local is_real = device ~= nil and not (device.sim or device.player)
  local ledgers, Ledger = self.core.ledgers, require "rfid.station.ledger"
  ledgers[is_real] = ledgers[is_real] or Ledger.new(is_real and self.full_name or nil)
  if is_real then Ledger.open_database_or_exit() end
  return ledgers[is_real]
end

---Ends it. A step that is under way gives no more signals, and a pulse that is on runs to its end.
function Station:close()
  -- A handler of a version that has been replaced means the station that took over.
  local current = self.version.status == "retired" and self.core.station or self
  registry.remove(current)
  for _, remove in ipairs(current.removers) do
    remove()
  end
  current.removers, current.claims = {}, {}
  -- Not at once, so that its handlers hear what `closed` has to say.
  background.after(LAST_WORD_SECONDS, function()
    if not self.core.station then current.version.listeners[self.core.listeners] = nil end
  end)
end

---Whether it has been closed, or left out by a reload.
---@return boolean
function Station:is_closed()
  return not self.core.station and self.version.status ~= "loading"
end

---@package
---@return table
function Station:describe()
  local _, err = self.view:trust()
  local board =
    require "rfid.station.board"(self.options.board or verdicts.board(self.core), not err)
  board.station, board.point = self.name, self.options.point
  board.reader = self.reader and self.reader.name
  return board
end

---@param reader rfid.Reader?
---@return rfid.Schema
local function schema_for(reader)
  local FUNCTION, INPUT = kinds.resolve "function", kinds.resolve("input", reader)
  return {
    point = validate.string(),
    places = validate.list { of = kinds.resolve("place", reader), max = 64 },
    ignore = kinds.resolve "filter",
    classify = FUNCTION,
    scan = validate.boolean { default = true },
    inputs = validate.kind({ default = {} }, "a table like { start = 1 }", function(value, option)
      if type(value) ~= "table" then return nil end
      local lines = {}
      for name, line in pairs(value) do
        lines[name] = validate.value(line, INPUT, ("%s.%s"):format(option, name))
      end
      return lines
    end),
    good = kinds.resolve("output", reader),
    bad = kinds.resolve("output", reader),
    pulse = validate.seconds { max = 86400, default = 1 },
    events = validate.list { of = TEXT, default = {} },
    key = validate.string(),
    unique = validate.string(),
    arrived = FUNCTION,
    closed = FUNCTION,
    overridden = FUNCTION,
    board = FUNCTION,
    panel = validate.kind({}, PANEL, function(value, name)
      return require("rfid.station.panel").convert(value, name)
    end),
  }
end

---@return rfid.StationCore
local function new_core()
  local core = { state = {}, listeners = Listeners.new {}, signals = Signals.new(), ledgers = {} }
  core.steps, core.changes, core.presence = Steps.new(core), Changes.new(core), Presence.new()
  core.nearness, core.history = Nearness.new(), { passed = 0, failed = 0 }
  return core
end

---Internal: see `station.new`.
---@param name string
---@param reader rfid.Reader?
---@param options table?
---@return rfid.Station
function Station.new(name, reader, options)
  validate.value(name, device_options.NAME, "station.new: the name")
  validate.value(reader, kinds.resolve "reader", "station.new: the second argument")
  options = validate.options(options, schema_for(reader), "station.new")
  if not tables.index_of(options.events, "override") then
    options.events = { "override", table.unpack(options.events) }
  end
  if options.point and options.places then
    validate.fail "station.new: give either point or places"
  end
  local where = reader and reader.name .. " " .. (options.point or "*") or ""
  local self = setmetatable({
    name = name,
    label = reader and ("%s at %s"):format(name, reader.name) or name,
    full_name = ("%s %s"):format(name, options.key or where),
    reader = reader,
    places = options.places or { reader and { reader = reader, point = options.point } },
    options = options,
    version = versions.current() or versions.live,
    claims = {},
    rivals = setmetatable({}, { __mode = "k" }),
  }, Station)
  for _, place in ipairs(self.places) do
    zones.check(handles[place.reader].options.zones, place.point, self.label)
  end
  registry.add(self, self.full_name, options.unique, new_core)
  self.state, self.view = self.core.state, View.new(self)
  self.panel = options.panel and require("rfid.station.panel").open(self, options.panel) or nil
  self.removers = self.core.changes:listen(self)
  for _, output in ipairs { "good", "bad" } do
    if options[output] then self:claim(options[output].name) end
  end
  return self
end

return Station
