-- Internal. How the simulated SIMATIC devices differ.

local gen2 = require "rfid.sim.gen2"
local memory_tag = require "rfid.sim.simatic.memory_tag"

---@class rfid.sim.simatic.Model
---@field kind "uhf"|"module" a UHF reader, or else an HF reader or a module with some
---@field tag_model rfid.sim.TagModel
---@field versions string[] of the protocol, newest first
---@field antenna_count integer
---@field antenna_format string
---@field line_count integer of inputs, and of outputs
---@field signal? fun(dbm: number): integer the figure that it gives as rSSI
---@field later_generation? boolean has what came after the 2019 manual

-- The manual gives this figure no unit, so any rising scale will do.
local function unitless(dbm)
  return math.max(0, math.min(255, math.floor((dbm + 100) * 2 + 0.5)))
end

local function hundredths(dbm)
  return math.floor(dbm * 100 + 0.5)
end

local function communication_module(antenna_count, line_count)
  return {
    kind = "module",
    tag_model = memory_tag,
    versions = { "V3.0" },
    antenna_count = antenna_count,
    antenna_format = "Antenna%d1",
    line_count = line_count,
  }
end

local function compact_reader(antenna_count, line_count)
  return {
    kind = "uhf",
    tag_model = gen2,
    versions = { "V3.1", "V3.0", "V2.2", "V2.1", "V2.0" },
    antenna_count = antenna_count,
    antenna_format = "Antenna%02d",
    line_count = line_count,
    signal = unitless,
  }
end

---@type table<string, rfid.sim.simatic.Model>
return {
  RF680R = {
    kind = "uhf",
    tag_model = gen2,
    versions = { "V2.2", "V2.1", "V2.0" },
    antenna_count = 4,
    antenna_format = "Antenna%02d",
    line_count = 4,
    signal = unitless,
  },
  RF690R = {
    kind = "uhf",
    tag_model = gen2,
    versions = { "V3.2", "V3.1" },
    antenna_count = 8,
    antenna_format = "Antenna%02d",
    line_count = 4,
    signal = hundredths,
    later_generation = true,
  },
  RF610R = compact_reader(1, 0),
  RF615R = compact_reader(2, 1),
  RF186C = communication_module(2, 0),
  RF186CI = communication_module(2, 4),
  RF185C = communication_module(1, 0),
  RF360R = communication_module(1, 0),
  RF1140R = communication_module(1, 0),
}
