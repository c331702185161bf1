local Terminal = require "terminal"
local harness = require "harness"
local uv = require "luv"

local ID = "3074257BF7194E4000001A85"
local PLACE = ('tag = reader.sim:place "%s"'):format(ID)

local function repl(url, before)
  local command = ("%s $TAGLOOM repl --log-level warn %s"):format(before or "", url or "")
  return Terminal.open(command):shows "\n>$"
end

local function piped(lines, ...)
  harness.write("input", table.concat(lines, "\n"))
  local command = 'cat input | "$TAGLOOM" repl --log-level warn --compute-limit 0.3 "$@"'
  return harness.spawn("sh", { "-c", command, "sh", ... })
end

describe("the console on a terminal", function()
  after_each(harness.clean_up)

  it("is what a bare tagloom opens, and takes several lines as one entry", function()
    local terminal = Terminal.open("$TAGLOOM"):shows "\n>$"
    terminal:enter("local function double(n)"):shows "\n>>$"
    terminal:press("Tab", "return 2 * n end", "Enter", "double(21)", "Enter"):shows "\n42\n>$"
    terminal:press("Up", "Up"):shows "> local function double%(n%)\n  return 2 %* n end$"
    terminal:press("C-c"):shows("%^C\n>$"):enter("os.exit(7)"):ends_with(7)
  end)

  it("completes globals, methods and native commands, and lists the choices", function()
    local terminal = repl "caen+sim://"
    terminal:press("reade", "Tab", ".si", "Tab", ":pla", "Tab"):shows "> reader.sim:place$"
    terminal:enter(('"%s"'):format(ID)):press("reader:wr", "Tab", "Tab")
    terminal:shows "\nwrite +write_id\n> reader:write$"
    terminal:press("C-u", "reader.native.GetProt", "Tab"):shows "> reader.native.GetProtocol$"
    terminal:press("C-u", "reader:inv", "Tab", "()", "Enter")
    terminal:shows(ID .. " .* sgtin:0614141.812345.6789\n1 tag\n>$"):leave()
  end)

  it("keeps and searches its history, without passwords", function()
    local first = repl():enter('"kept" .. 1'):enter('key = "1234ABCD"'):enter "last = 6 * 7"
    first:press("Up", "Up"):shows('\n> key = "1234ABCD"$'):press("C-u"):leave()
    assert.equal(
      '"kept" .. 1\nlast = 6 * 7\n',
      harness.read(harness.path "state/tagloom/console/history")
    )
    assert.equal(tonumber("700", 8), uv.fs_stat(harness.path "state/tagloom/console").mode & 511)
    local second = repl():press("Up"):shows("> last = 6 %* 7$"):press "C-u"
    second:press("C-r", "kep", "Enter"):shows('\n"kept1"\n>$'):leave()
  end)

  it("prints events and the log above a line that is being typed", function()
    local terminal = repl "simatic+sim://"
    terminal:enter 'reader:on("arrive", function(t) print("here", #t.id) rfid.log.warn "hey" end)'
    terminal:enter "rfid.spawn(function() repeat rfid.sleep(0.01) until io.open 'go'"
    terminal:enter(PLACE .. " end)")
    local long = ("é"):rep(40) .. ("x"):rep(50)
    terminal:shows("Task.*\n>$"):press('#"' .. long .. 'z"', "Left", "Left"):shows 'xz"$'
    harness.write("go", "")
    terminal:shows 'Task[^\n]*\nhere +24\n[^\n]* warn  hey\n> #"[^\n]*x\nx+z"$'
    assert.equal(1, harness.count(terminal:screen(), '#"'))
    terminal:enter("y"):shows('xyz"\n132\n>$'):leave()
  end)

  it("cancels the call on Ctrl-C, and goes on", function()
    local terminal = repl "simatic+sim://"
    terminal:enter('print "asleep" rfid.sleep(1000) late = true'):shows "\nasleep$"
    terminal:press("C-c"):shows("\ncancelled\n>$"):enter("late"):shows "\nnil\n>$"
    terminal:enter('reader:info() print "looking" reader:inventory { duration = 3600 }')
    terminal:shows("\nlooking$"):press("C-c"):shows("\ncancelled.*\n>$"):leave()
  end)

  it("lets a write finish on Ctrl-C, and tells how it went", function()
    local terminal = repl("caen+sim://"):enter(PLACE)
    terminal:enter 'reader.sim:fault("late_reply", { on = "write", delay = 1 })'
    terminal:enter 'reader.sim:on("change", function() print "changing" end)'
    terminal:enter 'reader:write(tag.id, { data = ("ab"):rep(8) }) late = true'
    terminal:shows("\nchanging"):press("C-c"):shows "cancelled, after.*That gave:\ntrue\n>$"
    terminal:enter "reader:read(tag.id, { length = 16 }), late"
    terminal:shows('\n"abababababababab" +nil\n>$'):leave()
  end)

  it("watches the field until Ctrl-C", function()
    local terminal = repl("caen+sim://"):enter(PLACE):enter "watch(reader)"
    terminal:shows("reader: 1 tag.*" .. ID .. ".* dBm +#+%.* +")
    terminal:press("C-c"):shows "\ncancelled\n>$"
    assert.equal(1, harness.count(terminal:screen(), "READS/S"))
    terminal:leave()
  end)

  it("ends when its terminal goes away", function()
    local terminal = repl "caen+sim://"
    terminal:enter [[io.open("pid", "w"):write(io.open("/proc/self/stat"):read "n"):close()]]
    terminal:shows("\ntrue\n>$"):tmux "kill-session"
    local stat = ("/proc/%d/stat"):format(harness.read(harness.path "pid"))
    harness.wait_for(function()
      local file <close> = io.open(stat)
      return not file or (file:read "a" or ") Z"):find "%) Z"
    end)
  end)

  it("colours errors, unless NO_COLOR is set", function()
    for before, coloured in pairs { [""] = true, ["NO_COLOR=1"] = false } do
      local terminal = repl(nil, before):enter('error("no" .. "pe")'):shows "\nnope\n>$"
      assert.equal(coloured, terminal:screen("-e"):find("\27[31mnope", 1, true) ~= nil)
      terminal:leave()
    end
  end)

  it("finds its editor in an installed tree, and nowhere else", function()
    local install = { "--install", os.getenv "TAGLOOM_BUILD", "--prefix", harness.path "usr" }
    harness.spawn("cmake", install):ends_with(0)
    Terminal.open("usr/bin/tagloom"):leave()
    local module =
      harness.spawn("find", { "usr", "-name", "editor.so" }):ends_with(0).out:sub(1, -2)
    harness.spawn("sh", { "-c", "mkdir -p rfid/core && mv $0 rfid/core", module }):ends_with(0)
    harness.script("a.lua", 'require "rfid.core.editor"')
    local run = harness.spawn(harness.path "usr/bin/tagloom", { "run", "a.lua" }):ends_with(1)
    assert.matches("the module rfid.core.editor is not installed", run.err)
    harness.write(module, "damaged")
    Terminal.open("usr/bin/tagloom"):shows("there is no line editor.*cannot.-load"):ends_with(1)
    assert.not_matches("libedit", harness.spawn("ldd", { harness.TAGLOOM }):ends_with(0).out)
  end)
end)

