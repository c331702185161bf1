local Terminal = require "terminal"
local harness = require "harness"
local uv = require "luv"

local STATION = [[
  local dock = rfid.reader("dock", "simatic+sim://", { outputs = { green = 1 } })
  rfid.state.loads = (rfid.state.loads or 0) + 1
  dock:on("arrive", function(tag) print("script saw " .. tag.id) end)
  print "ready"
]]

local function station(...)
  return harness.run(STATION, "--no-watch", ...):prints "ready"
end

local function attach(code, ...)
  return harness.tagloom("attach", "-e", code, ...)
end

local function result(code, ...)
  return attach(code, ...):ends_with(0).out
end

local function place(number)
  return ('dock.sim:place "%024d" return'):format(number)
end

local function still_serves(service)
  result(place(99))
  service:prints(("script saw %024d"):format(99))
end

local function console_count_becomes(count)
  local code = 'local all = require "rfid.internal.script.versions".consoles '
    .. 'repeat rfid.sleep(0.01) until #require "rfid.internal.base.text".sorted_keys(all) == %d'
  result(code:format(count + 1))
end

describe("an attached console", function()
  after_each(harness.clean_up)

  it("works on a terminal: completion, events in mid-line, following, Ctrl-C", function()
    local service = station()
    local terminal = Terminal.open("$TAGLOOM attach"):shows "\nstation>$"
    terminal:press("doc", "Tab", ":o", "Tab", '("arrive", function(t) print("I saw", #t.id) end)')
    terminal:press("Enter", "rfid.state.lo", "Tab"):shows "\nstation> rfid.state.loads$"
    result(place(1))
    terminal:shows("\nI saw +24\nstation> rfid.state.loads$"):enter(" + 1"):shows "\n2\n"
    terminal:enter("quiet() follow()"):shows "following"
    result('rfid.log.warn "jam" ' .. place(2))
    terminal:shows("warn  jam\n.*dock arrive 0+2 "):press("C-c"):shows "\ncancelled\nstation>$"
    assert.equal(1, harness.count(terminal:screen(), "I saw  "))
    assert.not_matches("I saw", service:logs("jam"):stop().out)
    terminal:shows("the script has ended"):ends_with(1)
  end)

  it("runs one line, and sets the exit status", function()
    local service = station()
    assert.equal("1\ttrue\n", result "rfid.state.loads, readers.dock == dock")
    assert.equal("true\n", result 'dock:pulse("green", 0.01)')
    attach('error "oops"'):ends_with(1):logs "oops"
    attach("1 +"):ends_with(1):logs "near <eof>"
    attach('dock:read("AA", { length = 2 })'):ends_with(1):logs "[no_tag]"
    attach("rfid.exit(3)"):ends_with(3)
    assert.equal(200001, #result 'print(("x"):rep(200000))')
    still_serves(service)
    assert.not_matches("oops", service.err)
  end)

  it("reloads, and reports success or the error", function()
    local service = station()
    assert.equal("reloaded: version 2 is running\n2\n", result "reload() return rfid.state.loads")
    harness.script("station.lua", "\n\nx = = 1")
    attach("reload()"):ends_with(1):logs "version 2 keeps running: station.lua:3:"
    harness.script("station.lua", '\nerror "late"')
    attach("reload()"):ends_with(1):logs "station.lua:2: late"
    still_serves(service)
  end)

  it("keeps its handlers and timers over a reload, or says that they ended", function()
    station()
    local console = attach [[
      dock:on("arrive", function() print "arrived" end)
      rfid.every(0.01, function() print("tick " .. rfid.state.loads) end)
      rfid.sleep(1000)]]
    console:prints "tick 1"
    result("reload() " .. place(1))
    console:prints("tick 2"):prints "arrived"
    harness.script("station.lua", "rfid.sleep(1000)")
    result "reload()"
    console:logs "dock was closed, so this console's handlers for it have ended"
  end)

  it("takes its handlers and timers with it, even when it is killed", function()
    station()
    local console = attach [[
      local function count() rfid.state.calls = rfid.state.calls + 1 end
      rfid.state.calls, rfid.state.own = 0, rfid.reader("own", "caen+sim://")
      dock:on("arrive", count) rfid.every(0.001, count) print "set" rfid.sleep(1000)]]
    console:prints("set"):signal("sigkill"):wait()
    console_count_becomes(0)
    result("rfid.state.calls = 0 " .. place(1))
    assert.equal(
      "0\n",
      result "repeat rfid.sleep(0.02) until dock:present()[1] return rfid.state.calls"
    )
    attach("rfid.state.own:info()"):ends_with(1):logs "the reader has been closed"
  end)

  it("keeps no finished script running", function()
    local service = harness.run [[
      rfid.reader("dock", "caen+sim://") print "ready"
      repeat rfid.sleep(0.01) until rfid.state.done]]
    service:prints "ready"
    local console =
      attach 'dock:on("arrive", print) rfid.every(1, print) rfid.state.done = 1 follow()'
    service:ends_with(0)
    console:ends_with(1):logs "the script has ended"
  end)

  it("follows a reader without starting to scan it", function()
    harness.run('rfid.reader("dock", "caen+sim://") print "ready" rfid.sleep(1000)'):prints "ready"
    local code =
      'dock.sim:place "AAAA" rfid.spawn(follow) rfid.sleep(0.2) return dock:stats().reads'
    assert.matches("\n0\n$", "\n" .. result(code))
  end)

  it("can neither close the script's reader nor change its options", function()
    local service = station()
    attach("dock:close()"):ends_with(1):logs "the script is using dock"
    local again = attach 'rfid.reader("dock", "simatic+sim://", { min_reads = 1000 })'
    again
      :ends_with(1)
      :logs 'the script has that reader: use readers["dock"]'
      :ends_with(1)
      :logs 'the script has that reader: use readers["dock"]'
    still_serves(service)
  end)

  it("is stopped by the watchdog, and the script is not", function()
    local service = station("--compute-limit", "0.3")
    attach("while true do end"):ends_with(1):logs "stopped after computing"
    local timer = attach "rfid.every(0.01, function() while true do end end) rfid.sleep(1000)"
    timer:logs "this console's handlers and timers are gone"
    still_serves(service)
  end)

  it("cannot use up the script's memory", function()
    local service = station("--memory-limit", "16")
    attach('t = {} for n = 1, 1e9 do t[n] = ("x"):rep(1e5) end'):ends_with(1):logs "variables"
    still_serves(service)
  end)

  it("is dropped if it sends something else", function()
    local service, client, ended = station(), uv.new_pipe(), false
    client:connect(harness.path "tagloom/station.sock", function()
      client:write "GET / HTTP/1.0\r\n\r\n"
      client:read_start(function(_, bytes)
        ended = not bytes
      end)
    end)
    harness.wait_for(function()
      return ended
    end)
    client:close()
    still_serves(service)
  end)
end)

describe("the control socket", function()
  after_each(harness.clean_up)

  local function mode(name)
    return ("%o"):format(uv.fs_stat(harness.path(name)).mode & 511)
  end

  it("is for the user and group only, and goes with its script", function()
    local service = station("--socket", "s")
    assert.equal("660", mode "s")
    assert.equal("1\n", result("1", "--socket", "s"))
    attach("1"):ends_with(1):logs "found no running script"
    service:stop()
    assert.is_nil(uv.fs_stat(harness.path "s"))
  end)

  it("replaces a stale one, but neither a live one nor a file", function()
    local first = station("--socket", "s")
    harness.run(STATION, "--socket", "s"):ends_with(1):logs "a running program is using it"
    assert.equal("1\n", result("1", "--socket", "s"))
    first:signal("sigkill"):wait()
    attach("1", "--socket", "s"):ends_with(1):logs "its script has ended"
    station("--socket", "s")
    assert.equal("1\n", result("1", "--socket", "s"))
    harness.run(STATION, "--socket", "station.lua"):ends_with(1):logs "is not a socket"
  end)

  it("lets one script run twice, and attach lists the live ones", function()
    local first = station()
    station()
    assert.equal("700", mode "tagloom")
    attach("1"):ends_with(1):logs("tagloom/station.sock\n"):logs "tagloom/station-2.sock\n"
    first:signal("sigkill"):wait()
    assert.equal("1\n", result "1")
  end)

  local function run_with(variables)
    local arguments = { "run", harness.script("station.lua", STATION) }
    return harness.spawn(harness.TAGLOOM, arguments, variables):prints "ready"
  end

  it("goes into the service manager's folder, where attach finds it", function()
    harness.spawn("mkdir", { "-p", "services/dock" }):ends_with(0)
    run_with { RUNTIME_DIRECTORY = harness.path "services/dock:/other" }
    assert.equal("660", mode "services/dock/station.sock")
    assert.equal("1\n", result "1")
  end)

  it("is only missed, with a warning, if its folder is gone or open to others", function()
    run_with({ RUNTIME_DIRECTORY = harness.path "absent" }):logs "warn  no console can attach"
    local shared = ("tagloom-%d"):format(uv.getuid())
    harness.spawn("mkdir", { "-m", "777", "tagloom", shared }):ends_with(0)
    run_with({}):logs "it is not a folder that only this user can open"
  end)
end)
