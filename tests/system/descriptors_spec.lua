local harness = require "harness"

after_each(harness.clean_up)

-- The simulators take two descriptors each.
local SIMULATORS = [[
  local sim, addresses = require "rfid.sim", {}
  for n = 1, 1100 do addresses[n] = assert(sim.new("caen"):listen "0") end
  print(table.concat(addresses, " "))
  rfid.sleep(1000)]]

local STATION = [[
  local online = 0
  for address in (%q):gmatch "%%S+" do
    rfid.reader(address, "caen://" .. address, { keepalive = 60 }):on("online", function()
      online = online + 1
    end)
  end
  repeat rfid.sleep(0.05) until online >= 1100
  local plc = require("rfid.modbus").device("plc", "modbus://127.0.0.1:%d")
  print(online, #assert(plc:read_coils(0, 2)))
  rfid.exit()]]

it("1,100 readers come online under the usual limit, and then a Modbus device", function()
  local addresses = harness.run(SIMULATORS, "--no-watch", "--compute-limit=60"):prints("\n").out
  local plc = harness.spawn(os.getenv "TAGLOOM_BUILD" .. "/tests/modbus_server", { "0" })
  harness.script("many.lua", STATION:format(addresses, plc:prints("\n").out:match "port (%d+)"))
  local command = 'ulimit -Sn 1024; exec "$0" run --log-level warn --compute-limit 60 many.lua'
  local station = harness.spawn("sh", { "-c", command, harness.TAGLOOM }):ends_with(0)
  assert.equal("1100\t2\n", station.out)
end)
