-- Internal. A Scishine reader's parameters, and the commands for them and for the connection.

local refusal = require "rfid.sim.core.refusal"
local tables = require "rfid.internal.base.tables"
local wire = require "rfid.sim.scishine.wire"

local VERSION, MODEL = 0x01000110, "SIM-UHF"
local FIRST_SERIAL_NUMBER = 24 << 24 | 1 << 20 | 1 -- 2401000001 on the label

local function parameter(name, format, min, max, default)
  return { name = name, format = format, min = min, max = max, default = default }
end

-- The manual gives a default only for invBufTm.
local PARAMETERS = {
  [1] = parameter("invRspTm", ">i2", -1, 32767, 100),
  [2] = parameter("invBufTm", "B", 0, 31, 0),
  [3] = parameter("invSess", "B", 0, 3, 0),
  [4] = parameter("invQMax", "B", 0, 15, 8),
  [5] = parameter("invQMin", "B", 0, 4, 2),
  [6] = parameter("invQMinTries", "B", 0, 15, 1),
  [7] = parameter("invIdleMin", "B", 0, 255, 10),
  [8] = parameter("invIdleFract", "B", 1, 255, 8),
  [21] = parameter("rfAntMask", "B", 0, 255, 0x0F),
  [22] = parameter("rfGain", "B", 0, 31, 20),
  [23] = parameter("rfCenter", ">I4", 1, 0xFFFFFFFF, 922500),
  [24] = parameter("rfDeviation", ">I2", 1, 0xFFFF, 2000),
  [25] = parameter("rfStep", ">I2", 1, 0xFFFF, 250),
  [253] = parameter("beepEnable", "B", 0, 1, 1),
  [255] = parameter("linkHoldSec", "B", 0, 255, 0),
}

local settings = { DEFAULTS = {} }
for _, entry in pairs(PARAMETERS) do
  settings.DEFAULTS[entry.name] = entry.default
end

local function draft_of(reader)
  return reader.draft or refusal.raise(wire.CMD_INV)
end

---@type table<string, rfid.sim.scishine.Command>
local commands = {}
settings.commands = commands

commands.connect = {
  code = 0x00,
  while_configuring = true,
  run = function(reader, arguments)
    local password, custom_number = wire.only(">c4I4", arguments)
    reader.in_session = password == reader.password
      and custom_number == reader.options.custom_number
    local serial_number = FIRST_SERIAL_NUMBER + (reader.options.address or 0)
    local identity = (">I4I4"):pack(VERSION, serial_number) .. MODEL
    return identity, reader.in_session and wire.SUCCESS or wire.DECLINED
  end,
}

commands.disconnect = {
  code = 0xEF,
  while_configuring = true,
  run = function(reader, arguments)
    wire.only("", arguments)
    reader.in_session = false
  end,
}

commands.connpwd_set = {
  code = 0xEE,
  run = function(reader, arguments)
    local old, new = wire.only("c4c4", arguments)
    if old ~= reader.password then refusal.raise(wire.FAIL) end
    reader.password = new
  end,
}

commands.config_get = {
  code = 0x01,
  while_configuring = true,
  run = function(reader, arguments)
    local entry = PARAMETERS[wire.only(">I2", arguments)] or refusal.raise(wire.FAIL)
    return entry.format:pack((reader.draft or reader.parameters)[entry.name])
  end,
}

commands.config_begin = {
  code = 0x02,
  run = function(reader, arguments)
    wire.only("", arguments)
    reader.draft = tables.merge(reader.parameters)
  end,
}

commands.config_set = {
  code = 0x03,
  while_configuring = true,
  run = function(reader, arguments)
    local draft = draft_of(reader)
    local bytes, number = wire.take(">I2", arguments)
    local entry = wire.demand(PARAMETERS[number])
    local value = wire.only(entry.format, bytes)
    wire.demand(value >= entry.min and value <= entry.max)
    draft[entry.name] = value
  end,
}

commands.config_end = {
  code = 0x04,
  while_configuring = true,
  run = function(reader, arguments)
    local draft, act = draft_of(reader), wire.only("B", arguments)
    wire.demand(act <= 1)
    reader.draft = nil
    reader:field_changed()
    if act == 0 then return end
    if reader.options.save_fails then refusal.raise(wire.DECLINED) end
    reader.parameters, reader.saves = draft, reader.saves + 1
    reader.machine.power = draft.rfGain
  end,
}

return settings
