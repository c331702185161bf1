---Internal. A Scishine reader's native commands, and what they do to the connection.
local errors = require "rfid.internal.base.errors"
local guards = require "rfid.drivers.scishine.guards"
local tables = require "rfid.internal.base.tables"
local tag_id = require "rfid.drivers.scishine.tag_id"

local native = {}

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

---@param driver rfid.ScishineDriver
---@param command string
---@param fields table
---@return table?, rfid.Error?
function native.send(driver, command, fields)
  local line, session = driver.line, driver.session
  if command == "connect" then fields = tables.merge(line:credentials(), fields) end
  if fields.broadcast then return broadcast(session, command, fields) end
  if command == "connpwd_set" then return change_password(line, fields) end
  if type(fields.tagID) == "string" then
    local tag, err = driver.field:find(guards.id_of(fields))
    if not tag then return nil, err end
    fields = tables.merge(fields, { tagID = tag_id(tag) })
  end
  local reply, err = line:call(command, fields)
  if command == "tag_inventory_auto" or command == "tag_inventory_stop" then
    line.automatic = nil
  elseif command == "config_begin" then
    line.script_configures = reply ~= nil or line.script_configures
  elseif command == "tag_inventory_query" then
    driver.field.silence:note_unseen_reads()
  elseif command == "connect" or command == "disconnect" then
    session:lose_step()
  end
  return reply, err
end

return native
