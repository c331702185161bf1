-- tagloom check
local harness = require "harness"
local uv = require "luv"

local READER = 'local r = rfid.reader("r", "caen://127.0.0.1:9", { outputs = { green = 1 } }); '

local function check(body, ...)
  return harness.tagloom("check", harness.script("station.lua", body), ...)
end

local function reports(process, ...)
  local out = process:ends_with(1).out
  for _, line in ipairs { ... } do
    assert.equal(1, harness.count(out, line), out)
  end
  assert.matches(("station.lua: %d mistakes?[,\n]"):format(select("#", ...)), out)
end

describe("check", function()
  after_each(harness.clean_up)

  it("says why a file cannot be opened, as a real run would", function()
    reports(check 'assert(io.open "station.lua/key")', "station.lua/key: Not a directory")
  end)

  it("finds a zone that does not exist, also once a reader has been used", function()
    reports(
      check [[local r = rfid.reader("r", "llrp+sim://?zones=inside:1,outside:2")
        r:present "insde"
        require("rfid.trigger").direction(r, { from = "inside", to = "outsde" }, print)]],
      'station.lua:2: present: unknown zone "insde" (did you mean "inside"?)',
      'station.lua:3: direction at r: unknown zone "outsde" (did you mean "outside"?)'
    )
  end)

  it("reports every mistake of a top level once, with the nearest name", function()
    harness.write("kits.csv", "kit,part,quantity,prefix\npump,seal,many,A1\n")
    reports(
      check [[local kit, trigger = require "rfid.kit", require "rfid.trigger"
        local a = rfid.reader("a", "caen://127.0.0.1?timout=1", { pwoer = 3, min_reads = "x" })
        local b = rfid.reader("b", "simatik://127.0.0.1", { outputs = { red = 1 } })
        assert(a:set_power(20))
        a:on("arive", print)
        kit.station(b, { list = "kits.csv", pass = "rde" }):on("verdict", print)
        trigger.follow(b, { output = "red", filter = trigger.allow "none.csv" })
        rfid.reader("c", "caen://dev/ttyUSB0")
        kit.station(a, { list = { { kit = "k", part = "p", id = "AA" } } }):on("verdit", print)]],
      'station.lua:2: a: unknown option "pwoer" (did you mean "power"?)',
      'station.lua:2: a: unknown option "timout" (did you mean "timeout"?)',
      "station.lua:2: a: min_reads must be",
      'station.lua:3: unknown reader family "simatik" (did you mean "simatic"?)',
      'station.lua:5: on: unknown event "arive" (did you mean "arrive"?)',
      'station.lua:6: kit.station: pass: unknown output "rde" (did you mean "red"?)',
      'station.lua:6: kits.csv, line 2: the quantity "many"',
      "station.lua:7: cannot open none.csv",
      "station.lua:8: caen://dev/ttyUSB0: a serial port needs three slashes",
      'station.lua:9: on: unknown event "verdit" (did you mean "verdict"?)'
    )
  end)

  it("reports misspelt names in handlers and modules that have not run", function()
    harness.write("helper.lua", "return function()\n  return os.tiem()\nend")
    reports(
      check(READER .. [[r:on("arrive", function(tag)
        prnit(tag.id)
        rfid.slep(1); rfid.log.inf "x"
        r:wirte(tag)
        r:write(tag, { dta = "x" }); print(tga.id)
        r:pulse("gren", 1); r.pulse("green", 1)
        r.native.GetPowr {}
        print(epc.decode(tag), require "rfid.cvs", require "helper")
      end)]]),
      'station.lua:2: unknown name "prnit" (did you mean "print"?)',
      'station.lua:3: unknown rfid function "slep" (did you mean "sleep"?)',
      'station.lua:3: unknown rfid.log function "inf" (did you mean "info"?)',
      'station.lua:4: unknown reader method "wirte" (did you mean "write"?)',
      'station.lua:5: write: unknown option "dta" (did you mean "data"?)',
      'station.lua:5: unknown name "tga" (did you mean "tag"?)',
      'station.lua:6: pulse: unknown output "gren" (did you mean "green"?)',
      "station.lua:6: write reader:pulse(...), with a colon",
      'station.lua:7: unknown caen command "GetPowr" (did you mean "GetPower"?)',
      'station.lua:8: unknown name "epc" (add: local epc = require "rfid.epc")',
      'station.lua:8: unknown module "rfid.cvs" (did you mean "rfid.csv"?)',
      'helper.lua:2: unknown os function "tiem" (did you mean "time"?)'
    )
  end)

  it("reports syntax errors, also in a module that only a handler loads", function()
    reports(check "\nif x then", "station.lua:2: 'end' expected")
    harness.write("late.lua", "\n\nreturn = 1")
    reports(check 'rfid.after(1e6, function() require "late" end)', "late.lua:3: ")
  end)

  it("reports what would stop a real run from starting", function()
    reports(check(READER .. 'r.sim:place "AAAA"'), "station.lua:1: attempt to index a nil value")
    reports(
      check 'if not arg[1] then print "usage: X"; os.exit(2) end',
      "status 2, after: usage: X"
    )
    check("assert(arg[1] == '--x' and ... == '--x')", "--x"):ends_with(0)
    local endless = harness.script("station.lua", "while true do end")
    reports(harness.tagloom("check", "--compute-limit", "0.2", endless), "stopped after computing")
    assert.matches("cannot open none.lua", harness.tagloom("check", "none.lua"):ends_with(1).out)
  end)

  for name, body in pairs {
    ["loops for ever"] = "while true do r:inventory(); rfid.sleep(1) end",
    ["waits for a tag"] = "repeat until (r:inventory { duration = 1 })[1]",
    ["sleeps for a day"] = "rfid.sleep(86400)",
    ["needs a tag"] = 'assert(r:read("AAAA", { length = 2 }))',
    ["uses the first tag"] = "r:write(r:inventory()[1], { data = 'x' })",
    ["needs its own reader"] = 'if r:info().serial ~= "0815" then rfid.exit(3) end',
    ["needs a program's output"] = 'rfid.reader("s", io.popen("cat address"):read())',
    ["needs a C module"] = 'assert(require("luv").new_tcp():bind("127.0.0.1", 0))',
    ["needs an answer"] = "print(io.read():upper())",
    ["catches its errors"] = 'assert(not pcall(r.on, r, "x", print)); pcall(function() nope() end)',
    ["asks for names"] = "local u = unpack or table.unpack; if jit then jit.off() end",
    ["makes globals"] = '_G["made"] = print; function later() made(); rfid.own() end; rfid.own = 1',
    ["reuses names"] = "local os = { x = print }; os.x(); local t = rfid; t = { y = next }; t.y(t)",
    ["has odd syntax"] = [==[local k <const>, s = 0x1p-2, [=[ ]] a() ]=] --[[ b() ]] .. '\'c()\z
      '; for i = 1, 2 do goto on; ::on:: end; repeat local z = -k ^ 2 until z
      do local _ENV = { mine = print }; mine { [s] = 1e+3; 2, } end]==],
  } do
    it("passes a script that " .. name, function()
      assert.matches("station.lua: no mistakes", check(READER .. body):ends_with(0).out)
    end)
  end

  it("warns of what may be meant, and says where the trial stopped", function()
    local out =
      check(READER .. "local tag = 1; print(tga)\nassert(r:inventory()[1])"):ends_with(0).out
    assert.matches('station.lua:1: warning: unknown name "tga"', out)
    assert.matches("station.lua:2: warning: assertion failed", out)
  end)

  local function warned_lines(body)
    local preamble = [[local sealed = require("rfid.policy").new { user = "open" }; ]]
      .. [[local record = require("rfid.layout").new { { "lot", "text", 8 } }; ]]
    local lines = {}
    local script = READER .. preamble .. "function later(tag, other, t)\n" .. body .. " end"
    local out = check(script):ends_with(0).out
    for line, method in out:gmatch "station.lua:(%d+): warning: the result of (%S+) is dropped" do
      table.insert(lines, ("%d %s"):format(line - 1, method))
    end
    return table.concat(lines, ", "), out
  end

  it("warns of a change to a tag whose result is dropped", function()
    local lines, out = warned_lines [[r:write(tag, t)
      r:write_id(tag, "ABCD")
      r:lock(tag, t)
      if t then r:kill(tag, t) end
      sealed:apply(other, tag)
      record:write(other, tag, t)
      pcall(r.write, r, tag, t)
      xpcall(r.lock, print, r, tag, t)
      pcall(function() r:write(tag, t) end)]]
    assert.equal(
      "1 write, 2 write_id, 3 lock, 4 kill, 5 apply, 6 write, 7 write, 8 lock, 9 write",
      lines
    )
    assert.matches('drop it on purpose: "local _ = ..."', out, 1, true)
    assert.matches("station.lua: no mistakes, 9 warnings\n$", out)
  end)

  it("knows such a change by its arguments where it cannot see the reader", function()
    local lines = warned_lines [[other:write(tag, { data = "x", offset = 2 })
      t.readers[1]:write_id(tag, "ABCD")
      other:lock(tag, { user = "locked" })
      other:kill(tag, { password = t.password, permanent = true })
      t.policy:apply(r, tag)
      pcall(other.write, other, tag, { data = "x" })]]
    assert.equal("1 write, 2 write_id, 3 lock, 4 kill, 5 apply, 6 write", lines)
  end)

  it("does not warn of a result that is taken, nor of what may be no change to a tag", function()
    local _, out = warned_lines [[local _ = r:write(tag, t); _ = r:lock(tag, t)
      assert(r:write(tag, t)); if not r:kill(tag, t) then return r:write_id(tag, "ABCD") end
      local ran, ok = pcall(r.write, r, tag, t); r:read(tag, t); sealed:plan()
      io.write("x"); io.stdout:write("x", "y"); io.open("f", "w"):write(tag.id, "\n")
      other:write(tag, t); other:write { data = "x" }; other:write(1, { data = "x", topic = "y" })
      other:lock(); other:lock(1, {}); other:kill(9); other:apply(t, tag); pcall(); pcall(t)]]
    assert.equal("station.lua: no mistakes\n", out)
    for _, own in ipairs { "function t:write() end", "t = { write = print }" } do
      assert.equal("", (warned_lines(own .. ' other:write(tag, { data = "x" })')))
    end
  end)

  it("opens no link, runs no program, and leaves every file as it was", function()
    local server, calls = uv.new_tcp(), 0
    server:bind("127.0.0.1", 0)
    server:listen(1, function()
      calls = calls + 1
    end)
    harness.write("kept.csv", "a\n1\n")
    harness.write("gone.txt", "here")
    local process = check(
      [[local csv = require "rfid.csv"
      rfid.reader("r", "caen://127.0.0.1:" .. arg[1]):on("arrive", print)
      assert(csv.append("kept.csv", { { a = 2 } }, { columns = { "a" } }))
      assert(#csv.read "kept.csv" == 2 and csv.write("new.csv", { { a = 1 } }))
      assert(os.rename("gone.txt", "moved.txt") and not io.open "gone.txt")
      assert(io.lines "moved.txt"() == "here" and os.remove "kept.csv")
      io.output "output.txt":write "x"
      assert(require("rfid.sim").new("caen"):listen "pty:port")
      assert(os.execute "touch executed" and io.popen "touch opened":close())
      print "chatter"]],
      tostring(server:getsockname().port)
    ):ends_with(0)
    server:close()
    local list = "kept.csv: UTF-8, commas, header in line 1; 2 rows taken, 0 skipped\n"
      .. '  columns: a = "a"\n'
    assert.equal(list .. "station.lua: no mistakes\n", process.out .. process.err)
    assert.equal(0, calls)
    assert.equal("gone.txt\nkept.csv\nstation.lua\n", harness.spawn("ls", {}):ends_with(0).out)
    assert.equal("a\n1\n", harness.read(harness.path "kept.csv"))
  end)

  it("reads the project's own Lua without finding a name that is not there", function()
    local lines, pipe = {}, io.popen "find stdlib -name '*.lua'"
    for path in pipe:lines() do
      harness.write(#lines .. ".lua", harness.read(path))
      table.insert(lines, ('require "%d"'):format(#lines))
    end
    pipe:close()
    local out = check("local function never() " .. table.concat(lines, "\n") .. " end"):wait().out
    assert.equal("station.lua: no mistakes\n", out)
  end)
end)
