---Internal. Where a policy's passwords come from. No message here repeats one.
local secret = require "rfid.internal.script.secret"
local validate = require "rfid.internal.base.validate"

local passwords = {}

local PASSWORD = validate.password()

---@param source {file: string?, env: string?}
---@param name string
---@return string
local function fetch(source, name)
  return PASSWORD.convert(secret.fetch(source, name))
    or validate.fail(
      "%s: %s must hold eight hex digits and nothing else",
      name,
      source.file or source.env
    )
end

---The option's value becomes eight hex digits, or stays a function of the tag.
passwords.SOURCE = validate.kind(
  { secret = true },
  "eight hex digits, { file = PATH }, { env = NAME } or a function of the tag",
  function(value, name)
    if type(value) == "table" then return fetch(value, name) end
    return type(value) == "function" and value or PASSWORD.convert(value)
  end
)

---@param source string|function|nil
---@param tag rfid.Tag
---@return string? password
---@return boolean sound False if a function gave something else.
function passwords.for_tag(source, tag)
  if type(source) ~= "function" then return source, true end
  local password = PASSWORD.convert((source(tag)))
  return password, password ~= nil
end

return passwords
