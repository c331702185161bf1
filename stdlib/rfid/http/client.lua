---Internal. Sends a prepared request, from any task. It logs nothing.
local credentials = require "rfid.http.credentials"
local errors = require "rfid.internal.base.errors"
local oauth2 = require "rfid.http.oauth2"
local plant = require "rfid.internal.plant"
local task = require "rfid.core.task"
local turns = require "rfid.http.turns"

local client = {}

---The result of a request, as libcurl or its stand-in reports it.
---@class rfid.HttpOutcome
---@field sent boolean Whether the server may have got it.
---@field failure "timeout"|"closed"|"certificate"|"long_head"|"long_body"|"busy"|"other"|nil
---@field cause string?
---@field status integer?
---@field head string?
---@field body string?

---@class rfid.HttpFailure
---@field code rfid.ErrorCode
---@field cause string
---@field sent boolean
---@field status integer?

local MAX_REPLY_BYTES = 4 << 20
local REFUSAL_SECONDS = 0.01

local FAILURES = {
  busy = { code = "busy", cause = "too many requests are under way" },
  certificate = { code = "denied", hint = "check the options ca, cert and key, and the clock" },
  closed = { cause = "the server closed the connection without a reply" },
  long_body = { code = "range", cause = "the reply is over 4 MiB" },
  long_head = { code = "range", cause = "the reply's headers are over 64 KiB" },
  other = {},
  timeout = {},
}

local backend = require(plant.is_real() and "rfid.core.curl" or "rfid.http.simulated")

---@param request rfid.HttpReady
---@param deadline number
---@return rfid.HttpOutcome
local function perform_in_turn(request, deadline)
  local turn <close> = turns.take(request.origin)
  if not turn then task.signal():wait(REFUSAL_SECONDS) end -- or a loop that retries would spin
  if turn and turn.granted:wait(math.max(deadline - task.uptime(), 0)) then
    local time_left = deadline - task.uptime()
    if time_left > 0 then return backend.perform(request, time_left, MAX_REPLY_BYTES) end
  end
  return { sent = false, failure = "busy" }
end

---@param request rfid.HttpPrepared
---@param code rfid.ErrorCode
---@param cause string
---@param sent boolean
---@param status integer?
---@return rfid.Error
function client.error(request, code, cause, sent, status)
  local err = errors.new(nil, code, ("%s %s: %s"):format(request.method, request.shown, cause))
  err.sent, err.status = sent, status
  return err
end

---@param request rfid.HttpPrepared
---@param outcome rfid.HttpOutcome
---@return rfid.HttpFailure
local function explain(request, outcome)
  local known, sent = FAILURES[outcome.failure], outcome.sent
  local is_read_only = request.method == "GET" or request.method == "HEAD"
  local cause = known.cause or (outcome.cause or ""):gsub("[^ -~]", "?")
  local code, hint = known.code or "offline", known.hint
  if outcome.failure == "timeout" then
    cause = ("no %s within %g s"):format(sent and "whole reply" or "connection", request.timeout)
    code = sent and "timeout" or code
  end
  if sent and not (is_read_only or request.is_harmless) then
    code, hint = "uncertain", "it may have been carried out"
  end
  cause = hint and ("%s (%s)"):format(cause, hint) or cause
  local status = (outcome.status or 0) >= 200 and outcome.status or nil
  return { code = code, cause = cause, sent = sent, status = status }
end

---@param head string
---@return table<string, string>
local function parse_headers(head)
  local headers = {}
  for line in head:gmatch "[^\r\n]+" do
    local name, value = line:match "^([^%s:]+):%s*(.*)"
    if line:find "^HTTP/" then
      headers = {} -- those so far were of an interim reply
    elseif name then
      name, value = name:lower(), value:match "^.*%S" or ""
      headers[name] = headers[name] and headers[name] .. ", " .. value or value
    end
  end
  return headers
end

---@param request rfid.HttpPrepared
---@param deadline number?
---@param token string?
---@return rfid.HttpReply?, rfid.HttpFailure?
local function exchange(request, deadline, token)
  local ready, problem = credentials.complete(request, token)
  if not ready then
    task.signal():wait(REFUSAL_SECONDS)
    return nil, { code = "offline", cause = problem, sent = false }
  end
  local outcome = perform_in_turn(ready, deadline or task.uptime() + request.timeout)
  if outcome.failure then return nil, explain(request, outcome) end
  return { status = outcome.status, headers = parse_headers(outcome.head), body = outcome.body }
end

---A 401 says that the request was not carried out, so it is safe to repeat with a new token.
---@param request rfid.HttpPrepared
---@return rfid.HttpReply?, rfid.HttpFailure?
local function exchange_with_token(request)
  local deadline, reply, failure = task.uptime() + request.timeout, nil, nil
  for _ = 1, 2 do
    local token, no_token, is_new = oauth2.token(request, deadline, exchange)
    if not token then
      task.signal():wait(REFUSAL_SECONDS)
      return nil, no_token
    end
    reply, failure = exchange(request, deadline, token)
    if (reply or failure).status ~= 401 then break end
    oauth2.discard(request, token)
    if is_new then break end
  end
  return reply, failure
end

---The error for a request that could not be prepared. It waits, or a loop that retries would spin.
---@param problem string
---@return rfid.Error
function client.unsendable(problem)
  task.signal():wait(REFUSAL_SECONDS)
  local err = errors.new(nil, "offline", problem)
  err.sent = false
  return err
end

---Sends a request and waits. Every status counts as success, and the body is not decoded.
---@param request rfid.HttpPrepared
---@return rfid.HttpReply?, rfid.Error?
function client.send(request)
  task.check_can_wait()
  local send = request.oauth2 and plant.is_real() and exchange_with_token or exchange
  local reply, failure = send(request)
  if reply then return reply end
  return nil, client.error(request, failure.code, failure.cause, failure.sent, failure.status)
end

return client
