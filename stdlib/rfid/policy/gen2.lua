---Internal. Applies and verifies a policy on one Gen2 tag.
local errors = require "rfid.internal.base.errors"
local gen2 = require "rfid.internal.base.gen2"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local OFFSETS = { kill = 0, access = 4 }

-- What a tag that is there, and is the right one, gives for a read that it does not allow. Some
-- readers do not say why a read fails.
local REFUSALS = { locked = true, denied = true, failed = true }

---@class rfid.PolicyJob
---@field reader rfid.Reader
---@field tag rfid.Tag
---@field is_blank boolean? It is taken to have the old password, until it refuses that.
---@field states table<string, string> By area.
---@field passwords {access: string?, kill: string?, old: string?}
local Job = {}
Job.__index = Job

---@param area "kill"|"access"
---@param password string?
---@return string?, rfid.Error?
function Job:read_password(area, password)
  local where = { bank = "reserved", offset = OFFSETS[area], length = 4, password = password }
  local bytes, err = self.reader:read(self.tag, where)
  return bytes and text.hex(bytes), err
end

---Finds the access password that the tag has now. An earlier run may have stopped anywhere, even
---between the two words of that password.
---@return string?, rfid.Error?
function Job:current_password()
  local held, err = self:read_password "access"
  if held or not REFUSALS[err.code] then return held, err end
  local new, old = self.passwords.access, self.passwords.old or gen2.NO_PASSWORD
  local candidates = new and { new, old, new:sub(1, 4) .. old:sub(5) } or { old }
  for _, candidate in ipairs(candidates) do
    if candidate == gen2.NO_PASSWORD then
      -- A zero password opens everything, so only a permalock can have refused that read.
      if not new or new == candidate then return candidate end
    else
      -- A tag answers a read with a password only if that is its own.
      local opened, refusal =
        self.reader:read(self.tag, { bank = "epc", offset = 2, length = 2, password = candidate })
      if opened then return candidate end
      if not (REFUSALS[refusal.code] or refusal.code == "no_tag") then return nil, refusal end
    end
  end
  local message = "tag %s has an access password that the policy does not know (see old_password)"
  return nil, errors.new(self.reader.name, "denied", message:format(self.tag.id), err)
end

---Returns once the tag is known to hold the policy's password for that area.
---@param area "kill"|"access"
---@param current string
---@return true?, rfid.Error?
function Job:ensure_password(area, current)
  local wanted = self.passwords[area]
  if not wanted or area == "access" and wanted == current then return true end
  local held, err = self:read_password(area, current)
  if held == wanted then return true end
  if
    area == "kill"
    and not held
    and err.code == "locked"
    and self.states.kill == "always_locked"
  then
    -- An earlier run would have set the access password before it sealed this one.
    if current == (self.passwords.access or current) then return true end
    local message = "tag %s has a kill password that someone else has sealed"
    return nil, errors.new(self.reader.name, "locked", message:format(self.tag.id), err)
  end
  if not held then return nil, err end
  local where = { bank = "reserved", offset = OFFSETS[area], password = current }
  return self.reader:write(self.tag, tables.merge(where, { data = text.unhex(wanted) }))
end

---Writes the passwords that differ from those that the tag has, in one command.
---@param kill string? Nil if it is not known.
---@param access string
---@return string? access, rfid.Error?
function Job:replace_passwords(kill, access)
  local new_kill = self.passwords.kill ~= kill and self.passwords.kill
  local new_access = self.passwords.access ~= access and self.passwords.access
  if not (new_kill or new_access) then return access end
  local written, err = self.reader:write(self.tag, {
    bank = "reserved",
    offset = OFFSETS[new_kill and "kill" or "access"],
    data = text.unhex((new_kill or "") .. (new_access or "")),
    password = access,
  })
  return written and access, err
end

---Returns the access password that the tag had before, once it holds the policy's passwords.
---@return string?, rfid.Error?
function Job:set_passwords()
  local old = self.passwords.old or gen2.NO_PASSWORD
  -- A new access password is read back with itself, so a wrong guess at the old one cannot pass.
  if self.is_blank and (self.passwords.access or old) ~= old then
    local replaced, err = self:replace_passwords(nil, old)
    if replaced or not REFUSALS[err.code] then return replaced, err end
  end
  local both, err = self.reader:read(self.tag, { bank = "reserved", length = 8 })
  if both then return self:replace_passwords(text.hex(both):match "^(........)(.*)$") end
  -- Some chips have only one of the two, which is out of range.
  if not (REFUSALS[err.code] or err.code == "range") then return nil, err end
  local current, unknown = self:current_password()
  if not current then return nil, unknown end
  for _, area in ipairs { "kill", "access" } do
    local ensured, failure = self:ensure_password(area, current)
    if not ensured then return nil, failure end
  end
  return current
end

---@return true?, rfid.Error?
function Job:apply()
  local current, err = self:set_passwords()
  if not current then return nil, err end
  if not next(self.states) then return true end
  local lock = { password = self.passwords.access or current, permanent = true }
  local locked, failure = self.reader:lock(self.tag, tables.merge(self.states, lock))
  if not locked then return nil, failure end
  return self:confirm_lock()
end

---One command sets all the locks, so one password that can no longer be read shows that it took.
---@return true?, rfid.Error?
function Job:confirm_lock()
  for _, area in ipairs { "access", "kill" } do
    if (self.states[area] or ""):find "locked" then
      local held, err = self:read_password(area)
      if not held and not REFUSALS[err.code] then return nil, err end
      if not held then return true end
      local message = "tag %s is not locked, although the reader says so (try again)"
      return nil, errors.new(self.reader.name, "verify_failed", message:format(self.tag.id))
    end
  end
  return true
end

---What reading a password area shows of its lock.
---@param area "kill"|"access"
---@param current string
---@return "open"|"locked"|"always_locked"|nil, string|rfid.Error|nil password_or_error
function Job:probe(area, current)
  local held, err = self:read_password(area)
  if held then return "open", held end
  if err.code ~= "locked" and err.code ~= "denied" then return nil, err end
  held, err = self:read_password(area, current)
  if held then return "locked", held end
  if err.code == "locked" then return "always_locked", area == "access" and current or nil end
  return nil, err
end

---@param note fun(outcome: "passed"|"failed"|"unchecked", finding: string)
---@return true?, rfid.Error?
function Job:verify(note)
  local current, err = self:current_password()
  if not current and err.code ~= "denied" then return nil, err end
  if not current then
    note("failed", "the tag does not have the policy's access password")
    return true
  end
  for _, area in ipairs { "access", "kill" } do
    local wanted, password = self.states[area], self.passwords[area]
    local state, held = self:probe(area, current)
    if not state and not REFUSALS[held.code] then return nil, held end
    if password and state and held then
      note(
        held == password and "passed" or "failed",
        ("the %s password is%s the policy's"):format(area, held == password and "" or " not")
      )
    elseif password then
      note("unchecked", ("the %s password: it cannot be read"):format(area))
    end
    if wanted and not state then
      note("unchecked", ("the lock on %s: the reader does not say why a read fails"):format(area))
    elseif wanted == "always_open" and state == "open" then
      note(
        "unchecked",
        ("that %s is open for ever: only trying to lock it would show"):format(area)
      )
    elseif wanted then
      note(
        state == wanted and "passed" or "failed",
        ("%s is %s"):format(area, state) .. (state == wanted and "" or ", not " .. wanted)
      )
    end
  end
  for _, area in ipairs { "epc", "tid", "user" } do
    if self.states[area] then
      note("unchecked", ("the lock on %s: only a write would show it"):format(area))
    end
  end
  return true
end

return Job
