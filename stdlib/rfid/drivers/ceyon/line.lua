---Internal. Sends commands to a Ceyon reader in its framing, ASCII or binary, and makes sure that a
---late reply is not taken for the next command's.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

local BUSY_SECONDS, BUSY_GAP_SECONDS = 0.5, 0.05
local READ, WRITE = "ReadSystemRegister", "WriteSystemRegister"
-- Two commands that change nothing, in any mode, and whose replies differ.
local PROBES = { [READ] = { Register = "CFG1" }, [WRITE] = { Register = "CMD0", Value = 0 } }
local OTHER_PROBE = { [READ] = WRITE, [WRITE] = READ }

---@class rfid.CeyonLine
---@field binary boolean
---@field private session rfid.Session
---@field private probe string The command that the next barrier starts with.
---@field private probe_unanswered boolean An earlier one of that kind may still be answered.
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

---Sends a harmless command, a probe, to get past late replies. A reply names only its command, so
---it may answer an earlier probe of the same kind. If so, only that kind can still be on its way,
---and a reply to the other kind of probe proves that none is left.
---@return true?, rfid.Error?
function Line:barrier()
  local ambiguous = self.probe_unanswered
  local fields = tables.merge(PROBES[self.probe], { binary = self.binary })
  local reply, err = self.session:call(self.probe, fields)
  -- A refusal counts as the probe's reply, except "busy", which may come out of order.
  self.probe_unanswered = not reply and (errors.is_unanswered(err) or err.code == "busy")
  if self.probe_unanswered then return nil, err end
  if not ambiguous then return true end
  self.probe = OTHER_PROBE[self.probe]
  return self:barrier()
end

---Finds the framing, trying the last known first.
---@return true?, rfid.Error?
function Line:detect()
  self.probe_unanswered = true -- an earlier client may have sent one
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
  -- If a probe is unanswered, it was the barrier that failed, and the command was never sent.
  if not reply and errors.is_unanswered(err) and not self.probe_unanswered then
    self.probe = OTHER_PROBE[command] or READ
  end
  return reply, err
end

---Calls `fn` again while the reader is busy, for up to `seconds`.
---@param seconds number
---@param fn function
---@param ... any
---@return any, rfid.Error?
function Line.when_not_busy(seconds, fn, ...)
  local ends = task.uptime() + seconds
  while true do
    local result, err = fn(...)
    if result or err.code ~= "busy" or task.uptime() >= ends then return result, err end
    task.sleep(BUSY_GAP_SECONDS)
  end
end

---Like `call`, for a command that is as good a little later.
---@param command string
---@param fields table
---@param mode rfid.CallMode?
---@param timeout number?
---@return any, rfid.Error?
function Line:call_patiently(command, fields, mode, timeout)
  return Line.when_not_busy(BUSY_SECONDS, self.call, self, command, fields, mode, timeout)
end

return Line
