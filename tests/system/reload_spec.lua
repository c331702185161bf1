local harness = require "harness"
local uv = require "luv"

local READER = 'local reader = rfid.reader("r", "caen+sim://") '

local function ticking(word)
  return ("rfid.every(0.01, function() print %q end) "):format(word)
end

local function edit(body)
  harness.script("station.lua", body)
end

describe("a reload", function()
  after_each(harness.clean_up)

  it("follows every kind of save, and keeps rfid.state but no global", function()
    local body = 'local rfid = require "rfid"; rfid.state.n = (rfid.state.n or 0) + 1; '
      .. 'print("load", rfid.state.n, stray); stray = 1; rfid.sleep(1000)'
    local process = harness.run(body):prints "load\t1\tnil"
    harness.replace("station.lua", body)
    process:prints "load\t2\tnil"
    harness.write("station.lua", body)
    process:prints "load\t3\tnil"
    os.remove(harness.path "station.lua")
    process:logs "not reloaded"
    harness.write("station.lua", body)
    process:prints("load\t4\tnil"):signal("sighup"):prints("load\t5\tnil"):stop()
  end)

  it("follows a script behind a symbolic link", function()
    os.execute("mkdir " .. harness.path "releases")
    harness.script("releases/one.lua", ticking "one")
    uv.fs_symlink("releases/one.lua", harness.path "current.lua")
    local process = harness.tagloom("run", "current.lua"):prints "one"
    harness.script("releases/one.lua", ticking "edited")
    process:prints "edited"
    harness.script("releases/two.lua", ticking "two")
    uv.fs_symlink("releases/two.lua", harness.path "next.lua")
    os.rename(harness.path "next.lua", harness.path "current.lua")
    process:prints("two"):stop()
  end)

  it("follows the script's own modules, also one that was missing", function()
    harness.write("word.lua", 'return "first"')
    local process = harness.run('print((require "word")) rfid.sleep(1000)'):prints "first"
    harness.replace("word.lua", 'return require "other"')
    process:logs "module 'other' not found"
    harness.write("other.lua", 'return "second"')
    process:prints("second"):stop()
  end)

  it("waits for SIGHUP with --no-watch", function()
    local process = harness.run(ticking "old", "--no-watch"):prints "old"
    edit(ticking "new")
    process:prints("old", harness.count(process.out, "old") + 50)
    assert.not_matches("new", process.out)
    process:signal("sighup"):prints("new"):stop()
  end)

  it("leaves the last good version running after any broken edit", function()
    local process = harness.run(ticking "good", "--compute-limit", "0.2"):prints "good"
    local before = ticking "bad"
      .. 'rfid.spawn(print, "bad") '
      .. READER
      .. 'reader:on("online", print)\n'
    for index, broken in ipairs { "end", 'error "no"', "repeat until nil", "reader:info() x()" } do
      edit(before .. broken)
      process:logs("not reloaded, version 1 keeps running: station.lua:2:", index)
    end
    harness.replace("station.lua", "")
    process:logs "station.lua is empty"
    process:prints("good", harness.count(process.out, "good") + 3):stop()
    assert.equal("", (process.out:gsub("good\n", "")))
  end)

  it("lets the old version serve until the new top level sleeps", function()
    local process = harness.run(READER .. ticking "old"):prints "old"
    edit(READER .. ticking "new" .. [[
      print "loading"; reader:inventory { duration = 0.3 }; print "loaded"; rfid.sleep(1000)]])
    process:prints("new", 3):stop()
    assert.matches("loading\n[old\n]+loaded\n[new\n]+$", process.out)
  end)

  it("lets handlers finish, and ends old tasks at a sleep but not inside a write", function()
    local process = harness
      .run(READER .. [[
      rfid.state.tag = reader.sim:place "AAAA"
      reader:on("arrive", function(tag)
        reader.sim:fault("late_reply", { on = "write", delay = 1.5 })
        rfid.spawn(function()
          print "writing"; print("written", reader:write(tag, { data = "ok" }))
          rfid.sleep(0); print "too far"
        end)
        rfid.after(1000, print)
        repeat rfid.sleep(0.01) until rfid.state.new
        rfid.sleep(0.05); print "handler finished"
        reader:on("depart", print)
      end)]])
      :prints "writing"
    edit(READER .. "rfid.state.new = true")
    process:ends_with(0):prints("handler finished"):prints "written\ttrue"
    assert.not_matches("too far", process.out)
  end)

  it("ends an old task that never sleeps, between two operations", function()
    local loop = READER
      .. "rfid.spawn(function() print 'on' while true do reader:inventory() end end)"
    local process = harness.run(loop):prints "on"
    edit(READER)
    process:ends_with(0)
  end)

  it("ends a pulse on time, whatever became of its version", function()
    local process = harness.run(READER .. [[reader:pulse(1, 1.5) print "on" rfid.sleep(1000)]])
    process:prints "on"
    edit(READER .. [[
      reader.sim:on("output", function(output) print("now", output.on) end)
      rfid.sleep(1000)]])
    process:prints("now\tfalse"):stop()
  end)

  it("applies new options on the same connection, and closes a reader that is gone", function()
    local kept, dropped =
      harness.simulator("caen", { "--tag", "AAAA" }), harness.simulator "simatic"
    local function station(power, more)
      return ([[
        local reader = rfid.reader("kept", "%s?power=%d")
        reader:on("arrive", function() print "arrive" end)
        rfid.every(0.05, function() print(reader:info().power, #reader:present()) end)
      ]]):format(kept.url, power) .. (more or "")
    end
    local process = harness.run(station(20, ('rfid.reader("dropped", %q)'):format(dropped.url)))
    process:prints("20.0\t1"):logs "dropped: online"
    edit(station(27))
    process:prints "27.0\t1"
    dropped:logs "received hostGoodbye"
    process:stop()
    assert.equal(1, harness.count(process.out, "arrive"))
    assert.equal(1, harness.count(kept.err, "a client connected"))
  end)

  it("repeats no arrival when the top level sleeps before it listens", function()
    local function station(word)
      return READER
        .. ([[
        reader.sim:place "AAAA"; rfid.sleep(0.2); reader.sim:place %q; rfid.sleep(0.2)
        reader:on("online", function() print "online" end)
        reader:on("arrive", function(tag) print(tag.id) end)]]):format(word)
    end
    local process = harness.run(station "BBBB"):prints "BBBB"
    edit(station "CCCC")
    assert.equal("online\nAAAA\nBBBB\nCCCC\n", process:prints("CCCC"):stop().out)
  end)

  it("keeps transacted reports for a top level that waits before it listens", function()
    local scenario = [[
      sim:report "<ler><log><logEntry>kept</logEntry></log></ler>"
      print "ready"]]
    local sim = harness.simulator("simatic", { "--set", "transacted=true", scenario = scenario })
    sim:prints "ready"
    harness
      .run(
        ([[
      local reader = rfid.reader("r", "%s?transacted")
      reader:info()
      reader:on("report", function(report) print(report.log[1].logEntry) end)]]):format(
          sim.url
        )
      )
      :prints "kept"
  end)

  it("leaves a trigger running when an option changes that is not the reader's", function()
    local station = [[
      local reader = rfid.reader("r", "simatic+sim://", { outputs = { lamp = %d } })
      reader:on("arrive", print)
      rfid.after(0.3, function()
        while reader.sim:count "triggerSource" < 2 do rfid.sleep(0.01) end
        print("triggers", reader.sim:count "triggerSource")
      end)]]
    local process = harness.run(station:format(1)):prints "triggers\t2"
    edit(station:format(2))
    assert.equal("triggers\t2\ntriggers\t2\n", process:prints("triggers", 2).out)
  end)

  it("lets the tags of a read point depart that is no longer used", function()
    local station = [[
      local reader = rfid.reader("r", "caen+sim://", { sources = { Source_0 = { 1 }, %s } })
      reader.sim:place("AAAA", { antenna = 2 })
      reader:on("arrive", function() print "arrive" end)
      reader:on("depart", function() print "depart" end)]]
    local process = harness.run(station:format "Source_1 = { 2 }"):prints "arrive"
    edit(station:format "")
    process:prints "depart"
  end)

  it("moves a reader to its new address", function()
    local first, second = harness.simulator "caen", harness.simulator("caen", { "--tag", "BBBB" })
    local station = 'rfid.reader("r", %q):on("arrive", function(tag) print(tag.id) end)'
    local process = harness.run(station:format(first.url)):logs "online"
    edit(station:format(second.url))
    process:prints "BBBB"
    first:logs "the client is gone"
  end)
end)

describe("1,000 reloads under a stream of events, broken edits among them,", function()
  after_each(harness.clean_up)

  -- Each tag stays until the script has written to it, so none can slip through unseen.
  local CONVEYOR = [[
    local count = 0
    local function next_tag()
      count = count + 1
      sim:place(sim:make_id(count))
    end
    sim:on("change", function(change) sim:remove(change.tag); next_tag() end)
    for _ = 1, math.min(20, sim.capacity or 20) do next_tag() end]]

  local STATION = [[
    local reader = rfid.reader("r", %q, { depart_after = 0.2, poll_interval = 0.01 })
    local state, ballast = rfid.state, ("x"):rep(50000)
    state.reads = state.reads or 0
    reader:on("read", function() state.reads = state.reads + 1 + #ballast * 0 end)
    reader:on("arrive", function(tag)
      print("+" .. tag.id)
      if not state.last then reader:write(tag, { data = "seen" }) end
    end)
    reader:on("depart", function(tag) print("-" .. tag.id) end)
    rfid.every(0.01, function() return ballast end)
    rfid.spawn(function() while ballast do rfid.sleep(0.01) end end)
    %s]]

  local MEASURE = [[
    rfid.spawn(function()
      local all = require("rfid.internal.script.versions").all
      repeat rfid.sleep(0.01) until next(all, (next(all))) == nil -- old handlers have ended
      collectgarbage(); collectgarbage()
      print(("memory %d"):format(collectgarbage "count" // 1))
    end)]]
  local FINISH = [[
    state.last = true
    rfid.every(0.05, function()
      local stats = reader:stats()
      if stats.queued_events + stats.queued_operations > 0 then return end
      print("total", stats.arrivals, stats.departures, stats.reads, state.reads)
      rfid.exit()
    end)]]

  local function resident_kib(process)
    return tonumber(harness.read("/proc/" .. process.pid .. "/status"):match "VmRSS:%s*(%d+)")
  end

  for _, family in ipairs(harness.families()) do
    it("lose and repeat nothing, keep the connection, and leave memory flat: " .. family, function()
      local sim = harness.simulator(family, { scenario = CONVEYOR, "--log-level", "info" })
      local process = harness.run(STATION:format(sim.url, ""), "--no-watch"):prints "+"
      local function reload(ending)
        edit(STATION:format(sim.url, ending))
        process:signal "sighup"
        harness.wait_for(function()
          return process.err:find "reloaded"
        end)
        assert.not_matches("error station", process.err)
        process.err = ""
      end
      local resident = {}
      local rounds = os.getenv "TAGLOOM_SANITIZED" == "ON" and 200 or 1000
      for round = 1, rounds do
        reload(({ "end end", 'error "broken"' })[round % 7] or "")
        if round % (rounds // 2) == 0 then
          reload(MEASURE)
          process:prints("memory", round // (rounds // 2))
          table.insert(resident, resident_kib(process))
        end
      end
      process:prints("+", 21) -- a reader of one tag at a time may not have got so far yet
      reload(FINISH)
      process:ends_with(0)

      local first, last = process.out:match "memory (%d+).*memory (%d+)"
      assert.near(tonumber(first), tonumber(last), 200) -- one version alone holds 50 KiB
      -- A sanitizer holds freed memory back.
      if os.getenv "TAGLOOM_SANITIZED" ~= "ON" then assert.near(resident[1], resident[2], 2048) end
      local seen, counts = {}, { ["+"] = 0, ["-"] = 0 }
      for sign, id in process.out:gmatch "%f[^\n%z]([+-])(%x+)" do
        assert.equal(sign == "-" and "+" or nil, seen[id], id)
        seen[id], counts[sign] = sign, counts[sign] + 1
      end
      local totals = { process.out:match "total\t(%d+)\t(%d+)\t(%d+)\t(%d+)" }
      assert.same({ counts["+"], counts["-"] }, { tonumber(totals[1]), tonumber(totals[2]) })
      assert.equal(totals[3], totals[4])
      assert.is_true(counts["+"] > 2 and tonumber(totals[3]) > 20)
      assert.equal(1, harness.count(sim.err, "a client connected"))
    end)
  end
end)
