---Internal. The background task that delivers an outbox's messages. After a failure it starts
---again from the first message that is not delivered, so that the order is kept.
local Outage = require "rfid.internal.plant.outage"
local background = require "rfid.internal.base.background"
local log = require "rfid.internal.base.log"
local targets = require "rfid.outbox.targets"
local task = require "rfid.core.task"

-- After this many refusals in a row, the receiver is more likely at fault than the messages. The
-- sender then slows down as in an outage, so that it does not set the whole backlog aside at once.
local REFUSALS_IN_A_ROW = 10
local DELETE_AFTER_SECONDS = 5
local QUICK_RETRY_SECONDS = 0.25
local MIN_LOADED, MAX_LOADED_BYTES = 8, 2 << 20

---What an outbox has got done. It lasts from one sender to the next.
---@class rfid.OutboxProgress
---@field delivered integer
---@field waiting_since number? The uptime since which messages wait and none has been delivered.

---@class rfid.Sender
---@field outage rfid.Outage
---@field package name string
---@field package backlog rfid.Backlog
---@field package target rfid.Target
---@field package progress rfid.OutboxProgress
---@field package retry rfid.core.Signal
---@field package refusals integer
---@field package idle boolean?
---@field package ending boolean?
---@field private task rfid.Task
local Sender = {}
Sender.__index = Sender

---@param self rfid.Sender
---@param row rfid.OutboxRow
---@param refusal rfid.Undelivered
---@return rfid.Undelivered? failure
local function set_aside(self, row, refusal)
  local detail = (refusal.detail or "") ~= "" and ": " .. refusal.detail or ""
  local done, err = self.backlog:set_aside(row, refusal.reason .. detail)
  if not done then return { reason = err.message } end
  log.error(
    ("outbox %s: a message is set aside: %s"):format(self.name, refusal.reason),
    { message_id = row.message_id, set_aside = self.backlog.totals.set_aside }
  )
  self.refusals = self.refusals + 1
  if self.refusals >= REFUSALS_IN_A_ROW then
    return { reason = "it refuses one message after another: " .. refusal.reason }
  end
end

---@param self rfid.Sender
---@param last rfid.OutboxRow
---@param count integer
local function note_delivered(self, last, count)
  self.backlog:note_delivered(last)
  self.refusals = 0
  self.outage:recover()
  self.outage:reset_delay()
  self.progress.delivered = self.progress.delivered + count
  self.progress.waiting_since = task.uptime()
end

---Adds to `rows` once they no longer fill the target's window. That also commits the deliveries so
---far, so a crash repeats no more messages than are loaded here.
---@param self rfid.Sender
---@param rows rfid.OutboxRow[]
---@return rfid.Error?
local function load_more(self, rows)
  local window, room = self.target.window, MAX_LOADED_BYTES
  if #rows >= window then return nil end
  for _, row in ipairs(rows) do
    room = room - #row.body
  end
  if room < MAX_LOADED_BYTES / 2 then return nil end
  local more, err = self.backlog:next(rows[#rows], math.max(2 * window, MIN_LOADED) - #rows, room)
  if not more then return err end
  table.move(more, 1, #more, #rows + 1, rows)
end

---@param self rfid.Sender
---@return rfid.Undelivered? failure
local function deliver_all(self)
  local rows = {}
  while true do
    local err = load_more(self, rows)
    if err then return { reason = err.message } end
    if not rows[1] then return nil end
    local count, failure = self.target:deliver(rows)
    if count > 0 then note_delivered(self, rows[count], count) end
    if failure and failure.no_retry then
      count = count + 1
      failure = set_aside(self, rows[count], failure)
    end
    if failure then return failure end
    rows = table.move(rows, count + 1, #rows, 1, {})
  end
end

---@param self rfid.Sender
local function run(self)
  while true do
    local is_last_round = self.ending
    self.progress.waiting_since = self.progress.waiting_since or task.uptime()
    local ran, failure = pcall(deliver_all, self) -- memory may run out
    failure = ran and failure or not ran and { reason = tostring(failure) }
    if failure then self.outage:fail(failure.reason) end
    if failure and failure.inconclusive then
      task.sleep(QUICK_RETRY_SECONDS)
    elseif is_last_round or self.ending and failure then
      return
    elseif failure then
      self.backlog:delete_delivered()
      self.retry:wait(math.max(self.outage:next_delay(), failure.pause or 0))
    else
      self.idle, self.progress.waiting_since = true, nil
      self.backlog.added:wait(not self.backlog:all_deleted() and DELETE_AFTER_SECONDS or nil)
      self.idle = false
    end
  end
end

---@param name string
---@param settings rfid.OutboxSettings
---@param backlog rfid.Backlog
---@param progress rfid.OutboxProgress
---@return rfid.Sender
function Sender.new(name, settings, backlog, progress)
  local self = setmetatable({
    name = name,
    backlog = backlog,
    progress = progress,
    outage = Outage.new("outbox " .. name, settings.shown),
    retry = task.signal(),
    refusals = 0,
  }, Sender)
  self.target = targets.open(name, settings, backlog, function(reason)
    if reason then return self.outage:fail(reason) end
    if self.idle then self.outage:recover() end -- or else only a delivery shows that all is well
  end)
  self.task = background.spawn(run, self)
  return self
end

---Makes the task end at its next failure, or once all messages are delivered.
function Sender:finish_up()
  self.ending = true
  self.retry:raise()
  self.backlog.added:raise()
end

---@return boolean
function Sender:is_running()
  return task.is_running(self.task)
end

---Stops at once. The next sender delivers again what was under way.
function Sender:stop()
  self.task:cancel()
  if self.target.close then self.target:close() end
end

return Sender
