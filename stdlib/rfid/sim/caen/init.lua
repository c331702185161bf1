-- A simulated CAEN reader, after "CAEN UHF RFID Readers Communication Protocol".

local Inbox = require "rfid.sim.core.inbox"
local Notifier = require "rfid.sim.caen.notifier"
local Scan = require "rfid.sim.core.scan"
local Worklist = require "rfid.sim.core.worklist"
local access = require "rfid.sim.caen.access"
local gen2 = require "rfid.sim.gen2"
local inventory = require "rfid.sim.caen.inventory"
local refusal = require "rfid.sim.core.refusal"
local settings = require "rfid.sim.caen.settings"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.caen.wire"

local LINE_COUNT = 4
local MAX_WAITING_COMMANDS = 64
local MAX_GAP_SECONDS = 0.5 -- within one command
local ABORT = "InventoryAbort"

---@class rfid.sim.caen.Command
---@field code integer
---@field name? string
---@field operation? string "other" by default
---@field classify? fun(arguments: table): string? the operation, where the arguments decide it
---@field parameters? string see `wire.arguments`
---@field any_order? boolean
---@field replies_itself? boolean unless it refuses
---@field run fun(reader, arguments, exchange, request): string? returns the AVPs of its reply

local UNKNOWN = { name = "unknown" }
local BY_CODE, NAMES = {}, { ABORT, UNKNOWN.name }
for _, part in ipairs { settings, inventory, access, Notifier } do
  for name, command in pairs(part.commands) do
    command.name, BY_CODE[command.code], NAMES[#NAMES + 1] = name, command, name
  end
end

---@class rfid.sim.caen.Reader: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field settings table
---@field sources table<string, rfid.sim.caen.Source>
---@field clock rfid.sim.Clock
---@field worklist rfid.sim.Worklist
---@field notifier rfid.sim.caen.Notifier
---@field stream? rfid.sim.caen.Stream
---@field preset_target? string where `notify` sends, which outlasts a reboot
---@field choked? boolean it takes the next command for the rest of a stray abort byte
---@field private inbox rfid.sim.Inbox
local Reader =
  { tag_model = gen2, garble = wire.garble, input_count = LINE_COUNT, output_count = LINE_COUNT }
Reader.__index = Reader
Reader.gain_db = settings.gain_db

---@param name? string
---@return rfid.sim.caen.Source
function Reader:source(name)
  return wire.demand(self.sources[name or settings.source_name(1)])
end

---The antennas through which a source reaches Gen2 tags just now.
---@param source rfid.sim.caen.Source
---@return table<integer, boolean>
function Reader:live_antennas(source)
  return self.settings.protocol == settings.GEN2 and source.antennas or {}
end

---@param antenna integer
---@return boolean
function Reader:is_connected(antenna)
  return antenna <= self.antenna_count and not self.machine.field.broken[antenna]
end

---Refuses an inventory for its missing antennas, if this firmware does.
---@param source rfid.sim.caen.Source
function Reader:demand_antennas(source)
  local some, all, behaviour = false, true, self.options.missing_antenna
  for antenna in pairs(source.antennas) do
    local missing = not self:is_connected(antenna)
    some, all = some or missing, all and missing
  end
  if some and (behaviour == "spoils" or behaviour == "error" and all) then
    refusal.raise(wire.ANTENNA_MISMATCH)
  end
end

---@param source rfid.sim.caen.Source
---@return rfid.sim.Scan
function Reader:new_scan(source)
  return Scan.new(self.machine, function()
    return source.config.session
  end)
end

---@param exchange rfid.sim.Exchange
---@param request rfid.sim.caen.Request
---@param avps string
---@param result integer
function Reader:reply(exchange, request, avps, result)
  local echo = request.command and wire.avp("CommandName", request.command) or ""
  exchange:reply(wire.message(request.id, echo .. avps .. wire.avp("ResultCode", result)))
end

local function parse(self, command, request)
  if command == UNKNOWN or tables.index_of(self.options.lacks or {}, command.name) then
    refusal.raise(wire.INVALID_COMMAND)
  end
  return wire.arguments(request.avps, command.parameters or "", command.any_order)
end

local function execute(self, request)
  local command = BY_CODE[request.command] or UNKNOWN
  local refused, arguments = refusal.catch(parse, self, command, request)
  local operation = arguments and command.classify and command.classify(arguments)
  operation = operation or command.operation or "other"
  if self.stream or self.choked then
    self.choked = false
    return self.machine:note_command(command.name, operation)
  end
  local exchange = self.machine:take_command(command.name, operation)
  if not exchange then return end
  if exchange.refused then return self:reply(exchange, request, "", wire.INVALID_PARAMETER) end
  local avps
  if not refused then
    refused, avps = refusal.catch(command.run, self, arguments, exchange, request)
  end
  if refused then return self:reply(exchange, request, "", refused.code) end
  if operation == "other" then self.notifier:wake() end -- a setting may have changed
  if not command.replies_itself then self:reply(exchange, request, avps or "", wire.SUCCESS) end
end

local function abort(self)
  self.choked = not self.stream and self.options.idle_abort == "chokes"
  -- An abort without a stream gets no reply, so no fault applies to it.
  if not self.stream then return self.machine:note_command(ABORT, "other") end
  local exchange = self.machine:take_command(ABORT, "other")
  if exchange then self.stream:abort(exchange) end
end

---@param bytes string
function Reader:received(bytes)
  self.inbox:feed(bytes, wire.next_request, function(request)
    self.worklist:add(function()
      if request == "abort" then return abort(self) end
      execute(self, request)
    end)
  end)
end

function Reader:connected()
  if self.stream then self.stream:wake() end
end

function Reader:disconnected()
  self.choked = false
  self.worklist:clear()
end

function Reader:field_changed()
  if self.stream then self.stream:wake() end
  self.notifier:wake()
end

---@param on boolean
function Reader:input_changed(_, on)
  if on and self.stream then self.stream:release() end
end

function Reader:reset()
  settings.reset(self)
  self.notifier = Notifier.new(self)
  if self.preset_target then self.notifier:preset_channel(self.preset_target) end
end

function Reader:stop()
  if self.stream then self.stream:stop() end
  self.notifier:stop()
end

local function new(machine, options)
  if options.empty_result ~= wire.SUCCESS and options.empty_result ~= wire.NO_TAG then
    validate.fail("`empty_result` must be 0 or 202, not %d", options.empty_result)
  end
  local points = {}
  for number = 1, options.antennas do
    local name, alias = settings.source_name(number), settings.antenna_name(number)
    points[number] = { name = name, alias = alias, antenna = number }
  end
  return setmetatable({
    machine = machine,
    options = options,
    points = points,
    antenna_count = options.antennas,
    worklist = Worklist.new(MAX_WAITING_COMMANDS),
    inbox = Inbox.new(machine.port, MAX_GAP_SECONDS),
  }, Reader)
end

---`sim:notify(address)`: sends the events of all sources to a listener on this computer.
---@param reader rfid.sim.caen.Reader
---@param address string
local function notify(reader, address)
  validate.value(address, validate.string { required = true }, "the address")
  local target = Notifier.target_of(address)
  if not target then
    validate.fail('a simulator notifies only a loopback address with a port, not "%s"', address)
  end
  if target == reader.preset_target then return end -- a scenario has been reloaded
  reader.preset_target = target
  reader.notifier:preset_channel(target)
  reader.machine:tell("field_changed")
end

---@type rfid.sim.Family
return {
  options = {
    stream_style = validate.choice { "sdk", "manual", default = "sdk" },
    empty_result = validate.integer { default = wire.SUCCESS },
    antennas = validate.integer {
      min = 1,
      max = settings.PORT_COUNT,
      default = settings.PORT_COUNT,
    },
    regulation = validate.integer { min = 0, max = 12, default = 0 },
    idle_abort = validate.choice { "ignored", "chokes", default = "ignored" },
    missing_antenna = validate.choice { "error", "empty", "spoils", default = "error" },
    refused_flags = validate.integer { min = 0, max = 0xFFFF, default = 0 },
    ignored_flags = validate.integer { min = 0, max = 0xFFFF, default = 0 },
    lacks = validate.list { of = validate.choice(NAMES) },
    session = validate.integer { min = 0, max = 3, default = 0 },
    fixed_outputs = validate.list { of = validate.integer { min = 1, max = LINE_COUNT } },
    power_limit = validate.integer { min = 10, max = 2000, default = 2000 },
  },
  commands = NAMES,
  new = new,
  actions = { notify = notify },
}
