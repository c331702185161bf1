---Internal. Puts specs on an LLRP reader, one ROSpec at a time, and takes them off it again.
---
---An AccessSpec that is left behind acts on its tag whenever that shows up. So each is bound to a
---ROSpec that starts only when told, and no ROSpec is added until the reader has confirmed that it
---holds neither kind. If the link or the process dies, the ROSpec of a change ends by itself.
local errors = require "rfid.internal.base.errors"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"

local ALL = 0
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
---@field one_op_spec boolean It takes no more in an AccessSpec.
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
  self.one_op_spec = (capabilities.LLRPCapabilities or {}).MaxNumOpSpecsPerAccessSpec == 1
  Loader.lose_track(self)
  return setmetatable(self, Loader)
end

---For a native command that may add specs, or change ours.
function Loader:lose_track()
  self.held[ACCESS_SPEC], self.held[ROSPEC] = ALL, ALL
end

---For a reader that acts as if a deleted ROSpec were still there.
function Loader:doubt_deletions()
  self.held[ROSPEC], self.by_id[ROSPEC] = ALL, true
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
  local id, cleared, err = self.by_id[kind] and self.held[kind] or ALL, nil, nil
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

---Deletes all specs from the reader. If that fails, the link is dropped, since a new connection
---begins by deleting them.
---@return true?, rfid.Error?
function Loader:clear()
  local failure
  for _, kind in ipairs { ACCESS_SPEC, ROSPEC } do
    local err = self.held[kind] and select(2, self:clear_kind(kind))
    failure = failure or err
  end
  if not failure then return true end
  self.session:drop(errors.cause(failure))
  return nil, failure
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
---@return integer? id, rfid.Error?
function Loader:offer(run, stops)
  local id = specs.rospec_id(run, self.generations[run.purpose] or 0)
  local rospec = specs.rospec(id, run, self.radio, self.session.options.population, stops)
  self.held[ROSPEC] = id
  local reply, err = self.session:call("ADD_ROSPEC", { ROSpec = rospec })
  return reply and id, err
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

---After a refusal it deletes what the reader may have kept, and offers only the last OpSpec.
---@private
---@param access table
---@return any, rfid.Error?
function Loader:add_access_spec(access)
  local function offer()
    self.held[ACCESS_SPEC] = access.AccessSpecID
    local spec = self.one_op_spec and specs.last_op_spec_only(access) or access
    return self.session:call("ADD_ACCESSSPEC", { AccessSpec = spec })
  end
  local added, err = offer()
  if not is_refused(added, err) then return added, err end
  self:sweep(ACCESS_SPEC)
  added, err = offer()
  local has_several = not self.one_op_spec and access.AccessCommand.AccessCommandOpSpec[2]
  if not (is_refused(added, err) and has_several) then return added, err end
  self.one_op_spec = true
  added, err = offer()
  self.one_op_spec = added ~= nil
  return added, err
end

---Adds and enables a run's specs, without starting the ROSpec.
---@param run rfid.LlrpRun
---@return integer? rospec_id, rfid.Error?
function Loader:load(run)
  local cleared, unclear = self:clear()
  if not cleared then return nil, unclear end
  local id, refusal = self:add_rospec(run)
  if not id then return nil, refusal end
  local done, err = self.session:call("ENABLE_ROSPEC", { ROSpecID = id })
  if done and run.access then
    done, err = self:add_access_spec(tables.merge(run.access, { ROSpecID = id }))
  end
  if done and run.access then
    done, err = self.session:call("ENABLE_ACCESSSPEC", { AccessSpecID = run.access.AccessSpecID })
  end
  return done and id, err
end

return Loader
