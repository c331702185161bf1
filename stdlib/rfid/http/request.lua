---Internal. Checks a request, and puts it in the form that libcurl gets.
local urls = require "rfid.internal.plant.url"
local files = require "rfid.internal.script.files"
local secret = require "rfid.internal.script.secret"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local writer = require "rfid.internal.plant.json_writer"

local request = {}

---Only `shown` and `origin` may appear in a log or an error.
---@class rfid.HttpPrepared
---@field method string
---@field url string
---@field origin string
---@field shown string The address without credentials and query.
---@field query string?
---@field headers table<string, string> By their names in lower case.
---@field header_lines string[]
---@field body string?
---@field timeout number
---@field [string] string? Credentials, certificates and the proxy.

local MAX_BODY_BYTES = 4 << 20
local MAX_HEADER_BYTES = 32 << 10
local OWN_HEADERS = {
  connection = true,
  ["content-length"] = true,
  expect = true,
  ["transfer-encoding"] = true,
  upgrade = true,
}

local LINE = secret.kind { required = true }

---@param value any
---@param name string
---@return rfid.HttpAddress
local function parse_address(value, name)
  local parsed, problem = urls.parse(validate.value(value, LINE, name))
  return parsed or validate.fail("%s %s", name, problem)
end

local HEADERS = validate.kind({ default = {}, secret = true }, "a table", function(given, what)
  if type(given) ~= "table" then return nil end
  local headers, bytes = {}, 0
  for name, value in pairs(given) do
    if type(name) ~= "string" or not name:find "^[%w!#$%%&'*+.^_`|~-]+$" then
      validate.fail('%s must be names with values, as in { ["X-Line"] = "3" }', what)
    end
    local key = name:lower()
    if OWN_HEADERS[key] or headers[key] then validate.fail("%s: %s is already set", what, name) end
    value = type(value) == "number" and tostring(value) or value
    headers[key] = validate.value(value, LINE, what .. ": " .. name)
    bytes = bytes + #name + #headers[key]
  end
  if bytes > MAX_HEADER_BYTES then
    validate.fail("%s are larger than %d KiB", what, MAX_HEADER_BYTES >> 10)
  end
  return headers
end)

local QUERY = validate.kind({ secret = true }, "a table of names with plain values", function(given)
  if type(given) ~= "table" then return nil end
  local parts = {}
  for index, name in ipairs(text.sorted_keys(given)) do
    local kind = type(given[name])
    if type(name) ~= "string" or kind ~= "string" and kind ~= "number" and kind ~= "boolean" then
      return nil
    end
    parts[index] = urls.escape(name) .. "=" .. urls.escape(tostring(given[name]))
  end
  return table.concat(parts, "&")
end)

---The options that say how to reach a server. rfid.outbox takes them too.
---@type rfid.Schema
request.ACCESS = {
  headers = HEADERS,
  timeout = validate.seconds { min = 0.001, max = 3600, default = 10 },
  username = secret.kind(),
  password = secret.kind(),
  token = secret.kind(),
  ca = files.EXISTING,
  cert = files.EXISTING,
  key = files.EXISTING,
  proxy = secret.kind(),
}

local OPTIONS = {
  method = validate.choice { "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE" },
  query = QUERY,
  body = validate.string { secret = true },
  json = validate.any(),
}
for name, kind in pairs(request.ACCESS) do
  OPTIONS[name] = kind
end

---@param self rfid.HttpPrepared
---@param what string
local function add_content(self, what)
  if self.json ~= nil then
    if self.body then validate.fail("%s: give either body or json", what) end
    self.body = writer.encode(self.json, what .. ": json")
  end
  self.method = self.method or self.body and "POST" or "GET"
  if self.body then
    if self.method == "GET" or self.method == "HEAD" then
      validate.fail("%s: a %s has no body", what, self.method)
    end
    if #self.body > MAX_BODY_BYTES then
      validate.fail("%s: the body is larger than %d MiB", what, MAX_BODY_BYTES >> 20)
    end
    self.headers["content-type"] = self.headers["content-type"]
      or self.json ~= nil and "application/json"
      or "application/octet-stream"
  elseif self.method:find "^P" then
    self.body = "" -- servers insist on a length
  end
end

---@param self rfid.HttpPrepared
---@param parsed rfid.HttpAddress
---@param what string
local function add_access(self, parsed, what)
  self.username, self.password = self.username or parsed.username, self.password or parsed.password
  if self.password and not self.username then validate.fail("%s: password needs username", what) end
  if self.key and not self.cert then validate.fail("%s: key needs cert", what) end
  if (self.ca or self.cert) and not self.origin:find "^https:" then
    validate.fail("%s: ca and cert need an address with https://", what)
  end
  local authorization = self.headers.authorization
  if self.token and authorization or self.username and (self.token or authorization) then
    validate.fail("%s: give only one of username, token and an Authorization header", what)
  end
  self.headers.authorization = self.token and "Bearer " .. self.token or authorization
  if self.proxy then
    local proxy = parse_address(self.proxy, what .. ": proxy")
    self.proxy, self.proxy_username, self.proxy_password =
      proxy.origin, proxy.username, proxy.password
  end
end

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

---Checks the arguments of `http.request`, and raises an error if one is wrong.
---@param url any
---@param options any
---@param what string What to call it in an error.
---@return rfid.HttpPrepared
function request.prepare(url, options, what)
  if type(url) == "table" and url.url then
    validate.fail("%s: give the address first, and then the options", what)
  end
  local parsed = parse_address(url, what .. ": the address")
  local self = validate.options(options, OPTIONS, what)
  local added = self.query ~= "" and self.query or nil
  self.query = parsed.query and added and parsed.query .. "&" .. added or parsed.query or added
  self.origin = parsed.origin
  self.url = parsed.origin .. parsed.path .. (self.query and "?" .. self.query or "")
  -- An address that is kept secret may be a webhook's, whose path is its password.
  self.shown = parsed.origin .. (type(url) == "string" and parsed.path or "")
  add_content(self, what)
  add_access(self, parsed, what)
  self.header_lines = header_lines(self.headers)
  return self
end

return request
