---Internal. Sends commands to the module, whose replies do not say what they answer, and tracks
---whether a tag is still selected.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"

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
---@field private antenna integer SET_ANT's flag, as last set.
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

---Gets past late replies. Only the reply to Get_VersionNum can be told from all others, but one may
---be left over from an earlier barrier. So SET_ANT goes first: its reply shows that no old version
---is still to come. A version after that shows that nothing else is. A step without a reply is
---repeated at the next call.
---@return any, rfid.Error?
function Line:barrier()
  if not self.awaits_version then
    local reply, err = self:call("SET_ANT", { flag = self.antenna })
    if not reply and errors.is_unanswered(err) then return nil, err end
    self.awaits_version = true
  end
  local reply, err = self:call "Get_VersionNum"
  self.awaits_version = not reply
  return reply, err
end

return Line
