---Internal. The session of a device that exchanges messages: its link, `send` and `ask`.
local Messenger = require "rfid.internal.stream.messenger"
local Session = require "rfid.internal.device.session"
local core = require "rfid.core.reader"
local link = require "rfid.internal.base.link"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

---@class rfid.StreamSession: rfid.DeviceSession
---@field core userdata
---@field messenger rfid.Messenger
---@field private link rfid.LinkAddress
---@field private stand_in rfid.StreamStandIn?
---@field private overdue_until number While a reply that was given up on may still come.
---@field private drained_at number When a serial port will have sent all that it was given.
local StreamSession = setmetatable({}, Session)
StreamSession.__index = StreamSession

local LEAST_OVERDUE_SECONDS = 1
local MAX_DRAIN_SECONDS = 5
local MAX_BITS_PER_BYTE = 12

---@param reason string As a link gives it.
---@return string
local function reworded(reason)
  return (reason:gsub("the reader", "the device"):gsub("another reader", "another device"))
end

---@param name string
---@param place rfid.Place
---@param stand_in rfid.StreamStandIn?
---@return rfid.StreamSession
function StreamSession.new(name, place, stand_in)
  local self = Session.new(StreamSession, name)
  self.link, self.stand_in = stand_in and stand_in.link or place.link, stand_in
  self.sim, self.core = stand_in and stand_in.sim, core.new(name, "stream", self.link)
  self.messenger = Messenger.new(self.core, place.address.keyboard)
  self.overdue_until, self.drained_at = 0, 0
  return self
end

---@return true?, string?
function StreamSession:open()
  if self.link.listens and not self.accepts then
    local listening, problem = self.core:accept()
    if not listening then return nil, problem end
    self.accepts = true
    log.info(("%s: listening on %s"):format(self.name, link.format(self.link)))
  end
  self.overdue_until = 0
  if self.stand_in then self.stand_in:forget_expected() end
  self.core:open()
  return self:is_open()
end

---@return true?, string?
function StreamSession:is_open()
  local open, reason = self.core:is_open()
  return open, reason and reworded(reason)
end

---@param reason string
function StreamSession:drop(reason)
  self.core:drop(reason)
end

---@private
---@param seconds number Or less, if the link closes.
function StreamSession:wait(seconds)
  local ends = task.uptime() + seconds
  while task.uptime() < ends and self:is_open() do
    self.core:rest(ends - task.uptime())
  end
end

---Closing a serial port discards what it has not sent, so this comes first.
function StreamSession:drain()
  self:wait(math.min(self.drained_at - task.uptime(), MAX_DRAIN_SECONDS))
end

---@param size integer Bytes.
---@return number seconds At most, on a serial port. Otherwise 0.
function StreamSession:seconds_to_send(size)
  return self.link.baud and size * MAX_BITS_PER_BYTE / self.link.baud or 0
end

---@private
---@param bytes string
---@param secret boolean?
function StreamSession:note_sending(bytes, secret)
  if self.messenger.typed or not self:is_open() then return end
  if self.stand_in then self.stand_in:expect(#bytes, secret) end
  self.drained_at = math.max(self.drained_at, task.uptime()) + self:seconds_to_send(#bytes)
end

---@param bytes string 1 byte to 1 MiB.
---@param secret boolean? Keeps them out of traces and the log.
---@return true?, rfid.Error?
function StreamSession:send(bytes, secret)
  self:note_sending(bytes, secret)
  local sent, failure = self.messenger:send(bytes, secret)
  if sent then return true end
  return self:fail(failure.code, "%s", reworded(failure.message))
end

---See `rfid.Messenger`. After a question that got no reply, the next waits for a while, so that a
---late reply is not taken for its own.
---@param bytes string
---@param question rfid.Question
---@return any, rfid.Error?
function StreamSession:ask(bytes, question)
  self:wait(self.overdue_until - task.uptime())
  self:note_sending(bytes, question.secret)
  local result, failure = self.messenger:ask(bytes, question)
  if result then return result end
  if not question.numbered then
    self.overdue_until = task.uptime() + math.max(question.timeout, LEAST_OVERDUE_SECONDS)
  end
  return self:fail(failure.code, "%s", reworded(failure.message))
end

return StreamSession
