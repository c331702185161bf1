---Internal. Who may see the status server.
local files = require "rfid.internal.script.files"
local link = require "rfid.internal.base.link"
local masking = require "rfid.internal.base.masking"

local access = {}

local LEAST_TOKEN_BYTES = 16
local BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

---@param host string?
---@return boolean
function access.is_loopback(host)
  host = (host or ""):lower()
  return host == "localhost" or host == "::1" or host:find "^127%.%d+%.%d+%.%d+$" ~= nil
end

---@param path string
---@return string?, string?
function access.read_token(path)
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
---@param token string
---@return boolean
local function is_token(given, token)
  local difference = #given ~ #token
  for position = 1, #token do
    difference = difference | token:byte(position) ~ (given:byte(position) or 0)
  end
  return difference == 0
end

---Decides whether to refuse a request. The check of `Host` stops DNS rebinding: a foreign web page
---can make a browser reach loopback, but only under that page's own host name.
---@param request {host: string?, authorization: string?}
---@param rules {loopback: boolean, token: string?}
---@return integer? status, string? refusal
function access.refusal(request, rules)
  if
    rules.loopback
    and request.host
    and not access.is_loopback((link.split_host(request.host)))
  then
    return 403, "Ask for localhost or 127.0.0.1: this server refuses other host names."
  end
  if not rules.token then return nil end
  local scheme, given = (request.authorization or ""):sub(1, 1024):match "^(%a+) +(%S+)"
  scheme = (scheme or ""):lower()
  given = scheme == "bearer" and given or scheme == "basic" and from_base64(given):match ":(.*)"
  if is_token(given or "", rules.token) then return nil end
  return 401, "Give the token as a bearer token, or as the password with any user name."
end

return access
