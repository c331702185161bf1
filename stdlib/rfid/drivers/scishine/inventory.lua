---Internal. Inventories on a Scishine reader. A query takes one on the spot, unless the reader is
---in its automatic mode: it then hands over what was seen since the last, which may be long gone.
local Crowd = require "rfid.drivers.scishine.crowd"
local Query = require "rfid.drivers.scishine.query"
local Silence = require "rfid.drivers.scishine.silence"
local Tally = require "rfid.drivers.scishine.tally"
local errors = require "rfid.internal.base.errors"
local field = require "rfid.internal.reader.field"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local LOOKS = 3
local QUERY_GAP_SECONDS = 0.05
local AUTOMATIC_RETRY_SECONDS = 5

---@class rfid.ScishineInventory
---@field silence rfid.ScishineSilence
---@field private line rfid.ScishineLine
---@field private session rfid.Session
---@field private query rfid.ScishineQuery
---@field private tally rfid.ScishineTally? Of the last look.
---@field private has_scanned boolean? On this connection.
---@field private crowd rfid.ScishineCrowd
---@field private automatic_retry_at number
local Inventory = {}
Inventory.__index = Inventory

---@param line rfid.ScishineLine
---@param session rfid.Session
---@return rfid.ScishineInventory
function Inventory.new(line, session)
  local self = { line = line, session = session, crowd = Crowd.new(), automatic_retry_at = 0 }
  self.query, self.silence = Query.new(line, session), Silence.new(line)
  return setmetatable(self, Inventory)
end

---For a new connection.
function Inventory:reset()
  self.has_scanned, self.automatic_retry_at = false, 0
  self.silence:reset()
  self.silence:learn_session()
end

---One query. Above session 0 every read counts for presence, since the tag will not repeat it.
---@private
---@param mode rfid.CallMode
---@return any, rfid.Error?
function Inventory:take(mode)
  local silence = self.silence
  if silence.session_number == 0 then return self.query:take(mode) end
  local tags, err = self.query:take "scanned_tags"
  if not tags then
    silence:note_unseen_reads()
    return nil, err
  end
  silence:note_reads(tags)
  return mode == "scan" and #tags or tags
end

---@private
---@return any, rfid.Error?
function Inventory:stop_automatic()
  local line = self.line
  local stopped, err
  if line.automatic then
    self:take "scan" -- what it has collected counts for presence, unless its age is unknown
    stopped, err = line:call "tag_inventory_stop"
    line.automatic = nil
  else
    stopped, err = line:ask_briefly "tag_inventory_stop"
  end
  if not stopped then return nil, err end
  local emptied, failure = self:take "tags"
  if emptied then line.automatic = false end
  return emptied, failure
end

---Waits until tags that the Gen2 session has silenced answer again. A few queries may first show
---that it silences none.
---@private
function Inventory:rest()
  local silence = self.silence
  while silence:is_only_a_precaution() and silence:seconds_left() > 0 do
    if not self:take "tags" then break end
    task.sleep(QUERY_GAP_SECONDS)
  end
  for _ = 1, Silence.REPLIES_AS_PROOF do
    if silence:seconds_left() == 0 then return end
    local tags = self:take "tags"
    if not tags or not tags[1] then break end
  end
  local seconds = silence:seconds_left()
  if seconds > 0 then task.sleep(seconds) end
end

---One reply of tags that are there now.
---@private
---@param mode rfid.CallMode
---@param rested boolean? Tags that the Gen2 session has silenced are to answer too.
---@return any, rfid.Error?
function Inventory:now(mode, rested)
  local line = self.line
  if line.automatic == false then
    if rested then self:rest() end
    local tags, err = self:take(mode)
    -- A barrier on the way may have made the mode unknown.
    if not tags or line.automatic == false then return tags, err end
  end
  local stopped, err = self:stop_automatic()
  if not stopped then return nil, err end
  if rested then self:rest() end
  return self:take(mode)
end

---Adds replies until the reader has been through the field.
---@private
---@param tally rfid.ScishineTally
---@param mode rfid.CallMode Not "scan".
---@param rested boolean?
---@return rfid.Tag[]?, rfid.Error?
function Inventory:fill(tally, mode, rested)
  -- Above session 0, tags that were left in the reader would spoil the next look.
  local may_stop_early = self.silence.session_number == 0
  repeat
    local tags, err = self:now(mode, rested)
    if not tags then return nil, err end
    tally:add(tags)
    rested = false
    -- Each further reply takes another round, in which a tag is read but waits to be reported.
    if tally.crowded then self.session:stop_scan_clock() end
  until tally:is_complete() or may_stop_early and tally:has_all_sought()
  return tally.tags
