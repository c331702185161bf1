---Internal. One outbox's messages in the state database. Rows are in the order of their `id`.
local database = require "rfid.internal.state.database"
local errors = require "rfid.internal.base.errors"
local task = require "rfid.core.task"

-- Written exactly like this, SQLite can use the index outbox_by_name.
local WAITING = "name = ?1 AND (refusal IS NULL) = 1"
local ASIDE = "name = ?1 AND (refusal IS NULL) = 0"
local CHOSEN = ASIDE .. " AND ?2 IN ('all', message_id)"
local INSERT = "INSERT INTO outbox (name, message_id, time, body) "

local ADD = INSERT
  .. [[SELECT ?1, ?2, ?3, ?4 WHERE NOT EXISTS (SELECT 1 FROM outbox_totals
    WHERE name = ?1 AND (messages >= ?5 OR bytes > ?6)) RETURNING id]]
local TOTALS = ([[SELECT messages, bytes, set_aside,
  (SELECT time FROM outbox WHERE %s ORDER BY id LIMIT 1) AS oldest
  FROM outbox_totals WHERE name = ?1]]):format(WAITING)
-- Row by row, so that no body is read beyond the limit on bytes.
local NEXT = ([[WITH RECURSIVE picked (last, count, bytes) AS (SELECT ?2, 0, 0 UNION ALL
    SELECT id, count + 1, bytes + length(CAST(body AS BLOB)) FROM picked JOIN outbox
    ON id = (SELECT id FROM outbox WHERE %s AND id > last ORDER BY id LIMIT 1)
    WHERE count < ?3 AND bytes < ?4)
  SELECT id, message_id, body FROM picked CROSS JOIN outbox ON id = last
  WHERE count > 0 ORDER BY count]]):format(WAITING)
local DELETE_DELIVERED = ([[DELETE FROM outbox WHERE id IN
  (SELECT id FROM outbox WHERE %s AND id <= ?2 ORDER BY id LIMIT ?3)]]):format(WAITING)
local UNDER_WAY = "SELECT under_way FROM outbox_totals WHERE name = ?1"
local NOTE_UNDER_WAY = "UPDATE outbox_totals SET under_way = ?2 WHERE name = ?1"
local SET_ASIDE = "UPDATE outbox SET refusal = ?2 WHERE id = ?1"
local LIST = ([[SELECT message_id AS id, time, refusal AS reason, body FROM (SELECT *,
  sum(length(body)) OVER (ORDER BY id) AS so_far FROM
  (SELECT * FROM outbox WHERE %s ORDER BY id LIMIT 100)) WHERE so_far <= 4194304]]):format(ASIDE)
local REQUEUE = INSERT
  .. ("SELECT name, message_id, time, body FROM outbox WHERE %s ORDER BY id"):format(CHOSEN)
local DROP = ("DELETE FROM outbox WHERE id IN (SELECT id FROM outbox WHERE %s LIMIT ?3)"):format(
  CHOSEN
)
local COUNT_CHANGES = { "SELECT changes() AS count" }
local NO_LIMIT = -1
local ROWS_ON_A_FULL_DISK = 16

---@class rfid.OutboxRow
---@field id integer
---@field message_id string
---@field body string

---@class rfid.Backlog
---@field totals {messages: integer, bytes: integer, set_aside: integer, oldest: number?}
---@field added rfid.core.Signal Raised when a message has been added.
---@field private name string
---@field private last_delivered integer The last row that was delivered.
---@field private last_deleted integer The last delivered row that has been deleted from the disk.
local Backlog = {}
Backlog.__index = Backlog

---@param name string
---@return rfid.Backlog
function Backlog.new(name)
  local totals = { messages = 0, bytes = 0, set_aside = 0 }
  return setmetatable(
    { name = name, totals = totals, added = task.signal(), last_delivered = 0, last_deleted = 0 },
    Backlog
  )
end

