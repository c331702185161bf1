---Internal. What the runtime has to know about SIMATIC's native commands.
local gen2 = require "rfid.internal.base.gen2"
local validate = require "rfid.internal.base.validate"

local guards = {}

local URGENT = { heartBeat = true, stopCommand = true, resetReader = true, resetDevice = true }
local CHANGES_TAGS = {
  writeTagID = true,
  writeTagMemory = true,
  writeTagField = true,
  lockTagBank = true,
  killTag = true,
}
local ERASES_CONFIGURATION = { Reset2Factory = true, Defcfg = true }

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(command, fields, confirmed)
  if CHANGES_TAGS[command] and not fields.tagID and confirmed.any_tag ~= true then
    validate.fail(
      "%s: without a tagID it acts on every tag: add any_tag = true if you mean it",
      command
    )
  end
  if
    command == "killTag"
    or ERASES_CONFIGURATION[fields.resetType]
    or command == "lockTagBank"
      and gen2.locks_for_ever(tonumber(fields.lockMask, 2), tonumber(fields.lockAction, 2))
  then
    validate.permanent(confirmed, command)
  end
end

---@param command string
---@param fields table
---@return rfid.Target?
function guards.aimed_at(command, fields)
  if not (CHANGES_TAGS[command] and fields.tagID) then return nil end
  return { id = validate.value(fields.tagID, validate.id(), "tagID"), point = fields.sourceName }
end

---The reader forgets these at a reboot.
---@param command string
---@param fields table
---@return string?
local function setting_key(command, fields)
  if command ~= "setParameter" then return nil end
  return ("%s of %s"):format(fields.name:lower(), fields.objName or "the reader")
end

---@param command string
---@param fields table
---@return any changes
---@return string? id
function guards.changes_tag(command, fields)
  return CHANGES_TAGS[command], fields.tagID
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  check(command, fields, confirmed)
  local changes, id = guards.changes_tag(command, fields)
  return {
    changes_tag = changes,
    tag = id,
    target = guards.aimed_at(command, fields),
    setting = setting_key(command, fields),
    urgent = URGENT[command],
  }
end

return guards
