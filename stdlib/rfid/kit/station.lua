---Internal. A kitting station: see `kit.station`.
local List = require "rfid.kit.list"
local check = require "rfid.internal.check"
local handles = require "rfid.internal.reader.handles"
local journal = require "rfid.internal.state.journal"
local live_file = require "rfid.internal.site.live_file"
local log = require "rfid.internal.log"
local rules = require "rfid.internal.site.rules"
local tables = require "rfid.internal.tables"
local tally = require "rfid.internal.status.tally"
local task = require "rfid.core.task"
local text = require "rfid.internal.text"
local units = require "rfid.internal.site.units"
local wiring = require "rfid.internal.site.wiring"

local CONFIRM_SECONDS = 0.2
local MAX_JOURNAL_BYTES = 2048
local POLL_SECONDS = 0.02

---@class rfid.KitVerdict: rfid.KitResult
---@field pass boolean
---@field reason "complete"|"short"|"extra"|"removed"|"crowded"|"unsettled"|"offline"|"unknown_kit"
---@field summary string For people.
---@field carrier rfid.Tag?
---@field reader string

---One kit, from its start to its verdict.
---@class rfid.KitRun
---@field kit string?
---@field carrier rfid.Tag?
---@field started_at number
---@field changed_at number
---@field result rfid.KitResult? Of the tags as they were at `checked_at`.
---@field checked_at number?
---@field verdict rfid.KitVerdict?

---@class rfid.KitState
---@field run rfid.KitRun?
---@field last {verdict: rfid.KitVerdict, time: number, stands: boolean}?
---@field judged table<string, true> The carriers that are there, and have had their turn.
---@field busy boolean?

---@class rfid.KitStation
---@field private reader rfid.Reader
---@field private options table
---@field private unit rfid.Unit
---@field private state rfid.KitState
---@field private list {value: rfid.KitList}
local Station = { __name = "rfid.KitStation" }
Station.__index = Station

---@param counts table<string, integer>
---@return string
local function listed(counts)
  local parts = {}
  for index, name in ipairs(text.sorted_keys(counts)) do
    parts[index] = counts[name] > 1 and ("%d x %s"):format(counts[name], name) or name
  end
  return table.concat(parts, ", ")
end

---@param result rfid.KitResult
---@return string
local function summarise(result)
  local parts = { result.complete and "complete" or "short of " .. listed(result.missing) }
  if next(result.extra) then parts[2] = "with extra " .. listed(result.extra) end
  return table.concat(parts, ", ")
end

local INTERRUPTIONS = {
  removed = "taken away before it was judged",
  crowded = "not judged, since another carrier is there too",
  unsettled = "not judged, since tags kept coming and going",
  offline = "not judged, since the reader is offline",
}

---@private
---@param run rfid.KitRun
---@param reason string
---@param summary string?
function Station:conclude(run, reason, summary)
  if self.state.run ~= run then return end
  local result = run.result
    or { kit = run.kit, complete = false, missing = {}, extra = {}, found = {} }
  run.verdict = tables.merge(result, {
    pass = reason == "complete",
    reason = reason,
    summary = summary or INTERRUPTIONS[reason] or summarise(result),
    carrier = run.carrier,
    reader = self.reader.name,
  })
  self.state.run = nil
  self.state.last = { verdict = run.verdict, time = task.now(), stands = true }
  tally.event(run.verdict.pass and "pass" or "fail", self.reader.name, run.verdict.summary)
  journal.note(handles[self.reader].device, {
    action = "kit",
    tag = run.carrier and run.carrier.id,
    detail = ("%s: %s"):format(run.kit or "unknown", run.verdict.summary):sub(1, MAX_JOURNAL_BYTES),
    outcome = run.verdict.pass and "ok" or reason,
  })
  local options = self.options
  self.unit:work(wiring.signal, run.verdict.pass, options.pass, options.fail, options.pulse)
  self.unit:emit("verdict", run.verdict)
end

---@private
---@param tag rfid.Tag
---@return "carrier"|"fixture"|"part"
function Station:role_of(tag)
  local options = self.options
  if options.point and tag.point ~= options.point or options.ignore and options.ignore(tag) then
    return "fixture"
  end
  return options.carrier and options.carrier(tag) and "carrier" or "part"
