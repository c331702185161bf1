---Internal. The link of a family written in Lua. A task of its own takes each message as it comes,
---and gives it to the question that waits, or else to `on_message`.
local Messenger = require "rfid.internal.stream.messenger"
local background = require "rfid.internal.base.background"
local on_close = require "rfid.internal.base.on_close"
local task = require "rfid.core.task"

-- Longer than a USB adapter holds bytes back.
local QUIET_SECONDS = 0.05
local SILENCES_OF_A_DEAD_LINK = 2

---@class rfid.FamilyQuestion
---@field timeout number For each message of the reply.
---@field secret boolean?
---@field take fun(data: string): any As for `rfid.Messenger`.
---@field package result any
---@field package deadline number
---@field package ended rfid.core.Signal

---@class rfid.FamilyLink
---@field messenger rfid.Messenger
---@field opened_at number
---@field private session rfid.Session
---@field private on_message fun(data: string)
---@field private question rfid.FamilyQuestion?
---@field private sent_id integer? Of the question's bytes.
---@field private overdue_until number While a reply that was given up on may still come.
---@field private skips_next boolean?
---@field private opens integer
local Link = { MORE = Messenger.MORE }
Link.__index = Link

---@param session rfid.Session
---@param on_message fun(data: string)
---@return rfid.FamilyLink
function Link.new(session, on_message)
  local messenger = Messenger.new(session.core, session.link_kind == "keyboard")
  session.core:divert(true)
  messenger:set_framing(session.options.framing)
  local self = { session = session, messenger = messenger, on_message = on_message, opens = 0 }
  return setmetatable(self, Link)
end

---@private
---@param fields {data: string, after: integer}
function Link:deliver(fields)
  local question = self.question
  if self.skips_next then
    self.skips_next = false
    return self.session.core:note_bad_frame "the port may have opened in the middle of a message"
  end
  local is_awaited = question and not question.result and fields.after == self.sent_id
  local result = is_awaited and question.take(fields.data)
  if result == Link.MORE then
    question.deadline = task.uptime() + question.timeout
  elseif result then
    question.result = result
    question.ended:raise()
  else
    self.on_message(fields.data)
  end
end

---Ends with the connection.
---@private
---@param number integer Which connection that is.
function Link:listen(number)
  local core = self.session.core
  while self.opens == number do
    local exists, kind, fields = pcall(core.peek, core) -- it raises once the reader is closed
    if not exists or not kind and not core:is_open() then break end
    if kind then core:pop(false) end
    if kind == "message" then self:deliver(fields) end
  end
  if self.question and self.opens == number then self.question.ended:raise() end
end

---For a link that has just opened.
function Link:start()
  local session, marks = self.session, self.session.options.framing
  self.opens, self.opened_at, self.overdue_until = self.opens + 1, task.uptime(), 0
  -- Without marks, the second half of a message would pass for a whole one.
  self.skips_next = session.link_kind == "serial" and not (marks.start or marks.checksum)
  background.spawn(self.listen, self, self.opens)
  if not self.skips_next then return end
  local received = session:stats().bytes_received
  task.sleep(QUIET_SECONDS)
  if session:stats().bytes_received == received then self.skips_next = false end
end

---@param seconds number Or less, if the link closes.
function Link:wait(seconds)
  local ends = task.uptime() + seconds
  while task.uptime() < ends and self.session:is_open() do
    self.session:do_urgent_work()
    task.sleep(math.max(0, math.min(QUIET_SECONDS, ends - task.uptime())))
  end
end

---@param bytes string
---@param secret boolean?
---@return true?, rfid.Error?
function Link:send(bytes, secret)
  local sent, failure = self.messenger:send(bytes, secret)
  if sent then return true end
  return self.session:fail(failure.code, "%s", failure.message)
end

---@private
---@param timeout number
---@return nil, rfid.Error
function Link:no_reply(timeout)
  local session = self.session
  local open, reason = session:is_open()
  if not open then return session:fail("offline", "%s", reason) end
  self.overdue_until = task.uptime() + timeout
  session:note_lost_reply(true)
  if session.silences >= SILENCES_OF_A_DEAD_LINK then
    session.silences = 0
    session:drop "it has stopped answering (check the cable and the reader's power)"
  end
  return session:fail("timeout", "no reply within %g s (check the cable and the power)", timeout)
end

---After a question that got no reply, the next waits for as long again, so that a late reply is
---not taken for its own.
---@param bytes string
---@param question rfid.FamilyQuestion
---@return any, rfid.Error?
function Link:ask(bytes, question)
  local session, messenger = self.session, self.messenger
  self:wait(self.overdue_until - task.uptime())
  local _ <close> = on_close(function()
    self.question = nil
    session.core:withhold(false)
  end)
  session.core:withhold(question.secret)
  self.question, self.sent_id = question, messenger:next_id()
  question.deadline, question.ended = task.uptime() + question.timeout, task.signal()
  local sent, failure = messenger:write(bytes)
  if not sent then return session:fail(failure.code, "%s", failure.message) end
  while not question.result and task.uptime() < question.deadline and session:is_open() do
    question.ended:wait(math.max(0, question.deadline - task.uptime()))
  end
  if not question.result then return self:no_reply(question.timeout) end
  session.silences = 0
  return question.result
end

return Link
