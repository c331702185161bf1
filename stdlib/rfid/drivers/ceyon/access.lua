---Internal. The Ceyon driver's methods for tags. A read or write names no tag and reaches whichever
---is at the antenna, so the UID is checked before and after each.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local parameters = require "rfid.drivers.ceyon.parameters"
local tables = require "rfid.internal.base.tables"

---@class rfid.CeyonDriver
local methods = {}

local LOOKS = 3
local BUSY_SECONDS = 0.5
local READ_COMMAND_FAIL, LONG_DATA_LENGTH = 0x0E, 0x0F
local SHORT_TRANSFER_BYTES = 32

---@param driver rfid.CeyonDriver
---@param command string
---@param point string
---@param fields table
---@param mode rfid.CallMode?
---@return any, rfid.Error?
local function send(driver, command, point, fields, mode)
  driver.last_seen = nil
  fields.Channel = tables.index_of(parameters.CHANNELS, point)
  -- A write must follow its look at once. The runtime repeats both, and also an inventory.
  local call = (command == "WriteRFTag" or mode) and driver.line.call or driver.line.call_patiently
  return driver:call_verbose(call, command, fields, driver:working_values(), mode)
end

function methods:inventory(point, mode)
  local tags, err = send(self, "ReadUID", point, {}, mode)
  -- So a reader answers that has acknowledged verbose mode, and stayed in continuous mode.
  if not tags and err.native == READ_COMMAND_FAIL and self.session.options.scan == "continuous" then
    self.registers:doubt "CFG1"
  end
  if not tags and err.code == "no_tag" then return mode == "scan" and 0 or {} end
  self.last_seen = type(tags) == "table" and tags[1] or nil
  return tags, err
end

---@param driver rfid.CeyonDriver
---@param target rfid.Target
---@return string? id Of the tag that is at the target's point now.
---@return rfid.Error?
local function identify(driver, target)
  local empty, unsteady = 0, 0
  while empty < LOOKS do
    local tags, err =
      driver.line.when_not_busy(BUSY_SECONDS, driver.inventory, driver, target.point, "tags")
    if tags and tags[1] then return tags[1].id end
    empty, unsteady = empty + (tags and 1 or 0), unsteady + (tags and 0 or 1)
    if not tags and (err.code ~= "weak" or unsteady == LOOKS) then return nil, err end
  end
  return driver.session:fail("no_tag", "tag %s has left the field", target.id)
end

---@param driver rfid.CeyonDriver
---@param target rfid.Target
---@return true?, rfid.Error?
local function still_there(driver, target)
  local seen = driver.last_seen
  if seen and seen.id == target.id and seen.point == target.point then return true end
  local id, err = identify(driver, target)
  if id == target.id then return true end
  if not id then return nil, err end
  return driver.session:fail("wrong_tag", "tag %s has taken the place of tag %s", id, target.id)
end

---If `err` says that the transfer was too long for this model, lowers the size and returns true.
---@param driver rfid.CeyonDriver
---@param size integer
---@param err rfid.Error
---@return boolean
local function shortened(driver, size, err)
  if err.native ~= LONG_DATA_LENGTH or size <= SHORT_TRANSFER_BYTES then return false end
  driver.transfer_bytes = SHORT_TRANSFER_BYTES
  return true
end

---Reads whichever tag is there. No error code means "past its end", so that is concluded from a
---read that fails twice, while one of the first byte in between does not.
---@param driver rfid.CeyonDriver
---@param point string
---@param offset integer
---@param size integer
---@return table?, rfid.Error?
local function read_any_tag(driver, point, offset, size)
  local fields = { Address = offset, Length = size }
  local reply, err = send(driver, "ReadRFTag", point, fields)
  if reply or err.native ~= READ_COMMAND_FAIL then return reply, err end
  if not send(driver, "ReadRFTag", point, { Address = 0, Length = 1 }) then return nil, err end
  reply, err = send(driver, "ReadRFTag", point, fields)
  if reply or err.native ~= READ_COMMAND_FAIL then return reply, err end
  local cause = ("the tag's memory does not reach byte %d"):format(offset + size - 1)
  return nil, errors.new(driver.session.name, "range", cause, err)
end

---Checks that a write fits by reading its last byte. Left to the caller, that read would cost
---another check of the UID.
function methods:rules_for(target, request)
  local size = request.data and #request.data or 0
  if size == 0 or request.offset + size > self.memory.end_address then return self.memory end
  local fits, err = read_any_tag(self, target.point, request.offset + size - 1, 1)
  if not fits and errors.is_refusal(err) then return nil, err end
  return tables.merge(self.memory, { exact_end = fits ~= nil })
end

---@param driver rfid.CeyonDriver
---@param target rfid.Target
---@param offset integer
---@param size integer
---@return string?, rfid.Error?
local function read_piece(driver, target, offset, size)
  local there, absence = still_there(driver, target)
  if not there then return nil, absence end
  local reply, err = read_any_tag(driver, target.point, offset, size)
  if not reply then return nil, err end
  there, absence = still_there(driver, target)
  if not there then return nil, absence end
  return reply.Data
end

function methods:read(target, _, offset, length)
  local bytes = ""
  while #bytes < length do
    local size = math.min(length - #bytes, self.transfer_bytes)
    local piece, err = read_piece(self, target, offset + #bytes, size)
    if not piece and not shortened(self, size, err) then return nil, err end
    bytes = bytes .. (piece or "")
  end
  return bytes
end

---@param session rfid.Session
---@param id string
---@param other_id string
---@return nil, rfid.Error
local function wrote_other_tag(session, id, other_id)
  local _, err = session:fail(
    "wrong_tag",
    "another tag took the place of tag %s during a write, and may have got its data: check %s",
    id,
    other_id
  )
  err.tags = { other_id }
  log.error(err.message)
  return nil, err
end

---An `uncertain` error makes the caller read the tag back, which it does not do after a refusal.
---@param driver rfid.CeyonDriver
---@param cause rfid.Error
---@return nil, rfid.Error
local function uncertain(driver, cause)
  return nil, errors.new(driver.session.name, "uncertain", errors.cause(cause), cause)
end

---@param driver rfid.CeyonDriver
---@param target rfid.Target
---@param offset integer
---@param data string
---@return any, rfid.Error?
local function write_piece(driver, target, offset, data)
  local session = driver.session
  local reply, err = send(driver, "WriteRFTag", target.point, { Address = offset, Data = data })
  if not reply and err.code == "many_tags" then
    local cause = errors.cause(err) .. "; any of them may be partly written"
    return nil, errors.new(session.name, err.code, cause, err)
  end
  if not reply and errors.is_refusal(err) then return nil, err end
  local id, unseen = identify(driver, target)
  if not id then return uncertain(driver, unseen) end
  if id ~= target.id then return wrote_other_tag(session, target.id, id) end
  return reply, err
end

---No piece needs a check of the UID first: the caller has just made one, and each piece ends with
---one.
function methods:write(target, _, offset, data)
  local done = 0
  while done < #data do
    local piece = data:sub(done + 1, done + self.transfer_bytes)
    local written, err = write_piece(self, target, offset + done, piece)
    if written then
      done = done + #piece
    elseif not shortened(self, #piece, err) then
      if done == 0 or err.tags or err.code == "many_tags" then return nil, err end
      return uncertain(self, err)
    end
  end
  return true
end

return methods
