---Internal. What the runtime has to know about Scishine's native commands.
local gen2 = require "rfid.internal.base.gen2"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local guards = {}

local CHANGES_A_TAG = { tag_access_write = true, tag_access_lock = true, tag_access_kill = true }

---@param fields table
---@return string
function guards.id_of(fields)
  return text.hex(text.unhex(type(fields.tagID) == "table" and fields.tagID.EPC or fields.tagID))
end

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(command, fields, confirmed)
  if fields.address ~= nil or fields.crc ~= nil then
    validate.fail("%s: address and crc are options of the reader, not fields", command)
  end
  if fields.fail_is_empty ~= nil then validate.fail("%s: fail_is_empty is internal", command) end
  local lock = fields.lckData and string.unpack(">I3", text.unhex(fields.lckData))
  if command == "tag_access_kill" or lock and gen2.locks_for_ever(lock >> 10, lock & 0x3FF) then
    validate.permanent(confirmed, command)
  end
  if not CHANGES_A_TAG[command] or confirmed.any_tag == true then return end
  if fields.broadcast then
    validate.fail(
      "%s: a broadcast changes tags unchecked: add any_tag = true if you mean it",
      command
    )
  elseif not fields.tagID then
    validate.fail("%s would change whichever tag answers: give tagID, or any_tag = true", command)
  end
end

---@param command string
---@param fields table
---@return rfid.Target?
function guards.aimed_at(command, fields)
  local named = CHANGES_A_TAG[command] and fields.tagID and not fields.broadcast
  return named and { id = guards.id_of(fields) } or nil
end

---@param command string
---@param fields table
---@return any changes
---@return string? id
function guards.changes_tag(command, fields)
  return CHANGES_A_TAG[command], CHANGES_A_TAG[command] and fields.tagID and guards.id_of(fields)
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  check(command, fields, confirmed)
  local changes, id = guards.changes_tag(command, fields)
  return { changes_tag = changes, tag = id, target = guards.aimed_at(command, fields) }
end

return guards
