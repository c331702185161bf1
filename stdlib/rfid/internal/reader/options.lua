---Internal. The options that every reader has, and the link that they and its address describe.
local check = require "rfid.internal.check"
local tables = require "rfid.internal.tables"

local options = {}

local NUMBER = check.integer { min = 1, max = 64 }

---`{ green = 1, red = 2 }`, or just `{ 1, 2 }`. As text, `green:1,red:2`.
local NAMES = check.kind(
  { default = {} },
  "a table like { green = 1 }",
  function(value, name, from_text)
    local names = {}
    if from_text and type(value) == "string" then
      for item in value:gmatch("[^,]+") do
        local label, number = item:match("^(.*):(.*)$")
        names[label or #names + 1] = check.value(number or item, NUMBER, name, true)
      end
      return names
    end
    if type(value) ~= "table" then return nil end
    for label, number in pairs(value) do
      names[label] = check.value(number, NUMBER, ("%s.%s"):format(name, label))
    end
    return names
  end
)

local POINT = check.kind({}, "a read point's name, of 1 to 128 bytes", function(value)
  return type(value) == "string" and #value >= 1 and #value <= 128 and value or nil
end)

---As text, the names of the simulator's switches that are to be on: `radio`.
local SIM = check.kind({}, "a table", function(value, _, from_text)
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
  baud = check.integer { min = 50, max = 12000000 },
  data_bits = check.integer { min = 5, max = 8, default = 8 },
  stop_bits = check.integer { min = 1, max = 2, default = 1 },
  parity = check.choice { "none", "odd", "even", default = "none" },
  flow_control = check.choice { "none", "rts_cts", "xon_xoff", default = "none" },
  rts = check.boolean(),
  dtr = check.boolean(),
}

local SHARED = tables.merge(LINE, {
  antennas = NAMES,
  inputs = NAMES,
  outputs = NAMES,
  points = check.list { of = POINT, max = 64 },
  all_antennas = check.boolean { default = false },
  power = check.number { min = -30, max = 50, unit = "dBm" },
  min_reads = check.integer { min = 1, max = 1000000, default = 1 },
  min_rssi = check.number { min = -200, max = 50, unit = "dBm" },
  min_signal = check.integer { min = 0, max = 65535 },
  depart_after = check.seconds { min = 0.01, max = 86400, default = 1 },
  poll_interval = check.seconds { max = 3600, default = 0.05 },
  input_interval = check.seconds { min = 0.005, max = 3600, default = 0.05 },
  timeout = check.seconds { default = 5 },
  reply_timeout = check.seconds { min = 0.01, max = 3600 },
  keepalive = check.seconds { min = 0.05, max = 3600, default = 5 },
  one_tag = check.boolean { default = false },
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
  local resolved = check.options(given, schema, name)
  local from_query = check.options(address.query, schema, name, true)
  for key in pairs(address.query) do
    resolved[key] = from_query[key]
  end
  if resolved.points and #resolved.points == 0 then check.fail("%s: points is empty", name) end
  if resolved.rts ~= nil and resolved.flow_control == "rts_cts" then
    check.fail('%s: rts cannot be set while flow_control is "rts_cts"', name)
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
    if not port then check.fail("%s: give the port too, as HOST:PORT", address.shown) end
    return { kind = "tcp", name = address.host:lower(), port = port }
  end
  local serial = { kind = "serial", name = address.path }
  for key in pairs(LINE) do
    serial[key] = resolved[key]
  end
  serial.baud = serial.baud or family.baud
  if not serial.baud then check.fail("%s: give the port's speed, as ?baud=N", address.shown) end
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
