-- A simulated Scishine reader, after "Scishine UHF RFID Reader Universal Communication Protocol".

local Inbox = require "rfid.sim.core.inbox"
local Inventory = require "rfid.sim.scishine.inventory"
local Worklist = require "rfid.sim.core.worklist"
local access = require "rfid.sim.scishine.access"
local gen2 = require "rfid.sim.gen2"
local refusal = require "rfid.sim.core.refusal"
local settings = require "rfid.sim.scishine.settings"
local tables = require "rfid.internal.base.tables"
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.scishine.wire"

local ANTENNA_COUNT = 8
local MAX_WAITING_COMMANDS = 8
local MAX_GAP_SECONDS = 0.1
local RS485_FLAG, BROADCAST = 0x80, 0x7F

---@class rfid.sim.scishine.Command
---@field code integer
---@field name? string
---@field operation? string "other" by default
---@field classify? fun(arguments: string): string? the operation, where the arguments decide it
---@field while_configuring? boolean it is allowed between config_begin and config_end
---@field run fun(reader, arguments: string, exchange): string?, integer? its results and errno

local UNKNOWN = { name = "unknown" }
local BY_CODE, NAMES = {}, { UNKNOWN.name }
for _, part in ipairs { settings, Inventory, access } do
  for name, command in pairs(part.commands) do
    command.name, BY_CODE[command.code], NAMES[#NAMES + 1] = name, command, name
  end
end

---@class rfid.sim.scishine.Reader: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field password string bytes
---@field in_session boolean from a good `connect` on, whatever happens to the link
---@field parameters table<string, integer> as saved
---@field draft? table<string, integer> while a configuration is open
---@field saves integer
---@field inventory rfid.sim.scishine.Inventory
---@field private inbox rfid.sim.Inbox
---@field private worklist rfid.sim.Worklist
local Reader = {
  tag_model = gen2,
  garble = wire.garble,
  points = { { name = "1", antenna = 1 } },
  antenna_count = ANTENNA_COUNT,
  input_count = 0,
  output_count = 0,
  largest_id_size = 60,
}
Reader.__index = Reader

---@return table<integer, boolean>
function Reader:live_antennas()
  local antennas, mask = {}, self.draft and 0 or self.parameters.rfAntMask
  for number = 1, ANTENNA_COUNT do
    antennas[number] = mask >> (number - 1) & 1 == 1
  end
  return antennas
end

---@return number
function Reader:gain_db()
  return self.parameters.rfGain - settings.DEFAULTS.rfGain
end

---@param tag rfid.sim.Gen2Tag
---@param antenna integer that has read it
---@return string
function Reader:record(tag, antenna)
  return wire.record(tag, self.options.status_byte and antenna or nil)
end

local function is_addressed(self, request)
  local address = self.options.address
  if not address then return true end
  local is_rs485 = request.dst & RS485_FLAG ~= 0 and request.src < BROADCAST and request.has_crc
  local node = request.dst & ~RS485_FLAG
  return is_rs485 and (node == address or node == BROADCAST)
end

local function reply(self, request, exchange, errno, results)
  local address = self.options.address
  if address and request.dst == RS485_FLAG | BROADCAST then return end
  local dst = address and request.src | RS485_FLAG or request.src
  exchange:reply(wire.reply(request, dst, address or request.dst, errno, results))
end

local function perform(self, command, request, exchange)
  if exchange.refused then refusal.raise(wire.FAIL) end
  if command == UNKNOWN or self.draft and not command.while_configuring then
    refusal.raise(wire.CMD_INV)
  end
  local results, errno = command.run(self, request.arguments, exchange)
  reply(self, request, exchange, errno or wire.SUCCESS, results or "")
end

local function execute(self, request)
  local command = BY_CODE[request.code] or UNKNOWN
  local operation = command.classify and command.classify(request.arguments)
  operation = operation or command.operation or "other"
  if not self.in_session and command.name ~= "connect" then
    return self.machine:note_command(command.name, operation)
  end
  local exchange = self.machine:take_command(command.name, operation)
  if not exchange then return end
  local function answer()
    local refused = refusal.catch(perform, self, command, request, exchange)
    if not refused or refused.code < 0 and self.options.silent_failures then return end
    reply(self, request, exchange, refused.code, "")
  end
  if operation ~= "inventory" or exchange.refused then return answer() end
  self.inventory:before_query(self.worklist, exchange, answer)
end

---@param bytes string
function Reader:received(bytes)
  self.inbox:feed(bytes, wire.next_request, function(request)
    if not is_addressed(self, request) then return end
    self.worklist:add(function()
      execute(self, request)
    end)
  end)
end

function Reader:disconnected()
  self.worklist:clear()
end

function Reader:field_changed()
  self.inventory:wake()
end

function Reader:reset()
  self.in_session, self.draft, self.inventory = false, nil, Inventory.new(self)
  self.machine.power = self.parameters.rfGain
end

function Reader:stop()
  self.inventory:stop()
end

local function new(machine, options)
  return setmetatable({
    machine = machine,
    options = options,
    password = text.unhex(options.password),
    parameters = tables.merge(settings.DEFAULTS, { invSess = options.invSess }),
    saves = 0,
    inbox = Inbox.new(machine.port, MAX_GAP_SECONDS),
    worklist = Worklist.new(MAX_WAITING_COMMANDS),
  }, Reader)
end

---`sim:state()`
---@param reader rfid.sim.scishine.Reader
---@return {in_session: boolean, configuring: boolean, automatic: boolean}
local function state(reader)
  return {
    in_session = reader.in_session,
    configuring = reader.draft ~= nil,
    automatic = reader.inventory.automatic,
  }
end

---`sim:parameters()`
---@param reader rfid.sim.scishine.Reader
---@return table<string, integer>
local function parameters(reader)
  return tables.merge(reader.parameters)
end

---`sim:saves()`
---@param reader rfid.sim.scishine.Reader
---@return integer
local function saves(reader)
  return reader.saves
end

---@type rfid.sim.Family
return {
  options = {
    address = validate.integer { min = 1, max = BROADCAST - 1 },
    password = validate.password { default = "00000000" },
    custom_number = validate.integer { min = 0, max = 0xFFFFFFFE, default = 0 },
    status_byte = validate.boolean { default = true },
    save_fails = validate.boolean { default = false },
    empty_fails = validate.boolean { default = false },
    silent_failures = validate.boolean { default = false },
    invSess = validate.integer { min = 0, max = 3, default = 0 },
  },
  node_option = "address",
  commands = NAMES,
  new = new,
  actions = { state = state, parameters = parameters, saves = saves },
}
