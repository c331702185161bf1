---Internal. Gets access tokens by OAuth2's client credentials grant (RFC 6749, section 4.4). Calls
---with the same options share a token, and one request for it.
local background = require "rfid.internal.base.background"
local json = require "rfid.json"
local masking = require "rfid.internal.base.masking"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local urls = require "rfid.internal.plant.url"

local oauth2 = {}

---@alias rfid.HttpSend fun(request: rfid.HttpPrepared): rfid.HttpReply?, rfid.HttpFailure?

---The token for one set of options. Its times are uptimes.
---@class rfid.OAuth2Grant
---@field options rfid.OAuth2Prepared
---@field token string?
---@field renew_at number
---@field usable_until number
---@field waiters table<rfid.core.Signal, true>? While the server is being asked.
---@field failure rfid.HttpFailure? Of the last request.

local MAX_GRANTS = 64
local MAX_TOKEN_BYTES = 16 << 10
local USUAL_LIFETIME_SECONDS = 3600
local RENEW_AHEAD_SECONDS = 60
local LAST_USE_AHEAD_SECONDS = 5
local RETRY_SECONDS = 1
-- Nothing else of a refusal is shown, since a server may quote the secret in it.
local HINTS = {
  invalid_client = "check client_id, client_secret and secret_in",
  invalid_grant = "check client_id and client_secret",
  invalid_request = "check form and secret_in",
  invalid_scope = "check scope",
  unauthorized_client = "allow this client the client credentials grant",
  unsupported_grant_type = "enable the client credentials grant",
}

---@type rfid.OAuth2Grant[] The one that was used last is at the end.
local grants = {}

---@param options rfid.OAuth2Prepared
---@return rfid.OAuth2Grant
local function grant_for(options)
  local grant
  for index, known in ipairs(grants) do
    if tables.same(known.options, options) then
      grant = table.remove(grants, index)
      break
    end
  end
  if #grants == MAX_GRANTS then table.remove(grants, 1) end
  table.insert(grants, grant or { options = options, renew_at = 0, usable_until = 0 })
  return grants[#grants]
end

---@param options rfid.OAuth2Prepared
---@param timeout number
---@return rfid.HttpPrepared?, string? problem
local function token_request(options, timeout)
  local own, problem = secret.read_all(options)
  if not own then return nil, problem end
  local request = tables.merge(options.request, { timeout = timeout })
  local id, password = urls.escape(own.client_id), urls.escape(own.client_secret)
  if options.secret_in == "body" then
    request.body = ("%s&client_id=%s&client_secret=%s"):format(request.body, id, password)
  else
    request.username, request.password = id, password
  end
  return request
end

---@param reply rfid.HttpReply
---@return {token: string, lifetime: number}?, string? problem, rfid.ErrorCode?
local function read_reply(reply)
  local fields = json.decode(reply.body)
  fields = type(fields) == "table" and fields or {}
  if reply.status // 100 ~= 2 then
    local hint = HINTS[fields.error] and (" (%s: %s)"):format(fields.error, HINTS[fields.error])
    local is_refusal = reply.status == 400 or reply.status == 401 or reply.status == 403
    return nil,
      ("it answered %d%s"):format(reply.status, hint or ""),
      is_refusal and "denied" or nil
  end
  local token = fields.access_token
  local is_token = type(token) == "string" and #token <= MAX_TOKEN_BYTES and token:find "^[!-~]+$"
  if not is_token or tostring(fields.token_type or "bearer"):lower() ~= "bearer" then
    return nil, "its reply has no bearer token (check the url of oauth2)"
  end
  masking.remember(token)
  return { token = token, lifetime = tonumber(fields.expires_in) or USUAL_LIFETIME_SECONDS }
end

---@param options rfid.OAuth2Prepared
---@param timeout number
---@param send rfid.HttpSend
---@return {token: string, lifetime: number}?, string? problem, rfid.ErrorCode?
local function ask(options, timeout, send)
  local request, problem = token_request(options, timeout)
  if not request then return nil, problem end
  local reply, failure = send(request)
  if reply then return read_reply(reply) end
  return nil, failure.cause, failure.code == "denied" and "denied" or nil
end

---@param options rfid.OAuth2Prepared
---@param cause string
---@param code rfid.ErrorCode?
---@return rfid.HttpFailure
local function no_token(options, cause, code)
  cause = ("no OAuth2 token from %s: %s"):format(options.request.shown, cause)
  return { code = code or "offline", cause = cause, sent = false }
end

---Runs as a task of the runtime, so that a caller who is cancelled leaves no other waiting.
---@param grant rfid.OAuth2Grant
---@param timeout number
---@param send rfid.HttpSend
local function renew(grant, timeout, send)
  local asked_at, waiters = task.uptime(), grant.waiters
  local ran, got, problem, code = pcall(ask, grant.options, timeout, send) -- memory may run out
  grant.waiters = nil
  if ran and got then
    local expiry = asked_at + got.lifetime
    grant.token, grant.failure = got.token, nil
    grant.renew_at = expiry - math.min(RENEW_AHEAD_SECONDS, got.lifetime / 2)
    grant.usable_until = expiry - math.min(LAST_USE_AHEAD_SECONDS, got.lifetime / 4)
  else
    grant.failure = no_token(grant.options, problem or tostring(got), code)
    grant.renew_at = task.uptime() + RETRY_SECONDS
  end
  for waiter in pairs(waiters) do
    waiter:raise()
  end
end

---A token that will soon expire is renewed in the background, and serves until then.
---@param request rfid.HttpPrepared The one that needs it.
---@param deadline number
---@param send rfid.HttpSend
---@return string? token, rfid.HttpFailure?, boolean? is_new It was fetched while the caller waited.
function oauth2.token(request, deadline, send)
  local grant, now = grant_for(request.oauth2), task.uptime()
  local is_usable = now < grant.usable_until
  if not grant.waiters and (now >= grant.renew_at or not is_usable) then
    background.spawn(renew, grant, request.timeout, send)
    grant.waiters = {}
  end
  if is_usable then return grant.token end
  local renewed = task.signal()
  grant.waiters[renewed] = true
  if not renewed:wait(math.max(deadline - now, 0)) then
    return nil, no_token(request.oauth2, ("no reply within %g s"):format(request.timeout))
  end
  if grant.failure then return nil, grant.failure end
  return grant.token, nil, true
end

---Stops using a token that a server has refused, unless it has been replaced already.
---@param request rfid.HttpPrepared
---@param token string
function oauth2.discard(request, token)
  local grant = grant_for(request.oauth2)
  if grant.token == token then grant.usable_until = 0 end
end

return oauth2
