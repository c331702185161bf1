---Modbus TCP: a client for PLCs and I/O modules, whose inputs and outputs work as a reader's do,
---and a server for PLCs that call in.
local Device = require "rfid.internal.device.device"
local Driver = require "rfid.modbus.driver"
local ModbusSession = require "rfid.modbus.session"
local address = require "rfid.internal.device.address"
local areas = require "rfid.modbus.areas"
local class = require "rfid.modbus.device"
local methods = require "rfid.internal.device.methods"
local options = require "rfid.internal.device.options"
local plant = require "rfid.internal.plant"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local modbus = {}

---@class rfid.ModbusOptions
---@field unit integer? 0 to 247, or 255. The default is 1.
---@field inputs table<string, integer>? Names for inputs, which count from 1.
---@field outputs table<string, integer>? Names for outputs, which count from 1.
---@field first_input integer? The address of the discrete input that is input 1.
---@field first_coil integer? The address of the coil that is output 1.
---@field input_count integer? How many inputs are read. By default, up to the last in `inputs`.
---@field input_interval number?
---@field timeout number? How long a call waits for a device that is offline.
---@field reply_timeout number?
---@field keepalive number?

local TEXT = validate.string { required = true }
local BYTE = validate.integer { min = 0, max = 255 }
local FIRST = validate.integer { min = 0, max = areas.SIZE - 1, default = 0 }
-- These options decide which coil an output is. Changing one makes a new device, so that the old
-- one still ends its pulses on the coils that it switched on.
local PART_OF_ADDRESS = { "unit", "first_coil" }

local SCHEMA = tables.merge(options.SHARED, {
  unit = validate.kind({ default = 1 }, "a whole number from 0 to 247, or 255", function(...)
    local unit = BYTE.convert(...)
    return unit and (unit <= 247 or unit == 255) and unit or nil
  end),
  first_coil = FIRST,
  first_input = FIRST,
  input_count = validate.integer { min = 0, max = 64 },
  reply_timeout = validate.seconds { min = 0.01, max = 10, default = 1 },
})

---@param name string
---@param url string
---@return rfid.Address
local function parse_address(name, url)
  if url:find "@" then validate.fail("%s: a Modbus address takes no user or password", name) end
  address.check_port_name(url:match "^[^?]*", true)
  local lower = url:lower()
  if not (lower:find "^%s*modbus://[%w%[]" or lower:find "^%s*modbus%+sim://") then
    validate.fail(
      "%s: the address must be modbus://HOST, modbus://HOST:PORT or modbus+sim://",
      name
    )
  end
  return address.parse(url, { check = string.lower })
end

---@param name string
---@param parsed rfid.Address
---@param given any
---@return table
local function resolve_options(name, parsed, given)
  local resolved = options.resolve(name, SCHEMA, parsed, given)
  local last = 0
  for _, number in pairs(resolved.inputs) do
    last = math.max(last, number)
  end
  resolved.input_count = resolved.input_count or last
  if last > resolved.input_count then
    validate.fail(
      "%s: inputs has input %d, but input_count is %d",
      name,
      last,
      resolved.input_count
    )
  end
  if resolved.first_input + resolved.input_count > areas.SIZE then
    validate.fail("%s: the inputs would pass the last address, 65535", name)
  end
  return resolved
end

local TracedDevice = setmetatable({}, Device)
TracedDevice.__index = TracedDevice

---@param purpose "auto"|"ping"|"send"
function TracedDevice:set_purpose(purpose)
  self.core:set_purpose(purpose)
end

---@param name string
---@param place rfid.Place
---@param resolved table
---@return rfid.Device
local function make(name, place, resolved)
  local device, session = Device.new(TracedDevice, name, place), ModbusSession.new(name, place)
  device:start(session, session.core, Driver.new, resolved)
  return device
end

---@param parsed rfid.Address
---@param resolved table
---@return rfid.Place
local function place_of(parsed, resolved)
  local link, query = options.link({ tcp_port = 502 }, parsed, resolved), {}
  for _, key in ipairs(PART_OF_ADDRESS) do
    link[key] = resolved[key]
    if link[key] ~= SCHEMA[key].default then table.insert(query, key .. "=" .. link[key]) end
  end
  if query[1] then parsed.shown = parsed.shown .. "?" .. table.concat(query, "&") end
  local simulated = parsed.simulated or not plant.is_real()
  return { make = make, schema = SCHEMA, address = parsed, link = link, simulated = simulated }
end

---Returns at once, and connects and reconnects in the background.
---@param name string No reader or other device may have it.
---@param url string `modbus://HOST[:PORT]` or `modbus+sim://`, with any options as its query.
---@param given rfid.ModbusOptions?
---@return rfid.ModbusDevice
function modbus.device(name, url, given)
  validate.value(name, options.NAME, "modbus.device: the name")
  local parsed = parse_address(name, validate.value(url, TEXT, "modbus.device: the address"))
  local resolved = resolve_options(name, parsed, given)
  return methods.declare(name, place_of(parsed, resolved), resolved, function(device)
    return setmetatable({ name = name, sim = device.sim }, class.metatable)
  end)
end

---@class rfid.ModbusServerOptions
---@field allow string[]? The IP addresses, or networks like "192.0.2.0/24", that may connect.

---Returns at once, and listens in the background. A port that is taken is tried again.
---@param name string No reader or other device may have it.
---@param where string|integer `HOST:PORT`, or a port alone for this computer only.
---@param given rfid.ModbusServerOptions?
---@return rfid.ModbusServer
function modbus.serve(name, where, given)
  validate.value(name, options.NAME, "modbus.serve: the name")
  return require("rfid.modbus.server").open(name, where, given) -- only this needs libmodbus
end

return modbus
