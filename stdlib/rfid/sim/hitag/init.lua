-- A simulated 125 kHz module for Hitag S, Hitag 1 and EM4100, after its "Communication Protocol".

local Air = require "rfid.sim.hitag.air"
local Inbox = require "rfid.sim.core.inbox"
local Worklist = require "rfid.sim.core.worklist"
local background = require "rfid.internal.base.background"
local commands = require "rfid.sim.hitag.commands"
local tags = require "rfid.sim.hitag.tags"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.hitag.wire"

local ANY_STATION = 0x00
local MAX_WAITING_COMMANDS = 8
local MAX_GAP_SECONDS = 0.1

local UNKNOWN = { name = "unknown", operation = "other" }
local BY_CODE, NAMES = {}, { UNKNOWN.name }
for name, command in pairs(commands) do
  command.name, BY_CODE[command.code], NAMES[#NAMES + 1] = name, command, name
end

---@class rfid.sim.hitag.Reader: rfid.sim.Device
---@field air rfid.sim.hitag.Air
---@field buzz_count integer
---@field buzz_seconds? number of the last one
---@field private machine rfid.sim.Machine
---@field private options table
---@field private inbox rfid.sim.Inbox
---@field private worklist rfid.sim.Worklist
---@field private antenna_refusals integer still to come
---@field private ready_at number
---@field private led_timers table<integer, rfid.Timer>
local Reader = {
  tag_model = tags,
  garble = wire.garble,
  points = { { name = "1", antenna = 1 } },
  antenna_count = 1,
  input_count = 0,
  output_count = 2,
  capacity = 1,
  largest_user_size = 240,
}
Reader.__index = Reader

---@param number integer
---@param seconds number
function Reader:light(number, seconds)
  if self.led_timers[number] then self.led_timers[number]:cancel() end
  self.led_timers[number] = nil
  self.machine:set_output(number, seconds > 0)
  if seconds == 0 then return end
  self.led_timers[number] = background.after(seconds, function()
    self.led_timers[number] = nil
    self.machine:set_output(number, false)
  end)
end

-- In the manual's examples, which all address station 00, the sender depends on the command.
local function sender(request, command)
  if request.station ~= ANY_STATION then return request.station end
  return (command.chip == "em4100" or command.chip == "hitag-1") and 0x00 or 0xFF
end

local function refuses(self, command, exchange)
  if exchange.refused or background.uptime() < self.ready_at then return true end
  if command.name ~= "SET_ANT" or self.antenna_refusals == 0 then return false end
  self.antenna_refusals = self.antenna_refusals - 1
  return true
end

local function execute(self, request)
  local command = BY_CODE[request.code] or UNKNOWN
  local exchange = self.machine:take_command(command.name, command.operation)
  if not exchange then return end
  local function answer()
    local accepted = #request.data == command.size and not refuses(self, command, exchange)
    local data = accepted and command.run(self, request.data, exchange, command.chip) or nil
    exchange:reply(wire.reply(sender(request, command), data))
  end
  if command.operation ~= "inventory" then return answer() end
  self.worklist:continue_after(self.machine:round_seconds(), answer)
end

---@param bytes string
function Reader:received(bytes)
  self.inbox:feed(bytes, wire.next_request, function(request)
    if request.station ~= ANY_STATION and request.station ~= self.options.station then return end
    self.worklist:add(function()
      execute(self, request)
    end)
  end)
end

function Reader:disconnected()
  self.worklist:clear()
end

function Reader:field_changed()
  self.air:forget_departed()
end

function Reader:reset()
  self.air = Air.new(self.machine, self.options.compatible)
  self.antenna_refusals = self.options.antenna_refusals
  self.air:switch(self.antenna_refusals == 0)
  self.ready_at = background.uptime() + self.options.refusing_seconds
end

function Reader:stop()
  for _, timer in pairs(self.led_timers) do
    timer:cancel()
  end
  self.led_timers = {}
end

local function new(machine, options)
  return setmetatable({
    machine = machine,
    options = options,
    inbox = Inbox.new(machine.port, MAX_GAP_SECONDS),
    worklist = Worklist.new(MAX_WAITING_COMMANDS),
    led_timers = {},
    buzz_count = 0,
  }, Reader)
end

---`sim:buzzes()`
---@param reader rfid.sim.hitag.Reader
---@return integer count
---@return number? seconds of the last one
local function buzzes(reader)
  return reader.buzz_count, reader.buzz_seconds
end

---@type rfid.sim.Family
return {
  options = {
    station = validate.integer { min = 0, max = 255, default = 255 },
    compatible = validate.boolean { default = false },
    antenna_refusals = validate.integer { min = 0, max = 1000, default = 0 },
    refusing_seconds = validate.seconds { max = 3600, default = 0 },
  },
  commands = NAMES,
  new = new,
  actions = { buzzes = buzzes },
}
