---Internal. Finds the tags in an LLRP reader's field. One short round does for a few tags. Further
---rounds are run where the reader shows that it has not been through the whole field.
local field = require "rfid.internal.reader.field"
local recorded = require "rfid.drivers.llrp.recorded"
local specs = require "rfid.drivers.llrp.specs"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"

local LONGEST_ROUND_SECONDS = 30
-- A round with a fixed time that saw fewer tags than this for each second had time to spare.
local SLOWEST_READS_PER_SECOND = 30
-- With so many tags, a round may miss one although it has ended by itself.
local MANY_TAGS = 20
-- A second tag with the target's id may be weak, and answer only now and then.
local ROUNDS_FOR_TWIN = 4
local TID_LENGTHS = { specs.SHORT_TID_WORDS, specs.LONG_TID_WORDS }

---For one connection.
---@class rfid.LlrpInventory
---@field pass_seconds number How long the last round of a look took.
---@field private session rfid.Session
---@field private radio rfid.LlrpRadio
---@field private runner rfid.LlrpRunner
---@field private longer table<string, number> By purpose: the time that was last enough.
---@field private ignores_attempts boolean? Its rounds take all their time, whatever it is told.
---@field private visits_all_antennas boolean? In one attempt.
---@field private is_crowded boolean? The last pass through the whole field took long.
---@field private reads_again boolean? The last look read its target's id more than once.
local Inventory = {}
Inventory.__index = Inventory

---@param session rfid.Session
---@param radio rfid.LlrpRadio
---@param runner rfid.LlrpRunner
---@return rfid.LlrpInventory
function Inventory.new(session, radio, runner)
  local self = { session = session, radio = radio, runner = runner, longer = {} }
  self.pass_seconds = radio:round_seconds()
  return setmetatable(self, Inventory)
end

---@param reads rfid.Tag[] Of one id.
---@param tag rfid.Tag
---@return boolean
local function is_read_better(reads, tag)
  local tid = tag.tid or ""
  for _, other in ipairs(reads) do
    if other.tid and #other.tid > #tid and other.tid:sub(1, #tid) == tid then return true end
  end
  return false
end

---Joins lists, and drops repeated reads. This reader may report a tag twice in one round, which the
---runtime would take for two tags with one id. Reads with different TIDs are kept.
---@param ... rfid.Tag[]
---@return rfid.Tag[]
local function distinct(...)
  local reads, by_id, taken, tags = {}, {}, {}, {}
  for _, list in ipairs { ... } do
    for _, tag in ipairs(list) do
      local key = ("%s %s %s"):format(tag.id, tag.tid, tag.antenna)
      if not taken[key] then
        taken[key], by_id[tag.id] = true, by_id[tag.id] or {}
        table.insert(by_id[tag.id], tag)
        table.insert(reads, tag)
      end
    end
  end
  for _, tag in ipairs(reads) do
    if not is_read_better(by_id[tag.id], tag) then table.insert(tags, tag) end
  end
  return tags
end

---@private
---@param run rfid.LlrpRun
---@return boolean
function Inventory:ends_by_itself(run)
  return self.runner.loader:counts_attempts(run.purpose) and not self.ignores_attempts
end

