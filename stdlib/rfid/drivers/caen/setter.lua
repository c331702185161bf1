---Internal. Makes a CAEN reader's settings, and reads them back. That shows whether one took, and
---later whether the reader has restarted, which a serial link does not show.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local GETTERS = {
  SetPower = "GetPower",
  SetIODirection = "GetIODirection",
  SetQ_EPC_C1G2 = "GetQ_EPC_C1G2",
  SetSourceConfig = "GetSourceConfig",
}
-- Some firmware ignores a command that it lacks, and each wait for it is long.
local MOST_SILENCES = 2

---@class rfid.CaenSetter
---@field private session rfid.Session
---@field private line rfid.CaenLine
---@field private known table<string, {query: table, reply: table?}> The last made, by its getter.
---@field private silences table<string, integer> Of each getter, in a row.
local Setter = {}
Setter.__index = Setter

---For one connection.
---@param session rfid.Session
---@param line rfid.CaenLine
---@return rfid.CaenSetter
function Setter.new(session, line)
  return setmetatable({ session = session, line = line, known = {}, silences = {} }, Setter)
end

---@param fields table A setter's.
---@return table
local function query_for(fields)
  return { SourceName = fields.SourceName, ConfigParameter = fields.ConfigParameter }
end

---@private
---@param getter string
---@return table?, rfid.Error?
function Setter:read(getter)
  local reply, err = self.line:call(getter, self.known[getter].query)
  local is_silent = not reply and err.code == "timeout"
  self.silences[getter] = is_silent and (self.silences[getter] or 0) + 1 or 0
  if not reply and err.code == "unsupported" then self.silences[getter] = MOST_SILENCES end
  if self.silences[getter] == MOST_SILENCES then self.known[getter] = nil end
  return reply, err
end

---Forgets what a command may be about to change.
---@param command string?
function Setter:forget(command)
  if GETTERS[command] then self.known[GETTERS[command]] = nil end
end

function Setter:forget_all()
  self.known = {}
end

---For a command that the reader has taken.
---@param command string?
---@param fields table
---@return table? reply Its getter's, if it has one that answers.
function Setter:read_back(command, fields)
  local getter = GETTERS[command]
  if not getter or self.silences[getter] == MOST_SILENCES then return nil end
  local setting = { query = query_for(fields) }
  self.known[getter] = setting
  setting.reply = self:read(getter)
  return setting.reply
end

---@param command string
---@param fields table
---@return table? now What was read back. It is empty if that could not be done.
---@return rfid.Error?
function Setter:set(command, fields)
  local reply, err = self.line:call(command, fields)
  if reply then return self:read_back(command, fields) or {} end
  if errors.is_unanswered(err) then self:forget(command) end
  return nil, err
end

---Sets a parameter that changes often, and so is not read back.
---@param fields table Those of SetSourceConfig.
---@return table?, rfid.Error?
function Setter:switch(fields)
  local reply, err = self.line:call("SetSourceConfig", fields)
  local setting = self.known.GetSourceConfig
  if setting and tables.same(setting.query, query_for(fields)) then
    setting.reply = reply and { ConfigValue = fields.ConfigValue }
  end
  return reply, err
end

---Fails if the reader is silent, or no longer has the settings that it was given.
---@return true?, rfid.Error?
function Setter:check()
  if not next(self.known) then return self.line:answers() end
  for _, getter in ipairs(text.sorted_keys(self.known)) do
    local setting = self.known[getter]
    local reply, err = self:read(getter)
    if not reply and errors.is_unanswered(err) then return nil, err end
    setting.reply = setting.reply or reply
    if reply and not tables.same(reply, setting.reply) then
      return self.session:fail("offline", "it has lost its settings, so it must have restarted")
    end
  end
  return true
end

return Setter
