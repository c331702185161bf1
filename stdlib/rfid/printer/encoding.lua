---Internal. The ZPL that encodes a label's tag and reads it back, and the options that ask for it.
local arguments = require "rfid.internal.reader.arguments"
local gen2 = require "rfid.internal.base.gen2"
local secret = require "rfid.internal.script.secret"
local validate = require "rfid.internal.base.validate"

local encoding = {}

---@class rfid.TagOptions
---@field id string
---@field lock table<"kill"|"access"|"epc"|"user", rfid.LockState>?
---@field access_password rfid.Secret?
---@field kill_password rfid.Secret?
---@field permanent boolean? Needed for a lock that cannot be undone.

---@class rfid.TagToEncode: rfid.TagOptions
---@field access_password string?
---@field kill_password string?

-- In the order of ^RLM's parameters.
local AREAS = { "kill", "access", "epc", "user" }
local LOCK_LETTERS = { open = "U", always_open = "O", locked = "L", always_locked = "P" }
-- ^FN numbers at the top of their range, away from a template's own.
local TID_FIELD, ID_FIELD = 9998, 9999

local DIGITS = validate.password()
local PASSWORD = validate.kind({ secret = true }, DIGITS.expected, function(value, name)
  return DIGITS.convert(type(value) == "table" and secret.fetch(value, name) or value)
end)

local STATES = {}
for _, area in ipairs(AREAS) do
  -- Secret, since `access = "1234ABCD"` is an easy slip.
  STATES[area] = validate.choice { secret = true, table.unpack(gen2.STATES) }
end

local SCHEMA = {
  id = validate.any { required = true },
  lock = validate.kind(nil, 'a table like { epc = "locked" }', function(value, name)
    return type(value) == "table" and next(value) and validate.options(value, STATES, name) or nil
  end),
  access_password = PASSWORD,
  kill_password = PASSWORD,
  permanent = validate.boolean(),
}

---Raises for a mistake.
---@param given any
---@return rfid.TagToEncode
function encoding.check(given)
  local tag = validate.options(given, SCHEMA, "print")
  tag.id = arguments.new_id(tag.id, "print: the id")
  for _, area in ipairs(tag.lock and AREAS or {}) do
    if gen2.is_permanent(tag.lock[area]) then
      validate.permanent(tag, ('print: %s = "%s"'):format(area, tag.lock[area]))
    end
  end
  if tag.lock and (tag.access_password or gen2.NO_PASSWORD) == gen2.NO_PASSWORD then
    validate.fail("print: a printer locks only with an access_password other than zero")
  end
  return tag
end

---@param lock table<string, rfid.LockState>
---@return string
local function lock_command(lock)
  local letters = {}
  for index, area in ipairs(AREAS) do
    letters[index] = LOCK_LETTERS[lock[area]] or ""
  end
  return ("^RLM,%s^FS"):format(table.concat(letters, ","))
end

---Reads into a field, and has that sent between STX and ETX, as the printer's status is.
---@param field integer
---@param place string The first word, the number of bytes, and the bank.
---@param heading string
---@return string
local function read_back(field, place, heading)
  return ("^FN%d^RFR,H,%s^FS^FH_^HV%d,128,_02%s,_03,L^FS"):format(field, place, field, heading)
end

---The reads come last, so that an answer shows that no step before them has voided the label.
---@param tag rfid.TagToEncode
---@param job integer Comes back with the answers.
---@param tid_bytes integer
---@return string
function encoding.commands(tag, job, tid_bytes)
  local passwords = (tag.access_password or "")
    .. (tag.kill_password and "," .. tag.kill_password or "")
  return table.concat {
    ("^RFW,H,,,A^FD%s^FS"):format(tag.id),
    passwords ~= "" and ("^RFW,H,P^FD%s^FS"):format(passwords) or "",
    tag.lock and lock_command(tag.lock) or "",
    read_back(TID_FIELD, ("0,%d,2"):format(tid_bytes), ("TID%d="):format(job)),
    read_back(ID_FIELD, ("2,%d,1"):format(#tag.id // 2), ("ID%d="):format(job)),
  }
end

---@param message string
---@return integer? job Nil if the message is no answer to `commands`.
---@return "id"|"tid"|nil
---@return string? hex Nil if the printer could not read it.
function encoding.answer(message)
  local what, job, data = message:match "^(T?ID)(%d+)=(.*)$"
  if not what then return nil end
  return tonumber(job), what:lower(), data:upper():match "^%s*(%x+)%s*$"
end

return encoding
