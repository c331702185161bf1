---Internal. What the runtime has to know about CAEN's native commands.
local gen2 = require "rfid.internal.base.gen2"
local meaning_of = require "rfid.drivers.caen.meaning"
local validate = require "rfid.internal.base.validate"

local guards = {}

local ID = validate.id()
-- By a word in a command's name. Raw stands for a command that is not known.
local MAY_CHANGE_A_TAG = { "^Write", "^BlockWrite", "^Lock", "^Kill", "ProgramID", "^Raw$" }
local IRREVERSIBLE =
  { KillTag_EPC_C1G2 = true, LockBlockPermaLock_EPC_C1G2 = true, KillTag = true, LockTag = true }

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
---@return boolean? changes
---@return string? id
function guards.changes_tag(command, fields)
  for _, pattern in ipairs(MAY_CHANGE_A_TAG) do
    if command:find(pattern) then return true, not fields.BankMask and fields.TagID or nil end
  end
  return nil
end

---The whole id of the tag that a command is to change, if it names one.
---@param command string
---@param fields table
---@return string?
function guards.target_of(command, fields)
  local _, id = guards.changes_tag(command, fields)
  return command ~= "Raw" and not command:find "ProgramID" and id and ID.convert(id) or nil
end

---@param command string
---@param fields table
---@return boolean
local function hits_any_tag(command, fields)
  if command == "Raw" or not guards.changes_tag(command, fields) then return false end
  local id = fields.TagID and ID.convert(fields.TagID)
  if not id or command:find "ProgramID" then return true end
  local least = fields.BankMask and 4 * #id - 7 or #id // 2 -- a mask counts in bits
  return (fields.TagIDLen or least) < least
end

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(command, fields, confirmed)
  local payload = command == "LockTag_EPC_C1G2" and (fields.Payload or ~0)
  if IRREVERSIBLE[command] or payload and gen2.locks_for_ever(payload >> 10, payload & 0x3FF) then
    validate.permanent(confirmed, command)
  end
  if confirmed.any_tag == true or not hits_any_tag(command, fields) then return end
  if command:find "ProgramID" then
    validate.fail("%s renames whichever tag answers: add any_tag = true, or use write_id", command)
  end
  validate.fail("%s without a whole TagID hits whichever tag answers: add any_tag = true", command)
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

---Raises for a danger that the script has not confirmed.
---@param sent string
---@param given table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(sent, given, confirmed)
  local command, fields = meaning_of(sent, given)
  check(command, fields, confirmed)
  local changes, id = guards.changes_tag(command, fields)
  return { changes_tag = changes, tag = id, setting = setting_key(command, fields) }
end

return guards
