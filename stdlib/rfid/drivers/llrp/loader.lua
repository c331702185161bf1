---Internal. Puts specs on an LLRP reader, one ROSpec at a time, and takes them off it again.
---
---An AccessSpec that is left behind acts on its tag whenever that shows up. So each is bound to a
---ROSpec that starts only when told, and no ROSpec is added until the reader has confirmed that it
---holds neither kind. If the link or the process dies, the ROSpec of a change ends by itself.
---
---A ROSpec that has ended may stay, without an AccessSpec, for the next run that needs the same.
local errors = require "rfid.internal.base.errors"
local recorded = require "rfid.drivers.llrp.recorded"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"

local ALL = 0
local DEVICE_ERROR = 401
-- With one id for all, a reader refuses the next AccessSpec if it still has the last.
local ACCESS_SPEC_ID = specs.TID_OP_SPEC
local SWEEPS, NEW_IDS = 3, 3

---Tried in turn, since not every reader takes every trigger. Both durations come first, because
---readers differ in whether a ROSpec ends with its last AISpec.
---@type rfid.LlrpStops[]
local STOPS = {
  { rospec = true, ai_spec = true, attempts = true },
  { rospec = true, ai_spec = true },
  { rospec = true },
  { ai_spec = true },
}

local ROSPEC = { name = "ROSpec", delete = "DELETE_ROSPEC", list = "GET_ROSPECS" }
local ACCESS_SPEC = { name = "AccessSpec", delete = "DELETE_ACCESSSPEC", list = "GET_ACCESSSPECS" }

---For one connection.
---@class rfid.LlrpLoader
---@field most_op_specs number In an AccessSpec.
---@field private rospec table? The last that was offered.
---@field private is_idle boolean? The reader has that one, and has told of its end.
---@field private deletes_spent boolean? An AccessSpec that has run is gone. Nil until that shows.
---@field private has_left_spent boolean? The last AccessSpec was left to delete itself.
---@field private session rfid.Session
---@field private radio rfid.LlrpRadio
---@field private held table<table, integer> By kind: the id that it may hold, or ALL for any.
---@field private by_id table<table, boolean> By kind: deleting ALL is not to be trusted.
---@field private stops table<string, rfid.LlrpStops> By purpose, if not the first.
---@field private fell_back table<string, boolean> By purpose: the last ROSpec needed other stops.
---@field private generations table<string, integer> By purpose. See `specs.rospec_id`.
local Loader = {}
Loader.__index = Loader

---@param result any
---@param err rfid.Error?
---@return boolean
local function is_refused(result, err)
  return not result and not errors.is_unanswered(err)
end

---An earlier client may have left anything.
---@param session rfid.Session
---@param radio rfid.LlrpRadio
---@param capabilities table
---@return rfid.LlrpLoader
function Loader.new(session, radio, capabilities)
  local self = { session = session, radio = radio, held = {}, by_id = {} }
  self.stops, self.fell_back, self.generations = {}, {}, {}
  local most = (capabilities.LLRPCapabilities or {}).MaxNumOpSpecsPerAccessSpec or 0
  self.most_op_specs = most > 0 and most or math.huge
  Loader.lose_track(self)
  return setmetatable(self, Loader)
end

---Whether ROSpecs are started again, and OpSpecs combined. A reader that offers only the standard's
---minimum gets the simplest sequence, which is also that of release 30fe7d6.
---@return boolean
function Loader:reuses()
  return self.most_op_specs > 1 and recorded.has_reused_rospecs(self.session)
end

---For a native command that may add specs, or change ours.
function Loader:lose_track()
  self.held[ACCESS_SPEC], self.held[ROSPEC] = ALL, ALL
  self.is_idle, self.has_left_spent = false, false
end

---For a reader that acts as if a deleted ROSpec were still there.
function Loader:doubt_deletions()
  self.held[ROSPEC], self.by_id[ROSPEC], self.is_idle = ALL, true, false
end

---Gives the next ROSpec of this purpose another id.
---@param purpose string
function Loader:retire_id(purpose)
  self.generations[purpose] = (self.generations[purpose] or 0) + 1
end

---@private
---@param kind table
---@param id integer
---@return any, rfid.Error?
function Loader:delete(kind, id)
  local session, fields = self.session, { [kind.name .. "ID"] = id }
  local deleted, err = session:call(kind.delete, fields)
  if deleted or err.code ~= "timeout" then return deleted, err end
  return session:call(kind.delete, fields)
end

