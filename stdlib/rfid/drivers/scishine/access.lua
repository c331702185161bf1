---Internal. Reading, writing, locking and killing one tag on a Scishine reader. These are methods
---of the driver.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local tag_id = require "rfid.drivers.scishine.tag_id"
local text = require "rfid.internal.base.text"

---@class rfid.ScishineDriver
local access = {}

-- A tagID has room for 63 bytes of PC, XPC and EPC.
local MAX_ID_BYTES = 60

---A reader may say nothing about a tag that has left. After one silence the tag is looked for
---first, so that it does not cost a time-out for each further command.
---@param command string
---@param target rfid.Target|{unanswered: boolean?}
---@param fields table
---@return table?, rfid.Error?
function access:call_for(command, target, fields)
  if target.unanswered then
    local tag, absence = self.field:find(target.id)
    if not tag then return nil, absence end
    target.seen = tag
  end
  fields.tagID = tag_id(target.seen)
  local reply, err = self.line:call(command, fields)
  target.unanswered = not reply and err.code == "timeout"
  return reply, err
end

---The reader does not say why a read failed, so this looks. The tag may have gone, or have another
---PC, as after a first write to its user memory: the next try then reaches it.
---@param target rfid.Target
---@param err rfid.Error
---@return nil, rfid.Error
function access:explain(target, err)
  if err.code ~= "failed" then return nil, err end
  local tag, absence = self.field:find(target.id)
  target.seen = tag or target.seen
  if tag or absence.code ~= "no_tag" then return nil, err end
  return nil, errors.new(err.reader, "no_tag", errors.cause(absence), err)
end

---@param target rfid.Target
---@param bank string
---@param offset integer
---@param fields table
---@return table
local function placed(target, bank, offset, fields)
  fields.accPwd, fields.bank, fields.offset = target.password, gen2.BANK_NUMBERS[bank], offset // 2
  return fields
end

function access:read(target, bank, offset, length)
  local fields = placed(target, bank, offset, { words = length // 2 })
  local reply, err = self:call_for("tag_access_read", target, fields)
  if reply then return reply.data end
  return self:explain(target, err)
end

function access:write(target, bank, offset, data)
  return self:call_for("tag_access_write", target, placed(target, bank, offset, { data = data }))
end

function access:write_id(target, new_id)
  local id, room = text.unhex(new_id), MAX_ID_BYTES - #(target.seen.xpc or "") // 2
  if #id > room then
    return self.session:fail("range", "this reader cannot reach an id of over %d bytes", room)
  end
  return gen2.rewrite_epc(self, target, id)
end

function access:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  local fields = { accPwd = target.password, lckData = ("%06X"):format(mask << 10 | action) }
  return self:call_for("tag_access_lock", target, fields)
end

function access:kill(target)
  return self:call_for("tag_access_kill", target, { killPwd = target.password })
end

return access
