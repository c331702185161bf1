-- Starts the real binary under a cap on its memory. Past the cap it dies, and the test fails.
local harness = require "harness"
local uv = require "luv"

local capped = { FOLDER = uv.cwd() .. "/tests/system/limits/" }

-- Twice Lua's own cap. ASan maps terabytes that it never touches, so it watches itself instead.
local CAP_MIB = 512
capped.IS_SANITIZED = os.getenv "TAGLOOM_SANITIZED" == "ON"
local ASAN_CAP = "export ASAN_OPTIONS=$ASAN_OPTIONS:quarantine_size_mb=32:hard_rss_limit_mb=%d"
local CAP = capped.IS_SANITIZED and ASAN_CAP:format(2 * CAP_MIB)
  or ("ulimit -d %d"):format(CAP_MIB << 10)

function capped.spawn(arguments, variables)
  local line = { "-c", CAP .. ' && exec "$0" "$@"', harness.TAGLOOM, table.unpack(arguments) }
  return harness.spawn("sh", line, variables)
end

function capped.tagloom(...)
  return capped.spawn { ... }
end

function capped.attach(code)
  return harness.tagloom("attach", "-e", code)
end

-- `body` beside a bystander, as the text of a script. It starts on the script's first line.
function capped.script(body)
  local start = 'local rfid = require "rfid"; rfid.state.check = dofile %q; '
  return start:format(capped.FOLDER .. "bystander.lua") .. body
end

-- Runs that as station.lua. What follows it goes before the script's name.
function capped.station(body, ...)
  local arguments = { "run", ... }
  table.insert(arguments, harness.write("station.lua", capped.script(body)))
  return capped.spawn(arguments):logs "bystander: online"
end

-- The last step of a test that has started a station.
function capped.carries_on(station)
  capped.attach("rfid.state.check()"):ends_with(0)
  return station:stop()
end

return capped
