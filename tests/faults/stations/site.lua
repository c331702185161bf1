-- Picks the readers of a station's run. Its script finds the result as `rfid.state.site`.
local rfid = require "rfid"
local story = require "story"
local tables = require "rfid.internal.base.tables"

local Site = {}
Site.__index = Site

-- Neither length shares a factor with that of SCENES in run.lua, so each family gets each scene.
local FAMILIES = { "caen", "llrp", "scishine", "simatic", "simatic", "m100" }
-- A door places two antennas or more on each reader.
local DOOR_FAMILIES = { "caen", "llrp", "scishine", "simatic", "simatic" }
local THRESHOLD_DBM = -60

-- Beside the defaults. `threshold` is -60 dBm in the reader's own unit.
local SETUPS = {
  caen = { {}, { options = { scan = "buffered", tid = true } } },
  llrp = { {}, { options = { tid = true } } },
  m100 = { {}, { sim = { framing = "AA", select_sets_mode = false } } },
  scishine = { { threshold = {} }, { threshold = {}, options = { automatic = true } } },
  simatic = {
    { threshold = { min_signal = 80 } },
    { sim = { model = "RF690R" } },
    { sim = { model = "RF690R", not_found = "error" }, options = { scan = "poll" } },
  },
}

function Site.pick(number, random, features, scene)
  local families = scene == "door" and DOOR_FAMILIES or FAMILIES
  local self = setmetatable({ random = random, family = families[number % #families + 1] }, Site)
  local setup = self:any(SETUPS[self.family])
  local threshold = random:chance(0.75) and (setup.threshold or { min_rssi = THRESHOLD_DBM }) or {}
  features.transacted = features.transacted and self.family == "simatic"
  features.modbus = features.modbus or self.family == "scishine" -- it has no inputs or outputs
  self.options = tables.merge(setup.options or {}, threshold)
  self.options.transacted = features.transacted or nil
  self.sim = tables.merge(setup.sim or {}, { radio = { rate = random:integer(150, 300) } })
  self.has_threshold, self.modbus = next(threshold) ~= nil, features.modbus
  self.wait = self:any { 0, 0, 0.03, 0.1, 0.4 }
  self.waiting = {}
  return self
end

function Site:any(list)
  return list[self.random:integer(1, #list)]
end

function Site:between(least, most)
  return least + (most - least) * self.random:integer(0, 1000) / 1000
end

-- What follows is for the script.

-- Returns a reader, and its lamps and its input in the forms that stations take.
function Site:open(name, more)
  local options = tables.merge(self.options, more or {})
  local lines = { outputs = { good = 1, bad = 2 }, inputs = { start = 3 } }
  local reader = rfid.reader(
    name,
    self.family .. "+sim://",
    self.modbus and options or tables.merge(options, lines)
  )
  local io = self.modbus and require("rfid.modbus").device(name .. " io", "modbus+sim://", lines)
    or reader
  return reader, { good = { io, "good" }, bad = { io, "bad" }, start = { io, "start" } }
end

-- Waits as a look-up in an MES would. A station calls the script's functions one at a time.
function Site:look_up(station)
  if self.waiting[station] then story.fail("two steps of %s overlap", station) end
  if self.wait == 0 then return end
  self.waiting[station] = true
  local _ <close> = setmetatable({}, {
    __close = function()
      self.waiting[station] = nil
    end,
  })
  rfid.sleep(self.wait)
end

return Site
