---Internal. See `trigger.window`. It works from looks rather than presence, in which the last
---load's tags linger and would hide a no-read.
local Visits = require "rfid.trigger.visits"
local rfid = require "rfid"
local station = require "rfid.station"
local uptime_of = require "rfid.trigger.uptime_of"

local LOOK = { duration = 0 }
local GAP_SECONDS = 0.01
-- A load's tags are read a little before it breaks the beam.
local LEAD_SECONDS = 1.5
-- What arrives this soon after a connect was there before.
local FIRST_LOOK_SECONDS = 0.5
local LATE_SECONDS = 1
local MAX_WAITING_LOADS = 1000

local OPTIONS = {
  input = { "input", required = true },
  invert = { "boolean", default = false },
  duration = "seconds",
  extend = { "seconds", default = 0.2 },
  longest = { "seconds", default = 30 },
  filter = "filter",
  ignore = "filter",
  new_only = "any",
  point = "string",
  good = "output",
  no_read = "output",
  pulse = { "seconds", max = 86400, default = 1 },
}

---@class rfid.WindowResult
---@field tags rfid.Tag[]
---@field left_out rfid.Tag[] Those that `new_only` did not count.
---@field no_read boolean No tag was seen, or the reader could not look all the time.
---@field err rfid.Error? Why it could not.
---@field reader string

---One load. Its times are uptime.
---@class rfid.Window: rfid.WindowResult
---@field opened_at number
---@field closes_at number
---@field ended_at number?
---@field looked boolean?
---@field read_at table<string, number> When each id was first read.

---@class rfid.Door
---@field reading rfid.Station Reads while the beam is broken.
---@field judging rfid.Station Applies the filters, which may wait, while the other goes on reading.
---@field state {window: rfid.Window?, visits: rfid.DoorVisits?, online_at: number?}
---@field reader string
---@field options table
---@field lead number? Of `new_only`.
local Door = {}
Door.__index = Door

---@private
---@return number
function Door:closing_time()
  local window = self.state.window
  return math.min(window.closes_at, window.opened_at + self.options.longest)
end

---@private
---@param next_opened_at number? What was first read from then on is the next load's.
function Door:finish(next_opened_at)
  local window, loads = self.state.window, self.judging.state.loads
  self.state.window, window.ended_at = nil, rfid.uptime()
  for index = #window.tags, 1, -1 do
    local id = window.tags[index].id
    if window.read_at[id] >= (next_opened_at or math.huge) then
      table.remove(window.tags, index)
      if self.state.visits then self.state.visits:see(id, rfid.uptime()).loaded = false end
    end
  end
  if #loads < MAX_WAITING_LOADS then
    table.insert(loads, window)
  else
    rfid.log.error(self.reader .. ": a load is lost, since the window's filters are far behind")
  end
  self.judging:wake()
end

---@private
---@param change rfid.Change
function Door:note_input(change)
  local state, options = self.state, self.options
  local blocked = change.on ~= options.invert
  if blocked and state.window and change.uptime >= self:closing_time() then
    self:finish(change.uptime)
  end
  if blocked and not state.window then
    state.window = { tags = {}, left_out = {}, read_at = {}, opened_at = change.uptime }
    state.window.closes_at = change.uptime + (options.duration or math.huge)
  elseif state.window and not options.duration then
    local closes_at = math.min(state.window.closes_at, change.uptime + options.extend)
    state.window.closes_at = blocked and math.huge or closes_at
  end
end

---@private
---@param change rfid.Change
function Door:note(change)
  local state, visits, now = self.state, self.state.visits, change.uptime
  if visits and change.blind_until then visits:excuse_gap(change.blind_until) end
  if change.kind == "input" then
    self:note_input(change)
  elseif change.kind == "online" and change.reader == self.reader then
    state.online_at = now
  elseif change.kind == "offline" and state.window and now < self:closing_time() then
    local err = self.reading:error("offline", "offline: " .. change.reason, change.reader)
    state.window.err = state.window.err or err
    if change.reader == self.options.input.reader.name then state.window.closes_at = now end
  elseif visits and change.kind == "arrive" then
    visits:arrive(change.tag.id, now, now < (state.online_at or -math.huge) + FIRST_LOOK_SECONDS)
  elseif visits and change.kind == "depart" and not change.elsewhere then
    visits:depart(change.tag.id, now)
  end
