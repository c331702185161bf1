---Internal. A device that exchanges framed messages. Its kind says what they mean.
local Device = require "rfid.internal.device.device"
local StreamSession = require "rfid.internal.stream.session"
local errors = require "rfid.internal.base.errors"

---@class rfid.StreamDevice: rfid.Device
---@field session rfid.StreamSession
---@field private kind rfid.StreamKind
---@field private messages integer That came unasked.
---@field private had_bytes boolean? At the last ping, and no message.
local StreamDevice = setmetatable({}, Device)
StreamDevice.__index = StreamDevice

local NO_END = "bytes have come, but no whole message (check the option framing, and what the"
  .. " device sends at the end of each)"

---@return true
local function succeed()
  return true
end

---The driver of a device that is only listened to, or whose script does the talking.
---@return rfid.DeviceDriver
local function new_plain_driver()
  return { connect = succeed, ping = succeed }
end

---@param name string
---@param place rfid.StreamPlace
---@param resolved table
---@return rfid.StreamDevice
function StreamDevice.make(name, place, resolved)
  local self, kind = Device.new(StreamDevice, name, place), place.kind
  local stand_in = place.simulated and require("rfid.internal.stream.stand_in").new(name) or nil
  if stand_in and kind.simulate then kind.simulate(stand_in, self) end
  local session = StreamSession.new(name, place, stand_in)
  self.kind, self.noun, self.messages = kind, kind.noun, 0
  session.core:set_translator(function(notice, fields)
    return self:translate(notice, fields)
  end)
  self:start(session, session.core, function()
    return (kind.new_driver or new_plain_driver)(session, self)
  end, resolved)
  self.health = self.driver.failed_parts and self.driver
  if place.link.listens then self.connection.reason = "waiting for the device to connect" end
  return self
end

---@private
---@param notice "message"|"damage"
---@param fields table
---@return table events
function StreamDevice:translate(notice, fields)
  local message = { data = fields.data, trailer = fields.trailer }
  if notice == "damage" then
    message.err = errors.new(self.name, "protocol", fields.reason)
  else
    self.messages = self.messages + 1
    self.session:warn_once("framing", nil)
  end
  local event, details = self.kind.event_of(message, self)
  if event then details.reader = self.name end
  return { event, details }
end

---@param resolved table
function StreamDevice:set_options(resolved)
  Device.set_options(self, resolved)
  self.session.messenger:set_framing(resolved.framing)
end

---@param purpose "auto"|"ping"|"send"
function StreamDevice:set_purpose(purpose)
  self.core:set_purpose(purpose)
end

---With the wrong end mark, a device would otherwise go unheard without a word in the log.
function StreamDevice:ping()
  local messages = self.messages + self.session.messenger.taken
  local is_stuck = messages == 0 and self.core:stats().bytes_received > 0
  self.session:warn_once(
    "framing",
    is_stuck and self.had_bytes and not self.parked and NO_END or nil
  )
  self.had_bytes = is_stuck
  Device.ping(self)
end

function StreamDevice:disconnect()
  Device.disconnect(self)
  self.session:drain()
end

---@return table<string, any>
function StreamDevice:stats()
  local stats = Device.stats(self)
  stats.messages = self.messages
  return stats
end

return StreamDevice
