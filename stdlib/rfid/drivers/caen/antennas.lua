---Internal. Notices a CAEN reader's antennas failing. Some firmware then refuses the inventory, and
---some gives an empty one, so the reader is asked how they are.
local Sources = require "rfid.drivers.caen.sources"
local errors = require "rfid.internal.base.errors"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

local STATES = { [0] = "good", "poor", "bad" }
local BAD = "it is not connected, or broken (check the antenna and its cable)"
local POOR = "antenna %d is poorly connected, and may miss tags (check its cable)"
local EMPTY_CHECK_SECONDS = 1

---@class rfid.CaenAntennas
---@field private driver rfid.CaenDriver
---@field private lacks_status boolean?
---@field private check_at table<string, number> By source: when an empty field is next doubted.
---@field private dead table<string, integer[]> The antennas of each source that has no good one.
---@field private misjudged table<string, true> Sources that read tags through "bad" antennas.
---@field private has_read table<string, true> Sources that have read a tag.
---@field private failed table<integer, string> Antennas that share a source, and its name.
---@field private taken_out table<integer, string> Those of them that made the source fail.
local Antennas = { STATES = STATES }
Antennas.__index = Antennas

---@param driver rfid.CaenDriver
---@return rfid.CaenAntennas
function Antennas.new(driver)
  local self = { driver = driver, check_at = {}, dead = {}, misjudged = {}, has_read = {} }
  self.failed, self.taken_out = {}, {}
  return setmetatable(self, Antennas)
end

---@param antenna integer
---@return string? state "good", "poor" or "bad".
---@return rfid.Error?
function Antennas:state_of(antenna)
  local driver = self.driver
  if self.lacks_status then
    return driver.session:fail("unsupported", "it cannot check antennas")
  end
  local reply, err = driver.line:try("CheckReadPointStatus", Sources.fields(antenna))
  self.lacks_status = not reply and err.code == "unsupported"
  return reply and (STATES[reply.ReadPointStatus] or "poor"), err
end

---Puts an antenna back into its source, unless the reader refuses.
---@private
---@param antenna integer
function Antennas:put_in(antenna)
  local source = self.taken_out[antenna]
  if source and self.driver.sources:set_member(source, antenna, true) then
    self.taken_out[antenna] = nil
  end
end

---@private
---@param antenna integer
---@param source string? The one that it shares, if it has failed.
function Antennas:set_failed(antenna, source)
  if not source then self:put_in(antenna) end
  self.failed[antenna] = source or self.taken_out[antenna]
  self.driver.session:set_antenna_failure(antenna, self.failed[antenna] and BAD)
end

---@private
---@param antennas integer[]
---@return table<integer, string>? states Empty if one was refused.
---@return rfid.Error?
function Antennas:states_of(antennas)
  local states = {}
  for _, antenna in ipairs(antennas) do
    local state, err = self:state_of(antenna)
    if not state and errors.is_unanswered(err) then return nil, err end
    if not state then return {} end
    states[antenna] = state
    local warning = state == "poor" and POOR:format(antenna) or nil
    self.driver.session:warn_once("cable of antenna " .. antenna, warning)
  end
  return states
end

---@private
---@param source string
---@return true?, rfid.Error?
function Antennas:check(source)
  if self.lacks_status or self.misjudged[source] or self.driver.line.replays_0_1 then
    self.dead[source] = nil
    return true
  end
  self.check_at[source] = task.uptime() + EMPTY_CHECK_SECONDS
  local antennas, err = self.driver.sources:antennas_of(source)
  if not antennas then return nil, err end
  local states, silence = self:states_of(antennas)
  if not states then return nil, silence end
  if antennas[1] and not next(states) then return true end
  local has_good = false
  for _, state in pairs(states) do
    has_good = has_good or state ~= "bad"
  end
  self.dead[source] = not has_good and antennas or nil
  for _, antenna in ipairs(has_good and antennas or {}) do
    self:set_failed(antenna, states[antenna] == "bad" and source or nil)
  end
  return true
end

---@private
---@param source string
---@return true?, rfid.Error?
function Antennas:fail_if_dead(source)
  local antennas, session = self.dead[source], self.driver.session
  if not antennas then return true end
  if not antennas[1] then return session:fail("failed", "it has no antenna (see sources)") end
  return session:fail("failed", "antenna %s: %s", table.concat(antennas, " and "), BAD)
end

---For an inventory that found tags.
---@param source string
function Antennas:note_tags(source)
  if self.dead[source] and self:check(source) and self.dead[source] then
    self.misjudged[source] = true
  end
  self.has_read[source] = true
  self.dead[source], self.check_at[source] = nil, nil
end

---Fails unless an inventory that found nothing can be believed.
---@param source string
---@param is_search boolean It is part of a tag operation, which no routine check may slow.
---@return true?, rfid.Error?
function Antennas:confirm_empty(source, is_search)
  if not (is_search or self.dead[source]) and task.uptime() >= (self.check_at[source] or 0) then
    local checked, err = self:check(source)
    if not checked then return nil, err end
  end
  return self:fail_if_dead(source)
end

---Fails while a source that had no good antenna still has none. Each empty inventory would bring
---its tags nearer to departing. A source that has never read a tag is read all the same, in case
---this model calls every antenna bad.
---@param source string
---@return true?, rfid.Error?
function Antennas:confirm_alive(source)
  if not self.dead[source] then return true end
  local checked, err = self:check(source)
  if not checked then return nil, err end
  if not self.has_read[source] then return true end
  return self:fail_if_dead(source)
end

---After a refused inventory: takes failed antennas out of the source, so that the others work.
---@param source string
function Antennas:spare_the_others(source)
  local sources = self.driver.sources
  if #(sources:antennas_of(source) or {}) < 2 or not self:check(source) then return end
  for _, antenna in ipairs(text.sorted_keys(self.failed)) do
    if self.failed[antenna] == source and not self.dead[source] then
      self.taken_out[antenna] = source
      if not sources:set_member(source, antenna, false) then return end
    end
  end
end

---Checks those that share a source, whose failure no inventory need show.
---@return true?, rfid.Error?
function Antennas:check_shared()
  local driver = self.driver
  for _, source in ipairs(self.lacks_status and {} or driver.points) do
    local antennas, err = driver.sources:antennas_of(source)
    if antennas and antennas[2] then err = select(2, self:check(source)) end
    if err then return nil, err end
  end
  return true
end

---Leaves the sources as they were.
function Antennas:put_back()
  for _, antenna in ipairs(text.sorted_keys(self.taken_out)) do
    self:put_in(antenna)
  end
end

---For a new connection, or new options.
function Antennas:reset()
  self.lacks_status, self.check_at, self.misjudged = nil, {}, {}
  self:put_back()
end

---Ends the alarms of antennas that have gone out of use.
function Antennas:forget_unused()
  local driver = self.driver
  for _, antenna in ipairs(text.sorted_keys(self.failed)) do
    local source = self.failed[antenna]
    local used = not tables.index_of(driver.points, source) and {}
      or driver.sources:antennas_of(source)
    if used and not tables.index_of(used, antenna) then self:set_failed(antenna, nil) end
  end
end

return Antennas
