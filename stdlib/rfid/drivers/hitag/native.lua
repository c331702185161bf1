---Internal. A script's own commands. Scanning and other operations come between them and move the
---selection, so the tag that the script selected is remembered, and selected again when needed.
local chips = require "rfid.drivers.hitag.chips"
local validate = require "rfid.internal.base.validate"

---@class rfid.HitagNative
---@field private finder rfid.HitagFinder
---@field private chosen rfid.HitagTarget?
local Native = {}
Native.__index = Native

---@param finder rfid.HitagFinder
---@return rfid.HitagNative
function Native.new(finder)
  return setmetatable({ finder = finder }, Native)
end

---@param chip rfid.HitagChip
---@param uid string
---@return table?, rfid.Error?
function Native:select(chip, uid)
  local target = { id = validate.value(uid, validate.id(), "uid"), chip = chip }
  local selected, err = self.finder:select(target)
  self.chosen = selected and target
  return selected and { config = target.config }, err
end

---@param command string
---@param fields table
---@return table?, rfid.Error?
function Native:send(command, fields)
  local finder, line, chosen = self.finder, self.finder.line, self.chosen
  local selecting, requesting = chips.whose("select", command), chips.whose("request", command)
  if selecting then return self:select(selecting, fields.uid) end
  if requesting or command == "HitagS_Quiet" or command == "Hitag1_Halt" then self.chosen = nil end
  if requesting or not command:find "^Hitag" then
    local reply, err = line:call(command, fields)
    if reply and requesting then line.requested = { chip = requesting, id = reply.uid } end
    return reply, err
  end
  if chosen then return finder:call(chosen, command, fields) end
  return line.session:fail("no_tag", "%s needs a tag to be selected first", command)
end

return Native
