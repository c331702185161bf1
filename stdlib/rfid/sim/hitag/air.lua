-- Internal. The module's antenna, and the state that tags keep while it powers them: a request
-- makes a tag ready, and it can then be selected, and then be made quiet.

local ANTENNA = { true }

---@class rfid.sim.hitag.Air
---@field private machine rfid.sim.Machine
---@field private compatible boolean a Hitag S also answers Hitag 1 commands
---@field private on boolean
---@field private states table<rfid.sim.hitag.Chip, "ready"|"selected"|"quiet">
local Air = {}
Air.__index = Air

---@param machine rfid.sim.Machine
---@param compatible boolean
---@return rfid.sim.hitag.Air
function Air.new(machine, compatible)
  return setmetatable({ machine = machine, compatible = compatible, on = true, states = {} }, Air)
end

---@param on boolean
function Air:switch(on)
  self.on = on
  if not on then self.states = {} end
end

function Air:forget_departed()
  for tag in pairs(self.states) do
    if not self.machine.field.present:has(tag) then self.states[tag] = nil end
  end
end

local function hears(self, tag, chip)
  if self.states[tag] == "quiet" then return false end
  return tag.chip == chip or self.compatible and tag.chip == "hitag-s" and chip == "hitag-1"
end

-- Answers that overlap cannot be understood.
local function only(tags)
  return #tags == 1 and tags[1] or nil
end

---@param chip string
---@param exchange rfid.sim.Exchange
---@return rfid.sim.hitag.Chip?
function Air:request(chip, exchange)
  local tags = self.machine:round(self.on and ANTENNA or {}, exchange, function(tag)
    return hears(self, tag, chip)
  end)
  for _, tag in ipairs(tags) do
    self.states[tag] = "ready"
  end
  return only(tags)
end

---@param chip string
---@param id string
---@return rfid.sim.hitag.Chip?
function Air:select(chip, id)
  local tags = {}
  for tag in pairs(self.states) do
    if hears(self, tag, chip) then
      self.states[tag] = tag.id == id and "selected" or "ready"
      if tag.id == id then tags[#tags + 1] = tag end
    end
  end
  return only(tags)
end

---@param chip string
---@return rfid.sim.hitag.Chip?
function Air:selected(chip)
  local tags = {}
  for tag, state in pairs(self.states) do
    if state == "selected" and hears(self, tag, chip) then tags[#tags + 1] = tag end
  end
  return only(tags)
end

---@param tag rfid.sim.hitag.Chip
function Air:silence(tag)
  self.states[tag] = "quiet"
end

return Air
