---Internal. Sends a script's native commands to a CAEN reader, and keeps the driver up with what
---they change.
local Sessions = require "rfid.drivers.caen.sessions"
local errors = require "rfid.internal.base.errors"
local guards = require "rfid.drivers.caen.guards"
local meaning_of = require "rfid.drivers.caen.meaning"

local FRAMED = 0x02
-- These would show that a look has changed the session.
local SHOWS_SESSION = { GetSourceConfig = true, InventoryTag = true, Query_EPC_C1G2 = true }

---An id also reaches a second tag that has it, and any whose id starts with it. If no tag answers,
---the reader's own result says so.
---@param driver rfid.CaenDriver
---@param source string
---@param id string
---@return true?, rfid.Error?
local function check_alone(driver, source, id)
  local tags, err = driver:inventory(source, "tags", { [id] = true })
  if not tags then return nil, err end
  local seen = {}
  for _, tag in ipairs(tags) do
    local antenna = tag.antenna or 0
    if tag.id:sub(1, #id) == id and (tag.id ~= id or seen[antenna]) then
      return driver.session:fail("many_tags", "another tag answers to %s (take it away)", id)
    end
    seen[antenna] = seen[antenna] or tag.id == id
  end
  return true
end

---@param driver rfid.CaenDriver
---@param command string
---@param fields table
---@return true?, rfid.Error?
local function prepare(driver, command, fields)
  if driver.line.replays_0_1 then return true end
  if SHOWS_SESSION[command] then return driver.sessions:put_back() end
  local source, id = fields.SourceName or "Source_0", guards.target_of(command, fields)
  if id and source:find "^Source_[0-3]$" then return check_alone(driver, source, id) end
  if fields.TagID then return driver.sessions:use_for_look(source) end
  return true
end

---@param driver rfid.CaenDriver
---@param command string
---@param fields table
local function note(driver, command, fields)
  if command == "SetSourceConfig" then
    driver.stream.endless_source = nil
    if
      fields.ConfigParameter == Sessions.PARAMETER
      and fields.SourceName
      and fields.ConfigValue
    then
      driver.sessions:note(fields.SourceName, fields.ConfigValue)
    end
  elseif command == "AddReadPointToSource" or command == "RemoveReadPointFromSource" then
    driver.sources:forget()
    driver.sources:check_all_named()
  elseif command == "SetLBTMode" then
    driver:warn_of_hopping()
  end
end

---@param driver rfid.CaenDriver
---@param sent string
---@param given table
---@return table?, rfid.Error?
local function send(driver, sent, given)
  local line = driver.line
  if sent == "InventoryAbort" then
    line:abort()
    return {}
  end
  local command, fields = meaning_of(sent, given)
  local ready, failure = prepare(driver, command, fields)
  if not ready then return nil, failure end
  local streams = command == "InventoryTag" and (fields.Bitmask or 0) & FRAMED ~= 0
  local reply, err = (streams and line.start_stream or line.call)(line, sent, given)
  if not reply and errors.is_unanswered(err) then driver.setter:forget(command) end
  if not reply then return nil, err end
  local now
  if sent == "Raw" and line.replays_0_1 then
    driver.setter:forget_all() -- that release read nothing back from then on
  else
    now = driver.setter:read_back(command, fields)
  end
  driver.gpio:note_native(command, fields, now)
  note(driver, command, fields)
  return reply
end

---@type rfid.NativeGroup
return { describe = guards.describe, send = send }
