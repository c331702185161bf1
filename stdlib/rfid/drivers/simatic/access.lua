---Internal. The SIMATIC driver's methods for one tag. By the manual, a command whose tag is not
---found acts on every tag in the field, so result 0 proves nothing: each reply is checked for who
---answered, and whether it succeeded.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local guards = require "rfid.drivers.simatic.guards"
local log = require "rfid.internal.base.log"
local validate = require "rfid.internal.base.validate"

local methods = {}

local ID = validate.id()
local LONGEST_FIELD_BYTES = 510
local ALWAYS_SAYS_SUCCESS = {
  readTagMemory = true,
  writeTagMemory = true,
  writeTagField = true,
  lockTagBank = true,
  killTag = true,
}

---@param tag table An entry of a reply.
---@param command string
---@return boolean
local function has_succeeded(tag, command)
  if tag.success ~= nil then return tag.success == true end
  return not (ALWAYS_SAYS_SUCCESS[command] or tag.success_raw)
end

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

---How much a command reads or writes, if its fields tell.
---@param command string
---@param fields table
---@return integer?
local function bytes_moved(command, fields)
  if not guards.accesses_tags(command) then return nil end
  local areas = (command:find "Memory$" or command:find "Field$") and fields.tagField or {}
  local bytes = command == "writeTagID" and #fields.newID // 2 or 0
  for _, area in ipairs(areas[1] and areas or { areas }) do
    local named = area.fieldName and LONGEST_FIELD_BYTES
    bytes = bytes + (area.data and #area.data or area.dataLength or named or 0)
  end
  return bytes
end

---@param session rfid.Session
---@param command string
---@param ids string
---@return nil, rfid.Error
local function not_carried_out(session, command, ids)
  local cause = "tag %s did not carry out %s (is it locked, too small, or too far away?)"
  return session:fail("failed", cause, ids, command)
end

---Fails unless every tag in a native command's reply has succeeded.
---@param session rfid.Session
---@param command string
---@param changes boolean
---@param reply table
---@return table?, rfid.Error?
local function check_success(session, command, changes, reply)
  if changes and guards.is_listed(command) and not (reply.tag or {})[1] then
    return session:fail("no_tag", "no tag answered %s", command)
  end
  if reply.success == false then return session:fail("failed", "%s had no success", command) end
  local failed, done = {}, {}
  for _, tag in ipairs(reply.tag or {}) do
    table.insert(has_succeeded(tag, command) and done or failed, tag.tagID or "without a valid id")
  end
  if not failed[1] then return reply end
  local _, err = not_carried_out(session, command, table.concat(failed, ", "))
  err.tags = changes and done[1] and done or nil
  return nil, err
end

function methods:send_native(sent, given)
  local command, fields = guards.unwrap(sent, given)
  local reply, err
  if guards.needs_tag(command, fields) then
    local bytes = bytes_moved(command, fields)
    reply, err = self.overdue:tag_command(sent, given, fields.sourceName, bytes)
  else
    reply, err = self.session:call(sent, given)
  end
  if not reply then return nil, err end
  if guards.loads_configuration(command, fields) then self:note_new_configuration() end
  local target = guards.aimed_at(command, fields)
  if target then
    local new_id = ID.convert(fields.newID)
    local answers, hit = own_answers(self.session, command, target.id, new_id, reply)
    if not answers then return nil, hit end
  end
  return check_success(self.session, command, guards.changes_tag(command, fields), reply)
end

---Returns the target's part of the reply.
---@param driver rfid.SimaticDriver
---@param command string
---@param target rfid.Target
---@param fields table
---@return table?, rfid.Error?
local function send(driver, command, target, fields)
  local session = driver.session
  fields.sourceName, fields.tagID = target.point, target.id
  if target.password ~= gen2.NO_PASSWORD then
    fields.password = target.password or fields.password
  end
  local reply, err =
    driver.overdue:tag_command(command, fields, target.point, bytes_moved(command, fields))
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
  if not has_succeeded(answers[1], command) then
    return not_carried_out(session, command, target.id)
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
  tag_field.bank = not driver.model.hf and gen2.BANK_NUMBERS[bank] or nil
  return send(driver, command, target, { tagField = { tag_field } })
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
  return send(self, "writeTagID", target, { newID = new_id, idLength = 4 * #new_id })
end

function methods:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  return send(self, "lockTagBank", target, {
    lockMask = ten_digits(mask),
    lockAction = ten_digits(action),
    password = gen2.NO_PASSWORD,
  })
end

function methods:kill(target)
  return send(self, "killTag", target, {})
end

return methods
