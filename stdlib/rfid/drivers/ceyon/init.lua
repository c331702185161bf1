---Internal. The driver for Ceyon HF readers. The channel "CHn" is a read point, and antenna n.
local Line = require "rfid.drivers.ceyon.line"
local Registers = require "rfid.drivers.ceyon.registers"
local access = require "rfid.drivers.ceyon.access"
local errors = require "rfid.internal.base.errors"
local guards = require "rfid.drivers.ceyon.guards"
local options = require "rfid.drivers.ceyon.options"
local parameters = require "rfid.drivers.ceyon.parameters"
local tables = require "rfid.internal.base.tables"

local VTO_PER_SECOND = 10
-- What the manual tells a host to wait beyond VTO.
local REPLY_MARGIN_SECONDS = 2
-- An earlier client's read may still be waiting for a tag, for 3 s as the factory sets it.
local CONNECT_BUSY_SECONDS = 4
local STREAM_POLL_SECONDS = 2
local LEFTOVERS = "the VTO that it saves is as short as tag_wait, so a run that was cut off may"
  .. " have left its own values (check VTO, ERFCH and CFG1, and save them by name)"

---@class rfid.CeyonDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.CeyonLine
---@field registers rfid.CeyonRegisters
---@field transfer_bytes integer The most that this model takes in one command.
---@field stream_ended boolean?
---@field has_streamed boolean? The last start of continuous mode worked.
---@field last_seen rfid.Tag? What the last command for a tag saw, if it was a look at the UID.
local Driver = tables.merge(access)
Driver.__index = Driver

---@param kind string
---@param fields table
---@param emit fun(event: string, details: table)
local function report(kind, fields, emit)
  emit("report", tables.merge(fields, { kind = kind, point = parameters.CHANNELS[fields.Channel] }))
end

---@param session rfid.Session
---@return rfid.CeyonDriver
local function new(session)
  local line = Line.new(session)
  local driver = { session = session, line = line, points = {} }
  driver.registers = Registers.new(session, line)
  session:on_notice(report)
  return setmetatable(driver, Driver)
end

---The user's values, with what the options and verbose mode need in their place.
---@param changes table<string, integer|boolean>? On top of that.
---@return rfid.CeyonValues
function Driver:working_values(changes)
  local given = self.session.options
  local needed = { VRM = true, VTO = math.floor(given.tag_wait * VTO_PER_SECOND + 0.5) }
  if given.mode ~= "auto" then needed.CAP = given.mode == "binary" end
  for _, channel in ipairs(given.points and parameters.CHANNELS or {}) do
    needed[channel] = tables.index_of(given.points, channel) ~= nil
  end
  return parameters.with(self.registers.users, tables.merge(needed, changes or {}))
end

---@return true?, rfid.Error?
function Driver:set_working_values()
  self.registers:try_again()
  return self.registers:impose(self:working_values(), true)
end

---Gets the registers to hold `values`. Only verbose mode is essential: any other that is refused is
---a warning, and is tried again later.
---@param values rfid.CeyonValues
---@return true?, rfid.Error?
function Driver:prepare(values)
  local registers = self.registers
  if not registers:is_verbose() then registers:try_again "CFG1" end
  local ready, err = registers:impose(values)
  if ready then return true end
  if errors.is_unanswered(err) or not registers:is_verbose() then return nil, err end
  self.session:apply("its registers", self.set_working_values, self)
  return true
end

---Sends a command for a tag, once the registers hold `values`.
---@param call function The line's method to send it with.
---@param command string
---@param fields table
---@param values rfid.CeyonValues
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Driver:call_verbose(call, command, fields, values, mode)
  local ready, err = self:prepare(values)
  if not ready then return nil, err end
  local vto = self.registers:holds "VTO" or math.max(values.VTO, self.registers.users.VTO)
  local timeout = self.session.options.reply_timeout or vto / VTO_PER_SECOND + REPLY_MARGIN_SECONDS
  return call(self.line, command, fields, mode, timeout)
end

---Updates `points` and `stream_ended`, which the runtime reads, from the registers.
function Driver:publish()
  local named, points = parameters.named(self:working_values()), {}
  for _, channel in ipairs(parameters.CHANNELS) do
    if named[channel] then table.insert(points, channel) end
  end
  if not tables.same(points, self.points) then self.points = points end
  self.session:warn_once(
    "channels",
    not points[1] and "ERFCH enables no channel (name some in the option points)" or nil
  )
  -- With TRC set, the stream carries memory without UIDs. Calling it ended makes the scanner poll.
  self.stream_ended = named.TRC
end

function Driver:connect()
  self.transfer_bytes, self.last_seen = self.memory.max_transfer_bytes, nil
  return Line.when_not_busy(CONNECT_BUSY_SECONDS, function()
    local found, err = self.line:detect()
    if not found then return nil, err end
    return self.registers:adopt()
  end)
end

function Driver:apply_options()
  self.session:tune { uid_order = self.session.options.uid_order }
  self.session:apply("its registers", self.set_working_values, self)
  self:publish()
