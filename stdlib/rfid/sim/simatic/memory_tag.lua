-- Internal. An HF tag as a SIMATIC communication module shows it: a fixed UID and one memory that
-- is addressed by the byte, with no banks, locks or passwords.

local check = require "rfid.internal.check"

local MIN_ID_BYTES, MAX_ID_BYTES = 4, 16
local DEFAULT_BYTES, MAX_BYTES = 64, 65536

local USER = check.choice { "user", required = true }

---@class rfid.sim.simatic.MemoryTag: rfid.sim.Tag
---@field private user string
local Tag = { write_unit = 1, killed = false, changes = 0, user = ("\0"):rep(DEFAULT_BYTES) }
Tag.__index = Tag

---@param bank "user"
---@return string
function Tag:memory(bank)
  return self[check.value(bank, USER, "the bank")]
end

---@param area "user"
---@return "open"
function Tag:lock_state(area)
  check.value(area, USER, "the area")
  return "open"
end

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
    check.fail("a UID has %d to %d bytes, not %d", MIN_ID_BYTES, MAX_ID_BYTES, #id // 2)
  end
  local data = options.user or ""
  local size = options.user_size or math.min(math.max(DEFAULT_BYTES, #data), MAX_BYTES)
  if #data > size then
    check.fail("`user` has %d bytes, but the tag's memory holds %d", #data, size)
  end
  local tag = setmetatable({ id = id }, Tag)
  if options.user or options.user_size then tag.user = data .. ("\0"):rep(size - #data) end
  return tag
end

---@type rfid.sim.TagModel
return {
  classes = { Tag },
  options = { user = check.string {}, user_size = check.integer { min = 0, max = MAX_BYTES } },
  new = new,
  make_id = function(n)
    return ("E0040100%08X"):format(n)
  end,
}