---@private
---@param kind table
---@param spec table As the reader lists it.
---@return any, rfid.Error?
function Loader:delete_listed(kind, spec)
  local id = spec[kind.name .. "ID"]
  local deleted, err = self:delete(kind, id)
  if is_refused(deleted, err) and spec.CurrentState == "Active" and kind == ROSPEC then
    self.session:call("STOP_ROSPEC", { ROSpecID = id })
    deleted, err = self:delete(kind, id)
  end
  self.by_id[kind] = self.by_id[kind] or deleted ~= nil and id ~= ALL
  return deleted, err
end

---Deletes each spec that the reader lists, or else the one that it should have.
---@private
---@param kind table
---@return true?, rfid.Error?
function Loader:sweep(kind)
  local reply, err = self.session:call(kind.list)
  if not reply and errors.is_unanswered(err) then return nil, err end
  local own = { [kind.name .. "ID"] = self.held[kind], CurrentState = "Active" }
  for _, spec in ipairs(reply and (reply[kind.name] or {}) or { own }) do
    local deleted, refusal = self:delete_listed(kind, spec)
    if not deleted then return nil, refusal end
  end
  return true
end

---A reader may refuse to delete because it has none, or because one is active.
---@private
---@param kind table
---@return any, rfid.Error?
function Loader:clear_kind(kind)
  local by_id = self.by_id[kind] or kind == ROSPEC and self:reuses()
  local id, cleared, err = by_id and self.held[kind] or ALL, nil, nil
  if id ~= ALL or not self.by_id[kind] then
    cleared, err = self:delete(kind, id)
  end
  for _ = 1, SWEEPS do
    if cleared or err and errors.is_unanswered(err) then break end
    cleared, err = self:sweep(kind)
  end
  if cleared then self.held[kind] = nil end
  return cleared, err
end

---If that fails, the link is dropped, since a new connection begins by deleting all specs.
---@private
---@param kinds table[]
---@return true?, rfid.Error?
function Loader:clear_kinds(kinds)
  local failure
  for _, kind in ipairs(kinds) do
    local err = self.held[kind] and select(2, self:clear_kind(kind))
    failure = failure or err
  end
  if not failure then return true end
  self.session:drop(errors.cause(failure))
  return nil, failure
end

---Deletes all specs from the reader, or else drops the link.
---@return true?, rfid.Error?
function Loader:clear()
  self.is_idle = false
  return self:clear_kinds { ACCESS_SPEC, ROSPEC }
end

---Like `clear`, but leaves the ROSpec, which has ended. Only an AccessSpec that reads a TID is left
---to delete itself before the reader has shown that it does that.
---@param spent "tid"|"operation"|nil What the AccessSpec has done, if that was all that it had to.
---@return true?, rfid.Error?
function Loader:keep_rospec(spent)
  if spent and self.deletes_spent or spent == "tid" and self.deletes_spent == nil then
    self.held[ACCESS_SPEC], self.has_left_spent = nil, true
  end
  local cleared, err = self:clear_kinds { ACCESS_SPEC }
  self.is_idle = cleared
  return cleared, err
end

---Makes room for a script's own ROSpec, and lets its settings reach the driver's next.
---@return true?, rfid.Error?
function Loader:clear_idle()
  if not self.is_idle then return true end
  return self:clear()
end

---Whether ROSpecs of this purpose end once the reader has been through the field.
---@param purpose string
---@return boolean
function Loader:counts_attempts(purpose)
  return (self.stops[purpose] or STOPS[1]).attempts == true
end

---@private
---@param run rfid.LlrpRun
---@param stops rfid.LlrpStops
---@return table
function Loader:rospec_for(run, stops)
  local id = specs.rospec_id(run, self.generations[run.purpose] or 0, self:reuses())
  local given = self.session.options
  -- All ask for it, since a channel that a report leaves out is taken to be the last one.
  local has_channel = given.extensions and recorded.has_channels(self.session)
  run = tables.merge(run, { has_channel = has_channel })
  return specs.rospec(id, run, self.radio, given.population, stops)
end

---@private
---@param run rfid.LlrpRun
---@param stops rfid.LlrpStops
---@return integer? id, rfid.Error?
function Loader:offer(run, stops)
  self.rospec = self:rospec_for(run, stops)
  self.held[ROSPEC] = self.rospec.ROSpecID
  local reply, err = self.session:call("ADD_ROSPEC", { ROSpec = self.rospec })
  return reply and self.rospec.ROSpecID, err
end

---Whether the reader takes a run's ROSpec, on all antennas. It is deleted again, and never started.
---@param run rfid.LlrpRun
---@return true?, rfid.Error?
function Loader:try(run)
  local id, err = self:offer(tables.merge(run, { antennas = { ALL } }), STOPS[1])
  if not id then return nil, err end
  self:retire_id(run.purpose)
  return self:clear()
end

