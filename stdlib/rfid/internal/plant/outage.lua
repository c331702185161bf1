---Internal. Logs an outage once when it begins and once when it ends, and gives the delay before
---each retry.
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

local FIRST_DELAY_SECONDS = 0.1
local LONGEST_DELAY_SECONDS = 5

---@class rfid.Outage
---@field reason string? Why the last try failed. Nil when there is no outage.
---@field private name string?
---@field private address string?
---@field private since number?
---@field private delay number
local Outage = {}
Outage.__index = Outage

---@param name string? Without one, nothing is logged.
---@param address string?
---@return rfid.Outage
function Outage.new(name, address)
  return setmetatable({ name = name, address = address, delay = FIRST_DELAY_SECONDS }, Outage)
end

---@param reason string
function Outage:fail(reason)
  if self.name and not self.reason then
    log.warn(("%s: offline: %s"):format(self.name, reason), { address = self.address })
  end
  self.reason, self.since = reason, self.since or task.uptime()
end

function Outage:recover()
  if self.name and self.since then
    local seconds = math.floor((task.uptime() - self.since) * 10 + 0.5) / 10
    log.info(self.name .. ": online", { address = self.address, offline_seconds = seconds })
  end
  self.reason, self.since = nil, nil
end

---How long to wait before the next try. It doubles each time, until `reset_delay`.
---@return number
function Outage:next_delay()
  local delay = self.delay
  self.delay = math.min(2 * delay, LONGEST_DELAY_SECONDS)
  return delay
end

function Outage:reset_delay()
  self.delay = FIRST_DELAY_SECONDS
end

return Outage
