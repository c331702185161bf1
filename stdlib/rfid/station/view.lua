---Internal. What a station sees: its tags, after the script's filters. Those may wait, and the
---field may change meanwhile, so whatever has waited is compared with the field again.
local Measuring = require "rfid.station.measuring"
local handles = require "rfid.internal.device.handles"
local look = require "rfid.internal.reader.look"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"

-- A view that is no older than this is the field as it is now.
local FRESH_SECONDS = 0.05
-- A look whose reads are older than this by its end was held up.
local HELD_UP_SECONDS = 0.5
local SLOW_FILTER_SECONDS = 0.01
local READS_HOLD_SECONDS = 1
local MAX_PASSES = 3

---@class rfid.Field
---@field tags rfid.FieldTag[]
---@field trusted boolean The tags are what is there. If not, decide nothing on them.
---@field err rfid.Error? Why not, if the reader is offline or has failed.
---@field weak rfid.FieldTag[]? Of a look: the tags that it read, and that are below a threshold.

---What the script's filters said of a tag.
---@class rfid.FilterAnswer
---@field ignored boolean
---@field class any
---@field slow boolean? It was waited for, and so holds until the tag departs.

---@alias rfid.LookRequest {duration: number, rounds: integer, thorough: boolean}

---@class rfid.LookDetails
---@field request rfid.LookRequest
---@field answers table<string, rfid.FilterAnswer>
---@field ended number
---@field held_up boolean?

---@class rfid.View
---@field private station rfid.Station
---@field private answers table<string, rfid.FilterAnswer> For the tags that are present.
---@field private recent_reads table<string, {reads: integer, at: number}>
local View = {}
View.__index = View

---@type table<rfid.Field, rfid.LookDetails>
local details = setmetatable({}, { __mode = "k" })

---@param request rfid.LookRequest
---@return boolean
local function is_single_round(request)
  return request.duration == 0 and request.rounds == 1
end

---@param station rfid.Station
---@return rfid.View
function View.new(station)
  return setmetatable({ station = station, answers = {}, recent_reads = {} }, View)
end

---@private
---@param tag rfid.FieldTag
---@return rfid.FilterAnswer
function View:ask(tag)
  local kept, options, began = self.answers[look.key_of(tag)], self.station.options, task.uptime()
  if kept and kept.slow then return kept end
  local answer = { ignored = options.ignore and options.ignore(tag) and true or false }
  if options.classify and not answer.ignored then answer.class = options.classify(tag) end
  answer.slow = task.uptime() - began >= SLOW_FILTER_SECONDS
  return answer
end

---Whether the station sees the tag of this change. A departure gets the answer that its stay had.
---@param change rfid.Change
---@return boolean
function View:admits(change)
  local key = look.key_of(change.tag)
  local answer = change.kind == "depart" and self.answers[key] or self:ask(change.tag)
  self.answers[key] = change.kind == "arrive" and self.station.reads_changes and answer or nil
  change.tag.class = answer.class
  return not answer.ignored
end

---@private
---@param tags rfid.FieldTag[]
---@param answers table<string, rfid.FilterAnswer> Those of earlier passes. It gets the new ones.
---@return rfid.FieldTag[]
function View:filter(tags, answers)
  local passed = {}
  for _, tag in ipairs(tags) do
    local key = look.key_of(tag)
    answers[key] = answers[key] or self:ask(tag)
    tag.class = answers[key].class
    if not answers[key].ignored then table.insert(passed, tag) end
  end
  return passed
end

---@return boolean trusted, rfid.Error?
function View:trust()
  for _, place in ipairs(self.station.places) do
    local device = handles[place.reader].device
    if not device.connection.online then return false, select(2, device:offline_error()) end
    local blind = device.health:blind_spot(place.point)
    if blind then return false, blind end
    local measuring = self.station.options.scan and Measuring.of(place.reader)
    if not device:is_caught_up() or measuring and not measuring.has_looked then return false end
  end
  return true
end

---Keeps the answers for tags that are present, or whose departure is still to be told.
---@private
---@param answers table<string, rfid.FilterAnswer>
function View:keep(answers)
  local station = self.station
  local is_behind = station.reads_changes and station.core.changes:peek()
  self.answers = is_behind and tables.merge(self.answers, answers) or answers
