---Internal. The options that every reader has.
local device_options = require "rfid.internal.device.options"
local tables = require "rfid.internal.base.tables"
local tls = require "rfid.internal.device.tls"
local validate = require "rfid.internal.base.validate"
local zones = require "rfid.internal.reader.zones"

local options = {}

local POINT = validate.kind({}, "a read point's name, of 1 to 128 bytes", function(value)
  return type(value) == "string" and #value >= 1 and #value <= 128 and value or nil
end)

---As text, the names of the simulator's switches that are to be on: `radio`.
local SIM = validate.kind({}, "a table", function(value, _, from_text)
  if not (from_text and type(value) == "string") then
    return type(value) == "table" and value or nil
  end
  local switches = {}
  for name in value:gmatch "[^,]+" do
    switches[name] = true
  end
  return switches
end)

local SHARED = tables.merge(device_options.SHARED, device_options.LINE, {
  antennas = device_options.NAMES,
  points = validate.list { of = POINT, max = 64 },
  zones = zones.OPTION,
  all_antennas = validate.boolean { default = false },
  power = validate.number { min = -30, max = 50, unit = "dBm" },
  min_reads = validate.integer { min = 1, max = 1000000, default = 1 },
  min_rssi = validate.number { min = -200, max = 50, unit = "dBm" },
  min_signal = validate.integer { min = 0, max = 65535 },
  depart_after = validate.seconds { min = 0.01, max = 86400, default = 1 },
  poll_interval = validate.seconds { max = 3600, default = 0.05 },
  reply_timeout = validate.seconds { min = 0.01, max = 3600 },
  one_tag = validate.boolean { default = false },
  sim = SIM,
})

options.SHARED = SHARED

local schemas = setmetatable({}, { __mode = "k" })

---@param family rfid.Family
---@return rfid.Schema schema Shared by all readers of the family.
function options.schema(family)
  schemas[family] = schemas[family]
    or tables.merge(SHARED, family.tls and tls.OPTIONS or {}, family.options or {})
  return schemas[family]
end

---@param name string The reader's.
---@param family rfid.Family
---@param address rfid.Address
---@param given any
---@return table
function options.resolve(name, family, address, given)
  local resolved = device_options.resolve(name, options.schema(family), address, given)
  if resolved.points and #resolved.points == 0 then validate.fail("%s: points is empty", name) end
  if resolved.rts ~= nil and resolved.flow_control == "rts_cts" then
    validate.fail('%s: rts cannot be set while flow_control is "rts_cts"', name)
  end
  if resolved.zones then zones.resolve(name, family, resolved) end
  if family.tls then tls.check_options(name, resolved, address, family.tls.scheme) end
  if family.check_options then family.check_options(resolved, name) end
  return resolved
end

return options
