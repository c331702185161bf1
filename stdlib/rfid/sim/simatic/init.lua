-- A simulated SIMATIC Ident reader, after "XML programming for SIMATIC Ident".

local Clock = require "rfid.sim.core.clock"
local Outbox = require "rfid.sim.simatic.outbox"
local Pending = require "rfid.sim.simatic.pending"
local ReadPoint = require "rfid.sim.simatic.read_point"
local Worklist = require "rfid.sim.core.worklist"
local access = require "rfid.sim.simatic.access"
local arguments = require "rfid.sim.simatic.arguments"
local background = require "rfid.internal.base.background"
local device = require "rfid.sim.simatic.device"
local inventory = require "rfid.sim.simatic.inventory"
local models = require "rfid.sim.simatic.models"
local refusal = require "rfid.sim.core.refusal"
local results = require "rfid.sim.simatic.results"
local settings = require "rfid.sim.simatic.settings"
local setup = require "rfid.sim.simatic.setup"
local storage = require "rfid.sim.simatic.storage"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local xml = require "rfid.sim.simatic.xml"

local refuse = results.refuse

local MAX_WAITING_COMMANDS = 100
local FIRST_ANTENNA_ALARM, ANTENNAS_WITH_ALARMS = 5521, 4
local MAX_ID = 0xFFFFFFFF
local REPLY_START = "<frame><reply><id>%d</id><resultCode>%d</resultCode>"
local REPLY_END = "</reply></frame>"
local LOGGED_OPERATIONS = { read = true, write = true, write_id = true, lock = true, kill = true }

local TEXT = validate.string { required = true }
local NUMBERS = validate.list { of = validate.integer { min = 1, max = 8 }, default = {} }
local ALARM_NUMBER = validate.integer { min = 0, max = 0xFFFFFFFF, required = true }

---@class rfid.sim.simatic.Command
---@field name? string
---@field operation? string "other" by default
---@field classify? fun(node, reader): string? the operation, where the parameters decide it
---@field since? string the protocol version that brought it
---@field only? "uhf"|"module"
---@field overtakes? boolean does not wait in the queue
---@field needs_tag? boolean although it is no tag operation
---@field opens_session? boolean
---@field replies_itself? boolean unless it refuses
---@field run fun(reader, call: rfid.sim.simatic.Call): string? returns the content of its reply

---@class rfid.sim.simatic.Call
---@field id integer
---@field name string
---@field exchange rfid.sim.Exchange
---@field cmd? rfid.sim.simatic.Node missing if the frame is malformed
---@field node? rfid.sim.simatic.Node the command's own element
---@field is_orphan? boolean its client has gone
---@field afterwards? fun() what the command does once it has replied

