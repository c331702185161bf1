---Internal. Facts of EPC Gen2 tags that the UHF drivers share.
local id_forms = require "rfid.internal.base.id_forms"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local gen2 = {
  BANKS = { "reserved", "epc", "tid", "user" },
  BANK_NUMBERS = { reserved = 0, epc = 1, tid = 2, user = 3 },
  ---From the most significant bits of a lock's mask and action to the least.
  AREAS = { "kill", "access", "epc", "tid", "user" },
  ---In the order of their two action bits.
  STATES = { "open", "always_open", "locked", "always_locked" },
  PC_OFFSET = 2,
  EPC_OFFSET = 4,
  MAX_EPC_BYTES = 62,
  NO_PASSWORD = "00000000",
}

local ACTIONS = { open = 0, always_open = 1, locked = 2, always_locked = 3 }
local PERMALOCK_BITS = 0x155
-- With it, the PC that a tag sends differs from the one that it stores.
local EXTENDED_PC_BIT = 0x0200

local MASK = validate.kind({ required = true }, "1 to 124 hex digits", function(value, name)
  if type(value) ~= "string" then return nil end
  if id_forms.is_uri(value) then return validate.value(value, validate.id(), name) end
  local digits = id_forms.without_0x(value):gsub("[%s:-]", "")
  return #digits <= 124 and digits:find("^%x+$") and digits:upper() or nil
end)
local FILTER_PARTS = {
  mask = MASK,
  bits = validate.integer { min = 1, max = 496 },
  bank = validate.choice { "epc", "tid", "user" },
  bit_offset = validate.integer { min = 0, max = 65535, default = 0 },
}

---The option `filter`.
gen2.FILTER = validate.kind({}, "the start of an id, or a table", function(value, name)
  local filter =
    validate.options(type(value) == "table" and value or { mask = value }, FILTER_PARTS, name)
  filter.bits = filter.bits or 4 * #filter.mask
  if filter.bits > 4 * #filter.mask then
    validate.fail("%s: the mask has fewer bits than that", name)
  end
  local is_of_id = (filter.bank or "epc") == "epc" and filter.bit_offset == 0
  if is_of_id and id_forms.without_pc(filter.mask) then
    log.warn(("%s %s"):format(name, id_forms.pc_in_front(filter.mask)))
  end
  return filter
end)

---@param state string?
---@return boolean
function gen2.is_permanent(state)
  return state ~= nil and ACTIONS[state] & 1 == 1
end

---@param states table<string, string> By area.
---@return integer mask, integer action Ten bits each.
function gen2.lock_bits(states)
  local mask, action = 0, 0
  for _, area in ipairs(gen2.AREAS) do
    mask = mask << 2 | (states[area] and 3 or 0)
    action = action << 2 | ACTIONS[states[area] or "open"]
  end
  return mask, action
end

---@param mask integer
---@param action integer
---@return boolean
function gen2.locks_for_ever(mask, action)
  return mask & action & PERMALOCK_BITS ~= 0
end

---@param pc string
---@param afi integer|false False for a GS1 id.
---@return string
function gen2.pc_with_afi(pc, afi)
  return string.pack(">I2", string.unpack(">I2", pc) & 0xFE00 | (afi and 0x0100 | afi or 0))
end

---The `memory` and `locks` groups of a driver for such tags.
---@param access table The driver's functions for one tag.
---@param rules table What is this reader's own in its `memory` group.
---@return rfid.MemoryGroup, rfid.LocksGroup
function gen2.groups(access, rules)
  local memory = { banks = gen2.BANKS, word_bytes = 2, passwords = true }
  for _, name in ipairs { "read", "write", "batch", "write_id", "check_target" } do
    memory[name] = access[name]
  end
  return tables.merge(memory, rules), { lock = access.lock, kill = access.kill }
end

---@param bytes string A PC, and what follows it.
---@return string? id Unless the PC gives another length.
function gen2.id_in(bytes)
  return 2 * (bytes:byte(1) >> 3) == #bytes - 2 and text.hex(bytes:sub(3)) or nil
end

---Renames a tag by one addressed write of its PC and EPC. The PC keeps all but its length.
---@param driver rfid.Driver
---@param target rfid.Target
---@param id string The new id's bytes.
---@param write function? In place of the driver's.
---@return any, rfid.Error?
function gen2.rewrite_epc(driver, target, id, write)
  -- Reading the whole range first shows that the new id fits. Otherwise the write could change the
  -- PC and then fail. In a hold, the look has given the PC, and shown that the old id fits.
  local pc = target.hold and 2 * #id <= #target.id and target.seen.pc
  if not pc or pc & EXTENDED_PC_BIT ~= 0 then
    local old, err = driver.memory.read(driver, target, "epc", gen2.PC_OFFSET, 2 + #id)
    if not old then return nil, err end
    pc = string.unpack(">I2", old)
  end
  pc = pc & 0x07FF | #id // 2 << 11
  write = write or driver.memory.write
  return write(driver, target, "epc", gen2.PC_OFFSET, string.pack(">I2", pc) .. id)
end

return gen2
