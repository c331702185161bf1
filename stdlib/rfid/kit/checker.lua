---Internal. The steps of a kitting station: from a carrier's arrival to the verdict on its kit.
local results = require "rfid.kit.results"
local rfid = require "rfid"
local station = require "rfid.station"

local LAST_LOOK = { duration = 0.2, thorough = true }
local QUICK_LOOK = { duration = 0.01 }
-- A part that is moved aside can stay present for a while, and so raise no event.
local RELOOK_SECONDS = 0.3
local RETRY_SECONDS = 1

local INTERRUPTIONS = {
  removed = "taken away before it was judged",
  crowded = "not judged, since another carrier is there too",
  unsettled = "not judged, since tags kept coming and going",
  offline = "not judged, since the reader is offline",
  cancelled = "not judged, since the check was cancelled",
}

---@alias rfid.KitReason
---| "complete" | "short" | "extra" | "removed" | "crowded" | "unsettled" | "offline"
---| "unknown_kit" | "cancelled"

---@class rfid.KitVerdict: rfid.KitResult
---@field pass boolean
---@field reason rfid.KitReason
---@field summary string For people.
---@field carrier rfid.Tag?
---@field reader string

---One kit, from its start to its verdict.
---@class rfid.KitCheck
---@field kit string?
---@field list rfid.KitList? If it was looked up for this kit.
---@field carrier rfid.Tag?
---@field is_begun boolean? It has had a step.
---@field started_at number
---@field changed_at number
---@field counted boolean? `result` is of the tags as they have been since `changed_at`.
---@field result rfid.KitResult?
---@field fingerprint string? Of the last result that was told as progress.
---@field verdict rfid.KitVerdict?

---@class rfid.KitState
---@field check rfid.KitCheck?
---@field last {verdict: rfid.KitVerdict, time: number, uptime: number, stands: boolean}?
---@field override rfid.Override? Of the last verdict.
---@field judged table<string, true> The carriers that are there, and have had their turn.

---@class rfid.KitChecker
---@field station rfid.Station
---@field state rfid.KitState
---@field source rfid.KitSource
---@field reader rfid.Reader
---@field options rfid.KitStationOptions
local Checker = {}
Checker.__index = Checker

---@param tags rfid.FieldTag[]
---@return rfid.FieldTag[] parts, rfid.FieldTag[] carriers One for each id.
local function sort_out(tags)
  local parts, carriers, known = {}, {}, {}
  for _, tag in ipairs(tags) do
    if not (tag.class and known[tag.id]) then table.insert(tag.class and carriers or parts, tag) end
    known[tag.id] = true
  end
  return parts, carriers
end

---@param check rfid.KitCheck
---@param reason rfid.KitReason
---@param summary string?
function Checker:conclude(check, reason, summary)
  if self.state.check ~= check then return end
  local result = check.result
    or { kit = check.kit, complete = false, missing = {}, extra = {}, found = {} }
  local verdict = results.with(result, {
    pass = reason == "complete",
    reason = reason,
    summary = summary or INTERRUPTIONS[reason] or results.summary(result),
    carrier = check.carrier,
    reader = self.reader.name,
  })
  check.verdict, self.state.check, self.state.override = verdict, nil, nil
  self.state.last = { verdict = verdict, time = rfid.now(), uptime = rfid.uptime(), stands = true }
  self.station:record {
    pass = verdict.pass,
    reason = reason,
    summary = verdict.summary,
    subject = check.kit or "unknown",
    result = verdict,
    seconds = rfid.uptime() - check.started_at,
    missing = reason == "short" and results.names(result.missing) or nil,
    tag = check.carrier and check.carrier.id ~= "" and check.carrier.id or nil,
  }
  if reason ~= "cancelled" then self.station:signal(verdict.pass) end
  self.station:emit("verdict", verdict)
  self.station:wake() -- another carrier may be waiting
end

