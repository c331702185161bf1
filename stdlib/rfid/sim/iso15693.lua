-- Internal. An ISO 15693 tag: a UID of eight bytes that starts with E0, and one memory in blocks of
-- four bytes. The reader merges parts of blocks, so offsets and lengths are any number of bytes.

local one_bank = require "rfid.sim.core.one_bank"
local validate = require "rfid.internal.base.validate"

local BLOCK_BYTES = 4
local DEFAULT_BYTES, MAX_BYTES = 112, 256

---@class rfid.sim.Iso15693Tag: rfid.sim.Tag
---@field private user string
local Tag = one_bank.class(BLOCK_BYTES)

---@param offset integer
---@param length integer
---@return string? # nil if there is no such memory
function Tag:read(offset, length)
  return offset + length <= #self.user and self.user:sub(offset + 1, offset + length) or nil
end

---Writes block by block, so that the blocks before the end of the memory stay written.
---@param offset integer
---@param data string
---@return true? # nil if it ran past the end
function Tag:write(offset, data)
  local size = #self.user
  self.user = (self.user:sub(1, offset) .. data .. self.user:sub(offset + #data + 1)):sub(1, size)
  return offset + #data <= size or nil
end

local function new(id, options)
  if #id ~= 16 or id:sub(1, 2) ~= "E0" then
    validate.fail('an ISO 15693 UID has 8 bytes and starts with E0, unlike "%s"', id)
  end
  local data = options.user or ""
  local size = options.user_size or #data > DEFAULT_BYTES and MAX_BYTES or DEFAULT_BYTES
  if size % BLOCK_BYTES ~= 0 then
    validate.fail("`user_size` must be whole blocks of %d bytes, not %d", BLOCK_BYTES, size)
  end
  return setmetatable({ id = id, user = one_bank.filled(data, size) }, Tag)
end

---@class rfid.sim.Iso15693: rfid.sim.TagModel
return {
  classes = { Tag },
  MAX_BYTES = MAX_BYTES,
  options = {
    user = validate.string {},
    user_size = validate.integer { min = 0, max = MAX_BYTES },
  },
  new = new,
  make_id = one_bank.make_id,
}
