---Internal. The portal: see `portal.station`. Reads go into one track per tag, and the steps go
---round the tracks, a few at a time, and judge those whose tags have gone or come to rest.
local Track = require "rfid.portal.track"
local board = require "rfid.portal.board"
local judgement = require "rfid.portal.judgement"
local loads = require "rfid.portal.loads"
local portal_options = require "rfid.portal.options"
local rfid = require "rfid"
local sides = require "rfid.portal.sides"
local station = require "rfid.station"

local MAX_TAGS = 2000
local ROUND_SECONDS = 0.25
local JUDGE_EVERY_SECONDS = 2
-- A tag that is first read this soon after an outage may have come during it.
local RECOVERY_SECONDS = 1
-- The work of one step, and what its parts cost, counted in reads that are judged.
local WORK = { STEP = 100, CHANGE = 2, VERDICT = 40 }
-- Fewer can look like a crossing by the order in which the antennas take their turns.
local FEWEST_READS = 8
local LEFT_OUT = { still = true, one_side = true, turned_back = true, weak = true }

---@class rfid.Passage
---@field tag rfid.Tag Its last read.
---@field direction "forward"|"backward"|nil Only in `passage`.
---@field confidence number
---@field reason string
---@field time number When it crossed, or else when it was last read, in Unix seconds.

---@class rfid.PortalState
---@field tracks table<string, rfid.PortalTrack>
---@field count integer Of the tracks.
---@field present table<string, true> Tags that have arrived and not departed.
---@field round {ids: string[], began: number} The tracks that are still to visit.
---@field blind {uptime: number, reason: string}? The last time that reads may have been lost.
---@field lost integer The reader's count of the reads that it has shed.
---@field loads rfid.OpenLoad[]
---@field plots table[]
---@field last table? The last verdict.
---@field signalled table<boolean, number> When the last good and bad signal were given.
---@field is_offline boolean?

---@class rfid.Portal
---@field panel rfid.Panel? With the option `panel`.
---@field private station rfid.Station
---@field private state rfid.PortalState
---@field private reader rfid.Reader
---@field private options table
---@field private spare rfid.PortalSample[]
---@field private list {value: rfid.KitList?, close: function?}
local Portal = { __name = "rfid.Portal" }
Portal.__index = Portal

---@private
---@param reason string
---@param uptime number
function Portal:note_blind(reason, uptime)
  local state = self.state
  if uptime >= (state.blind and state.blind.uptime or 0) then
    state.blind = { uptime = uptime, reason = reason }
  end
end

---@private
---@param since number
---@return string? reason Why reads may have been lost since then.
function Portal:doubt(since)
  local blind = self.state.blind
  return blind and blind.uptime >= since - RECOVERY_SECONDS and blind.reason or nil
end

---@private
---@param read rfid.Tag
---@param sample rfid.PortalSample
function Portal:add(read, sample)
  local state = self.state
  local track = state.tracks[read.id]
  if not track and state.count >= MAX_TAGS then
    if self:doubt(sample.time) ~= "overload" then
      rfid.log.error(("%s: more than %d tags are in reach"):format(self.options.name, MAX_TAGS))
    end
    return self:note_blind("overload", rfid.uptime())
  elseif not track then
    track, state.count = Track.new(), state.count + 1
    state.tracks[read.id], track.judged, track.began = track, rfid.uptime(), sample.time
  end
  track.tag, track.heard = read, rfid.uptime()
  track:add(sample)
end

---A good signal never cuts a bad one short, and a pallet's tags share one pulse.
---@private
---@param pass boolean
---@param summary string
---@param is_late boolean? The signal would be taken for the next load's.
function Portal:show(pass, summary, is_late)
  local state, now, pulse = self.state, rfid.uptime(), self.options.pulse
  local function is_within(kind, seconds)
    return now < (state.signalled[kind] or -math.huge) + seconds
  end
  if pass and is_within(false, pulse) then return end
  state.last = { pass = pass, summary = summary, time = rfid.now(), uptime = now }
  if pass and is_late or is_within(pass, pulse / 2) then return end
  state.signalled[pass] = now
  self.station:signal(pass)
end