---Whether the time ran out before the reader had been through the field.
---@private
---@param run rfid.LlrpRun
---@param round rfid.LlrpRound
---@return boolean
function Inventory:is_cut_short(run, round)
  return round.ran_out
    and (self:ends_by_itself(run) or #round.tags >= SLOWEST_READS_PER_SECOND * run.seconds)
end

---@param tags rfid.Tag[]
---@param id string
---@return integer
local function count_of(tags, id)
  local count = 0
  for _, tag in ipairs(tags) do
    count = count + (tag.id == id and 1 or 0)
  end
  return count
end

---Runs a look again with an AccessSpec that reads all TIDs, until the id has answered as often.
---@private
---@param run rfid.LlrpRun
---@param tags rfid.Tag[] Of the round before.
---@return rfid.LlrpRound?, rfid.Error?
function Inventory:read_all_tids(run, tags)
  local had_several = count_of(tags, run.target) > 1
  local round, err
  for _ = 1, had_several and ROUNDS_FOR_TWIN or 1 do
    round, err = self.runner:round(run, "tags")
    if not round then return nil, err end
    self.reads_again = count_of(round.tags, run.target) > 1
    tags = distinct(tags, round.tags)
    round.tags = tags
    if self.reads_again then break end
  end
  return round
end

---One round. In a look, an AccessSpec that reads a single TID saves its deletion. That is enough
---if the id answers only once, and with its TID.
---@private
---@param run rfid.LlrpRun
---@param mode rfid.CallMode
---@return rfid.LlrpRound?, rfid.Error?
function Inventory:round(run, mode)
  local id = run.target
  if not id then return self.runner:round(run, mode) end
  if self.reads_again then return self:read_all_tids(run, {}) end
  local once = { access = specs.tid_reader(TID_LENGTHS, id, true), tid_once = id }
  local round, err = self.runner:round(tables.merge(run, once), mode)
  local tag = round and field.find(round.tags, id)
  if not tag or tag.tid and count_of(round.tags, id) == 1 then return round, err end
  return self:read_all_tids(run, round.tags)
end

---@private
---@param round rfid.LlrpRound Without a filter.
function Inventory:note_crowd(round)
  local count, seconds = #round.tags, self.radio:round_seconds()
  self.is_crowded = round.ran_out and count >= SLOWEST_READS_PER_SECOND * seconds
    or count >= MANY_TAGS and round.seconds > seconds
end

---One round on all antennas. Some readers count each named antenna as an attempt, and so end after
---the first. Until a tag on a later one has shown otherwise, each antenna gets a turn to be first.
---@param run rfid.LlrpRun
---@param mode rfid.CallMode
---@return rfid.LlrpRound?, rfid.Error?
function Inventory:pass(run, mode)
  local named, tags = self.radio.antennas:to_name(), {}
  local turns = not self.visits_all_antennas and #named or 1
  for first = 1, turns do
    local order =
      table.move(named, 1, first - 1, #named - first + 2, { table.unpack(named, first) })
    local turn = tables.merge(run, { antennas = order, further = run.further or first > 1 })
    local round, err = self:round(turn, turns > 1 and mode == "scan" and "scanned_tags" or mode)
    if not round then return nil, err end
    for _, tag in ipairs(turns > 1 and round.tags or {}) do
      if (tag.antenna or order[1]) ~= order[1] then self.visits_all_antennas = true end
    end
    tags = distinct(tags, round.tags)
    round.tags = tags
    if not round.ran_out then self.ignores_attempts = false end
    if mode ~= "scan" and not run.filter then self:note_crowd(round) end
    local is_whole = first == turns or self.visits_all_antennas or round.ran_out
    if is_whole or not recorded.has_further_rounds(self.session) then return round end
  end
end

---Runs ever longer rounds until the reader has been through the field, or no more tags turn up.
---The option `round_time` forbids that.
---@param run rfid.LlrpRun
---@param mode "tags"|"scanned_tags"
---@return rfid.LlrpRound?, rfid.Error?
function Inventory:whole(run, mode)
  if self.session.options.round_time then return self:pass(run, mode) end
  local tags, longer = nil, self.longer[run.purpose]
  while true do
    if longer then run = tables.merge(run, { seconds = longer, further = true }) end
    local round, err = self:pass(run, mode)
    if not round then return nil, err end
    local is_cut_short, earlier = self:is_cut_short(run, round), tags
    tags = earlier and distinct(earlier, round.tags) or round.tags
    round.tags, self.longer[run.purpose] = tags, not round.ran_out and longer or nil
    if not is_cut_short or run.seconds >= LONGEST_ROUND_SECONDS then return round end
    if earlier and #tags == #earlier then
      self.ignores_attempts = true
      return round
    end
    if not recorded.has_further_rounds(self.session) then return round end
    longer = math.min(run.seconds * (self:ends_by_itself(run) and 4 or 2), LONGEST_ROUND_SECONDS)
  end
end

---How long a round for one tag may take.
---@return number
function Inventory:look_seconds()
  return self.longer.look or self.radio:round_seconds()
end

---Adds the tags with this id, from a round in which no others answer.
---@private
---@param tags rfid.Tag[]
---@param run rfid.LlrpRun
---@param id string
---@return rfid.Tag[]?, rfid.Error?
function Inventory:add_sought(tags, run, id)
  local round, err = self:whole(tables.merge(run, { filter = specs.only(id) }), "tags")
  if not round then return nil, err end
  if field.find(round.tags, id) then self.pass_seconds = round.seconds end
  return distinct(tags, round.tags)
end

---A reader that takes one OpSpec has tried only the longer TID.
---@private
---@param tags rfid.Tag[]
---@param run rfid.LlrpRun
---@param id string
---@return rfid.Tag[]?, rfid.Error?
function Inventory:add_short_tid(tags, run, id)
  local tag = field.find(tags, id)
  if not (self.runner.loader.most_op_specs == 1 and tag and not tag.tid) then return tags end
  local access = specs.tid_reader({ specs.SHORT_TID_WORDS }, id)
  return self:add_sought(tags, tables.merge(run, { access = access }), id)
end

---@param sought table<string, boolean>
---@return string? id If it is the only one that should be there.
local function target_of(sought)
  local targets = {}
  for id, is_target in pairs(sought) do
    if is_target then table.insert(targets, id) end
  end
  return not targets[2] and targets[1] or nil
end

---Whether a look can do with `specs.shared_run`: a pass is short, and its end is told.
---@private
---@return boolean
function Inventory:has_short_passes()
  local runner = self.runner
  return runner:restarts()
    and self:ends_by_itself { purpose = "look" }
    and not (runner.polls or self.is_crowded or self.session.options.round_time)
end

---Whether an operation can do with it too, which has no turns for the antennas.
---@return boolean
function Inventory:reaches_all_in_one_pass()
  return self:has_short_passes()
    and (self.visits_all_antennas or #self.radio.antennas:to_name() == 1)
end

---@private
---@param run rfid.LlrpRun
---@param target string?
---@return rfid.LlrpRound?, rfid.Error?
function Inventory:first_pass(run, target)
  if not self:has_short_passes() then return self:pass(run, "tags") end
  return self:pass(tables.merge(run, specs.shared_run(run.seconds), { target = target }), "tags")
end

---The check before a tag operation sees the field in session 0, and without the script's filter.
---It reads the target's TID, since a reader merges tags that have one id. In a crowd, each id is
---sought by itself.
---@param sought table<string, boolean>
---@return rfid.Tag[]?, rfid.Error?
function Inventory:look(sought)
  local run, target = { purpose = "look", seconds = self.radio:round_seconds() }, target_of(sought)
  run.access = target and specs.tid_reader(TID_LENGTHS, target)
  local round, err
  if next(sought) then
    round, err = self:first_pass(run, target)
  else
    round, err = self:whole(run, "tags")
  end
  if not round then return nil, err end
  local tags = round.tags
  local is_partial = self:is_cut_short(run, round) and recorded.has_further_rounds(self.session)
  self.pass_seconds = round.seconds
  for _, id in ipairs(text.sorted_keys(sought)) do
    local is_missing = #round.tags >= MANY_TAGS and not field.find(tags, id)
    if is_missing or is_partial then
      tags, err = self:add_sought(tags, tables.merge(run, { further = not is_missing }), id)
      if not tags then return nil, err end
    end
  end
  if not target then return tags end
  return self:add_short_tid(tags, run, target)
end

return Inventory
