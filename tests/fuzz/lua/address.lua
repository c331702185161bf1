-- An address is refused with a message for the script's author, or means the same when it is
-- written out again. Its query, which may hold a password, is never shown.
local address = require "rfid.internal.device.address"
local device_options = require "rfid.internal.device.options"
local families = require "rfid.internal.reader.families"
local options = require "rfid.internal.reader.options"
local tables = require "rfid.internal.base.tables"

local PASSWORD = "5EC12E7A"

-- A refusal points at its caller's line. An error of Lua's own points into the library.
local function unless_refused(fn, ...)
  local ran, result = pcall(fn, ...)
  if ran then return result end
  assert(result:find "^tests/fuzz/lua/address%.lua:%d+: %C", result)
  return nil, result
end

local function escaped(plain)
  return (plain:gsub("[^%w/]", function(byte)
    return ("%%%02X"):format(byte:byte())
  end))
end

local function written(parsed)
  local query, replay = {}, parsed.replay
  for name, value in pairs(tables.merge(parsed.query, { reader = replay and replay.reader })) do
    table.insert(query, escaped(name) .. "=" .. escaped(value))
  end
  local host = parsed.host and ("[%s]"):format(parsed.host:gsub("%%", "%%25"))
  return ("%s%s://%s%s?%s"):format(
    parsed.tls or parsed.family,
    replay and "+replay" or parsed.simulated and "+sim" or "",
    host or escaped(replay and replay.path or parsed.path or ""),
    parsed.port and ":" .. parsed.port or "",
    table.concat(query, "&")
  )
end

local function resolve(url)
  local parsed = address.parse(url, families)
  local family = families.load(parsed.family)
  local resolved = options.resolve("dock", family, parsed)
  if not (parsed.simulated or parsed.replay) then device_options.link(family, parsed, resolved) end
  return parsed.shown
end

local function check(url)
  local with_password = url .. (url:find "?" and "&" or "?") .. "password=" .. PASSWORD
  local shown, refusal = unless_refused(resolve, with_password)
  assert(url:find(PASSWORD) or not (shown or refusal):find(PASSWORD), shown or refusal)
  unless_refused(resolve, url)

  local parsed = unless_refused(address.parse, url, families)
  if not parsed then return end
  assert(not parsed.port or parsed.port >= 1 and parsed.port <= 65535)
  assert(not (parsed.host or parsed.path or ""):find "%c")
  local again = address.parse(written(parsed), families)
  again.shown = parsed.shown
  assert(tables.same(parsed, again), written(parsed))
end

local seeds = { "caen://[fe80::1%25eth0]:99", "caen+replay://dock%20a.trace?reader=dock~2" }
for _, name in ipairs(families.built_in) do
  table.insert(seeds, name .. "://dock.example:1000/?points=A,B&outputs=green:1,red:2&tid")
  for option, kind in pairs(options.schema(families.load(name))) do
    local value = type(kind.default) == "table" and "1,2" or tostring(kind.default or 1)
    table.insert(seeds, ("%s:///dev/ttyS0?%s=%s"):format(name, option, value))
  end
  table.insert(seeds, name .. "+sim://")
  table.insert(seeds, name .. "://COM3")
  local tls = families.load(name).tls
  if tls then
    table.insert(seeds, tls.scheme .. "://dock.example?fingerprint=" .. ("a0"):rep(32))
  end
end

return { check = check, seeds = seeds }