---Some readers keep a ROSpec, or its id, when told to delete all. Some refuse an antenna that is
---disconnected.
---@private
---@param run rfid.LlrpRun
---@param stops rfid.LlrpStops
---@return integer? id, rfid.Error?
function Loader:offer_afresh(run, stops)
  self:doubt_deletions()
  self.radio.antennas:leave_out_disconnected()
  local id, err = self:clear()
  for _ = 1, id and NEW_IDS or 0 do
    self:retire_id(run.purpose)
    id, err = self:offer(run, stops)
    if not is_refused(id, err) then break end
  end
  return id, err
end

---Other stops are kept only if the reader blames a trigger, or needs them twice running. It may
---just have been busy.
---@private
---@param run rfid.LlrpRun
---@return integer? id, rfid.Error?
function Loader:add_rospec(run)
  local purpose, usual = run.purpose, self.stops[run.purpose] or STOPS[1]
  local id, refusal = self:offer(run, usual)
  local blames_trigger = refusal and refusal.message:find "Trigger" ~= nil
  local is_lasting, err = blames_trigger or self.fell_back[purpose], refusal
  self.fell_back[purpose] = false
  if is_refused(id, err) and not blames_trigger then
    id, err = self:offer_afresh(run, usual)
  end
  for _, stops in ipairs(run.seconds and STOPS or {}) do
    if is_refused(id, err) and stops ~= usual then
      id, err = self:offer(run, stops)
      self.fell_back[purpose] = id ~= nil
      if id and is_lasting then self.stops[purpose] = stops end
    end
  end
  return id, is_refused(id, err) and refusal or err
end

---After a refusal it deletes what the reader may have kept, and tries again.
---@private
---@param access table
---@return any, rfid.Error?
function Loader:offer_access_spec(access)
  local session, is_proof = self.session, self.has_left_spent
  self.held[ACCESS_SPEC], self.has_left_spent = access.AccessSpecID, false
  local added, err = session:call("ADD_ACCESSSPEC", { AccessSpec = access })
  if added and is_proof then self.deletes_spent = true end
  if not is_refused(added, err) then return added, err end
  if is_proof and err.native ~= DEVICE_ERROR then self.deletes_spent = false end
  self:sweep(ACCESS_SPEC)
  return session:call("ADD_ACCESSSPEC", { AccessSpec = access })
end

---A reader may take fewer OpSpecs than it says. Of the reads of a TID, the last will then do.
---@private
---@param access table
---@return any, rfid.Error?
function Loader:add_access_spec(access)
  local reads_tid = specs.is_tid_reader(access)
  if reads_tid and self.most_op_specs == 1 then access = specs.last_op_spec_only(access) end
  local added, err = self:offer_access_spec(access)
  local count = #access.AccessCommand.AccessCommandOpSpec
  if added then self.most_op_specs = math.max(self.most_op_specs, count) end
  if not is_refused(added, err) or count == 1 then return added, err end
  if reads_tid then
    access = specs.last_op_spec_only(access)
    added, err = self.session:call("ADD_ACCESSSPEC", { AccessSpec = access })
    if added then self.most_op_specs = 1 end
  elseif err.native ~= DEVICE_ERROR and err.code ~= "range" then
    self.most_op_specs = count - 1
  end
  return added, err
end

---Whether the reader has this run's ROSpec, ready to be started again.
---@param run rfid.LlrpRun
---@return boolean
function Loader:has_ready(run)
  local stops = self.stops[run.purpose] or STOPS[1]
  return self.is_idle == true and tables.same(self.rospec, self:rospec_for(run, stops))
end

---@private
---@param run rfid.LlrpRun
---@return integer? id, rfid.Error?
function Loader:load_rospec(run)
  if self:has_ready(run) then
    self.is_idle = false
    return self.rospec.ROSpecID
  end
  local cleared, unclear = self:clear()
  if not cleared then return nil, unclear end
  local id, refusal = self:add_rospec(run)
  if not id then return nil, refusal end
  local enabled, err = self.session:call("ENABLE_ROSPEC", { ROSpecID = id })
  return enabled and id, err
end

---Adds and enables a run's specs, without starting the ROSpec.
---@param run rfid.LlrpRun
---@return integer? rospec_id, rfid.Error?
function Loader:load(run)
  local id, refusal = self:load_rospec(run)
  if not (id and run.access) then return id, refusal end
  local access = tables.merge(run.access, { ROSpecID = id })
  if self:reuses() then access.AccessSpecID = ACCESS_SPEC_ID end
  local done, err = self:add_access_spec(access)
  if done then
    done, err = self.session:call("ENABLE_ACCESSSPEC", { AccessSpecID = access.AccessSpecID })
  end
  return done and id, err
end

return Loader
