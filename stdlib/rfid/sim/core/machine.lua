-- Internal. What every simulated reader has, whatever it speaks: a field, faults, I/O lines, a port
-- and a power switch. A family's device is built on it, and scripts reach it through a Simulator.

local Exchange = require "rfid.sim.core.exchange"
local Faults = require "rfid.sim.core.faults"
local Field = require "rfid.sim.core.field"
local Port = require "rfid.sim.core.port"
local Phase = require "rfid.sim.core.phase"
local Radio = require "rfid.sim.core.radio"
local Random = require "rfid.sim.core.random"
local background = require "rfid.internal.base.background"
local listeners = require "rfid.internal.script.listeners"
local validate = require "rfid.internal.base.validate"

local ROUND_SECONDS = 0.02
local TAGS_PER_SECOND = 200000
local BITS_PER_BYTE = 10 -- with a start bit and a stop bit
local MAX_NOISE_BYTES = 16
local MAX_PIECES = 16
local PIECE_GAP_SECONDS = 0.001

local REPORT = { name = "report", operation = "report" }

---@class rfid.sim.Point
---@field name string
---@field antenna integer
---@field alias? string another name that `place` accepts

---A family's reader. Settings that a reboot resets are made in `reset`.
---@class rfid.sim.Device
---@field points rfid.sim.Point[]
---@field antenna_count integer
---@field input_count integer
---@field output_count integer
---@field capacity? integer
---@field largest_user_size? integer
---@field largest_id_size? integer
---@field tag_model rfid.sim.TagModel
---@field reset fun(self) starts no timer: `field_changed` follows once the reader is up
---@field stop fun(self) stops all timers
---@field received fun(self, bytes: string)
---@field garble fun(bytes: string): string damages a message so that a client can tell
---@field gain_db? fun(self, antenna: integer): number? for the radio: how far the antenna's
---power is above that of a new reader; nil while it sends nothing
---@field admits? fun(self): boolean whether it takes a client now
---@field refusal? fun(self): string what it tells a client that it turns away
---@field connected? fun(self)
---@field disconnected? fun(self)
---@field field_changed? fun(self) only schedules a round: it is called for each tag that is placed
---@field antenna_changed? fun(self, antenna: integer, broken: boolean)
---@field input_changed? fun(self, number: integer, on: boolean)

---@class rfid.sim.Machine
---@field device rfid.sim.Device
---@field field rfid.sim.Field
---@field faults rfid.sim.Faults
---@field port rfid.sim.Port
---@field radio? rfid.sim.Radio
---@field phase rfid.sim.Phase
---@field random rfid.sim.Random
---@field listeners rfid.Listeners
---@field inputs boolean[]
---@field outputs boolean[]
---@field counts table<string, integer> by command name, and by operation
---@field connections integer
---@field power? number dBm; the device keeps it up to date
---@field private latency? number seconds
---@field private boot_timer? rfid.Timer
local Machine = {}
Machine.__index = Machine

---Calls one of the device's optional methods, unless the device is off.
---@param method string
---@return any
function Machine:tell(method, ...)
  local device = self.device
  if self.port.powered and device[method] then return device[method](device, ...) end
end

local function new_port(self)
  return Port.new {
    admits = function()
      return self:tell("admits") ~= false
    end,
    refusal = function()
      return self:tell("refusal")
    end,
    connected = function()
      self.connections = self.connections + 1
      self:tell("connected")
      self.listeners:emit("connect", {})
    end,
    received = function(bytes)
      self.device:received(bytes)
    end,
    disconnected = function()
      self:tell("disconnected")
      self.listeners:emit("disconnect", {})
    end,
  }
end

local function all_off(count)
  local lines = {}
  for number = 1, count do
    lines[number] = false
  end
  return lines
end

local function new_radio(self, options)
  if not self.device.tag_model.uhf then
    validate.fail("the option `radio` is only for UHF readers, and this simulator is not one")
  end
  return Radio.new(self, options.radio, options.seed)
end

---@param family rfid.sim.Family
---@param options table checked
---@return rfid.sim.Machine
function Machine.new(family, options)
  local self = setmetatable({ counts = {}, connections = 0 }, Machine)
  self.random = Random.new(options.seed)
  self.phase = Phase.new(self, options.seed)
  self.faults = Faults.new(self.random)
  self.listeners = listeners.new { "output", "command", "connect", "disconnect", "change" }
  self.port = new_port(self)
  self.port.byte_seconds = options.baud and BITS_PER_BYTE / options.baud
  self.port.telnet, self.port.telnet_delay = options.telnet, options.telnet_delay
  self.field = Field.new(function()
    self:tell("field_changed")
  end)
  self.device = family.new(self, options)
  self.radio = options.radio and new_radio(self, options) or nil
  self.latency = options.latency
  for _, antenna in ipairs(options.broken_antennas or {}) do
    local kind = validate.integer { min = 1, max = self.device.antenna_count }
    self.field.broken[validate.value(antenna, kind, "each of broken_antennas")] = true
  end
  self.inputs = all_off(self.device.input_count)
  self.outputs = all_off(self.device.output_count)
  self.device:reset()
  self:tell("field_changed")
  return self
end

---@param name string
function Machine:count(name)
  self.counts[name] = (self.counts[name] or 0) + 1
end

