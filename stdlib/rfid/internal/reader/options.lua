---Internal. The options that every reader has, and the link that they and its address describe.
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local options = {}

local NUMBER = validate.integer { min = 1, max = 64 }

---`{ green = 1, red = 2 }`, or just `{ 1, 2 }`. As text, `green:1,red:2`.
local NAMES = validate.kind(
  { default = {} },
  "a table like { green = 1 }",
  function(value, name, from_text)
    local names = {}
    if from_text and type(value) == "string" then
      for item in value:gmatch("[^,]+") do
        local label, number = item:match("^(.*):(.*)$")
        names[label or #names + 1] = validate.value(number or item, NUMBER, name, true)
      end
      return names
    end
    if type(value) ~= "table" then return nil end
    for label, number in pairs(value) do
      names[label] = validate.value(number, NUMBER, ("%s.%s"):format(name, label))
    end
    return names
  end
)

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

local LINE = {
  baud = validate.integer { min = 50, max = 12000000 },
  data_bits = validate.integer { min = 5, max = 8, default = 8 },
  stop_bits = validate.integer { min = 1, max = 2, default = 1 },
  parity = validate.choice { "none", "odd", "even", default = "none" },
  flow_control = validate.choice { "none", "rts_cts", "xon_xoff", default = "none" },
  rts = validate.boolean(),
  dtr = validate.boolean(),
}

local SHARED = tables.merge(LINE, {
  antennas = NAMES,
  inputs = NAMES,
  outputs = NAMES,
  points = validate.list { of = POINT, max = 64 },
  all_antennas = validate.boolean { default = false },
  power = validate.number { min = -30, max = 50, unit = "dBm" },
  min_reads = validate.integer { min = 1, max = 1000000, default = 1 },
  min_rssi = validate.number { min = -200, max = 50, unit = "dBm" },
  min_signal = validate.integer { min = 0, max = 65535 },
  depart_after = validate.seconds { min = 0.01, max = 86400, default = 1 },
  poll_interval = validate.seconds { max = 3600, default = 0.05 },
  input_interval = validate.seconds { min = 0.005, max = 3600, default = 0.05 },
  timeout = validate.seconds { default = 5 },
  reply_timeout = validate.seconds { min = 0.01, max = 3600 },
  keepalive = validate.seconds { min = 0.05, max = 3600, default = 5 },
  one_tag = validate.boolean { default = false },
  sim = SIM,
})

options.SHARED = SHARED

---@param family rfid.Family
---@return rfid.Schema
function options.schema(family)
  return tables.merge(family.shared_options or SHARED, family.options)
end

---Checks the options from the table and from the address's query. The query wins.
---@param name string The reader's.
---@param family rfid.Family
---@param address rfid.Address
---@param given any
---@return table
function options.resolve(name, family, address, given)
  local schema = options.schema(family)
  local resolved = validate.options(given, schema, name)
  local from_query = validate.options(address.query, schema, name, true)
  for key in pairs(address.query) do
    resolved[key] = from_query[key]
  end
  if resolved.points and #resolved.points == 0 then validate.fail("%s: points is empty", name) end
  if resolved.rts ~= nil and resolved.flow_control == "rts_cts" then
    validate.fail('%s: rts cannot be set while flow_control is "rts_cts"', name)
  end
  if family.check_options then family.check_options(resolved, name) end
  return resolved
end

---@param family rfid.Family
---@param address rfid.Address
---@param resolved table
---@return rfid.LinkAddress
function options.link(family, address, resolved)
  if address.replay then return { kind = "memory", replay = address.replay } end
  if address.simulated then return { kind = "memory", name = address.host or address.path } end
  if address.host then
    local port = address.port or family.tcp_port
    if not port then validate.fail("%s: give the port too, as HOST:PORT", address.shown) end
    return { kind = "tcp", name = address.host:lower(), port = port }
  end
  local serial = { kind = "serial", name = address.path }
  for key in pairs(LINE) do
    serial[key] = resolved[key]
  end
  serial.baud = serial.baud or family.baud
  if not serial.baud then validate.fail("%s: give the port's speed, as ?baud=N", address.shown) end
  return serial
end

---Turns `{ green = 1 }` into `{ [1] = "green" }`. Of two names for one number, the first in the
---alphabet counts.
---@param names table<string|integer, integer>
---@return table<integer, string>
function options.by_number(names)
  local labels = {}
  for label, number in pairs(names) do
    if type(label) == "string" and (not labels[number] or label < labels[number]) then
      labels[number] = label
    end
  end
  return labels
end

return options
