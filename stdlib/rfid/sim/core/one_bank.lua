-- Internal. What the HF tags share: the one bank `user`, which cannot be locked.

local validate = require "rfid.internal.base.validate"

local USER = validate.choice { "user", required = true }

local one_bank = {}

local function memory(tag, bank)
  return tag[validate.value(bank, USER, "the bank")]
end

local function lock_state(_, area)
  validate.value(area, USER, "the area")
  return "open"
end

---A class of such tags, to which the caller adds reading and writing.
---@param write_unit integer
---@return table
function one_bank.class(write_unit)
  local class = { write_unit = write_unit, killed = false, changes = 0 }
  class.memory, class.lock_state, class.__index = memory, lock_state, class
  return class
end

---@param data string the first bytes
---@param size integer
---@return string
function one_bank.filled(data, size)
  if #data > size then
    validate.fail("`user` has %d bytes, but the tag's memory holds %d", #data, size)
  end
  return data .. ("\0"):rep(size - #data)
end

---An ISO 15693 UID.
---@param n integer
---@return string
function one_bank.make_id(n)
  return ("E0040100%08X"):format(n)
end

return one_bank