local UNKNOWN = { name = "unknown" }
local COMMANDS, NAMES = {}, { "acknowledgement", UNKNOWN.name }
for _, part in ipairs { device, storage, settings, inventory, access } do
  for name, command in pairs(part.commands) do
    command.name, COMMANDS[name], NAMES[#NAMES + 1] = name, command, name
  end
end

---@class rfid.sim.simatic.Reader: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field model rfid.sim.simatic.Model
---@field tag_fields table<string, rfid.sim.simatic.Area>
---@field configuration { data: string, id: string }
---@field network table<string, string>
---@field logbook { start: string, [integer]: string }
---@field antennas table<string, table<string, string>> each antenna's parameters
---@field general table<string, string>
---@field read_points rfid.sim.simatic.ReadPoint[]
---@field clock rfid.sim.Clock
---@field outbox rfid.sim.simatic.Outbox
---@field worklist rfid.sim.Worklist
---@field pending rfid.sim.simatic.Pending
---@field reported_fields rfid.sim.simatic.Area[]
---@field greeted_at? number the first time since it started
---@field version? string agreed with the client, once it has greeted
---@field running? { call: rfid.sim.simatic.Call, point: rfid.sim.simatic.ReadPoint }
---@field locked_until? number
---@field private framer rfid.sim.simatic.Framer
local Reader = {}
Reader.__index = Reader

---@return string # the reader's time, as the protocol writes it
function Reader:time()
  local milliseconds = math.floor(self.clock:now() * 1000 + 0.5)
  return os.date("!%Y-%m-%dT%H:%M:%S", milliseconds // 1000)
    .. (".%03d+00:00"):format(milliseconds % 1000)
end

---The read point that a command names.
---@param node rfid.sim.simatic.Node
---@return rfid.sim.simatic.ReadPoint
function Reader:read_point(node)
  local name = arguments.text(node, "sourceName")
  for _, point in ipairs(self.read_points) do
    if point.name == name then return point end
  end
  local result = self.model.later_generation and "UNKNOWN_READ_POINT" or "PARAMETER_INVALID_VALUE"
  return refuse(result, "sourceName is not the name of a read point")
end

---@param antenna integer
---@return number?
function Reader:gain_db(antenna)
  local dbm = self.read_points[antenna]:power()
  return dbm > 0 and dbm - settings.DEFAULT_UHF_DBM or nil
end

---@return boolean # whether an event could reach anyone
function Reader:events_wanted()
  local options = self.options
  return options.reports and (options.transacted or self.machine.port.client ~= nil)
end

---Reports something that the reader has noticed, if it is set up to.
---@param element string
---@param content string
function Reader:event(element, content)
  if self:events_wanted() then
    self.outbox:post("report", element, xml.element(element, content))
  end
end

---Sends an alarm, and logs it.
---@param number integer
---@param message string
---@param more? string further elements
function Reader:alarm(number, message, more)
  local content = xml.value("utcTime", self:time())
    .. xml.value("errorNumber", number)
    .. xml.value("errorText", message)
    .. xml.value("clientName", "READPOINT")
  self.outbox:post("alarm", "error", xml.element("error", content .. (more or "")))
  storage.log_error(self, message)
end

local function reply(call, code, content)
  if call.is_orphan then return end
  call.exchange:reply(REPLY_START:format(call.id, code) .. content .. REPLY_END)
end

---Replies with a `returnValue` that may run to many megabytes, without making copies of it.
---@param call rfid.sim.simatic.Call
---@param parts string[] used up
function Reader:return_parts(call, parts)
  parts[1] = REPLY_START:format(call.id, 0)
    .. ("<%s><returnValue>"):format(call.name)
    .. (parts[1] or "")
  parts[#parts] = parts[#parts] .. ("</returnValue></%s>"):format(call.name) .. REPLY_END
  call.exchange:reply(table.remove(parts, 1), parts)
end

---@param call rfid.sim.simatic.Call
---@param content? string
function Reader:succeed(call, content)
  reply(call, 0, xml.element(call.name, content))
end

---@param call rfid.sim.simatic.Call
---@param refused rfid.sim.Refusal
function Reader:fail(call, refused)
  local name = results.NAMES[refused.code]
  if LOGGED_OPERATIONS[call.exchange.operation] then
    storage.log_error(self, call.name .. ": " .. name)
  end
  local details = xml.value("name", name) .. xml.value("cause", refused.cause)
  reply(call, refused.code, xml.element("error", details))
end

---Ends the session once the replies so far have gone.
function Reader:hang_up()
  local client = self.machine.port.client
  self:disconnected()
  if client then client:finish() end
end

local function vet(self, command, call)
  if not call.cmd then refuse("WRONG_MESSAGE_FORMAT", "the frame is not a well-formed command") end
  call.id = arguments.integer(call.cmd, "id", 0, MAX_ID)
  if not (self.version or command.opens_session) then
    refuse("INVALID_READER_STATUS", "hostGreetings must come first")
  end
  local fits_model = command.only == nil or command.only == self.model.kind
  if command == UNKNOWN or not fits_model or (command.since and self.version < command.since) then
    refuse("COMMAND_NOT_SUPPORTED", "this device has no such command")
  end
end

local function is_starting(self)
  local seconds = self.options.busy_seconds
  return seconds > 0 and self.greeted_at and background.uptime() < self.greeted_at + seconds
end

-- The read point at which a command uses the air, if it names one.
local function point_on_air(self, call)
  local operation = call.exchange.operation
  if not (operation == "inventory" or LOGGED_OPERATIONS[operation]) then return nil end
  return select(2, refusal.catch(self.read_point, self, call.node))
end

local function vet_state(self, command, call, point)
  if call.exchange.refused or is_starting(self) and not command.overtakes then
    refuse("INVALID_READER_STATUS", "the reader is busy")
  end
  if point and self.machine.field.broken[point.number] then
    refuse("ANTENNA", "%s has no antenna or read head", point.name)
  end
end

local function carry_out(self, command, call)
  local refused, content = refusal.catch(command.run, self, call)
  if refused then return self:fail(call, refused) end
  if not command.replies_itself then self:succeed(call, content) end
  if call.afterwards then call.afterwards() end
end

local function execute(self, command, call)
  local point = point_on_air(self, call)
  if point and tables.index_of(self.options.unanswered_points, point.number) then return end
  local refused = refusal.catch(vet_state, self, command, call, point)
  if refused then return self:fail(call, refused) end
  local function run()
    carry_out(self, command, call)
  end
  local needs_tag = command.needs_tag or LOGGED_OPERATIONS[call.exchange.operation]
  local may_wait = point and needs_tag and self.options.pending_commands
  if not (may_wait and self.pending:hold(call, point, run)) then run() end
end

local function command_in(cmd)
  for _, node in ipairs(cmd or {}) do
    if COMMANDS[node.name] then return COMMANDS[node.name], node end
  end
  return UNKNOWN
end

local function take_frame(self, frame)
  local root = xml.parse(frame)
  local acknowledgement = root and xml.child(root, "reply")
  if acknowledgement then return self.outbox:acknowledge(acknowledgement) end
  local cmd = root and xml.child(root, "cmd")
  local command, node = command_in(cmd)
  local operation = command.classify and command.classify(node, self) or command.operation
  local exchange = self.machine:take_command(command.name, operation or "other")
  if not exchange then return end
  -- The id of a malformed frame may still be legible.
  local id = not cmd and tonumber(frame:match "<id>%s*(%d+)%s*</id>" or "") or 0
  local call = { name = command.name, exchange = exchange, cmd = cmd, node = node }
  call.id = id <= MAX_ID and id or 0
  local refused = refusal.catch(vet, self, command, call)
  local function job()
    if refused then return self:fail(call, refused) end
    execute(self, command, call)
  end
  if command.overtakes then return job() end
  self.worklist:add(job)
end

---@param bytes string
function Reader:received(bytes)
  local framer = self.framer
  framer:add(bytes)
  for frame in framer.next, framer do
    take_frame(self, frame)
    if self.framer ~= framer then return end -- the session has ended
  end
end

---@return boolean
function Reader:admits()
  return not self.locked_until or background.uptime() >= self.locked_until
end

function Reader:connected()
  self:field_changed()
end

function Reader:disconnected()
  self.version, self.running, self.framer = nil, nil, xml.framer()
  self.worklist:clear()
  self.pending:disconnected()
  self.outbox:pause()
end

function Reader:field_changed()
  for _, point in ipairs(self.read_points) do
    point:wake()
  end
  self.pending:field_changed()
end

---@param antenna integer
---@param broken boolean
function Reader:antenna_changed(antenna, broken)
  local status = xml.value("eventType", broken and "Coming" or "Going")
  if self.model.kind == "uhf" and antenna <= ANTENNAS_WITH_ALARMS then
    self:alarm(FIRST_ANTENNA_ALARM + antenna - 1, "Antenna error at ANT " .. antenna, status)
  end
end

---@param number integer
---@param on boolean
function Reader:input_changed(number, on)
  device.report_line(self, "Inport", number, on)
end

---Misspells a closing tag, which leaves the end of the frame easy to find.
---@param bytes string
---@return string
function Reader.garble(bytes)
  return (bytes:gsub("</id>", "</di>", 1))
end

function Reader:reset()
  self.clock, self.locked_until, self.greeted_at = Clock.new(), nil, nil
  self.outbox = Outbox.new(self.machine, self.options.transacted)
  self.read_points = {}
  for number, point in ipairs(self.points) do
    self.read_points[number] = ReadPoint.new(self, point)
  end
  settings.reset(self)
end

function Reader:stop()
  self.pending:stop()
  for _, point in ipairs(self.read_points) do
    point:stop()
  end
end

local function new(machine, options)
  local model = models[options.model]
  local points = setup.points(options, model)
  local self = setmetatable({
    machine = machine,
    options = options,
    model = model,
    tag_model = model.tag_model,
    points = points,
    tag_fields = setup.tag_fields(options.tag_fields),
    antenna_count = #points,
    input_count = model.line_count,
    output_count = model.line_count,
    framer = xml.framer(),
    worklist = Worklist.new(MAX_WAITING_COMMANDS),
  }, Reader)
  self.pending = Pending.new(self)
  self.reported_fields = setup.reported_fields(options.reported_fields, self.tag_fields)
  storage.reset_to_factory(self)
  return self
end

local actions = {}

---`sim:alarm(number [, text])`
---@param reader rfid.sim.simatic.Reader
---@param number integer
---@param message? string
function actions.alarm(reader, number, message)
  number = validate.value(number, ALARM_NUMBER, "the alarm's number")
  reader:alarm(number, validate.value(message or "Alarm " .. number, TEXT, "the alarm's text"))
end

---`sim:load_configuration()`: as someone does in the web interface.
---@param reader rfid.sim.simatic.Reader
function actions.load_configuration(reader)
  storage.activate(reader, reader.configuration.data)
end

---`sim:report(element)`: sends an element such as `<ter>...</ter>` as a report, with the next id.
---@param reader rfid.sim.simatic.Reader
---@param element string
function actions.report(reader, element)
  local node = xml.parse(validate.value(element, TEXT, "the report"))
  if not node then
    validate.fail("a report must be one well-formed XML element (`send` takes any bytes)")
  end
  reader.outbox:post("report", node.name, element)
end

---`sim:set_logbook(text)`
---@param reader rfid.sim.simatic.Reader
---@param content string
function actions.set_logbook(reader, content)
  storage.set_logbook(reader, validate.value(content, TEXT, "the logbook"))
end

---`sim:unacknowledged()`: how many transacted reports are kept.
---@param reader rfid.sim.simatic.Reader
---@return integer
function actions.unacknowledged(reader)
  return reader.outbox.kept.count
end

---@type rfid.sim.Family
return {
  options = {
    model = validate.choice(tables.merge(text.sorted_keys(models), { default = "RF680R" })),
    points = validate.any {},
    tag_fields = validate.table {},
    not_found = validate.choice { "all", "error", default = "all" },
    tag_errors = validate.choice { "result", "success", default = "result" },
    reports = validate.boolean { default = true },
    reported_fields = validate.list { of = validate.string {}, default = {} },
    silent_points = NUMBERS,
    unanswered_points = NUMBERS,
    refused_triggers = NUMBERS,
    refused_power = NUMBERS,
    pending_commands = validate.boolean { default = false },
    withdrawn_reply = validate.choice { "aborted", "no_tag", "empty", default = "aborted" },
    busy_seconds = validate.number { min = 0, max = 3600, default = 0 },
    rssi_reports = validate.boolean { default = false },
    transacted = validate.boolean { default = false },
    lockout = validate.number { min = 0, max = 3600, default = 0 },
  },
  commands = NAMES,
  new = new,
  actions = actions,
}
