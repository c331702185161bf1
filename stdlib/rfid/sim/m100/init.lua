-- A simulated module with MagicRF's M100 chip, after "MagicRF M100&QM100 Firmware manual" and "R200
-- user protocol".

local Inbox = require "rfid.sim.core.inbox"
local Repeater = require "rfid.sim.core.repeater"
local Scan = require "rfid.sim.core.scan"
local Worklist = require "rfid.sim.core.worklist"
local air = require "rfid.sim.m100.air"
local background = require "rfid.internal.base.background"
local gen2 = require "rfid.sim.gen2"
local refusal = require "rfid.sim.core.refusal"
local settings = require "rfid.sim.m100.settings"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"
local wire = require "rfid.sim.m100.wire"

local MAX_WAITING_COMMANDS = 8
local MAX_GAP_SECONDS = 0.1
local POWER_UP_DBM = 26
local FAILURE = 0xFF
local EMPTY_SELECT = "\1\0\0\0\x20\0\0"
local SELECT_OF_NO_TAG = "\1\0\0\0\x20\x20\0\xDE\xAD\xDE\xAD"
local POLLING = { name = "MultiplePolling", operation = "inventory" }

---@class rfid.sim.m100.Command
---@field code integer
---@field name? string
---@field operation? string "other" by default
---@field classify? fun(data: string): string? the operation, where the data decides it
---@field run fun(module: rfid.sim.m100.Module, data: string, exchange): string? its answer's data

local UNKNOWN = { name = "unknown" }
local BY_CODE, NAMES = {}, { UNKNOWN.name }
for name, command in pairs(tables.merge(settings, air.commands)) do
  command.name, BY_CODE[command.code], NAMES[#NAMES + 1] = name, command, name
end

---@class rfid.sim.m100.Module: rfid.sim.Device
---@field machine rfid.sim.Machine
---@field options table
---@field power integer hundredths of a dBm
---@field region integer
---@field query integer
---@field select string the data of the last SetSelect
---@field select_mode? integer
---@field is_output table<integer, boolean> by pin
---@field rounds_left integer of a MultiplePolling
---@field found_tags? boolean in the round that is under way
---@field asleep? boolean
---@field sleep_minutes integer
---@field scan rfid.sim.Scan
---@field worklist rfid.sim.Worklist
local Module = {
  tag_model = gen2,
  garble = wire.garble,
  points = { { name = "1", antenna = 1 } },
  antenna_count = 1,
  input_count = 4,
  output_count = 4,
  largest_id_size = 28,
}
Module.__index = Module

---@return number
function Module:gain_db()
  return self.power / 100 - POWER_UP_DBM
end

---@param code integer
---@param tag? string its length, PC and EPC
---@return string frame
function Module:failure(code, tag)
  return wire.frame(self.options.framing, wire.ANSWER, FAILURE, string.char(code) .. (tag or ""))
end

local function perform(self, command, data, exchange)
  if exchange.refused then
    refusal.raise(command.operation and wire.NO_CHANNEL or wire.COMMAND_ERROR)
  end
  return wire.demand(command.run)(self, data, exchange)
end

local function execute(self, request)
  local command, code = BY_CODE[request.code] or UNKNOWN, request.code
  local operation = command.classify and command.classify(request.data) or command.operation
  local exchange = self.machine:take_command(command.name, operation or "other")
  if not exchange then return end
  local refused, data = refusal.catch(perform, self, command, request.data, exchange)
  if refused then return exchange:reply(self:failure(refused.code, refused.cause)) end
  if command.name == "SetSelectMode" and self.options.mode_answer_as_0c then code = 0x0C end
  if data then exchange:reply(wire.frame(self.options.framing, wire.ANSWER, code, data)) end
end

---@param bytes string
function Module:received(bytes)
  local idle_seconds = background.uptime() - self.heard_at
  if self.asleep or self.sleep_minutes > 0 and idle_seconds >= 60 * self.sleep_minutes then
    self.asleep, self.select, self.select_mode, bytes = false, EMPTY_SELECT, nil, bytes:sub(2)
  end
  self.heard_at = background.uptime()
  self.inbox:feed(bytes, self.cut, function(request)
    self.worklist:add(function()
      execute(self, request)
    end)
  end)
end

function Module:disconnected()
  self.worklist:clear()
end

function Module:field_changed()
  if self.rounds_left > 0 then self.rounds:wake(self.machine:round_seconds()) end
end

function Module:stop()
  self.rounds_left = 0
  self.rounds:stop()
end

function Module:reset()
  local options = self.options
  self.power = 100 * math.min(POWER_UP_DBM, options.max_power)
  self.machine.power, self.region, self.channel, self.query = self.power / 100, 1, 0, options.query
  self.select = options.left_selecting and SELECT_OF_NO_TAG or EMPTY_SELECT
  self.select_mode = options.left_selecting and 0 or nil
  self.rounds_left = options.left_polling and 0xFFFF or 0
  self.asleep, self.sleep_minutes, self.heard_at, self.is_output = options.asleep, 0, 0, {}
  self.scan = Scan.new(self.machine, function()
    return self.query >> 8 & 3
  end)
end

local function new(machine, options)
  local self = setmetatable({ machine = machine, options = options }, Module)
  self.inbox, self.cut = Inbox.new(machine.port, MAX_GAP_SECONDS), wire.cutter(options.framing)
  self.worklist = Worklist.new(MAX_WAITING_COMMANDS)
  self.rounds = Repeater.new(function()
    local frames, finished = air.step(self, POLLING)
    if frames ~= "" then machine:report(frames) end
    if finished then self.rounds_left = self.rounds_left - 1 end
    return self.rounds_left > 0 and machine:round_seconds() or nil
  end)
  return self
end

---`sim:restart()`
---@param module rfid.sim.m100.Module
local function restart(module)
  module:stop()
  module:reset()
  for pin = 1, module.output_count do
    module.machine:set_output(pin, false)
  end
end

---@type rfid.sim.Family
return {
  options = {
    framing = validate.choice { "BB", "AA", default = "BB" },
    max_power = validate.integer { min = 1, max = 33, default = 30 },
    query = validate.integer { min = 0x1000, max = 0x1FFF, default = 0x1020 },
    select_sets_mode = validate.boolean { default = true },
    mode_answer_as_0c = validate.boolean { default = true },
    notices_as_27 = validate.boolean { default = false },
    crc_errors = validate.boolean { default = false },
    asleep = validate.boolean { default = false },
    left_selecting = validate.boolean { default = false },
    left_polling = validate.boolean { default = false },
  },
  commands = NAMES,
  new = new,
  actions = { restart = restart },
}
