-- Internal. A UHF reader's radio, which exists only with the option `radio`: how strong each tag is
-- at each antenna, whether it answers, and for how long the air is taken. See docs/radio.md.

local Random = require "rfid.sim.core.random"
local Sessions = require "rfid.sim.core.sessions"
local background = require "rfid.internal.base.background"
local radio_options = require "rfid.sim.core.radio_options"
local signal = require "rfid.sim.core.signal"

local READ_LIMIT_DBM, WRITE_LIMIT_DBM = signal.READ_LIMIT_DBM, signal.WRITE_LIMIT_DBM
local WRITE_WORD_SECONDS = 0.004
local LATER_WORD_RISK = 1 / 16 -- of the first word's: a tag that could begin mostly goes on
local CONTEST_DB = 4 -- the deviation that lets a weaker tag be reached before a stronger one
local SEED_MASK = 0x5DEECE66D1234567 -- so that the radio and the faults draw different numbers

---One read of a tag. Without the radio, the tag's own table serves as its read, so the tag behind
---any read is `read.from or read`.
---@class rfid.sim.Read
---@field from? rfid.sim.Tag
---@field id string
---@field antenna integer
---@field rssi number dBm

---@class rfid.sim.Radio
---@field rate number reads a second
---@field random rfid.sim.Random
---@field sessions rfid.sim.Sessions
---@field private noise_db number
---@field private field rfid.sim.Field
---@field private machine rfid.sim.Machine
---@field private positions rfid.sim.Position[] of the antennas
---@field private free_at number uptime from which the air is free
local Radio = {}
Radio.__index = Radio

---@param machine rfid.sim.Machine
---@param settings rfid.sim.RadioSettings
---@param seed integer
---@return rfid.sim.Radio
function Radio.new(machine, settings, seed)
  local random = Random.new(seed ~ SEED_MASK)
  return setmetatable({
    rate = settings.rate,
    random = random,
    sessions = Sessions.new(random),
    noise_db = settings.noise,
    field = machine.field,
    machine = machine,
    positions = radio_options.antennas(settings.antennas, machine.device.antenna_count),
    free_at = 0,
  }, Radio)
end

---@param chance number
---@return boolean
function Radio:happens(chance)
  return chance >= 1 or chance > 0 and self.random:chance(chance)
end

---Reserves air time, after all that is reserved already.
---@param seconds number
function Radio:occupy(seconds)
  self.free_at = math.max(self.free_at, background.uptime()) + seconds
end

---@return number # seconds until the air is free
function Radio:busy_seconds()
  return math.max(0, self.free_at - background.uptime())
end

---The mean strength at power-up power.
---@param tag rfid.sim.Tag
---@param antenna integer
---@param time number uptime
---@return number? dbm nil if the tag was placed at another antenna
function Radio:base_strength(tag, antenna, time)
  local path = self.field.paths[tag]
  if path then return signal.between(path:at(time), self.positions[antenna]) end
  return tag.antenna == antenna and tag.rssi or nil
end

---@param tag rfid.sim.Tag
---@param antenna integer
---@param time number uptime
---@return number? metres nil if the tag has no position
function Radio:distance(tag, antenna, time)
  local path = self.field.paths[tag]
  if not path then return nil end
  local a, b = path:at(time), self.positions[antenna]
  return math.sqrt((a.x - b.x) ^ 2 + (a.y - b.y) ^ 2 + (a.z - b.z) ^ 2)
end

---The mean strength now, at the power that is set.
---@param tag rfid.sim.Tag
---@param antenna integer
---@return number? dbm
function Radio:strength(tag, antenna)
  local dbm = self:base_strength(tag, antenna, background.uptime())
  local gain = dbm and self.machine:gain_db(antenna)
  return gain and dbm + gain
end

---Gives a tag with a position the `antenna` and `rssi` of the nearest antenna.
---@param tag rfid.sim.Tag
---@param now number
function Radio:locate(tag, now)
  local path = self.field.paths[tag]
  if not path then return end
  local at, positions = path:at(now), self.positions
  local nearest, least = 1, math.huge
  for antenna = 1, #positions do
    local position = positions[antenna]
    local x, y, z = at.x - position.x, at.y - position.y, at.z - position.z
    local squared = x * x + y * y + z * z
    if squared < least then
      nearest, least = antenna, squared
    end
  end
  tag.antenna, tag.rssi = nearest, signal.at_squared_distance(least)
end

local function chance_at(self, tag, antenna, time, limit_dbm)
  local dbm = self:base_strength(tag, antenna, time)
  local gain = dbm and self.machine:gain_db(antenna)
  return gain and signal.chance(dbm, gain, limit_dbm) or 0
end

---Whether a tag answers one attempt now.
---@param tag rfid.sim.Tag
---@param antenna integer
---@return boolean
function Radio:answers(tag, antenna)
  return self:happens(chance_at(self, tag, antenna, background.uptime(), READ_LIMIT_DBM))
end

---@param tag rfid.sim.Tag
---@param antenna integer
---@param dbm number the mean
---@return rfid.sim.Read
function Radio:read(tag, antenna, dbm)
  local rssi = signal.reportable(dbm + self.noise_db * self.random:normal())
  return { from = tag, id = tag.id, antenna = antenna, rssi = rssi }
end

local function strongest_answer(self, tag, antennas)
  local best, best_dbm
  for antenna = 1, #self.positions do
    if antennas[antenna] and self:answers(tag, antenna) then
      local dbm = self:strength(tag, antenna)
      if not best or dbm > best_dbm then
        best, best_dbm = antenna, dbm
      end
    end
  end
  return best, best_dbm
end

---The tags that answer a command which addresses them, in the order that the reader meets them.
---Its Select resets their flags, so sessions play no part.
---@param antennas table<integer, boolean>
---@param id? string only the tags with this id
---@return rfid.sim.Read[]
function Radio:answering(antennas, id)
  local reads, ranks = {}, {}
  for _, tag in ipairs(self.field:answering(nil, id)) do
    local antenna, dbm = strongest_answer(self, tag, antennas)
    if antenna then
      local read = self:read(tag, antenna, dbm)
      reads[#reads + 1], ranks[read] = read, dbm + CONTEST_DB * self.random:normal()
    end
  end
  table.sort(reads, function(a, b)
    return ranks[a] > ranks[b]
  end)
  return reads
end

---Takes the air for a write, and decides how far it gets. A tag on a path moves on meanwhile.
---@param tag rfid.sim.Tag
---@param antenna integer
---@param words integer
---@return integer # the words for which the tag has enough power
function Radio:write_words(tag, antenna, words)
  for word = 1, words do
    self:occupy(WRITE_WORD_SECONDS)
    local chance = chance_at(self, tag, antenna, self.free_at, WRITE_LIMIT_DBM)
    if word > 1 and chance > 0 then chance = 1 - (1 - chance) * LATER_WORD_RISK end
    if not self:happens(chance) then return word - 1 end
  end
  return words
end

return Radio