end

---@return rfid.Field
function View:field()
  local station, answers, tags = self.station, {}, nil
  for _ = 1, MAX_PASSES do
    local began = task.uptime()
    tags = self:filter(station.core.presence:tags(station.places), answers)
    if task.uptime() - began <= FRESH_SECONDS then break end
  end
  self:keep(answers)
  local trusted, err = self:trust()
  return { tags = tags, trusted = trusted, err = err }
end

---Looks of a single round follow one another, so their reads add up until a tag has gone.
---@private
---@param tags rfid.FieldTag[]
function View:add_earlier_reads(tags)
  local now, earlier = task.uptime(), self.recent_reads
  for key, entry in pairs(earlier) do
    if now - entry.at > READS_HOLD_SECONDS then earlier[key] = nil end
  end
  for _, tag in ipairs(tags) do
    local key = look.key_of(tag)
    tag.reads = tag.reads + (earlier[key] and earlier[key].reads or 0)
    earlier[key] = { reads = tag.reads, at = now }
  end
end

---A tag that has not arrived must have had `min_reads` reads.
---@private
---@param result rfid.Look
function View:apply_min_reads(result)
  local station, least, present = self.station, {}, nil
  for _, place in ipairs(station.places) do
    least[place.reader.name] = handles[place.reader].device.options.min_reads
  end
  local tags = result.tags
  result.tags = {}
  for _, tag in ipairs(tags) do
    if tag.reads < least[tag.reader] and not present then
      present = {}
      for _, known in ipairs(station.core.presence:tags(station.places)) do
        present[look.key_of(known)] = true
      end
    end
    tag.weak = tag.reads < least[tag.reader] and not present[look.key_of(tag)] or nil
    table.insert(tag.weak and result.weak or result.tags, tag)
    station.core.presence:date(tag)
  end
end

---@private
---@param request rfid.LookRequest
---@return rfid.Look?, rfid.Error?
function View:read(request)
  local places, core = self.station.places, self.station.core
  if is_single_round(request) and not request.thorough then
    local measuring = not places[2] and Measuring.of(places[1].reader)
    if measuring then return measuring:look(places[1]) end
    return look.once(places, core.nearness)
  end
  local function present()
    return core.presence:tags(places)
  end
  return look.lasting(places, request.duration, request.thorough and present or nil, request.rounds)
end

---@private
---@param request rfid.LookRequest
---@param answers table<string, rfid.FilterAnswer>
---@return rfid.Field
function View:look_once(request, answers)
  local result, err = self:read(request)
  if not result then return { tags = {}, weak = {}, trusted = false, err = err } end
  local ended = task.uptime()
  if is_single_round(request) then self:add_earlier_reads(result.tags) end
  self:apply_min_reads(result)
  local field = { tags = self:filter(result.tags, answers), weak = result.weak }
  field.trusted = task.uptime() - ended <= FRESH_SECONDS
  local held_up = ended - result.oldest > HELD_UP_SECONDS
  details[field] = { request = request, answers = answers, ended = ended, held_up = held_up }
  return field
end

---@param request rfid.LookRequest
---@return rfid.Field
function View:look(request)
  local answers, field = {}, nil
  for _ = 1, MAX_PASSES do
    field = self:look_once(request, answers)
    if field.trusted or field.err then break end
  end
  return field
end

---@param field rfid.Field
---@return table<string, integer>
local function counts_of(field)
  local counts = {}
  for _, tag in ipairs(field.tags) do
    counts[look.key_of(tag)] = (counts[look.key_of(tag)] or 0) + 1
  end
  return counts
end

---@param field rfid.Field
---@param max_age number?
---@return boolean
function View:confirm(field, max_age)
  local taken = details[field]
  if not (taken and field.trusted) then return false end
  local is_fresh = task.uptime() - taken.ended <= (max_age or FRESH_SECONDS)
  if is_fresh and not taken.held_up then return true end
  local again = self:look_once(taken.request, taken.answers)
  return again.trusted and tables.same(counts_of(field), counts_of(again))
end

return View
