---Internal. Which of RSSI, TID, XPC and PC an inventory asks for. Older firmware refuses some, with
---the same results that any firmware gives for a passing fault. So a flag is left out only if it
---has never been taken, and fails again and again between inventories that work without it.
local Retry = require "rfid.drivers.caen.retry"
local errors = require "rfid.internal.base.errors"

local RSSI, PC = 0x01, 0x100
local EXTRAS = {
  { name = "RSSI", flag = RSSI },
  { name = "TID", flag = 0x10, option = "tid" },
  { name = "XPC", flag = 0x40, option = "xpc" },
  { name = "PC", flag = PC, option = "pc" },
}
local INVALID_PARAMETER, FAILED = 200, 210
local REFUSALS_AS_PROOF = 3

---An inventory with these flags, whose reads do not count.
---@alias rfid.CaenTrial fun(flags: integer): any, rfid.Error?

---@class rfid.CaenExtras
---@field firmware string? What all this holds for.
---@field private session rfid.Session
---@field private taken integer
---@field private refused integer
---@field private retry rfid.CaenRetry
local Extras = {}
Extras.__index = Extras

---@param session rfid.Session
---@param firmware string?
---@return rfid.CaenExtras
function Extras.new(session, firmware)
  local self = { session = session, firmware = firmware, taken = 0, refused = 0 }
  self.retry = Retry.new()
  return setmetatable(self, Extras)
end

---RSSI is always among them. Frames have no checksum, so only a field after the id shows that the
---id came whole.
---@private
---@return integer
function Extras:wanted()
  local flags = 0
  for _, extra in ipairs(EXTRAS) do
    if not extra.option or self.session.options[extra.option] then flags = flags | extra.flag end
  end
  return flags
end

---@return integer
function Extras:flags()
  return self:wanted() & ~self.refused
end

---@param flags integer Those of an inventory that worked.
function Extras:note_taken(flags)
  self.taken, self.refused = self.taken | flags, self.refused & ~flags
end

function Extras:update_warning()
  local names = {}
  for _, extra in ipairs(EXTRAS) do
    if extra.flag & self.refused & self:wanted() ~= 0 then table.insert(names, extra.name) end
  end
  local warning = "reads come without %s, which its firmware refuses"
  self.session:warn_once("extras", names[1] and warning:format(table.concat(names, ", ")))
end

---@param err rfid.Error
---@return boolean
local function may_be_for_flags(err)
  return err.native == INVALID_PARAMETER or err.native == FAILED or err.code == "unsupported"
end

---Asks for ever fewer, until an inventory works.
---@private
---@param trial rfid.CaenTrial
---@return true?, rfid.Error?
function Extras:find_working(trial)
  local last, err = self:flags(), nil
  for _, kept in ipairs { ~PC, RSSI, 0 } do
    local fewer = last & (kept | self.taken)
    if fewer ~= last then
      local worked
      worked, err = trial(fewer)
      if worked then self:note_taken(fewer) end
      if worked or not may_be_for_flags(err) then return worked and true, err end
    end
    last = fewer
  end
  return nil, err
end

---@private
---@param flag integer
---@param trial rfid.CaenTrial
---@return true?, rfid.Error? err If nothing could be told.
function Extras:judge(flag, trial)
  local others = self.taken & self:wanted()
  for _ = 1, REFUSALS_AS_PROOF do
    local worked, err = trial(others | flag)
    if worked then self:note_taken(flag) end
    if worked or not may_be_for_flags(err) then return worked and true, err end
    worked, err = trial(others)
    if not worked then return nil, err end
  end
  self.refused = self.refused | flag
  self.retry:put_off()
  return true
end

---Finds out whether an inventory has failed for its flags.
---@param err rfid.Error
---@param trial rfid.CaenTrial
---@return true? again Whether `flags` is worth another inventory.
---@return rfid.Error?
function Extras:sort_out(err, trial)
  if not may_be_for_flags(err) or self:flags() & ~self.taken == 0 then return nil, err end
  local working, failure = self:find_working(trial)
  for _, extra in ipairs(EXTRAS) do
    if working and extra.flag & self:flags() & ~self.taken ~= 0 then
      working, failure = self:judge(extra.flag, trial)
    end
  end
  self:update_warning()
  return working, failure
end

---Tries the refused ones again, if that is due.
---@param trial rfid.CaenTrial
---@return true?, rfid.Error?
function Extras:try_again(trial)
  if self.refused == 0 or not self.retry:is_due() then return true end
  self.retry:put_off()
  for _, extra in ipairs(EXTRAS) do
    if extra.flag & self.refused & self:wanted() ~= 0 then
      local worked, err = trial(self:flags() | extra.flag)
      if worked then self:note_taken(extra.flag) end
      if not worked and errors.is_unanswered(err) then return nil, err end
    end
  end
  self:update_warning()
  return true
end

return Extras