---@private
---@param passage rfid.Passage
---@param track rfid.PortalTrack
---@param crossed number
function Portal:report(passage, track, crossed)
  local state, direction, id = self.state, passage.direction, passage.tag.id
  if LEFT_OUT[passage.reason] then
    local has_moved = passage.reason ~= "still" and passage.reason ~= "weak"
    if has_moved then board.add_plot(state, passage, "left out", track) end
    return self.station:emit("left_out", passage)
  end
  local summary = ("%s (%s)"):format(direction or "unsure", passage.reason)
  board.add_plot(state, passage, direction or "unsure", track)
  self.station:record {
    pass = direction ~= nil,
    summary = summary,
    reason = "unsure",
    tag = id ~= "" and id or nil,
    result = passage,
  }
  if direction then
    loads.add_passage(state.loads, passage, crossed)
  else
    loads.add_unsure(state.loads, passage, track.began, track.heard)
  end
  if not self.options.barrier then self:show(direction ~= nil, summary) end
  self.station:emit(direction and "passage" or "unsure", passage)
end

---The station is stricter than the judgement: it knows the door's thresholds, and what was missed.
---@private
---@param verdict rfid.PortalVerdict
---@param peak number?
---@param samples rfid.PortalSample[]
---@return string reason, boolean is_passage
function Portal:weigh(verdict, peak, samples)
  local is_sure = verdict.direction ~= nil and verdict.confidence >= self.options.min_confidence
  if peak and peak < self.options.min_rssi then return "weak", false end
  local doubt = self:doubt(samples[1].time) or #samples < FEWEST_READS and "few_reads"
  return doubt or verdict.reason, is_sure and not doubt
end

---@private
---@param tag rfid.Tag
---@return boolean
function Portal:ignores(tag)
  if not self.options.ignore then return false end
  local ran, answer = station.try(self.options.ignore, tag)
  if not ran then rfid.log.error(answer) end
  return ran and answer and true or false
end

