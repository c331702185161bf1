---Internal. A CAEN reader's buffered inventories. The reply comes only when the reader has been
---through the field, and has room for 65,535 bytes, so a crowd needs care.
local field = require "rfid.internal.reader.field"
local options = require "rfid.drivers.caen.options"
local text = require "rfid.internal.base.text"

local COMPACT = 0x08
-- Among this many tags, one that is sought is asked for by its id.
local CROWD_TAGS = 100
-- This many tags, with long ids and every extra, may fill a reply.
local MANY_TAGS = 350
local FULL_REPLY_BYTES = 65000
local LEAD_BYTES, AVP_BYTES = 56, 6 -- what comes before an id; an attribute without its value
local REPLY_SECONDS, LONGEST_SECONDS = 5, 30
local SLOWEST_TAGS_PER_SECOND = 75

---@class rfid.CaenInventory
---@field private driver rfid.CaenDriver
---@field private counts table<string, integer> By source: the tags in its last whole inventory.
---@field private full_at table<string, integer> By source: how many tags have filled a reply.
---@field private overdue {late_replies: integer, connects: integer}? As of an inventory's time-out.
---@field private last_source string? One that has answered.
---@field private finds_by_id boolean? A filter for an id has been seen to work.
local Inventory = {}
Inventory.__index = Inventory

---@param driver rfid.CaenDriver
---@return rfid.CaenInventory
function Inventory.new(driver)
  return setmetatable({ driver = driver, counts = {}, full_at = {} }, Inventory)
end

---InventoryTag's fields.
---@param source string
---@param filter table?
---@param flags integer
---@return table
function Inventory.fields(source, filter, flags)
  local fields = options.filter_fields(filter)
  fields.SourceName, fields.Bitmask = source, flags ~= 0 and flags or nil
  return fields
end

---How many tags may be there, if they are a crowd.
---@param source string
---@return integer?
function Inventory:crowd_at(source)
  local count = math.max(self.counts[source] or 0, self.driver.session:stats().present)
  return count >= CROWD_TAGS and not self.driver.line.replays_0_1 and count or nil
end

---Whether the last inventory got no reply because it took too long. Then the reply has come since,
---or has kept the reader busy until the link was taken for dead.
---@private
---@return boolean?, rfid.Error?
function Inventory:was_cut_short()
  local driver, overdue = self.driver, self.overdue
  if not overdue then return false end
  if driver.session.silences > 0 then
    local alive, err = driver.line:answers()
    if not alive then return nil, err end
  end
  self.overdue = nil
  return driver.connects > overdue.connects
    or driver.session:stats().late_replies > overdue.late_replies
end

---@private
---@param source string
---@param filter table?
---@param flags integer
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Inventory:send(source, filter, flags, mode)
  local driver = self.driver
  local cut_short, silence = self:was_cut_short()
  if silence then return nil, silence end
  local crowd = self:crowd_at(source)
  local seconds = cut_short and LONGEST_SECONDS
    or crowd and REPLY_SECONDS + crowd / SLOWEST_TAGS_PER_SECOND
  local fields = Inventory.fields(source, filter, flags)
  local tags, err =
    driver.line:call("InventoryTag", fields, mode, seconds and math.min(seconds, LONGEST_SECONDS))
  if not tags and err.code == "timeout" and not driver.line.replays_0_1 then
    local late_replies = driver.session:stats().late_replies
    self.overdue = { late_replies = late_replies, connects = driver.connects }
  end
  return tags, err
end

---Asks again for the extras that were refused.
---@return true?, rfid.Error?
function Inventory:retry_extras()
  local driver, source = self.driver, self.last_source
  if not source then return true end
  return driver.extras:try_again(function(flags)
    local ready, err = driver.sessions:use_for_look(source)
    if not ready then return nil, err end
    return self:send(source, driver.session.options.filter, flags, "tags")
  end)
end

---One inventory, with the extras that the firmware takes.
---@private
---@param source string
---@param filter table?
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Inventory:once(source, filter, mode)
  local extras = self.driver.extras
  local tags, err = self:send(source, filter, extras:flags(), mode)
  if not tags then
    local again, failure = extras:sort_out(err, function(flags)
      return self:send(source, filter, flags, "tags")
    end)
    if not again then return nil, failure end
    tags, err = self:send(source, filter, extras:flags(), mode)
  end
  if not tags then return nil, err end
  extras:note_taken(extras:flags())
  self.last_source = source
  return tags
