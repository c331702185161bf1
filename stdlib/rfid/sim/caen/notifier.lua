-- Internal. CAEN's notifications: read triggers run inventories on sources, whose events go to the
-- channels that hold those sources, and notify triggers send them.

local Channel = require "rfid.sim.caen.channel"
local Port = require "rfid.sim.core.port"
local Repeater = require "rfid.sim.core.repeater"
local Smoothing = require "rfid.sim.core.smoothing"
local refusal = require "rfid.sim.core.refusal"
local settings = require "rfid.sim.caen.settings"
local text = require "rfid.internal.base.text"
local wire = require "rfid.sim.caen.wire"

local avp, demand = wire.avp, wire.demand

local MAX_CHANNELS, MAX_TRIGGERS = 8, 16
local MAX_PERIOD_MS = 86400000
local OBSERVED, LOST = 3, 4
local TRIGGERED = { name = "AddReadTrigger", operation = "inventory" }

-- No client can use this name, as names on the wire end at a NUL.
local PRESET = "\0preset"
local PRESET_PERIOD_SECONDS = 0.02

---@class rfid.sim.caen.Watch
---@field source rfid.sim.caen.Source
---@field triggers table<string, number> the period of each, in seconds
---@field scan rfid.sim.Scan
---@field smoothing rfid.sim.Smoothing
---@field rounds rfid.sim.Repeater

---@class rfid.sim.caen.Notifier
---@field private reader rfid.sim.caen.Reader
---@field private channels table<string, rfid.sim.caen.Channel>
---@field private triggers table<string, number>
---@field private watches rfid.sim.caen.Watch[]
---@field private undialled? rfid.sim.caen.Channel
local Notifier = {}
Notifier.__index = Notifier

