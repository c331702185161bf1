---Internal. What an LLRP reader's radio can do, and how it is set: power, channel, mode.
---Each is an index or an identifier that only the reader's own capabilities explain.
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local ROUND_SECONDS_PER_ANTENNA, SHORTEST_ROUND_SECONDS = 0.05, 0.1

---@class rfid.LlrpRadio
---@field antennas rfid.LlrpAntennas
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
---@param antennas rfid.LlrpAntennas
---@return rfid.LlrpRadio
function Radio.new(session, capabilities, antennas)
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
  antennas.count = general.MaxNumberOfAntennaSupported or 0
  return setmetatable({
    sensitivity_losses = sensitivity_losses,
    session = session,
    antennas = antennas,
    powers = powers,
    modes = column(mode_table.C1G2UHFRFModeTableEntry, "ModeIdentifier"),
    hop_tables = column(frequencies.Hopping and frequencies.FrequencyHopTable, "HopTableID"),
    channel_count = fixed and #fixed.Frequency or 0,
    settings = {},
  }, Radio)
end

---@param config table A GET_READER_CONFIG_RESPONSE.
function Radio:learn(config)
  self.antennas:learn(config.AntennaProperties)
  for _, antenna in ipairs(config.AntennaConfiguration or {}) do
    self.settings[antenna.AntennaID] = antenna
  end
end

---@return boolean
function Radio:has_powers()
  return next(self.powers) ~= nil
end

---@return number
function Radio:round_seconds()
  return self.session.options.round_time
    or math.max(ROUND_SECONDS_PER_ANTENNA * #self.antennas:live(), SHORTEST_ROUND_SECONDS)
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

---Changes all antennas. One that refuses does not keep the change from the others, but is an error.
---@param changes table Fields of RFTransmitter.
---@return any, rfid.Error?
function Radio:transmit_on_all(changes)
  local all, refusing, refusal = self.antennas:all(), {}, nil
  local reply, err = self:transmit(all, changes)
  if reply or errors.is_unanswered(err) or not all[2] then return reply, err end
  for _, antenna in ipairs(all) do
    reply, err = self:transmit({ antenna }, changes)
    if not reply and errors.is_unanswered(err) then return nil, err end
    if not reply then
      refusing[#refusing + 1], refusal = antenna, refusal or err
    end
  end
  if not refusal then return true end
  if #refusing == #all then return nil, refusal end
  local cause = ("not on antenna %s: %s"):format(
    table.concat(refusing, ", "),
    errors.cause(refusal)
  )
  return nil, errors.new(self.session.name, refusal.code, cause, refusal)
end

---@param dbm number
---@param antenna integer?
---@return any, rfid.Error?
function Radio:set_power(dbm, antenna)
  local known, absent = self.antennas:exist { antenna }
  if not known then return nil, absent end
  local index, err = self:power_index(dbm)
  if not index then return nil, err end
  if not antenna then return self:transmit_on_all { TransmitPower = index } end
  return self:transmit({ antenna }, { TransmitPower = index })
end

---@param channel integer
---@return any, rfid.Error?
function Radio:set_channel(channel)
  local count = self.channel_count
  if count == 0 then return self.session:fail("range", "it hops between its channels") end
  if channel > count then return self.session:fail("range", "it has %d channels", count) end
  return self:transmit_on_all { ChannelIndex = channel }
end

---@param mode integer?
---@return true?, rfid.Error?
function Radio:choose_mode(mode)
  self.mode = tables.index_of(self.modes, mode) and mode
  if self.mode == mode then return true end
  return self.session:fail("range", "its modes are %s", table.concat(self.modes, ", "))
end

return Radio
