-- A simulated Ceyon HF reader, after "Ceyon Access Protocol, Version 1.3S".

local Inbox = require "rfid.sim.core.inbox"
local Registers = require "rfid.sim.ceyon.registers"
local Repeater = require "rfid.sim.core.repeater"
local access = require "rfid.sim.ceyon.access"
local iso15693 = require "rfid.sim.iso15693"
local refusal = require "rfid.sim.core.refusal"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.ceyon.wire"

local CHANNEL_COUNT = 5
local MAX_GAP_SECONDS = 0.1
local REPORT_SECONDS = 0.1

local OPERATIONS = {
  ReadSystemRegister = "other",
  WriteSystemRegister = "other",
  ReadUID = "inventory",
  ReadRFTag = "read",
  WriteRFTag = "write",
  unknown = "other",
}

---A waiting command outlasts its client: behind a device server, the reader knows of no link.
---@class rfid.sim.ceyon.Reader: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field registers rfid.sim.ceyon.Registers
---@field private inbox rfid.sim.Inbox
---@field private job? rfid.sim.ceyon.Job
---@field private searcher rfid.sim.Repeater
---@field private reporter rfid.sim.Repeater
local Reader = {
  tag_model = iso15693,
  garble = wire.garble,
  points = {},
  antenna_count = CHANNEL_COUNT,
  input_count = 0,
  output_count = 0,
  capacity = 1,
  largest_user_size = iso15693.MAX_BYTES,
}
Reader.__index = Reader
for channel = 1, CHANNEL_COUNT do
  Reader.points[channel] = { name = "CH" .. channel, antenna = channel }
end

local function name_of(request)
  if request.code == 0x08 then return "ReadSystemRegister" end
  if request.code == 0x18 then return "WriteSystemRegister" end
  if request.code >> 4 == 0x9 then return "WriteRFTag" end
  if request.code >> 4 ~= 0x8 then return "unknown" end
  return request.address == 0xFF and request.length == 0xFF and "ReadUID" or "ReadRFTag"
end

-- Sends the reply that `step` returns, or its refusal. Returns false if there is neither yet.
local function answer(request, exchange, step, ...)
  local refused, reply = refusal.catch(step, ...)
  if refused then reply = wire.refusal(request.binary, request.code, refused.code) end
  if reply then exchange:reply(reply) end
  return reply ~= nil
end

local function search(self)
  local job = self.job
  if not answer(job.request, job.exchange, access.attempt, self, job) then
    return self.machine:round_seconds()
  end
  self.job = nil
end

local function perform(self, request, exchange)
  if self.job then
    refusal.raise(self.job.exchange.operation == "write" and wire.BUSY_WRITING or wire.BUSY_READING)
  end
  if exchange.refused then
    refusal.raise(exchange.operation == "write" and wire.BUSY_WRITING or wire.BUSY_READING)
  end
  if not request.intact then refusal.raise(wire.WRONG_CHECKSUM) end
  if request.id ~= wire.READER_ID then refusal.raise(wire.WRONG_ID) end
  if exchange.name == "unknown" then refusal.raise(wire.UNKNOWN_COMMAND) end
  if exchange.name == "ReadSystemRegister" then
    return wire.reply(request.binary, request.code, self.registers:read(request))
  end
  if exchange.name == "WriteSystemRegister" then
    self.registers:write(request)
    self:field_changed()
    return wire.reply(request.binary, request.code)
  end
  self.job = access.begin(self, request, exchange)
  self.searcher:wake(self.machine:round_seconds())
end

local function execute(self, request)
  local name = name_of(request)
  if self.job and self.options.busy == "ignore" then
    return self.machine:note_command(name, OPERATIONS[name])
  end
  local exchange = self.machine:take_command(name, OPERATIONS[name])
  if exchange then answer(request, exchange, perform, self, request, exchange) end
end

---@param bytes string
function Reader:received(bytes)
  local function cut(input, position)
    return wire.next_request(input, position, self.registers:is_set "CAP")
  end
  self.inbox:feed(bytes, cut, function(request)
    execute(self, request)
  end)
end

local function has_listener(self)
  return self.machine.port.client and not self.registers:is_set "VRM"
end

function Reader:field_changed()
  if has_listener(self) then self.reporter:wake(REPORT_SECONDS) end
end

Reader.connected = Reader.field_changed

function Reader:reset()
  self.registers:load()
end

function Reader:stop()
  self.job = nil
  self.searcher:stop()
  self.reporter:stop()
end

local function new(machine, options)
  local self = setmetatable({
    machine = machine,
    options = options,
    registers = Registers.new(options),
    inbox = Inbox.new(machine.port, MAX_GAP_SECONDS),
  }, Reader)
  self.searcher = Repeater.new(function()
    return search(self)
  end)
  self.reporter = Repeater.new(function()
    return has_listener(self) and access.report_all(self) and REPORT_SECONDS or nil
  end)
  return self
end

local REGISTER =
  validate.choice(tables.merge(text.sorted_keys(Registers.FACTORY), { required = true }))

---`sim:register(name)`
---@param reader rfid.sim.ceyon.Reader
---@param name string
---@return integer value
---@return integer stored what a reboot brings back
local function register(reader, name)
  validate.value(name, REGISTER, "the register")
  return reader.registers.values[name], reader.registers.stored[name]
end

---`sim:saves()`
---@param reader rfid.sim.ceyon.Reader
---@return integer
local function saves(reader)
  return reader.registers.saves
end

---@type rfid.sim.Family
return {
  options = {
    mode = validate.choice { "ascii", "binary", default = "ascii" },
    continuous = validate.boolean { default = false },
    busy = validate.choice { "ignore", "refuse", default = "ignore" },
    no_tag = validate.choice { 0x05, 0x16, 0x17, default = 0x05 },
    max_length = validate.choice { 32, 112, default = 112 },
    uid_order = validate.choice { "msb", "lsb", default = "msb" },
    antenna_error = validate.integer { min = 0, max = 255, default = 0x2A },
    antenna_error_seconds = validate.seconds { max = 25.5, default = 0 },
    refused_registers = validate.list { of = REGISTER, default = {} },
    ignored_registers = validate.list { of = REGISTER, default = {} },
  },
  commands = text.sorted_keys(OPERATIONS),
  new = new,
  actions = { register = register, saves = saves },
}