local function publish(self, source, tracks, event_type)
  if #tracks == 0 then return end
  local stamp = wire.time_stamp(self.reader.clock:now())
  local ending = avp("SourceName", source.name) .. avp("EventType", event_type)
  for _, channel in pairs(self.channels) do
    if channel.sources[source.name] then
      for _, track in ipairs(tracks) do
        local id = text.unhex(track.id)
        channel:add(stamp .. avp("TagIDLen", #id) .. avp("TagID", id) .. ending)
      end
      channel:wake()
    end
  end
end

local function period_of(self, watch)
  local period = Channel.period_of(watch.triggers)
  return period and math.max(period, self.reader.machine:round_seconds())
end

local function take_round(self, watch)
  local source = watch.source
  if not period_of(self, watch) then return watch.scan:abandon() end
  local reads, certain = watch.scan:gather(self.reader:live_antennas(source), TRIGGERED)
  if not reads then return self.reader.machine:round_seconds() end
  local period = period_of(self, watch)
  local observed, lost, settled =
    watch.smoothing:update(reads, source.config.observed_after, source.config.lost_after)
  publish(self, source, observed, OBSERVED)
  publish(self, source, lost, LOST)
  if not (settled and certain) then return period end
end

---@param reader rfid.sim.caen.Reader
---@return rfid.sim.caen.Notifier
function Notifier.new(reader)
  local self =
    setmetatable({ reader = reader, channels = {}, triggers = {}, watches = {} }, Notifier)
  for number = 1, settings.PORT_COUNT do
    local source = reader.sources[settings.source_name(number)]
    local watch = { source = source, triggers = {}, smoothing = Smoothing.new() }
    watch.scan = reader:new_scan(source)
    watch.rounds = Repeater.new(function()
      return take_round(self, watch)
    end)
    self.watches[number] = watch
  end
  return self
end

---Looks again at the field and the settings.
function Notifier:wake()
  if self.undialled then self.undialled:dial() end
  self.undialled = nil
  for _, watch in ipairs(self.watches) do
    local period = period_of(self, watch)
    if period then watch.rounds:wake(period) end
  end
end

function Notifier:stop()
  for _, watch in ipairs(self.watches) do
    watch.rounds:stop()
  end
  for _, channel in pairs(self.channels) do
    channel:stop()
  end
end

---The address to dial for a ChannelAddress, unless it is on another computer.
---@param address string
---@return string?
function Notifier.target_of(address)
  return Port.local_address((address:gsub("^[Tt][Cc][Pp]://", "")))
end

---Sets up one channel for all sources, as if a site had configured it. It connects at `wake`.
---@param target string
function Notifier:preset_channel(target)
  if self.channels[PRESET] then self.channels[PRESET]:close() end
  local channel = Channel.new(self.reader.machine, target)
  channel.triggers[PRESET] = PRESET_PERIOD_SECONDS
  for _, watch in ipairs(self.watches) do
    channel.sources[watch.source.name] = true
    watch.triggers[PRESET] = PRESET_PERIOD_SECONDS
  end
  self.channels[PRESET], self.undialled = channel, channel
end

local function demand_room(named, name, limit)
  demand(name ~= "" and not named[name])
  local count = 0
  for _ in pairs(named) do
    count = count + 1
  end
  if count >= limit then refusal.raise(wire.FAILED) end
end

local function watch_of(self, arguments)
  local source = self.reader:source(arguments.SourceName)
  for _, watch in ipairs(self.watches) do
    if watch.source == source then return watch end
  end
end

local function channel_of(self, arguments)
  return demand(self.channels[arguments.ChannelName])
end

local function remove(named, name)
  demand(named[name])
  named[name] = nil
end

-- Defines a command whose AVPs may come in any order, since the current manual does not give one.
local function command(code, parameters, perform)
  local function run(reader, arguments)
    perform(reader.notifier, arguments)
  end
  return { code = code, parameters = parameters, any_order = true, run = run }
end

---@type table<string, rfid.sim.caen.Command>
local commands = {}
Notifier.commands = commands

commands.AllocateChannel = command(0x53, "ChannelName ChannelAddress", function(self, arguments)
  demand_room(self.channels, arguments.ChannelName, MAX_CHANNELS)
  demand(arguments.ChannelAddress:upper():find "^TCP://")
  local target = demand(Notifier.target_of(arguments.ChannelAddress))
  local channel = Channel.new(self.reader.machine, target)
  self.channels[arguments.ChannelName] = channel
  channel:dial()
end)

commands.DeallocateChannel = command(0x54, "ChannelName", function(self, arguments)
  channel_of(self, arguments):close()
  self.channels[arguments.ChannelName] = nil
end)

commands.AllocateTrigger = command(0x49, "TriggerName TriggerType", function(self, arguments)
  demand_room(self.triggers, arguments.TriggerName, MAX_TRIGGERS)
  local milliseconds = tonumber(demand(arguments.TriggerType:match "^Timer:(%d+)$"))
  demand(milliseconds > 0 and milliseconds <= MAX_PERIOD_MS)
  self.triggers[arguments.TriggerName] = milliseconds / 1000
end)

commands.DeallocateTrigger = command(0x4A, "TriggerName", function(self, arguments)
  remove(self.triggers, arguments.TriggerName)
  for _, users in ipairs { self.watches, self.channels } do
    for _, user in pairs(users) do
      user.triggers[arguments.TriggerName] = nil
    end
  end
end)

commands.AddSourceToChannel = command(0x5D, "SourceName ChannelName", function(self, arguments)
  channel_of(self, arguments).sources[watch_of(self, arguments).source.name] = true
end)

commands.RemoveSourceFromChannel = command(0x5E, "SourceName ChannelName", function(self, arguments)
  remove(channel_of(self, arguments).sources, arguments.SourceName)
end)

commands.AddReadTrigger = command(0x3F, "SourceName TriggerName", function(self, arguments)
  local name = arguments.TriggerName
  watch_of(self, arguments).triggers[name] = demand(self.triggers[name])
end)

commands.RemoveReadTrigger = command(0x41, "SourceName TriggerName", function(self, arguments)
  remove(watch_of(self, arguments).triggers, arguments.TriggerName)
end)

commands.AddNotifyTrigger = command(0x40, "ChannelName TriggerName", function(self, arguments)
  local channel, name = channel_of(self, arguments), arguments.TriggerName
  channel.triggers[name] = demand(self.triggers[name])
  channel:wake()
end)

commands.RemoveNotifyTrigger = command(0x42, "ChannelName TriggerName", function(self, arguments)
  remove(channel_of(self, arguments).triggers, arguments.TriggerName)
end)

return Notifier
