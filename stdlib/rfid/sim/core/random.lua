-- Internal. Seeded random numbers (SplitMix64), apart from math.random so that a script's own use
-- of that never changes a run.

---@class rfid.sim.Random
---@field private state integer
local Random = {}
Random.__index = Random

---@param seed integer
---@return rfid.sim.Random
function Random.new(seed)
  return setmetatable({ state = seed }, Random)
end

---@return integer # 53 random bits
function Random:bits()
  self.state = self.state + 0x9E3779B97F4A7C15
  local mixed = self.state
  mixed = (mixed ~ (mixed >> 30)) * 0xBF58476D1CE4E5B9
  mixed = (mixed ~ (mixed >> 27)) * 0x94D049BB133111EB
  return (mixed ~ (mixed >> 31)) >> 11
end

---@param probability number
---@return boolean
function Random:chance(probability)
  return self:bits() / (1 << 53) < probability
end

---A normal deviate, by the Box-Muller transform of the two halves of one draw.
---@return number # with mean 0 and standard deviation 1
function Random:normal()
  local bits = self:bits()
  local radius, turn = ((bits >> 26) + 1) / (1 << 27), (bits & (1 << 26) - 1) / (1 << 26)
  return math.sqrt(-2 * math.log(radius)) * math.cos(2 * math.pi * turn)
end

---@param low integer
---@param high integer
---@return integer
function Random:integer(low, high)
  return low + self:bits() % (high - low + 1)
end

---@param count integer
---@return string
function Random:bytes(count)
  local bytes = {}
  for index = 1, count do
    bytes[index] = string.char(self:bits() & 0xFF)
  end
  return table.concat(bytes)
end

return Random
