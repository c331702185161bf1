---Internal. Renaming, locking and killing a tag, for every family. None is ever sent twice.
---Everything here runs in the reader's worker.
local errors = require "rfid.internal.base.errors"
local features = require "rfid.internal.reader.features"
local field = require "rfid.internal.reader.field"
local gen2 = require "rfid.internal.base.gen2"
local identity = require "rfid.internal.reader.identity"
local memory = require "rfid.internal.reader.memory"
local outcome = require "rfid.internal.reader.outcome"
local tables = require "rfid.internal.base.tables"

local changes = {}

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param ids table<string, true>
---@return rfid.Tag[]?, rfid.Error?
local function look_for(device, target, ids)
  return outcome.investigate(device, function()
    return field.search(device, target.point, ids)
  end)
end

---Whether the target itself still answers, and not just a tag with its id.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return boolean?, rfid.Error?
local function still_answers(device, target)
  local tags, err = look_for(device, target, { [target.id] = true })
  if not tags then return nil, err end
  if #tags == 0 then return false end
  local same, unlike = identity.check_afterwards(device, target, field.find(tags, target.id))
  if same or unlike.code == "wrong_tag" then return same == true end
  return nil, unlike
end

---Which of the two ids the target has now.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param new_id string
---@return string?, rfid.Error?
local function find_current_id(device, target, new_id)
  local tags, err = look_for(device, target, { [target.id] = true, [new_id] = true })
  if not tags then return nil, err end
  local own = {}
  for _, id in ipairs { new_id, target.id } do
    local tag = field.find(tags, id)
    if tag then
      local same, unlike = identity.check_afterwards(device, target, tag)
      if not same and unlike.code ~= "wrong_tag" then return nil, unlike end
      own[#own + 1], err = same and id, unlike or err
    end
  end
  if #own == 1 then return own[1] end
  if err then return nil, err end
  return device.session:fail("no_tag", own[2] and "both ids answer" or "neither id answers")
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param new_id string
---@param written any What the command itself came back with, or else `failure`.
---@param failure rfid.Error?
---@return true?, rfid.Error?
local function check_new_id(device, target, new_id, written, failure)
  local renamed, hold = tables.merge(target.seen, { id = new_id }), target.hold
  -- With ids of one length, a tag answers to the new one only if it has it.
  local is_plain = hold and not failure and #new_id == #target.id
  if is_plain and (written == new_id or identity.check_by_reading(device, target, renamed)) then
    target.seen = renamed
    return true
  end
  if hold then hold:forget() end
  local id, err = find_current_id(device, target, new_id)
  if id == new_id then
    target.seen = renamed
    return true
  end
  if id and failure then return nil, failure end
  if id then
    return device.session:fail("verify_failed", "tag %s still has its old id (try again)", id)
  end
  return outcome.uncertain(device, target, "became " .. new_id, failure or err, "read its id again")
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param new_id string
---@return true?, rfid.Error?
function changes.write_id(device, target, new_id)
  if not features.has(device, "write_id") then return device:unsupported "change a tag's id" end
  target.new_id = new_id
  local tags, absence = field.confirm(device, target, true)
  target.new_id = nil
  if not tags then return nil, absence end
  if new_id == target.id then return true end
  if field.find(tags, new_id) then
    return device.session:fail("many_tags", "another tag in the field has the id %s", new_id)
  end
  local known, unknown = identity.learn(device, target)
  if not known then return nil, unknown end
  local written, err = device.driver.memory.write_id(device.driver, target, new_id)
  if not written and errors.is_refusal(err) then return nil, err end
  return check_new_id(device, target, new_id, written, err)
end

---Also sets the PC's bits that say how to read the id.
---@param device rfid.ReaderDevice
---@param target rfid.Target|{afi: integer|false}
---@param new_id string
---@return true?, rfid.Error?
function changes.write_id_and_afi(device, target, new_id)
  local renamed, err = changes.write_id(device, target, new_id)
  if not renamed then return nil, err end
  if target.hold then target.hold:forget() end
  target.id, target.hold = new_id, nil
  local request = { bank = "epc", offset = gen2.PC_OFFSET, length = 2, verify = true }
  local old, unread = memory.read(device, target, request)
  if old then
    request.data = gen2.pc_with_afi(old, target.afi)
    if request.data == old then return true end
    renamed, err = memory.write(device, target, request)
    if renamed then return true end
  end
  return outcome.uncertain(
    device,
    target,
    "got its AFI with its new id",
    unread or err,
    "repeat write_id"
  )
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param cause rfid.Error
---@return nil, rfid.Error
local function uncertain_lock(device, target, cause)
  return outcome.uncertain(
    device,
    target,
    "was locked",
    cause,
    "repeat the same lock, which is harmless"
  )
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param states table
---@return true?, rfid.Error?
local function verify_lock(device, target, states)
  local locked, err = outcome.investigate(device, function()
    return device.driver.locks.verify(device.driver, target, states)
  end)
  if locked or err.code == "verify_failed" then return locked, err end
  return uncertain_lock(device, target, err)
end

---Most tags cannot report their lock bits, so if the reader's reply is lost the outcome is unknown.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param states table<string, string>|{pages: integer[]}
---@return true?, rfid.Error?
function changes.lock(device, target, states)
  if not features.has(device, "lock") then return device:unsupported "lock tags" end
  if states.pages and not features.has(device, "lock_pages") then
    return device:unsupported "lock pages"
  end
  local has_password = (target.password or ""):find "[^0]"
  -- Any tag would take a lock without a password, so that gets every check, in a hold too.
  if target.hold and not has_password then target.hold:forget() end
  local there, absence = field.confirm(device, target, true)
  if not there then return nil, absence end
  local locked, err = device.driver.locks.lock(device.driver, target, states)
  if locked then
    local same, unlike = identity.check_still_there(device, target)
    if same then return true end
    return uncertain_lock(device, target, unlike)
  end
  if errors.is_refusal(err) then return nil, err end
  if outcome.may_have_hit_others(device, target, err) then
    return uncertain_lock(device, target, err)
  end
  if device.driver.locks.verify then return verify_lock(device, target, states) end
  -- If the tag is still there, it refused the lock. If it has left, it may have been locked, with
  -- only its answer lost.
  if not errors.is_unanswered(err) and err.code ~= "no_tag" and still_answers(device, target) then
    return nil, err
  end
  return uncertain_lock(device, target, err)
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param cause rfid.Error
---@return nil, rfid.Error
local function uncertain_kill(device, target, cause)
  return outcome.uncertain(device, target, "was killed", cause, "see if it still answers")
end

---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return true?, rfid.Error?
function changes.kill(device, target)
  if not features.has(device, "kill") then return device:unsupported "kill tags" end
  if target.hold then target.hold:forget() end
  local there, absence = field.confirm(device, target, true)
  if not there then return nil, absence end
  local killed, err = device.driver.locks.kill(device.driver, target)
  if target.hold then target.hold:forget() end
  if not killed and errors.is_refusal(err) then return nil, err end
  if not killed and features.may_hit_others(device) and errors.is_unanswered(err) then
    -- Another tag may have come and been killed instead, which no inventory can show.
    return uncertain_kill(device, target, err)
  end
  local alive, unseen = still_answers(device, target)
  if alive then
    if err then return nil, err end
    return device.session:fail("verify_failed", "tag %s still answers (try again)", target.id)
  end
  if killed and alive == false then return true end
  return uncertain_kill(device, target, err or unseen)
end

return changes
