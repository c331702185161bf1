---Internal. Sends commands to a Ceyon reader in the framing that it speaks, and keeps late replies
---apart from those that are due.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"

local READ, WRITE = "ReadSystemRegister", "WriteSystemRegister"
-- Two commands that change nothing, in any mode, and whose replies differ.
local PROBES = { [READ] = { Register = "CFG1" }, [WRITE] = { Register = "CMD0", Value = 0 } }
local OTHER_PROBE = { [READ] = WRITE, [WRITE] = READ }

---@class rfid.CeyonLine
---@field binary boolean
---@field private session rfid.Session
---@field private probe string The command that the next barrier starts with.
---@field private probe_owed boolean An earlier one of that kind may still be answered.
local Line = {}
Line.__index = Line

---@param session rfid.Session
---@return rfid.CeyonLine
function Line.new(session)
  local binary = session.options.mode == "binary"
  local self = setmetatable({ session = session, binary = binary, probe = READ }, Line)
  session.barrier = function()
    return self:barrier()
  end
  return self
end

---A reply echoes only its command, so one to a probe may be an earlier probe's. Even so, nothing
---of any other kind can follow it, and the other probe then settles the matter.
---@return true?, rfid.Error?
function Line:barrier()
  local ambiguous = self.probe_owed
  local fields = tables.merge(PROBES[self.probe], { binary = self.binary })
  local reply, err = self.session:call(self.probe, fields)
  -- A refusal comes in its turn like any reply, except that of a reader that is busy.
  self.probe_owed = not reply and (errors.is_unanswered(err) or err.code == "busy")
  if self.probe_owed then return nil, err end
  if not ambiguous then return true end
  self.probe = OTHER_PROBE[self.probe]
  return self:barrier()
end

---Finds the framing, trying the last known first.
---@return true?, rfid.Error?
function Line:detect()
  self.probe_owed = true -- perhaps to an earlier client
  local found, err = self.session:get_in_step()
  if found or err.code ~= "timeout" then return found, err end
  self.binary = not self.binary
  return self.session:get_in_step()
end

---@param command string
---@param fields table
---@param mode rfid.CallMode?
---@param timeout number?
---@return any, rfid.Error?
function Line:call(command, fields, mode, timeout)
  fields = tables.merge(fields, { binary = self.binary })
  local reply, err = self.session:call(command, fields, mode, timeout)
  -- With a probe owed, it was the barrier that failed, and the command was never sent.
  if not reply and errors.is_unanswered(err) and not self.probe_owed then
    self.probe = OTHER_PROBE[command] or READ
  end
  return reply, err
end

return Line
