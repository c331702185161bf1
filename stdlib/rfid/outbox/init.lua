---Messages for the plant that survive outages and restarts. They are delivered as JSON, in order,
---at least once, and with a stable id.
local Backlog = require "rfid.outbox.backlog"
local Sender = require "rfid.outbox.sender"
local SharedResources = require "rfid.internal.script.shared_resources"
local database = require "rfid.internal.state.database"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local outboxes = require "rfid.internal.state.outboxes"
local shutdown = require "rfid.internal.script.shutdown"
local tables = require "rfid.internal.base.tables"
local targets = require "rfid.outbox.targets"
local task = require "rfid.core.task"
local uuid = require "rfid.internal.plant.uuid"
local validate = require "rfid.internal.base.validate"
local versions = require "rfid.internal.script.versions"
local writer = require "rfid.internal.plant.json_writer"

local outbox = {}

---@class rfid.OutboxOptions: rfid.MqttAccess
---@field id_field string|false|nil Where in a message its id goes. "message_id" by default.
---@field max_messages integer? 1,000,000 by default.
---@field max_bytes integer? 256 MiB by default.
---@field window integer? MQTT only: how many messages may be under way. 100 by default.
---@field headers table<string, rfid.Secret|number>? HTTP only, as are those below.
---@field token rfid.Secret?
---@field oauth2 rfid.OAuth2Options?
---@field proxy rfid.Secret?
---@field batch integer? Send JSON arrays of up to so many messages.
---@field work_timeout number? Seconds that a server may work on a message. 300 by default.

---@class rfid.OutboxStats
---@field name string
---@field address string Without credentials.
---@field waiting integer
---@field set_aside integer
---@field bytes integer Of the waiting and the set-aside messages together.
---@field oldest number? When the first waiting message was sent, in Unix seconds.
---@field stalled_seconds number For how long messages have waited with no delivery, by uptime.
---@field delivered integer Since it was opened, as is `turned_away`.
---@field turned_away integer Calls of `send` that failed.
---@field problem string? Why it is not delivering.

---@class rfid.SetAside
---@field id string
---@field time number
---@field reason string
---@field body string The JSON.

local MAX_MESSAGE_BYTES = 1 << 20
local LAST_DELIVERIES_SECONDS = 8
local HURRIED_SECONDS = 1
local WARNING_SECONDS = 60

local NAME = validate.kind({ required = true }, "1 to 64 letters, digits or _ . -", function(value)
  return type(value) == "string" and #value <= 64 and value:match "^[%w_.-]+$" or nil
end)
local WHICH = validate.kind({ required = true }, 'a message\'s id, or "all"', function(value)
  return type(value) == "string" and #value <= 64 and value or nil
end)
local MESSAGE = validate.kind(
  { required = true, secret = true },
  "a table with names",
  function(value)
    return type(value) == "table" and value[1] == nil and value or nil
  end
)
local OPTIONS = {
  id_field = validate.kind({ default = "message_id" }, "a name, or false", function(value)
    if value == false or type(value) == "string" and value ~= "" then return value end
    return nil
  end),
  max_messages = validate.integer { min = 1, default = 1000000 },
  max_bytes = validate.integer { min = MAX_MESSAGE_BYTES, default = 256 << 20 },
}

---The private state of an outbox. Scripts get only its `handle`.
---@class rfid.OutboxRecord: rfid.Resource
---@field name string
---@field settings rfid.OutboxSettings
---@field backlog rfid.Backlog
---@field sender rfid.Sender? Nil once it is closed.
---@field progress rfid.OutboxProgress
---@field turned_away integer
---@field failing boolean? The log has said that `send` fails, and not yet that it works again.
---@field warned_at number?
---@field handle rfid.Outbox
local Record = {}
Record.__index = Record

function Record:configure(settings)
  if self.sender then self.sender:stop() end
  self.settings = settings
  self.sender = Sender.new(self.name, settings, self.backlog, self.progress)
end

function Record:release()
  if self.sender then self.sender:stop() end
  self.sender = nil
  self.backlog:delete_delivered()
  outboxes.review()
end

---@return rfid.OutboxStats
function Record:status()
  local totals = self.backlog.totals
  local waiting = totals.messages - totals.set_aside
  local since = waiting > 0 and self.progress.waiting_since
  return {
    name = self.name,
    address = self.settings.shown,
    waiting = waiting,
    set_aside = totals.set_aside,
    bytes = totals.bytes,
    oldest = totals.oldest,
    stalled_seconds = since and task.uptime() - since or 0,
    delivered = self.progress.delivered,
    turned_away = self.turned_away,
    problem = not self.sender and "it has been closed" or self.sender and self.sender.outage.reason,
  }
end

---@param err rfid.Error?
---@return rfid.Error?
function Record:with_name(err)
  return err and errors.new(nil, err.code, ("outbox %s: %s"):format(self.name, err.message))
end

