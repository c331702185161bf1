---Internal. What a native command does, whether it is sent by its name or through Raw: so that both
---get the same guards.
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

-- The commands and attributes that the driver looks at.
local COMMANDS = {
  [0x13] = "InventoryTag",
  [0x5F] = "AddReadPointToSource",
  [0x60] = "RemoveReadPointFromSource",
  [0x64] = "SetPower",
  [0x6F] = "WriteTagData",
  [0x70] = "LockTag",
  [0x74] = "SetProtocol",
  [0x7E] = "ProgramID",
  [0x7F] = "KillTag",
  [0x82] = "BlockWriteTag",
  [0x87] = "SetIO",
  [0x88] = "SetIODirection",
  [0x8A] = "SetSourceConfig",
  [0x8B] = "GetSourceConfig",
  [0x94] = "E119ProgramID",
  [0x95] = "ProgramID_EPC_C1G2",
  [0x97] = "WriteTagData_EPC_C1G2",
  [0x98] = "LockTag_EPC_C1G2",
  [0x99] = "KillTag_EPC_C1G2",
  [0x9A] = "Query_EPC_C1G2",
  [0x9B] = "SetQ_EPC_C1G2",
  [0x9F] = "SetLBTMode",
  [0xA3] = "SetRFChannel",
  [0xB1] = "LockBlockPermaLock_EPC_C1G2",
}

---@param bytes string
---@return integer?
local function number(bytes)
  return #bytes >= 1 and #bytes <= 4 and string.unpack(">I" .. #bytes, bytes) or nil
end

---@param bytes string
---@return string
local function name(bytes)
  return bytes:match "^[^\0]*"
end

local ATTRIBUTES = {
  [0x01] = { "CommandName", number },
  [0x0F] = { "TagIDLen", number },
  [0x11] = { "TagID", text.hex },
  [0x22] = { "ReadPointName", name },
  [0x67] = { "Bitmask", number },
  [0x69] = { "IORegister", number },
  [0x6A] = { "ConfigParameter", number },
  [0x6B] = { "ConfigValue", number },
  [0x71] = { "MemoryBank", number },
  [0x72] = { "Payload", number },
  [0xFB] = { "SourceName", name },
}
-- With one of these twice, there is no telling which the reader takes.
local ONLY_ONCE = { CommandName = true, TagID = true, TagIDLen = true, Payload = true }
-- stylua: ignore
local PARAMETERS = {
  ReadCycle = 0, ObservedThreshold = 1, LostThreshold = 2, StartingQ = 3, Session = 4, Target = 5,
  Selected = 6, DESB = 7, DwellTime = 8, InventoryType = 9,
}

---@param raw table Raw's fields, which the codec has checked.
---@return table
local function fields_of(raw)
  local fields, seen = {}, { CommandName = true }
  for _, avp in ipairs(raw.AVPs or {}) do
    local key, value, attribute = avp[1], avp[2], ATTRIBUTES[avp[1]]
    if attribute then
      key, value = attribute[1], attribute[2](value)
    end
    if ONLY_ONCE[key] and seen[key] then validate.fail("Raw: %s is given twice", key) end
    if key == "MemoryBank" and not seen.TagID then key = "BankMask" end
    fields[key], seen[key] = value, true
  end
  return fields
end

---@param command string
---@param given table
---@return string command "Raw" for a number that the driver has no name for.
---@return table fields Under the attributes' own names.
return function(command, given)
  local fields = command == "Raw" and fields_of(given) or tables.merge(given)
  fields.ConfigParameter = PARAMETERS[fields.ConfigParameter] or fields.ConfigParameter
  fields.Payload = fields.Payload or fields.G2Payload
  fields.BankMask = fields.BankMask or fields.Bank
  if command ~= "Raw" then return command, fields end
  local named = given.CommandName
  return type(named) == "string" and named or COMMANDS[named] or "Raw", fields
end
