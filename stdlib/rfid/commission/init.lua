---The encoding station: gives one tag at a time its id, its data and its locks.
local Encoder = require "rfid.commission.encoder"
local Ledger = require "rfid.commission.ledger"
local check = require "rfid.internal.check"
local database = require "rfid.internal.state.database"
local handles = require "rfid.internal.reader.handles"
local identify = require "rfid.commission.identity"
local log = require "rfid.internal.log"
local policy = require "rfid.policy"
local rules = require "rfid.internal.site.rules"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"
local versions = require "rfid.internal.script.versions"
local wiring = require "rfid.internal.site.wiring"

local commission = {}

local LOOK_SECONDS = 0.1
local REST_SECONDS = 0.1
local TRIES_PER_STAY = 3
-- Failures that say nothing against the tag.
local INTERRUPTIONS =
  { no_tag = true, uncertain = true, timeout = true, offline = true, weak = true, wrong_tag = true }

local SERIALS = check.kind({}, "a table like { first = 1, last = 9999 }", function(value, name)
  if type(value) ~= "table" then return nil end
  local number = check.integer { min = 0 }
  return check.options(
    value,
    { name = check.string { default = "serial" }, first = number, last = number },
    name
  )
end)

---@class rfid.CommissionOptions
---@field next_id (fun(tag: rfid.Tag, serial: integer?): string?, any)? Without it, ids stay.
---@field serials {name: string?, first: integer?, last: integer?}? A counter of the store.
---@field afi integer? Marks the ids as ISO identifiers.
---@field data string|table|(fun(id: string, tag: rfid.Tag): string|table|nil, any)|nil
---@field layout rfid.Layout? Makes `data` a record.
---@field policy rfid.Policy?
---@field password string? The access password that blanks come with.
---@field blank rfid.Filter? Which unknown tags may be encoded. The others are rejected untouched.
---@field ignore rfid.Filter? Fixtures.
---@field point string?
---@field good rfid.Wire?
---@field reject rfid.Wire?
---@field pulse number? How long those outputs are on.

---@class rfid.CommissionResult
---@field good boolean
---@field id string? The id that it was given, or was to be.
---@field old_id string?
---@field tid string?
---@field err rfid.Error? Why it is rejected.
---@field unfinished boolean? It will be finished if it comes back.
---@field count integer? Of `crowded`: how many tags are there.
---@field reader string

---@class rfid.CommissionStation
---@field private reader rfid.Reader
---@field private options rfid.CommissionOptions
---@field private encoder rfid.Encoder
---@field private unit rfid.Unit
---@field private state {ledger: rfid.Ledger, stay: rfid.CommissionStay?, [string]: any}
local Station = { __name = "rfid.CommissionStation" }
Station.__index = Station

---What is in front of the reader now, and whether it has had its signal.
---@class rfid.CommissionStay
---@field key string
---@field job rfid.CommissionJob?
---@field tries integer
---@field err rfid.Error?
---@field signalled boolean?

---@private
---@param stay rfid.CommissionStay
---@param tag rfid.Tag?
function Station:report(stay, tag)
  local job, good = stay.job or {}, stay.err == nil
  stay.signalled = true
  self.unit:emit("result", {
    good = good,
    id = job.id,
    old_id = job.old_id or tag and tag.id,
    tid = job.tid,
    err = stay.err,
    unfinished = not good and stay.job ~= nil,
    reader = self.reader.name,
  })
  wiring.signal(good, self.options.good, self.options.reject, self.options.pulse)
end

---Ends the stay, if something else is in front of the reader now.
---@private
---@param key string?
---@return rfid.CommissionStay?
function Station:stay_for(key)
  local stay = self.state.stay
  local job = stay and stay.job
  -- Without a TID, the id that a tag has just given up belongs to the next blank.
  if job and job.renamed and not job.tid then stay.key = job.id end
  if stay and (stay.key == key or job and job.id == key and not job.tid) then return stay end
  self.state.stay = key and { key = key, tries = 0 }
  if stay and stay.err and not stay.signalled then self:report(stay) end
  return self.state.stay
end

