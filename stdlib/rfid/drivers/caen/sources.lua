---Internal. Which sources of a CAEN reader are read, and which antennas they have. "AntN" is
---antenna N + 1, and belongs to "Source_N" on a new reader.
local device_options = require "rfid.internal.device.options"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local options = require "rfid.drivers.caen.options"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local ANTENNA_COUNT = 4
local TRIES = 3

---@class rfid.CaenSources
---@field private driver rfid.CaenDriver
---@field private members table<string, integer[]> The antennas of each source, once they are known.
---@field private plugged_in table<string, true> The sources that `all_antennas` has found.
---@field private unread table<integer, true> Antennas that the script has named in vain.
---@field private has_told boolean? The log has said that only the first source is read.
local Sources = { ANTENNA_COUNT = ANTENNA_COUNT }
Sources.__index = Sources

---@param driver rfid.CaenDriver
---@return rfid.CaenSources
function Sources.new(driver)
  return setmetatable({ driver = driver, members = {}, plugged_in = {}, unread = {} }, Sources)
end

---@param antenna integer
---@param source string?
---@return table
function Sources.fields(antenna, source)
  return { SourceName = source, ReadPointName = "Ant" .. antenna - 1 }
end

---For when the sources may have been given other antennas.
function Sources:forget()
  self.members = {}
end

---A model with fewer ports refuses the names of the others, so a refusal counts only if it lasts.
---@param line rfid.CaenLine
---@param send fun(line: rfid.CaenLine, command: string, fields: table): table?, rfid.Error?
---@param fields table
---@return table?, rfid.Error?
local function check_member(line, send, fields)
  local reply, err
  for _ = 1, TRIES do
    reply, err = send(line, "CheckReadPointInSource", fields)
    if reply or err.code ~= "failed" then break end
  end
  return reply, err
end

---Makes sure that an antenna is in a source, or is not.
---@param source string
---@param antenna integer
---@param wanted boolean
---@return table?, rfid.Error?
function Sources:set_member(source, antenna, wanted)
  local line, fields = self.driver.line, Sources.fields(antenna, source)
  local reply, err = check_member(line, line.call, fields)
  if not (reply or wanted or errors.is_unanswered(err)) then return {} end
  if not reply or reply.Boolean == wanted then return reply, err end
  return line:call(wanted and "AddReadPointToSource" or "RemoveReadPointFromSource", fields)
end

---@private
---@param source string
---@param antennas integer[]
---@return true?, rfid.Error?
function Sources:assign(source, antennas)
  for antenna = 1, ANTENNA_COUNT do
    local wanted = tables.index_of(antennas, antenna) ~= nil
    local done, err = self:set_member(source, antenna, wanted)
    if not done then return nil, err end
  end
  self.members[source] = nil
  return true
end

---A reader that does not tell is taken to be as it was new.
---@param source string
---@return integer[]?, rfid.Error?
function Sources:antennas_of(source)
  if self.members[source] then return self.members[source] end
  local line = self.driver.line
  local own, antennas, is_sure = tonumber(source:match "%d+$") + 1, {}, true
  for antenna = 1, ANTENNA_COUNT do
    local reply, err = check_member(line, line.ask, Sources.fields(antenna, source))
    if not reply and errors.is_unanswered(err) then return nil, err end
    if not reply and err.code == "unsupported" then
      antennas = { own }
      break
    end
    if reply and reply.Boolean or not reply and antenna == own then
      table.insert(antennas, antenna)
    end
    is_sure = is_sure and (reply ~= nil or antenna ~= own)
  end
  self.members[source] = is_sure and antennas or nil
  return antennas
end

---Gives tags that came without an antenna that of their source, if it has only one.
---@param source string
---@param tags rfid.Tag[]
function Sources:name_antenna(source, tags)
  local antennas = self:antennas_of(source) or {}
  if #antennas ~= 1 then return end
  local name = device_options.by_number(self.driver.session.options.antennas)[antennas[1]]
  for _, tag in ipairs(tags) do
    tag.antenna, tag.antenna_name = antennas[1], name
  end
