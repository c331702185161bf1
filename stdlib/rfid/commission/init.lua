---The encoding station: gives one tag at a time its id, its data and its locks.
local Ledger = require "rfid.commission.ledger"
local arguments = require "rfid.internal.reader.arguments"
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local identify = require "rfid.commission.identity"
local log = require "rfid.internal.log"
local policy = require "rfid.policy"
local rules = require "rfid.internal.site.rules"
local task = require "rfid.core.task"
local units = require "rfid.internal.site.units"
local wiring = require "rfid.internal.site.wiring"

local commission = {}

local LOOK_SECONDS = 0.1
local REST_SECONDS = 0.1
local TRIES_PER_STAY = 3
-- Failures that say nothing against the tag.
local INTERRUPTIONS =
  { no_tag = true, uncertain = true, timeout = true, offline = true, weak = true, wrong_tag = true }

---@class rfid.CommissionOptions
---@field next_id (fun(tag: rfid.Tag): string?, any)? Called once per tag. Without it, ids stay.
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
---@field reader string

---@class rfid.CommissionStation
---@field private reader rfid.Reader
---@field private options rfid.CommissionOptions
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
---@param code rfid.ErrorCode
---@param format string
---@param ... any
---@return nil, rfid.Error
function Station:fail(code, format, ...)
  return nil, errors.new(self.reader.name, code, format:format(...))
end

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
  wiring.pulse(self.options[good and "good" or "reject"], self.options.pulse)
end

---Asks the script for the id and the data. Raises for a mistake of the script's.
---@private
---@param tag rfid.Tag
---@return rfid.CommissionJob?, any
function Station:plan(tag)
  local options, job = self.options, { id = tag.id, old_id = tag.id, tid = tag.tid }
  if options.next_id then
    local id, why = options.next_id(tag)
    if not id then return nil, why or "next_id gave no id" end
    job.id = arguments.new_id(id)
    if self.state.ledger:find(job.id, false) then
      return nil, "next_id gave " .. job.id .. " before"
    end
  end
  local data = options.data
  if type(data) == "function" then
    local why
    data, why = data(job.id, tag)
    if not data then return nil, why or "data gave nothing" end
  end
  job.data = data and options.layout and options.layout:encode(data) or data
  check.value(job.data, check.string(), "commission: the data")
  return job
end

---@private
---@param tag rfid.Tag
---@return rfid.CommissionJob?, rfid.Error?
function Station:open_job(tag)
  if self.options.blank and not self.options.blank(tag) then
    return self:fail("wrong_tag", "tag %s is not a blank", tag.id)
  end
  if self.options.next_id and not self.reader:can "write_id" then
    return self:fail("unsupported", "this reader cannot change a tag's id")
  end
  local planned, job, why = pcall(self.plan, self, tag)
  if not planned then log.error(job) end
  if not (planned and job) then
    return self:fail("failed", "tag %s was not encoded: %s", tag.id, why or job)
  end
  self.state.ledger:open(job)
  return job
end

---Each step looks before it acts, so this also finishes a tag that an earlier try left half done.
---@private
---@param tag rfid.Tag
---@param job rfid.CommissionJob
---@return true?, rfid.Error?
function Station:encode(tag, job)
  local reader, options = self.reader, self.options
  if not job.locking then
    if tag.id ~= job.id or options.afi then
      local renamed, err =
        reader:write_id(tag, job.id, { password = options.password, afi = options.afi })
      if not renamed then return nil, err end
      job.renamed = true
    end
    tag = { id = job.id, tid = job.tid, point = tag.point, reader = tag.reader }
    if job.data then
      local layout = options.layout or {}
      local written, err = reader:write(
        tag,
        { data = job.data, offset = layout.offset, bank = layout.bank, password = options.password }
      )
      if not written then return nil, err end
    end
  end
  -- From here on the tag may refuse writes, and its id and data have been read back.
  job.locking = true
  if tag.id ~= job.id then
    return self:fail("wrong_tag", "tag %s has been renamed to %s since", job.id, tag.id)
  end
  if not options.policy then return true end
  return options.policy:apply(reader, tag)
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
  if stay and (stay.key == key or job and job.id == key) then return stay end
  self.state.stay = key and { key = key, tries = 0 }
  if stay and stay.err and not stay.signalled then self:report(stay) end
  return self.state.stay
end

---@private
---@param tag rfid.Tag
---@param stay rfid.CommissionStay
function Station:handle(tag, stay)
  local ledger = self.state.ledger
  stay.job = stay.job or ledger:find(tag.id, tag.tid)
  if stay.job and stay.job.done then
    stay.signalled = true
    local unchanged = tag.id == stay.job.id
    return wiring.pulse(self.options[unchanged and "good" or "reject"], self.options.pulse)
  end
  if not stay.job then
    stay.job, stay.err = self:open_job(tag)
    if not stay.job then return self:report(stay, tag) end
  end
  stay.tries = stay.tries + 1
  stay.err = select(2, self:fail("failed", "an error stopped the work on tag %s", tag.id))
  local ran, done, err = pcall(self.encode, self, tag, stay.job)
  if not ran then log.error(done) end
  if ran then stay.err = err end
  if ran and done then ledger:close(stay.job) end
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
  if #tags == 1 and stay and stay.job and stay.job.done and stay.job.id == tag.id then return end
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
  local name = ("commission %s %s"):format(reader.name, options.point)
  local unit =
    units.new(name, { "result", "crowded" }, "commission.station: this reader already has one")
  unit.state.ledger = unit.state.ledger or Ledger.new()
  local self =
    setmetatable({ reader = reader, options = options, unit = unit, state = unit.state }, Station)
  wiring.watch(unit, reader)
  unit:run(function()
    return self:step()
  end)
  return self
end

return commission
