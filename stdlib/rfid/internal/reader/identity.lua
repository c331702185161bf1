---Internal. Tells one physical tag from another by its TID, since ids can be shared and changed.
---Everything here runs in the reader's worker.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local outcome = require "rfid.internal.reader.outcome"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local identity = {}

-- The radio can miss a tag that is there.
local TRIES = 3
-- Most TIDs that have a serial number are one of these lengths.
local TID_BYTES = { 12, 8 }
-- The first bytes of a TID only name the chip.
local MODEL_BYTES = 4

---@param device rfid.ReaderDevice
---@return boolean
local function reads_tids(device)
  return tables.index_of((device.driver.memory or {}).banks or {}, "tid") ~= nil
end

---@param device rfid.ReaderDevice
---@param tag rfid.Tag As an inventory has just seen it.
---@param length integer
---@return string?, rfid.Error?
local function read_tid(device, tag, length)
  local driver = device.driver
  local target = { id = tag.id, point = tag.point, seen = tag, password = gen2.NO_PASSWORD }
  local bytes, err
  for _ = 1, TRIES do
    bytes, err = device:retrying(driver.memory.read, driver, target, "tid", 0, length)
    if bytes or errors.is_refusal(err) or errors.is_unanswered(err) then break end
  end
  return bytes and text.hex(bytes), err
end

---Fails with `wrong_tag` if `tag` is not the target. Without the target's TID, any tag passes.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param tag rfid.Tag As an inventory has just seen it.
---@return true?, rfid.Error?
function identity.check(device, target, tag)
  if not (target.tid and reads_tids(device)) then return true end
  local tid = tag.tid
  if not tid then
    local err
    tid, err = read_tid(device, tag, math.max(2, #target.tid // 4 * 2))
    if not tid and err.code ~= "range" then return nil, err end
  end
  local shared = tid and math.min(#tid, #target.tid)
  if not (tid and tid:sub(1, shared) == target.tid:sub(1, shared)) then
    return device.session:fail("wrong_tag", "tag %s is another one now, by its TID", tag.id)
  end
  if target.hold and not tag.tid then target.hold:note_identity() end
  return true
end

---Like `check`, but it asks the tag even if an inventory has given its TID.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param tag rfid.Tag
---@return true?, rfid.Error?
function identity.check_by_reading(device, target, tag)
  tag = tables.merge(tag)
  tag.tid = nil
  return identity.check(device, target, tag)
end

---Like `check`, after a change: it waits for a reader that has gone offline.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@param tag rfid.Tag
---@return true?, rfid.Error?
function identity.check_afterwards(device, target, tag)
  if not target.tid then return true end
  return outcome.investigate(device, function()
    return identity.check(device, target, tag)
  end)
end

---Most readers address a tag by its id alone. So what seemed to succeed may have been done to a tag
---with the same id, which took the target's place after the check before.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return true?, rfid.Error?
function identity.check_still_there(device, target)
  if device.driver.memory.addressing == "tid" then return true end
  if not target.tid then return true end
  local same, err = outcome.investigate(device, function()
    return identity.check_by_reading(device, target, target.seen)
  end)
  if err and err.code == "wrong_tag" then err.tags = { target.id } end
  return same, err
end

---Gives a target that was named without a TID the one that it has, if any.
---@param device rfid.ReaderDevice
---@param target rfid.Target
---@return true?, rfid.Error?
function identity.learn(device, target)
  if device.player and device.player.recording.is_of_0_1 then return true end
  target.tid = target.tid or target.seen.tid
  for _, length in ipairs(reads_tids(device) and TID_BYTES or {}) do
    if target.tid then break end
    local tid, err = read_tid(device, target.seen, length)
    if not tid and err.code ~= "range" and err.code ~= "failed" then return nil, err end
    target.tid = tid
  end
  return true
end

---@param device rfid.ReaderDevice
---@param tag rfid.Tag
---@return string?, rfid.Error?
local function read_whole_tid(device, tag)
  local longest, shorter = table.unpack(TID_BYTES)
  if device.driver.memory.addressing == "tid" and #(tag.tid or "") >= 2 * longest then
    return tag.tid:sub(1, 2 * longest)
  end
  local tid, err = read_tid(device, tag, longest)
  if tid then return tid end
  if err.code == "range" then return read_tid(device, tag, shorter) end
  -- Some readers do not say why a read fails. If the chip's name reads well, it is the length.
  if err.code ~= "failed" or not read_tid(device, tag, MODEL_BYTES) then return nil, err end
  tid, err = read_tid(device, tag, longest)
  if tid or err.code ~= "failed" then return tid, err end
  return device.session:fail("range", "its TID is short")
end

---@param tid string?
---@return string? tid As much of it as `unique_tid` reads, if that has a serial number in it.
function identity.as_unique(tid)
  tid = tid and tid:sub(1, 2 * TID_BYTES[1])
  local serial = tid and tables.index_of(TID_BYTES, #tid // 2) and tid:sub(2 * MODEL_BYTES + 1)
  return serial and serial:find "[^0]" and serial:find "[^F]" and tid or nil
end

---The TID, or false if the tag has none with a serial number in it.
---@param device rfid.ReaderDevice
---@param tag rfid.Tag As an inventory has just seen it.
---@return string|false|nil, rfid.Error?
function identity.unique_tid(device, tag)
  if not reads_tids(device) then return false end
  local tid, err = read_whole_tid(device, tag)
  if not tid and err.code ~= "range" and err.code ~= "unsupported" then return nil, err end
  return identity.as_unique(tid) or false
end

---@param tid string
---@return string
function identity.model_of(tid)
  return tid:sub(1, 2 * MODEL_BYTES)
end

return identity
