---Internal. Sends commands to a CAEN reader. It ignores commands while it streams, and a serial
---link does not show when it reboots.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"

local READ_BACK_WITH = {
  SetPower = "GetPower",
  SetIODirection = "GetIODirection",
  SetQ_EPC_C1G2 = "GetQ_EPC_C1G2",
  SetSourceConfig = "GetSourceConfig",
}

---@class rfid.CaenLine
---@field streaming boolean A stream may be running: abort it before the next command.
---@field private session rfid.Session
---@field private read_backs table<string, {fields: table, reply: table}> Settings, by their getter.
---@field private unreadable table<string, boolean> Getters that are not worth asking again.
---@field private endless_source string? The source whose read cycle is known to be 0.
local Line = {}
Line.__index = Line

---@param session rfid.Session
---@return rfid.CaenLine
function Line.new(session)
  return setmetatable(
    { session = session, streaming = false, read_backs = {}, unreadable = {} },
    Line
  )
end

---For a new connection. An earlier client may have left a stream running.
function Line:reset()
  self.streaming, self.read_backs, self.endless_source = true, {}, nil
  self.unreadable = {}
end

function Line:abort()
  if self.streaming then self.session:tell "InventoryAbort" end
  self.streaming = false
end

---@param command string
---@param fields table
function Line:read_back_setting(command, fields)
  local getter = READ_BACK_WITH[command]
  local query = command == "SetSourceConfig"
      and { SourceName = fields.SourceName, ConfigParameter = fields.ConfigParameter }
    or {}
  local reply = not self.unreadable[getter] and self:call(getter, query) or nil
  self.unreadable[getter] = reply == nil
  self.read_backs[getter] = reply and { fields = query, reply = reply }
end

---@param command string
---@param fields table?
---@param mode rfid.CallMode?
---@return any, rfid.Error?
function Line:call(command, fields, mode)
  self:abort()
  local reply, err = self.session:call(command, fields, mode)
  if not reply then
    -- Without a reply a stream may be running: the abort, or the stream's first frame, may be lost.
    self.streaming = errors.is_unanswered(err)
    if self.streaming and READ_BACK_WITH[command] then
      self.read_backs[READ_BACK_WITH[command]] = nil
    end
    return nil, err
  end
  self.streaming = type(reply) == "table" and reply.streaming == true
  if command == "SetSourceConfig" or command == "Raw" then self.endless_source = nil end
  if command == "Raw" then self.read_backs = {} end
  if READ_BACK_WITH[command] then self:read_back_setting(command, fields) end
  return reply
end

---For setting up: a command that the reader ignores is `unsupported`.
---@param command string
---@param fields table?
---@return any, rfid.Error?
function Line:try(command, fields)
  return self.session:try(self.answers, self, self.call, self, command, fields)
end

---@return true?, rfid.Error?
function Line:answers()
  local reply, err = self:call "GetFirmwareRelease"
  if not reply and errors.is_unanswered(err) then return nil, err end
  return true
end

---Makes a continuous inventory on `source` go on until it is aborted.
---@param source string
---@return any, rfid.Error?
function Line:read_for_ever(source)
  if self.endless_source == source then return true end
  local fields = { SourceName = source, ConfigParameter = "ReadCycle", ConfigValue = 0 }
  local reply, err = self:call("SetSourceConfig", fields)
  self.endless_source = reply and source
  return reply, err
end

---Fails if the reader is silent, or no longer has the settings that it was given.
---@return any, rfid.Error?
function Line:check_settings()
  if not next(self.read_backs) then return self:answers() end
  for getter, read_back in pairs(self.read_backs) do
    local reply, err = self:call(getter, read_back.fields)
    if not reply and errors.is_unanswered(err) then return nil, err end
    if reply and not tables.same(reply, read_back.reply) then
      return self.session:fail("offline", "it has lost its settings, so it must have restarted")
    end
  end
  return true
end

return Line
