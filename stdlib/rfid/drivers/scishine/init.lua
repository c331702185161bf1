---Internal. The driver for Scishine UHF readers. All their antennas make one read point.
local Line = require "rfid.drivers.scishine.line"
local check = require "rfid.internal.check"
local errors = require "rfid.internal.errors"
local gen2 = require "rfid.internal.gen2"
local inventory = require "rfid.drivers.scishine.inventory"
local native = require "rfid.drivers.scishine.native"
local parameters = require "rfid.drivers.scishine.parameters"
local tables = require "rfid.internal.tables"
local text = require "rfid.internal.text"

-- A tagID has room for 63 bytes of PC, XPC and EPC.
local MAX_ID_BYTES = 60

local OPTIONS = tables.merge(parameters.SCHEMA, {
  address = check.integer { min = 1, max = 126 },
  password = check.password { default = gen2.NO_PASSWORD },
  custom_number = check.integer { min = 0, max = 0xFFFFFFFE, default = 0 },
  crc = check.boolean { default = true },
  automatic = check.boolean { default = false },
})

---@class rfid.ScishineDriver: rfid.Driver
---@field session rfid.Session
---@field line rfid.ScishineLine
local Driver = {
  points = { "1" },
  input_count = 0,
  output_count = 0,
  features = {
    read = true,
    write = true,
    write_id = true,
    lock = true,
    kill = true,
    passwords = true,
    configure = true,
  },
  memory = { word_bytes = 2, max_transfer_bytes = 128, end_address = 1 << 32, banks = gen2.BANKS },
}
Driver.__index = Driver

---The barrier connects. A lost link or an earlier client may have left a configuration open.
function Driver:greet()
  self.line.identity = nil
  local ended, err = self.line:abandon_configuration()
  if not ended or self.line.identity then return ended, err end
  return self.line:connect()
end

function Driver:configure()
  local session, values = self.session, {}
  for name in pairs(parameters.SCHEMA) do
    values[name] = session.options[name]
  end
  if next(values) then session:applied("its parameters", self:set_parameters(values)) end
end

function Driver:get_parameters()
  return parameters.get(self.line)
end

function Driver:set_parameters(values)
  return parameters.set(self.line, self.session, values)
end

function Driver:ping()
  return self.line:ping()
end

function Driver:goodbye()
  local line = self.line
  if line.configuring then line:abandon_configuration() end
  if line.automatic ~= false then line:call "tag_inventory_stop" end
  line:call "disconnect"
end

function Driver:info()
  local alive, err = self.line:ping()
  if not alive then return nil, err end
  local identity = self.line.identity or {}
  local version = identity.version
  return {
    model = identity.model,
    serial = identity.devSn and ("%010d"):format(identity.devSn),
    firmware = version and ("%d.%d.%d"):format(string.unpack(">BBI2", string.pack(">I4", version))),
    node = self.session.options.address,
  }
end

function Driver:hindrances()
  local values = self:get_parameters() or {}
  return {
    ["power (rfGain)"] = values.rfGain,
    ["antennas (rfAntMask)"] = values.rfAntMask and ("0x%02X"):format(values.rfAntMask),
    ["session (invSess)"] = values.invSess,
  }
end

function Driver.scan_method()
  return "poll"
end

function Driver:inventory(_, mode)
  if mode == "scan" and self.session.options.automatic then
    return inventory.collect(self.line, self.session)
  end
  return inventory.now(self.line, mode)
end

---@param command string
---@param target rfid.Target
---@param fields table
---@return table?, rfid.Error?
function Driver:access(command, target, fields)
  fields.tagID = inventory.tag_id(target.seen)
  return self.line:call(command, fields)
end

---The reader does not say why a read failed, so this looks. The tag may have gone, or have another
---PC, as after a first write to its user memory: the next try then reaches it.
---@param target rfid.Target
---@param err rfid.Error
---@return nil, rfid.Error
function Driver:explain(target, err)
  if err.code ~= "failed" then return nil, err end
  local tag, absence = inventory.find(self.line, self.session, target.id)
  target.seen = tag or target.seen
  if tag or absence.code ~= "no_tag" then return nil, err end
  return nil, errors.new(err.reader, "no_tag", errors.cause(absence), err)
end

---@param target rfid.Target
---@param bank string
---@param offset integer
---@param fields table
---@return table
local function placed(target, bank, offset, fields)
  fields.accPwd, fields.bank, fields.offset = target.password, gen2.BANK_NUMBERS[bank], offset // 2
  return fields
end

function Driver:read(target, bank, offset, length)
  local fields = placed(target, bank, offset, { words = length // 2 })
  local reply, err = self:access("tag_access_read", target, fields)
  if reply then return reply.data end
  return self:explain(target, err)
end

function Driver:write(target, bank, offset, data)
  return self:access("tag_access_write", target, placed(target, bank, offset, { data = data }))
end

function Driver:write_id(target, new_id)
  local id, room = text.unhex(new_id), MAX_ID_BYTES - #(target.seen.xpc or "") // 2
  if #id > room then
    return self.session:fail("range", "this reader cannot reach an id of over %d bytes", room)
  end
  return gen2.rewrite_epc(self, target, id)
end

function Driver:lock(target, states)
  local mask, action = gen2.lock_bits(states)
  local fields = { accPwd = target.password, lckData = ("%06X"):format(mask << 10 | action) }
  return self:access("tag_access_lock", target, fields)
end

function Driver:kill(target)
  return self:access("tag_access_kill", target, { killPwd = target.password })
end

function Driver.aimed_at(_, command, fields)
  return native.target(command, fields)
end

function Driver:native(command, fields)
  return native.send(self.line, self.session, command, fields)
end

---@type rfid.Family
return {
  changes_tag = native.changes_tag,
  tcp_port = 2012,
  baud = 57600,
  options = OPTIONS,
  parameters = parameters.SCHEMA,
  node_option = "address",
  check_native = native.check,
  check_options = function(given, name)
    if given.address and not given.crc then
      check.fail("%s: crc = false is for RS-232, so it cannot go with an address", name)
    end
  end,
  sim_options = function(given)
    return {
      address = given.address,
      password = given.password,
      custom_number = given.custom_number,
    }
  end,
  new = function(session)
    return setmetatable({ session = session, line = Line.new(session) }, Driver)
  end,
}
