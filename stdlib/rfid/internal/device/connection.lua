---Internal. Connects and reconnects a device. An outage is reported once, however many tries fail.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local task = require "rfid.core.task"

local FIRST_DELAY_SECONDS = 0.1
local LONGEST_DELAY_SECONDS = 5
-- A link that fails sooner than this goes on backing off.
local STABLE_SECONDS = 5

---@class rfid.Connection
---@field online boolean
---@field reason string Why it is not.
---@field connects integer
---@field quiet boolean? A tool shows `offline` itself, so it is logged only at debug level.
---@field private device rfid.Device
---@field private delay number
---@field private next_try number
---@field online_since number
---@field private offline_since number? Set once the outage has been reported.
---@field private jitter integer
local Connection = {}
Connection.__index = Connection

---@param device rfid.Device
---@return rfid.Connection
function Connection.new(device)
  -- Not math.random, whose sequence belongs to the script.
  local jitter = math.floor(task.uptime() * 1e6)
  for _, byte in ipairs { device.name:byte(1, -1) } do
    jitter = jitter * 31 + byte
  end
  return setmetatable({
    device = device,
    online = false,
    reason = "still connecting",
    connects = 0,
    delay = FIRST_DELAY_SECONDS,
    next_try = 0,
    jitter = jitter,
  }, Connection)
end

---@param reason string
function Connection:note_failure(reason)
  local device, now = self.device, task.uptime()
  if self.online and now - self.online_since >= STABLE_SECONDS then
    self.delay = FIRST_DELAY_SECONDS
  end
  self.jitter = self.jitter * 6364136223846793005 + 1442695040888963407
  self.next_try = now + self.delay * (0.5 + (self.jitter >> 40) / (1 << 25))
  self.delay = math.min(2 * self.delay, LONGEST_DELAY_SECONDS)
  self.online, self.reason = false, reason
  if self.offline_since or device.closing then return end
  self.offline_since = now
  local say = self.quiet and log.debug or log.warn
  say(("%s: offline: %s"):format(device.name, reason), { address = device.shown_address })
  device:post("offline", { reason = reason })
end

---Whether it is still online.
---@return boolean
function Connection:check()
  if self.online then
    local open, reason = self.device.session:is_open()
    if not open then self:note_failure(reason) end
  end
  return self.online
end

---@return true?, string?
function Connection:open()
  local device = self.device
  local open, reason = device.session:open()
  if not open then return nil, reason end
  local connected, err = device:connect()
  if connected then return device.session:is_open() end
  device.session:drop(errors.cause(err))
  return nil, errors.cause(err)
end

---Waits for the next try, but not past `deadline`, and makes it.
---@param deadline number
function Connection:try(deadline)
  local device, now = self.device, task.uptime()
  local next_try = device.player and device.player.next_try or self.next_try
  if now < next_try then
    device.core:rest(math.min(next_try, deadline) - now)
    return
  end
  local opened, reason = self:open()
  if not opened then return self:note_failure(reason) end
  now = task.uptime()
  local outage = self.offline_since and math.floor((now - self.offline_since) * 10 + 0.5) / 10
  self.online, self.online_since, self.offline_since = true, now, nil
  self.connects = self.connects + 1
  log.info(device.name .. ": online", { address = device.shown_address, offline_seconds = outage })
  device:post("online", { address = device.shown_address, reconnect = self.connects > 1 })
end

---For an operation that has to look at a tag again after losing the link.
---@param seconds number
---@return boolean online
function Connection:recover(seconds)
  local deadline = task.uptime() + seconds
  if not self:check() then
    self.next_try = math.min(self.next_try, task.uptime() + FIRST_DELAY_SECONDS)
  end
  while not self:check() and task.uptime() < deadline do
    self:try(deadline)
  end
  return self.online
end

return Connection
