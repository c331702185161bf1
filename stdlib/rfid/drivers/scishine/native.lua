---Internal. A Scishine reader's native commands: their dangers, and what they do to the connection.
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local gen2 = require "rfid.internal.gen2"
local inventory = require "rfid.drivers.scishine.inventory"
local tables = require "rfid.internal.tables"
local text = require "rfid.internal.text"

local native = {}

local CHANGES_A_TAG = { tag_access_write = true, tag_access_lock = true, tag_access_kill = true }

---@param fields table
---@return string
local function id_of(fields)
  return text.hex(text.unhex(type(fields.tagID) == "table" and fields.tagID.EPC or fields.tagID))
end

---@param command string
---@param fields table
---@param confirmed {permanent: boolean?, any_tag: boolean?}
function native.check(command, fields, confirmed)
  if fields.address ~= nil or fields.crc ~= nil then
    check.fail("%s: address and crc are options of the reader, not fields", command)
  end
  local lock = fields.lckData and string.unpack(">I3", text.unhex(fields.lckData))
  if command == "tag_access_kill" or lock and gen2.locks_for_ever(lock >> 10, lock & 0x3FF) then
    check.permanent(confirmed, command)
  end
  if not CHANGES_A_TAG[command] or confirmed.any_tag == true then return end
  if fields.broadcast then
    check.fail("%s: a broadcast changes tags unchecked: add any_tag = true if you mean it", command)
  elseif not fields.tagID then
    check.fail("%s would change whichever tag answers: give tagID, or any_tag = true", command)
  end
end

---@param command string
---@param fields table
---@return rfid.Target?
function native.target(command, fields)
  local named = CHANGES_A_TAG[command] and fields.tagID and not fields.broadcast
  return named and { id = id_of(fields) } or nil
end

---@param session rfid.Session
---@param command string
---@param fields table
---@return table?, rfid.Error?
local function broadcast(session, command, fields)
  local sent = session:tell(command, fields)
  session:lose_step(true)
  if sent then return {} end
  return session:fail("offline", "%s", select(2, session:is_open()) or "the link was lost")
end

---Without a reply either password may be the reader's, so the next `connect` tries both.
---@param line rfid.ScishineLine
---@param fields table
---@return table?, rfid.Error?
local function change_password(line, fields)
  local old = line:credentials().password
  local reply, err = line:call("connpwd_set", tables.merge({ oldPwd = old }, fields))
  if reply or errors.is_unanswered(err) then line.passwords = { fields.newPwd, old } end
  return reply, err
end

---@param line rfid.ScishineLine
---@param session rfid.Session
---@param command string
---@param fields table
---@return table?, rfid.Error?
function native.send(line, session, command, fields)
  if command == "connect" then fields = tables.merge(line:credentials(), fields) end
  if fields.broadcast then return broadcast(session, command, fields) end
  if command == "connpwd_set" then return change_password(line, fields) end
  if type(fields.tagID) == "string" then
    local tag, err = inventory.find(line, session, id_of(fields))
    if not tag then return nil, err end
    fields = tables.merge(fields, { tagID = inventory.tag_id(tag) })
  end
  local reply, err = line:call(command, fields)
  if command == "tag_inventory_auto" or command == "tag_inventory_stop" then
    line.automatic = nil
  elseif command == "connect" or command == "disconnect" then
    session:lose_step()
  end
  return reply, err
end

---@param command string
---@param fields table
---@return any changes
---@return string? id
function native.changes_tag(command, fields)
  return CHANGES_A_TAG[command], CHANGES_A_TAG[command] and fields.tagID and id_of(fields)
end

return native
