-- rfid.modbus against a libmodbus server: see fixtures/modbus_server.c.
local harness = require "harness"

local PRELUDE = [[
local modbus = require "rfid.modbus"
local function open(options) return modbus.device("plc", "modbus://127.0.0.1:%d", options) end
local FAULTS = { silent = 1, late = 2, hang_up = 3, wrong_id = 4, trickle = 5, garbage = 6,
  twice = 7, hang_up_after = 8, wrong_unit = 9, wrong_function = 10, wrong_address = 11,
  wrong_value = 12 }
local function arm(plc, fault)
  assert(plc:write_holding_registers(2999, FAULTS[fault] or 100 + fault))
end
local function show(result, err)
  if type(result) ~= "table" then return print(result or err.code, err and err.native) end
  for index, value in ipairs(result) do result[index] = tostring(value) end
  print(table.concat(result, " "))
end
]]

local function start_server(port)
  local server = harness.spawn(os.getenv "TAGLOOM_BUILD" .. "/tests/modbus_server", { port })
  server.port = server:prints("\n").out:match "port (%d+)"
  return server
end

describe("rfid.modbus", function()
  local server
  before_each(function()
    server = start_server "0"
  end)
  after_each(harness.clean_up)

  local function run(body, ...)
    return harness.run(PRELUDE:format(server.port) .. body, ...)
  end

  local function reload(body)
    harness.script("station.lua", PRELUDE:format(server.port) .. body)
  end

  local function output_of(body)
    return (run(body):ends_with(0).out:gsub("\tnil", ""):gsub("\t", " "))
  end

  it("has its frames in a trace, real or simulated, and a reader beside it replays", function()
    local body = [[local plc, dock = open { outputs = { lamp = 3 } }, rfid.reader("dock", %q)
      assert(plc:set_output("lamp", true))
      show(plc:read_input_registers(5, 2))
      print(#assert(dock:inventory()))]]
    local serial = harness.simulator("caen", { pty = "port" })
    local out = run(body:format(serial.url), "--trace", "real.trace"):ends_with(0).out
    run(body:format(serial.url), "--trace", "simulated.trace", "--sim"):ends_with(0)
    for name, values in pairs { ["real.trace"] = "03ED03EE", ["simulated.trace"] = "00000000" } do
      local trace = harness.read(harness.path(name))
      assert.matches("plc auto 000100000006010100000001 # Read Coils\n", trace)
      assert.matches("plc send 00020000000601050002FF00 # Write Single Coil\n", trace)
      assert.matches("plc recv 000300000007010404" .. values .. "\n", trace)
    end
    assert.equal(out, run(body:format "caen+replay://real.trace"):ends_with(0).out)
  end)

  it("has its frames explained by decode, from a trace and from hex", function()
    run("open():read_input_registers(5, 2)", "--trace", "line.trace"):ends_with(0)
    local traced = harness.tagloom("decode", "modbus", "line.trace"):ends_with(0).out
    assert.matches("plc: reply Read Input Registers\n.*values +1005 1006\n", traced)
    local pasted = harness.tagloom("decode", "modbus", "0001 0000 0003 01 83 02"):ends_with(0).out
    assert.matches("^reply Read Holding Registers\n.*2 ILLEGAL DATA ADDRESS", pasted)
  end)

  it("reads and writes every area, up to the protocol's limits", function()
    local out = output_of [[local plc = open { unit = 7 }
      show(plc:write_coils(100, true))
      show(plc:write_coils(102, { true, false, true }))
      show(plc:read_coils(99, 6))
      show(plc:read_discrete_inputs(0, 3))
      show(plc:write_holding_registers(0, -2))
      show(plc:write_holding_registers(1, { 513 }))
      show(plc:read_holding_registers(0, 3))
      show(plc:read_input_registers(5))
      local words, bits = plc:read_input_registers(0, 125), plc:read_coils(0, 2000)
      assert(plc:write_holding_registers(200, table.move(words, 1, 123, 1, {})))
      assert(plc:write_coils(1000, table.move(bits, 1, 1968, 1, {})))
      print(words[125], #bits, plc:read_holding_registers(322)[1], plc:read_coils(1104)[1])]]
    assert.equal(
      "true\ntrue\nfalse true false true false true\ntrue false true\n"
        .. "true\ntrue\n65534 513 0\n1005\n1124 2000 1122 true\n",
      out
    )
    server:prints "disconnected"
    assert.matches("unit 7 function 5 at 100.*15 at 102: 3.*6 at 0: 65534.*16 at 1: 1", server.out)
  end)

  it("turns exceptions into errors, and stays online unless a gateway's unit is gone", function()
    local out = output_of [[local plc = open { first_coil = 5000 }
      print(select(2, plc:read_holding_registers(2990, 20)))
      print(select(2, plc:pulse(1, 1)).native_name)
      for _, exception in ipairs { 1, 3, 4, 5, 6, 10, 11 } do
        if exception == 10 then print(plc:stats().reconnects) end
        arm(plc, exception)
        show(plc:write_holding_registers(0, 1))
      end]]
    assert.equal(
      "plc: it lacks that address (addresses count from 0) "
        .. "[reading holding registers 2990 to 3009: exception 2]\nILLEGAL DATA ADDRESS\n"
        .. "unsupported 1\nrange 3\nfailed 4\nuncertain 5\nbusy 6\n0\noffline 10\nuncertain 11\n",
      out
    )
    local process = run "open({ unit = 9 }):on('online', print)"
    assert.equal("", process:logs("offline: the unit behind the gateway"):stop().out)
  end)

  for fault, code in pairs {
    silent = "timeout",
    late = "timeout",
    trickle = "timeout",
    hang_up = "offline",
    wrong_id = "protocol",
    wrong_unit = "protocol",
    wrong_function = "protocol",
    wrong_address = "protocol",
    garbage = "protocol",
  } do
    it("takes no wrong reply, and resends no write, at the fault " .. fault, function()
      local out = output_of(([[local plc, fault = open { reply_timeout = 0.25 }, %q
        arm(plc, fault)
        show(plc:read_input_registers(1))
        show(plc:read_input_registers(2))
        arm(plc, fault)
        show(plc:write_holding_registers(7, 42))
        show(plc:read_holding_registers(7))]]):format(fault))
      assert.equal(code .. "\n1002\nuncertain\n42\n", out)
      assert.equal(1, harness.count(server:prints("disconnected", 3).out, "at 7: 42"))
    end)
  end

  it("takes no write for done whose echo has another address, value or count", function()
    local out = output_of [[
      for _, fault in ipairs { "wrong_address", "wrong_value" } do
        for _, write in ipairs {
          { "write_coils", true }, { "write_coils", { true, false } },
          { "write_holding_registers", 4 }, { "write_holding_registers", { 4, 5 } },
        } do
          local plc = open()
          arm(plc, fault)
          local _, err = plc[write[1] ](plc, 7, write[2])
          print(err.code, err.message:match "echoes another (%a+)")
          plc:close()
        end
      end]]
    local wrong_quantity = "uncertain value\nuncertain count\n"
    assert.equal(("uncertain address\n"):rep(4) .. wrong_quantity:rep(2), out)
  end)

  it("brings a device online that has only one area, however it treats the others", function()
    local out = output_of [[
      local reads = { "coils", "discrete_inputs", "holding_registers", "input_registers" }
      for _, unit in ipairs { 22, 31, 32, 33, 34, 43 } do
        local plc = open { unit = unit, reply_timeout = 0.25, timeout = 30 }
        print(#assert(plc["read_" .. reads[unit % 10] ](plc, 0)))
        plc:close()
      end]]
    assert.equal(("1\n"):rep(6), out)
  end)

  it("takes a repeated reply for nothing, and a last one before a hang-up for good", function()
    local out = output_of [[local plc = open()
      arm(plc, "twice")
      show(plc:read_input_registers(1))
      show(plc:read_input_registers(2))
      arm(plc, "hang_up_after")
      show(plc:write_holding_registers(0, 1))]]
    assert.equal("1001\n1002\ntrue\n", out)
  end)

  it("switches off an output whose switching on was not confirmed", function()
    run [[local plc = open()
      arm(plc, "wrong_id")
      show(plc:pulse(3, 1000))
      rfid.sleep(1000)]]:prints "offline"
    server:prints "at 2: 1\ndisconnected\nconnected\nunit 1 function 5 at 2: 0"
  end)

  it("starts without its device, and puts outputs back when that has restarted", function()
    server:signal("sigterm"):wait()
    local process = run [[local plc = open { first_coil = 100, inputs = { echo = 2 } }
      plc:on("offline", function() print "offline" end)
      plc:on("input", function(input) print(input.name, input.on) end)
      plc:on("online", function(online)
        if online.reconnect then return end
        plc:inputs()
        plc:set_output(2, true)
      end)]]
    process:logs "no other program is using the device"
    server = start_server(server.port)
    process:prints "echo\ttrue"
    server:signal("sigkill"):wait()
    process:prints("offline", 2)
    start_server(server.port):prints "function 5 at 101: 1"
    process:logs("plc: online", 2):stop()
    assert.equal(2, harness.count(process.err, "plc: offline"))
  end)

  it("notices at once that an idle connection has closed", function()
    local process = run "open({ keepalive = 3600 }):on('online', print)"
    process:logs "plc: online"
    server:signal "sigkill"
    process:logs("offline: the device closed the connection"):stop()
  end)

  it("keeps its connection through a reload, and is safe at shutdown", function()
    local body = [[local plc, door = open(), rfid.reader("door", "hitag+sim://")
      require("rfid.trigger").follow(door, { output = { plc, 1 } })
      door.sim:place(door.sim:make_id(1))
      print(plc:pulse(2, 1000))]]
    local process = run(body)
    server:prints("at 0: 1"):prints "at 1: 1"
    process:signal("sighup"):prints("true", 2):logs("reloaded"):stop()
    server:prints "at 0: 0\nunit 1 function 5 at 1: 0\ndisconnected"
    assert.equal(1, harness.count(server.out, "\nconnected"))
    assert.equal(1, harness.count(server.out:match "at 0: 1.*", "at 0: 0"))
  end)

  it("ends a pulse on its own coil when a reload moves the outputs", function()
    local process = run "print(open():pulse(1, 0.5)) rfid.sleep(1000)"
    process:prints "true"
    reload "open { first_coil = 8 } rfid.sleep(1000)"
    server:prints "at 0: 0\ndisconnected\nconnected"
    assert.not_matches("at 8", server.out)
  end)

  it("blocks nothing, and stops at once, while a device never answers", function()
    server:signal "sigstop"
    finally(function()
      server:signal "sigcont"
    end)
    local process = run [[local plc = open { reply_timeout = 10 }
      local waiting = rfid.spawn(plc.read_coils, plc, 0)
      rfid.sleep(0.2)
      waiting:cancel()
      local began = rfid.uptime()
      plc:close()
      print(rfid.uptime() - began < 5, plc:read_coils(0))]]
    assert.matches("^true\tnil\tplc: .*closed", process:ends_with(0).out)
  end)

  it("takes one socket and no thread, and leaves none behind", function()
    local out = output_of [[local function count()
        local pipe <close> = io.popen "cd /proc/$PPID && ls -l task fd | grep -c -e socket -e ^d"
        return pipe:read "n"
      end
      local before = count()
      for _ = 1, 10 do
        local plc = open()
        assert(plc:read_coils(0) and count() == before + 1)
        plc:close()
      end
      print(count() - before)]]
    assert.equal("0\n", out)
  end)

  it("works with a descriptor above 1023", function()
    reload [[local files = {}
      for index = 1, 1100 do files[index] = assert(io.open "/dev/null") end
      show(open():read_input_registers(5))]]
    local command = ("ulimit -n 2048 && exec %q run station.lua"):format(harness.TAGLOOM)
    assert.equal("1005\n", harness.spawn("sh", { "-c", command }):ends_with(0).out)
  end)

  it("reaches the device only in a real run", function()
    local body = "assert(open():write_holding_registers(3, 4))"
    local simulated = run(body, "--sim"):ends_with(0)
    assert.matches("modbus: simulated, not sent address=3", simulated.err)
    harness.tagloom("check", "station.lua"):ends_with(0)
    run(body, "--sim", "--real-plant"):ends_with(0)
    assert.equal(1, harness.count(server:prints("disconnected").out, "\nconnected"))
  end)

  it("has check report each mistake once", function()
    harness.script(
      "station.lua",
      [[local modbus, trigger = require "rfid.modbus", require "rfid.trigger"
      local a = modbus.device("a", "modbus://127.0.0.1", { uint = 2, outputs = { lamp = 1 } })
      local b = modbus.device("b", "modbsu://127.0.0.1")
      trigger.pulse(rfid.reader("r", "hitag+sim://"), { output = { b, 1 }, denied = { b, 2 } })
      a:on("offline", function()
        a:pulse("lmap", 1)
        a:read_coil(0)
      end)]]
    )
    local out = harness.tagloom("check", "station.lua"):ends_with(1).out
    assert.matches(':2: a: unknown option "uint".*:3: b: the address must be', out)
    assert.matches(':6: pulse: unknown output "lmap".*:7: unknown device method "read_coil"', out)
    assert.matches("4 mistakes\n$", out)
  end)
end)
