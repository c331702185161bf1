---Internal. Parses a device's address: FAMILY://HOST[:PORT], FAMILY:///PATH, FAMILY+sim:// or
---FAMILY+replay://FILE, each with an optional ?query.
local link = require "rfid.internal.base.link"
local validate = require "rfid.internal.base.validate"

local address = {}

local MAX_PATH_BYTES = 500

---@class rfid.Address
---@field family string
---@field simulated boolean
---@field replay {path: string, reader: string?}?
---@field host string?
---@field port integer?
---@field path string?
---@field query table<string, string>
---@field shown string Without its query, which may hold a password.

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

---@param parsed rfid.Address
---@param place string What follows "://".
local function parse_place(parsed, place)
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

---Raises for a mistake in it.
---@param url string
---@param families {names: string[], check: fun(name: string): string} `check` raises for others.
---@return rfid.Address
function address.parse(url, families)
  local shown, query = url:match("^%s*([^?]*)%??(.*)$")
  shown, query = shown:match("^(.*%S)") or "", query:match("^(.*%S)") or ""
  local scheme, place = shown:match("^([%w+]+)://(.*)$")
  if not scheme then
    validate.fail(
      '"%s" is no reader address: write FAMILY://HOST or FAMILY:///dev/PORT, where FAMILY is %s',
      shown,
      table.concat(families.names, ", ")
    )
  end
  local replayed = scheme:lower():match("^(.*)%+replay$")
  if replayed then return parse_replay(families.check(replayed), place, query, shown) end
  if place:find("^[^/]*@") then validate.fail("a reader's address takes no user or password") end
  local family, sim = scheme:lower():gsub("%+sim$", "")
  local parsed = {
    family = families.check(family),
    simulated = sim > 0,
    query = address.parse_query(query, shown),
    shown = shown,
  }
  if not parsed.simulated or place ~= "" then parse_place(parsed, place) end
  return parsed
end

return address
