-- What systemd sees of the program: the notifications, the log's priorities, and the unit.
local harness = require "harness"
local json = require "dkjson"

local IDLE = "rfid.every(1000, print)"

-- Stands in for the manager, and prints each datagram. `name` is for NOTIFY_SOCKET.
local function listen(abstract)
  local path = harness.path "notify"
  local address = (abstract and "ABSTRACT-RECV:" or "UNIX-RECV:") .. path
  local manager = harness.spawn("socat", { "-d", "-d", "-u", address, "STDOUT" })
  manager.name = (abstract and "@" or "") .. path
  return manager:logs "starting data transfer loop"
end

local function serve(manager, body, variables)
  variables = variables or {}
  variables.NOTIFY_SOCKET = manager.name
  local script = harness.script("station.lua", body)
  return harness.spawn(harness.TAGLOOM, { "run", "--no-watch", script }, variables)
end

local function reload(service, body)
  harness.script("station.lua", body)
  service:signal "sighup"
end

local function phases(manager)
  local names = {}
  for name in manager.out:gmatch "(%u+)=1\n" do
    names[#names + 1] = name ~= "WATCHDOG" and name or nil
  end
  return table.concat(names, " ")
end

describe("the service manager", function()
  after_each(harness.clean_up)

  for kind, abstract in pairs { ["a path"] = false, ["an abstract name"] = true } do
    it("is notified of the start and the stop at " .. kind, function()
      local manager = listen(abstract)
      local service = serve(manager, IDLE)
      manager:prints "READY=1\nSTATUS=station.lua version 1; 0 of 0 readers online\n"
      service:stop()
      assert.equal("READY STOPPING", phases(manager:prints "STOPPING=1"))
    end)
  end

  it("gets READY while the top level waits for a reader, and why that is off", function()
    local manager = listen()
    local body = 'local dock = rfid.reader("dock", "caen://%s", { timeout = 1000 }); dock:info(); '
    local service = serve(manager, body:format(harness.path "port") .. 'print "on"; ' .. IDLE)
    manager:prints "READY=1\nSTATUS=station.lua version 1; 0 of 1 readers online; dock: cannot open"
    assert.equal("", service.out)
    harness.simulator("caen", { pty = "port" })
    manager:prints "STATUS=station.lua version 1; 1 of 1 readers online\n"
    service:prints("on"):stop()
    assert.equal("READY STOPPING", phases(manager:prints "STOPPING=1"))
  end)

  it("is notified of only the first few readers that are off", function()
    local manager = listen()
    local body = 'for n = 1, 50 do rfid.reader("r" .. n, "caen://%s" .. n) end '
    serve(manager, body:format(harness.path "port") .. IDLE)
    assert.matches("0 of 50 readers online; r1: .*; r11: ", manager:prints("; and 47 more\n").out)
  end)

  it("gets no READY from a script that fails to start", function()
    local manager = listen()
    serve(manager, 'error "no list"'):ends_with(1)
    assert.equal("STOPPING", phases(manager:prints "no list"))
  end)

  it("is notified of each reload, and of a failed one until the next succeeds", function()
    local manager = listen()
    local service = serve(manager, IDLE)
    manager:prints "READY=1"
    reload(service, "if")
    manager:prints "READY=1\nSTATUS=station.lua version 1; not reloaded, version 1 keeps running: "
    reload(service, 'error("\\27\\xFF" .. ("ä"):rep(5000) .. "\\nMAINPID=7", 0)')
    manager:prints "ä...; 0 of 0 readers online\n"
    reload(service, IDLE)
    manager:prints "READY=1\nSTATUS=station.lua version 4; 0 of 0 readers online\n"
    assert.equal("READY" .. (" RELOADING READY"):rep(3), phases(manager))
    assert.matches("RELOADING=1\nMONOTONIC_USEC=%d+\n", manager.out)
    assert.truthy(utf8.len(manager.out))
    assert.not_matches("MAINPID", manager.out)
  end)

  it("is not kept waiting by a reload that waits for a reader", function()
    local manager = listen()
    local service = serve(manager, IDLE)
    manager:prints "READY=1"
    local body = 'rfid.reader("dock", "caen://%s", { timeout = 1000 }):info()'
    reload(service, body:format(harness.path "port"))
    manager:prints "READY=1\nSTATUS=station.lua version 1; loading version 2"
  end)

  it("is pinged only while the loop turns", function()
    local manager = listen()
    -- In a callback of gsub, os.execute cannot wait, and so blocks.
    local command = "echo %s | socat -u STDIN UNIX-SENDTO:notify; sleep 0.1"
    local mark = 'string.gsub("' .. command .. '", ".+", function(c) os.execute(c) end)'
    local body = ("rfid.sleep(0.1); %s; %s; "):format(mark:format "from", mark:format "to")
    serve(manager, body .. IDLE, { WATCHDOG_USEC = "40000" })
    manager:prints("WATCHDOG=1\nfrom\nto\n"):prints "to\nWATCHDOG=1\n"
  end)

  it("is not pinged for another process", function()
    local manager = listen()
    serve(manager, "rfid.sleep(0.1)", { WATCHDOG_USEC = "4000", WATCHDOG_PID = "1" }):ends_with(0)
    assert.not_matches("WATCHDOG", manager:prints("STOPPING=1").out)
  end)

  it("is unknown to the programs that a script starts", function()
    local body = 'os.execute "env; ls -l /proc/self/fd/ | grep -c socket:"'
    local out = serve(listen(), body, { WATCHDOG_USEC = "1000000" }):ends_with(0).out
    assert.not_matches("NOTIFY_SOCKET", out)
    assert.not_matches("WATCHDOG_", out)
    local unmanaged = harness.run(body):ends_with(0).out
    assert.equal(unmanaged:match "\n(%d+)\n$", assert(out:match "\n(%d+)\n$"))
  end)

  it("holds nothing up when it stops reading, and then hears what it missed", function()
    local manager = listen():signal "sigstop"
    local _ <close> = setmetatable({}, {
      __close = function()
        manager:signal "sigcont"
      end,
    })
    local service = serve(manager, IDLE, { WATCHDOG_USEC = "4000" })
    service:logs "warn  cannot notify the service manager"
    reload(service, IDLE)
    service:logs "reloaded"
    assert.equal(1, harness.count(service.err, "cannot notify"))
    manager:signal("sigcont"):prints "STATUS=station.lua version 2"
    service:logs "can be notified again"
  end)

  it("does not stop a script by being absent or misnamed", function()
    serve({ name = harness.path "absent" }, ""):ends_with(0):logs "cannot notify"
    for _, name in ipairs { "notify", "@", "/" .. ("x"):rep(200) } do
      serve({ name = name }, ""):ends_with(0):logs "is not the name of a Unix socket"
    end
  end)
end)

describe("the log", function()
  after_each(harness.clean_up)

  local BODY = 'rfid.log.debug "d"; rfid.log.info "i"; rfid.log.warn "w"; error "e"'

  local function logged(descriptor, ...)
    local line = "JOURNAL_STREAM=$(stat -L -c %d:%i /proc/$$/fd/"
      .. descriptor
      .. ') exec "$@" a.lua'
    harness.script("a.lua", BODY)
    local words = { "-c", line, "sh", harness.TAGLOOM, "run", "--log-level", "debug", ... }
    return harness.spawn("sh", words):ends_with(1).err
  end

  it("gives the journal a priority on every line, and no time", function()
    local start =
      "^<7>debug d\n<6>info  i\n<4>warn  w\n<3>error a.lua:1: e\n(<3> +stack traceback.*)"
    assert.equal("", (assert(logged(2):match(start)):gsub("<3>    [^\n]*\n", "")))
  end)

  it("stays JSON after the priority", function()
    assert.equal("w", json.decode(logged(2, "--log-format", "json"):match "\n<4>([^\n]*)").message)
  end)

  it("is as usual if the journal is some other stream", function()
    assert.matches("^%d+%-%d+%-%d+ [%d:.]+ debug d\n", logged(1))
  end)
end)

describe("the unit", function()
  after_each(harness.clean_up)

  it("passes systemd-analyze verify without a remark", function()
    local unit = harness.read(os.getenv "TAGLOOM_BUILD" .. "/service/tagloom@.service")
    harness.write("tagloom@.service", (unit:gsub("=/%S*bin/tagloom ", function()
      return ('="%s" '):format(harness.TAGLOOM)
    end)))
    local words = { "verify", "--man=no", harness.path "tagloom@dock.service" }
    local verdict = harness.spawn("systemd-analyze", words):ends_with(0)
    assert.not_matches("tagloom@", verdict.out .. verdict.err)
  end)
end)
