---Internal. A Ceyon reader's registers. The driver needs other values in some of them than the
---user has chosen, so it keeps the user's aside: to show, to save, and to put back.
local errors = require "rfid.internal.base.errors"
local parameters = require "rfid.drivers.ceyon.parameters"
local tables = require "rfid.internal.base.tables"

local CFG1 = parameters.CFG1

---@class rfid.CeyonRegisters
---@field users rfid.CeyonValues
---@field private session rfid.Session
---@field private line rfid.CeyonLine
---@field private asked rfid.CeyonValues As last found or tried. Nil if that is in doubt.
---@field private held rfid.CeyonValues The same, unless the reader was seen to keep another value.
---@field private overrides table<string, table<integer, true>> Set by the driver, not the user.
---@field private watched table<string, true> Those that `check` reads to detect a restart.
local Registers = {}
Registers.__index = Registers

---@param session rfid.Session
---@param line rfid.CeyonLine
---@return rfid.CeyonRegisters
function Registers.new(session, line)
  local self = { session = session, line = line, asked = {}, held = {}, overrides = {} }
  self.watched = { CFG1 = true }
  return setmetatable(self, Registers)
end

---@param name string
---@return integer?, rfid.Error?
function Registers:read(name)
  local reply, err = self.line:call_patiently("ReadSystemRegister", { Register = name })
  return reply and reply.Value, err
end

---@return rfid.CeyonValues?, rfid.Error?
function Registers:read_all()
  local found = {}
  for _, name in ipairs(parameters.REGISTERS) do
    local value, err = self:read(name)
    if not value then return nil, err end
    found[name] = value
  end
  return found
end

---The user's values: those found in the reader, except where the driver has overridden one.
---@param found rfid.CeyonValues
---@return rfid.CeyonValues
function Registers:without_overrides(found)
  local users = {}
  for name, value in pairs(found) do
    users[name] = self.overrides[name] and self.overrides[name][value] and self.users[name] or value
  end
  return users
end

---Asks the reader what it holds, and leaves the user's values as they are.
---@return rfid.CeyonValues?, rfid.Error?
function Registers:refresh()
  local found, err = self:read_all()
  if not found then return nil, err end
  self.asked, self.held = tables.merge(found), tables.merge(found)
  return found
end

---For a new connection. Unless the reader has restarted, it still holds the driver's values.
---@return true?, rfid.Error?
function Registers:adopt()
  local found, err = self:refresh()
  if not found then return nil, err end
  self.users = self:without_overrides(found)
  return true
end

---@param name string
---@param value integer
---@return table?, rfid.Error?
function Registers:write(name, value)
  local session, old = self.session, self.held[name]
  if name == "CFG1" and value & CFG1.VRM == 0 then -- the stream may start right after the reply
    session:tune { stream = value & CFG1.TRC == 0 and "uid" or self.held.RTB or false }
  end
  self.asked[name], self.held[name], self.watched[name] = nil, nil, true
  local reply, err =
    self.line:call_patiently("WriteSystemRegister", { Register = name, Value = value })
  if not reply then
    if not errors.is_unanswered(err) then
      self.asked[name], self.held[name] = value, old
    end
    return nil, err
  end
  self.asked[name], self.held[name] = value, value
  if name == "CFG1" then
    if value & CFG1.VRM ~= 0 then session:tune { stream = false } end
    if not old or (old ~ value) & CFG1.CAP ~= 0 then self.line.binary = value & CFG1.CAP ~= 0 end
  end
  return reply
end

---@param name string
---@param value integer
---@param switched boolean The write should have changed the framing.
---@return true?, rfid.Error?
function Registers:verify(name, value, switched)
  local found, err = self:read(name)
  if not found and switched and (err.code == "timeout" or err.code == "protocol") then
    self.line.binary = not self.line.binary -- it has kept its framing
    found, err = self:read(name)
  end
  if not found then return nil, err end
  self.held[name] = found
  if found == value then return true end
  return self.session:fail(
    "verify_failed",
    "%s reads back as 0x%02X instead of 0x%02X (does this model have that setting?)",
    name,
    found,
    value
  )
end

---@param name string
---@param value integer
---@param verifying boolean?
---@return any, rfid.Error?
function Registers:set(name, value, verifying)
  local was_binary = self.line.binary
  local done, err = self:write(name, value)
  local switched = was_binary ~= self.line.binary
  -- A replay cannot answer a read that the release which recorded it did not send.
  if not (done and (verifying or switched and not self.session.player)) then return done, err end
  return self:verify(name, value, switched)
end

---Writes the registers that differ from `values`, and goes on after one that is refused. A value is
---tried once, until `try_again`. CFG1 goes first if it ends continuous mode, and last if it starts
---it, so that the others are not written during a stream.
---@param values rfid.CeyonValues
---@param verifying boolean?
---@return true?, rfid.Error?
function Registers:impose(values, verifying)
  local order, refusal = { table.unpack(parameters.REGISTERS) }, nil
  if values.CFG1 & CFG1.VRM == 0 then table.insert(order, table.remove(order, 1)) end
  for _, name in ipairs(order) do
    local value = values[name]
    if value ~= self.users[name] then
      self.overrides[name] = self.overrides[name] or {}
      self.overrides[name][value] = true
    end
    if value == self.held[name] then self.asked[name] = value end
    if value ~= self.asked[name] then
      local _, err = self:set(name, value, verifying)
      if err and errors.is_unanswered(err) then return nil, err end
      refusal = refusal or err
    end
  end
  return not refusal or nil, refusal
end

---Has `impose` write a register again that did not take its value.
---@param name string? All, without it.
function Registers:try_again(name)
  for _, each in ipairs(name and { name } or parameters.REGISTERS) do
    self.asked[each] = self.held[each]
  end
end

---For a register that does not seem to hold what it acknowledged.
---@param name string
function Registers:doubt(name)
  self.asked[name], self.held[name] = nil, nil
end

---@param name string
---@return integer? value Nil if that is not known.
function Registers:holds(name)
  return self.held[name]
end

---@return boolean? verbose Nil if that is not known.
function Registers:is_verbose()
  return self.held.CFG1 and self.held.CFG1 & CFG1.VRM ~= 0
end

---Puts the user's values back, and reads back those that this changes.
---@return true?, rfid.Error?
function Registers:restore_user_values()
  self:try_again()
  local done, err = self:impose(self.users, true)
  if done then self.overrides = {} end
  return done, err
end

---Fails if the reader is silent, or no longer holds what it was given.
---@return true?, rfid.Error?
function Registers:check()
  for _, name in ipairs(parameters.REGISTERS) do
    if self.watched[name] then
      local value, err = self:read(name)
      if not value and errors.is_unanswered(err) then return nil, err end
      if value and value ~= (self.held[name] or value) then
        return self.session:fail("offline", "it has lost its settings, so it must have restarted")
      end
    end
  end
  return true
end

return Registers
