-- Internal. The tags that a simulator knows: those in its field, and those that have left it.

local OrderedSet = require "rfid.sim.core.ordered_set"
local background = require "rfid.internal.base.background"
local validate = require "rfid.internal.base.validate"

local MAX_PRESENT_TAGS = 200000
local MAX_ABSENT_TAGS = 100000

---@class rfid.sim.Field
---@field present rfid.sim.OrderedSet in the order placed
---@field paths table<rfid.sim.Tag, rfid.sim.Path> of the tags that have a position on the radio
---@field broken table<integer, boolean> antennas that reach no tag
---@field private absent rfid.sim.OrderedSet in the order they left
---@field private by_id table<string, table> a tag, or a set of the tags that share the id
---@field private id_lengths table<integer, integer> present tags, counted by the length of their id
---@field private changed fun()
local Field = {}
Field.__index = Field

---@param changed fun() called when an inventory might find something else than before
---@return rfid.sim.Field
function Field.new(changed)
  return setmetatable({
    present = OrderedSet.new(),
    absent = OrderedSet.new(),
    paths = {},
    broken = {},
    by_id = {},
    id_lengths = {},
    changed = changed,
  }, Field)
end

-- Nearly every id has one tag, and a set for each would double the memory of a large field.
local function is_set(entry)
  return getmetatable(entry) == OrderedSet
end

local function index(self, tag)
  local entry = self.by_id[tag.id]
  if entry and not is_set(entry) then
    local first = entry
    entry = OrderedSet.new()
    entry:add(first)
  end
  if entry then entry:add(tag) end
  self.by_id[tag.id] = entry or tag
end

local function unindex(self, tag, id)
  local entry = self.by_id[id]
  if is_set(entry) then entry:remove(tag) end
  if entry == tag or entry.count == 0 then self.by_id[id] = nil end
end

local function count_length(self, id, step)
  self.id_lengths[#id] = (self.id_lengths[#id] or 0) + step
end

---Brings a tag into the field, or notes that it has moved there.
---@param tag rfid.sim.Tag
function Field:enter(tag)
  if not self.present:has(tag) then
    if self.present.count >= MAX_PRESENT_TAGS then
      validate.fail("a simulator's field holds at most %d tags", MAX_PRESENT_TAGS)
    end
    -- Indexing it afresh keeps tags with the same id in the order placed.
    if self.absent:remove(tag) then unindex(self, tag, tag.id) end
    index(self, tag)
    self.present:add(tag)
    count_length(self, tag.id, 1)
  end
  self.changed()
end

---@param tag rfid.sim.Tag
---@return boolean # whether it was in the field
function Field:leave(tag)
  if not self.present:remove(tag) then return false end
  if self.paths[tag] then self.paths[tag]:stop(background.uptime()) end
  count_length(self, tag.id, -1)
  self.absent:add(tag)
  if self.absent.count > MAX_ABSENT_TAGS then self:forget(self.absent:first()) end
  self.changed()
  return true
end

---@param tag rfid.sim.Tag
function Field:forget(tag)
  self:leave(tag)
  self.paths[tag] = nil
  if self.absent:remove(tag) then unindex(self, tag, tag.id) end
end

---Notes that a command has altered a tag in the field.
---@param tag rfid.sim.Tag
---@param old_id string
function Field:altered(tag, old_id)
  if tag.id ~= old_id then
    unindex(self, tag, old_id)
    index(self, tag)
    count_length(self, old_id, -1)
    count_length(self, tag.id, 1)
  end
  self.changed()
end

---The tag known by an id. Of several, the first that is in the field.
---@param id string
---@return rfid.sim.Tag?
function Field:find(id)
  local entry = self.by_id[id]
  if not is_set(entry) then return entry end
  for tag in entry:items() do
    if self.present:has(tag) then return tag end
  end
  return entry:first()
end

---The living tags that some antennas reach, in the order placed.
---@param antennas? table<integer, boolean> all by default
---@param id? string only the tags with this id
---@return rfid.sim.Tag[]
function Field:answering(antennas, id)
  local candidates = self.present
  if id then candidates = self.by_id[id] end
  local tags = {}
  for _, tag in ipairs(is_set(candidates) and candidates:list() or { candidates }) do
    local is_reached = not antennas or antennas[tag.antenna] and not self.broken[tag.antenna]
    if is_reached and not tag.killed and self.present:has(tag) then tags[#tags + 1] = tag end
  end
  return tags
end

---Whether every id in the field is as long as `id`, so that it cannot be the start of another.
---@param id string
---@return boolean
function Field:all_as_long_as(id)
  return (self.id_lengths[#id] or 0) == self.present.count
end

return Field
