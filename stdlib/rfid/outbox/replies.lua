---Internal. Says why an HTTP server has not taken an outbox's message.
local retry_after = require "rfid.http.retry_after"

local replies = {}

local MAX_PAUSE_SECONDS = 300
local MAX_DETAIL_BYTES = 200

---A server's own words, made fit to be stored.
---@param words string
---@return string
function replies.detail(words)
  return (words:sub(1, MAX_DETAIL_BYTES):gsub("[^ -~]", "?"))
end

---@param reply rfid.HttpReply?
---@return number? seconds For which the server wants to be left alone.
function replies.pause(reply)
  local seconds = reply and retry_after(reply.headers)
  return seconds and math.min(seconds, MAX_PAUSE_SECONDS)
end

---A failed request can still have a status: the server may answer and hang up before it has read
---the whole body, or its reply may be too large.
---@param reply rfid.HttpReply?
---@param err rfid.Error?
---@return rfid.Undelivered
function replies.failure(reply, err)
  local status = (reply or err).status
  return {
    reason = status and "the server answered " .. status or err.message,
    detail = reply and replies.detail(reply.body),
    pause = replies.pause(reply),
  }
end

return replies
