-- Internal. Makes a simulator from the `simulator` of a family written in Lua.

local Inbox = require "rfid.sim.core.inbox"
local Repeater = require "rfid.sim.core.repeater"
local Scan = require "rfid.sim.core.scan"
local calls = require "rfid.internal.lua_family.calls"
local framing = require "rfid.internal.stream.framing"
local gen2 = require "rfid.sim.gen2"
local lock_bits = require("rfid.internal.base.gen2").lock_bits
local log = require "rfid.internal.base.log"
local stand_in = require "rfid.internal.lua_family.stand_in"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local trace = require "rfid.core.trace"

local MAX_GAP_SECONDS = 0.1
local ROUND = { name = "request", operation = "inventory" }

-- Readers of other tags than Gen2 also have ids with an odd number of bytes.
local ANY_ID = tables.merge(gen2, {
  new = function(id, options, serial)
    local tag = gen2.new(id .. ("0"):rep(#id % 4), options, serial)
    tag.id = id
    return tag
  end,
})

---What the family's functions get: the field, as the command in hand meets it.
---@class rfid.sim.LuaAir
---@field options table
---@field package device rfid.sim.LuaDevice
---@field package exchange rfid.sim.Exchange
local Air = {}
Air.__index = Air

---@param reads rfid.sim.Read[]
---@return table[]
local function described(reads)
  local tags = {}
  for index, read in ipairs(reads) do
    local tag = read.from or read
    local tid = text.hex(tag:memory "tid")
    tags[index] = { id = tag.id, tid = tid, antenna = read.antenna, rssi = read.rssi }
  end
  return tags
end

function Air:tags()
  local device = self.device
  return described((device.scan:step(device.antennas, self.exchange or ROUND)))
end

---@private
function Air:with_tag(id, act)
  for _, tag in ipairs(self.exchange:answering(self.device.antennas, id)) do
    if self.exchange:reach(tag) then return act(tag) end
  end
  return nil, "no_tag"
end

function Air:read(id, bank, offset, size, password)
  return self:with_tag(id, function(tag)
    return self.exchange:read(tag, bank, offset, size, password)
  end)
end

function Air:write(id, bank, offset, data, password)
  return self:with_tag(id, function(tag)
    return self.exchange:write(tag, data, function(target, part)
      return target:write(bank, offset, part, password)
    end)
  end)
end

function Air:lock(id, states, password)
  local mask, action = lock_bits(states)
  return self:with_tag(id, function(tag)
    return self.exchange:alter(tag, function(target)
      return target:lock(mask, action, password)
    end)
  end)
end

function Air:kill(id, password)
  return self:with_tag(id, function(tag)
    return self.exchange:alter(tag, function(target)
      return target:kill(password)
    end)
  end)
end

function Air:set_power(dbm)
  self.device.machine.power = dbm
end

function Air:input(number)
  return self.device.machine.inputs[number]
end

function Air:set_output(number, on)
  self.device.machine:set_output(number, on)
end

---@class rfid.sim.LuaDevice: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field antennas table<integer, true>
---@field scan rfid.sim.Scan
local Device = {}
Device.__index = Device

-- A byte that no text has, and that fails any checksum.
function Device.garble(bytes)
  local at = (#bytes + 1) // 2
  return bytes:sub(1, at - 1) .. string.char(bytes:byte(at) ~ 0x80) .. bytes:sub(at + 1)
end

function Device.gain_db()
  return 0
end

---Gives the text that a function of the simulator returns, if it has that function.
---@private
---@return string?
function Device:call(name, ...)
  local fn = self.functions[name]
  if not fn or self.is_stuck then return nil end
  local ran, result = calls.protected(fn, self.air, ...)
  if ran and (not result or type(result) == "string") then return result ~= "" and result or nil end
  local problem = ran and ("%s: %s must return a string"):format(calls.place_of(fn), name) or result
  if problem ~= self.last_problem then log.error("simulator: " .. tostring(problem)) end
  self.last_problem, self.is_stuck = problem, calls.was_endless(problem)
  return nil
end

---@private
function Device:execute(request)
  local exchange = self.machine:take_command("request", self:call("operation", request) or "other")
  if not exchange or exchange.refused then return end
  self.air.exchange = exchange
  local reply = self:call("answer", request)
  self.air.exchange = nil
  if reply then exchange:reply(reply) end
end

function Device:received(bytes)
  if not self.inspector then return self:execute(bytes) end
  self.inbox:feed(bytes, function(input, position)
    while true do
      local frame = self.inspector:take(input, position, { received = true })
      if not frame then return nil, position end
      position = position + frame.size
      if frame.name and frame.kind ~= "damage" then
        return input:sub(position - frame.size, position - 1), position
      end
    end
  end, function(request)
    self:execute(request)
  end)
end

---@private
---@return number? seconds
function Device:push()
  local machine = self.machine
  if not machine.port.client or machine.field.present.count == 0 then return nil end
  for _, tag in ipairs(self.air:tags()) do
    local bytes = self:call("report", tag)
    if bytes then machine:report(bytes) end
  end
  return machine:round_seconds()
end

function Device:field_changed()
  if self.functions.report then self.rounds:wake(self.machine:round_seconds()) end
end

Device.connected = Device.field_changed

function Device:stop()
  self.rounds:stop()
end

function Device:reset()
  self.air = setmetatable({ device = self, options = self.options }, Air)
  self.scan = Scan.new(self.machine)
end

---@param definition rfid.FamilyDefinition
---@param machine rfid.sim.Machine
---@param options table
---@return rfid.sim.LuaDevice
local function new(definition, machine, options)
  local given, io = definition.simulator, definition.io or {}
  local self = setmetatable({ machine = machine, options = options, functions = given }, Device)
  self.tag_model = (definition.memory or {}).gen2 and gen2 or ANY_ID
  self.input_count, self.output_count = io.input_count or 0, io.output_count or 0
  self.antenna_count = math.max(given.antennas or 1, #definition.points)
  self.points, self.antennas = {}, {}
  for antenna = 1, self.antenna_count do
    local name = definition.points[antenna]
    self.antennas[antenna], self.points[antenna] = true, name and { name = name, antenna = antenna }
  end
  if given.framing then
    self.inbox, self.inspector = Inbox.new(machine.port, MAX_GAP_SECONDS), trace.inspector "stream"
    self.inspector:tune(framing.for_codec(given.framing))
  end
  self.rounds = Repeater.new(function()
    return self:push()
  end)
  return self
end

---@param definition rfid.FamilyDefinition
---@return rfid.sim.Family
return function(definition)
  if not definition.simulator then definition = stand_in(definition) end
  return {
    is_stand_in = definition.is_stand_in,
    options = tables.merge(definition.options, definition.simulator.options),
    commands = { "request" },
    new = function(machine, options)
      return new(definition, machine, options)
    end,
  }
end
