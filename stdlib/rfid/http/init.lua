---Sends HTTP and HTTPS requests to the plant's servers, and answers theirs. Only the calling task
---waits.
local client = require "rfid.http.client"
local json = require "rfid.json"
local log = require "rfid.internal.base.log"
local prepare = require("rfid.http.request").prepare

local http = {}

---@class rfid.HttpOptions
---@field method "GET"|"HEAD"|"POST"|"PUT"|"PATCH"|"DELETE"|nil GET, or POST if there is a body.
---@field query table<string, string|number|boolean>? Escaped, and added to the address.
---@field headers table<string, rfid.Secret|number>?
---@field body string?
---@field json any Sent as the body.
---@field timeout number? Seconds, for all of it. 10 by default.
---@field username rfid.Secret?
---@field password rfid.Secret?
---@field token rfid.Secret? A bearer token.
---@field oauth2 rfid.OAuth2Options? Where to get bearer tokens.
---@field ca string? A file of the only certificates to trust.
---@field cert string? The file of this station's certificate.
---@field key string? The file of its key, unless that is in `cert`.
---@field proxy rfid.Secret?

---@class rfid.OAuth2Options
---@field url rfid.Secret The token server's.
---@field client_id rfid.Secret
---@field client_secret rfid.Secret
---@field scope string?
---@field form table<string, string|number|boolean>? More fields to send, such as `audience`.
---@field secret_in "header"|"body"|nil "header" by default.
---@field ca string? By default, the request's.

---@class rfid.HttpReply
---@field status integer
---@field headers table<string, string> By their names in lower case.
---@field body string
---@field json any The body, decoded, if its type is JSON.

local MAX_OUTAGES = 256
local STATUS_CODES = { [401] = "denied", [403] = "denied", [429] = "busy", [503] = "busy" }

local is_unreachable, outages = {}, 0

---@param origin string
---@param err rfid.Error? Why there was no reply.
local function log_outage(origin, err)
  if not err and is_unreachable[origin] then
    is_unreachable[origin], outages = nil, outages - 1
    log.info(origin .. " can be reached again")
  elseif err and not (is_unreachable[origin] or err.status or err.code == "busy") then
    if outages == MAX_OUTAGES then
      is_unreachable, outages = {}, 0
    end
    is_unreachable[origin], outages = true, outages + 1
    log.warn(origin .. " cannot be reached", { reason = err.message })
  end
end

---@param reply rfid.HttpReply
---@return rfid.ErrorCode?, string? cause
local function decode_and_check(reply)
  local status, problem = reply.status, nil
  local media_type = (reply.headers["content-type"] or ""):lower():match "^[^;%s]*"
  if reply.body ~= "" and media_type:find "[/+]json$" then
    reply.json, problem = json.decode(reply.body)
  end
  if status // 100 == 3 then
    return "failed", ("the server answered %d (a redirect is not followed)"):format(status)
  elseif status // 100 ~= 2 then
    return STATUS_CODES[status] or "failed", "the server answered " .. status
  end
  return problem and "protocol", problem and problem.message
end

---Succeeds on a status from 200 to 299. An error's `sent` is false only if the server cannot have
---got the request.
---@param url rfid.Secret
---@param options rfid.HttpOptions?
---@return rfid.HttpReply? reply
---@return rfid.Error? err
---@return rfid.HttpReply? refusal The reply, if the error is about its status or its JSON.
function http.request(url, options)
  local request, problem = prepare(url, options, "http.request")
  if not request then return nil, client.unsendable(problem) end
  local reply, err = client.send(request)
  log_outage(request.origin, err)
  if not reply then return nil, err end
  local code, cause = decode_and_check(reply)
  if not code then return reply end
  return nil, client.error(request, code, cause, true, reply.status), reply
end

---Serves `/site/PATH` on the server of `tagloom run --http`. Each request is a task.
---@param method "GET"|"POST"|"PUT"|"PATCH"|"DELETE"
---@param path string A part such as `:order` stands for any word.
---@param fn fun(request: rfid.RouteRequest): rfid.RouteReply?
function http.route(method, path, fn)
  require("rfid.http.routes").add(method, path, fn)
end

return http
