-- Internal. An HF tag as a SIMATIC communication module shows it: a fixed UID and one memory that
-- is addressed by the byte, with no banks, locks or passwords.

local one_bank = require "rfid.sim.core.one_bank"
local validate = require "rfid.internal.base.validate"

local MIN_ID_BYTES, MAX_ID_BYTES = 4, 16
local DEFAULT_BYTES, MAX_BYTES = 64, 65536

---@class rfid.sim.simatic.MemoryTag: rfid.sim.Tag
---@field private user string
local Tag = one_bank.class(1)
Tag.user = ("\0"):rep(DEFAULT_BYTES)

---@param offset integer
---@param length integer
---@return string? bytes
---@return string? reason
function Tag:read(_, offset, length)
  if offset + length > #self.user then return nil, "overrun" end
  return self.user:sub(offset + 1, offset + length)
end

---@param offset integer
---@param data string
---@return true? done
---@return string? reason
function Tag:write(_, offset, data)
  if offset + #data > #self.user then return nil, "overrun" end
  self.user = self.user:sub(1, offset) .. data .. self.user:sub(offset + #data + 1)
  return true
end

local function new(id, options)
  if #id // 2 < MIN_ID_BYTES or #id // 2 > MAX_ID_BYTES then
    validate.fail("a UID has %d to %d bytes, not %d", MIN_ID_BYTES, MAX_ID_BYTES, #id // 2)
  end
  local data = options.user or ""
  local size = options.user_size or math.min(math.max(DEFAULT_BYTES, #data), MAX_BYTES)
  local tag = setmetatable({ id = id }, Tag)
  if options.user or options.user_size then tag.user = one_bank.filled(data, size) end
  return tag
end

---@type rfid.sim.TagModel
return {
  classes = { Tag },
  options = {
    user = validate.string {},
    user_size = validate.integer { min = 0, max = MAX_BYTES },
  },
  new = new,
  make_id = one_bank.make_id,
}
