---Internal. Takes what could be a secret out of text that leaves the computer.
local tables = require "rfid.internal.base.tables"

local masking = {}

local MASK = "********"
local MAX_KNOWN = 128
-- Anything shorter would be found in ordinary words.
local SHORTEST_KNOWN_BYTES = 4
local SECRET_NAMES = {
  "passw",
  "passphrase",
  "pwd",
  "secret",
  "token",
  "key$",
  "auth",
  "cookie",
  "sig$",
  "signature",
  "assertion",
}

---Each list has the newest last. Secrets that come and go, such as tokens, cannot push out those
---that are pinned.
---@type string[], string[]
local recent, pinned = {}, {}
---Both lists, as a log may spell them. The longest is first, since it may contain another.
---@type string[]?
local spellings

---@param list string[]
---@param secret string
local function add(list, secret)
  local index = tables.index_of(list, secret)
  table.insert(list, secret)
  if index or #list > MAX_KNOWN then table.remove(list, index or 1) end
  if not index then spellings = nil end
end

---Has a secret that the program was given masked from now on, wherever it shows.
---@param secret string
function masking.remember(secret)
  if #secret >= SHORTEST_KNOWN_BYTES then add(recent, secret) end
end

---Keeps the secrets that are known by now. Call it when a script has set itself up.
function masking.pin()
  for _, secret in ipairs(recent) do
    add(pinned, secret)
  end
end

---@param name string
---@return boolean
local function names_a_secret(name)
  for _, pattern in ipairs(SECRET_NAMES) do
    if name:lower():find(pattern) then return true end
  end
  return false
end

---Remembers the value of a header or a parameter, if its name is a secret's.
---@param name string
---@param value string
function masking.remember_named(name, value)
  if names_a_secret(name) then masking.remember(value:match "^%a+ (%S+)$" or value) end
end

---@return string[]
local function all_spellings()
  local list = {}
  for _, secrets in ipairs { pinned, recent } do
    for _, secret in ipairs(secrets) do
      table.insert(list, secret)
      if secret:find '["\\]' then table.insert(list, (secret:gsub('["\\]', "\\%0"))) end
    end
  end
  table.sort(list, function(a, b)
    return #a > #b
  end)
  return list
end

---@param content string
---@return string
local function mask_known(content)
  spellings = spellings or all_spellings()
  for _, secret in ipairs(spellings) do
    if content:find(secret, 1, true) then
      content = content:gsub(secret:gsub("%W", "%%%0"), MASK)
    end
  end
  return content
end

---Masks known secrets in the strings of JSON or of metrics. A password such as 1234 may be part of
---a number too, which has to stay one.
---@param content string
---@return string
function masking.in_strings(content)
  local without_escaped_quotes = content:gsub("\\.", { ['\\"'] = "\0" })
  return (
    without_escaped_quotes:gsub('"([^"]*)"', function(inside)
      return '"' .. mask_known((inside:gsub("\0", '\\"'))) .. '"'
    end)
  )
end

-- A name, what assigns to it, and its value: in quotes or long brackets, or as in a text log.
local ASSIGNMENTS = {
  '%f[%w_-]([%w_-]+)([\\"\'%]]* *[=:] *\\?")[^"\n]*[^"\n\\]',
  "%f[%w_-]([%w_-]+)([\"'%]]* *[=:] *')[^'\n]+",
  "%f[%w_-]([%w_-]+)([\"'%]]* *= *%[=*%[)[^%]\n]+",
  "%f[%w_-]([%w_-]+)(=)[^%s\"'{[\\][^%s\"']*",
}

---Masks known secrets, the credentials and queries of addresses, the values of names such as
---`token`, and every word of eight hex digits, which may be a tag's password.
---@param content string
---@return string
function masking.apply(content)
  content = mask_known(content)
  for _, pattern in ipairs(ASSIGNMENTS) do
    content = content:gsub(pattern, function(name, assigns)
      return names_a_secret(name) and name .. assigns .. MASK or nil
    end)
  end
  return (
    content
      :gsub("://[^/%s]*@", "://")
      :gsub("(://[^%s?\"']*)%?[^%s\"']*", "%1")
      :gsub("(Bearer )[%w._~+/=-]+", "%1" .. MASK)
      :gsub("(Basic )[%w+/]+=*%f[\0\"'\n\\]", "%1" .. MASK)
      :gsub("%f[%w]0[xX]" .. ("%x"):rep(8) .. "%f[%W]", MASK)
      :gsub("%f[%w]" .. ("%x"):rep(8) .. "%f[%W]", MASK)
  )
end

return masking
