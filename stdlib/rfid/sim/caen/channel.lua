-- Internal. A CAEN notification channel: the reader connects to a host, and sends it tag events.

local Repeater = require "rfid.sim.core.repeater"
local background = require "rfid.internal.base.background"
local wire = require "rfid.sim.caen.wire"

local MAX_WAITING_EVENTS = 200000
local EVENTS_PER_MESSAGE = 400 -- of 121 bytes at most, in a message of 65,535
local REDIAL_SECONDS = 1

local REPORT_BUFFER = wire.avp("CommandName", 0x75)
local KILL_MESSAGE = wire.message(0, REPORT_BUFFER .. wire.avp("KillCommand", 0x5A))
local SUCCESS = wire.avp("ResultCode", wire.SUCCESS)

---@class rfid.sim.caen.Channel
---@field sources table<string, boolean>
---@field triggers table<string, number> the period of each, in seconds
---@field private machine rfid.sim.Machine
---@field private address string
---@field private events string[]
---@field private sender rfid.sim.Repeater
---@field private connection? rfid.sim.Connection
---@field private dialling? boolean
---@field private closed? boolean
local Channel = {}
Channel.__index = Channel

local function is_connected(self)
  return self.connection ~= nil and self.connection.open
end

---Connects in the background, unless it is connected.
function Channel:dial()
  if self.dialling or is_connected(self) then return end
  self.dialling = true
  background.spawn(function()
    self.connection = self.machine.port:dial(self.address)
    self.dialling = false
    if not self.connection then return end
    if self.closed then return self:close() end
    self.sender:stop()
    self:wake()
  end)
end

local function send_events(self)
  if not is_connected(self) then
    self:dial()
    return REDIAL_SECONDS
  end
  local events = self.events
  self.events = {}
  for first = 1, #events, EVENTS_PER_MESSAGE do
    local body = table.concat(events, "", first, math.min(#events, first + EVENTS_PER_MESSAGE - 1))
    self.machine:report(wire.message(0, REPORT_BUFFER .. body .. SUCCESS), self.connection)
  end
end

---@param machine rfid.sim.Machine
---@param address string
---@return rfid.sim.caen.Channel
function Channel.new(machine, address)
  local self = { machine = machine, address = address, sources = {}, triggers = {}, events = {} }
  self.sender = Repeater.new(function()
    return send_events(self)
  end)
  return setmetatable(self, Channel)
end

---The shortest period of some triggers.
---@param triggers table<string, number>
---@return number?
function Channel.period_of(triggers)
  local shortest
  for _, period in pairs(triggers) do
    shortest = math.min(period, shortest or period)
  end
  return shortest
end

---Has the waiting events sent when a notify trigger next fires.
function Channel:wake()
  local period = Channel.period_of(self.triggers)
  if period and self.events[1] then self.sender:wake(period) end
end

---@param event string its AVPs
function Channel:add(event)
  if #self.events < MAX_WAITING_EVENTS then self.events[#self.events + 1] = event end
end

---Stops without telling the host, as at a power cut.
function Channel:stop()
  self.closed = true
  self.sender:stop()
end

---Tells the host that the channel is gone, and disconnects.
function Channel:close()
  self:stop()
  if not is_connected(self) then return end
  self.machine:report(KILL_MESSAGE, self.connection)
  self.connection:finish()
end

return Channel