---@private
---@param tag rfid.Tag
---@param stay rfid.CommissionStay
function Station:handle(tag, stay)
  local encoder, options = self.encoder, self.options
  if not stay.job then
    stay.job, stay.err = encoder:job_for(tag)
    if not stay.job then return self:report(stay, tag) end
  end
  if stay.job.done then
    stay.signalled = true
    return wiring.signal(true, options.good, options.reject, options.pulse)
  end
  stay.tries = stay.tries + 1
  stay.err = select(2, encoder:fail("failed", "an error stopped the work on tag %s", tag.id))
  local ran, done, err = pcall(encoder.encode, encoder, tag, stay.job)
  if not ran then log.error(done) end
  if ran then stay.err = err end
  if not stay.err or not INTERRUPTIONS[stay.err.code] or stay.tries >= TRIES_PER_STAY then
    self:report(stay, tag)
  end
end

---Works from inventories, not from arrivals: the next label of a roll may bring an id that is
---still present from the last.
---@private
function Station:look()
  local options, tags = self.options, {}
  local seen = self.reader:inventory { point = options.point, duration = LOOK_SECONDS, timeout = 0 }
  for _, tag in ipairs(seen or {}) do
    if not (options.ignore and options.ignore(tag)) then tags[#tags + 1] = tag end
  end
  if not seen then return end
  if #tags == 0 then return self:stay_for(nil) end
  local tag, stay = tags[1], self.state.stay
  local job = #tags == 1 and stay and stay.job
  if job and job.done and job.id == tag.id and job.id ~= job.old_id then return end
  local tid, err
  if #tags == 1 then
    tid, err = identify(self.reader, tag)
  end
  if #tags > 1 or err and err.code == "many_tags" then
    if not self.state.crowded then
      self.unit:emit("crowded", { count = math.max(2, #tags), reader = self.reader.name })
    end
    self.state.crowded = true
    return
  end
  self.state.crowded = false
  if err and INTERRUPTIONS[err.code] then return end
  tag.tid = tid or nil
  stay = self:stay_for(tid or tag.id)
  if stay.signalled then return end
  if not err then return self:handle(tag, stay) end
  stay.err = err
  self:report(stay, tag)
end

---@private
---@return number?
function Station:step()
  local state, now = self.state, task.uptime()
  if state.busy or not wiring.is_online(self.reader) then return nil end
  local watching = state.stay ~= nil
  for _, tag in ipairs(watching and {} or wiring.present(self.reader, self.options.point)) do
    watching = watching or not (self.options.ignore and self.options.ignore(tag))
  end
  if not watching then return nil end
  if now < (state.look_at or 0) then return state.look_at end
  self.unit:occupy(function()
    state.look_at = task.uptime() + 1 -- in case the script's own filter fails
    self:look()
    state.look_at = task.uptime() + REST_SECONDS
  end)
  return nil
end

---`result` comes once per tag and stay. `crowded` says that the station waits for all but one tag
---to leave.
---@param event "result"|"crowded"
---@param fn fun(result: rfid.CommissionResult)
---@return rfid.CommissionStation self
function Station:on(event, fn)
  self.unit:on(event, fn)
  return self
end

---@param reader rfid.Reader
---@param options rfid.CommissionOptions
---@return rfid.CommissionStation
function commission.station(reader, options)
  check.value(reader, wiring.READER, "commission.station: the first argument")
  options = check.options(options, {
    next_id = check.kind({}, "a function", check.FUNCTION.convert),
    serials = SERIALS,
    afi = check.integer { min = 0, max = 255 },
    data = check.any(),
    layout = check.table(),
    policy = check.table(),
    password = check.password(),
    blank = rules.FILTER,
    ignore = rules.FILTER,
    point = check.string(),
    good = wiring.output(reader),
    reject = wiring.output(reader),
    pulse = check.seconds { max = 86400, default = 1 },
  }, "commission.station")
  if not (options.next_id or options.data or options.policy) then
    check.fail("commission.station: it needs next_id, data or policy")
  end
  if options.policy then policy.check_applicable(options.policy) end
  local name = ("commission %s %s"):format(reader.name, options.point or "*")
  local unit =
    units.new(name, { "result", "crowded" }, "commission.station: this reader already has one")
  local state, is_real = unit.state, not handles[reader].device.sim
  if state.is_real ~= is_real then
    state.ledger, state.is_real, state.stay = Ledger.new(is_real and name or nil), is_real, nil
  end
  if is_real or options.serials then database.insist(versions.current()) end
  local self =
    setmetatable({ reader = reader, options = options, unit = unit, state = state }, Station)
  self.encoder = Encoder.new(reader, options, state.ledger)
  wiring.check_point(reader, options.point, "commission.station")
  wiring.end_pulse_when_offline(reader, options.good)
  wiring.watch(unit, reader)
  unit:run(function()
    return self:step()
  end)
  return self
end

return commission
