---Internal. Sends commands to the module, whose replies do not say what they answer, and knows
---what the commands have left of a tag's selection.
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
---@field selected rfid.HitagTarget? The very table that the selected tag was selected for.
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

---Only a version looks like no other reply, but it may itself be left over from an earlier barrier.
---So this alternates, and repeats each step until it is answered: any other reply shows that no old
---version is still to come, and a version then shows that nothing else is.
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
