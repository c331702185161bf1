-- Internal. A series of inventory rounds. On the radio a round is taken in steps of a few reads,
-- so that a crowd takes its time, and other read points and commands get their turn meanwhile.
-- Without the radio every step is a whole round.

local background = require "rfid.internal.base.background"
local signal = require "rfid.sim.core.signal"

local READ_LIMIT_DBM = signal.READ_LIMIT_DBM
local POWER_NOTE_SECONDS = 0.25 -- noting every tag's power at every step would be slow in a crowd

---@alias rfid.sim.Selection fun(tag: rfid.sim.Tag, antenna: integer?): boolean

---@class rfid.sim.Scan
---@field private machine rfid.sim.Machine
---@field private session_at? fun(antenna: integer): integer
---@field private tags rfid.sim.Tag[] those that have yet to be read in this round, up to `waiting`
---@field private antennas integer[] the antenna for each of `tags`
---@field private waiting integer
---@field private gains table<integer, number|false> by antenna; false for one that is not in use
---@field private gathered? rfid.sim.Read[]
---@field private has_tags boolean whether the round began with any at its antennas, however weak
---@field private started_at number
---@field private last_seconds? number how long the last round took
---@field private power_noted_at number
local Scan = {}
Scan.__index = Scan

---@param machine rfid.sim.Machine
---@param session_at? fun(antenna: integer): integer Gen2's session; 0 by default
---@return rfid.sim.Scan
function Scan.new(machine, session_at)
  local self = { machine = machine, session_at = session_at, waiting = 0 }
  if machine.radio then
    self.tags, self.antennas, self.gains, self.power_noted_at = {}, {}, {}, -math.huge
  end
  return setmetatable(self, Scan)
end

local function session_of(self, antenna)
  return self.session_at and self.session_at(antenna) or 0
end

local function note_gains(self, antennas)
  local machine = self.machine
  for antenna = 1, machine.device.antenna_count do
    self.gains[antenna] = antennas[antenna] and machine:gain_db(antenna) or false
  end
end

-- Also returns the mean strength. Returns nothing if the antenna is off, or not the tag's.
local function read_chance(self, tag, antenna, now)
  local gain = self.gains[antenna]
  local dbm = gain and self.machine.radio:base_strength(tag, antenna, now)
  if dbm then return signal.chance(dbm, gain, READ_LIMIT_DBM), dbm + gain end
end

local function note_power(self, now)
  local sessions = self.machine.radio.sessions
  if now - self.power_noted_at < POWER_NOTE_SECONDS or not sessions:any_lasting() then return end
  self.power_noted_at = now
  for tag in self.machine.field.present:items() do
    for antenna = 1, #self.gains do
      if (read_chance(self, tag, antenna, now) or 0) > 0 then
        sessions:note_power(tag, now, POWER_NOTE_SECONDS)
      end
    end
  end
end

local function invite(self, tag, antenna, now, selects)
  local radio, chance = self.machine.radio, read_chance(self, tag, antenna, now)
  if not chance then return end
  self.has_tags = true
  if chance == 0 then return end
  if radio.sessions:is_silent(tag, session_of(self, antenna), now) then
    radio.sessions:note_power(tag, now, POWER_NOTE_SECONDS) -- it may have only just come back
  elseif radio:happens(chance) and (not selects or selects(tag, antenna)) then
    local count = self.waiting + 1
    self.waiting, self.tags[count], self.antennas[count] = count, tag, antenna
  end
end

local function begin_round(self, now, selects)
  local radio, gains = self.machine.radio, self.gains
  self.started_at, self.has_tags = now, false
  for tag in self.machine.field.present:items() do
    radio:locate(tag, now)
    for antenna = 1, tag.killed and 0 or #gains do
      if gains[antenna] then invite(self, tag, antenna, now, selects) end
    end
  end
end

-- Gen2's tags choose their slots at random.
local function take_any(self)
  local tags, antennas, last = self.tags, self.antennas, self.waiting
  local index = last > 1 and self.machine.radio.random:integer(1, last) or 1
  local tag, antenna = tags[index], antennas[index]
  tags[index], antennas[index] = tags[last], antennas[last]
  tags[last], self.waiting = nil, last - 1
  return tag, antenna
end

-- Since the round began, the tag may have left, or been read through another antenna.
local function read_next(self, now, occasion)
  local machine, radio = self.machine, self.machine.radio
  local tag, antenna = take_any(self)
  if tag.killed or not machine.field.present:has(tag) then return nil end
  local session, chance, dbm = session_of(self, antenna), read_chance(self, tag, antenna, now)
  if (chance or 0) == 0 or radio.sessions:is_silent(tag, session, now) then return nil end
  if machine.faults:strike("missed_read", occasion) then return nil end
  if session > 0 then
    radio.sessions:note_read(tag, session, now)
    radio.sessions:note_power(tag, now, POWER_NOTE_SECONDS)
  end
  return radio:read(tag, antenna, dbm)
end

---Takes a round, or its next part. The next step is due after `Machine:round_seconds`.
---@param antennas table<integer, boolean>
---@param occasion rfid.sim.Occasion the command that it belongs to
---@param selects? rfid.sim.Selection
---@return rfid.sim.Read[] reads
---@return boolean finished whether the round is over
---@return boolean certain false if the next round may differ though the field has not changed
function Scan:step(antennas, occasion, selects)
  local machine, radio = self.machine, self.machine.radio
  if not radio then
    local tags, certain = machine:round(antennas, occasion, selects)
    return tags, true, certain
  end
  local now, reads = background.uptime(), {}
  note_gains(self, antennas)
  note_power(self, now)
  if self.waiting == 0 then begin_round(self, now, selects) end
  -- A small remainder is taken along, as a step of its own would leave the air unused.
  local most = math.ceil(radio.rate * machine:shortest_round_seconds())
  if self.waiting < 2 * most then most = self.waiting end
  while self.waiting > 0 and #reads < most do
    reads[#reads + 1] = read_next(self, now, occasion)
  end
  radio:occupy(#reads / radio.rate)
  local finished = self.waiting == 0
  if finished then self.last_seconds = now - self.started_at + machine:round_seconds() end
  return reads, finished, not self.has_tags
end

---Like `step`, for a reader that acts on whole rounds only.
---@param antennas table<integer, boolean>
---@param occasion rfid.sim.Occasion
---@return rfid.sim.Read[]? reads of the whole round; nil until it is over
---@return boolean certain
function Scan:gather(antennas, occasion)
  local reads, finished, certain = self:step(antennas, occasion)
  local earlier = self.gathered
  if earlier then reads = table.move(reads, 1, #reads, #earlier + 1, earlier) end
  self.gathered = not finished and reads or nil
  return finished and reads or nil, certain
end

---Gives up the round that is under way.
function Scan:abandon()
  if self.waiting > 0 then self.tags = {} end
  self.waiting, self.gathered = 0, nil
end

---@return number # how long a whole round takes, going by the last
function Scan:round_seconds()
  return self.last_seconds or self.machine:shortest_round_seconds()
end

return Scan
