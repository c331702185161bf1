-- Internal. The SIMATIC commands that look for tags, and the blacklist that hides some.

local Scan = require "rfid.sim.core.scan"
local arguments = require "rfid.sim.simatic.arguments"
local results = require "rfid.sim.simatic.results"
local tables = require "rfid.internal.base.tables"
local xml = require "rfid.sim.simatic.xml"

local MAX_TAGS_IN_REPLY = 100000
local TAGS_PER_PART = 1000
local MAX_INVENTORIED = 65535

---What the rounds of one command have found. The reader tells tags apart by id alone.
---@class rfid.sim.simatic.Findings
---@field reads table<string, integer> by id
---@field tags rfid.sim.Read[] the first read of each id
---@field [integer] string the ids, in the order found

local function note(findings, id, tag)
  local reads = findings.reads[id]
  if not reads then
    findings[#findings + 1], findings.tags[#findings + 1] = id, tag
  end
  findings.reads[id] = math.min((reads or 0) + 1, MAX_INVENTORIED)
end

local function reply_with(reader, call, point, findings)
  if #findings > MAX_TAGS_IN_REPLY then
    local cause = ("a reply holds at most %d tags"):format(MAX_TAGS_IN_REPLY)
    return reader:fail(call, { code = results.CODES.TOO_MANY_TAGS, cause = cause })
  end
  local time, parts, tags = reader:time(), {}, {}
  for index, id in ipairs(findings) do
    local reads = reader.model.kind == "uhf" and xml.value("inventoried", findings.reads[id]) or ""
    tags[#tags + 1] = point:describe(findings.tags[index], id, time, reads)
    if #tags == TAGS_PER_PART or index == #findings then
      parts[#parts + 1], tags = table.concat(tags), {}
    end
  end
  reader:return_parts(call, parts)
end

-- Takes rounds for as long as the command asks, while other commands wait, and then replies.
-- `take_round` returns whether the round is over, as on the radio it takes several steps.
local function take_rounds(reader, call, point, take_round)
  local duration = arguments.integer(call.node, "duration", 0, 65535, 0)
  local timed = arguments.choice(call.node, "unit", { "Time", "Count" }, "Time") == "Time"
  timed = timed and duration > 0
  local left, findings = math.max(duration, 1), { reads = {}, tags = {} }
  local continue
  local function step_on_radio()
    local finished = take_round(findings)
    if not reader.running then return end -- a report of this round has cost the link
    local seconds = reader.machine:round_seconds()
    left = left - (timed and math.floor(seconds * 1000 + 0.5) or finished and 1 or 0)
    reader.worklist:continue_after(seconds, continue)
  end
  function continue()
    if left <= 0 then
      reader.running = nil
      return reply_with(reader, call, point, findings)
    end
    if reader.machine.radio then return step_on_radio() end
    local milliseconds = math.floor(reader.machine:round_seconds() * 1000 + 0.5)
    if timed then milliseconds = math.min(milliseconds, left) end
    left = left - (timed and milliseconds or 1)
    -- Scheduled before the round, so that it is cancelled if a fault drops the link during the
    -- round.
    reader.worklist:continue_after(milliseconds / 1000, continue)
    take_round(findings)
  end
  reader.running = { call = call, point = point }
  continue()
end

local function listed_ids(node)
  local ids = {}
  for index, child in ipairs(xml.children(node, "tagID")) do
    ids[index] = arguments.hex(child.text, "tagID")
  end
  arguments.given(ids[1], "tagID")
  return ids
end

local BLACKLIST_EDITS = {
  Add = function(point, node)
    for _, id in ipairs(listed_ids(node)) do
      point:add_to_blacklist(id)
    end
  end,
  Add_obs = function(point)
    for _, track in ipairs(point.smoothing:observed()) do
      point:add_to_blacklist(track.id)
    end
  end,
  Del = function(point, node)
    for _, id in ipairs(listed_ids(node)) do
      point.blacklist:remove(id)
    end
  end,
  Del_all = function(point)
    for id in point.blacklist:items() do
      point.blacklist:remove(id)
    end
  end,
}

---@type table<string, rfid.sim.simatic.Command>
local commands = {}

commands.readTagIDs = {
  needs_tag = true,
  operation = "inventory",
  replies_itself = true,
  run = function(reader, call)
    local point = reader:read_point(call.node)
    local scan = Scan.new(reader.machine)
    take_rounds(reader, call, point, function(findings)
      local reads, finished = scan:step(point:live_antennas(), call.exchange)
      for _, read in ipairs(point:filter(reads)) do
        note(findings, read.id, read)
      end
      return finished
    end)
  end,
}

commands.getObservedTagIDs = {
  operation = "inventory",
  replies_itself = true,
  run = function(reader, call)
    local point = reader:read_point(call.node)
    if not point:is_triggered() then point.scan:abandon() end
    take_rounds(reader, call, point, function(findings)
      local finished = point:is_triggered() or select(2, point:smoothed_round(call.exchange))
      if not finished then return false end
      for _, track in ipairs(point.smoothing:observed()) do
        note(findings, track.id, track.tag)
      end
      return true
    end)
  end,
}

commands.triggerSource = {
  operation = "inventory",
  classify = function(node)
    return arguments.optional(node, "triggerMode") == "Stop" and "other" or nil
  end,
  run = function(reader, call)
    local point = reader:read_point(call.node)
    local mode = arguments.choice(call.node, "triggerMode", { "Single", "Start", "Stop" }, "Single")
    if mode ~= "Stop" and tables.index_of(reader.options.refused_triggers, point.number) then
      results.refuse("INVALID_READER_STATUS", "%s cannot be triggered", point.name)
    end
    point:trigger(mode)
  end,
}

-- A UHF reader's inventory cannot be interrupted once it has begun.
commands.stopCommand = {
  since = "V3.0",
  overtakes = true,
  run = function(reader, call)
    local point = reader:read_point(xml.child(call.cmd, "sourceName") and call.cmd or call.node)
    local stopped, running = reader.pending:withdraw(point), reader.running
    if running and running.point == point and reader.model.kind == "module" then
      stopped, reader.running = running.call, nil
    end
    if not stopped then return end
    local kind = reader.options.withdrawn_reply
    if kind == "empty" then
      reader:succeed(stopped, xml.element("returnValue", ""))
    else
      local code = kind == "no_tag" and results.CODES.NO_TAG or results.CODES.COMMAND_ABORTED
      reader:fail(stopped, { code = code, cause = "stopped by the host" })
    end
    call.afterwards = function()
      reader.worklist:skip()
    end
  end,
}

commands.editBlacklist = {
  only = "uhf",
  run = function(reader, call)
    local point = reader:read_point(call.node)
    local edit = BLACKLIST_EDITS[arguments.text(call.node, "blackListCmd")]
    arguments.valid(edit, "blackListCmd")(point, call.node)
    point:wake()
  end,
}

commands.getBlacklist = {
  only = "uhf",
  run = function(reader, call)
    local ids = {}
    for id in reader:read_point(call.node).blacklist:items() do
      ids[#ids + 1] = xml.value("tagID", id)
    end
    return xml.element("returnValue", table.concat(ids))
  end,
}

return { commands = commands }
