---Internal. See `trigger.direction`.
local rfid = require "rfid"
local station = require "rfid.station"
local uptime_of = require "rfid.trigger.uptime_of"

local SWEEP_SECONDS = 1
-- Where the fields overlap, the order of two reads that are closer than this is chance: antennas
-- take turns, and reads are missed. The slower a tag moves, the more is asked for.
local LEAST_LAG_SECONDS, MOST_LAG_SECONDS = 0.1, 0.5
local LAG_SHARE = 0.25
-- A tag that is found this soon after an outage may have come from either side.
local FIRST_LOOK_SECONDS = 0.5

local OPTIONS = {
  from = { "place", required = true },
  to = { "place", required = true },
  within = { "seconds", default = 5 },
  filter = "filter",
}

---A tag at one of the two places. Its times are uptime.
---@class rfid.Visit
---@field first number
---@field reader string
---@field came_first boolean Reports that come in a burst have the same time.
---@field there boolean
---@field last number?
---@field gone_by number? Later than `last` if it left during an outage.

---@class rfid.Journey
---@field from rfid.Visit?
---@field to rfid.Visit?
---@field forget_at number?

---@class rfid.DirectionState
---@field journeys table<string, rfid.Journey> By id.
---@field offline table<string, true> By reader.
---@field back_at table<string, number> When each reader last came back from an outage.
---@field blind_until number When either's last wait for a lost reply ended.
---@field swept_at number

---Whether the tag was at `start` before `finish`, and left `finish` after it, beyond doubt.
---@param start rfid.Visit
---@param finish rfid.Visit
---@param state rfid.DirectionState
---@return boolean
local function has_passed(start, finish, state)
  if next(state.offline) or finish.gone_by ~= finish.last then return false end
  if start.first <= state.blind_until then return false end
  -- During an outage it may have gone back unseen, or have come in by the other reader.
  local start_back_at, finish_back_at = state.back_at[start.reader], state.back_at[finish.reader]
  for _, back_at in pairs(state.back_at) do
    if start.first >= back_at and start.first < back_at + FIRST_LOOK_SECONDS then return false end
  end
  local watched_from = start.reader == finish.reader and finish.last or start.first
  if finish.last <= (start_back_at or 0) or watched_from <= (finish_back_at or 0) then
    return false
  end
  local began_first = start.first < finish.first or start.first == finish.first and start.came_first
  if not began_first or finish.last <= start.gone_by then return false end
  if start.gone_by <= finish.first then return true end
  local entry_lag = finish.first - start.first
  local least = math.max(LEAST_LAG_SECONDS, math.min(entry_lag * LAG_SHARE, MOST_LAG_SECONDS))
  return entry_lag >= LEAST_LAG_SECONDS and finish.last - start.gone_by >= least
end

---@param journey rfid.Journey
---@param state rfid.DirectionState
---@return "forward"|"backward"|nil
local function direction_of(journey, state)
  local from, to = journey.from, journey.to
  if not (from and to) then return nil end
  return has_passed(from, to, state) and "forward"
    or has_passed(to, from, state) and "backward"
    or nil
end

---@param own rfid.Station
---@param side "from"|"to"
---@param change rfid.Change
---@param within number
local function note_tag(own, side, change, within)
  local state, tag = own.state, change.tag
  local journey = state.journeys[tag.id]
  if journey and change.uptime >= (journey.forget_at or math.huge) then journey = nil end
  if change.kind == "arrive" then
    local visit =
      { first = uptime_of(tag.first_time), reader = tag.reader, came_first = not journey }
    journey = journey or {}
    journey[side] = journey[side] or visit
    state.journeys[tag.id], journey[side].there, journey.forget_at = journey, true, nil
    return
  end
  local visit = journey and journey[side]
  if not visit then return end
  visit.there, visit.last = false, uptime_of(tag.time)
  visit.gone_by = tag.left_unwatched and change.uptime or visit.last
  if (journey.from or {}).there or (journey.to or {}).there then return end
  if tag.to and change.elsewhere then return end -- its arrival in the other zone follows
  local direction = direction_of(journey, state)
  journey.forget_at = change.uptime + within
  if not direction then return end
  state.journeys[tag.id] = nil
  own:emit("passage", { tag = tag, direction = direction })
end

---@param state rfid.DirectionState
---@return number? seconds
local function forget_old_journeys(state)
  local now, any_left = rfid.uptime(), false
  if now < state.swept_at + SWEEP_SECONDS then return SWEEP_SECONDS end
  for id, journey in pairs(state.journeys) do
    if now >= (journey.forget_at or math.huge) then state.journeys[id] = nil end
    any_left = any_left or state.journeys[id] and journey.forget_at
  end
  state.swept_at = now
  return any_left and SWEEP_SECONDS or nil
end

---@param reader rfid.Reader
---@param options table
---@param fn function
---@return rfid.Station
return function(reader, options, fn)
  options = station.options("trigger.direction", options, OPTIONS, reader)
  local from, to, filter = options.from, options.to, options.filter
  local own = station.new("direction", reader, {
    key = ("%s %s %s %s"):format(from.reader.name, from.point, to.reader.name, to.point),
    places = { from, to },
    ignore = filter and function(tag)
      return not filter(tag)
    end,
    events = { "passage" },
  })
  local state = own.state
  if not state.journeys then
    state.journeys, state.offline, state.back_at, state.swept_at = {}, {}, {}, 0
    state.blind_until = -math.huge
  end
  return own:on("passage", fn):run(function()
    for change in own:changes() do
      if change.kind == "offline" then state.offline[change.reader] = true end
      if change.kind == "online" and state.offline[change.reader] then
        state.offline[change.reader], state.back_at[change.reader] = nil, change.uptime
      end
      if change.blind_until then
        state.blind_until = math.max(state.blind_until, change.blind_until)
      end
      for _, side in ipairs(change.tag and { "from", "to" } or {}) do
        local place = options[side]
        local point = place.point or change.tag.point
        if place.reader.name == change.reader and point == change.tag.point then
          note_tag(own, side, change, options.within)
        end
      end
    end
    return forget_old_journeys(state)
  end)
end