---@param override rfid.Override
function Checker:take_override(override)
  local state = self.state
  if not override.is_latest then return end
  local carrier = state.last.verdict.carrier
  local is_there = state.last.stands or carrier and state.judged[carrier.id]
  state.override, override.signalled =
    override, is_there and not state.check and self.station:field().trusted or false
  if override.signalled then self.station:signal(override.pass) end
end

---@param kit string?
---@param carrier rfid.Tag?
---@return rfid.KitCheck
function Checker:begin(kit, carrier)
  local now = rfid.uptime()
  self.state.check = { kit = kit, carrier = carrier, started_at = now, changed_at = now }
  self.station:wake()
  return self.state.check
end

---@param uptime number
function Checker:note_change(uptime)
  local check, last = self.state.check, self.state.last
  if last and uptime >= last.uptime then last.stands = false end
  if check then
    check.changed_at, check.counted = math.max(check.changed_at, uptime), false
  end
end

---@private
---@param id string
---@param wanted boolean
function Checker:mark_judged(id, wanted)
  self.state.judged[id] = wanted or nil
  self.station:claim(("the carrier %s at %s"):format(id, self.reader.name), wanted)
end

---@private
function Checker:take_changes()
  local state = self.state
  for change in self.station:changes() do
    if change.kind == "depart" and not change.elsewhere and state.judged[change.tag.id] then
      self:mark_judged(change.tag.id, false)
    end
    if change.tag then self:note_change(change.uptime) end
    if change.kind == "offline" and change.reader == self.reader.name and state.last then
      state.last.stands = false
    end
    local came_when_free = not state.check
      and not (state.last and change.uptime < state.last.uptime)
    if change.on and not change.initial and came_when_free then self:begin() end
  end
end

---Begins a check for a carrier that has had none. One read can make a stray arrive, so it looks.
---@private
---@return number?
function Checker:find_carrier()
  local field, waiting = self.station:field(), {}
  for _, carrier in ipairs(select(2, sort_out(field.tags))) do
    if not self.state.judged[carrier.id] then table.insert(waiting, carrier) end
  end
  if not (waiting[1] and field.trusted) then return nil end
  local near = {}
  for _, tag in ipairs(self.station:look(QUICK_LOOK).tags) do
    near[tag.id] = true
  end
  for _, carrier in ipairs(waiting) do
    if near[carrier.id] and not self.state.check then
      self:mark_judged(carrier.id, true)
      self:begin(nil, carrier)
    end
  end
  return RELOOK_SECONDS
end

---Works out the result for these parts, and tells of it if it is news.
---@private
---@param check rfid.KitCheck
---@param parts rfid.Tag[]
---@return rfid.KitResult?
function Checker:count(check, parts)
  local result, err = self.source:list_for(check):check(check.kit, parts)
  if not result then return self:conclude(check, "unknown_kit", "not judged: " .. err) end
  local fingerprint = results.fingerprint(result)
  if fingerprint ~= check.fingerprint and self.state.check == check then
    local details =
      { summary = results.summary(result), carrier = check.carrier, reader = self.reader.name }
    self.station:emit("progress", results.with(result, details))
  end
  check.result, check.fingerprint = result, fingerprint
  return result
end

---@param check rfid.KitCheck
---@param carriers rfid.Tag[]
---@return rfid.KitReason?
local function problem_with_carriers(check, carriers)
  if carriers[2] then return "crowded" end -- nobody can tell whose the parts are
  local is_there = not check.carrier or carriers[1] and carriers[1].id == check.carrier.id
  return not is_there and "removed" or nil
end

