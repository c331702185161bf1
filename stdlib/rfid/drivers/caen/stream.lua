---Internal. A CAEN reader's continuous inventory. While the reader refuses it, it is polled.
local Inventory = require "rfid.drivers.caen.inventory"
local Retry = require "rfid.drivers.caen.retry"
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

local FRAMED_AND_CONTINUOUS = 0x06
local READ_CYCLE = 0 -- as a ConfigParameter
local NO_TAG = 202
local POLLED = "no continuous inventory, so it is polled instead: "
-- A stream that has run for this long was not refused.
local ACCEPTED_SECONDS = 1
local LONGEST_UNBROKEN_SECONDS = 60

---@class rfid.CaenStream
---@field has_ended boolean? By itself.
---@field endless_source string? The one whose read cycle is known to be 0.
---@field private driver rfid.CaenDriver
---@field private retry rfid.CaenRetry
---@field private is_lacking boolean? This firmware has no streams.
---@field private was_refused boolean? The last one was.
---@field private started_at number?
---@field private accepted_at number? When the first since a refusal was started.
---@field private reads integer? As of the last keepalive.
local Stream = {}
Stream.__index = Stream

---For one connection.
---@param driver rfid.CaenDriver
---@return rfid.CaenStream
function Stream.new(driver)
  driver.session:warn_once("stream", nil)
  return setmetatable({ driver = driver, retry = Retry.new() }, Stream)
end

---@return boolean
function Stream:is_worth_trying()
  return not self.is_lacking and self.retry:is_due()
end

---@private
---@param err rfid.Error
function Stream:note_refusal(err)
  local session = self.driver.session
  self.is_lacking = err.code == "unsupported" or self.driver.line.replays_0_1
  self.retry:put_off()
  self.started_at, self.accepted_at, self.was_refused = nil, nil, true
  if self.is_lacking then log.info(session.name .. ": " .. POLLED .. errors.cause(err)) end
  session:warn_once("stream", not self.is_lacking and POLLED .. errors.cause(err) or nil)
end

---Withdraws the warning once streams have run for a while. One may open, and then fail.
---@private
function Stream:note_progress()
  if not (self.was_refused and self.accepted_at) then return end
  if task.uptime() - self.accepted_at < ACCEPTED_SECONDS then return end
  self.was_refused, self.retry = false, Retry.new()
  self.driver.session:warn_once("stream", nil)
end

---@private
---@param source string
---@return any, rfid.Error?
function Stream:prepare(source)
  local driver = self.driver
  local ready, err = driver.sessions:use_for_scan(source)
  if not ready or self.endless_source == source then return ready, err end
  local fields = { SourceName = source, ConfigParameter = READ_CYCLE, ConfigValue = 0 }
  ready, err = driver.setter:set("SetSourceConfig", fields)
  self.endless_source = ready and source
  return ready, err
end

---@param source string
---@return true?, rfid.Error?
function Stream:start(source)
  local driver, session = self.driver, self.driver.session
  self:note_progress()
  if driver.line.streaming and self.started_at and not self.has_ended then return true end
  local reply, err = self:prepare(source)
  self.has_ended = false
  if reply then
    local flags = driver.extras:flags() | FRAMED_AND_CONTINUOUS
    local fields = Inventory.fields(source, session.options.filter, flags)
    reply, err = driver.line:start_stream("InventoryTag", fields)
  end
  if reply and not reply.streaming then
    reply, err = session:fail("unsupported", "it answers with a single inventory")
  end
  if not reply and not errors.is_unanswered(err) then self:note_refusal(err) end
  self.started_at = reply and task.uptime()
  self.accepted_at = self.accepted_at or self.started_at
  return reply and true, err
end

---@param result integer
---@param tags integer
function Stream:note_result(result, tags)
  local line = self.driver.line
  -- In the manual, a stream starts with the result 0. One that comes after an abort is its answer.
  if result == 0 and tags == 0 or not line.streaming then return end
  self.has_ended, self.endless_source, line.streaming = true, nil, false
  if result == 0 or result == NO_TAG then return end
  self:note_refusal(select(2, self.driver.session:fail("failed", "it ends with result %d", result)))
end

---Whether the keepalive should leave it alone. Its reads show that the reader is alive, and a crowd
---may take longer to go through than there is between two keepalives.
---@return boolean
function Stream:is_busy_with_crowd()
  local driver, before = self.driver, self.reads
  self.reads = driver.session:stats().reads
  if not (driver.line.streaming and self.started_at) or driver.session.silences > 0 then
    return false
  end
  return self.reads > (before or 0)
    and task.uptime() - self.started_at < LONGEST_UNBROKEN_SECONDS
    and driver.inventories:crowd_at(driver.points[1]) ~= nil
end

return Stream
