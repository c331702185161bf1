---Internal. Completes a prepared request with what its files hold at this moment, in the form that
---libcurl gets.
local urls = require "rfid.internal.plant.url"
local secret = require "rfid.internal.script.secret"
local text = require "rfid.internal.base.text"

local credentials = {}

---@class rfid.HttpReady: rfid.HttpPrepared
---@field url string
---@field headers table<string, string>
---@field header_lines string[]
---@field unchanged_seconds integer? Since a certificate's file last changed, if one has.

---To libcurl, "name:" means to leave that header out, and "name;" to send it empty.
---@param headers table<string, string>
---@return string[]
local function header_lines(headers)
  local lines = { "Expect:", not headers["content-type"] and "Content-Type:" or nil }
  for _, name in ipairs(text.sorted_keys(headers)) do
    local usual = name:gsub("%f[%w]%l", string.upper)
    table.insert(lines, headers[name]:find "%S" and usual .. ": " .. headers[name] or usual .. ";")
  end
  return lines
end

---@param ready rfid.HttpReady
---@return string? problem
local function add_address(ready)
  local parsed, problem = urls.parse(ready.address)
  if not parsed then return "the address " .. problem end
  -- Half of an address can name another host, which must not get the credentials.
  if parsed.origin ~= ready.origin then
    return "the address's file names another server (reload the script to use that one)"
  end
  local added = ready.query ~= "" and ready.query or nil
  ready.query = parsed.query and added and parsed.query .. "&" .. added or parsed.query or added
  ready.url = ready.origin
    .. (ready.target or parsed.path .. (ready.query and "?" .. ready.query or ""))
  ready.username = ready.username or parsed.username
  ready.password = ready.password or parsed.password
end

---@param ready rfid.HttpReady
---@return string? problem
local function add_proxy(ready)
  if not ready.proxy then return nil end
  local proxy, problem = urls.parse(ready.proxy)
  if not proxy then return "proxy " .. problem end
  ready.proxy, ready.proxy_username, ready.proxy_password =
    proxy.origin, proxy.username, proxy.password
end

---@param request rfid.HttpPrepared
---@param token string? From an OAuth2 server.
---@return rfid.HttpReady?, string? problem
function credentials.complete(request, token)
  local unchanged = secret.unchanged_for { request.ca, request.cert, request.key }
  local ready, problem = secret.read_all(request)
  if not ready then return nil, problem end
  ready.headers, problem = secret.read_all(request.headers)
  problem = problem or add_address(ready) or add_proxy(ready)
  if problem then return nil, problem end
  token = token or ready.token
  if token then ready.headers.authorization = "Bearer " .. token end
  ready.header_lines = header_lines(ready.headers)
  ready.unchanged_seconds = math.tointeger(unchanged // 1)
  return ready
end

return credentials
