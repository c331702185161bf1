-- A simulated reader that speaks EPCglobal's Low Level Reader Protocol, version 1.0.1.

local Inbox = require "rfid.sim.core.inbox"
local Outbox = require "rfid.sim.llrp.outbox"
local Sessions = require "rfid.sim.core.sessions"
local access = require "rfid.sim.llrp.access"
local background = require "rfid.internal.base.background"
local capabilities = require "rfid.sim.llrp.capabilities"
local extensions = require "rfid.sim.llrp.extensions"
local gen2 = require "rfid.sim.gen2"
local layouts = require "rfid.sim.llrp.layouts"
local refusal = require "rfid.sim.core.refusal"
local rospec = require "rfid.sim.llrp.rospec"
local settings = require "rfid.sim.llrp.settings"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.llrp.wire"

local ERROR_MESSAGE = 100
local FIELD_ERROR, UNSUPPORTED_MESSAGE, UNSUPPORTED_VERSION = 101, 109, 110
local DEVICE_ERROR = 401
local ACCEPTED, CLIENT_EXISTS, ANOTHER_ATTEMPTED = 0, 2, 4

---@class rfid.sim.llrp.Command
---@field classify? fun(reader, request: rfid.sim.llrp.Node): string? its operation, if not "other"
---@field changes_config? boolean
---@field closes? boolean
---@field run fun(reader, request, exchange, id): string? returns what follows its reply's status

---@type table<string, rfid.sim.llrp.Command>
local COMMANDS = tables.merge(
  capabilities.commands,
  settings.commands,
  rospec.commands,
  access.commands,
  extensions.commands,
  {
    CLOSE_CONNECTION = { closes = true },
    KEEPALIVE_ACK = {},
    GET_REPORT = {
      run = function(reader, _, exchange, id)
        reader.outbox:flush(exchange, id)
      end,
    },
    ENABLE_EVENTS_AND_REPORTS = {
      run = function(reader)
        reader.outbox:release()
      end,
    },
  }
)

---@class rfid.sim.llrp.Reader: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field limits rfid.sim.llrp.Capabilities
---@field config rfid.sim.llrp.Config
---@field outbox rfid.sim.llrp.Outbox
---@field runner? rfid.sim.llrp.Runner of the ROSpec
---@field access_specs rfid.sim.llrp.Node[] in the order added
---@field sessions rfid.sim.Sessions without the radio, which has its own
---@field kept_ids table<integer, true> of deleted ROSpecs, by `delete_all = "keeps_id"`
---@field has_extensions? boolean this client has switched Impinj's on
---@field booted_at number
---@field private inbox rfid.sim.Inbox
local Reader = { tag_model = gen2, garble = wire.garble }
Reader.__index = Reader

local function parse(request, name)
  if not request.body then wire.refuse(FIELD_ERROR, "impossible message length") end
  if request.version ~= wire.VERSION then
    wire.refuse(UNSUPPORTED_VERSION, "unsupported version")
  end
  if not COMMANDS[name] then wire.refuse(UNSUPPORTED_MESSAGE, "unsupported message") end
  return wire.decode(name, request.body)
end

local function execute(self, request)
  local layout = request.body and request.version == wire.VERSION and layouts.messages[request.type]
  if not (layout and COMMANDS[layout.name]) then layout = { name = "unknown" } end
  local command, client = COMMANDS[layout.name] or {}, self.machine.port.client
  local refused, message = refusal.catch(parse, request, layout.name)
  -- An acknowledgement does nothing, so no fault applies to it.
  if message and layout.name == "KEEPALIVE_ACK" then
    return self.machine:note_command(layout.name, "other")
  end
  local operation = message and command.classify and command.classify(self, message)
  local exchange = self.machine:take_command(layout.name, operation or "other")
  if not exchange then return end
  local rest
  if exchange.refused then
    refused = refusal.catch(wire.refuse, DEVICE_ERROR, "busy")
  elseif message and command.run then
    refused, rest = refusal.catch(command.run, self, message, exchange, request.id)
  end
  if refused then
    local type = layout.reply or ERROR_MESSAGE
    exchange:reply(wire.message(type, request.id, refused.cause, request.version))
  else
    if command.changes_config then self.config.version = self.config.version + 1 end
    if layout.reply then
      exchange:reply(wire.message(layout.reply, request.id, wire.SUCCESS .. (rest or "")))
    end
  end
  -- After an impossible length there is no telling where the next message starts.
  if command.closes and not refused or not request.body then client:finish() end
end

---@param bytes string
function Reader:received(bytes)
  self.inbox:feed(bytes, wire.next_request, function(request)
    if self.machine.port.client:listening() then execute(self, request) end
  end)
end

function Reader:connected()
  self.has_extensions = false
  if not self.options.greets then return end
  self.machine:report(self.outbox:notification("ConnectionAttemptEvent", ACCEPTED))
  self.outbox:connected()
  self:field_changed()
end

---@return string
function Reader:refusal()
  self.machine:report(self.outbox:notification("ConnectionAttemptEvent", ANOTHER_ATTEMPTED))
  return self.outbox:notification("ConnectionAttemptEvent", CLIENT_EXISTS)
end

function Reader:disconnected()
  self.outbox:disconnected()
end

function Reader:field_changed()
  if self.runner then self.runner:wake() end
end

---@param number integer
---@param on boolean
function Reader:input_changed(number, on)
  if not self.config.live_inputs[number] then return end
  self.outbox:event("GPIEvent", number, on and 1 or 0)
  if self.runner then self.runner:input_changed(number, on and 1 or 0) end
