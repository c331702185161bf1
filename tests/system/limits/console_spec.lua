-- The limits on a console, tried inside a running script.
local capped = require "limits.capped"
local harness = require "harness"

local attach = capped.attach

describe("a console's", function()
  local station
  before_each(function()
    station = capped.station ""
  end)
  after_each(function()
    capped.carries_on(station)
  end)
  after_each(harness.clean_up)

  it("entry", function()
    local function entry(size)
      return "return 1" .. (" "):rep(size - #"return 1")
    end
    assert.equal("1\n", attach(entry(64 << 10)):ends_with(0).out)
    attach(entry((64 << 10) + 1)):ends_with(1):logs "an entry has at most 64 KiB"
  end)

  it("tasks and timers", function()
    attach("for _ = 1, 1000 do rfid.after(9, print) end"):ends_with(0)
    attach("for _ = 1, 1001 do rfid.after(9, print) end"):ends_with(1):logs "limit is 1000"
  end)

  it("number", function()
    local consoles = {}
    for n = 1, 16 do
      consoles[n] = attach 'print "in" rfid.sleep(1000)'
    end
    for _, console in ipairs(consoles) do
      console:prints "in"
    end
    attach("1"):ends_with(1):logs "16 consoles are attached already"
    for _, console in ipairs(consoles) do
      console:signal("sigterm"):wait()
    end
  end)

  it("unread output", function()
    local console = attach [[
      print "set" repeat rfid.sleep(0.01) until rfid.state.go
      for _ = 1, 48 do print(("x"):rep(64 << 10)) end rfid.state.go = false]]
    console:prints("set"):signal "sigstop"
    finally(function()
      console:signal "sigcont"
    end)
    attach("rfid.state.go = true repeat rfid.sleep(0.01) until not rfid.state.go"):ends_with(0)
    attach("rfid.state.check()"):ends_with(0)
    console:signal("sigcont"):ends_with(1):logs "bytes were left out"
    assert.is_true(#console.out >= 2 << 20)
  end)

  it("share of the log in one turn", function()
    local console = attach [[
      rfid.spawn(follow, "log") rfid.sleep(0.01)
      for _ = 1, 65 do rfid.log.info(("x"):rep(16 << 10)) end
      rfid.sleep(1000)]]
    console:prints("(and 1 more entries)"):signal("sigterm"):wait()
    station:logs("xxx\n", 65)
  end)

  -- These two by their modules, since only a terminal would ask for them.
  it("completions", function()
    local code = [[
      local names = {}
      for n = 1, 501 do names["name" .. n] = n end
      return #require("tagloom.console.completion").names("name", names, {})]]
    assert.equal("500\n", attach(code):ends_with(0).out)
  end)

  it("history", function()
    local code = [[
      local history = require "tagloom.console.history"
      for n = 1, 1000 do history.save("print(" .. n .. ")") end
      for size = 4096, 4097 do history.save(("x"):rep(size)) end
      local entries = history.load()
      return #entries, entries[1], #entries[#entries] ]]
    assert.equal("1000\tprint(2)\t4096\n", attach(code):ends_with(0).out)
  end)

  it("socket's path", function()
    local function run(size)
      return capped.tagloom("run", "--socket", ("s"):rep(size), harness.write("empty.lua", "--"))
    end
    run(107):ends_with(0)
    run(108):ends_with(1):logs "has 1 to 107 bytes"
  end)
end)
