---Internal. Inventories on a Scishine reader. A query takes one on the spot, unless the reader is
---in its automatic mode: it then hands over what was seen since the last, which may be long gone.
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"

local inventory = {}

local LOOKS = 3

---@param line rfid.ScishineLine
---@return any, rfid.Error?
local function stop_automatic(line)
  -- What it has collected counts for presence, unless its age is unknown.
  if line.automatic then line:call("tag_inventory_query", nil, "scan") end
  local stopped, err = line:ask "tag_inventory_stop"
  if not stopped then return nil, err end
  local emptied, failure = line:call "tag_inventory_query"
  if emptied then line.automatic = false end
  return emptied, failure
end

---The tags that are there now.
---@param line rfid.ScishineLine
---@param mode rfid.CallMode
---@return any, rfid.Error?
function inventory.now(line, mode)
  if line.automatic == false then
    local tags, err = line:call("tag_inventory_query", nil, mode)
    -- A barrier on the way may have made the mode unknown.
    if not tags or line.automatic == false then return tags, err end
  end
  local stopped, err = stop_automatic(line)
  if not stopped then return nil, err end
  return line:call("tag_inventory_query", nil, mode)
end

---Gives presence the tags seen since the last call. The first call takes an inventory itself: the
---automatic mode has seen nothing when it starts, and each operation restarts it, so tags would
---seem to depart during a run of operations.
---@param line rfid.ScishineLine
---@param session rfid.Session
---@return integer?, rfid.Error?
function inventory.collect(line, session)
  if line.automatic then return line:call("tag_inventory_query", nil, "scan") end
  local count, failure = inventory.now(line, "scan")
  if not count then return nil, failure end
  local started, err = line:call "tag_inventory_auto"
  line.automatic = started ~= nil
  if started or not errors.is_unanswered(err) then
    session:applied("the automatic inventory", started, err)
  end
  return count
end

---@param line rfid.ScishineLine
---@param session rfid.Session
---@param id string
---@return rfid.Tag?, rfid.Error?
function inventory.find(line, session, id)
  for _ = 1, LOOKS do
    local tags, err = inventory.now(line, "tags")
    if not tags then return nil, err end
    local tag = field.find(tags, id)
    if tag then return tag end
  end
  return session:fail("no_tag", "tag %s is not in the field (hold it nearer the antenna)", id)
end

---A command reaches a tag by all that the tag sent in an inventory.
---@param tag rfid.Tag
---@return table
function inventory.tag_id(tag)
  return { EPC = tag.id, PC = tag.pc, XPC = tag.xpc }
end

return inventory
