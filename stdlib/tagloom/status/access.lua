---Internal. Who may look at the server of `--http`, and who may act through it.
local files = require "rfid.internal.script.files"
local link = require "rfid.internal.base.link"
local masking = require "rfid.internal.base.masking"
local plain = require("rfid.http.routes").plain

local access = {}

---@class tagloom.AccessRules
---@field loopback boolean The server listens only there.
---@field token string? For looking.
---@field action_token string? For routes and panels, and for looking too.

local LEAST_TOKEN_BYTES = 16
local FORM_TYPES = {
  ["application/x-www-form-urlencoded"] = true,
  ["multipart/form-data"] = true,
  ["text/plain"] = true,
}
local OTHER_HOST = "Ask for localhost or 127.0.0.1: this server refuses other host names."
local OTHER_PAGE = "Requests from other web pages are refused."
local FORM = "This could be another web page's form. Give a Content-Type such as application/json."
local NO_ACTIONS = "Routes and panels need a token of their own: see --http-action-token-file."
local NO_TOKEN = "Give the %s as a bearer token, or as the password with any user name."
local BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

---@param host string?
---@return boolean
local function is_loopback(host)
  host = (host or ""):lower()
  return host == "localhost" or host == "::1" or host:find "^127%.%d+%.%d+%.%d+$" ~= nil
end

---@param path string
---@return string?, string?
local function read_token(path)
  local content, problem = files.read_text(path, 1)
  if not content then return nil, problem end
  local token = content:match "^%s*([!-~]+)%s*$"
  if token and #token >= LEAST_TOKEN_BYTES and #token <= 256 then
    masking.remember(token)
    return token
  end
  return nil,
    ("%s must hold one word of %d to 256 ASCII characters"):format(path, LEAST_TOKEN_BYTES)
end

---@param encoded string
---@return string
local function from_base64(encoded)
  local bytes, pending, bits = {}, 0, 0
  for digit in encoded:gmatch "[%w+/]" do
    pending, bits = (pending << 6 | BASE64:find(digit, 1, true) - 1) & 0xFFFF, bits + 6
    if bits >= 8 then
      bits = bits - 8
      bytes[#bytes + 1] = string.char(pending >> bits & 0xFF)
    end
  end
  return table.concat(bytes)
end

---Compares in constant time, so that timing does not reveal the token.
---@param given string
---@param token string?
---@return boolean
local function is_token(given, token)
  if not token then return false end
  local difference = #given ~ #token
  for position = 1, #token do
    difference = difference | token:byte(position) ~ (given:byte(position) or 0)
  end
  return difference == 0
end

---@param host string That the server listens on.
---@param options table The command line's.
---@return tagloom.AccessRules?, string?
function access.rules(host, options)
  local rules = { loopback = is_loopback(host) }
  for name, flag in pairs { token = "http-token-file", action_token = "http-action-token-file" } do
    if options[flag] then
      local token, problem = read_token(options[flag])
      if not token then return nil, ("--%s: %s"):format(flag, problem) end
      rules[name] = token
    end
  end
  if rules.token and rules.token == rules.action_token then
    return nil, "--http-action-token-file must hold another token than --http-token-file"
  end
  if rules.loopback or rules.token or rules.action_token then return rules end
  local complaint = "--http %s can be reached from other computers, so it needs --http-token-file"
  return nil, complaint:format(options.http)
end

---A browser's own word, `Sec-Fetch-Site`, comes first, since a reverse proxy changes `Host`.
---@param request tagloom.Request
---@return boolean
local function is_from_another_page(request)
  local headers = request.headers
  local site, source = headers["sec-fetch-site"], headers.origin or headers.referer
  -- Following a link to a panel does nothing yet.
  local is_link = request.method == "GET" and request.path:find "^/panel/[^/]*$"
  if site == "same-origin" or is_link and not headers.origin then return false end
  if site and site ~= "none" then return true end
  local host = source and source:lower():match "^https?://([^/]*)"
  return source ~= nil and (not host or host ~= (headers.host or ""):lower())
end

---@param request tagloom.Request
---@param rules tagloom.AccessRules
---@return string?
local function objection_to_acting(request, rules)
  local media_type = (request.headers["content-type"] or ""):lower():match "^%s*([^;,%s]*)"
  return is_from_another_page(request) and OTHER_PAGE
    or request.method == "POST" and FORM_TYPES[media_type] and FORM
    or rules.token and not rules.action_token and NO_ACTIONS
    or nil
end

---@param authorization string?
---@return string
local function token_in(authorization)
  local scheme, given = (authorization or ""):sub(1, 1024):match "^(%a+) +(%S+)"
  scheme = (scheme or ""):lower()
  return scheme == "bearer" and given
    or scheme == "basic" and from_base64(given):match ":(.*)"
    or ""
end

---The check of `Host` stops DNS rebinding: a foreign web page can make a browser reach loopback,
---but only under that page's own host name.
---@param request tagloom.Request
---@param rules tagloom.AccessRules
---@param acts boolean Whether it is for a route or a panel.
---@return rfid.ServerReply?
function access.refusal(request, rules, acts)
  local host = request.headers.host
  local objection = rules.loopback
      and host
      and not is_loopback((link.split_host(host)))
      and OTHER_HOST
    or acts and objection_to_acting(request, rules)
  if objection then return plain(403, objection) end
  if rules.loopback and not (acts and rules.action_token or rules.token) then return nil end
  local given = token_in(request.headers.authorization)
  if is_token(given, rules.action_token) or not acts and is_token(given, rules.token) then
    return nil
  end
  local challenge = { ["www-authenticate"] = 'Basic realm="Tagloom"' }
  return plain(401, NO_TOKEN:format(acts and "action token" or "token"), challenge)
end

return access
