---Internal. An M100 module's native commands: their dangers, and the state that they leave.
local Line = require "rfid.drivers.m100.line"
local gen2 = require "rfid.internal.base.gen2"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local native = {}

local CHANGES_A_TAG = { WriteData = true, LockTag = true, KillTag = true }
local USES_SELECT = { ReadData = true, SinglePolling = true, MultiplePolling = true }
local SETTINGS = { SetChannel = true, SetHopping = true, SetHopList = true, SetSleepTime = true }
local WATCHED_SETTINGS = { SetPower = "Power", SetRegion = "Region" }

---@param fields table
---@return string?
local function id_of(fields)
  return fields.tag and text.hex(text.unhex(fields.tag))
end

---Raises for a danger that the script has not confirmed.
---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
---@return rfid.NativeEffects
function native.describe(command, fields, confirmed)
  if fields.r200 ~= nil then validate.fail("%s: r200 is internal: see `framing`", command) end
  local lock, changes, id = fields.payload, CHANGES_A_TAG[command], id_of(fields)
  local for_ever = lock and gen2.locks_for_ever(lock >> 10, lock & 0x3FF)
  if for_ever or command == "KillTag" or command == "SetBaud" then
    validate.permanent(confirmed, command)
  end
  if changes and not id and confirmed.any_tag ~= true then
    validate.fail("%s would change whichever tag answers: give tag, or any_tag = true", command)
  end
  local setting = (SETTINGS[command] or WATCHED_SETTINGS[command]) and command
  local target = changes and id and { id = id }
  return { changes_tag = changes, tag = id, target = target, setting = setting }
end

---@param driver rfid.M100Driver
---@param command string
---@param fields table
---@param reply table?
local function note_effects(driver, command, fields, reply)
  local line, watched = driver.line, WATCHED_SETTINGS[command]
  if command == "SetSelect" or command == "SetSelectMode" then
    line.select_is_off = false
    if reply then
      driver.script_select = fields.mask and fields or driver.script_select
      driver.script_select_mode = fields.mode or Line.SELECT_FOR_ACCESS
    end
  elseif command == "SetQuery" then
    line.query_is_set = false
  elseif command == "MultiplePolling" then
    line.polling = true
  elseif command == "Sleep" then
    line.greeted = false
    driver.session:lose_step()
  elseif watched and reply then
    line.kept[watched] = line:get(watched)
  end
end

---The driver has its own use for the one Select, so the script's is sent again where it counts.
---@param driver rfid.M100Driver
---@param command string
---@param fields table
---@return table?, rfid.Error?
function native.send(driver, command, fields)
  local line = driver.line
  if fields.tag then
    local tag, absence = driver:find(id_of(fields))
    if not tag then return nil, absence end
    return driver:call_for(command, tag, fields)
  end
  if CHANGES_A_TAG[command] or USES_SELECT[command] then
    local mode = driver.script_select_mode or Line.SELECT_NEVER
    local selected, err = line:set_select(driver.script_select, mode)
    if not selected then return nil, err end
  end
  if command == "SinglePolling" then return driver:poll() end
  local reply, err = line:send(command, fields)
  note_effects(driver, command, fields, reply)
  return reply, err
end

return native
