---Internal. The SIMATIC driver's methods for one tag. By the manual, a command whose tag is not
---found acts on every tag in the field, so result 0 proves nothing: each reply is checked for who
---answered, and whether it succeeded.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.simatic.guards"
local log = require "rfid.internal.base.log"
local text = require "rfid.internal.base.text"

local methods = {}

---@param session rfid.Session
---@param command string
---@param id string
---@param other_ids string[]
---@return nil, rfid.Error
local function reached_other_tags(session, command, id, other_ids)
  local _, err = session:fail(
    "wrong_tag",
    "tag %s left just before %s, and the reader acted on other tags instead: check %s",
    id,
    command,
    table.concat(other_ids, ", ")
  )
  err.tags = other_ids
  log.error(err.message)
  return nil, err
end

---Returns those entries of a reply that are the named tag's. Fails if others were reached: one
---that reports no success may still have taken part of a write, or gone before it could answer.
---@param session rfid.Session
---@param command string
---@param id string
---@param new_id string?
---@param reply table
---@return table[]?, rfid.Error?
local function own_answers(session, command, id, new_id, reply)
  local answers, other_ids = {}, {}
  for _, tag in ipairs(reply.tag or {}) do
    if tag.tagID and (tag.tagID == id or tag.tagID == new_id) then
      table.insert(answers, tag)
    else
      table.insert(other_ids, tag.tagID or "a tag without a valid id")
    end
  end
  if #other_ids == 0 or command == "readTagMemory" then return answers end
  return reached_other_tags(session, command, id, other_ids)
end

function methods:send_native(command, fields)
  local reply, err = self.session:call(command, fields)
  local target = reply and guards.aimed_at(command, fields)
  if not target then return reply, err end
  local new_id = fields.newID and text.hex(text.unhex(fields.newID))
  local answers, hit = own_answers(self.session, command, target.id, new_id, reply)
  return answers and reply, hit
end

---Returns the target's part of the reply.
---@param session rfid.Session
---@param command string
---@param target rfid.Target
---@param fields table
---@return table?, rfid.Error?
local function send(session, command, target, fields)
  fields.sourceName, fields.tagID = target.point, target.id
  if target.password ~= gen2.NO_PASSWORD then
    fields.password = target.password or fields.password
  end
  local reply, err = session:call(command, fields)
  if not reply then return nil, err end
  local answers, hit = own_answers(session, command, target.id, fields.newID, reply)
  if not answers then return nil, hit end
  if #answers == 0 then return session:fail("no_tag", "tag %s has left the field", target.id) end
  if #answers > 1 then
    local cause = "%d tags with the id %s answered %s"
    err = select(2, session:fail("many_tags", cause, #answers, target.id, command))
    err.tags = command ~= "readTagMemory" and { fields.newID or target.id } or nil
    return nil, err
  end
  -- Only writeTagID's reply has no `success`.
  if answers[1].success ~= true and (answers[1].success == false or not fields.newID) then
    return session:fail(
      "failed",
      "tag %s did not carry out %s (is it locked, too small, or too far away?)",
      target.id,
      command
    )
  end
  return answers[1]
end

---@param driver rfid.SimaticDriver
---@param command string
---@param target rfid.Target
---@param bank string
---@param tag_field table
---@return table?, rfid.Error?
local function access_memory(driver, command, target, bank, tag_field)
  tag_field.bank = not driver.is_module and gen2.BANK_NUMBERS[bank] or nil
  return send(driver.session, command, target, { tagField = { tag_field } })
end

---@param bits integer
---@return string
local function ten_digits(bits)
  local digits = {}
  for place = 1, 10 do
    digits[place] = bits >> 10 - place & 1
  end
  return table.concat(digits)
end

function methods:read(target, bank, offset, length)
  local tag_field = { startAddress = offset, dataLength = length }
  local tag, err = access_memory(self, "readTagMemory", target, bank, tag_field)
  if not tag then return nil, err end
  return self.session:exactly(length, tag.tagField and tag.tagField[1] and tag.tagField[1].data)
end

---An inventory may list two tags with one id as one. An addressed read tells.
function methods:check_target(target, changing)
  if not changing then return true end
  local tid, err = self:read({ id = target.id, point = target.point }, "tid", 0, 2)
  if tid or not (err.code == "many_tags" or err.code == "no_tag" or errors.is_unanswered(err)) then
    return true
  end
  return nil, err
end

function methods:write(target, bank, offset, data)
  return access_memory(self, "writeTagMemory", target, bank, { startAddress = offset, data = data })
end

function methods:write_id(target, new_id)
  return send(self.session, "writeTagID", target, { newID = new_id, idLength = 4 * #new_id })
end

function methods:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  return send(self.session, "lockTagBank", target, {
    lockMask = ten_digits(mask),
    lockAction = ten_digits(action),
    password = gen2.NO_PASSWORD,
  })
end

function methods:kill(target)
  return send(self.session, "killTag", target, {})
end

return methods
