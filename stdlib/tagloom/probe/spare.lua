---Internal. What the probe's spare tag held before it was written, and putting that back.
local errors = require "rfid.internal.base.errors"
local handles = require "rfid.internal.device.handles"
local memory = require "rfid.internal.reader.memory"
local text = require "rfid.internal.base.text"

-- What the checks may write. Some tags have only half as much.
local USER_BYTES = { 8, 4 }
local TID_BYTES = { 12, 8 }
local ID_OFFSET = 4 -- in the EPC bank
local TRIES = 3

---@class tagloom.Spare
---@field private probe rfid.Probe
---@field private id string
---@field private stored_id string? What its EPC bank has there.
---@field private user string? Nil if it has no user memory.
local Spare = {}
Spare.__index = Spare

---Reads the longest of `lengths` that the tag has, and gives nothing if it has none of them.
---@param probe rfid.Probe
---@param bank rfid.Bank
---@param lengths integer[]
---@return string?, rfid.Error?
local function read_start(probe, bank, lengths)
  for _, length in ipairs(lengths) do
    local request = { bank = bank, length = length, password = probe.password }
    local bytes, err = probe.reader:read(probe.tag, request)
    if bytes then return bytes end
    if err.code ~= "range" and err.code ~= "unsupported" then return nil, err end
  end
  return nil
end

---@param probe rfid.Probe
---@param tag rfid.Tag
---@return string?, rfid.Error?
local function read_stored_id(probe, tag)
  local request = { bank = "epc", offset = ID_OFFSET, length = #tag.id // 2 }
  request.password = probe.password
  return probe.reader:read(tag, request)
end

---@param probe rfid.Probe
---@return tagloom.Spare?, rfid.Error?
function Spare.save(probe)
  -- With its TID, no other tag that has or gets the same id is taken for it.
  local tid = read_start(probe, "tid", TID_BYTES)
  probe.tag.tid = tid and text.hex(tid) or probe.tag.tid
  local user, err = read_start(probe, "user", USER_BYTES)
  if err then
    local cause = "nothing was written, since the tag cannot be read first: " .. errors.cause(err)
    return nil, errors.new(nil, err.code, cause)
  end
  local self = { probe = probe, id = probe.tag.id, user = user }
  self.stored_id = probe.reader:can "write_id" and read_stored_id(probe, probe.tag) or nil
  return setmetatable(self, Spare)
end

---@return string
function Spare:describe()
  local user = self.user and (", whose user memory begins with %s"):format(text.hex(self.user))
  return ("Writing to tag %s%s."):format(self.id, user or "")
end

---A tag may go on answering to its old id until it has lost power, and `write_id` sees no change.
---@private
---@param tag rfid.Tag
---@return true?, rfid.Error?
function Spare:put_back_stored_id(tag)
  if not self.stored_id then return true end
  local probe = self.probe
  local stored, err = read_stored_id(probe, tag)
  if not stored or stored == self.stored_id then return stored and true, err end
  local target = { id = tag.id, tid = tag.tid, point = tag.point, password = probe.password }
  local request = { bank = "epc", offset = ID_OFFSET, data = self.stored_id, verify = true }
  return probe.perform(function()
    return memory.write(handles[probe.reader].device, target, request)
  end)
end

---@private
---@return true?, rfid.Error?
function Spare:put_back()
  local reader, tag, password = self.probe.reader, self.probe.tag, self.probe.password
  if tag.id ~= self.id then
    local renamed, err = reader:write_id(tag, self.id, { password = password })
    -- It has its old id if the check's renaming did not happen, or the last try's did.
    if not renamed and err.code ~= "no_tag" then return nil, err end
  end
  local named = { id = self.id, tid = tag.tid, point = tag.point, reader = tag.reader }
  local has_id, failure = self:put_back_stored_id(named)
  if not has_id then return nil, failure end
  local bank = self.user and "user" or "tid"
  local request = { bank = bank, length = #(self.user or "  "), password = password }
  local held, err = reader:read(named, request)
  if not held and err.code ~= "unsupported" then return nil, err end
  if not self.user or held == self.user then return true end
  return reader:write(named, { data = self.user, password = password })
end

---@return true?, rfid.Error?
function Spare:restore()
  local restored, err
  for _ = 1, TRIES do
    restored, err = self:put_back()
    if restored then return true end
  end
  local wrong_id = self.probe.tag.id ~= self.id and self.probe.tag.id
  local cause = ("the tag could not be restored: %s. Its id should be %s%s%s"):format(
    errors.cause(err),
    self.id,
    wrong_id and (", and may be " .. wrong_id) or "",
    self.user and (". Its user memory should begin with " .. text.hex(self.user)) or ""
  )
  return nil, errors.new(nil, err.code, cause)
end

return Spare
