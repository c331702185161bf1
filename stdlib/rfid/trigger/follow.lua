---Internal. See `trigger.follow`.
local rfid = require "rfid"
local station = require "rfid.station"

local RETRY_SECONDS = 1
-- A filter can change its mind with no event, as an allow list does when it is saved.
local REFILTER_SECONDS = 0.5
local SLOW_FILTER_SECONDS = 0.05

local OPTIONS = {
  output = { "output", required = true },
  filter = "filter",
  point = "string",
  on_delay = { "seconds", default = 0 },
  off_delay = { "seconds", default = 0 },
  invert = { "boolean", default = false },
  safe = { "boolean", default = false },
}

---@class rfid.FollowState
---@field level boolean? What the output has been set to.
---@field active boolean? Whether a tag is there.
---@field since number?
---@field settled boolean? `active`, once its delay has passed.
---@field retry_at number?
---@field filtering boolean?
---@field problem any The filter's last error.
---@field complaint string? The output's.

---@param tags rfid.Tag[]
---@param filter function?
---@return rfid.Tag?
local function first_to_pass(tags, filter)
  for _, tag in ipairs(tags) do
    if not filter or filter(tag) then return tag end
  end
  return nil
end

---Whether a tag that passes the filter is there. Nil if that cannot be told.
---@param own rfid.Station
---@param filter function?
---@return boolean?
local function is_active(own, filter)
  local state, field, began = own.state, own:field(), rfid.uptime()
  if not field.trusted then return nil end
  state.filtering = true
  local filtered, passed = pcall(first_to_pass, field.tags, filter)
  if not filtered and state.problem ~= passed then rfid.log.error(passed) end
  state.problem, state.filtering = not filtered and passed, false
  if not filtered then return nil end
  if rfid.uptime() - began < SLOW_FILTER_SECONDS then return passed ~= nil end
  field = own:field()
  if not field.trusted then return nil end
  local is_still_there = first_to_pass(field.tags, function(tag)
    return passed and tag.id == passed.id
  end)
  if is_still_there or not (passed and field.tags[1]) then return is_still_there ~= nil end
  own:wake() -- to ask about the others
  return state.active or false
end

---The level that the output should have, and when that may change by itself.
---@param own rfid.Station
---@param options table
---@return boolean, number?
local function decide(own, options)
  local state, active = own.state, is_active(own, options.filter)
  if active == nil then
    state.active, state.settled = nil, nil
    return options.safe
  end
  if active ~= state.active then
    state.active, state.since = active, rfid.uptime()
  end
  local due = state.since + (active and options.on_delay or options.off_delay)
  if rfid.uptime() >= due then
    state.settled, due = active, nil
  end
  if state.settled == nil then return options.safe, due end
  return state.settled ~= options.invert, due
end

---@param output rfid.Line
---@param state rfid.FollowState
---@param level boolean
local function switch(output, state, level)
  state.level, state.retry_at = nil, rfid.uptime() + RETRY_SECONDS
  local done, err = output.reader:set_output(output.number, level)
  if done then
    state.level, state.retry_at = level, nil
  elseif err.code ~= "offline" and err.code ~= "timeout" and state.complaint ~= err.message then
    state.complaint = err.message
    rfid.log.warn(err, { output = output.number })
  end
end

---@param reader rfid.Reader
---@param options table
---@return rfid.Station, rfid.Station
return function(reader, options)
  options = station.options("trigger.follow", options, OPTIONS, reader)
  local output, own = options.output, nil
  own = station.new("follow", reader, {
    key = output.key,
    unique = "trigger.follow: another one has " .. output.name,
    point = options.point,
    closed = function()
      own:interrupt()
      switch(output, own.state, options.safe)
    end,
  })
  own:claim(output.name)
  -- The safe level must not wait for a filter, so another station watches for outages.
  local outages = station.new("follow's reader", reader, { key = output.key, scan = false })
  outages:run(function()
    for change in outages:changes() do
      if change.kind == "offline" and own.state.filtering then
        own.state.filtering = false
        own:interrupt()
      end
    end
  end)
  own:run(function()
    local state = own.state
    local level, due = decide(own, options)
    if level ~= state.level and rfid.uptime() >= (state.retry_at or 0) then
      switch(output, state, level)
      own:wake()
    end
    local retry_at = level ~= state.level and state.retry_at or math.huge
    local seconds = math.min(due or math.huge, retry_at) - rfid.uptime()
    return math.min(seconds, options.filter and REFILTER_SECONDS or math.huge)
  end)
  return own, outages
end
