-- Internal. One command on its way through a reader. A family acts on tags and replies through
-- it, and so has every fault without knowing of any.

---@class rfid.sim.Exchange: rfid.sim.Occasion
---@field private machine rfid.sim.Machine
local Exchange = {}
Exchange.__index = Exchange

---@param machine rfid.sim.Machine
---@param name string
---@param operation string
---@return rfid.sim.Exchange
function Exchange.new(machine, name, operation)
  return setmetatable({ machine = machine, name = name, operation = operation }, Exchange)
end

---@param bytes string
---@param rest? string[] further parts of a reply that is too large to join
function Exchange:reply(bytes, rest)
  self.machine:transmit(self.machine.port.client, bytes, self, rest)
end

---Call before acting on the addressed tag.
---@param tag rfid.sim.Tag
---@return boolean # false if it has just left
function Exchange:reach(tag)
  if not self.machine.faults:strike("leave_before", self) then return true end
  self.machine.field:leave(tag)
  return false
end

local function copy_of(tag)
  local copy = {}
  for key, value in pairs(tag) do
    copy[key] = value
  end
  return setmetatable(copy, getmetatable(tag))
end

local function commit(self, tag, trial)
  local old_id, altered = tag.id, false
  for key, value in pairs(trial) do
    if tag[key] ~= value then
      tag[key], altered = value, true
    end
  end
  if not altered then return end
  tag.changes = tag.changes + 1
  self.machine.field:altered(tag, old_id)
  self.machine.listeners:emit("change", { tag = tag, what = self.operation })
end

---Writes, locks or kills. The action gets a copy of the tag; comparing the two afterwards shows
---whether anything changed, for any model of tag.
---@param tag rfid.sim.Tag
---@param action fun(tag: rfid.sim.Tag): true?, string?
---@return true? done
---@return string? reason
function Exchange:alter(tag, action)
  local trial = copy_of(tag)
  local done, reason = action(trial)
  if done and self.machine.faults:strike("write_not_stick", self) then return true end
  commit(self, tag, trial)
  return done, reason
end

---Like `alter`, for data that goes to the tag unit by unit and so can be cut short.
---@param tag rfid.sim.Tag
---@param data string
---@param action fun(tag: rfid.sim.Tag, data: string): true?, string?
---@return true? done
---@return string? reason "left" if the tag left half way, or else the action's
function Exchange:write(tag, data, action)
  if not self.machine.faults:strike("leave_mid_write", self) then
    return self:alter(tag, function(trial)
      return action(trial, data)
    end)
  end
  local trial = copy_of(tag)
  action(trial, data:sub(1, #data // tag.write_unit // 2 * tag.write_unit))
  commit(self, tag, trial)
  self.machine.field:leave(tag)
  return nil, "left"
end

return Exchange
