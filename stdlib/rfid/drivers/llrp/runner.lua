---Internal. Runs specs on an LLRP reader, one ROSpec at a time, and takes them off it again.
---
---An AccessSpec that is left behind acts on its tag whenever that shows up. So each is bound to a
---ROSpec that starts only when told, and no ROSpec is added until the reader has confirmed that it
---holds neither kind. If the link or the process dies, the ROSpec of a change ends by itself.
local errors = require "rfid.internal.base.errors"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"

-- How long after a round's end its last message may take.
local GRACE_SECONDS = 2

---Tried in turn, since not every reader takes every trigger. Both durations come first, because
---readers differ in whether a ROSpec ends with its last AISpec.
---@type rfid.LlrpStops[]
local STOPS = {
  { rospec = true, ai_spec = true, attempts = true },
  { rospec = true, ai_spec = true },
  { rospec = true },
  { ai_spec = true },
}

local KINDS = {
  { name = "AccessSpec", delete = "DELETE_ACCESSSPEC", list = "GET_ACCESSSPECS" },
  { name = "ROSpec", delete = "DELETE_ROSPEC", list = "GET_ROSPECS" },
}

---@class rfid.LlrpRunner
---@field streaming boolean As far as is known.
---@field private session rfid.Session
---@field private radio rfid.LlrpRadio
---@field private stops table<string, rfid.LlrpStops[]> By purpose, the one that the reader took.
---@field private may_hold table<string, boolean> By kind of spec.
local Runner = {}
Runner.__index = Runner

---For a new connection, where an earlier client may have left anything.
---@param session rfid.Session
---@param radio rfid.LlrpRadio
---@return rfid.LlrpRunner
function Runner.new(session, radio)
  local may_hold = { AccessSpec = true, ROSpec = true }
  session:tune { tid_op_spec = specs.TID_OP_SPEC }
  return setmetatable(
    { session = session, radio = radio, may_hold = may_hold, stops = {}, streaming = false },
    Runner
  )
end

---For a native command that may add specs, or change ours.
function Runner:lose_track()
  self.may_hold.AccessSpec, self.may_hold.ROSpec = true, true
end

---@param kind table
---@return true?, rfid.Error?
function Runner:delete_all(kind)
  local session, all = self.session, { [kind.name .. "ID"] = 0 }
  local deleted, err = session:call(kind.delete, all)
  if not deleted and err.code == "timeout" then
    deleted, err = session:call(kind.delete, all)
  end
  -- A reader may refuse because it has none.
  local held = not deleted and not errors.is_unanswered(err) and session:call(kind.list)
  if deleted or held and not held[kind.name] then return true end
  return nil, err
end

---Deletes all specs from the reader. If that fails, the link is dropped, since a new connection
---begins by deleting them.
---@return true?, rfid.Error?
function Runner:clear()
  self.streaming = false
  local failure
  for _, kind in ipairs(KINDS) do
    if self.may_hold[kind.name] then
      local deleted, err = self:delete_all(kind)
      self.may_hold[kind.name], failure = not deleted, failure or err
    end
  end
  if not failure then return true end
  self.session:drop(errors.cause(failure))
  return nil, failure
end

---@param run rfid.LlrpRun
---@return any, rfid.Error?
function Runner:add_rospec(run)
  local session, refusal = self.session, nil
  for _, stops in ipairs(self.stops[run.purpose] or STOPS) do
    local rospec = specs.rospec(run, self.radio, session.options.population, stops)
    local reply, err = session:call("ADD_ROSPEC", { ROSpec = rospec })
    if reply then self.stops[run.purpose] = { stops } end
    if reply or errors.is_unanswered(err) or not run.seconds then return reply, err end
    refusal = refusal or err
  end
  return nil, refusal
end

---Adds and enables a run's specs, without starting the ROSpec.
---@param run rfid.LlrpRun
---@return integer? rospec_id, rfid.Error?
function Runner:load(run)
  local cleared, unclear = self:clear()
  if not cleared then return nil, unclear end
  local id, access = specs.ROSPEC_IDS[run.purpose], run.access
  self.may_hold.ROSpec, self.may_hold.AccessSpec = true, access ~= nil
  local added, refusal = self:add_rospec(run)
  if not added then return nil, refusal end
  local steps = { { "ENABLE_ROSPEC", { ROSpecID = id } } }
  if access then
    steps[2] = { "ADD_ACCESSSPEC", { AccessSpec = tables.merge(access, { ROSpecID = id }) } }
    steps[3] = { "ENABLE_ACCESSSPEC", { AccessSpecID = access.AccessSpecID } }
  end
  for _, step in ipairs(steps) do
    local reply, err = self.session:call(step[1], step[2])
    if not reply then return nil, err end
  end
  return id
end

---Runs a ROSpec to its end, or to the result of the OpSpec `op_spec`.
---@param run rfid.LlrpRun
---@param mode rfid.CallMode
---@param op_spec integer?
---@return any, rfid.Error?
function Runner:round(run, mode, op_spec)
  local session = self.session
  local result, err = self:load(run)
  if result then
    local timeout = run.seconds + (session.options.reply_timeout or GRACE_SECONDS)
    session:tune { round = true, op_spec = op_spec }
    result, err = session:call("START_ROSPEC", { ROSpecID = result }, mode, timeout)
  end
  self:clear()
  return result, err
end

---@param run rfid.LlrpRun
---@return true?, rfid.Error?
function Runner:stream(run)
  local result, err = self:load(run)
  if result then
    result, err = self.session:call("START_ROSPEC", { ROSpecID = result })
  end
  self.streaming = result ~= nil
  return result and true, err
end

---Asks the reader whether the stream still runs.
---@return boolean?, rfid.Error?
function Runner:check_stream()
  local reply, err = self.session:call "GET_ROSPECS"
  if not reply and errors.is_unanswered(err) then return nil, err end
  self.streaming = false
  for _, rospec in ipairs(reply and reply.ROSpec or {}) do
    local is_running = rospec.ROSpecID == specs.ROSPEC_IDS.stream
      and rospec.CurrentState == "Active"
    self.streaming = self.streaming or is_running
  end
  return self.streaming
end

return Runner
