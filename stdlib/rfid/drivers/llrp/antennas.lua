---Internal. Which of an LLRP reader's antennas are in use, and which of those have failed. A port
---that was never connected has not failed, unless `use_antennas` names it. This outlasts a link.
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local ANTENNA_EVENT = 255

---@class rfid.LlrpAntennas
---@field count integer
---@field connected table<integer, boolean> By antenna.
---@field named integer[]? The option `use_antennas`.
---@field private session rfid.Session
---@field private was_connected table<integer, boolean>
---@field private names_only_connected boolean?
local Antennas = {}
Antennas.__index = Antennas

---@param session rfid.Session
---@return rfid.LlrpAntennas
function Antennas.new(session)
  return setmetatable(
    { session = session, count = 0, connected = {}, was_connected = {} },
    Antennas
  )
end

---@return integer[]
function Antennas:all()
  local all = {}
  for antenna = 1, self.count do
    all[antenna] = antenna
  end
  return all
end

---@param antennas integer[]
---@return true?, rfid.Error?
function Antennas:exist(antennas)
  for _, antenna in ipairs(antennas) do
    if antenna > self.count then
      return self.session:fail("range", "no antenna %d: it has %d", antenna, self.count)
    end
  end
  return true
end

---Those in use, without any that are known to be disconnected.
---@return integer[]
function Antennas:live()
  local live = {}
  for _, antenna in ipairs(self.named or self:all()) do
    if self.connected[antenna] ~= false then table.insert(live, antenna) end
  end
  return live
end

---@return boolean
function Antennas:has_none()
  return self.count > 0 and not self:live()[1]
end

---Those that a ROSpec names. 0 stands for all.
---@return integer[]
function Antennas:to_name()
  local live = self.named and self.names_only_connected and self:live()
  return live and live[1] and live or self.named or { 0 }
end

---For a reader that has refused a ROSpec, perhaps for naming one that is disconnected.
function Antennas:leave_out_disconnected()
  self.names_only_connected = self.named ~= nil and #self:live() < #self.named
end

---Whether it is an alarm when this antenna is disconnected.
---@param antenna integer
---@return boolean
function Antennas:is_needed(antenna)
  if self.named then return tables.index_of(self.named, antenna) ~= nil end
  return self.was_connected[antenna] == true
end

---@private
function Antennas:raise_alarms()
  for _, antenna in ipairs(text.sorted_keys(self.connected)) do
    local has_failed = not self.connected[antenna] and self:is_needed(antenna)
    self.session:set_antenna_failure(
      antenna,
      has_failed and "it is disconnected (check its cable)" or nil,
      {
        native = ANTENNA_EVENT,
        native_name = "AntennaEvent",
        AntennaID = antenna,
        EventType = self.connected[antenna] and "Antenna_Connected" or "Antenna_Disconnected",
      }
    )
  end
  local message = "no antenna in use is connected, so it sees no tags (check their cables)"
  self.session:warn_once("antennas", self:has_none() and message or nil)
end

---Follows the option `use_antennas`, and what the reader says of these antennas.
---@param properties {AntennaID: integer, AntennaConnected: boolean}[]?
function Antennas:learn(properties)
  local named = self.session.options.use_antennas
  self.named = named and named[1] and named or nil
  for _, antenna in ipairs(properties or {}) do
    local number, is_connected = antenna.AntennaID, antenna.AntennaConnected
    self.connected[number] = is_connected
    self.was_connected[number] = self.was_connected[number] or is_connected
  end
  self:raise_alarms()
end

---Takes an AntennaEvent.
---@param event table
---@return boolean is_other_news It is a change, but has neither raised nor cleared a failure.
function Antennas:take_event(event)
  local antenna, is_connected = event.AntennaID, event.EventType == "Antenna_Connected"
  if antenna < 1 or antenna > self.count then return true end
  local is_news = self.connected[antenna] ~= is_connected and not self:is_needed(antenna)
  self:learn { { AntennaID = antenna, AntennaConnected = is_connected } }
  return is_news
end

return Antennas
