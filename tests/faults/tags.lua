-- The invariants on tags: what a call reports as good is so, and nothing else has changed.
-- docs/development.md lists what is excused here.
local case = require "rfid.test.case"
local rfid = require "rfid"
local story = require "story"
local tables = require "rfid.internal.base.tables"

local Tags = {}
Tags.__index = Tags

-- Their protocols cannot keep a command from reaching a tag other than the one that was meant.
local CANNOT_ADDRESS = { ceyon = true, simatic = true }
local CHANGES = { write = true, write_id = true, lock = true, kill = true }
local AREAS = { "kill", "access", "epc", "tid", "user" }

-- For the reader of that name. `before_change` and `hit` may be given a function.
function Tags.new(reader)
  return setmetatable({ reader = reader, tags = {} }, Tags)
end

local function wrap(object, method, before)
  local plain = object[method]
  object[method] = function(...)
    before(select(2, ...))
    return plain(...)
  end
end

function Tags:watch(sim)
  local machine = sim.machine
  self.sim = sim
  wrap(machine, "take_command", function(_, operation)
    if operation ~= "other" and operation ~= "output" then self:command_came() end
  end)
  wrap(machine.field, "enter", function(tag)
    self:entered(tag)
  end)
  wrap(machine.field, "leave", function(tag)
    local call = self.call
    if call and call.newcomers[tag] and call.strangers[tag] then call.passers_by[tag] = true end
  end)
  wrap(machine.field, "altered", function(tag, old_id)
    self:altered(tag, old_id)
  end)
  local strike = machine.faults.strike
  function machine.faults.strike(faults, kind, occasion)
    local rule = strike(faults, kind, occasion)
    if not rule then return nil end
    story.count("fault: " .. kind)
    self.struck_at = rfid.uptime()
    if kind ~= "missed_read" then story.tell("%s strikes %s", kind, occasion.name) end
    if self.call then self.call.struck[kind] = true end
    return rule
  end
end

function Tags:is_there(tag)
  return tag ~= nil and self.sim.machine.field.present:has(tag)
end

-- Another tag may be hit only if the named one left after the command before, which checked on it.
function Tags:command_came()
  local call = self.call
  if not call then return end
  call.there_since_last_command, call.there = call.there, self:is_there(self.sim:tag(call.id))
end

function Tags:entered(tag)
  if not tables.index_of(self.tags, tag) then table.insert(self.tags, tag) end
  local call = self.call
  if not call or self:is_there(tag) then return end
  call.newcomers[tag] = true
  if tag.id ~= call.id then return end
  call.named[tag] = call.named[tag] or tag:memory "user"
  call.there, call.there_since_last_command, call.came_back = true, true, true
  if call.tid and rfid.hex(tag:memory "tid"):find(call.tid, 1, true) then
    call.tid_returned = true
  end
end

function Tags:altered(tag, old_id)
  local call = self.call
  if not (call and CHANGES[call.method]) then
    return story.fail("tag %s changed, and no call was changing any", old_id)
  end
  call.altered[tag] = true
  if call.named[tag] then return end
  story.tell("%s is hit instead of %s", old_id, call.id)
  if not (CANNOT_ADDRESS[self.sim.family] and call.there_since_last_command) then
    story.fail("%s of %s changed tag %s", call.method, call.id, old_id)
  end
  call.strangers[tag] = old_id
  if self.hit then self.hit(tag) end
end

function Tags:began(call)
  local tag = call.arguments[1]
  if call.reader.name ~= self.reader then return end
  if not (CHANGES[call.method] or call.method == "read") then return end
  call.id, call.tid, call.options = tag.id or tag, tag.tid, call.arguments[2]
  call.named, call.strangers, call.struck = {}, {}, {}
  call.newcomers, call.passers_by, call.altered = {}, {}, {}
  for _, known in ipairs(self.tags) do
    if known.id == call.id then call.named[known] = known:memory "user" end
  end
  self.call = call
  if self.before_change and CHANGES[call.method] then self.before_change(call) end
end

local function holds(tag, options, bytes)
  local offset = options.offset or 0
  return tag:memory(options.bank or "user"):sub(offset + 1, offset + #bytes) == bytes
end

-- Whether a tag is as a call that reported success says.
local IS_SO = {
  read = function(tag, call)
    return holds(tag, call.options, call.result)
  end,
  write = function(tag, call)
    return holds(tag, call.options, call.options.data)
  end,
  write_id = function(tag, call)
    return tag.id == call.arguments[2]
  end,
  kill = function(tag, call, is_there)
    local silent = call.struck.missed_read or call.came_back or not is_there
    return tag.killed or call.struck.write_not_stick and silent
  end,
  lock = function(tag, call)
    local options = call.options
    if options.pages then
      return tag:page_locked(options.pages[1]) and tag:page_locked(options.pages[2])
    end
    for _, area in ipairs(AREAS) do
      if options[area] and tag:lock_state(area) ~= options[area] then
        return call.struck.write_not_stick
      end
    end
    return true
  end,
}

function Tags:check_success(call)
  story.count("good: " .. call.method)
  -- No look can tell which of two tags with one id was read, or has gone silent.
  local by_tid = call.tid
    and call.method ~= "read"
    and call.method ~= "kill"
    and not call.tid_returned
  for tag in pairs(call.named) do
    local is_meant = not by_tid or rfid.hex(tag:memory "tid"):find(call.tid, 1, true) == 1
    if is_meant and IS_SO[call.method](tag, call, self:is_there(tag)) then return end
  end
  story.fail("%s of %s was reported good, but the tag says otherwise", call.method, call.id)
end

local function check_neighbouring_bytes(call)
  local options = call.method == "write"
    and (call.options.bank or "user") == "user"
    and call.options
  local first = options and options.offset or 0
  local stop = options and first + #options.data or 0
  -- Of two tags with one id, one may be given the other's bytes to fill a word.
  local has_twins = next(call.named, (next(call.named))) and call.came_back
  for tag, before in pairs(has_twins and {} or call.named) do
    local now = tag:memory "user"
    local is_same = now:sub(1, first) == before:sub(1, first)
      and now:sub(stop + 1) == before:sub(stop + 1)
    if call.altered[tag] and not is_same then -- it may have gone on to another reader
      story.fail("%s of %s changed user memory that it was not given", call.method, call.id)
    end
  end
end

-- Whether the call said as much of a tag that it hit as the reader let it know.
local function is_reported(call, tag, err)
  if tables.index_of(err.tags or {}, call.strangers[tag]) then return true end
  if call.passers_by[tag] then return call.err or call.came_back end
  return err.code == "uncertain" and (call.newcomers[tag] or call.struck.missed_read)
end

local function check_strangers_reported(call)
  local err = call.err or {}
  for tag, id in pairs(call.strangers) do
    story.count "other tags hit inside a command"
    if not is_reported(call, tag, err) then
      local outcome = err.code or "true"
      story.fail("%s of %s hit tag %s unreported, and gave %s", call.method, call.id, id, outcome)
    end
  end
  -- Such a report is logged as an error, and any other error fails the run.
  if err.tags then case.log:claimer(err.message, "error ")() end
end

function Tags:ended(call)
  if call ~= self.call then return end
  self.call = nil
  check_strangers_reported(call)
  check_neighbouring_bytes(call)
  if call.result then return self:check_success(call) end
  story.count("failed: " .. call.method)
end

return Tags
