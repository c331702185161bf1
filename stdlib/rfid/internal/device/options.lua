---Internal. The name and the options that every device has, and the link that they describe.
local text = require "rfid.internal.base.text"
local validate = require "rfid.internal.base.validate"

local options = {}

options.NAME = validate.kind({ required = true }, "a string of 1 to 64 bytes", function(value)
  return type(value) == "string" and #value >= 1 and #value <= 64 and value or nil
end)

local NUMBER = validate.integer { min = 1, max = 64, required = true }

---`{ green = 1, red = 2 }`, or just `{ 1, 2 }`. As text, `green:1,red:2`.
options.NAMES = validate.kind(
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

local LINE = {
  baud = validate.integer { min = 50, max = 12000000 },
  data_bits = validate.integer { min = 5, max = 8, default = 8 },
  stop_bits = validate.integer { min = 1, max = 2, default = 1 },
  parity = validate.choice { "none", "odd", "even", default = "none" },
  flow_control = validate.choice { "none", "rts_cts", "xon_xoff", default = "none" },
  rts = validate.boolean(),
  dtr = validate.boolean(),
}

options.LINE = LINE

options.KEYBOARD = { layout = validate.choice { "us", "de", default = "us" } }

options.SHARED = {
  inputs = options.NAMES,
  outputs = options.NAMES,
  input_interval = validate.seconds { min = 0.005, max = 3600, default = 0.05 },
  timeout = validate.seconds { default = 5 },
  keepalive = validate.seconds { min = 0.05, max = 3600, default = 5 },
}

---Checks the options from the table and from the address's query. The query wins.
---@param name string The device's.
---@param schema rfid.Schema
---@param address rfid.Address
---@param given any
---@return table
function options.resolve(name, schema, address, given)
  local resolved = validate.options(given, schema, name)
  local from_query = validate.options(address.query, schema, name, true)
  for key in pairs(address.query) do
    resolved[key] = from_query[key]
  end
  return resolved
end

---@param defaults {tcp_port: integer?, baud: integer?, tls: {port: integer}?}
---@param address rfid.Address
---@param resolved table
---@return rfid.LinkAddress
function options.link(defaults, address, resolved)
  if address.replay then return { kind = "memory", replay = address.replay } end
  if address.simulated then return { kind = "memory", name = address.host or address.path } end
  if address.host then
    local port = address.port or address.tls and defaults.tls.port or defaults.tcp_port
    if not port then validate.fail("%s: give the port too, as HOST:PORT", address.shown) end
    return { kind = "tcp", name = address.host:lower(), port = port, tls = address.tls and true }
  end
  if address.keyboard then
    return { kind = "keyboard", name = address.path, layout = resolved.layout }
  end
  local serial = { kind = "serial", name = address.path }
  for key in pairs(LINE) do
    serial[key] = resolved[key]
  end
  serial.baud = serial.baud or defaults.baud
  if not serial.baud then validate.fail("%s: give the port's speed, as ?baud=N", address.shown) end
  return serial
end

---@param value any A number, or a name from the device's options.
---@param names table<string|integer, integer>
---@param method string
---@param what "output"|"antenna"
---@return integer
function options.numbered(value, names, method, what)
  if type(value) ~= "string" then
    return validate.value(value, NUMBER, method .. ": the " .. what)
  end
  if names[value] then return names[value] end
  local labels = {}
  for _, label in ipairs(text.sorted_keys(names)) do
    if type(label) == "string" then labels[#labels + 1] = label end
  end
  local hint = #labels == 0 and (": name it in the reader's option %ss"):format(what) or ""
  return validate.fail("%s: %s%s", method, text.unknown(what, value, labels), hint)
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
