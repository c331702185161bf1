---Internal. Finds tags, one kind of chip at a time, and selects the one that page commands reach.
local chips = require "rfid.drivers.hitag.chips"
local field = require "rfid.internal.reader.field"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

-- A tag can miss a request, and one that is still selected may ignore the first.
local TRIES = 3
local CHECK_SECONDS = 0.5

---@class rfid.HitagTarget: rfid.Target
---@field chip rfid.HitagChip? Once it is known.
---@field config string? Its configuration page, as last seen.

---@class rfid.HitagFinder
---@field line rfid.HitagLine
---@field private session rfid.Session
---@field private had_tag boolean? At the last inventory.
---@field private check_due number When an empty field is next doubted.
---@field private order rfid.HitagChip[] The one that was last found comes first.
local Finder = {}
Finder.__index = Finder

---@param line rfid.HitagLine
---@return rfid.HitagFinder
function Finder.new(line)
  local finder = { line = line, session = line.session, order = tables.merge(chips.ALL) }
  finder.check_due = 0
  return setmetatable(finder, Finder)
end

---@param chip rfid.HitagChip
---@param mode rfid.CallMode Not "scan".
---@return rfid.Tag[]? tags One or none.
---@return rfid.Error?
function Finder:request(chip, mode)
  local tags, err = self.line:call(chip.request, nil, mode)
  if tags then self.line.requested = { chip = chip, id = tags[1].id } end
  if tags or err.code == "no_tag" then return tags or {} end
  return nil, err
end

---@param id string? Only those that can have this id.
---@return rfid.HitagChip[]
function Finder:candidates(id)
  local named, candidates = self.session.options.tag, {}
  for _, chip in ipairs(self.order) do
    if (named == "auto" or named == chip.name) and (not id or #id == chip.id_digits) then
      candidates[#candidates + 1] = chip
    end
  end
  return candidates
end

---Asks for each kind of chip. The check before a tag operation, which has a `sought` id, stops at
---that tag, unless `one_tag` needs to know of others.
---@param mode rfid.CallMode Not "scan".
---@param sought table<string, true>?
---@return rfid.Tag[]?, rfid.Error?
function Finder:look(mode, sought)
  local only = sought and not self.session.options.one_tag and text.sorted_keys(sought)[1] or nil
  local found = {}
  for _, chip in ipairs(self:candidates(only)) do
    local tags, err = self:request(chip, mode)
    if not tags then return nil, err end
    local tag = tags[1]
    if tag and not field.find(found, tag.id) then -- a Hitag may answer both kinds of request
      found[#found + 1] = tag
      table.insert(self.order, #found, table.remove(self.order, tables.index_of(self.order, chip)))
      tag.found_as = sought and chip
      if tag.id == only then break end
    end
  end
  return found
end

---A look that gives an empty field only if the module works. When a tag has just been there, a few
---failed requests are not enough either.
---@param mode rfid.CallMode Not "scan".
---@param sought table<string, true>?
---@return rfid.Tag[]?, rfid.Error?
function Finder:inventory(mode, sought)
  local line = self.line
  if line.refusing then -- a failed request would count towards a departure
    local works, refusal = line:check()
    if not works then return nil, refusal end
  end
  local tags, err = self:look(mode, sought)
  for _ = 1, self.had_tag and not sought and TRIES or 0 do
    if not tags or tags[1] then break end
    tags, err = self:look(mode, sought)
  end
  if not tags then return nil, err end
  if not tags[1] and (self.had_tag or task.uptime() >= self.check_due) then
    local works, refusal = line:check()
    if not works then return nil, refusal end
    self.check_due = task.uptime() + CHECK_SECONDS
  end
  self.had_tag = tags[1] ~= nil
  return tags
end

---@param chip rfid.HitagChip
---@param id string
---@return string? config
---@return rfid.Error?
function Finder:select_as(chip, id)
  local line = self.line
  local function waits()
    return line.requested and line.requested.chip == chip and line.requested.id == id
  end
  for _ = 1, TRIES do
    if not waits() then
      local asked, err = self:request(chip, "tags")
      if not asked then return nil, err end
    end
    if waits() then
      local reply, err = line:call(chip.select, { uid = id })
      if reply then return reply.config end
      if err.code ~= "no_tag" then return nil, err end
    end
  end
  local works, refusal = line:check()
  if not works then return nil, refusal end
  return self.session:fail("no_tag", "tag %s has left the field (hold it still for longer)", id)
end

---The two Hitags share their air protocol, so the request that a tag answered does not prove which
---it is. If it answers both, its configuration decides.
---@param target rfid.HitagTarget
---@return rfid.HitagChip?, rfid.Error?
function Finder:identify(target)
  local chip = target.seen.found_as
  if not chip.select then
    return self.session:fail("unsupported", "tag %s is an EM4100, which has no memory", target.id)
  end
  local config, err = self:select_as(chip, target.id)
  if not config then return nil, err end
  local suggested = self.session.options.tag == "auto" and chips.suggested_by(config) or chip
  if suggested ~= chip then
    local answered, failure = self:select_as(suggested, target.id)
    if not answered then
      if failure.code == "no_tag" then return chip end
      return nil, failure
    end
  end
  target.config, self.line.selected = config, target
  return suggested
end

---Makes `target` the tag that page commands reach, and fills in its chip and configuration.
---Each operation has a target of its own, so none relies on the selection of another.
---@param target rfid.HitagTarget
---@return true?, rfid.Error?
function Finder:select(target)
  local err
  if not target.chip then
    target.chip, err = self:identify(target)
    if not target.chip then return nil, err end
  end
  if self.line.selected == target then return true end
  local config, failure = self:select_as(target.chip, target.id)
  if not config then return nil, failure end
  target.config, self.line.selected = config, target
  return true
end

---Sends a command to `target`, and to no other tag.
---@param target rfid.HitagTarget
---@param command string
---@param fields table
---@return table?, rfid.Error?
function Finder:call(target, command, fields)
  local selected, err = self:select(target)
  if not selected then return nil, err end
  return self.line:call(command, fields)
end

return Finder
