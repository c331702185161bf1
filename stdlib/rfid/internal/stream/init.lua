---Internal. Opens a device that exchanges framed messages, such as a stream, a scanner or a
---printer. Each public module describes its kind, and gives the script its own object.
local StreamDevice = require "rfid.internal.stream.device"
local address = require "rfid.internal.device.address"
local framing = require "rfid.internal.stream.framing"
local methods = require "rfid.internal.device.methods"
local mode = require "rfid.internal.base.mode"
local options = require "rfid.internal.device.options"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local streams = {}

---A message that came unasked, or else `err` for a damaged one.
---@alias rfid.Arrival {data: string?, trailer: string?, err: rfid.Error?}

---`event_of` gives an event's name and argument, or nothing. It must not wait. A kind that asks by
---itself has a driver, whose `failed_parts` show on the status page and in /readyz.
---@class rfid.StreamKind
---@field noun string As in "stream", for `stream.open`.
---@field schema rfid.Schema OPTIONS, with its own additions and defaults.
---@field metatable table Of the script's object.
---@field event_of fun(arrival: rfid.Arrival, device: rfid.StreamDevice): string?, table?
---@field schemes string[]? If it has fewer than SCHEMES.
---@field tcp_port integer?
---@field baud integer?
---@field framing rfid.Framing? If that is no option of its own.
---@field new_driver? fun(session: rfid.StreamSession, device: rfid.StreamDevice): rfid.DeviceDriver
---@field simulate? fun(stand_in: rfid.StreamStandIn, device: rfid.StreamDevice) May replace `sim`.

---@class rfid.StreamPlace: rfid.Place
---@field kind rfid.StreamKind

local TEXT = validate.string { required = true }
local SCHEMES = { "tcp", "listen", "serial", "keyboard" }
local FORMS = {
  tcp = "tcp://HOST:PORT",
  listen = "listen://HOST:PORT",
  serial = "serial:///dev/PORT",
  keyboard = "keyboard:///dev/input/by-id/NAME",
}

streams.OPTIONS = tables.merge(options.LINE, options.KEYBOARD, {
  framing = framing.KIND,
  timeout = options.SHARED.timeout,
  reply_timeout = validate.seconds { min = 0.01, max = 60, default = 2 },
})

-- What every device has, and these do not offer.
local FIXED = { inputs = {}, outputs = {}, keepalive = options.SHARED.keepalive.default }

---@param name string
---@param schemes string[]
local function refuse_address(name, schemes)
  local forms = {}
  for index, scheme in ipairs(schemes) do
    forms[index] = FORMS[scheme]
  end
  validate.fail("%s: the address must be like %s", name, table.concat(forms, " or "))
end

---@param name string
---@param url string
---@param schemes string[]
---@return rfid.Address
local function parse_address(name, url, schemes)
  local scheme, sim, place = url:lower():match "^%s*(%l+)([+%l]*)://([^?]*)"
  if not tables.index_of(schemes, scheme) or sim ~= "" and sim ~= "+sim" then
    refuse_address(name, schemes)
  end
  if place:find "^[^/]*@" then validate.fail("%s: the address takes no user or password", name) end
  local has_path = FORMS[scheme]:find ":///" ~= nil
  if not has_path then address.check_port_name(url:match "^[^?]*", true) end
  if scheme == "listen" then url = url:gsub("://:", "://127.0.0.1:", 1) end
  local parsed = address.parse(url, { check = string.lower })
  if has_path and parsed.host or not has_path and parsed.path then
    refuse_address(name, { scheme })
  end
  parsed.keyboard = scheme == "keyboard" or nil
  return parsed
end

---Finds or makes the device. Raises for a mistake in an argument.
---@param kind rfid.StreamKind
---@param name any
---@param url any
---@param given any Its options.
---@return table object With `name` and `sim`. `handles[object].device` is its rfid.StreamDevice.
function streams.open(kind, name, url, given)
  validate.value(name, options.NAME, kind.noun .. ".open: the name")
  validate.value(url, TEXT, kind.noun .. ".open: the address")
  local parsed = parse_address(name, url, kind.schemes or SCHEMES)
  local resolved = tables.merge(FIXED, options.resolve(name, kind.schema, parsed, given))
  resolved.framing = kind.framing or resolved.framing
  local link = options.link(kind, parsed, resolved)
  link.listens = parsed.family == "listen" or nil
  link.used_as = kind.noun -- so that a reload which changes the kind makes a new device
  local place = {
    make = StreamDevice.make,
    kind = kind,
    schema = kind.schema,
    address = parsed,
    link = link,
    simulated = parsed.simulated or mode.simulates(),
  }
  return methods.declare(name, place, resolved, function(device)
    return setmetatable({ name = name, sim = device.sim }, kind.metatable)
  end)
end

return streams
