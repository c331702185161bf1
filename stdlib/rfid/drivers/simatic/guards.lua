---Internal. What the runtime has to know about SIMATIC's native commands.
local core = require "rfid.core.reader"
local gen2 = require "rfid.internal.base.gen2"
local tables = require "rfid.internal.base.tables"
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
local READS_TAGS = { readTagMemory = true, readTagField = true, getTagStatus = true }
local INVENTORIES = { readTagIDs = true, getObservedTagIDs = true }

---The command that goes to the reader, and its fields. The codec has checked them.
---@param command string
---@param fields table
---@return string, table
function guards.unwrap(command, fields)
  if command ~= "Raw" then return command, fields end
  return fields.command, fields.fields or {}
end

---@param command string
---@return boolean
function guards.is_listed(command)
  return tables.index_of(core.commands "simatic", command) ~= nil
end

---A command that the manual does not list may do anything at a read point, unless it is a getter.
---@param command string
---@param fields table
---@return boolean
function guards.changes_tag(command, fields)
  if guards.is_listed(command) then return CHANGES_TAGS[command] == true end
  local is_getter = command:find "^get" or command:find "^read"
  return not is_getter and (fields.tagID or fields.sourceName or command:find "Tag") ~= nil
end

---Whether it is one of the manual's commands that read or change a tag.
---@param command string
---@return boolean
function guards.accesses_tags(command)
  return CHANGES_TAGS[command] or READS_TAGS[command] or false
end

---Whether it might wait for a tag.
---@param command string
---@param fields table
---@return boolean
function guards.needs_tag(command, fields)
  local listed = guards.accesses_tags(command) or INVENTORIES[command]
  return fields.sourceName ~= nil and (listed or not guards.is_listed(command))
end

---@param command string
---@param fields table
---@return boolean
local function is_permanent(command, fields)
  if command == "lockTagBank" then
    return gen2.locks_for_ever(tonumber(fields.lockMask, 2), tonumber(fields.lockAction, 2))
  end
  if ERASES_CONFIGURATION[fields.resetType] then return true end
  local sounds_permanent = command:lower():find "kill" or command:lower():find "lock"
  return sounds_permanent ~= nil and guards.changes_tag(command, fields)
end

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(command, fields, confirmed)
  if guards.changes_tag(command, fields) and not fields.tagID and confirmed.any_tag ~= true then
    validate.fail(
      "%s: without a tagID it acts on every tag: add any_tag = true if you mean it",
      command
    )
  end
  if is_permanent(command, fields) then validate.permanent(confirmed, command) end
end

---@param command string
---@param fields table
---@return rfid.Target?
function guards.aimed_at(command, fields)
  if not (fields.tagID and guards.changes_tag(command, fields)) then return nil end
  return { id = validate.value(fields.tagID, validate.id(), "tagID"), point = fields.sourceName }
end

---@param command string
---@param fields table
---@return boolean
function guards.loads_configuration(command, fields)
  return command == "setConfiguration" or fields.resetType == "Defcfg"
end

---The reader forgets these at a reboot.
---@param command string
---@param fields table
---@return string?
local function setting_key(command, fields)
  if command ~= "setParameter" then return nil end
  return ("%s of %s"):format(fields.name:lower(), fields.objName or "the reader")
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  command, fields = guards.unwrap(command, fields)
  check(command, fields, confirmed)
  return {
    changes_tag = guards.changes_tag(command, fields),
    tag = fields.tagID,
    target = guards.aimed_at(command, fields),
    setting = setting_key(command, fields),
    urgent = URGENT[command],
  }
end

return guards