end

---@param tags rfid.Tag[]
---@param has_xpc boolean
---@param lead_bytes integer
---@return boolean
local function fill_a_reply(tags, has_xpc, lead_bytes)
  local bytes = 0
  for _, tag in ipairs(#tags >= MANY_TAGS and tags or {}) do
    bytes = bytes + lead_bytes + AVP_BYTES + #tag.id // 2 + (has_xpc and AVP_BYTES + 4 or 0)
    bytes = bytes + (tag.rssi and AVP_BYTES + 2 or 0) + (tag.pc and AVP_BYTES + 2 or 0)
    bytes = bytes + (tag.tid and 2 * AVP_BYTES + 2 + #tag.tid // 2 or 0)
  end
  return bytes >= FULL_REPLY_BYTES
end

---The compact form has room for more than twice as many tags, but does not name their antennas.
---@private
---@param source string
---@param filter table?
---@param mode rfid.CallMode
---@return rfid.Tag[]?, rfid.Error?
function Inventory:compact(source, filter, mode)
  local driver = self.driver
  local tags, err = self:send(source, filter, driver.extras:flags() | COMPACT, mode)
  if not tags or #tags < self.full_at[source] then self.full_at[source] = nil end
  if not tags then return nil, err end
  driver.sources:name_antenna(source, tags)
  return tags
end

---@private
---@param source string
---@param filter table?
---@param mode rfid.CallMode One that gives a list.
---@return rfid.Tag[]?, rfid.Error?
function Inventory:list(source, filter, mode)
  local session, tags = self.driver.session, nil
  if not self.full_at[source] then
    local err
    tags, err = self:once(source, filter, mode)
    if not tags then return nil, err end
    self.counts[source] = #tags
  end
  local is_full = not tags or fill_a_reply(tags, session.options.xpc, LEAD_BYTES)
  if is_full and not self.driver.line.replays_0_1 then
    local room = self.full_at[source] or #tags
    self.full_at[source] = room
    local more, failure = self:compact(source, filter, mode)
    if not more and not (tags and failure.native) then return nil, failure end
    tags = more or tags
    is_full = #tags == room or fill_a_reply(tags, session.options.xpc, 0)
  end
  local warning = ("an inventory of %s has no room for all its tags"):format(source)
  session:warn_once("crowd at " .. source, is_full and warning or nil)
  self.counts[source] = #tags
  return tags
end

---All the tags that pass `filter`.
---@param source string
---@param filter table?
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Inventory:whole(source, filter, mode)
  if mode ~= "scan" then return self:list(source, filter, mode) end
  if (self.counts[source] or 0) >= MANY_TAGS then
    local tags, err = self:list(source, filter, "scanned_tags")
    return tags and #tags, err
  end
  local count, err = self:once(source, filter, mode)
  self.counts[source] = count or self.counts[source]
  return count, err
end

---Adds the tags whose ids start with one of `ids` that `tags` lacks.
---@private
---@param tags rfid.Tag[]
---@param source string
---@param ids table<string, boolean>
---@return rfid.Tag[]?, rfid.Error?
function Inventory:add_by_id(tags, source, ids)
  for _, id in ipairs(text.sorted_keys(ids)) do
    if not field.find(tags, id) then
      local round, err = self:once(source, { mask = id, bits = 4 * #id }, "tags")
      if not round then return nil, err end
      for _, tag in ipairs(round) do
        if tag.id:sub(1, #id) == id then table.insert(tags, tag) end
      end
      self.finds_by_id = self.finds_by_id or field.find(round, id) ~= nil
    end
  end
  return tags
end

---The check before a tag operation. It ignores the option `filter`.
---@param source string
---@param sought table<string, boolean>
---@return rfid.Tag[]?, rfid.Error?
function Inventory:search(source, sought)
  if next(sought) and self:crowd_at(source) then
    local tags, err = self:add_by_id({}, source, sought)
    if self.finds_by_id or not tags and not err.native then return tags, err end
  end
  local tags, err = self:once(source, nil, "tags")
  if not tags then return nil, err end
  self.counts[source] = #tags
  if #tags < MANY_TAGS then return tags end
  return self:add_by_id(tags, source, sought)
end

return Inventory
