---Internal. Reading, writing, locking and killing one tag on an M100 module. Its commands name no
---tag, so each comes after a Select, and its answer is checked. These are methods of the driver.
local gen2 = require "rfid.internal.base.gen2"
local text = require "rfid.internal.base.text"

---@class rfid.M100Driver
local access = {}

-- A Select's mask has at most 255 bits, of which the PC takes 16.
local MAX_ID_BYTES = 28

---@param driver rfid.M100Driver
---@return nil, rfid.Error
local function too_long(driver)
  return driver.session:fail("range", "it cannot single out an id of over %d bytes", MAX_ID_BYTES)
end

---@param command string
---@param tag rfid.Tag As a round has seen it.
---@param fields table
---@param new_id string? What the command makes of its id.
---@return table?, rfid.Error?
function access:call_for(command, tag, fields, new_id)
  if #tag.id > 2 * MAX_ID_BYTES then return too_long(self) end
  local line, session = self.line, self.session
  local selected, err = line:select_tag(tag.id, tag.pc)
  if not selected and (err.code == "timeout" or err.code == "busy") then
    selected, err = line:select_tag(tag.id, tag.pc)
  end
  if not selected then return nil, err end
  local reply, failure = line:call(command, fields)
  local id = reply and reply.tag or failure and session.failure_detail:match "^tag (%x*)"
  if not id or id == tag.id or id == new_id then return reply, failure end
  line.query_is_set = false
  local cause = "tag %s answered in place of %s (the module may have restarted)"
  err = select(2, session:fail("wrong_tag", cause, id, tag.id))
  err.tags = command ~= "ReadData" and { id } or nil
  return nil, err
end

---@param target rfid.Target
---@param bank string
---@param offset integer
---@param fields table
---@return table
local function placed(target, bank, offset, fields)
  fields.password, fields.bank = target.password, gen2.BANK_NUMBERS[bank]
  fields.offset = offset // 2
  return fields
end

---A tag that does not answer may have another PC by now, as after a first write to its user memory.
function access:read(target, bank, offset, length)
  local fields, seen = placed(target, bank, offset, { words = length // 2 }), target.seen
  local reply, err = self:call_for("ReadData", seen, fields)
  local found = not reply and err.code == "no_tag" and self:find(target.id)
  if found or not reply and err.code == "wrong_tag" then
    seen.pc = (found or seen).pc
    reply, err = self:call_for("ReadData", seen, fields)
  end
  if not reply then return nil, err end
  return self.session:exactly(length, reply.data)
end

function access:write(target, bank, offset, data)
  local new_id = bank == "epc" and offset == gen2.PC_OFFSET and #data > 2 and text.hex(data:sub(3))
  local fields = placed(target, bank, offset, { data = data })
  return self:call_for("WriteData", target.seen, fields, new_id)
end

function access:write_id(target, new_id)
  if #new_id > 2 * MAX_ID_BYTES then return too_long(self) end
  return gen2.rewrite_epc(self, target, text.unhex(new_id))
end

function access:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  local fields = { password = target.password, payload = mask << 10 | action }
  return self:call_for("LockTag", target.seen, fields)
end

function access:kill(target)
  return self:call_for("KillTag", target.seen, { password = target.password })
end

return access
