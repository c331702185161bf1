---Internal. Where a policy's passwords come from. No message here repeats one.
local gen2 = require "rfid.internal.base.gen2"
local masking = require "rfid.internal.base.masking"
local secret = require "rfid.internal.script.secret"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local passwords = {}

local PASSWORD = validate.password()
local DERIVED = { secret = secret.kind { required = true } }
-- Whoever learns one tag's password can try out secrets at leisure.
local LEAST_SECRET_BYTES = 16

---Passwords that differ from tag to tag.
---@class rfid.DerivedPasswords
---@field digest fun(tid: string): string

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

---@param source {secret: rfid.Secret}
---@param name string
---@return rfid.DerivedPasswords
local function derived(source, name)
  local key, hmac = validate.options(source, DERIVED, name).secret, require "rfid.core.hmac"
  if #key < LEAST_SECRET_BYTES then
    validate.fail("%s: the secret must have at least %d characters", name, LEAST_SECRET_BYTES)
  end
  masking.remember(key)
  return {
    digest = function(tid)
      return text.hex(hmac.sha256(key, tid))
    end,
  }
end

---The option's value becomes eight hex digits or rfid.DerivedPasswords, or stays a function.
passwords.SOURCE = validate.kind(
  { secret = true },
  "eight hex digits, { file = PATH }, { env = NAME }, { secret = ... } or a function of the tag",
  function(value, name)
    if type(value) == "table" then return (value.secret and derived or fetch)(value, name) end
    return type(value) == "function" and value or PASSWORD.convert(value)
  end
)

---@param source any
---@return boolean
function passwords.is_derived(source)
  return type(source) == "table"
end

---Tags in the field depend on this rule, so it can never change.
---@param digest string Hex.
---@return string access, string kill The first two groups that are not zero, and differ.
function passwords.in_digest(digest)
  local access
  for group in digest:gmatch "........" do
    if group ~= gen2.NO_PASSWORD and group ~= access then
      if access then return access, group end
      access = group
    end
  end
  error "the digest holds no two passwords"
end

---@param source rfid.DerivedPasswords
---@param kind "access"|"kill"|"old"
---@param tid string
---@return string
function passwords.derive(source, kind, tid)
  local access, kill = passwords.in_digest(source.digest(tid))
  return kind == "kill" and kill or access
end

---@param source string|function|rfid.DerivedPasswords|nil
---@param tag rfid.Tag
---@return string? password Nil for one that is yet to be derived.
---@return boolean sound False if a function gave something else.
function passwords.for_tag(source, tag)
  if type(source) ~= "function" then return type(source) == "string" and source or nil, true end
  local password = PASSWORD.convert((source(tag)))
  return password, password ~= nil
end

return passwords
