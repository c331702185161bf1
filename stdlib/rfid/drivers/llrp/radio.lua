---Internal. What an LLRP reader's radio can do, and how it is set: antennas, power, channel, mode.
---Each is an index or an identifier that only the reader's own capabilities explain.
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local ROUND_SECONDS_PER_ANTENNA, SHORTEST_ROUND_SECONDS = 0.05, 0.1

---@class rfid.LlrpRadio
---@field antenna_count integer
---@field connected table<integer, boolean> By antenna.
---@field antennas integer[]? Those in use, unless that is all.
---@field mode integer? The option `rf_mode`, if the reader has it.
---@field private session rfid.Session
---@field private powers table<integer, number> dBm by index.
---@field private sensitivity_losses table<integer, integer> dB below the best, by index.
---@field private modes integer[]
---@field private hop_tables integer[] Empty if it does not hop.
---@field private channel_count integer 0 if it does.
---@field private settings table<integer, table> Each antenna's AntennaConfiguration.
local Radio = {}
Radio.__index = Radio

---@param list table[]?
---@param field string
---@return any[]
local function column(list, field)
  local values = {}
  for _, item in ipairs(list or {}) do
    table.insert(values, item[field])
  end
  return values
end

---@param session rfid.Session
---@param capabilities table
---@return rfid.LlrpRadio
function Radio.new(session, capabilities)
  local general = capabilities.GeneralDeviceCapabilities or {}
  local band = (capabilities.RegulatoryCapabilities or {}).UHFBandCapabilities or {}
  local frequencies = band.FrequencyInformation or {}
  local fixed = not frequencies.Hopping and frequencies.FixedFrequencyTable
  local mode_table = (band.C1G2UHFRFModeTable or {})[1] or {}
  local powers, sensitivity_losses = {}, {}
  for _, entry in ipairs(band.TransmitPowerLevelTableEntry or {}) do
    powers[entry.Index] = entry.TransmitPowerValue / 100
  end
  for _, entry in ipairs(general.ReceiveSensitivityTableEntry or {}) do
    sensitivity_losses[entry.Index] = entry.ReceiveSensitivityValue
  end
  return setmetatable({
    sensitivity_losses = sensitivity_losses,
    session = session,
    antenna_count = general.MaxNumberOfAntennaSupported or 0,
    powers = powers,
    modes = column(mode_table.C1G2UHFRFModeTableEntry, "ModeIdentifier"),
    hop_tables = column(frequencies.Hopping and frequencies.FrequencyHopTable, "HopTableID"),
    channel_count = fixed and #fixed.Frequency or 0,
    connected = {},
    settings = {},
  }, Radio)
end

---@param config table A GET_READER_CONFIG_RESPONSE.
function Radio:learn(config)
  for _, antenna in ipairs(config.AntennaProperties or {}) do
    self.connected[antenna.AntennaID] = antenna.AntennaConnected
  end
  for _, antenna in ipairs(config.AntennaConfiguration or {}) do
    self.settings[antenna.AntennaID] = antenna
  end
end

---@return boolean
function Radio:has_powers()
  return next(self.powers) ~= nil
end

---@return integer[]
function Radio:all_antennas()
  local all = {}
  for antenna = 1, self.antenna_count do
    all[antenna] = antenna
  end
  return all
end

---The antennas in use, without those that are known to be disconnected.
---@return integer[]
function Radio:live_antennas()
  local live = {}
  for _, antenna in ipairs(self.antennas or self:all_antennas()) do
    if self.connected[antenna] ~= false then table.insert(live, antenna) end
  end
  return live
end

