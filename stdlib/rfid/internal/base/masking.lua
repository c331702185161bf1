---Internal. Takes what could be a secret out of text that leaves the computer.
local masking = {}

local MASK = "********"
local MAX_KNOWN = 64
-- Anything shorter would be found in ordinary words.
local SHORTEST_KNOWN_BYTES = 4
local SECRET_NAMES = { "passw", "secret", "token", "api_?%-?key", "authorization" }

---The newest last.
---@type string[]
local known = {}

---Has a secret that the program was given masked from now on, wherever it shows.
---@param secret string
function masking.remember(secret)
  for index, other in ipairs(known) do
    if other == secret then table.remove(known, index) end
  end
  if #secret < SHORTEST_KNOWN_BYTES then return end
  table.insert(known, secret)
  if #known > MAX_KNOWN then table.remove(known, 1) end
end

---@param content string
---@return string
function masking.of_known(content)
  for _, secret in ipairs(known) do
    if content:find(secret, 1, true) then
      content = content:gsub(secret:gsub("%W", "%%%0"), MASK)
    end
  end
  return content
end

---@param name string
---@return boolean
local function names_a_secret(name)
  for _, pattern in ipairs(SECRET_NAMES) do
    if name:lower():find(pattern) then return true end
  end
  return false
end

-- A name, what assigns to it, and its value: in quotes, or as in a text log.
local ASSIGNMENTS = {
  '%f[%w_-]([%w_-]+)(["\'%]]* ?[=:] ?")[^"\n]+',
  "%f[%w_-]([%w_-]+)([\"'%]]* ?[=:] ?')[^'\n]+",
  "%f[%w_-]([%w_-]+)(=)[^%s\"'{]+",
}

---Masks known secrets, the credentials and queries of addresses, the values of names such as
---`token`, and every word of eight hex digits, which may be a tag's password.
---@param content string
---@return string
function masking.apply(content)
  content = masking.of_known(content)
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
      :gsub("%f[%w]0[xX]" .. ("%x"):rep(8) .. "%f[%W]", MASK)
      :gsub("%f[%w]" .. ("%x"):rep(8) .. "%f[%W]", MASK)
  )
end

return masking