end

---Warns, for as long as it is so, that no source in use has this antenna.
---@param antenna integer
function Sources:check_named(antenna)
  local driver, is_read = self.driver, false
  for _, source in ipairs(driver.points) do
    local antennas = self:antennas_of(source)
    if not antennas then return end
    is_read = is_read or tables.index_of(antennas, antenna) ~= nil
  end
  self.unread[antenna] = not is_read or nil
  local warning = "antenna %d is never read, since it is not in %s (see all_antennas and sources)"
  driver.session:warn_once(
    "antenna " .. antenna,
    not is_read and warning:format(antenna, table.concat(driver.points, " or ")) or nil
  )
end

---Checks the antennas that the script has named, in the options or in an inventory.
function Sources:check_all_named()
  local named = device_options.by_number(self.driver.session.options.antennas)
  for _, antenna in ipairs(text.sorted_keys(tables.merge(named, self.unread))) do
    self:check_named(antenna)
  end
end

---@private
---@return boolean
function Sources:uses_all()
  local given = self.driver.session.options
  return given.all_antennas and not (given.sources or given.points)
end

---Looks at the ports that have not had an antenna. A model that cannot tell has them all read.
---@private
---@return true?, rfid.Error?
function Sources:find_plugged_in()
  local driver = self.driver
  for antenna = 1, ANTENNA_COUNT do
    local source = "Source_" .. antenna - 1
    if not self.plugged_in[source] then
      local state, err = driver.antennas:state_of(antenna)
      if state and state ~= "bad" then
        local added
        added, err = self:set_member(source, antenna, true)
        self.plugged_in[source] = (added or err.code == "unsupported") and true or nil
      elseif err and err.code == "unsupported" then
        self.plugged_in[source] = true
      end
      if err and errors.is_unanswered(err) then return nil, err end
    end
  end
  return true
end

---@private
---@param source string
function Sources:set_up(source)
  local driver, session = self.driver, self.driver.session
  local assigned = session.options.sources
  if assigned then
    session:apply("the antennas of " .. source, self.assign, self, source, assigned[source])
  end
  session:apply("the session of " .. source, driver.sessions.prepare, driver.sessions, source)
end

---With `all_antennas`, takes in the antennas that have been plugged in. One that is pulled out
---stays in use, and is an alarm.
---@return true?, rfid.Error?
function Sources:follow_antennas()
  local driver = self.driver
  if not self:uses_all() then return true end
  local asked, err = self:find_plugged_in()
  local sources = text.sorted_keys(self.plugged_in)
  if asked and sources[1] and not tables.same(sources, driver.points) then
    log.info(("%s: it now reads %s"):format(driver.session.name, table.concat(sources, ", ")))
    for _, source in ipairs(sources) do
      if not tables.index_of(driver.points, source) then self:set_up(source) end
    end
    driver.points = sources
    self:check_all_named()
  end
  return asked, err
end

function Sources:apply_options()
  local session = self.driver.session
  local given = session.options
  self:forget()
  for antenna in pairs(self.unread) do
    session:warn_once("antenna " .. antenna, nil)
  end
  self.unread = {}
  if self:uses_all() then
    session:applied("all_antennas", self:find_plugged_in())
  else
    self.plugged_in = {}
  end
  if not (given.all_antennas or given.sources or given.points or self.has_told) then
    self.has_told = true
    log.info(session.name .. ": only Source_0 is read, which is antenna 1 (see all_antennas)")
  end
  self.driver.points = next(self.plugged_in) and text.sorted_keys(self.plugged_in)
    or options.sources(given)
  for _, source in ipairs(self.driver.points) do
    self:set_up(source)
  end
  self:check_all_named()
end

return Sources
