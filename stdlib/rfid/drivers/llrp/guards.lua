---Internal. What the runtime has to know about LLRP's native commands. The codec has checked
---their fields, in which one value may stand for a list, and a number for a name.
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local guards = {}

local CHANGES = { "C1G2Write", "C1G2BlockWrite", "C1G2BlockErase", "C1G2Lock" }
-- What a vendor's own parameter does to a tag cannot be known.
local IRREVERSIBLE = { "C1G2Kill", "Custom", "Unknown" }
local REVERSIBLE_PRIVILEGES = { Read_Write = true, Unlock = true, [0] = true, [3] = true }
local EPC_BANK, TID_BANK, EPC_BIT = 1, 2, 32
-- What comes before a TID's serial number is the same on every chip of a model.
local TID_SERIAL_BIT = 32

---@param value any
---@return table[]
local function listed(value)
  if type(value) ~= "table" or not next(value) then return {} end
  return value[1] and value or { value }
end

---@param fields table
---@return table command, boolean changes, boolean for_ever
local function examine(fields)
  local command = fields.AccessSpec and fields.AccessSpec.AccessCommand or {}
  local changes, for_ever = false, false
  for _, holder in ipairs { command, table.unpack(listed(command.AccessCommandOpSpec)) } do
    for _, name in ipairs(CHANGES) do
      changes = changes or holder[name] ~= nil
    end
    for _, name in ipairs(IRREVERSIBLE) do
      for_ever = for_ever or listed(holder[name])[1] ~= nil
    end
    for _, payload in ipairs(listed(holder.C1G2Lock and holder.C1G2Lock.C1G2LockPayload)) do
      for_ever = for_ever or not REVERSIBLE_PRIVILEGES[payload.Privilege]
    end
  end
  return command, changes or for_ever, for_ever
end

---@param bits string|table
---@return string bytes, integer count
local function bits_of(bits)
  local bytes = text.unhex(type(bits) == "table" and bits.Hex or bits)
  return bytes, type(bits) == "table" and bits.Count or 8 * #bytes
end

---Whether a pattern tests at least one bit of the id or of the TID's serial number.
---@param pattern table
---@return boolean
local function names_a_tag(pattern)
  local from = ({ [EPC_BANK] = EPC_BIT, [TID_BANK] = TID_SERIAL_BIT })[pattern.MB]
  if not pattern.Match or not from then return false end
  local mask, mask_bits = bits_of(pattern.TagMask)
  local _, data_bits = bits_of(pattern.TagData)
  for bit = math.max(0, from - pattern.Pointer), math.min(mask_bits, data_bits) - 1 do
    if mask:byte(bit // 8 + 1) & 0x80 >> bit % 8 ~= 0 then return true end
  end
  return false
end

---@param command table An AccessCommand.
---@return table? pattern
local function target_of(command)
  for _, pattern in ipairs(listed(command.C1G2TagSpec and command.C1G2TagSpec.C1G2TargetTag)) do
    if names_a_tag(pattern) then return pattern end
  end
  return nil
end

---@param name string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
local function check(name, fields, confirmed)
  if fields.ResetToFactoryDefault then validate.permanent(confirmed, name .. " with a reset") end
  local command, changes, for_ever = examine(fields)
  if for_ever then validate.permanent(confirmed, name) end
  if changes and not target_of(command) and confirmed.any_tag ~= true then
    validate.fail(
      "%s changes every tag that answers: give it a target, or add any_tag = true",
      name
    )
  end
end

---@param _ string
---@param fields table
---@return boolean changes
---@return string? id
function guards.changes_tag(_, fields)
  local command, changes = examine(fields)
  local pattern = changes and target_of(command)
  local start = pattern and pattern.MB == EPC_BANK and (EPC_BIT - pattern.Pointer) // 8
  if not start or start < 0 then return changes end
  return true, text.hex(bits_of(pattern.TagData):sub(start + 1))
end

---One key for each combination of settings. A reset and an output's level are not put back.
---@param name string
---@param fields table
---@return string?
local function setting_key(name, fields)
  if name ~= "SET_READER_CONFIG" or fields.ResetToFactoryDefault or fields.GPOWriteData then
    return nil
  end
  local parts = {}
  for _, parameter in ipairs(text.sorted_keys(fields)) do
    table.insert(parts, parameter)
    for _, item in ipairs(listed(fields[parameter])) do
      table.insert(parts, item.AntennaID or item.GPIPortNum or item.ParameterSubtype)
    end
  end
  return table.concat(parts, ",")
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
    setting = setting_key(command, fields),
    resets = fields.ResetToFactoryDefault == true,
  }
end

return guards
