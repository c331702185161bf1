-- Internal. One command, from its arrival to its reply. Each family's simulator acts on tags and
-- replies through this object, which applies the armed faults, so no family has code for them. With
-- the simulated radio, a command still takes effect at once, but its reply is delayed by the air
-- time.

local SEARCH_SECONDS, OPEN_SECONDS = 0.001, 0.001 -- to select tags, and to get one's handle
local READ_WORD_SECONDS = 0.0003
local WORD_BYTES = 2

---@class rfid.sim.Exchange: rfid.sim.Occasion
---@field refused? boolean the reader is to do nothing, and answer that it is busy or has failed
---@field private machine rfid.sim.Machine
---@field private reads? table<rfid.sim.Tag, rfid.sim.Read> how the radio heard each tag
---@field private on_air? boolean whether the reply waits for the radio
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
  local machine = self.machine
  local delay = self.on_air and machine.radio:busy_seconds() or 0
  machine:transmit(machine.port.client, bytes, self, rest, delay > 0 and delay or nil)
end

---Delays the reply by this much air time, if the radio is simulated.
---@param seconds number for which the command takes the air
function Exchange:take_air(seconds)
  if not self.machine.radio then return end
  self.on_air = true
  self.machine.radio:occupy(seconds)
end

---The tags that answer the command, in the order that the reader meets them.
---@param antennas table<integer, boolean>
---@param id? string only the tags with this id
---@return rfid.sim.Tag[]
function Exchange:answering(antennas, id)
  local radio = self.machine.radio
  if not radio then return self.machine.field:answering(antennas, id) end
  self:take_air(SEARCH_SECONDS)
  self.reads = {}
  local tags = {}
  for index, read in ipairs(radio:answering(antennas, id)) do
    tags[index], self.reads[read.from] = read.from, read
  end
  return tags
end

---Instead of `answering`, for a tag that an inventory has just read.
---@param tag rfid.sim.Tag
---@param read rfid.sim.Read
---@return boolean # whether it answers the command too
function Exchange:follow(tag, read)
  local radio = self.machine.radio
  if not radio then return true end
  self:take_air(SEARCH_SECONDS)
  self.reads = { [tag] = read }
  return radio:answers(tag, read.antenna)
end

---@param tag rfid.sim.Tag one that has answered
---@return rfid.sim.Read
function Exchange:read_of(tag)
  return self.reads and self.reads[tag] or tag
end

---Call before acting on the addressed tag.
---@param tag rfid.sim.Tag
---@return boolean # false if it has just left
function Exchange:reach(tag)
  self:take_air(OPEN_SECONDS)
  if not self.machine.faults:strike("leave_before", self) then return true end
  self.machine.field:leave(tag)
  return false
end

---Reads a Gen2 tag's memory, or that of a tag with the same method.
---@param tag rfid.sim.Gen2Tag
---@param bank string
---@param offset integer
---@param length integer
---@param password? integer
---@return string? bytes
---@return string? reason
function Exchange:read(tag, bank, offset, length, password)
  local bytes, reason = tag:read(bank, offset, length, password)
  if bytes then self:take_air(#bytes / WORD_BYTES * READ_WORD_SECONDS) end
  return bytes, reason
end

-- How many of some bytes the tag has the power to store.
local function powered_bytes(self, tag, size)
  local radio = self.machine.radio
  if not radio then return size end
  return radio:write_words(tag, self:read_of(tag).antenna, size // WORD_BYTES) * WORD_BYTES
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

local function apply(self, tag, action, data)
  local trial = copy_of(tag)
  local done, reason = action(trial, data)
  if done and self.machine.faults:strike("write_not_stick", self) then return true end
  commit(self, tag, trial)
  return done, reason
end

---Writes, locks or kills. The action gets a copy of the tag; comparing the two afterwards shows
---whether anything changed, for any model of tag.
---@param tag rfid.sim.Tag
---@param action fun(tag: rfid.sim.Tag): true?, string?
---@return true? done
---@return string? reason "weak" if the tag had too little power, or else the action's
function Exchange:alter(tag, action)
  if powered_bytes(self, tag, WORD_BYTES) == 0 then return nil, "weak" end
  return apply(self, tag, action)
end

---Like `alter`, for a write. Data goes to the tag a word or block at a time, so it can stop
---part-way.
---@param tag rfid.sim.Tag
---@param data string
---@param action fun(tag: rfid.sim.Tag, data: string): true?, string?
---@return true? done
---@return string? reason "left" if the tag left half way, "weak", or else the action's
---@return integer? written bytes, for "weak"
function Exchange:write(tag, data, action)
  local leaves = self.machine.faults:strike("leave_mid_write", self)
  local size = leaves and #data // tag.write_unit // 2 * tag.write_unit or #data
  size = powered_bytes(self, tag, size)
  if size == #data and not leaves then return apply(self, tag, action, data) end
  local trial = copy_of(tag)
  local done, reason = action(trial, data:sub(1, size))
  commit(self, tag, trial)
  if not leaves then return nil, done and "weak" or reason, size end
  self.machine.field:leave(tag)
  return nil, "left"
end

return Exchange
