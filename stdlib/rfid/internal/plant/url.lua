---Internal. Parses an HTTP URL. Its errors never quote the URL, which may hold a password, and such
---secrets are masked from then on.
local masking = require "rfid.internal.base.masking"

local urls = {}

local MAX_BYTES = 8192

---@class rfid.HttpAddress
---@field origin string Scheme, host and port.
---@field path string
---@field query string? Without its question mark.
---@field username string?
---@field password string?

---@param value string
---@return string
function urls.escape(value)
  return (
    value:gsub("[^A-Za-z0-9._~-]", function(character)
      return ("%%%02X"):format(character:byte())
    end)
  )
end

---@param value string
---@return string
function urls.unescape(value)
  return (
    value:gsub("%%(%x%x)", function(digits)
      return string.char(tonumber(digits, 16))
    end)
  )
end

---@param place string
---@return boolean
local function is_host_and_port(place)
  local port = place:match "^[%w._-]+(.*)" or place:match "^%[[%x:.]+%](.*)"
  local number = port and tonumber(port:match "^:(%d+)$" or "")
  return port == "" or number ~= nil and number >= 1 and number <= 65535
end

---@param url string
---@return rfid.HttpAddress?, string? problem
function urls.parse(url)
  if #url > MAX_BYTES then return nil, ("is longer than %d bytes"):format(MAX_BYTES) end
  local scheme, authority, rest = url:match "^(%a+)://([^/?#]*)(.*)$"
  scheme = scheme and scheme:lower()
  if scheme ~= "http" and scheme ~= "https" then
    return nil, "must start with http:// or https://"
  end
  if url:find "[^!-~]" or url:find("%00", 1, true) then
    return nil, "has a space or another character that must be escaped, as in %20"
  end
  -- A password with a slash in it would otherwise pass for a host and a path, and be shown.
  if rest:find "@" then
    return nil, "has an @ after its host (write that as %40, and a password's / ? # as %2F %3F %23)"
  end
  local user, place = authority:match "^(.*)@(.*)$"
  place = place or authority
  if not is_host_and_port(place) then return nil, "has no valid host, or no valid port" end
  local path, query = rest:match "^([^?#]*)%??([^#]*)"
  local username, password = (user or ""):match "^([^:]*):?(.*)$"
  masking.remember(password)
  masking.remember(urls.unescape(password))
  for name, value in query:gmatch "([^&=]+)=([^&]+)" do
    masking.remember_named(name, value)
  end
  return {
    origin = scheme .. "://" .. place:lower(),
    path = path,
    query = query ~= "" and query or nil,
    username = user and urls.unescape(username),
    password = user and urls.unescape(password),
  }
end

---The whole address that a Location header stands for.
---@param base rfid.HttpAddress Of the request.
---@param location string
---@return string
function urls.resolve(base, location)
  if location:find "^%a[%w+.-]*:" then return location end
  if location:find "^//" then return base.origin:match "^%a+:" .. location end
  if location:find "^/" then return base.origin .. location end
  local start = location:find "^%?" and base.path or base.path:match "^.*/"
  return base.origin .. (start or "/") .. location
end

---@param origin string
---@return string
local function without_usual_port(origin)
  return origin:match "^(http:.*):80$" or origin:match "^(https:.*):443$" or origin
end

---@param a string
---@param b string
---@return boolean
function urls.same_origin(a, b)
  return without_usual_port(a) == without_usual_port(b)
end

return urls
