-- os.execute, io.popen, rfid.execute and standard input.
local Terminal = require "terminal"
local harness = require "harness"
local uv = require "luv"

after_each(harness.clean_up)

local function shell(command)
  return harness.spawn("sh", { "-c", command, harness.TAGLOOM })
end

local function output_of(body, ...)
  return harness.run(body, ...):ends_with(0).out
end

-- A zombie counts as ended only if it is not the station's own.
local function await_end_of(id, station)
  harness.wait_for(function()
    local file <close> = io.open("/proc/" .. id .. "/stat")
    local state, parent = (file and file:read "a" or ""):match "%) (%a) (%d+)"
    return not state or state == "Z" and tonumber(parent) ~= station.pid
  end)
end

-- The shell goes on only once another task has run.
local UNTIL_OTHER_TASK = [[
  local function gated(command)
    os.remove "go"
    rfid.spawn(function() io.open("go", "w"):close() end)
    return "until [ -e go ]; do sleep 0.01; done; " .. command
  end ]]

describe("os.execute and io.popen", function()
  local CALLS = [==[
    local function show(...)
      local values = table.pack(...)
      for i = 1, values.n do values[i] = io.type(values[i]) or ("%q"):format(values[i]) end
      print(table.concat(values, " "))
    end
    show(os.execute()) show(os.execute "exit 3") show(os.execute "kill -9 $$")
    io.write "first " show(os.execute "echo second")
    local TEXT = [[printf ' 12 0x1Fp1 -.5e+1 1e x\nline\r\n\nab\0cd']]
    for _, formats in ipairs {
      { "n", "n", "*n", "n", "l" }, { "L", "*l", "l", 0, 3, "a", "a", 0 }, { 1000, "l" }, {},
    } do
      local file <close> = io.popen(TEXT)
      show(file:read(table.unpack(formats))) show(file:read "a")
    end
    show(io.popen "printf 1; sleep 0.05; printf '2.5 a'; sleep 0.05; echo b":read("n", "l"))
    show(io.popen(("printf %s"):format(("1"):rep(250))):read "n")
    for a, b in io.popen(TEXT):lines(2, "L") do show(a, b) end
    show(#io.popen "head -c 3000000 /dev/zero":read "a")
    local file = io.popen "exit 4"
    show(file, file:write "x") show(file:seek()) show(file:close()) show(file)
    show(pcall(file.read, file)) show((pcall(io.popen, "true", "rw")))
    show((pcall(io.stdout.read, io.popen "true", "x")))
    file = io.popen("wc -c", "w")
    show(file:setvbuf "no") show(file:read())
    file:write(("x"):rep(1e6), 1, 2.0):write "y":flush()
    show(io.close(file))
    io.output(io.popen("cat; exit 5", "w"))
    io.write("through ", "cat\n") io.flush() show(io.close())
    io.output(io.stdout) io.input(io.popen "echo 1; echo 2; echo 3")
    show(io.read "n", io.read()) for line in io.lines() do show(line) end
    show(pcall(function() io.lines "missing" end))]==]

  it("give what plain Lua gives, also where nothing can wait and in virtual time", function()
    local start = 'io.stdout:setvbuf "no" '
    harness.write("plain.lua", start .. CALLS)
    harness.write("sorting.lua", start .. "table.sort({ 1, 2 }, function() " .. CALLS .. " end)")
    local expected = harness.spawn("lua5.4", { "plain.lua" }):ends_with(0).out
    assert.equal(expected, harness.tagloom("run", "plain.lua"):ends_with(0).out)
    local virtual = harness.tagloom("run", "--internal-virtual-time", "plain.lua")
    assert.equal(expected, virtual:ends_with(0).out)
    local sorting = harness.tagloom("run", "sorting.lua"):ends_with(0).out
    assert.equal(expected, (sorting:gsub("sorting.lua", "plain.lua")))
  end)

  it("let other tasks run", function()
    local out = output_of(UNTIL_OTHER_TASK .. [[
      print(os.execute(gated "true"))
      print(io.popen(gated "echo read"):read())
      for line in io.popen(gated "echo lines"):lines() do print(line) end
      print(io.popen(gated "exit 2"):close())
      do local _ <close> = io.popen(gated "echo closed", "w") end
      io.popen(gated "wc -c", "w"):write(("x"):rep(1e6)):close()
      print(rfid.execute({ "sh", "-c", gated "printf executed" }).output)]])
    assert.equal("true\texit\t0\nread\nlines\nnil\texit\t2\nclosed\n1000000\nexecuted\n", out)
  end)

  it("tell of a program that does not read", function()
    local out = output_of [[print(io.popen("true", "w"):write(("x"):rep(1e6)))]]
    assert.equal("nil\tBroken pipe\t32\n", out)
  end)

  it("pass on no descriptor or signal setting, and the usual limit on descriptors", function()
    harness.script(
      "a.lua",
      [[local file, pipe = io.open "a.lua", io.popen("cat", "w")
      os.execute "ls /proc/$$/fd; ulimit -n"
      io.write(rfid.execute({ "grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status" }).output)]]
    )
    local out = shell 'trap "" HUP QUIT; "$0" run a.lua':ends_with(0).out
    assert.matches("^0\n1\n2\n1024\nSigBlk:%s0+\nSigIgn:%s0+\n$", out)
  end)

  local STUBBORN = [["sh -c 'trap \"\" TERM; echo id $$ >&2; exec sleep 1000' | cat"]]

  for name, call in pairs {
    ["os.execute"] = "os.execute(%s)",
    ["a read"] = "io.popen(%s):read()",
    ["<close>"] = "local _ <close> = io.popen(%s) rfid.sleep(1000)",
  } do
    it("end all of a pipeline when its task is cancelled in " .. name, function()
      local body = [[local task = rfid.spawn(function() %s end)
        repeat rfid.sleep(0.01) until io.open "cancel"
        task:cancel() rfid.sleep(1000)]]
      local station = harness.run(body:format(call:format(STUBBORN))):logs "\n"
      harness.write("cancel", "")
      await_end_of(station.err:match "id (%d+)", station)
      station:stop()
    end)
  end

  it("leave no program behind at the end, but let one finish that was written to", function()
    local body = 'kept = io.popen(%s); io.popen("cat", "w"):write "late"; rfid.sleep(1000)'
    local station = harness.run(body:format(STUBBORN)):logs "\n"
    assert.equal("late", station:stop().out)
    await_end_of(station.err:match "id (%d+)", station)
  end)

  it("leave no zombie of a program that is never closed", function()
    local station = harness.run 'kept = io.popen "echo $$"; print(kept:read()); rfid.sleep(1000)'
    await_end_of(station:prints("\n").out:match "%d+", station)
  end)

  it("go on through a reload, and do not make a new version take over early", function()
    local station = harness.run [[rfid.spawn(function()
      print(os.execute "echo started; until [ -e go ]; do sleep 0.01; done")
    end)]]
    station:prints "started"
    harness.script("station.lua", 'os.execute "true"; error "broken"')
    station:logs "not reloaded"
    harness.script("station.lua", "rfid.sleep(1000)")
    station:logs "reloaded station.lua"
    harness.write("go", "")
    station:prints("true\texit\t0"):stop()
  end)
end)

describe("rfid.execute", function()
  it("passes words as they are, and moves much in all directions at once", function()
    local body = [[local function run()
        print(rfid.execute({ "printf", "%s|", "$HOME; *", "", 7 }).output)
        local input = ("\0x"):rep(1e6)
        local result = assert(rfid.execute { "sh", "-c", "tee /dev/stderr", input = input })
        print(result.status, result.output == input, result.error_output == input)
        print(rfid.execute({ "true", input = input }).status, rfid.execute({ "cat" }).output)
      end
      run(); ("x"):gsub(".", run)]]
    assert.equal(("$HOME; *||7|\n0\ttrue\ttrue\n0\t\n"):rep(2), output_of(body))
  end)

  it("returns failures", function()
    local out = output_of [[
      for _, command in ipairs {
        { "sh", "-c", "printf out; echo first >&2; echo last >&2; exit 3" },
        { "sh", "-c", "kill -9 $$" },
        { "sleep", 1000, timeout = 0.05 },
        { "./missing" },
        { "./station.lua" },
        { "head", "-c", (16 << 20) + 1, "/dev/zero" },
      } do
        local result, err = rfid.execute(command)
        print(result, err.code, err.status or err.signal, #(err.output or ""), "" .. err)
      end
      print(#rfid.execute({ "head", "-c", 16 << 20, "/dev/zero" }).output)]]
    local expected = {
      "nil\tfailed\t3\t3\tsh ended with status 3: last",
      "nil\tfailed\t9\t0\tsh was killed by signal 9",
      "nil\ttimeout\tnil\t0\tsleep did not finish within 0.05 s, and was ended",
      "nil\tfailed\tnil\t0\tcannot run ./missing: No such file or directory",
      "nil\tdenied\tnil\t0\tcannot run ./station.lua: Permission denied",
      "nil\trange\tnil\t16777217\thead wrote more than 16 MiB, and was ended",
      "16777216\n",
    }
    assert.equal(table.concat(expected, "\n"), out)
  end)

  it("refuses the 257th program", function()
    local body = [[local open = {}
      for n = 1, 256 do open[n] = assert(io.popen("exec cat", "w")) end
      print(select(2, rfid.execute { "true" }).code, (io.popen "true"))
      open[1]:close()
      print(rfid.execute({ "true" }).status)]]
    assert.equal("busy\tnil\n0\n", output_of(body))
  end)

  it("raises for a mistake", function()
    for call, problem in pairs {
      ['"ls -l"'] = "the command must be a list",
      ["{}"] = "the program is missing",
      ['{ "ls", nil, "x" }'] = "argument 1 is missing",
      ['{ "ls", "a\\0b" }'] = "argument 1 must be",
      ['{ "ls", timout = 1 }'] = 'unknown option "timout" (did you mean "timeout"?)',
    } do
      harness.run("rfid.execute " .. call):ends_with(1):logs(":1: rfid.execute: " .. problem)
    end
  end)

  it("runs nothing under check and test", function()
    harness.script("a.lua", 'print(assert(rfid.execute { "touch", "ran" }).status)')
    assert.equal("a.lua: no mistakes\n", harness.tagloom("check", "a.lua"):ends_with(0).out)
    local test = [[local test = require "rfid.test"
      test("it", function()
        test.load "a.lua"; test.expect_printed "0"; test.expect_logged "leaves out running touch"
      end)]]
    harness.tagloom("test", harness.write("a_test.lua", test)):ends_with(0)
    assert.is_nil(uv.fs_stat(harness.path "ran"))
  end)
end)

describe("standard input", function()
  local READS = [[print(io.read "n", io.stdin:read "L", io.input():read(2), io.stdin:lines()())
    for line in io.lines() do print(line) end
    print(io.read(), io.read "a")]]

  it("is read from a pipe while other tasks run, and from a file", function()
    harness.write("input", "12 a\nbcd\ne\nf")
    harness.script("a.lua", 'rfid.spawn(io.open, "go", "w") ' .. READS)
    local expected = "12\t a\n\tbc\td\ne\nf\nnil\t\n"
    local piped = shell '{ until [ -e go ]; do sleep 0.01; done; cat input; } | "$0" run a.lua'
    assert.equal(expected, piped:ends_with(0).out)
    assert.equal(expected, shell '"$0" run a.lua < input':ends_with(0).out)
  end)

  it("goes to the new version after a reload, and does not hold up a stop", function()
    local body = 'for line in io.lines() do print("%s", line) end'
    harness.script("a.lua", body:format "old")
    local station = shell 'mkfifo keys; echo; exec "$0" run a.lua 0<> keys':prints "\n"
    shell "echo one > keys":ends_with(0)
    station:prints "old\tone"
    harness.script("a.lua", body:format "new")
    station:logs "reloaded"
    shell "echo two > keys":ends_with(0)
    assert.equal("\nold\tone\nnew\ttwo\n", station:prints("two"):stop().out)
  end)

  it("is read from a terminal, also by a program, until Ctrl-C", function()
    harness.script(
      "a.lua",
      [[io.write "Lot? "; print("got " .. io.read())
      os.execute 'read word; echo "shell got $word"'
      print(io.read(), "at the end"); io.read()]]
    )
    local terminal = Terminal.open 'trap : INT; "$TAGLOOM" run a.lua'
    terminal:shows("Lot%?"):enter("42"):shows("got 42"):enter("x"):shows "shell got x"
    terminal:press("C-d"):shows("nil%s+at the end"):press("C-c"):ends_with(0)
  end)

  it("is left to the console in the REPL", function()
    local repl = shell [[printf '%s\n' 'os.execute "cat"' 'io.read()' '1 + 1' | "$0" repl]]
    repl:logs("the console is reading it"):prints "2\n"
  end)
end)
