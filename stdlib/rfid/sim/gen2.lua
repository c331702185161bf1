-- Internal. An EPC Class 1 Generation 2 tag, for every family that reads them.
--
-- Offsets and lengths are even numbers of bytes. A password is an integer, and 0 or nil means that
-- the reader sends none. A command that fails returns nil and one of these reasons:
--   "password"  the password is wrong, or the command needs one
--   "locked"    the memory or the lock cannot be touched
--   "overrun"   there is no such memory
--   "refused"   a tag whose kill password is zero cannot be killed

local crc16 = require "rfid.sim.core.crc16"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local MAX_ID_BYTES = 62
local MAX_USER_BYTES = 65536
local DEFAULT_USER_BYTES = 64
local PC_XPC_INDICATOR = 0x0200
local TID_PREFIX = "\xE2\xFF\xF0\x01\x00\x00" -- class E2, and no real maker's number

-- Where each area's two bits are in a lock payload's mask and action.
local LOCK_SHIFTS = { kill = 8, access = 6, epc = 4, tid = 2, user = 0 }
local LOCK_BITS = { open = 0, always_open = 1, locked = 2, always_locked = 3 }
local LOCK_STATES = { [0] = "open", "always_open", "locked", "always_locked" }
local PERMALOCK_BITS = 0x155

local BANK = validate.choice { "reserved", "epc", "tid", "user", required = true }
local AREA = validate.choice { "kill", "access", "epc", "tid", "user", required = true }
local LOCK_STATE = validate.choice { "open", "locked", "always_open", "always_locked" }
local LOCKS = {}
for area in pairs(LOCK_SHIFTS) do
  LOCKS[area] = LOCK_STATE
end

---A fresh tag's values are in the class and not in each tag, which saves memory in a large field.
---@class rfid.sim.Gen2Tag: rfid.sim.Tag
---@field xpc integer XPC_W1 in the high 16 bits, XPC_W2 in the low
---@field private reserved string
---@field private epc string the bank from the PC on; the CRC before it is worked out on demand
---@field private tid string
---@field private user string
---@field private locks integer laid out like the action of a lock payload
---@field private locked_blocks string a bit for each block of user memory, block 0 first
---@field private block_size integer
local Tag = {
  write_unit = 2,
  killed = false,
  changes = 0,
  xpc = 0,
  reserved = ("\0"):rep(8),
  user = ("\0"):rep(DEFAULT_USER_BYTES),
  locks = LOCK_BITS.always_locked << LOCK_SHIFTS.tid,
  locked_blocks = "",
  block_size = 8,
}
Tag.__index = Tag

