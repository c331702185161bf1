---Internal. What the runtime has to know about the 125 kHz module's native commands.
local chips = require "rfid.drivers.hitag.chips"
local validate = require "rfid.internal.base.validate"

local guards = {}

local PAGES_PER_BLOCK = 4

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?}
local function check(command, fields, confirmed)
  if fields.station then validate.fail("%s: station is an option of the reader", command) end
  if command == "HitagS_LockPage" then validate.permanent(confirmed, command) end
  local chip = chips.whose("write_page", command) or chips.whose("write_block", command)
  if chip and (fields.page or fields.block * PAGES_PER_BLOCK) <= chip.last_key_page then
    validate.permanent(confirmed, command .. ": a mistake in the configuration or the keys")
  end
end

---@param command string
---@return any changes
function guards.changes_tag(command)
  return command:find "_Write" or command:find "_Lock"
end

---@param command string
---@return string?
local function setting_key(command)
  return command == "SET_ANT" and "the antenna" or nil
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function guards.describe(command, fields, confirmed)
  check(command, fields, confirmed)
  return { changes_tag = guards.changes_tag(command), setting = setting_key(command) }
end

return guards
