---Internal. Counts, in bounded memory: of names, and of durations.
local text = require "rfid.internal.base.text"

local tally = {}

local MAX_NAMES = 2000
local OTHERS = "(others)"
-- Durations that differ by less than this factor may fall together.
local RESOLUTION = 1.01
local SHORTEST_SECONDS = 0.001

---@class tagloom.NameCounts
---@field private counts table<string, integer>
---@field private size integer
local Names = {}
Names.__index = Names

---@return tagloom.NameCounts
function tally.names()
  return setmetatable({ counts = {}, size = 0 }, Names)
end

---@param name string
---@param count integer?
function Names:add(name, count)
  if not self.counts[name] then
    name, self.size = self.size < MAX_NAMES and name or OTHERS, self.size + 1
  end
  self.counts[name] = (self.counts[name] or 0) + (count or 1)
end

---@param most integer
---@return {name: string, count: integer}[] # The commonest first.
function Names:commonest(most)
  local list = {}
  for name, count in pairs(self.counts) do
    table.insert(list, { name = name, count = count })
  end
  table.sort(list, function(a, b)
    return a.count > b.count or a.count == b.count and a.name < b.name
  end)
  return { table.unpack(list, 1, math.min(most, #list)) }
end

---@class tagloom.Durations
---@field private counts table<integer, integer> By the logarithm of the duration.
---@field private sums table<integer, number>
---@field private total integer
local Durations = {}
Durations.__index = Durations

---@return tagloom.Durations
function tally.durations()
  return setmetatable({ counts = {}, sums = {}, total = 0 }, Durations)
end

---@param seconds number
function Durations:add(seconds)
  local class = math.floor(math.log(math.max(seconds, SHORTEST_SECONDS), RESOLUTION))
  self.counts[class], self.sums[class] =
    (self.counts[class] or 0) + 1, (self.sums[class] or 0) + seconds
  self.total = self.total + 1
end

---@param share number
---@return number? seconds That this share of them did not exceed.
function Durations:quantile(share)
  local so_far = 0
  for _, class in ipairs(text.sorted_keys(self.counts)) do
    so_far = so_far + self.counts[class]
    if so_far >= share * self.total then
      return math.floor(1000 * self.sums[class] / self.counts[class] + 0.5) / 1000
    end
  end
  return nil
end

return tally
