---Internal. Sends commands to the module, whose replies do not say what they answer, and tracks
---whether a tag is still selected.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"

local REFUSES_ALL = "the module refuses every command (switch it off and on, and check its supply)"
local KEEPS_SELECTION = {
  Get_VersionNum = true,
  BUZ_control = true,
  LED_control = true,
  HitagS_ReadPage = true,
  HitagS_WritePage = true,
  HitagS_LockPage = true,
  Hitag1_ReadPage = true,
  Hitag1_ReadBlock = true,
  Hitag1_WritePage = true,
  Hitag1_WriteBlock = true,
}

---@class rfid.HitagLine
---@field session rfid.Session
---@field requested {chip: rfid.HitagChip, id: string}? The tag that waits to be selected.
---@field selected rfid.HitagTarget? The selected tag, compared by identity and not by id.
---@field refusing boolean? It failed the last `check`.
---@field takes_antenna boolean? It has accepted `set_antenna` before.
---@field private antenna integer SET_ANT's flag, as last set.
---@field private refused_barrier boolean? Its first step was refused.
---@field private awaits_version boolean? The barrier has got as far as its second step.
local Line = {}
Line.__index = Line

---@param session rfid.Session
---@return rfid.HitagLine
function Line.new(session)
  local self = setmetatable({ session = session, antenna = 1 }, Line)
  function session.barrier()
    return self:barrier()
  end
  return self
end

---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Line:call(command, fields, mode)
  fields = tables.merge(fields or {}, { station = self.session.options.station })
  local reply, err = self.session:call(command, fields, mode)
  if not (reply and KEEPS_SELECTION[command]) then
    self.requested, self.selected = nil, nil
  end
  if reply and command == "SET_ANT" then self.antenna = fields.flag end
  return reply, err
end

---Puts the antenna as it was last set.
---@return table?, rfid.Error?
function Line:set_antenna()
  local reply, err = self:call("SET_ANT", { flag = self.antenna })
  self.takes_antenna = self.takes_antenna or reply ~= nil
  return reply, err
end

---Tells "no tag" from a module that fails everything, whose status is the same.
---@return true?, rfid.Error?
function Line:check()
  if not self.takes_antenna then return true end
  local reply, err = self:set_antenna()
  self.refusing = not reply and not errors.is_unanswered(err)
  if self.refusing then return nil, errors.new(err.reader, "failed", REFUSES_ALL, err) end
  return reply and true, err
end

---Gets past late replies. Only the reply to Get_VersionNum can be told from all others, but one may
---be left over from an earlier barrier. So SET_ANT goes first: its reply shows that no old version
---is still to come. A version after that shows that nothing else is. A step without a reply is
---repeated at the next call.
---@return any, rfid.Error?
function Line:barrier()
  if not self.awaits_version then
    local reply, err = self:call("SET_ANT", { flag = self.antenna })
    if not reply and errors.is_unanswered(err) then return nil, err end
    self.awaits_version, self.refused_barrier = true, not reply
  end
  local reply, err = self:call "Get_VersionNum"
  self.awaits_version = not reply
  if reply or err.code ~= "timeout" or not self.refused_barrier then return reply, err end
  return self.session:fail("timeout", "%s", REFUSES_ALL)
end

return Line
