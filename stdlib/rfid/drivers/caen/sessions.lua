---Internal. The Gen2 session of each source. Scanning uses the one that was chosen: by the option,
---by a native command, or in the reader itself. Any other look uses session 0, where a tag that
---was just read still answers.
local errors = require "rfid.internal.base.errors"
local text = require "rfid.internal.base.text"

local SESSION = 4 -- as a ConfigParameter
local SESSION_1_SECONDS = 5
local TRIES = 3

---@class rfid.CaenSessions
---@field private driver rfid.CaenDriver
---@field private chosen table<string, integer> By source.
---@field private current table<string, integer|false> False after a command that got no reply.
local Sessions = { PARAMETER = SESSION }
Sessions.__index = Sessions

---@param driver rfid.CaenDriver
---@return rfid.CaenSessions
function Sessions.new(driver)
  return setmetatable({ driver = driver, chosen = {}, current = {} }, Sessions)
end

---Takes note that the reader has this session, and is to scan in it.
---@param source string
---@param number integer
function Sessions:note(source, number)
  local driver = self.driver
  if driver.line.replays_0_1 then return end
  self.chosen[source], self.current[source] = number, number
  driver.silent_seconds = nil
  for _, chosen in pairs(self.chosen) do
    if chosen == 1 then driver.silent_seconds = SESSION_1_SECONDS end
  end
end

---Sets the option's session, or else finds out the reader's own.
---@param source string
---@return any, rfid.Error?
function Sessions:prepare(source)
  local driver, wanted = self.driver, self.driver.session.options.session
  local fields = { SourceName = source, ConfigParameter = SESSION, ConfigValue = wanted }
  if wanted then
    local set, err = driver.setter:set("SetSourceConfig", fields)
    if set then self:note(source, wanted) end
    return set, err
  end
  local reply, err = driver.line:ask("GetSourceConfig", fields)
  if not reply and err.code == "unsupported" then return true end
  if not reply then return nil, err end
  -- A link that was lost during a look has left session 0 behind.
  if reply.ConfigValue == 0 and self.current[source] ~= self.chosen[source] then
    self.current[source] = 0
  else
    self:note(source, reply.ConfigValue)
  end
  return true
end

---A refusal is no error: the reader goes on in the session that it has.
---@private
---@param source string
---@param number integer?
---@return true?, rfid.Error?
function Sessions:switch(source, number)
  if not self.chosen[source] or self.current[source] == number then return true end
  local driver, done, err = self.driver, nil, nil
  local fields = { SourceName = source, ConfigParameter = SESSION, ConfigValue = number }
  for _ = 1, TRIES do
    done, err = driver.setter:switch(fields)
    if done or errors.is_unanswered(err) then break end
  end
  if not done and errors.is_unanswered(err) then
    self.current[source] = false
    return nil, err
  end
  if done then self.current[source] = number end
  if number == 0 then driver.look_seconds = not done and SESSION_1_SECONDS or nil end
  driver.session:warn_once(
    ("session %d on %s"):format(number, source),
    err and ("cannot switch %s to session %d: %s"):format(source, number, errors.cause(err))
  )
  return true
end

---@param source string
---@return true?, rfid.Error?
function Sessions:use_for_look(source)
  return self:switch(source, 0)
end

---@param source string
---@return true?, rfid.Error?
function Sessions:use_for_scan(source)
  return self:switch(source, self.chosen[source])
end

---Gives each source the session that was chosen for it.
---@return true?, rfid.Error?
function Sessions:put_back()
  for _, source in ipairs(text.sorted_keys(self.chosen)) do
    local done, err = self:use_for_scan(source)
    if not done then return nil, err end
  end
  return true
end

return Sessions