end

---Calls each sought tag that the look lacks.
---@private
---@param tally rfid.ScishineTally
function Inventory:call_missing(tally)
  for _, id in ipairs(text.sorted_keys(tally.sought or {})) do
    local tag = not field.find(tally.tags, id) and self.silence:call_tag(id)
    if tag then table.insert(tally.tags, tag) end
  end
end

---In session 1 a rest is long, so one sought tag is first tried without.
---@private
---@param mode rfid.CallMode
---@param sought table<string, boolean>?
---@return rfid.Tag[]?
function Inventory:look_without_rest(mode, sought)
  local id = next(sought or {})
  if self.silence.session_number ~= 1 or not id or next(sought, id) then return nil end
  local tally = Tally.new(sought)
  if not self:fill(tally, mode) then return nil end
  self:call_missing(tally)
  return tally:has_all_sought() and tally.tags or nil
end

---The tags that are there now.
---@param mode rfid.CallMode Not "scan".
---@param sought table<string, boolean>? As for the driver's `inventory`.
---@return rfid.Tag[]?, rfid.Error?
function Inventory:look(mode, sought)
  self.silence:learn_session()
  local last = self.tally
  local is_slow = last and (last.crowded or self.silence.session_number > 0)
  -- A search that looks again only adds to its last look, where that took long.
  if is_slow and sought and last.sought == sought then return self:fill(last, mode) end
  local found = self:look_without_rest(mode, sought)
  if found then return found end
  local tally = Tally.new(sought)
  local tags, err = self:fill(tally, mode, true)
  self.tally = tags and tally
  if tags then self:call_missing(tally) end
  return tags, err
end

---Polls alone would take too long to get round a crowd.
---@private
---@return boolean
function Inventory:wants_automatic()
  return self.session.options.automatic or self.crowd:is_there() and not self.line.replays_old_trace
end

---@private
function Inventory:start_automatic()
  local line, session = self.line, self.session
  if not self:wants_automatic() or task.uptime() < self.automatic_retry_at then return end
  local started, err = line:call "tag_inventory_auto"
  if started or errors.is_unanswered(err) then line.automatic = started and true end
  if not started then self.automatic_retry_at = task.uptime() + AUTOMATIC_RETRY_SECONDS end
  local matters = err and session.options.automatic and err.code ~= "offline"
  local warning = matters and "cannot set the automatic inventory: " .. errors.cause(err) or nil
  session:warn_once("the automatic inventory", warning)
end

---Gives presence the tags seen since the last call. The first call takes an inventory itself: the
---automatic mode has seen nothing when it starts, and each operation restarts it, so tags would
---seem to depart during a run of operations.
---@return integer?, rfid.Error?
function Inventory:scan()
  self.silence:learn_session()
  local mode = self.crowd:is_there() and "scanned_tags" or "scan"
  local result, err
  if self.line.automatic and self:wants_automatic() then
    result, err = self:take(mode)
  elseif self.has_scanned then
    result, err = self:now(mode)
  else -- `present` waits for this one, and must not give a part of a crowd
    result, err = self:fill(Tally.new(), "scanned_tags")
  end
  if not result then return nil, err end
  self.has_scanned = true
  self.crowd:add(result)
  if self.line.automatic == false then self:start_automatic() end
  return type(result) == "table" and #result or result
end

---@return number? seconds For the driver's `silent_seconds`.
function Inventory:silent_seconds()
  local seconds = self.silence:scanning_seconds() + self.crowd:seconds()
  return seconds > 0 and seconds or nil
end

---@param id string
---@return rfid.Tag?, rfid.Error?
function Inventory:find(id)
  local sought = { [id] = true }
  for _ = 1, LOOKS do
    local tags, err = self:look("tags", sought)
    if not tags then return nil, err end
    local tag = field.find(tags, id)
    if tag then return tag end
  end
  local problem = "tag %s is not in the field (hold it nearer the antenna)"
  return self.session:fail("no_tag", problem, id)
end

return Inventory
