---Internal. Reading, writing, locking and killing one tag on a CAEN reader. These are methods of
---the driver.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local text = require "rfid.internal.base.text"

---@class rfid.CaenDriver
local access = {}

---@param driver rfid.CaenDriver
---@param command string
---@param target rfid.Target
---@param fields table
---@return table?, rfid.Error?
local function send(driver, command, target, fields)
  local ready, err = driver.sessions:use_for_look(target.point)
  if not ready then return nil, err end
  fields.SourceName, fields.TagID, fields.G2Password = target.point, target.id, target.password
  return driver.line:call(command, fields)
end

function access:read(target, bank, offset, length)
  local fields = { MemoryBank = gen2.BANK_NUMBERS[bank], TagAddress = offset, Length = length }
  local reply, err = send(self, "ReadTagData_EPC_C1G2", target, fields)
  if not reply then return nil, err end
  return self.session:exactly(length, reply.TagValue)
end

---A command for an id also reaches every tag whose longer id starts with it. The inventory may have
---missed such a tag, so before a change the id's length is read from the PC word.
function access:check_target(target, changing)
  for _, id in ipairs(target.beside) do
    if id:sub(1, #target.id) == target.id then
      local cause = "more than one tag answers to %s (take one away)"
      return self.session:fail("many_tags", cause, target.id)
    end
  end
  if not changing then return true end
  local pc, err = self:read({ id = target.id, point = target.point }, "epc", gen2.PC_OFFSET, 2)
  if pc and pc:byte() >> 3 > #target.id // 4 then
    return self.session:fail("many_tags", "a tag with a longer id also answers to %s", target.id)
  end
  if not pc and errors.is_unanswered(err) then return nil, err end
  return true
end

function access:write(target, bank, offset, data)
  local fields = { MemoryBank = gen2.BANK_NUMBERS[bank], TagAddress = offset, TagValue = data }
  return send(self, "WriteTagData_EPC_C1G2", target, fields)
end

---ProgramID names no old tag and would hit whichever answers, so this writes the EPC bank instead.
function access:write_id(target, new_id)
  return gen2.rewrite_epc(self, target, text.unhex(new_id))
end

function access:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  return send(self, "LockTag_EPC_C1G2", target, { Payload = mask << 10 | action })
end

function access:kill(target)
  return send(self, "KillTag_EPC_C1G2", target, {})
end

return access