---@return number
function Radio:round_seconds()
  return self.session.options.round_time
    or math.max(ROUND_SECONDS_PER_ANTENNA * #self:live_antennas(), SHORTEST_ROUND_SECONDS)
end

---@param antenna integer
---@param part "RFTransmitter"|"RFReceiver"
---@return table
function Radio:setting(antenna, part)
  return (self.settings[antenna] or {})[part] or {}
end

---@param antenna integer
---@return number? dbm
function Radio:power_of(antenna)
  return self.powers[self:setting(antenna, "RFTransmitter").TransmitPower]
end

---@param antenna integer
---@return string? words Unless its receiver is at its most sensitive.
function Radio:sensitivity_loss_of(antenna)
  local db = self.sensitivity_losses[self:setting(antenna, "RFReceiver").ReceiverSensitivity] or 0
  return db > 0 and ("set %d dB less sensitive than it can be"):format(db) or nil
end

---The index of the highest power that is not above `dbm`, which may be a legal limit.
---@param dbm number
---@return integer?, rfid.Error?
function Radio:power_index(dbm)
  local best, least, most = nil, math.huge, -math.huge
  for _, index in ipairs(text.sorted_keys(self.powers)) do
    local power = self.powers[index]
    least, most = math.min(least, power), math.max(most, power)
    if power <= dbm and (not best or power > self.powers[best]) then best = index end
  end
  if best and dbm <= most then return best end
  return self.session:fail("range", "its power goes from %g to %g dBm", least, most)
end

---The three fields can only be set together. Those not given keep their value, if that is valid.
---@param antenna integer
---@param changes table
---@return table
function Radio:transmitter(antenna, changes)
  local new = tables.merge(self:setting(antenna, "RFTransmitter"), changes)
  if not tables.index_of(self.hop_tables, new.HopTableID) then
    new.HopTableID = self.hop_tables[1] or new.HopTableID or 0
  end
  new.ChannelIndex = new.ChannelIndex or 1
  if self.channel_count > 0 and (new.ChannelIndex < 1 or new.ChannelIndex > self.channel_count) then
    new.ChannelIndex = 1
  end
  new.TransmitPower = new.TransmitPower or text.sorted_keys(self.powers)[1] or 1
  return new
end

---@param antennas integer[]
---@param changes table Fields of RFTransmitter.
---@return any, rfid.Error?
function Radio:transmit(antennas, changes)
  local list = {}
  for index, antenna in ipairs(antennas) do
    list[index] = { AntennaID = antenna, RFTransmitter = self:transmitter(antenna, changes) }
  end
  local reply, err = self.session:call("SET_READER_CONFIG", { AntennaConfiguration = list })
  for _, set in ipairs(reply and list or {}) do
    self.settings[set.AntennaID] = tables.merge(self.settings[set.AntennaID] or {}, set)
  end
  return reply, err
end

---@param antennas integer[]
---@return true?, rfid.Error?
function Radio:has_antennas(antennas)
  for _, antenna in ipairs(antennas) do
    if antenna > self.antenna_count then
      return self.session:fail("range", "no antenna %d: it has %d", antenna, self.antenna_count)
    end
  end
  return true
end

---@param dbm number
---@param antenna integer?
---@return any, rfid.Error?
function Radio:set_power(dbm, antenna)
  local known, absent = self:has_antennas { antenna }
  if not known then return nil, absent end
  local index, err = self:power_index(dbm)
  if not index then return nil, err end
  return self:transmit(antenna and { antenna } or self:all_antennas(), { TransmitPower = index })
end

---@param channel integer
---@return any, rfid.Error?
function Radio:set_channel(channel)
  local count = self.channel_count
  if count == 0 then return self.session:fail("unsupported", "it hops between its channels") end
  if channel > count then return self.session:fail("range", "it has %d channels", count) end
  return self:transmit(self:all_antennas(), { ChannelIndex = channel })
end

---@param mode integer?
---@return true?, rfid.Error?
function Radio:choose_mode(mode)
  self.mode = tables.index_of(self.modes, mode) and mode
  if self.mode == mode then return true end
  return self.session:fail("range", "its modes are %s", table.concat(self.modes, ", "))
end

function Radio:warn_of_no_antenna()
  local message = "no antenna in use is connected, so it sees no tags (check their cables)"
  local has_none = self.antenna_count > 0 and #self:live_antennas() == 0
  self.session:warn_once("antennas", has_none and message or nil)
end

---Applies the options. An antenna that it lacks is left for the reader to refuse: to fall back on
---the others would read tags that are not this station's.
function Radio:configure()
  local session, given = self.session, self.session.options
  self.antennas = given.use_antennas and given.use_antennas[1] and given.use_antennas or nil
  session:applied("use_antennas", self:has_antennas(self.antennas or {}))
  session:applied("rf_mode", self:choose_mode(given.rf_mode))
  if given.channel then session:applied("the channel", self:set_channel(given.channel)) end
  self:warn_of_no_antenna()
end

return Radio