describe("the console in a pipe", function()
  after_each(harness.clean_up)

  it("prints results alone, and waits where a call does", function()
    local process = piped({
      PLACE,
      "for n = 1, 2 do",
      "  rfid.sleep(0.01) print(n)",
      "end",
      "reader:inventory()[1].id",
      "reader:read(tag.id, { length = 2 })",
      "rfid.every(1, print) and nil",
    }, "caen+sim://"):ends_with(0)
    assert.matches("^1\n2\n" .. ID .. "\n   0  00 00 +|%.%.|\nnil\n$", process.out)
    assert.equal("", process.err)
  end)

  for complaint, line in pairs {
    ["oops"] = 'error "oops"',
    ["unexpected symbol"] = "x = = 1",
    ["tag AA is not in the field"] = 'reader:read("AA", { length = 2 })',
    ["without waiting"] = "while true do end",
    ["there is no script here"] = "reload()",
  } do
    it("goes on, and ends with status 1, after: " .. complaint, function()
      local process = piped({ line, "1 + 1" }, "caen+sim://"):ends_with(1)
      assert.matches(complaint, process.err)
      assert.equal("2\n", process.out)
    end)
  end

  it("refuses a bad address, an unfinished entry and one that is too long", function()
    piped({}, "cean://x"):ends_with(2):logs 'did you mean "caen"'
    piped({ "if true then" }):ends_with(1):logs "'end' expected"
    local process = piped({ "--" .. ("x"):rep(70000), "print(1)" }):ends_with(1)
    assert.equal("", process:logs("at most 64 KiB").out)
  end)

  it("has help on itself and on the library", function()
    local out =
      piped({ "help()", "help(reader.write)", "help(quiet)" }, "caen+sim://"):ends_with(0).out
    assert.matches("watch%(reader%).*once it was read back.*quiet%(%)", out)
  end)
end)
