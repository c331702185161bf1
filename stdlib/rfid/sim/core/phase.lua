-- Internal. The phase of a read: how many wavelengths fit into the way to the tag and back.

local Random = require "rfid.sim.core.random"
local background = require "rfid.internal.base.background"
local signal = require "rfid.sim.core.signal"

local METRES_BY_KILOHERTZ = 299792.458 -- the speed of light
local NOISE_DEGREES = 5
-- The reader and its cables add an angle for each antenna and frequency. Any uneven steps will do.
local DEGREES_PER_ANTENNA, DEGREES_PER_KILOHERTZ = 73, 0.1357
local SEED_MASK = 0x2545F4914F6CDD1D -- so that asking for phase changes nothing else of a run

---@class rfid.sim.Phase
---@field private machine rfid.sim.Machine
---@field private random rfid.sim.Random
local Phase = {}
Phase.__index = Phase

---@param machine rfid.sim.Machine
---@param seed integer
---@return rfid.sim.Phase
function Phase.new(machine, seed)
  return setmetatable({ machine = machine, random = Random.new(seed ~ SEED_MASK) }, Phase)
end

---Without the radio it has no noise, and the tag is as far away as its strength says.
---@param read rfid.sim.Read
---@param kilohertz integer
---@param is_ambiguous? boolean half of the reads are off by half a turn
---@return number degrees from 0 to below 360
function Phase:of(read, kilohertz, is_ambiguous)
  local radio, tag = self.machine.radio, read.from or read
  local metres = radio and radio:distance(tag, read.antenna, background.uptime())
    or signal.metres_at(tag.rssi)
  local degrees = 360 * 2 * metres * kilohertz / METRES_BY_KILOHERTZ
    + DEGREES_PER_ANTENNA * read.antenna
    + DEGREES_PER_KILOHERTZ * kilohertz
  if radio then
    local is_flipped = is_ambiguous and self.random:chance(0.5)
    degrees = degrees + NOISE_DEGREES * self.random:normal() + (is_flipped and 180 or 0)
  end
  return degrees % 360
end

return Phase
