---Internal. Which of a reader's read points and antennas have failed. A failed point raises an
---alarm, is left out of scanning and of calls that have other points, and is tried again.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"
local text = require "rfid.internal.base.text"

-- A point has failed after five refusals in a row, or three time-outs on a link that stays open.
local FAILED_FROM_STRIKES = 5
local STRIKES_OF_A_TIMEOUT = 2
-- A refusal that takes this long holds up the other points as a time-out does, and counts as one.
local SLOW_SECONDS = 0.5
local FIRST_RETRY_SECONDS = 0.02
local QUICK_RETRY_SECONDS = 1
local LONGEST_RETRY_SECONDS = 30
-- A try that takes long holds up the other points, so it gets at most this share of the time.
local RETRY_SHARE = 0.05

---A read point whose last inventory went wrong.
---@class rfid.PointTrouble
---@field err rfid.Error
---@field strikes integer
---@field since number
---@field seconds number How long the last try took.
---@field retry_at number
---@field failed boolean?

---@class rfid.FailedPart
---@field message string
---@field point string?
---@field antenna integer?

---@class rfid.Health
---@field private device rfid.ReaderDevice
---@field private troubles table<string, rfid.PointTrouble> By read point.
---@field private has_seen_field table<string, true> Points that are more than an unused port.
---@field private antennas table<integer, rfid.FailedPart>
local Health = {}
Health.__index = Health

---@param device rfid.ReaderDevice
---@return rfid.Health
function Health.new(device)
  local self = { device = device, troubles = {}, has_seen_field = {}, antennas = {} }
  return setmetatable(self, Health)
end

---@private
---@param details table The alarm's fields.
function Health:announce(details)
  local say = details.cleared and log.info or log.warn
  say(self.device.name .. ": " .. details.message)
  self.device:post("alarm", details)
end

---@param point string
---@param err rfid.Error
---@return string
local function describe(point, err)
  return ("cannot scan %s: %s"):format(point, errors.cause(err))
end

---@private
---@param point string
---@param message string
function Health:end_trouble(point, message)
  local trouble = self.troubles[point]
  self.troubles[point] = nil
  if not (trouble and trouble.failed) then return end
  self.device:point_is_back(point)
  self:announce { message = message:format(point), part = "point", point = point, cleared = true }
end

---@private
---@param point string
---@param err rfid.Error
---@param seconds number
function Health:add_strike(point, err, seconds)
  local now = task.uptime()
  local trouble = self.troubles[point] or { strikes = 0, since = now }
  self.troubles[point], trouble.err, trouble.seconds = trouble, err, seconds
  local is_slow = err.code == "timeout" or seconds >= SLOW_SECONDS
  trouble.strikes = trouble.strikes + (is_slow and STRIKES_OF_A_TIMEOUT or 1)
  if trouble.strikes < FAILED_FROM_STRIKES then
    trouble.retry_at = now + FIRST_RETRY_SECONDS * 2 ^ (trouble.strikes - 1)
    return
  end
  local longest =
    math.min(math.max(seconds / RETRY_SHARE, QUICK_RETRY_SECONDS), LONGEST_RETRY_SECONDS)
  local others = self:working(self.device.points)
  local holds_up_others = others[1] ~= nil and (others[1] ~= point or others[2] ~= nil)
  local shortest = holds_up_others and seconds / RETRY_SHARE or seconds
  trouble.retry_at = now + math.min(math.max(shortest, (now - trouble.since) / 4), longest)
  if trouble.failed then return end
  trouble.failed = true
  self:announce {
    message = describe(point, err),
    part = "point",
    point = point,
    cleared = false,
    native = err.native,
    native_name = err.native_name,
  }
end

---Takes the outcome of one inventory.
---@param point string
---@param err rfid.Error?
---@param seconds number How long it took.
function Health:note(point, err, seconds)
  -- Tags that collide, or whose answers are damaged, show that the point has an antenna.
  if not err or err.code == "many_tags" or err.code == "weak" then
    self.has_seen_field[point] = true
  end
  if not err then return self:end_trouble(point, "read point %s works again") end
  if err.code ~= "offline" then self:add_strike(point, err, seconds) end
end

---For a new connection: lost replies were the old link's fault, and all the rest is tried at once.
function Health:reset()
  for point, trouble in pairs(self.troubles) do
    trouble.retry_at = 0
    if not trouble.failed then self.troubles[point] = nil end
  end
end

---@param points string[] Those that are in use now.
function Health:keep_only(points)
  local kept = {}
  for _, point in ipairs(points) do
    kept[point] = true
  end
  for _, point in ipairs(text.sorted_keys(self.troubles)) do
    if not kept[point] then self:end_trouble(point, "read point %s is no longer in use") end
  end