---Counts and logs failures of `send`, since a script may ignore its result.
---@param err rfid.Error?
function Record:count_send(err)
  local is_due = task.uptime() >= (self.warned_at or -math.huge) + WARNING_SECONDS
  self.turned_away = self.turned_away + (err and 1 or 0)
  if err and is_due and not self.failing then
    self.failing, self.warned_at = true, task.uptime()
    log.error(("outbox %s: messages are turned away: %s"):format(self.name, err.message))
  elseif not err and self.failing then
    self.failing = false
    log.info(("outbox %s: takes messages again"):format(self.name), {
      turned_away = self.turned_away,
    })
  end
end

---@class rfid.Outbox
local Outbox = {}
local OUTBOX = { __name = "rfid.Outbox", __index = Outbox }

---@type table<rfid.Outbox, rfid.OutboxRecord>
local records = setmetatable({}, { __mode = "k" })

local resources = SharedResources.new("outbox", function(name)
  local record = { name = name, backlog = Backlog.new(name), turned_away = 0 }
  record.progress = { delivered = 0 }
  return setmetatable(record, Record)
end)
outboxes.open = resources.by_key

---@param handle any
---@return rfid.OutboxRecord
local function record_of(handle)
  return records[handle]
    or validate.fail "call an outbox's methods with a colon, as in box:send(...)"
end

---Returns at once, and starts to deliver what an earlier run has left under that name.
---@param name string
---@param url rfid.Secret An MQTT address with the topic as its path, or an HTTP one.
---@param options rfid.OutboxOptions?
---@return rfid.Outbox
function outbox.open(name, url, options)
  validate.value(name, NAME, "outbox.open: the name")
  local record = resources:open(name, targets.settings(url, options, OPTIONS))
  record.handle = record.handle or setmetatable({}, OUTBOX)
  records[record.handle] = record
  return record.handle
end

---The outbox that is open under that name, as a console needs it.
---@param name string
---@return rfid.Outbox?
function outbox.find(name)
  local record = resources.by_key[validate.value(name, NAME, "outbox.find: the name")]
  return record and record.handle
end

---Returns once the message is on disk.
---@param message table
---@return string? id, rfid.Error?
function Outbox:send(message)
  task.count_unsaved(1) -- first, since a message that raises is not saved either
  local record, id, what = record_of(self), uuid(), "send: the message"
  local fields = tables.merge(validate.value(message, MESSAGE, what))
  if record.settings.id_field then fields[record.settings.id_field] = id end
  local body = writer.encode(next(fields) and fields or setmetatable({}, writer.OBJECT), what)
  if #body > MAX_MESSAGE_BYTES then
    validate.fail("%s is larger than %d MiB as JSON", what, MAX_MESSAGE_BYTES >> 20)
  end
  local added, err
  if record.sender then
    added, err = record.backlog:add(id, body, record.settings)
  else
    err = errors.new(nil, "offline", "it has been closed (open it in each version of the script)")
  end
  record:count_send(err)
  if not added then return nil, record:with_name(err) end
  task.count_unsaved(-1)
  return id
end

---The outbox's counters. It waits for the disk, so that they include every earlier `send`.
---@return rfid.OutboxStats
function Outbox:stats()
  local record = record_of(self)
  record.backlog:delete_delivered()
  record.backlog:refresh()
  return record:status()
end

---The oldest 100 of the messages that the receiver has refused for good.
---@return rfid.SetAside[]?, rfid.Error?
function Outbox:refused()
  local record = record_of(self)
  local list, err = record.backlog:list_set_aside()
  return list, record:with_name(err)
end

---Puts messages that were set aside behind the waiting ones, with the ids that they had.
---@param which string An id, or "all".
---@return integer? count, rfid.Error?
function Outbox:retry(which)
  local record = record_of(self)
  local count, err =
    record.backlog:remove_set_aside(validate.value(which, WHICH, "retry: which"), true)
  return count, record:with_name(err)
end

---Deletes messages that were set aside.
---@param which string An id, or "all".
---@return integer? count, rfid.Error?
function Outbox:drop(which)
  local record = record_of(self)
  local count, err =
    record.backlog:remove_set_aside(validate.value(which, WHICH, "drop: which"), false)
  if count and count > 0 then
    log.info(("outbox %s: dropped what was set aside"):format(record.name), { messages = count })
  end
  return count, record:with_name(err)
end

shutdown.at_end(function()
  local started, senders = task.uptime(), {}
  for _, record in pairs(resources.by_key) do
    senders[record], record.sender = record.sender, nil
    senders[record]:finish_up()
  end
  for record, sender in pairs(senders) do
    while sender:is_running() do
      local limit = shutdown.is_hurried() and HURRIED_SECONDS or LAST_DELIVERIES_SECONDS
      if task.uptime() > started + limit then break end
      task.sleep(0.005)
    end
    sender:stop()
    local waiting = record.handle:stats().waiting
    if waiting > 0 then
      log.warn(("outbox %s: messages wait for the next run"):format(record.name), {
        messages = waiting,
      })
    end
  end
  targets.await_closed()
end)

database.open_or_exit(versions.current())

return outbox
