-- Calls that block, and the runtime's own tasks.
local harness = require "harness"

after_each(harness.clean_up)

local STUCK = "station.lua:2: the script is stuck"

describe("a call that blocks", function()
  for name, call in pairs {
    ["in a C module"] = 'require("c_module").hang()',
    ["in a coroutine"] = 'coroutine.wrap(function() require("c_module").hang() end)()',
    ["while it computes"] = '("a"):rep(100):find(("a*"):rep(20) .. "b")',
    ["where nothing can wait"] = 'table.sort({ 1, 2 }, function() os.execute "sleep 1000" end)',
  } do
    it("is logged with its line, and a second signal ends it: " .. name, function()
      harness.build_c_module()
      local station = harness.run("\n" .. call):logs(STUCK):signal "sigterm"
      station:signal("sigint"):ends_with(1):logs "stopping at once"
      assert.equal(1, harness.count(station.err, STUCK))
    end)
  end

  it("is ended by a second signal even if it has blocked all signals", function()
    harness.build_c_module()
    local station = harness.run('require("c_module").hang(true)'):prints "hanging"
    station:signal("sigterm"):signal("sigint"):ends_with(1)
  end)

  it("draws a warning from check, for the usual modules", function()
    harness.write("posix.lua", "")
    local script = harness.script(
      "a.lua",
      [[local function later()
        return require "socket.http", require "socket.url", require "posix",
          pcall(require, "luasql.postgres")
      end]]
    )
    local check = harness.tagloom("check", script):ends_with(0)
    assert.matches('a.lua:2: warning: [^\n]*"socket.http" can block[^\n]*use rfid.http', check.out)
    check:prints('a.lua:3: warning: calls of the module "luasql.postgres"'):prints "2 warnings"
  end)
end)

describe("a task of the runtime", function()
  local START = 'local background = require "rfid.internal.base.background" rfid.after(9, print) '

  -- Runs `code` as if it were part of the library, with the script's `callback` as `...`.
  local function run_in_background(code, callback, ...)
    local body = 'background.spawn(load(%q, "@tagloom:own.lua"), function() %s end)'
    return harness.run(START .. body:format(code, callback), ...)
  end

  -- The harness fails a test in whose log an internal error is left.
  local function excuse(process)
    process:signal("sigterm"):wait()
    process.err = process.err:gsub("internal error", "")
  end

  it("has no limit, but a function of the script's that it calls has", function()
    local code = [[
      local function compute() local start = os.clock() repeat until os.clock() - start > 0.3 end
      compute()
      print(pcall(..., "quick"))
      print(pcall(...))
      compute()
      print "finished"]]
    local callback = "calls = (calls or 0) + 1 while calls > 1 do pcall(error) end"
    local station = run_in_background(code, callback, "--compute-limit", "0.1"):prints "finished"
    assert.matches("^true\nfalse\tstation.lua:%d: stopped after computing", station.out)
  end)

  it("has no cap on memory, but a function of the script's that it calls has", function()
    local code = 'print(pcall(...)) print(#("x"):rep(100 << 20))'
    local station = run_in_background(code, '("x"):rep(9 << 20)', "--memory-limit", "8")
    assert.equal("false\tnot enough memory\n104857600\n", station:prints("600\n").out)
  end)

  for name, fault in pairs { ["an error"] = "error", ["a stray yield"] = "coroutine.yield" } do
    it("is started again if it is a worker that died of " .. name, function()
      local station = harness.run(([[
        local reader = rfid.reader("r", "caen+sim://")
        assert(reader:info())
        local device = require("rfid.internal.device.handles")[reader].device
        function device.operate() device.operate = nil; %s() end
        local _, err = reader:inventory()
        print(err.code, reader:stats().online)
        print(#reader:inventory { timeout = 30 }, reader:stats().online)]]):format(fault))
      excuse(station:ends_with(0):logs "r: offline: an internal error")
      assert.equal("uncertain\tfalse\n0\ttrue\n", station.out)
    end)
  end

  it("ends a tool with status 1 when it fails", function()
    local entry = 'require("rfid.internal.base.background").spawn(error) rfid.sleep(1000)'
    harness.write("input", entry)
    excuse(harness.spawn("sh", { "-c", 'exec "$0" repl < input', harness.TAGLOOM }):ends_with(1))
  end)

  it("decodes a large capture under the smallest limits", function()
    harness.write("capture", ("AA 00 01 51 50 BB\n"):rep(10000))
    local limits = { "--compute-limit=0.1", "--memory-limit=8" }
    local decode = harness.tagloom("decode", "hitag", "capture", table.unpack(limits))
    assert.equal(10000, harness.count(decode:ends_with(0).out, "command "))
  end)
end)
