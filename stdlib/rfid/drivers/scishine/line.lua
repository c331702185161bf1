---Internal. Sends commands to a Scishine reader. Its replies carry no number, and after a restart,
---which a serial link does not show, it ignores everything but `connect`.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"

-- Short, because all other readers on the bus wait while a dead one is tried.
local BUS_CONNECT_SECONDS = 0.15
-- For a command that is probably needless, and that a reader may then leave unanswered.
local BRIEF_SECONDS = 0.15
local MAX_OVERDUE = 32
local SILENT_CONNECTS_PER_CONFIG_END = 4
local ABANDON = { act = 0 }

---@class rfid.ScishineLine
---@field identity {version: integer, devSn: integer, model: string}? From `connect`.
---@field automatic boolean? Whether it takes inventories by itself; nil if that is not known.
---@field configuring boolean It may be between config_begin and config_end.
---@field script_configures boolean? A native config_begin has opened that.
---@field saves integer How often the parameters may have been stored.
---@field replays_old_trace boolean? One from before the driver asked for invSess.
---@field passwords string[] Connection passwords to try, in place of the option.
---@field private session rfid.Session
---@field private overdue string[] The barrier's two commands whose replies may yet come, in order.
---@field private silent_connects integer
local Line = { SSE_FAIL = -127 }
Line.__index = Line

---@param session rfid.Session
---@return rfid.ScishineLine
function Line.new(session)
  local self = { session = session, passwords = {}, overdue = {}, silent_connects = 0, saves = 0 }
  function session.barrier()
    return self:get_in_step()
  end
  return setmetatable(self, Line)
end

---@param fields table?
---@return table
function Line:framed(fields)
  local given = self.session.options
  return tables.merge(fields or {}, { address = given.address, crc = given.crc })
end

---Notes a command in `overdue`. A reply may belong to the oldest unanswered command of that name,
---so it removes only that entry and those before it.
---@param command string
---@param answered any
function Line:track_overdue(command, answered)
  local overdue = self.overdue
  table.insert(overdue, command)
  local cleared = answered and tables.index_of(overdue, command) or #overdue - MAX_OVERDUE
  if cleared > 0 then self.overdue = { table.unpack(overdue, cleared + 1) } end
end

---@private
---@param command "config_begin"|"config_end"
---@param fields table?
---@param err rfid.Error?
function Line:track_configuration(command, fields, err)
  self.automatic = nil
  if command == "config_begin" then
    self.configuring = true
    return
  end
  self.script_configures, self.saves = false, self.saves + (fields.act == 1 and 1 or 0)
  -- SSE_FAIL and silence may mean that there was nothing to end, or that it has not ended.
  local in_doubt = err and (errors.is_unanswered(err) or err.native == Line.SSE_FAIL)
  self.configuring = in_doubt and self.configuring
end

---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@param timeout number?
---@return any, rfid.Error?
function Line:call(command, fields, mode, timeout)
  local reply, err = self.session:call(command, self:framed(fields), mode, timeout)
  if command == "connect" or command == "config_get" then
    self:track_overdue(command, reply or not errors.is_unanswered(err))
  elseif command == "config_begin" or command == "config_end" then
    self:track_configuration(command, fields, err)
  end
  return reply, err
end

---For a command whose refusal is as good as its success.
---@param command string
---@param fields table?
---@return true?, rfid.Error?
function Line:ask(command, fields)
  local reply, err = self:call(command, fields)
  if reply or not errors.is_unanswered(err) then return true end
  return nil, err
end

---For a command that is sent just in case. It fails only if `connect` gets no reply either.
---@param command string
---@param fields table?
---@return true?, rfid.Error?
function Line:ask_briefly(command, fields)
  local session, silences = self.session, self.session.silences
  local reply, err = self:call(command, fields, nil, session.options.reply_timeout or BRIEF_SECONDS)
  if reply or not errors.is_unanswered(err) then return true end
  if not session:is_open() then return nil, err end
  session.silences = silences -- this one says nothing about the link
  return session:get_in_step()
end

---@return true?, rfid.Error?
function Line:ping()
  return self:ask("config_get", { name = "rfGain" })
end

---Ends a configuration that may be open, and drops its changes.
---@return true?, rfid.Error?
function Line:abandon_configuration()
  return (self.configuring and self.ask or self.ask_briefly)(self, "config_end", ABANDON)
end

---@return {password: string, customNo: integer}
function Line:credentials()
  local given = self.session.options
  return { password = self.passwords[1] or given.password, customNo = given.custom_number }
end

---@return table?, rfid.Error?
function Line:send_connect()
  local session, given = self.session, self.session.options
  local seconds = given.reply_timeout or given.address and BUS_CONNECT_SECONDS
  local identity, err = self:call("connect", self:credentials(), nil, seconds)
  self.silent_connects = err and err.code == "timeout" and self.silent_connects + 1 or 0
  -- The manual allows a reader that was left in a configuration to ignore `connect`.
  if self.silent_connects % SILENT_CONNECTS_PER_CONFIG_END == 2 then
    session:tell("config_end", self:framed(ABANDON), seconds)
  end
  return identity, err
end

---@return true?, rfid.Error?
function Line:connect()
  local identity, err = self:send_connect()
  if not identity and err.code == "denied" and self.passwords[2] then
    self.passwords = { self.passwords[2], self.passwords[1] }
    identity, err = self:send_connect()
  end
  if identity and identity.devSn == (self.identity or identity).devSn then
    self.identity = identity
    return true
  end
  if err and errors.is_unanswered(err) then return nil, err end
  if err and err.code == "unsupported" then return true end -- in a configuration, so connected
  local reason = err and errors.cause(err) or "another reader has taken its place"
  self.passwords = {}
  self.session:drop(reason)
  return self.session:fail("offline", "%s", reason)
end

---The barrier, which gets past late replies. One `connect` is not enough, as its reply might be an
---earlier one's. So while replies are overdue, it sends whichever of `connect` and `config_get` is
---not the oldest of them: each answer then shortens the list.
---@return true?, rfid.Error?
function Line:get_in_step()
  self.automatic = nil
  local passed, err = self:connect()
  while passed and self.overdue[1] do
    passed, err = (self.overdue[1] == "connect" and self.ping or self.connect)(self)
  end
  return passed, err
end

return Line