end

---@private
---@param role string
---@return rfid.Tag[]
function Station:present(role)
  local tags = {}
  for _, tag in ipairs(wiring.present(self.reader)) do
    if self:role_of(tag) == role then tags[#tags + 1] = tag end
  end
  return tags
end

---The ids of the carriers that are there.
---@private
---@return table<string, true>
function Station:carriers()
  local ids = {}
  for _, tag in ipairs(self:present "carrier") do
    ids[tag.id] = true
  end
  return ids
end

---@private
---@param run rfid.KitRun
function Station:choose_kit(run)
  local chosen, kits = self.options.kit, self.list.value:kits()
  local ran, why = true, nil
  if type(chosen) == "function" then
    ran, chosen, why = pcall(chosen, run.carrier)
  end
  if not ran then log.error(chosen) end
  if self.options.kit == nil and #kits == 1 then chosen = kits[1] end
  if ran and chosen then
    run.kit = tostring(chosen)
  else
    self:conclude(
      run,
      "unknown_kit",
      "not judged, since its kit is not known" .. (why and ": " .. tostring(why) or "")
    )
  end
end

---@private
---@param run rfid.KitRun
function Station:count(run)
  local changed_at = run.changed_at
  local result, err = self.list.value:check(run.kit, self:present "part")
  if not result then return self:conclude(run, "unknown_kit", "not judged: " .. err) end
  local is_news = not tables.same(result, run.result)
  run.result, run.checked_at = result, changed_at
  if is_news and self.state.run == run then
    local details =
      { summary = summarise(result), carrier = run.carrier, reader = self.reader.name }
    self.unit:emit("progress", tables.merge(result, details))
  end
end

---Presence lags behind a part that was just taken out, and stands still on a link that has died
---unnoticed. So a pass needs the reader to see every part once more, now.
---@private
---@param run rfid.KitRun
function Station:confirm(run)
  local changed_at, seen = run.changed_at, {}
  local tags =
    self.reader:inventory { point = self.options.point, duration = CONFIRM_SECONDS, timeout = 0 }
  for _, tag in ipairs(tags or {}) do
    seen[tag.id] = true
  end
  local all_there = tags and (not run.carrier or seen[run.carrier.id])
  for _, ids in pairs(run.result.found) do
    for _, id in ipairs(ids) do
      all_there = all_there and seen[id]
    end
  end
  if all_there and run.changed_at == changed_at and wiring.is_online(self.reader) then
    return self:conclude(run, "complete")
  end
  run.changed_at = task.uptime()
end

---@private
---@param kit string?
---@param carrier rfid.Tag?
---@return rfid.KitRun
function Station:begin(kit, carrier)
  local now = task.uptime()
  self.state.run = { kit = kit, carrier = carrier, started_at = now, changed_at = now }
  self.unit:wake()
  return self.state.run
end

---@private
---@return number?
function Station:look_for_carrier()
  local trusted_from = wiring.trusted_from(self.reader)
  if not self.options.carrier or task.uptime() < trusted_from then
    return wiring.soonest(trusted_from)
  end
  for _, carrier in ipairs(self:present "carrier") do
    if not self.state.judged[carrier.id] then
      self.state.judged[carrier.id] = true
      self:begin(nil, carrier)
      break
    end
  end
  return nil
end

---@private
---@return number?
function Station:step()
  local run, options, now = self.state.run, self.options, task.uptime()
  if self.state.busy then return nil end
  if not run then return self:look_for_carrier() end
  local function occupy(method)
    self.unit:occupy(function()
      method(self, run)
    end)
  end
  if run.carrier and not self.state.judged[run.carrier.id] then
    return self:conclude(run, "removed")
  end
  if not run.kit then return occupy(self.choose_kit) end
  if run.checked_at ~= run.changed_at then return occupy(self.count) end

  local settled_at = math.max(run.changed_at + options.settle, wiring.trusted_from(self.reader))
  local waited_at = run.started_at + options.wait
  local last_at = math.max(waited_at, run.started_at + options.settle) + options.timeout
  local good = run.result.complete and (options.allow_extra or not next(run.result.extra))
  local carriers = self:carriers()
  if next(carriers, (next(carriers))) then -- nobody can tell whose the parts are
    return now < last_at and last_at or self:conclude(run, "crowded")
  end
  if now >= settled_at and good then return occupy(self.confirm) end
  if now >= settled_at and now >= waited_at then
    return self:conclude(run, run.result.complete and "extra" or "short")
  end
  if now >= last_at then
    return self:conclude(run, wiring.is_online(self.reader) and "unsettled" or "offline")
  end
  return wiring.soonest(settled_at, waited_at, last_at)
end

---@private
function Station:note_change()
  if self.state.last then self.state.last.stands = false end
  if self.state.run then self.state.run.changed_at = task.uptime() end
  self.unit:wake()
end

---@param event "progress"|"verdict"
---@param fn fun(result: rfid.KitVerdict)
---@return rfid.KitStation self
function Station:on(event, fn)
  self.unit:on(event, fn)
  return self
end

---Begins to check a kit, unless one is being checked.
---@param kit string? By default, what the option `kit` says.
---@return boolean started
function Station:start(kit)
  check.value(kit, check.string(), "start: the kit's name")
  return not self.state.run and self:begin(kit) ~= nil
end

---Checks a kit, once any other is done, and waits for the verdict.
---@param kit string?
---@return rfid.KitVerdict
function Station:check(kit)
  while not self:start(kit) do
    task.signal():wait(POLL_SECONDS)
  end
  local run = self.state.run
  while not run.verdict do
    task.signal():wait(POLL_SECONDS)
  end
  return run.verdict
end

---@param reader rfid.Reader
---@return rfid.Schema
local function schema_for(reader)
  return {
    list = check.any { required = true },
    kit = check.kind({}, "a kit's name or a function", function(value)
      return (type(value) == "string" or type(value) == "function") and value or nil
    end),
    carrier = rules.FILTER,
    input = wiring.input(reader),
    ignore = rules.FILTER,
    point = check.string(),
    settle = check.seconds { default = 1 },
    wait = check.seconds { default = 0 },
    timeout = check.seconds { default = 15 },
    allow_extra = check.boolean { default = false },
    pass = wiring.output(reader),
    fail = wiring.output(reader),
    pulse = check.seconds { max = 86400, default = 1 },
  }
end

---@private
---@param source any
function Station:use_list(source)
  local path = type(source) == "string" and source or getmetatable(source) == List and source.path
  if path then
    self.list = live_file("kit", path, List.from_file, function()
      self:note_change()
    end)
    return
  end
  check.value(source, check.table(), "kit.station: list")
  local list, err = source, nil
  if getmetatable(source) ~= List then
    list, err = List.from_table(source)
  end
  self.list = { value = list or check.fail("kit.station: %s", err) }
end

---Internal: see `kit.station`.
---@param reader rfid.Reader
---@param options table
---@return rfid.KitStation
function Station.new(reader, options)
  check.value(reader, wiring.READER, "kit.station: the first argument")
  options = check.options(options, schema_for(reader), "kit.station")
  local unit =
    units.new(("kit %s %s"):format(reader.name, options.point), { "progress", "verdict" })
  local self =
    setmetatable({ reader = reader, options = options, unit = unit, state = unit.state }, Station)
  self.state.judged = self.state.judged or {}
  self:use_list(options.list)
  wiring.watch(unit, reader, function(tag, arrived)
    local role = self:role_of(tag)
    if role == "carrier" and not arrived then
      local judged = self.state.judged
      judged[tag.id] = self:carriers()[tag.id] and judged[tag.id] -- it may be at another point
    end
    if role ~= "fixture" then self:note_change() end
  end)
  wiring.check_point(reader, options.point, "kit.station")
  wiring.end_pulse_when_offline(reader, options.pass)
  if options.input then
    wiring.on_change(options.input, function(on)
      if on then self:start() end
    end)
  end
  reader:on("offline", function()
    if self.state.last then self.state.last.stands = false end
  end)
  function unit.describe()
    local board = require "rfid.kit.board"(self.state, wiring.is_online(reader))
    return tables.merge(board, { reader = reader.name, point = options.point })
  end
  local first_step = true
  unit:run(function()
    -- This version may have another list, or other fixtures.
    if first_step and self.state.run then self.state.run.checked_at = nil end
    first_step = false
    return self:step()
  end)
  return self
end

return Station
