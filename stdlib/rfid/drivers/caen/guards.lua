---Internal. What the runtime has to know about CAEN's native commands.
local gen2 = require "rfid.internal.base.gen2"
local validate = require "rfid.internal.base.validate"

local guards = {}

local INVALID_PARAMETER, FAILED = 200, 210

-- By name, and by number for Raw.
-- By the first word of a command's name.
local MAY_CHANGE_A_TAG =
  { Write = true, Lock = true, Kill = true, Program = true, Custom = true, Raw = true }
local IRREVERSIBLE = {
  KillTag_EPC_C1G2 = true,
  LockBlockPermaLock_EPC_C1G2 = true,
  KillTag = true,
  LockTag = true,
  [0x99] = true,
  [0xB1] = true,
  [0x7F] = true,
  [0x70] = true,
}

local SETTINGS = {
  SetPower = "power",
  SetProtocol = "the protocol",
  SetQ_EPC_C1G2 = "q",
  SetLBTMode = "lbt",
  SetRFChannel = "the channel",
  SetIODirection = "the I/O directions",
}

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(command, fields, confirmed)
  if command == "ProgramID_EPC_C1G2" and confirmed.any_tag ~= true then
    validate.fail("%s renames whichever tag answers: add any_tag = true, or use write_id", command)
  end
  local raw = command == "Raw" and fields.CommandName
  local payload = command == "LockTag_EPC_C1G2" and (fields.Payload or fields.G2Payload)
  if
    IRREVERSIBLE[raw or command]
    or raw == "LockTag_EPC_C1G2"
    or raw == 0x98
    or payload and gen2.locks_for_ever(payload >> 10, payload & 0x3FF)
  then
    validate.permanent(confirmed, command)
  end
end

---@param command string
---@param fields table
---@return string?
local function setting_key(command, fields)
  if command == "SetSourceConfig" then
    return ("parameter %s of %s"):format(fields.ConfigParameter, fields.SourceName)
  end
  if command == "AddReadPointToSource" or command == "RemoveReadPointFromSource" then
    return ("%s in %s"):format(fields.ReadPointName, fields.SourceName)
  end
  return SETTINGS[command]
end

---Whether an inventory may have failed only because older firmware does not know its flags.
---@param err rfid.Error
---@return boolean
function guards.is_refusal_of_flags(err)
  return err.native == INVALID_PARAMETER or err.native == FAILED or err.code == "unsupported"
end

---@param command string
---@param fields table
---@return any changes
---@return string? id
function guards.changes_tag(command, fields)
  return MAY_CHANGE_A_TAG[command:match "^%u%l+"], fields.TagID
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  check(command, fields, confirmed)
  local changes, id = guards.changes_tag(command, fields)
  return { changes_tag = changes, tag = id, setting = setting_key(command, fields) }
end

return guards