local function padded(bytes, size)
  return bytes .. ("\0"):rep(size - #bytes)
end

local function id_size(pc)
  return (pc >> 11) * 2
end

local function bit_at(bytes, position)
  return (bytes:byte(position // 8 + 1) or 0) >> (7 - position % 8) & 1
end

---@return integer
function Tag:pc()
  return (">I2"):unpack(self.epc) | (self.xpc ~= 0 and PC_XPC_INDICATOR or 0)
end

---@return string
function Tag:id_bytes()
  return self.epc:sub(3, 2 + id_size(self:pc()))
end

---A whole bank, whatever its locks.
---@param bank "reserved"|"epc"|"tid"|"user"
---@return string
function Tag:memory(bank)
  if bank ~= "epc" then return self[validate.value(bank, BANK, "the bank")] end
  local pc = (">I2"):pack(self:pc())
  return (">I2"):pack(crc16(pc .. self:id_bytes())) .. pc .. self.epc:sub(3)
end

---@param area "kill"|"access"|"epc"|"tid"|"user"
---@return "open"|"locked"|"always_open"|"always_locked"
function Tag:lock_state(area)
  return LOCK_STATES[self.locks >> LOCK_SHIFTS[validate.value(area, AREA, "the area")] & 3]
end

---Whether a Select command with this mask picks the tag.
---@param bank "epc"|"tid"|"user"
---@param pointer integer bits from the start of the bank
---@param length integer bits
---@param mask string
---@return boolean
function Tag:matches(bank, pointer, length, mask)
  local memory = self:memory(bank)
  if pointer + length > #memory * 8 then return false end
  for position = 0, length - 1 do
    if bit_at(memory, pointer + position) ~= bit_at(mask, position) then return false end
  end
  return true
end

---Whether a Select command on the start of the id picks the tag.
---@param bytes string
---@return boolean
function Tag:id_starts_with(bytes)
  return self.epc:sub(3, 2 + #bytes) == bytes
end

-- The state after the reader's Access command, if it sends one. Nil if the tag has gone silent.
local function state_with(self, password)
  local access = (">I4"):unpack(self.reserved, 5)
  if (password or 0) == access then return "secured" end
  if (password or 0) == 0 then return "open" end
end

---Whether the tag goes on answering after an Access command with this password.
---@param password? integer
---@return boolean
function Tag:accepts(password)
  return state_with(self, password) ~= nil
end

local function permits(self, bank, offset, state)
  local area = bank
  if bank == "reserved" then area = offset < 4 and "kill" or "access" end
  local lock = self.locks >> LOCK_SHIFTS[area] & 3
  return lock < LOCK_BITS.locked or (lock == LOCK_BITS.locked and state == "secured")
end

---@param bank string
---@param offset integer
---@param length integer
---@param password? integer
---@return string? bytes
---@return string? reason
function Tag:read(bank, offset, length, password)
  local state = state_with(self, password)
  if not state then return nil, "password" end
  local memory = self:memory(bank)
  if offset + length > #memory then return nil, "overrun" end
  if bank == "reserved" then
    for word = offset, offset + length - 2, 2 do
      if not permits(self, bank, word, state) then return nil, "locked" end
    end
  end
  return memory:sub(offset + 1, offset + length)
end

local function obstacle_to_write(self, bank, offset, word, state)
  if offset + 2 > #self[bank] + (bank == "epc" and 2 or 0) then return "overrun" end
  if not permits(self, bank, offset, state) then return "locked" end
  if bank == "user" and bit_at(self.locked_blocks, offset // self.block_size) == 1 then
    return "locked"
  end
  if bank == "epc" and offset == 0 then return "locked" end -- the tag works out its own CRC
  if bank == "epc" and offset == 2 and id_size((">I2"):unpack(word)) > #self.epc - 2 then
    return "overrun"
  end
end

---Writes word by word, so that the words before a failure stay written.
---@param bank string
---@param offset integer
---@param data string
---@param password? integer
---@return true? done
---@return string? reason
function Tag:write(bank, offset, data, password)
  local state = state_with(self, password)
  if not state then return nil, "password" end
  local size, obstacle = 0, nil
  while size < #data and not obstacle do
    obstacle = obstacle_to_write(self, bank, offset + size, data:sub(size + 1, size + 2), state)
    if not obstacle then size = size + 2 end
  end
  if size > 0 then
    local start = bank == "epc" and offset - 2 or offset
    self[bank] = self[bank]:sub(1, start) .. data:sub(1, size) .. self[bank]:sub(start + size + 1)
    self.id = text.hex(self:id_bytes())
  end
  if obstacle then return nil, obstacle end
  return true
end

---The words to write at offset 2 of the EPC bank to give the tag a new id.
---@param id string bytes
---@param numbering? integer the PC's low nine bits; by default they stay
---@return string
function Tag:words_for_id(id, numbering)
  local old = (">I2"):unpack(self.epc)
  return (">I2"):pack(#id // 2 << 11 | old & 0x0600 | (numbering or old) & 0x01FF) .. id
end

---Applies a lock payload, wholly or not at all.
---@param mask integer ten bits
---@param action integer ten bits
---@param password? integer
---@return true? done
---@return string? reason
function Tag:lock(mask, action, password)
  if state_with(self, password) ~= "secured" then return nil, "password" end
  if self.user == "" and mask >> LOCK_SHIFTS.user & 3 ~= 0 then return nil, "overrun" end
  local locks = self.locks & ~mask | action & mask
  local permanent = self.locks & PERMALOCK_BITS
  if (locks ~ self.locks) & (permanent | permanent << 1) ~= 0 then return nil, "locked" end
  self.locks = locks
  return true
end

---@param password integer
---@return true? done
---@return string? reason
function Tag:kill(password)
  local expected = (">I4"):unpack(self.reserved)
  if expected == 0 then return nil, "refused" end
  if password ~= expected then return nil, "password" end
  self.killed = true
  return true
end

local function block_count(self)
  return (#self.user + self.block_size - 1) // self.block_size
end

---Which blocks of user memory are locked for good.
---@param group integer the first group of 16 blocks
---@param groups integer
---@param password? integer
---@return string? bits a word for each group, its first block in the highest bit
---@return string? reason
function Tag:read_block_locks(group, groups, password)
  if not state_with(self, password) then return nil, "password" end
  if (group + groups - 1) * 16 >= block_count(self) then return nil, "overrun" end
  return padded(self.locked_blocks:sub(group * 2 + 1, (group + groups) * 2), groups * 2)
end

---Locks blocks of user memory for good.
---@param group integer the first group of 16 blocks
---@param mask string as `read_block_locks` returns it
---@param password? integer
---@return true? done
---@return string? reason
function Tag:lock_blocks(group, mask, password)
  if state_with(self, password) ~= "secured" then return nil, "password" end
  local wanted, count = ("\0\0"):rep(group) .. mask, block_count(self)
  for block = math.max(count, group * 16), #wanted * 8 - 1 do
    if bit_at(wanted, block) == 1 then return nil, "overrun" end
  end
  local merged = {}
  for position = 1, (count + 7) // 8 do
    local bits = (self.locked_blocks:byte(position) or 0) | (wanted:byte(position) or 0)
    merged[position] = string.char(bits)
  end
  self.locked_blocks = table.concat(merged):match "^.*[^\0]" or ""
  return true
end

local function whole_words(size, what)
  if size % 2 ~= 0 then
    validate.fail("%s of a Gen2 tag must be an even number of bytes, not %d", what, size)
  end
  return size
end

local function epc_bank(id, options)
  local bytes = text.unhex(id)
  local room = whole_words(options.epc_size or MAX_ID_BYTES, "`epc_size`")
  if whole_words(#bytes, "the id") > room then
    validate.fail("an id of %d bytes does not fit this Gen2 tag, which holds %d", #bytes, room)
  end
  local pc = options.pc or #bytes // 2 << 11
  if id_size(pc) ~= #bytes then
    validate.fail("`pc` announces an id of %d bytes, but the id has %d", id_size(pc), #bytes)
  end
  return (">I2"):pack(pc) .. padded(bytes, room)
end

local function user_bank(options)
  local data = options.user or ""
  local size = options.user_size or math.max(DEFAULT_USER_BYTES, #data + #data % 2)
  local room = math.min(whole_words(size, "`user_size`"), MAX_USER_BYTES)
  if #data > room then
    validate.fail("`user` has %d bytes, but the tag's user memory holds %d", #data, room)
  end
  return padded(data, size)
end

local function initial_locks(states)
  local locks = Tag.locks
  for area, state in pairs(validate.options(states, LOCKS, "locks")) do
    locks = locks & ~(3 << LOCK_SHIFTS[area]) | LOCK_BITS[state] << LOCK_SHIFTS[area]
  end
  return locks
end

---@class rfid.sim.Gen2: rfid.sim.TagModel
local gen2 = {
  classes = { Tag },
  uhf = true,
  MAX_ID_BYTES = MAX_ID_BYTES,
  BANKS = { [0] = "reserved", "epc", "tid", "user" },
  options = {
    tid = validate.id {},
    user = validate.string {},
    user_size = validate.integer { min = 0, max = MAX_USER_BYTES },
    epc_size = validate.integer { min = 2, max = MAX_ID_BYTES },
    block_size = validate.integer { min = 2, max = MAX_USER_BYTES },
    access_password = validate.password {},
    kill_password = validate.password {},
    locks = validate.table {},
    pc = validate.integer { min = 0, max = 0xFFFF },
    xpc = validate.integer { min = 0, max = 0xFFFFFFFF },
  },
}

---@param id string hex
---@param options table checked against `gen2.options`
---@param serial integer makes the default TID unique
---@return rfid.sim.Gen2Tag
function gen2.new(id, options, serial)
  local tag = setmetatable({ id = id, epc = epc_bank(id, options) }, Tag)
  tag.tid = options.tid and text.unhex(options.tid) or TID_PREFIX .. (">I6"):pack(serial)
  whole_words(#tag.tid, "the TID")
  if options.user or options.user_size then tag.user = user_bank(options) end
  if options.block_size then tag.block_size = whole_words(options.block_size, "`block_size`") end
  if options.locks then tag.locks = initial_locks(options.locks) end
  if options.xpc then tag.xpc = options.xpc <= 0xFFFF and options.xpc << 16 or options.xpc end
  if options.kill_password or options.access_password then
    local none = "00000000"
    tag.reserved = text.unhex((options.kill_password or none) .. (options.access_password or none))
  end
  return tag
end

---An SGTIN-96 of GS1's example company 0614141, with the serial number n.
---@param n integer
---@return string
function gen2.make_id(n)
  return ("3074257BF7194E40%08X"):format(n)
end

return gen2
