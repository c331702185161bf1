-- The limits that a script can try by itself. Each file of inside/ runs in one process.
local Broker = require "broker"
local capped = require "limits.capped"
local harness = require "harness"

after_each(harness.clean_up)

local function passes(area, clock, variables)
  local runner, main = capped.FOLDER .. "../../spec/run.lua", capped.FOLDER .. "inside/main.lua"
  variables = variables or {}
  variables.LIMITS_AREA = area
  local arguments = { "run", clock, "--journal-entries=0", "--compute-limit=60", runner, main }
  assert.not_matches("stack traceback", capped.spawn(arguments, variables):ends_with(0).err)
end

-- The simulators are all Lua, and would only take long under the sanitizers.
local AREAS =
  { "events", "frames", "data", "plant", not capped.IS_SANITIZED and "simulators" or nil }

for _, area in ipairs(AREAS) do
  it("the limits on " .. area .. " hold", function()
    passes(area, "--internal-virtual-time")
  end)
end

it("the limits on what servers send and take hold", function()
  local web = harness.spawn("/usr/bin/python3", { capped.FOLDER .. "../fixtures/web_server.py" })
  local broker = Broker.new():start()
  for _, size in ipairs { 1 << 20, (1 << 20) + 1, 8 << 20 } do
    local file = harness.write("payload", ("x"):rep(size))
    broker:client("mosquitto_pub", "-r", "-t", tostring(size), "-f", file):ends_with(0)
  end
  local url = "http://127.0.0.1:" .. web:prints("\n").out:match "%d+"
  passes("servers", "--no-watch", { WEB = url, BROKER = broker.url })
end)
