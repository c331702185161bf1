---Internal. Connects and reconnects a device. An outage is reported once, however many tries fail.
---A wrong setting that shows only later in the outage is logged too.
local errors = require "rfid.internal.base.errors"
local log = require "rfid.internal.base.log"
local tables = require "rfid.internal.base.tables"
local task = require "rfid.core.task"
local tls = require "rfid.internal.device.tls"

local FIRST_DELAY_SECONDS = 0.1
local LONGEST_DELAY_SECONDS = 5
-- A link that fails sooner than this goes on backing off.
local STABLE_SECONDS = 5
-- How long a serial device server may take to show that it speaks telnet.
local NEGOTIATION_SECONDS = 0.75
-- A device that is starting refuses connections for a while, with nothing set wrong.
local STARTING_SECONDS = 60
local MAX_LOGGED_REASONS = 8

---Why a link ended, where a setting may cure it: see `tl_link_fault`.
---@alias rfid.LinkFault "refused"|"telnet"|"tls"|"plain"|"handshake"

---@class rfid.Connection
---@field online boolean
---@field reason string Why it is not.
---@field connects integer
---@field quiet boolean? A tool shows `offline` itself, so it is logged only at debug level.
---@field advice table<rfid.LinkFault, string> What to add to the link's own words.
---@field uses_tls boolean?
---@field may_be_telnet boolean? A serial device server may be on the way.
---@field private layer userdata? The TLS that the link was opened with.
---@field private layer_options table? The options that `layer` is known to match.
---@field private opened_at number
---@field private telnet_after number? If telnet ended the last link: how late it has shown.
---@field private logged string[] The reasons that were logged in this outage.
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
    advice = {},
    opened_at = 0,
    connects = 0,
    delay = FIRST_DELAY_SECONDS,
    next_try = 0,
    jitter = jitter,
  }, Connection)
end

---A link that has found its own fault knows better than the driver that was using it.
---@private
---@param reason string
---@return string reason, rfid.LinkFault?
function Connection:explain(reason)
  local core = self.device.core
  local fault = core.link_fault and core:link_fault()
  if not fault then return reason end
  local advice = self.advice[fault]
  return select(2, core:is_open()) .. (advice and ". " .. advice or ""), fault
end

---@private
---@param state string
function Connection:log_reason(state)
  local device, say = self.device, self.quiet and log.debug or log.warn
  if #self.logged == MAX_LOGGED_REASONS or tables.index_of(self.logged, self.reason) then return end
  table.insert(self.logged, self.reason)
  say(("%s: %s: %s"):format(device.name, state, self.reason), { address = device.shown_address })
end

---@param reason string
---@param fault rfid.LinkFault?
function Connection:note_failure(reason, fault)
  local device, now = self.device, task.uptime()
  local online_seconds = self.online and now - self.opened_at
  self.telnet_after = fault == "telnet" and (online_seconds or self.telnet_after or 0) or nil
  if self.online and now - self.online_since >= STABLE_SECONDS then
    self.delay = FIRST_DELAY_SECONDS
  end
  self.jitter = self.jitter * 6364136223846793005 + 1442695040888963407
  self.next_try = now + self.delay * (0.5 + (self.jitter >> 40) / (1 << 25))
  if device.session.accepts then self.next_try = now end
  self.delay = math.min(2 * self.delay, LONGEST_DELAY_SECONDS)
  self.online, self.reason = false, reason
  if device.closing then return end
  if not self.offline_since then
    self.offline_since, self.logged = now, {}
    self:log_reason "offline"
    device:post("offline", { reason = reason })
  elseif fault and (fault ~= "refused" or now - self.offline_since >= STARTING_SECONDS) then
    self:log_reason "still offline"
  end
end

---Whether it is still online.
---@return boolean
function Connection:check()
  if self.online then
    local open, reason = self.device.session:is_open()
    if not open then self:note_failure(self:explain(reason)) end
  end
  return self.online
end

---For the worker, before it changes a tag. Waits until a server in telnet mode, which would corrupt
---the command, has had time to give itself away.
---@param extra_seconds number?
function Connection:await_negotiation(extra_seconds)
  local seconds = self.opened_at + NEGOTIATION_SECONDS + (extra_seconds or 0) - task.uptime()
  if self.may_be_telnet and seconds > 0 then self.device:pause(seconds) end
end

---Whether a reload has changed whom the open link may trust, or who it says it is.
---@return boolean
function Connection:has_outdated_tls()
  local options = self.device.options
  if not self.uses_tls or options == self.layer_options then return false end
  self.layer_options = options
  return tls.layer(options) ~= self.layer
end

---Ends the link in good order, so that the next try opens it with the new TLS options.
function Connection:renew()
  local reason = "its TLS options or their files have changed, so it is connected again"
  self.device:disconnect()
  self.device.session:drop(reason)
  self:note_failure(reason)
end

---@private
---@return true?, string?
function Connection:prepare_tls()
  if not self.uses_tls then return true end
  local options = self.device.options
  local layer, problem = tls.layer(options)
  if not layer then return nil, problem end
  self.layer, self.layer_options = layer, options
  self.device.core:set_layer(layer)
  return true
end

---@return true?, string?
function Connection:open()
  local device = self.device
  local open, reason = device.session:open()
  if not open then return nil, reason end
  self.opened_at = task.uptime()
  local connected, err = device:connect()
  if not connected then
    device.session:drop(errors.cause(err))
    return nil, errors.cause(err)
  end
  -- Otherwise a server that negotiates late would let it go online at every try.
  if self.telnet_after then self:await_negotiation(self.telnet_after) end
  return device.session:is_open()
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
  local prepared, problem = self:prepare_tls()
  if not prepared then return self:note_failure(problem, "handshake") end
  local opened, reason = self:open()
  if not opened then return self:note_failure(self:explain(reason)) end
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
