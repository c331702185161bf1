local harness = require "harness"
local json = require "dkjson"

describe("the command line", function()
  after_each(harness.clean_up)

  it("has help and a version", function()
    assert.matches("^tagloom %d+%.%d+%.%d+\n$", harness.tagloom("--version"):ends_with(0).out)
    assert.matches("Commands:\n  run ", harness.tagloom("--help"):ends_with(0).out)
    assert.matches("%-%-no%-watch.*Examples:", harness.tagloom("run", "--help"):ends_with(0).out)
    assert.matches("%-%-listen", harness.tagloom("sim", "-h"):ends_with(0).out)
  end)

  for complaint, arguments in pairs {
    ["Usage: tagloom"] = {},
    ['did you mean "run"'] = { "rnu" },
    ['did you mean "sim"'] = { "help", "smi" },
    ['use "tagloom run station.lua"'] = { "station.lua" },
    ["the script to run is missing"] = { "run" },
    ['did you mean "no-watch"'] = { "run", "--nowatch", "x.lua" },
    ["--log-level must be debug"] = { "run", "--log-level=loud", "x.lua" },
    ["--memory-limit must be a number"] = { "run", "--memory-limit", "1G", "x.lua" },
    ["too many arguments"] = { "info", "caen+sim://", "more" },
    ["--sim takes no value"] = { "run", "--sim=1", "x.lua" },
    ["--listen needs a value"] = { "sim", "caen", "--listen" },
    ["give either --listen"] = { "sim", "caen" },
    ['did you mean "caen"'] = { "sim", "cean", "--listen", "0" },
    ["is not HOST:PORT"] = { "sim", "caen", "--listen", "here" },
    ["--tag must be an id"] = { "sim", "caen", "--listen", "0", "--tag", "xyz" },
    ['unknown option "colour"'] = { "sim", "caen", "--listen", "0", "--set", "colour=red" },
  } do
    it("gives status 2 and says: " .. complaint, function()
      local process = harness.tagloom(table.unpack(arguments)):ends_with(2)
      assert.matches(complaint, process.err, 1, true)
      assert.equal("", process.out)
    end)
  end

  it("passes on what follows the script, options too", function()
    harness.script("a.lua", "print(arg[0], arg[1], arg[2], #arg, ...)")
    local process = harness.tagloom("run", "a.lua", "--sim", "two words"):ends_with(0)
    assert.equal("a.lua\t--sim\ttwo words\t2\t--sim\ttwo words\n", process.out)
  end)

  it("names a script that cannot be read", function()
    harness.tagloom("run", "absent.lua"):ends_with(1):logs "cannot open absent.lua: No such file"
    harness.tagloom("run", "."):ends_with(1):logs "Is a directory"
  end)

  it("ends when no handler, timer or task is left", function()
    local process = harness.run [[
      local reader = rfid.reader("r", "caen+sim://")
      rfid.after(0.05, function() rfid.spawn(function() rfid.sleep(0.05); print "last" end) end)
      local timer = rfid.every(0.01, function() end)
      reader:on("online", function() timer:cancel(); reader:close() end)]]
    assert.equal("last\n", process:ends_with(0).out)
  end)

  it("ends with the status of rfid.exit or os.exit, which do not return", function()
    assert.equal("", harness.run('rfid.every(1, print); rfid.exit(7); print "on"'):ends_with(7).out)
    harness.run("rfid.every(1, print); rfid.spawn(os.exit, false)"):ends_with(1)
  end)

  it("prints at once into a pipe, and outlives the pipe's reader", function()
    harness.run('print "early"; rfid.sleep(1000)'):prints("early\n"):stop()
    harness.script("a.lua", 'for _ = 1, 1e5 do print "line" end rfid.log.info "alive"')
    harness.spawn("sh", { "-c", '"$0" run a.lua | head -1', harness.TAGLOOM }):logs "alive"
  end)

  it("goes on while nobody reads its output, and then delivers all of it in order", function()
    harness.script(
      "a.lua",
      [[
      for n = 1, 30000 do
        io.write(n, " ") print "out"; io.stderr:write(n, " err\n")
      end
      rfid.sleep(0.1)
      io.open("finished", "w"):close()]]
    )
    local late_reader = "until [ -e finished ]; do sleep 0.05; done; cat"
    local command = '"$0" run a.lua 2>&1 | { ' .. late_reader .. "; }"
    local expected = {}
    for n = 1, 30000 do
      expected[n] = ("%d out\n%d err\n"):format(n, n)
    end
    local pipeline = harness.spawn("sh", { "-c", command, harness.TAGLOOM }):ends_with(0)
    assert.is_true(table.concat(expected) == pipeline.out)
  end)

  it("waits for a reader of its output that is over 16 MiB behind, and loses nothing", function()
    harness.script(
      "a.lua",
      [[
      for mebibyte = 1, 17 do
        print(("x"):rep((1 << 20) - 1))
        io.open("printed" .. mebibyte, "w"):close()
      end]]
    )
    -- ls would add to the output if the script had not been held up.
    local late_reader = "until [ -e printed16 ]; do sleep 0.05; done; ls printed17; wc -c"
    local command = '"$0" run a.lua | { ' .. late_reader .. "; }"
    local pipeline = harness.spawn("sh", { "-c", command, harness.TAGLOOM }):ends_with(0)
    assert.equal((17 << 20) .. "\n", pipeline.out)
  end)

  it("puts a simulator behind every reader with --sim", function()
    local body = 'print(rfid.reader("r", "simatic://dock.example"):info().family)'
    local process = harness.run(body, "--sim")
    assert.equal("simatic\n", process:ends_with(0):logs("(simulated)").out)
  end)

  it("listens on loopback for a bare port, and says when it cannot listen", function()
    local sim = harness.simulator "caen"
    assert.matches("^127%.0%.0%.1:%d+$", sim.address)
    harness.tagloom("sim", "caen", "--listen", sim.address):ends_with(1):logs "already in use"
  end)

  describe("the log", function()
    local HOSTILE = [[
      rfid.log.debug "unseen"
      rfid.log.warn("a\n2026 error forged \27[2J\xFF", { level = "x", n = 1.5, yes = true,
        text = 'say "hi"', kill_password = "DEADBEEF",
        tag = { id = "AB", password = "DEADBEEF" } })]]

    it("keeps any text on one line, and hides passwords", function()
      local log = harness.run(HOSTILE):ends_with(0).err
      local expected = [[ warn  a\n2026 error forged \u001B[2J\xFF kill_password=******** level=x]]
        .. [[ n=1.5 tag="{id=AB, password=********}" text="say \"hi\"" yes=true]]
      assert.equal(expected .. "\n", log:match "^%d+%-%d+%-%d+ [%d:.]+(.*)$")
    end)

    it("is JSON on request", function()
      local log = harness.run(HOSTILE .. ' error "boom"', "--log-format", "json"):ends_with(1).err
      local entry, position = json.decode(log)
      assert.equal("a\n2026 error forged \27[2J\\xFF", entry.message)
      assert.same({ "warn", "x", 1.5, true }, { entry.level, entry._level, entry.n, entry.yes })
      assert.matches("^%d+%-%d+%-%d+T[%d:.]+Z$", entry.time)
      assert.matches("station.lua:4", json.decode(log, position).traceback, 1, true)
      assert.equal(2, harness.count(log, "\n"))
    end)

    it("has levels", function()
      harness.run(HOSTILE, "--log-level", "debug"):logs "unseen"
      assert.equal("", harness.run(HOSTILE, "--log-level", "error"):ends_with(0).err)
    end)
  end)
end)