end

---@param antenna integer
---@param broken boolean
function Reader:antenna_changed(antenna, broken)
  self.outbox:event("AntennaEvent", broken and 0 or 1, antenna)
end

---@param antenna integer
---@return number?
function Reader:gain_db(antenna)
  local config, powers = self.config, self.limits.powers
  local tuning = config.last_used and config.last_used[antenna] or config.tunings[antenna]
  local level, default =
    powers[tuning.RFTransmitter.TransmitPower], powers[self.limits.defaults.power]
  return (level.TransmitPowerValue - default.TransmitPowerValue) / 100
end

function Reader:stop()
  if self.runner then self.runner:halt() end
  self.outbox:clear()
end

local function forget_all(self)
  self.runner, self.access_specs, self.kept_ids = nil, {}, {}
  settings.reset(self)
end

function Reader:reset()
  self.booted_at, self.sessions = background.uptime(), Sessions.new(self.machine.random)
  forget_all(self)
end

function Reader:restore_factory_state()
  self:stop()
  forget_all(self)
  for number = 1, self.output_count do
    self.machine:set_output(number, false)
  end
end

local function antenna_number(reader, number, what)
  return validate.value(
    number,
    validate.integer { min = 1, max = reader.antenna_count, required = true },
    what
  )
end

local function new(machine, options)
  local limits = capabilities.new(options)
  local self = setmetatable({
    machine = machine,
    options = options,
    limits = limits,
    points = { { name = "Antennas", antenna = 1 } },
    antenna_count = limits.antennas,
    input_count = limits.inputs,
    output_count = limits.outputs,
    inbox = Inbox.new(machine.port, math.huge),
  }, Reader)
  self.outbox = Outbox.new(self)
  for _, number in ipairs(options.disconnected) do
    machine.field.broken[antenna_number(self, number, "an antenna in `disconnected`")] = true
  end
  return self
end

local actions = {}

---`sim:set_antenna(n, connected)`: plugs an antenna in, or pulls it out.
---@param reader rfid.sim.llrp.Reader
---@param number integer
---@param connected boolean
function actions.set_antenna(reader, number, connected)
  number = antenna_number(reader, number, "the antenna's number")
  validate.value(connected, validate.boolean { required = true }, "the antenna's state")
  reader.machine:set_broken(number, not connected)
end

---`sim:close_connection()`: tells the client that the reader closes the connection, and does so.
---@param reader rfid.sim.llrp.Reader
function actions.close_connection(reader)
  local client = reader.machine.port.client
  reader.machine:report(reader.outbox:notification "ConnectionCloseEvent")
  if client then client:finish() end
end

---`sim:specs()`: copies of the ROSpecs and the AccessSpecs, under the standard's names.
---@param reader rfid.sim.llrp.Reader
---@return { rospecs: table[], access_specs: table[] }
function actions.specs(reader)
  local rospecs = { reader.runner and reader.runner.spec }
  return tables.deep_copy { rospecs = rospecs, access_specs = reader.access_specs }
end

local EVENT_LIST = validate.list { of = validate.integer { min = 0, max = 8 }, default = {} }

local DEFAULT_POWERS = {}
for step = 0, 43 do
  DEFAULT_POWERS[step + 1] = 10 + step / 2
end

---@type rfid.sim.Family
return {
  options = {
    maker = validate.choice(text.sorted_keys(extensions.MAKERS)),
    refused_extensions = validate.list {
      of = validate.choice { "phase", "rssi", "tid", "search_mode" },
      default = {},
    },
    hopping = validate.boolean { default = true },
    hop_table = validate.integer { min = 0, max = 255, default = 1 },
    modes = validate.list {
      of = validate.integer { min = 0, max = 0xFFFF },
      max = 256,
      default = { 2, 5, 1000 },
    },
    powers = validate.list {
      of = validate.number { min = -30, max = 50 },
      max = 1000,
      default = DEFAULT_POWERS,
    },
    first_power_index = validate.integer { min = 0, max = 1000, default = 1 },
    clock = validate.choice { "utc", "uptime", default = "utc" },
    clock_error = validate.number { min = -4e9, max = 4e9, unit = "seconds", default = 0 },
    capabilities = validate.string {},
    unsupported_stops = validate.list { of = validate.choice(rospec.STOP_NAMES), default = {} },
    disconnected = validate.list { of = validate.integer {}, default = {} },
    max_words = validate.integer { min = 1, max = 255, default = 255 },
    report_buffer = validate.integer { min = 1, max = 200000, default = 200000 },
    max_op_specs = validate.integer { min = 1, max = 64, default = 8 },
    refuses_op_specs_over = validate.integer { min = 1, max = 64 },
    keeps_spent_access_specs = validate.boolean { default = false },
    disables_at_end = validate.boolean { default = false },
    omit_repeats = validate.boolean { default = false },
    attempt_per_antenna = validate.boolean { default = false },
    results_with_report = validate.boolean { default = false },
    session_1_silence = validate.boolean { default = false },
    refuses_disconnected = validate.boolean { default = false },
    greets = validate.boolean { default = true },
    stop_lag = validate.number { min = 0, max = 60, unit = "seconds" },
    delete_all = validate.choice { "works", "not_active", "keeps_id", "ignored" },
    refused_events = EVENT_LIST,
    unsent_events = EVENT_LIST,
    fixed_antennas = validate.list { of = validate.integer { min = 1 }, default = {} },
  },
  commands = text.sorted_keys(tables.merge(COMMANDS, access.OP_SPECS, { unknown = true })),
  new = new,
  actions = actions,
}
