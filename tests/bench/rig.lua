-- station.lua in a process of its own, with a feeder behind each of its readers.
local Feeder = require "feeder"
local harness = require "harness"
local usage = require "usage"
local uv = require "luv"

local Rig = { PLAIN = 0x30, CHOSEN = 0xC0, COUNTED = 0xD0, MARK = 0xF0 }
Rig.__index = Rig

local STATION = uv.cwd() .. "/tests/bench/station.lua"

-- `families` has one name for each reader. `query` is for their addresses.
function Rig.new(families, query, ...)
  local self, arguments = setmetatable({ feeders = {}, marks = 0 }, Rig), { "run", ... }
  table.insert(arguments, STATION)
  for index, family in ipairs(families) do
    self.feeders[index] = Feeder.new(family)
    table.insert(arguments, self.feeders[index].url .. (query or ""))
  end
  self.process = harness.tagloom(table.unpack(arguments))
  for _, feeder in ipairs(self.feeders) do
    feeder:await_scan(self.process)
  end
  return self
end

-- Waits until all that was sent has been handled, and returns the station's counts. Each call adds
-- one read and one tag to each reader's.
function Rig:counts()
  self.marks = self.marks + 1
  for _, feeder in ipairs(self.feeders) do
    feeder:send(feeder.feed.read(Rig.MARK, self.marks))
  end
  local counts = {}
  for name, value in self.process:prints("\n", self.marks).out:gmatch "([%w_]+)=(%d+)" do
    counts[name] = tonumber(value)
  end
  assert(counts.bad_frames + counts.overflows == 0, self.process:describe())
  return counts
end

-- The CPU-seconds that it takes to handle what `send` sends, which must be that many reads.
function Rig:cost_of(reads, send)
  local before, started = self:counts().reads, usage.cpu_seconds(self.process)
  send()
  local counted = self:counts().reads - before - #self.feeders
  assert(counted == reads, ("%d reads were sent, and %d counted"):format(reads, counted))
  return usage.cpu_seconds(self.process) - started
end

function Rig:close()
  self.process:stop()
  for _, feeder in ipairs(self.feeders) do
    feeder:close()
  end
  assert(not self.process.err:find " error ", self.process:describe())
end

return Rig
