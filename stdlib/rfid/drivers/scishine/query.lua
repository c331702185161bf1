---Internal. One tag_inventory_query: how long it may take, and whether its SSE_FAIL is a failure or
---an empty field. The manual allows both.
local task = require "rfid.core.task"

-- The reader answers when it has been through the field. A silent node holds up its whole bus.
local SHORTEST_WAIT_SECONDS, SHORTEST_BUS_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 3, 2, 12
local FAILURES_OF_AN_EMPTY_FIELD = 4
local EMPTY_LISTS_AS_PROOF = 2
local RECHECK_SECONDS = 1

---@class rfid.ScishineQuery
---@field private line rfid.ScishineLine
---@field private session rfid.Session
---@field private last_seconds number How long the last one took.
---@field private failed boolean? The last one did.
---@field private empty_lists integer Successes without a tag, in a row.
---@field private lists_empty table<string, true> See `circumstances`.
---@field private empty_since number? When SSE_FAIL was last found to be an empty field.
local Query = {}
Query.__index = Query

---@param line rfid.ScishineLine
---@param session rfid.Session
---@return rfid.ScishineQuery
function Query.new(line, session)
  local self = { line = line, session = session, last_seconds = 0 }
  self.empty_lists, self.lists_empty = 0, {}
  return setmetatable(self, Query)
end

---How an empty field is reported may depend on the firmware, and on the automatic mode.
---@private
---@return string
function Query:circumstances()
  return ("%s %s"):format((self.line.identity or {}).version, self.line.automatic == true)
end

---@private
---@param mode rfid.CallMode
---@return rfid.Tag[]|integer|nil, rfid.Error?
function Query:send(mode)
  local given, began = self.session.options, task.uptime()
  local shortest = given.address and SHORTEST_BUS_WAIT_SECONDS or SHORTEST_WAIT_SECONDS
  local seconds = math.min(math.max(shortest, 2 * self.last_seconds), LONGEST_WAIT_SECONDS)
  local fields = { fail_is_empty = self.empty_since ~= nil }
  local result, err =
    self.line:call("tag_inventory_query", fields, mode, given.reply_timeout or seconds)
  self.last_seconds = task.uptime() - began
  if not result then
    self.empty_lists = 0
    return nil, err
  end
  local is_empty = (mode == "scan" and result or #result) == 0
  self.empty_since, self.empty_lists = nil, is_empty and self.empty_lists + 1 or 0
  if self.empty_lists == EMPTY_LISTS_AS_PROOF then self.lists_empty[self:circumstances()] = true end
  return result
end

---@private
---@param err rfid.Error?
---@return boolean
function Query:may_be_empty(err)
  local line = self.line
  if not err or err.native ~= line.SSE_FAIL or line.replays_old_trace then return false end
  return not self.lists_empty[self:circumstances()]
end

---A reader that fails other commands too has no empty field, but a fault.
---@private
---@return boolean
function Query:confirm_empty()
  local now = task.uptime()
  if self.empty_since and now - self.empty_since < RECHECK_SECONDS then return true end
  self.empty_since = self.line:call("config_get", { name = "rfGain" }) and now or nil
  return self.empty_since ~= nil
end

---@param mode rfid.CallMode Not "fields".
---@return rfid.Tag[]|integer|nil, rfid.Error?
function Query:take(mode)
  local line = self.line
  local result, err = self:send(mode)
  for _ = 2, self.empty_since and 0 or FAILURES_OF_AN_EMPTY_FIELD do
    if not self:may_be_empty(err) then break end
    result, err = self:send(mode)
  end
  local repeated = self.failed
  self.failed = not result
  if result then return result end
  if self:may_be_empty(err) and self:confirm_empty() then return mode == "scan" and 0 or {} end
  if err.code == "no_tag" then err.code = "failed" end
  -- This is how a reader answers whose config_end was lost or refused.
  local may_be_configuring = err.code == "unsupported" or err.code == "timeout" and repeated
  if may_be_configuring and not line.script_configures then line:abandon_configuration() end
  return nil, err
end

return Query