end

---For an antenna that is one of several in its read point.
---@param antenna integer
---@param cause string? Nil if it works, or is no longer in use.
---@param details table? Further fields for the alarm.
function Health:set_antenna(antenna, cause, details)
  if (cause == nil) == (self.antennas[antenna] == nil) then return end
  local alarm = details or {}
  alarm.message = cause and ("antenna %d has failed: %s"):format(antenna, cause)
    or ("antenna %d works again"):format(antenna)
  alarm.part, alarm.antenna, alarm.cleared = "antenna", antenna, cause == nil
  self.antennas[antenna] = cause and { message = alarm.message, antenna = antenna }
  self:announce(alarm)
end

---@param point string
---@return boolean
function Health:has_failed(point)
  local trouble = self.troubles[point]
  return trouble ~= nil and trouble.failed == true
end

---The points that have not failed. Those in doubt come last, so that they delay no other.
---@param points string[]
---@return string[]
function Health:working(points)
  if not next(self.troubles) then return points end
  local working = {}
  for _, in_doubt in ipairs { false, true } do
    for _, point in ipairs(points) do
      local trouble = self.troubles[point]
      if (trouble ~= nil) == in_doubt and not self:has_failed(point) then
        table.insert(working, point)
      end
    end
  end
  return working
end

---Whether each point has either answered its last inventory, or failed.
---@return boolean
function Health:is_decided()
  for _, trouble in pairs(self.troubles) do
    if not trouble.failed then return false end
  end
  return true
end

---How long until a point that is in doubt should be asked again. Nil for any other point.
---@param point string
---@return number?
function Health:retry_seconds(point)
  local trouble = self.troubles[point]
  return trouble and not trouble.failed and math.max(0, trouble.retry_at - task.uptime()) or nil
end

---A chore: the next point to try again, and when.
---@return number due, string? point
function Health:next_retry()
  local due, first = math.huge, nil
  if not next(self.troubles) then return due end
  for _, point in ipairs(text.sorted_keys(self.troubles)) do
    if self.troubles[point].retry_at < due then
      due, first = self.troubles[point].retry_at, point
    end
  end
  return due, first
end

---@private
---@param point string
---@return rfid.Error
function Health:error_of(point)
  local err = self.troubles[point].err
  local cause = ("read point %s has failed: %s"):format(point, errors.cause(err))
  return errors.new(self.device.name, err.code, cause, err)
end

---A zone is blind once all its antennas have failed. Not every reader tells which antennas a read
---point has, so any point that has failed may hide its tags too.
---@private
---@param zone string
---@param antennas integer[]
---@return rfid.Error?
function Health:blind_zone(zone, antennas)
  for _, antenna in ipairs(antennas) do
    if not self.antennas[antenna] then return self:blind_spot() end
  end
  local cause = ("zone %s is blind: %s"):format(zone, self.antennas[antennas[1]].message)
  return errors.new(self.device.name, "failed", cause)
end

---Why tags at this point, or at any, may go unseen. A point that has never answered is taken for an
---unused port, unless there is no other.
---@param point string?
---@return rfid.Error?
function Health:blind_spot(point)
  local zones = self.device.options.zones
  if zones and zones[point] then return self:blind_zone(point, zones[point]) end
  if not next(self.troubles) then return nil end
  local points = point and { point } or self.device.points
  local has_others = self:working(points)[1] ~= nil
  for _, name in ipairs(points) do
    if self:has_failed(name) and (self.has_seen_field[name] or not has_others) then
      return self:error_of(name)
    end
  end
  return nil
end

---Like `blind_spot`, but for any failed part at all, and for the driver's own doubt.
---@param point string?
---@return rfid.Error?
function Health:any_failure(point)
  if self.device.options.zones then point = nil end
  for _, part in ipairs(self:failed_parts()) do
    if not part.point then return errors.new(self.device.name, "failed", part.message) end
    if (point or part.point) == part.point then return self:error_of(part.point) end
  end
  local device = self.device
  local doubt = device.driver.doubt or not device.points[1] and "no read point is in use"
  return doubt and errors.new(device.name, "failed", doubt) or nil
end

---@return rfid.FailedPart[]
function Health:failed_parts()
  local parts = {}
  for _, point in ipairs(text.sorted_keys(self.troubles)) do
    local message = self:has_failed(point) and describe(point, self.troubles[point].err)
    if message then table.insert(parts, { point = point, message = message }) end
  end
  for _, antenna in ipairs(text.sorted_keys(self.antennas)) do
    table.insert(parts, self.antennas[antenna])
  end
  return parts
end

return Health