---Records a command that the reader has no reason to act on.
---@param name string
---@param operation string
function Machine:note_command(name, operation)
  self:count(name)
  self:count(operation)
  self.listeners:emit("command", { name = name, operation = operation })
end

---Records a command, and begins its exchange.
---@param name string
---@param operation string
---@return rfid.sim.Exchange? # nil if the command is lost
function Machine:take_command(name, operation)
  self:note_command(name, operation)
  local exchange = Exchange.new(self, name, operation)
  local swapping = self.faults:strike("swap_before", exchange)
  if swapping then swapping.swap() end
  if self.faults:strike("lost_command", exchange) then return nil end
  exchange.refused = self.faults:strike("refused", exchange) ~= nil
  return exchange
end

local function send_in_pieces(self, connection, bytes, delay)
  local longest = math.max(2, 2 * #bytes // MAX_PIECES)
  local position, pieces = 1, 0
  while position <= #bytes do
    pieces = pieces + 1
    local size = pieces == MAX_PIECES and #bytes or self.random:integer(1, longest)
    connection:send(bytes:sub(position, position + size - 1), delay, PIECE_GAP_SECONDS)
    position = position + size
  end
end

---Sends one message, and applies the faults that lose, delay or damage it.
---@param connection? rfid.sim.Connection
---@param bytes string
---@param occasion rfid.sim.Occasion
---@param rest? string[] further parts of a message that is too large to join
---@param delay? number seconds until it is ready
function Machine:transmit(connection, bytes, occasion, rest, delay)
  if not (connection and connection.open) then return end
  local faults = self.faults
  if faults:strike("drop_link", occasion) then return connection:close() end
  if faults:strike("lost_reply", occasion) then return end
  if faults:strike("garbled_reply", occasion) then bytes = self.device.garble(bytes) end
  if faults:strike("garbage", occasion) then
    bytes = self.random:bytes(self.random:integer(1, MAX_NOISE_BYTES)) .. bytes
  end
  local late = faults:strike("late_reply", occasion)
  if late then delay = late.delay + (delay or 0) end
  if self.latency then delay = self.latency + (delay or 0) end
  if faults:strike("split_reply", occasion) then
    send_in_pieces(self, connection, bytes, delay)
  else
    connection:send(bytes, delay)
  end
  for _, part in ipairs(rest or {}) do
    connection:send(part)
  end
end

---Sends unsolicited output.
---@param bytes string
---@param connection? rfid.sim.Connection the client's by default
function Machine:report(bytes, connection)
  self:transmit(connection or self.port.client, bytes, REPORT)
end

---One inventory round without the radio. A family that can have one uses `rfid.sim.Scan`.
---@param antennas table<integer, boolean>
---@param occasion rfid.sim.Occasion the command that it belongs to
---@param selects? fun(tag: rfid.sim.Tag): boolean
---@return rfid.sim.Tag[] seen
---@return boolean certain false if a fault may make the next round differ
function Machine:round(antennas, occasion, selects)
  local tags = self.field:answering(antennas)
  local unreliable = #tags > 0 and self.faults:threatens("missed_read", occasion)
  if not (unreliable or selects) then return tags, true end
  local seen = {}
  for _, tag in ipairs(tags) do
    local answers = not selects or selects(tag)
    if answers and not self.faults:strike("missed_read", occasion) then seen[#seen + 1] = tag end
  end
  return seen, not unreliable
end

---For the radio: how far an antenna's power is above that of a new reader.
---@param antenna integer
---@return number? db nil while it sends nothing
function Machine:gain_db(antenna)
  return not self.field.broken[antenna] and self.device:gain_db(antenna) or nil
end

---@param antenna integer
---@param broken boolean
function Machine:set_broken(antenna, broken)
  if (self.field.broken[antenna] or false) == broken then return end
  self.field.broken[antenna] = broken
  self:tell("antenna_changed", antenna, broken)
  self:tell("field_changed")
end

---A crowded field slows a round, which also bounds the simulator's own work.
---@return number
function Machine:shortest_round_seconds()
  return math.max(ROUND_SECONDS, self.field.present.count / TAGS_PER_SECOND)
end

---How long a round takes. On the radio: how long until the next step of one.
---@return number
function Machine:round_seconds()
  local seconds = self:shortest_round_seconds()
  return self.radio and math.max(seconds, self.radio:busy_seconds()) or seconds
end

---@param number integer
---@param on boolean
---@return boolean # whether it changed
function Machine:set_output(number, on)
  if self.outputs[number] == on then return false end
  self.outputs[number] = on
  self.listeners:emit("output", { number = number, on = on })
  return true
end

local function switch_off(self)
  if self.boot_timer then self.boot_timer:cancel() end
  self.boot_timer = nil
  self.port:reset()
  self:tell("stop")
  self.port.powered = false
end

---@param downtime number seconds
function Machine:reboot(downtime)
  if self.port.closed then return end
  switch_off(self)
  for number in ipairs(self.outputs) do
    self:set_output(number, false)
  end
  -- Settings are reset now, so that a script sees their defaults while the reader is down.
  self.device:reset()
  self.boot_timer = background.after(downtime, function()
    self.boot_timer, self.port.powered = nil, true
    self:tell("field_changed")
  end)
end

function Machine:close()
  switch_off(self)
  self.port:close()
end

return Machine