---Presence lags behind a part that was just taken out, and stands still on a link that has died
---unnoticed. So the verdict is that of a look, and nothing waits between the two.
---@private
---@param check rfid.KitCheck
---@return rfid.KitReason? obstacle What is in the way, if it could not be judged.
function Checker:judge(check)
  local options, look = self.options, self.station:look(LAST_LOOK)
  if not look.trusted then return look.err and look.err.code == "offline" and "offline" or nil end
  local parts, carriers = sort_out(look.tags)
  local problem = problem_with_carriers(check, carriers)
  if problem then return problem end
  local result = self:count(check, parts)
  if not result then return nil end
  local good = result.complete and (options.allow_extra or not next(result.extra))
  if not good and rfid.uptime() < check.started_at + options.wait then return nil end
  self:take_changes()
  if check.counted and self.station:confirm(look) and check.counted then
    self:conclude(check, good and "complete" or result.complete and "extra" or "short")
  end
  return nil
end

---@param check rfid.KitCheck
---@param options rfid.KitStationOptions
---@return number uptime
local function deadline_of(check, options)
  return check.started_at + math.max(options.wait, options.settle) + options.timeout
end

---@private
---@param check rfid.KitCheck
---@return number? seconds
function Checker:advance(check)
  local options, was_counted = self.options, check.counted
  check.counted = true
  local field = self.station:field()
  local parts, carriers = sort_out(field.tags)
  if not was_counted and not self:count(check, parts) then return nil end

  local settled_at = check.changed_at + options.settle
  local obstacle = field.err and "offline" or carriers[2] and "crowded" or nil
  local is_settled = field.trusted and check.counted and rfid.uptime() >= settled_at
  if is_settled then obstacle = self:judge(check) end
  local now, waited_at = rfid.uptime(), check.started_at + options.wait
  local last_at = deadline_of(check, options)
  if now >= last_at then return self:conclude(check, obstacle or "unsettled") end
  local next_at = is_settled and now + RELOOK_SECONDS or field.trusted and settled_at or last_at
  return math.min(next_at, last_at, waited_at > now and waited_at or last_at) - now
end

---A check that was begun by hand is of the carrier that is there.
---@private
---@param check rfid.KitCheck
function Checker:adopt_carrier(check)
  local _, carriers = sort_out(self.station:field().tags)
  -- The last kit's carrier stays present for a while after it has been taken away.
  if carriers[1] then carriers = select(2, sort_out(self.station:look().tags)) end
  local only = not carriers[2] and carriers[1]
  if only and self.state.check == check and (self.state.judged[only.id] or self.source.look_up) then
    self:mark_judged(only.id, true)
    check.carrier = only
  end
end

---Finds the kit's name and list. A carrier that leaves meanwhile gets its verdict at once, since a
---later lamp would be taken for the next kit's.
---@private
---@param check rfid.KitCheck
function Checker:prepare(check)
  local watch = check.carrier
    and rfid.every(RELOOK_SECONDS, function()
      for _, tag in ipairs(self.reader:present(self.options.point)) do
        if tag.id == check.carrier.id then return end
      end
      if self.state.check ~= check then return end
      self:conclude(check, "removed")
      if self.source.look_up then self.station:interrupt() end
    end)
  local _ <close> = watch
    and setmetatable({}, {
      __close = function()
        watch:cancel()
      end,
    })
  local prepared, summary = self.source:prepare(check)
  if not prepared then self:conclude(check, "unknown_kit", summary) end
  self.station:wake()
end

---@private
---@param check rfid.KitCheck
---@return number? seconds
function Checker:work_on(check)
  if self.options.carrier and not (check.carrier or check.is_begun) then
    self:adopt_carrier(check)
  end
  check.is_begun = true
  if check.carrier and not self.state.judged[check.carrier.id] then
    return self:conclude(check, "removed")
  end
  if check.kit and self.source:list_for(check) then return self:advance(check) end
  return self:prepare(check)
end

---@return number? seconds
function Checker:step()
  self:take_changes()
  local check = self.state.check
  if not check then return self.options.carrier and self:find_carrier() or nil end
  local ran, result = station.try(self.work_on, self, check)
  if ran then return result end
  rfid.log.error(result)
  check.counted = false
  if rfid.uptime() < deadline_of(check, self.options) then return RETRY_SECONDS end
  return self:conclude(check, "unknown_kit", "not judged, since a filter of the script's fails")
end

return Checker
