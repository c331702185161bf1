---Internal. Checks a request. credentials.lua completes it for each attempt.
local urls = require "rfid.internal.plant.url"
local masking = require "rfid.internal.base.masking"
local mode = require "rfid.internal.base.mode"
local secret = require "rfid.internal.script.secret"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local writer = require "rfid.internal.plant.json_writer"

local request = {}

---Only `shown` and `origin` may appear in a log or an error.
---@class rfid.HttpPrepared
---@field method string
---@field address string|rfid.SecretFile
---@field target string? A path and query on the same server, in place of the address's.
---@field origin string
---@field shown string The address without credentials and query.
---@field query string?
---@field headers table<string, string|rfid.SecretFile> By their names in lower case.
---@field body string?
---@field timeout number
---@field is_harmless boolean? It changes nothing, whatever its method.
---@field oauth2 rfid.OAuth2Prepared?
---@field [string] string|rfid.SecretFile|nil Credentials, certificates and the proxy.

---@class rfid.OAuth2Prepared
---@field request rfid.HttpPrepared For a token. It lacks the client's id and secret, and a timeout.
---@field client_id string|rfid.SecretFile
---@field client_secret string|rfid.SecretFile
---@field secret_in "header"|"body"

local MAX_BODY_BYTES = 4 << 20
local MAX_HEADER_BYTES = 32 << 10
local OWN_HEADERS = {
  connection = true,
  ["content-length"] = true,
  expect = true,
  ["transfer-encoding"] = true,
  upgrade = true,
}

local LINE = secret.kind { required = true, may_show = true }

---Raises for a wrong address, unless it is from a file, which may be only half written.
---@param address string|rfid.SecretFile
---@param name string
---@return rfid.HttpAddress?, string? problem
local function parse_address(address, name)
  local url, unreadable = secret.read(address)
  if not url then return nil, ("%s: %s"):format(name, unreadable) end
  local parsed, problem = urls.parse(url)
  if parsed then return parsed end
  if url == address or mode.simulates() then validate.fail("%s %s", name, problem) end
  return nil, ("%s %s"):format(name, problem)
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
    local content = secret.read(headers[key]) or ""
    masking.remember_named(name, content)
    bytes = bytes + #name + #content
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
    masking.remember_named(name, tostring(given[name]))
    parts[index] = urls.escape(name) .. "=" .. urls.escape(tostring(given[name]))
  end
  return table.concat(parts, "&")
end)

local OAUTH2 = {
  url = LINE,
  client_id = LINE,
  client_secret = secret.kind { required = true },
  scope = validate.string(),
  form = QUERY,
  secret_in = validate.choice { "header", "body", default = "header" },
  ca = secret.PEM,
}

---The options that say how to reach a server. rfid.outbox takes them too.
---@type rfid.Schema
request.ACCESS = {
  headers = HEADERS,
  timeout = validate.seconds { min = 0.001, max = 3600, default = 10 },
  username = secret.kind { may_show = true },
  password = secret.kind(),
  token = secret.kind(),
  oauth2 = validate.kind({ secret = true }, "a table", function(given, name)
    return type(given) == "table" and validate.options(given, OAUTH2, name) or nil
  end),
  ca = secret.PEM,
  cert = secret.PEM,
  key = secret.PEM,
  proxy = secret.kind { may_show = true },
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
    self.body = writer.encode_in_steps(self.json, what .. ": json")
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
    self.json = nil
  elseif self.method:find "^P" then
    self.body = "" -- servers insist on a length
  end
end

---@param self rfid.HttpPrepared
---@param parsed rfid.HttpAddress
---@param what string
local function check_access(self, parsed, what)
  local username = self.username or parsed.username
  if self.password and not username then validate.fail("%s: password needs username", what) end
  if self.key and not self.cert then validate.fail("%s: key needs cert", what) end
  if (self.ca or self.cert) and not self.origin:find "^https:" then
    validate.fail("%s: ca and cert need an address with https://", what)
  end
  local logins = { username, self.token, self.oauth2, self.headers.authorization }
  if next(logins, (next(logins))) then
    validate.fail("%s: give only one of username, token, oauth2 and an Authorization header", what)
  end
  if self.proxy then parse_address(self.proxy, what .. ": proxy") end
end

---The token server is reached as the server itself is: by its proxy, and with its certificates.
---@param self rfid.HttpPrepared
---@param given table The option `oauth2` as the script gave it.
---@param what string
---@return rfid.OAuth2Prepared?, string? problem
local function prepare_oauth2(self, given, what)
  local options = self.oauth2
  local form = { grant_type = "client_credentials", scope = options.scope }
  local asking, problem = request.prepare(given.url, {
    body = QUERY.convert(tables.merge(given.form or {}, form)),
    headers = {
      accept = "application/json",
      ["content-type"] = "application/x-www-form-urlencoded",
    },
    ca = given.ca,
  }, what .. ": oauth2")
  if not asking then return nil, problem end
  asking.proxy, asking.timeout, asking.is_harmless = self.proxy, nil, true
  if asking.origin:find "^https:" then
    asking.ca, asking.cert, asking.key = asking.ca or self.ca, self.cert, self.key
  end
  return {
    request = asking,
    client_id = options.client_id,
    client_secret = options.client_secret,
    secret_in = options.secret_in,
  }
end

---Checks the arguments of `http.request`, and raises an error if one is wrong.
---@param url any
---@param options any
---@param what string What to call it in an error.
---@return rfid.HttpPrepared?
---@return string? problem Why the file of an address cannot be used at this moment.
function request.prepare(url, options, what)
  if type(url) == "table" and url.url then
    validate.fail("%s: give the address first, and then the options", what)
  end
  local address = validate.value(url, LINE, what .. ": the address")
  local parsed, problem = parse_address(address, what .. ": the address")
  local self = validate.options(options, OPTIONS, what)
  if not parsed then return nil, problem end
  self.address, self.origin = address, parsed.origin
  -- An address that is kept secret may be a webhook's, whose path is its password.
  self.shown = parsed.origin .. (type(url) == "string" and parsed.path or "")
  add_content(self, what)
  check_access(self, parsed, what)
  if self.oauth2 then
    self.oauth2, problem = prepare_oauth2(self, options.oauth2, what)
  end
  return not problem and self or nil, problem
end

return request