end

function Driver:ping()
  return self.registers:check()
end

function Driver:disconnect()
  self.session:applied("its registers back", self.registers:restore_user_values())
end

---The protocol cannot ask for the model or the firmware.
function Driver:info()
  local alive, err = self.registers:read "CFG1"
  if not alive then return nil, err end
  return { mode = self.line.binary and "binary" or "ascii" }
end

function Driver:diagnose()
  return { tag_wait = self.session.options.tag_wait .. " s" }
end

function Driver:scan_method()
  return self.session.options.scan == "continuous" and "stream" or "poll"
end

---A stream that never began looks like an empty field, so the first start is read back.
function Driver:start_scan()
  local registers = self.registers
  local verifying = not (self.has_streamed or self.session.player)
  registers:try_again "CFG1"
  local _, err = registers:impose(self:working_values { VRM = false }, verifying)
  self.has_streamed = registers:is_verbose() == false
  if self.has_streamed then return true end
  return nil, err
end

function Driver:has_stream_ended()
  return self.stream_ended
end

function Driver:brings_reports()
  return self.session.options.scan == "continuous"
end

function Driver:stop_scan()
  self.registers:impose(self:working_values())
end

function Driver:get_parameters()
  local found, err = self.registers:read_all()
  if not found then return nil, err end
  return parameters.named(self.registers:without_overrides(found))
end

---Writes CMD0, whose bits act on all registers, while those hold the user's values.
---@param value integer|string
---@return table?, rfid.Error?
function Driver:command(value)
  local done, err = self.registers:refresh()
  if done then
    done, err = self.registers:restore_user_values()
  end
  if not done then return nil, err end
  return self.line:call_patiently("WriteSystemRegister", { Register = "CMD0", Value = value })
end

function Driver:set_parameters(values, save)
  local registers = self.registers
  local before = registers.users
  registers.users = parameters.with(before, values)
  for name in pairs(values) do
    registers:try_again(parameters.register_of(name))
  end
  local done, err = registers:impose(self:working_values(), true)
  if done and save then
    local suspect = not values.VTO and registers.users.VTO == self:working_values().VTO
    self.session:warn_once("leftovers", suspect and LEFTOVERS or nil)
    done, err = self:command "CSE"
  end
  if not done then registers.users = before end
  -- After a reconnect these are set one by one, in any order. So a register's remembered value must
  -- include the bits that were set by name.
  for name in pairs(values) do
    values[name] = registers.users[name] or values[name]
  end
  -- If this fails, the next command for a tag writes the registers again.
  registers:impose(self:working_values())
  self:publish()
  return done, err
end

---The reader forgets what is not saved, so each value is put back after a reconnect.
function Driver:keep_parameters(values, save)
  local done, err = self:set_parameters(values, save)
  for name, value in pairs(done and values or {}) do
    self.session:remember(name, function()
      return self:set_parameters({ [name] = value }, false)
    end)
  end
  return done, err
end

---@param register string
---@param fields table
---@return table?, rfid.Error?
function Driver:write_natively(register, fields)
  local registers = self.registers
  local reply, err = self:prepare(self:working_values())
  if not reply then return nil, err end
  if register ~= "CMD0" then
    reply, err = registers:set(register, fields.Value, not self.session.player)
    if reply then registers.users[register] = fields.Value end
    return reply and {}, err
  end
  reply, err = self:command(fields.Value)
  if reply and parameters.is_factory_reset("WriteSystemRegister", fields) then
    self.line.binary = false
    self.session:tune { stream = false }
    self.session:apply("its registers", self.connect, self)
  end
  return reply, err
end

function Driver:send_native(command, fields)
  self.last_seen = nil
  if fields.Channel then
    local values = self:working_values { VTO = self.registers.users.VTO }
    return self:call_verbose(self.line.call, command, fields, values)
  end
  local register = parameters.written_by(command, fields)
  if not register then return self.line:call(command, fields) end
  local reply, err = self:write_natively(register, fields)
  self:publish()
  return reply, err
end

Driver.scanning = {
  method = Driver.scan_method,
  start = Driver.start_scan,
  stop = Driver.stop_scan,
  has_ended = Driver.has_stream_ended,
  brings_reports = Driver.brings_reports,
  poll_seconds = STREAM_POLL_SECONDS,
}
Driver.memory = {
  banks = { "user" },
  word_bytes = 1,
  max_transfer_bytes = 112,
  end_address = 256,
  addressing = "unreliable",
  read = access.read,
  write = access.write,
  rules_for = access.rules_for,
}
Driver.settings = { get = Driver.get_parameters, set = Driver.keep_parameters }
Driver.native = { describe = guards.describe, send = Driver.send_native }

---@type rfid.Family
return {
  new = new,
  tcp_port = 1470,
  baud = 9600,
  options = options.SCHEMA,
  check_options = options.check,
  parameters = parameters.SCHEMA,
}