end

---@private
function Door:take_changes()
  for change in self.reading:changes() do
    self:note(change)
  end
end

---@private
---@param window rfid.Window
function Door:look(window)
  local began = rfid.uptime()
  local look, visits, now = self.reading:look(LOOK), self.state.visits, rfid.uptime()
  if visits and now - began > LATE_SECONDS then visits:excuse_gap(now) end
  window.err, window.looked = window.err or look.err, true
  for _, tag in ipairs(look.tags) do
    if not window.read_at[tag.id] then
      window.read_at[tag.id] = uptime_of(tag.first_time)
      local counts = not visits or visits:take_if_new(tag.id, now, window.opened_at - self.lead)
      table.insert(counts and window.tags or window.left_out, tag)
    end
  end
end

---@return number? seconds
function Door:read()
  local state = self.state
  if not self.lead then state.visits = nil end
  if self.lead and not state.visits then
    state.visits = Visits.new()
    for _, tag in ipairs(self.reading:field().tags) do
      state.visits:arrive(tag.id, rfid.uptime(), true)
    end
  end
  self:take_changes()
  local window = state.window
  if not window then return nil end
  if window.looked and rfid.uptime() >= self:closing_time() then return self:finish() end
  self:look(window)
  return GAP_SECONDS
end

---@private
---@param tags rfid.Tag[]
---@return rfid.Tag[]
function Door:filtered(tags)
  local filter, ignore, passed = self.options.filter, self.options.ignore, {}
  for _, tag in ipairs(tags) do
    if not (ignore and ignore(tag)) and (not filter or filter(tag)) then
      table.insert(passed, tag)
    end
  end
  return passed
end

function Door:judge()
  local loads = self.judging.state.loads
  while loads[1] do
    local window = loads[1]
    local ran, tags = station.try(self.filtered, self, window.tags)
    if not ran then
      rfid.log.error(tags)
      tags, window.err = {}, self.judging:error("failed", "a filter of the script's has failed")
    end
    table.remove(loads, 1)
    local no_read = #tags == 0 or window.err ~= nil
    local is_late = rfid.uptime() - window.ended_at > LATE_SECONDS
    if is_late and not no_read and (loads[1] or self.state.window) then
      rfid.log.warn(self.reader .. ": no good signal, since the filters waited until the next load")
    else
      self.judging:signal(not no_read)
    end
    self.judging:emit("result", {
      tags = tags,
      left_out = window.left_out,
      no_read = no_read,
      err = window.err,
      reader = self.reader,
    })
  end
end

---@param reader rfid.Reader
---@param options table
---@param fn fun(result: rfid.WindowResult)?
---@return rfid.Station, rfid.Station
return function(reader, options, fn)
  options = station.options("trigger.window", options, OPTIONS, reader)
  local lead = options.new_only == true and LEAD_SECONDS or options.new_only or nil
  station.argument("trigger.window: new_only, if not true or false,", lead, "seconds")
  local door = setmetatable({ reader = reader.name, options = options, lead = lead }, Door)
  local key = reader.name .. " " .. options.input.name
  door.reading = station.new("window", reader, {
    key = key,
    point = options.point,
    inputs = { barrier = options.input },
    scan = lead ~= nil,
  })
  door.judging = station.new("window's verdict", reader, {
    key = key,
    scan = false,
    good = options.good,
    bad = options.no_read,
    pulse = options.pulse,
    events = { "result" },
  })
  door.state, door.judging.state.loads = door.reading.state, door.judging.state.loads or {}
  if fn ~= nil then door.judging:on("result", fn) end
  door.judging:run(function()
    door:judge()
  end)
  door.reading:run(function()
    return door:read()
  end)
  return door.reading, door.judging
end
