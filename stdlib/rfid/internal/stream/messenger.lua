---Internal. Sends bytes, and picks replies out of what the codec "stream" finds. It works on any
---`rfid.core.reader` with that codec, for the device's worker alone. What it does not take reaches
---the core's translator in its order, as the notice "message" or "damage".
local framing = require "rfid.internal.stream.framing"
local on_close = require "rfid.internal.base.on_close"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

---@class rfid.Message
---@field data string
---@field trailer string?

---What the binding's `call` fails with too.
---@alias rfid.Failure {code: rfid.ErrorCode, message: string}

---@class rfid.Question
---@field timeout number Seconds, for each message of the reply.
---@field secret boolean? Keeps the exchange out of traces.
---@field numbered boolean? Its reply names it, and so cannot be taken for another's.
---@field take? fun(message: rfid.Message): any See `ask`. By default, the first message's data.

---@class rfid.Messenger
---@field taken integer The messages that were replies.
---@field typed boolean? Its link is a keyboard.
---@field private core userdata
---@field private framing rfid.Framing?
---@field private last_id integer
local Messenger = {
  ---From `take`: the message is part of the reply, and more is to come.
  MORE = {},
}
Messenger.__index = Messenger

---@param core userdata
---@param typed boolean? Its link is a keyboard.
---@return rfid.Messenger
function Messenger.new(core, typed)
  return setmetatable({ core = core, typed = typed, last_id = 0, taken = 0 }, Messenger)
end

---It holds at once, and through reconnects.
---@param checked rfid.Framing From `framing.KIND`.
function Messenger:set_framing(checked)
  if tables.same(self.framing, checked) then return end
  if self.framing then
    self.core:trace_line("note", "from here on, framing=" .. framing.KIND.to_text(checked))
  end
  self.framing = checked
  self.core:set_up(framing.for_codec(checked, self.typed))
end

---The `after` of the messages that begin after the next `write`.
---@return integer
function Messenger:next_id()
  return self.last_id % 0xFFFFFFFF + 1
end

---@param bytes string
---@return true?, rfid.Failure?
function Messenger:write(bytes)
  if self.typed then return nil, { code = "unsupported", message = "a keyboard takes no bytes" } end
  self.last_id = self:next_id()
  local sent, failure = self.core:call("send", { data = bytes, id = self.last_id }, nil, 0)
  return sent and true, failure
end

---Returns once the link has the bytes.
---@param bytes string 1 to `framing.MAX_MESSAGE_BYTES`.
---@param secret boolean? Keeps them out of traces.
---@return true?, rfid.Failure?
function Messenger:send(bytes, secret)
  self.core:withhold(secret)
  local sent, failure = self:write(bytes)
  self.core:withhold(false)
  return sent, failure
end

---@private
---@param timeout number
---@param damage string? What was wrong with bytes that came meanwhile.
---@return rfid.Failure
function Messenger:no_reply(timeout, damage)
  local open, reason = self.core:is_open()
  if not open then return { code = "offline", message = reason } end
  if damage then return { code = "protocol", message = "no sound reply: " .. damage } end
  return { code = "timeout", message = ("no reply within %g s"):format(timeout) }
end

---@private
---@param question rfid.Question
---@return any, rfid.Failure?
function Messenger:await_reply(question)
  local deadline, damage = task.uptime() + question.timeout, nil
  while true do
    local left = deadline - task.uptime()
    local kind, fields = self.core:peek(left)
    local result
    if kind == "message" and fields.after == self.last_id then
      result = not question.take and fields.data or question.take(fields)
    end
    self.core:pop(not result)
    self.taken = self.taken + (result and 1 or 0)
    damage = kind == "damage" and fields.reason or damage
    if result == Messenger.MORE then
      deadline = task.uptime() + question.timeout
    elseif result then
      return result
    elseif not kind and (left <= 0 or not self.core:is_open()) then
      return nil, self:no_reply(question.timeout, damage)
    end
  end
end

---Sends bytes, and offers `take` each message that begins after that. It must not wait. It returns
---nil or false for a message that is no reply, MORE for a part of it, and otherwise the result.
---@param bytes string
---@param question rfid.Question
---@return any, rfid.Failure?
function Messenger:ask(bytes, question)
  local _ <close> = on_close(function()
    self.core:withhold(false)
    self.core:divert(false)
  end)
  self.core:divert(true)
  self.core:withhold(question.secret)
  local sent, failure = self:write(bytes)
  if not sent then return nil, failure end
  return self:await_reply(question)
end

return Messenger
