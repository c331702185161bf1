---Internal. Sends commands to a CAEN reader, which ignores them while it streams. The byte that
---ends a stream is sent only where one may be running, since idle firmware may not skip it.
local errors = require "rfid.internal.base.errors"

-- How long the first command waits before a stream is suspected: one of our own, or any.
local OWN_STREAM_SECONDS, ANY_STREAM_SECONDS = 0.25, 1
local TWO_REPLIES_SECONDS = 10

---@class rfid.CaenLine
---@field streaming boolean A stream may be running: abort it before the next command.
---@field firmware string?
---@field replays_0_1 boolean? A trace of Tagloom 0.1 answers, and has no reply for `ask`.
---@field private session rfid.Session
---@field private has_streamed boolean No reply has yet shown that the last stream is over.
---@field private is_patient boolean? The abort byte has done harm, or was not needed.
local Line = {}
Line.__index = Line

---@param session rfid.Session
---@return rfid.CaenLine
function Line.new(session)
  return setmetatable({ session = session, streaming = false, has_streamed = false }, Line)
end

function Line:abort()
  if self.streaming then self.session:tell "InventoryAbort" end
  self.streaming = false
end

---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@param seconds number? How long to wait, unless the option `reply_timeout` says.
---@return any, rfid.Error?
function Line:call(command, fields, mode, seconds)
  self:abort()
  local session = self.session
  local reply, err = session:call(command, fields, mode, session.options.reply_timeout or seconds)
  if not reply and errors.is_unanswered(err) then
    self.streaming = self.has_streamed -- the abort, or the stream's first frame, may be lost
  else
    self.streaming = type(reply) == "table" and reply.streaming == true
    self.has_streamed = self.streaming
  end
  return reply, err
end

---For a command that starts a stream.
---@param command string
---@param fields table
---@return table?, rfid.Error?
function Line:start_stream(command, fields)
  self.has_streamed = true
  return self:call(command, fields)
end

---@return true?, rfid.Error?
function Line:answers()
  local reply, err = self:call "GetFirmwareRelease"
  if not reply and errors.is_unanswered(err) then return nil, err end
  return true
end

---A command that the reader ignores is `unsupported`.
---@param command string
---@param fields table?
---@return any, rfid.Error?
function Line:try(command, fields)
  return self.session:try(self.answers, self, self.call, self, command, fields)
end

---Like `try`, for a question that the driver can do without.
---@param command string
---@param fields table?
---@return any, rfid.Error?
function Line:ask(command, fields)
  if self.replays_0_1 then return self.session:fail("unsupported", "the trace has no answer") end
  return self:try(command, fields)
end

---@private
---@param seconds number?
---@return true?, rfid.Error?
function Line:ask_firmware(seconds)
  local reply, err = self:call("GetFirmwareRelease", nil, nil, seconds)
  if not reply and errors.is_unanswered(err) then return nil, err end
  if self.streaming then return self.session:fail("timeout", "it does not end its stream") end
  self.firmware = reply and reply.FWRelease or self.firmware
  return true
end

---Ends the stream that may have kept the reader from answering. It may only be slow, and then has
---two commands to work through.
---@private
---@return true?, rfid.Error?
function Line:greet_after_abort()
  local session = self.session
  local late_replies = session:stats().late_replies
  self.streaming, session.silences = true, 0
  local answered, err = self:ask_firmware()
  local is_slow = session:stats().late_replies > late_replies
  self.is_patient = is_slow or not answered and err.code == "offline"
  if answered or not is_slow then return answered, err end
  self.streaming = false
  return self:ask_firmware(TWO_REPLIES_SECONDS)
end

---The first exchange on a link, where an earlier client may have left a stream running. The codec
---notices one that has tags to send. In an empty field it shows only by the lack of a reply.
---@return true?, rfid.Error?
function Line:greet()
  local session = self.session
  if session.player and self.replays_0_1 == nil then
    self.replays_0_1 = session.player:has_ahead(function(name)
      return name == "InventoryAbort"
    end, true)
  end
  local seconds = self.has_streamed and OWN_STREAM_SECONDS or ANY_STREAM_SECONDS
  self.streaming = self.replays_0_1 or false
  session:tune { may_stream = true }
  local answered, err = self:ask_firmware(not self.is_patient and seconds or nil)
  if answered or err.code == "offline" then return answered, err end
  return self:greet_after_abort()
end

return Line
