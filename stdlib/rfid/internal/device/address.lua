---Internal. Parses a device's address: FAMILY://HOST[:PORT], FAMILY:///PATH, FAMILY+sim:// or
---FAMILY+replay://FILE, each with an optional ?query. A family's scheme for TLS may stand for it.
local link = require "rfid.internal.base.link"
local tables = require "rfid.internal.base.tables"
local validate = require "rfid.internal.base.validate"

local address = {}

local MAX_PATH_BYTES = 500
local USUAL_BAUDS = { 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600 }
local LINUX_PORTS = { usb = "ttyUSB", acm = "ttyACM", ama = "ttyAMA", s = "ttyS" }

---@class rfid.Address
---@field family string
---@field tls string? The scheme, if it is one for TLS.
---@field simulated boolean
---@field replay {path: string, reader: string?}?
---@field host string?
---@field port integer?
---@field path string?
---@field keyboard boolean? The path is a keyboard's. A kind of device that has those sets it.
---@field query table<string, string>
---@field shown string Without its query, which may hold a password.

---The schemes that a kind of device has.
---@class rfid.Schemes
---@field names string[]
---@field check fun(name: string): string Raises for a name that is no family.
---@field of_tls_scheme? fun(scheme: string): string? The family whose scheme for TLS this is.

---@param encoded string
---@return string
local function decode(encoded)
  return (
    encoded:gsub("%%(%x%x)", function(digits)
      return string.char(tonumber(digits, 16))
    end)
  )
end

---@param query string
---@param shown string
---@return table<string, string>
function address.parse_query(query, shown)
  local options = {}
  for pair in query:gmatch("[^&]+") do
    local name, equals, value = pair:match("^([^=]*)(=?)(.*)$")
    name = decode(name)
    if options[name] then validate.fail('%s: the option "%s" is given twice', shown, name) end
    options[name] = equals == "" and "true" or decode(value)
  end
  return options
end

---Recognises a serial port that is not written as its path, such as COM3 or ttyUSB0.
---@param place string What follows "://".
---@return string? name, string? path What it may be called on this system.
local function misnamed_port(place)
  local name, rest = decode(place):lower():match "^[/\\.]*(%a+%d+)(.*)$"
  -- With a number that is no speed, it is a host of that name and its port.
  local has_speed = rest and tables.index_of(USUAL_BAUDS, tonumber(rest:match "^[:,](%d+)"))
  if not (has_speed or rest and rest:find "^:?/?$") then return nil end
  if name:find "^com%d" then return name:upper(), "/dev/ttyUSB0" end
  local kind, number = name:match "^tty(%a+)(%d+)$"
  if not LINUX_PORTS[kind] or place:find "^/" then return nil end
  return LINUX_PORTS[kind] .. number, "/dev/" .. LINUX_PORTS[kind] .. number
end

---Raises if an address names a serial port in a way that would be taken for a host.
---@param shown string The address, without its query.
---@param tcp_only boolean? No serial port would do.
function address.check_port_name(shown, tcp_only)
  local scheme, place = shown:match "^%s*(%w+)://(%S*)"
  local name, path = misnamed_port(place or shown)
  if not name then return end
  local advice = tcp_only and "this address needs TCP: write %s://HOST"
    or "it is given by its path on this computer: write it like %s://%s"
  validate.fail(
    '%s: %s is a serial port, and %s ("tagloom ports" lists the serial ports)',
    shown,
    name,
    advice:format(scheme or "FAMILY", path)
  )
end

---@param parsed rfid.Address
---@param place string What follows "://".
local function parse_place(parsed, place)
  if not parsed.simulated then address.check_port_name(parsed.shown, parsed.tls ~= nil) end
  if parsed.tls and (place:find "^/." or place:find "^dev/") then
    validate.fail("%s: TLS needs a host, and not a serial port", parsed.shown)
  end
  if place:find("^/.") then
    parsed.path = decode(place)
    if #parsed.path > MAX_PATH_BYTES then
      validate.fail("a serial port's path may have at most %d bytes", MAX_PATH_BYTES)
    elseif parsed.path:find("%c") then
      validate.fail("%s: that is no path of a serial port", parsed.shown)
    end
    return
  end
  if place:find("^dev/") then
    validate.fail(
      "%s: a serial port needs three slashes: %s:///%s",
      parsed.shown,
      parsed.family,
      place
    )
  end
  parsed.host, parsed.port = link.split_host((place:gsub("/$", ""):gsub("%%25", "%%")))
  if not parsed.host or parsed.host == "" or parsed.port == 0 then
    validate.fail(
      "%s: expected HOST, HOST:PORT (1 to 65535), [IPV6]:PORT or /PATH after ://",
      parsed.shown
    )
  end
end

---@param family string
---@param place string
---@param query string
---@param shown string
---@return rfid.Address
local function parse_replay(family, place, query, shown)
  local path, options = decode(place), address.parse_query(query, shown)
  if path == "" or path:find("%c") then
    validate.fail("%s: give a trace's path after ://", shown)
  end
  local replay = { path = path, reader = options.reader }
  options.reader = nil
  return { family = family, simulated = false, replay = replay, query = options, shown = shown }
end

---@param scheme string
---@param families rfid.Schemes
---@return string family, string? tls
local function find_family(scheme, families)
  local family = families.of_tls_scheme and families.of_tls_scheme(scheme)
  if family then return family, scheme end
  return families.check(scheme)
end

---Raises for a mistake in it.
---@param url string
---@param families rfid.Schemes
---@return rfid.Address
function address.parse(url, families)
  local shown, query = url:match("^%s*([^?]*)%??(.*)$")
  shown, query = shown:match("^(.*%S)") or "", query:match("^(.*%S)") or ""
  local scheme, place = shown:match("^([%w+]+)://(.*)$")
  if not scheme then
    address.check_port_name(shown)
    validate.fail(
      '"%s" is no reader address: write FAMILY://HOST or FAMILY:///dev/PORT, where FAMILY is %s',
      shown,
      table.concat(families.names, ", ")
    )
  end
  local replayed = scheme:lower():match("^(.*)%+replay$")
  if replayed then return parse_replay(find_family(replayed, families), place, query, shown) end
  if place:find("^[^/]*@") then validate.fail("a reader's address takes no user or password") end
  local name, sim = scheme:lower():gsub("%+sim$", "")
  local family, tls = find_family(name, families)
  local parsed = {
    family = family,
    tls = tls,
    simulated = sim > 0,
    query = address.parse_query(query, shown),
    shown = shown,
  }
  if not parsed.simulated or place ~= "" then parse_place(parsed, place) end
  return parsed
end

return address