---Judges a track if that is due, and ends it if its tag has gone, or has crossed and stayed.
---@private
---@param id string
---@return integer work
function Portal:visit(id)
  local state, now = self.state, rfid.uptime()
  local track = state.tracks[id]
  local has_gone = not state.present[id] and now - track.heard >= self.options.within
  if not has_gone and now - track.judged < JUDGE_EVERY_SECONDS then return 1 end
  local samples, peak = track:samples(self.spare)
  local verdict, evidence = judgement(samples)
  local crossed = verdict.reason == "crossed" and evidence and evidence.crossed
  local reason, is_passage = self:weigh(verdict, peak, samples)
  track.judged, track.is_left_out = now, LEFT_OUT[reason]
  track.is_resting = reason == "weak" or not crossed and evidence ~= nil and not evidence.has_peak
  if not (has_gone or crossed and now - crossed >= self.options.settle) then
    return #samples + WORK.CHANGE
  end
  state.tracks[id], state.count = nil, state.count - 1
  local time = crossed or samples[#samples].time
  local passage = { tag = track.tag, reason = reason, confidence = verdict.confidence }
  passage.direction, passage.time = is_passage and verdict.direction or nil, rfid.now() - now + time
  if not self:ignores(track.tag) then self:report(passage, track, time) end
  return #samples + WORK.VERDICT
end

---@private
---@param change rfid.Change
function Portal:take(change)
  local state, barrier = self.state, self.options.barrier
  if change.blind_until then self:note_blind("outage", change.blind_until) end
  if change.tag then
    state.present[change.tag.id] = change.kind == "arrive" or change.elsewhere or nil
  elseif change.kind == "input" then
    loads.beam(state.loads, change.on ~= self.options.invert, change)
  elseif change.kind == "offline" then
    for _, load in ipairs(barrier and change.reader == barrier.reader.name and state.loads or {}) do
      load.doubt, load.ended = "outage", load.ended or change.uptime
    end
  end
  local is_link = change.kind == "offline" or change.kind == "online"
  if is_link and change.reader == self.reader.name then
    local was_offline = state.is_offline
    state.is_offline = change.kind == "offline"
    if was_offline or state.is_offline then self:note_blind("outage", change.uptime) end
  end
end

---@private
function Portal:watch_reader()
  local state, stats = self.state, self.reader:stats()
  local lost = stats.shed_reads + stats.overflows
  if lost > (state.lost or lost) then self:note_blind("overload", rfid.uptime()) end
  if state.is_offline then self:note_blind("outage", rfid.uptime()) end
  state.lost = lost
end

---Whether a tag that may belong to the load is still to be decided.
---@private
---@param load rfid.OpenLoad
---@return boolean awaits
---@return boolean is_unsure As it stands, such a tag would not be left out.
function Portal:awaits_tags(load)
  local awaits = false
  for _, track in pairs(self.state.tracks) do
    if track.began <= load.ended then
      if not (track.is_resting or track.is_left_out) then return true, true end
      awaits = awaits or not track.is_resting or track.judged < load.ended + 1
    end
  end
  return awaits, false
end

---@private
function Portal:finish_load()
  local state, options, now = self.state, self.options, rfid.uptime()
  local open = state.loads[1]
  loads.limit(state.loads, now)
  if not (open and open.ended) or now < open.ended + loads.MARGIN_SECONDS then return end
  local latest = loads.MARGIN_SECONDS + options.settle + options.within + JUDGE_EVERY_SECONDS
  local awaits, is_unsure = self:awaits_tags(open)
  if awaits and now < open.ended + latest then return end
  table.remove(state.loads, 1)
  open.doubt = open.doubt
    or self:doubt(open.began - loads.MARGIN_SECONDS)
    or is_unsure and "unsure"
    or nil
  local load, missing = loads.verdict(open, self.list.value, options.shipment), {}
  for part in pairs(load.missing or {}) do
    table.insert(missing, part)
  end
  self.station:record {
    pass = load.pass,
    summary = load.summary,
    reason = load.reason,
    subject = load.shipment or "load",
    seconds = open.ended - open.began,
    missing = missing,
    result = load,
  }
  self:show(load.pass, load.summary, state.loads[1] ~= nil)
  self.station:emit("load", load)
end

---@private
---@return number seconds
function Portal:step()
  local state, work = self.state, 0
  for change in self.station:changes() do
    self:take(change)
    work = work + WORK.CHANGE
    if work >= WORK.STEP then return 0 end
  end
  self:watch_reader()
  local round = state.round
  if not round.ids[1] then
    local rest = round.began + ROUND_SECONDS - rfid.uptime()
    if rest > 0 then return rest end
    self:finish_load()
    round.began = rfid.uptime()
    for id in pairs(state.tracks) do
      round.ids[#round.ids + 1] = id
    end
    return round.ids[1] and 0 or ROUND_SECONDS
  end
  while round.ids[1] and work < WORK.STEP do
    work = work + self:visit(table.remove(round.ids))
  end
  return 0
end

---Calls `fn` as a task of its own for each such event.
---@param event "passage"|"unsure"|"left_out"|"load"|"override"
---@param fn function
---@return rfid.Portal self
function Portal:on(event, fn)
  self.station:on(event, fn)
  return self
end

---Ends it for good. Tags that are in the door get no verdict.
function Portal:close()
  self.station:close()
  if self.list.close then self.list.close() end
end

---@param side rfid.PortalSide
---@return string
local function in_words(side)
  return type(side) == "table" and table.concat(side, ",") or side
end

---@private
---@param sample_of fun(read: any, time: number?): rfid.PortalSample?
function Portal:start(sample_of)
  local state = self.state
  if not state.tracks then
    state.tracks, state.count, state.present, state.signalled = {}, 0, {}, {}
    state.loads, state.plots, state.round = {}, {}, { ids = {}, began = -math.huge }
  end
  self.reader:on("read", function(read)
    if self.station:is_closed() then return end
    -- In uptime, so that setting the computer's clock does not reorder a tag's reads.
    local sample = sample_of(read, rfid.uptime() - math.max(rfid.now() - read.time, 0))
    if sample then self:add(read, sample) end
  end)
  self.station:run(function()
    return self:step()
  end)
end

---Internal: see `portal.station`.
---@param reader rfid.Reader
---@param given rfid.PortalOptions
---@return rfid.Portal
function Portal.new(reader, given)
  local options = portal_options.check(reader, given)
  local sample_of = sides.sampler("portal.station", options)
  local self = setmetatable({ reader = reader, options = options, spare = {} }, Portal)
  local way = ("%s to %s"):format(in_words(options.from), in_words(options.to))
  local has_points = type(options.from) == "string" and type(options.to) == "string"
  self.list = portal_options.open_list(options)
  self.station = station.new(options.name, reader, {
    key = ("%s %s"):format(reader.name, way),
    unique = "portal.station: there is already a portal of this name with these sides",
    places = has_points and { options.from, options.to } or nil,
    inputs = { barrier = options.barrier },
    good = options.good,
    bad = options.bad,
    pulse = options.pulse,
    panel = options.panel,
    events = { "passage", "unsure", "left_out", "load" },
    board = function()
      return board.describe(self.state, ("%s, %s"):format(options.name, way))
    end,
  })
  self.state, self.panel = self.station.state, self.station.panel
  self:start(sample_of)
  return self
end

return Portal
