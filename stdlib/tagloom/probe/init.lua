---Internal. Walks through what a family's driver assumes, on a real reader. A family's own checks
---are the module `rfid.drivers.NAME.probe`.
local Spare = require "tagloom.probe.spare"
local background = require "rfid.internal.base.background"
local common = require "tagloom.probe.common"
local errors = require "rfid.internal.base.errors"
local facts = require "tagloom.one_shot.facts"
local field = require "rfid.internal.reader.field"
local families = require "rfid.internal.reader.families"
local handles = require "rfid.internal.device.handles"
local shutdown = require "rfid.internal.script.shutdown"
local task = require "rfid.core.task"

local probe = {}

local LOOK_SECONDS = 1
-- Leaves the rest of a minute to the check that is under way, and to those that write.
local READING_SECONDS = 40

---What a check works with.
---@class rfid.Probe
---@field reader rfid.Reader
---@field driver rfid.Driver
---@field tags rfid.Tag[] All that were seen.
---@field tag rfid.Tag? The one to use. A check that renames it sets its `id`.
---@field password string?
---@field perform fun(fn: fun(driver: rfid.Driver): any, any): any, any In the reader's worker.

---@class rfid.ProbeCheck
---@field claim string
---@field needs "tag"|"write"|nil With "write", it may change the id and 8 bytes of user memory.
---@field check? fun(probe: rfid.Probe): boolean?, string? Nil if it could not be seen; what was.
---@field untestable string? Why there is no `check`.
---@field goes_last boolean? It sends what is wrong on purpose, which may upset the reader.
---@field safe_beside_others boolean? It writes only through the guarded calls.

---@class tagloom.ProbeRequest
---@field id string?
---@field password string?
---@field write boolean?

---@param reader rfid.Reader
---@param tags rfid.Tag[]
---@param wanted tagloom.ProbeRequest
---@return rfid.Probe
local function new_probe(reader, tags, wanted)
  local device = handles[reader].device
  local self = { reader = reader, driver = device.driver, tags = tags, password = wanted.password }
  function self.perform(fn)
    local results
    local _, err = device:perform(function()
      results = table.pack(fn(device.driver))
      return true
    end)
    if err then return nil, err end
    return table.unpack(results, 1, results.n)
  end
  self.tag = wanted.id and field.find(tags, wanted.id)
  for _, tag in ipairs(wanted.id and {} or tags) do
    local best = self.tag
    if not best or (tag.rssi or tag.signal or 0) > (best.rssi or best.signal or 0) then
      self.tag = tag
    end
  end
  return self
end

---@param item rfid.ProbeCheck
---@param context rfid.Probe
---@param report tagloom.ProbeReport
local function try(item, context, report)
  if shutdown.begun then return end
  local ran, held, detail = pcall(item.check, context)
  -- The reader is being closed, so what the check has seen is no evidence.
  if shutdown.begun and item.needs ~= "write" then return end
  if not ran then return report:add(item.claim, nil, "the check broke off: " .. tostring(held)) end
  report:add(item.claim, held, detail and tostring(detail))
end

---Runs the checks that write, and then restores the tag. A Ctrl-C ends the checks, but not that.
---@param items rfid.ProbeCheck[]
---@param context rfid.Probe
---@param report tagloom.ProbeReport
---@return true?, rfid.Error?
local function try_writing(items, context, report)
  local spare, err = Spare.save(context)
  if not spare then return nil, err end
  report:say(spare:describe())
  local restored
  local writing = background.spawn(function()
    for _, item in ipairs(items) do
      try(item, context, report)
    end
    restored, err = spare:restore()
    if restored then report:say "The tag is as it was." end
  end)
  shutdown.before_readers_close(function()
    return { writing }
  end)
  task.join(writing)
  return restored, err
end

---@param item rfid.ProbeCheck
---@param context rfid.Probe
---@param wanted tagloom.ProbeRequest
---@return string?
local function reason_to_skip(item, context, wanted)
  if item.untestable then return item.untestable end
  if item.needs == "write" and not wanted.write then return "it needs --tag ID --write" end
  if item.needs and not context.tag then return "it needs a tag in the field" end
  if item.needs == "write" and #context.tags > 1 and not item.safe_beside_others then
    return "it needs the spare tag alone in the field"
  end
  return nil
end

---@param context rfid.Probe
---@param wanted tagloom.ProbeRequest
---@param report tagloom.ProbeReport
---@param deadline number
---@return true?, rfid.Error?
local function try_all(context, wanted, report, deadline)
  local writes, last = {}, {}
  local function try_in_time(item)
    if task.uptime() < deadline then return try(item, context, report) end
    report:add(item.claim, nil, "the earlier checks have used up the time")
  end
  local family = context.reader.family
  local own = families.load(family).definition and {}
    or require("rfid.drivers." .. family .. ".probe")
  for _, items in ipairs { common, own } do
    for _, item in ipairs(items) do
      local reason = reason_to_skip(item, context, wanted)
      if shutdown.begun then break end
      if reason then
        report:add(item.claim, nil, reason)
      elseif item.needs == "write" or item.goes_last then
        table.insert(item.goes_last and last or writes, item)
      else
        try_in_time(item)
      end
    end
  end
  if writes[1] and not shutdown.begun then
    local restored, err = try_writing(writes, context, report)
    if not restored then return nil, err end
  end
  for _, item in ipairs(last) do
    try_in_time(item)
  end
  if shutdown.begun then return nil, errors.new(nil, "failed", "it was interrupted") end
  return true
end

---@param reader rfid.Reader
---@param wanted tagloom.ProbeRequest
---@param report tagloom.ProbeReport
---@return true?, rfid.Error?
function probe.run(reader, wanted, report)
  local deadline = task.uptime() + READING_SECONDS
  local info, unknown = reader:info()
  local shown = info or { family = reader.family, model = errors.cause(unknown) }
  local tags, err = reader:inventory { duration = LOOK_SECONDS, weak = true }
  shown.name, shown["tags seen"] = nil, tags and #tags or errors.cause(err)
  report:describe(facts.listed(shown))
  local context = new_probe(reader, tags or {}, wanted)
  if wanted.id and not context.tag then
    return nil, err or errors.new(nil, "no_tag", ("tag %s is not in the field"):format(wanted.id))
  end
  return try_all(context, wanted, report, deadline)
end

return probe