---Queues statements, and refreshes `totals` after them, even if the caller is cancelled.
---@private
---@param statements rfid.Statement[]
---@param on_success function?
---@param use rfid.DatabaseUse?
---@return rfid.DatabaseRequest
function Backlog:submit(statements, on_success, use)
  table.insert(statements, { TOTALS, self.name })
  return database.submit(statements, function(results)
    if not results then return end
    self.totals = results[#statements][1] or self.totals
    if on_success then on_success() end
  end, use)
end

---@private
---@param statements rfid.Statement[]
---@param adds boolean?
---@return table[][]?, rfid.Error?
function Backlog:run(statements, adds)
  task.check_can_wait()
  local request = self:submit(statements, adds and function()
    self.added:raise()
  end or nil, adds and "outbox" or nil)
  request.done:wait()
  local results = request.results
  self.totals = results and results[#statements][1] or self.totals
  return results, request.err
end

function Backlog:refresh()
  self:run {}
end

---@param id string
---@param body string
---@param limits {max_messages: integer, max_bytes: integer}
---@return true?, rfid.Error?
function Backlog:add(id, body, limits)
  local room = limits.max_bytes - #body
  local results, err =
    self:run({ { ADD, self.name, id, task.now(), body, limits.max_messages, room } }, true)
  if not results then return nil, err end
  if results[1][1] then return true end
  local totals = results[2][1]
  local cause = "it is full, with %d messages in %d bytes, of which %d are set aside"
    .. " (check the receiver, or raise max_messages or max_bytes)"
  return nil, errors.new(nil, "busy", cause:format(totals.messages, totals.bytes, totals.set_aside))
end

---Deletes the delivered messages, without waiting. If that fails,
---`last_delivered` still keeps this run from delivering them again.
---@param most integer? At a time. All at once may need more room than a full disk's reserve has.
function Backlog:delete_delivered(most)
  if self:all_deleted() then return end
  local last_delivered = self.last_delivered
  local delete = { DELETE_DELIVERED, self.name, last_delivered, most or NO_LIMIT }
  database.submit({ delete, COUNT_CHANGES, { TOTALS, self.name } }, function(results)
    self.totals = results and results[3][1] or self.totals
    if results and results[2][1].count ~= most then
      self.last_deleted = math.max(self.last_deleted, last_delivered)
    elseif results or not most then
      self:delete_delivered(ROWS_ON_A_FULL_DISK)
    end
  end)
end

---@return boolean
function Backlog:all_deleted()
  return self.last_deleted == self.last_delivered
end

---The next messages to deliver. Those that are delivered are deleted first.
---@param after rfid.OutboxRow? By default, the last that was delivered.
---@param count integer At most so many.
---@param bytes integer The list ends with the message that reaches this size.
---@return rfid.OutboxRow[]?, rfid.Error?
function Backlog:next(after, count, bytes)
  self:delete_delivered()
  local id = after and after.id or self.last_delivered
  local results, err = self:run { { NEXT, self.name, id, count, bytes } }
  return results and results[1], err
end

---Marks a message as delivered. The next `delete_delivered` deletes it from the disk.
---@param row rfid.OutboxRow
function Backlog:note_delivered(row)
  self.last_delivered = row.id
end

---Stores that the waiting messages up to this row are being sent, for a sender that comes after a
---crash. If the disk fails, they are sent all the same.
---@param id integer 0 for none.
---@return rfid.core.Signal stored
function Backlog:note_under_way(id)
  self:delete_delivered()
  return self:submit({ { NOTE_UNDER_WAY, self.name, id } }).done
end

---@return integer? id What `note_under_way` was last given, in this run or an earlier one.
---@return rfid.Error?
function Backlog:under_way()
  local results, err = self:run { { UNDER_WAY, self.name } }
  return results and results[1][1].under_way, err
end

---@param row rfid.OutboxRow
---@param reason string
---@return true?, rfid.Error?
function Backlog:set_aside(row, reason)
  local results, err = self:run { { SET_ASIDE, row.id, reason } }
  return results and true, err
end

---@return rfid.SetAside[]?, rfid.Error?
function Backlog:list_set_aside()
  local results, err = self:run { { LIST, self.name } }
  return results and results[1], err
end

---Deleting many rows at once needs more room than a full disk's reserve has.
---@private
---@param which string
---@return integer? count, rfid.Error?
function Backlog:drop_in_steps(which)
  local count = 0
  repeat
    local results, err = self:run { { DROP, self.name, which, ROWS_ON_A_FULL_DISK }, COUNT_CHANGES }
    if not results then return nil, err end
    count = count + results[2][1].count
  until results[2][1].count < ROWS_ON_A_FULL_DISK
  return count
end

---@param which string A message's id, or "all".
---@param requeue boolean Queue them again behind the waiting messages, and do not just delete them.
---@return integer? count, rfid.Error?
function Backlog:remove_set_aside(which, requeue)
  local statements = { { DROP, self.name, which, NO_LIMIT }, COUNT_CHANGES }
  if requeue then table.insert(statements, 1, { REQUEUE, self.name, which }) end
  local results, err = self:run(statements, requeue)
  if not (results or requeue) then return self:drop_in_steps(which) end
  return results and results[#results - 1][1].count, err
end

return Backlog
