local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local TAG, NEW_ID = "E20000000000000000000001", "3074257BF7194E4000001A85"
local COUNT = 'print((assert(require("rfid.store").next "n")))'

local function run(body, ...)
  return harness.run(body, "--state-dir", "state", ...)
end

local function on(sim, body)
  return ('local reader = rfid.reader("dock", %q) '):format(sim.url) .. body
end

local function journal(...)
  local entries = {}
  local tool = harness.tagloom("journal", "--state-dir", "state", "--json", ...):ends_with(0)
  for line in tool.out:gmatch "[^\n]+" do
    table.insert(entries, (assert(json.decode(line))))
  end
  return entries
end

local function column(entries, name)
  local values = {}
  for index, entry in ipairs(entries) do
    values[index] = entry[name]
  end
  return values
end

describe("the state", function()
  after_each(harness.clean_up)

  it("outlasts a run, and is kept apart per script and from simulated runs", function()
    assert.equal("1\n", run(COUNT):ends_with(0).out)
    assert.equal("1\n", run(COUNT, "--sim"):ends_with(0).out)
    assert.equal("2\n", run(COUNT):ends_with(0).out)
    assert.equal("1\n", harness.run(COUNT):ends_with(0).out)
    assert.equal("2\n", harness.tagloom("run", harness.path "./station.lua"):ends_with(0).out)
    assert.equal("1\n", harness.tagloom("run", harness.script("b.lua", COUNT)):ends_with(0).out)
  end)

  it("is left alone by check and test, and check does not count on it", function()
    run(COUNT):ends_with(0)
    local before = harness.read(harness.path "state/state.db")
    harness.script("station.lua", COUNT .. ' assert(require("rfid.store").get "order")')
    local test = [[local test = require "rfid.test"
      test("it", function()
        require("rfid.store").set("order", 1) test.load "station.lua" test.expect_printed "1"
      end)]]
    uv.os_setenv("STATE_DIRECTORY", harness.path "state")
    local check = harness.tagloom("check", "station.lua")
    local tested = harness.tagloom("test", harness.write("station_test.lua", test))
    uv.os_unsetenv "STATE_DIRECTORY"
    check:ends_with(0)
    tested:ends_with(0)
    assert(before == harness.read(harness.path "state/state.db"))
  end)

  it("is not shared by two runtimes", function()
    for _, start in ipairs { run, harness.run } do
      local first = start(COUNT .. " rfid.sleep(1000)", "--no-watch"):prints "1"
      assert.equal("", start(COUNT):ends_with(1):logs("another tagloom uses it").out)
      first:stop()
    end
  end)

  for complaint, spoil in pairs {
    ["has format 99, from a newer Tagloom"] = function(bytes)
      return bytes:sub(1, 60) .. "\0\0\0\99" .. bytes:sub(65)
    end,
    ["is damaged (it is empty"] = function()
      return ""
    end,
    ["is damaged (file is not a database"] = function(bytes)
      return bytes:reverse()
    end,
    ["is damaged (database disk image"] = function(bytes)
      return bytes:sub(1, 8192)
    end,
    ["restore a backup"] = function(bytes)
      return bytes:sub(1, -4097) .. ("\xAA"):rep(4096)
    end,
  } do
    it("is refused, and left untouched: " .. complaint, function()
      run(COUNT):ends_with(0)
      local spoilt = spoil(harness.read(harness.path "state/state.db"))
      harness.write("state/state.db", spoilt)
      run('require "rfid.store" rfid.sleep(1000)'):ends_with(1):logs(complaint)
      assert(spoilt == harness.read(harness.path "state/state.db"))
    end)
  end

  it("of format 1 opens whole", function()
    uv.fs_mkdir(harness.path "state", tonumber("700", 8))
    harness.write("format_1.sql", harness.read "tests/system/fixtures/state_format_1.sql")
    harness.spawn("sqlite3", { "state/state.db", ".read format_1.sql" }):ends_with(0)
    local body = 'local order = require("rfid.store").get "order" print(order[1], order.name) '
    assert.equal("0.5\tA-17\n42\n", run(body .. COUNT):ends_with(0).out)
    assert.same({ "ok", "uncertain" }, column(journal(), "outcome"))
  end)

  it("opens after a crash that left a rollback journal", function()
    run(COUNT):ends_with(0)
    local unfinished = "PRAGMA journal_mode = DELETE; PRAGMA cache_size = 1; BEGIN;"
      .. "UPDATE counters SET last = 0; INSERT INTO store VALUES ('a', zeroblob(500000))"
    harness.spawn("sqlite3", { "state/state.db", unfinished, ".system kill -9 $PPID" }):wait()
    assert(uv.fs_stat(harness.path "state/state.db-journal"))
    assert.equal("2\n", run(COUNT):ends_with(0).out)
  end)

  it("fails clearly at a limit on file size, while tags are written and recorded", function()
    run(COUNT):ends_with(0)
    harness.script(
      "station.lua",
      [[local store, reader = require "rfid.store", rfid.reader("r", "caen+sim://")
      print(select(2, store.set("big", ("x"):rep(500000))))
      local id = reader.sim:place("ABCD").id
      for _ = 1, 30 do assert(reader:write(id, { data = "LOT" })) end
      print("still", store.get "big")]]
    )
    local limited = 'trap "" XFSZ; ulimit -f 200; exec "$0" run --state-dir state station.lua'
    local process = harness.spawn("sh", { "-c", limited, harness.TAGLOOM }):ends_with(0)
    assert.matches("^cannot use the state in state: .*check the disk%)\nstill\tnil", process.out)
    assert.equal(30, #journal())
  end)
end)

describe("a counter", function()
  after_each(harness.clean_up)

  local function crash_after(count)
    run(COUNT:rep(count) .. ' print "done" rfid.sleep(1000)')
      :prints("done")
      :signal("sigkill")
      :wait()
  end

  local function spoil(name, change)
    local bytes = change(harness.read(harness.path("state/" .. name)))
    if bytes then return harness.write("state/" .. name, bytes) end
    assert(os.remove(harness.path("state/" .. name)))
  end

  for harm, change in pairs {
    missing = function() end,
    ["cut short"] = function(bytes)
      return bytes:sub(1, #bytes // 2)
    end,
    damaged = function(bytes)
      return bytes:sub(1, 5000) .. "junk" .. bytes:sub(5005)
    end,
  } do
    it("goes on with no gap after a crash that left the log " .. harm, function()
      crash_after(10)
      spoil("state.db-wal", change)
      assert.equal("11\n", run(COUNT):ends_with(0):logs('"n" goes on from counters.db').out)
      assert.not_matches("warn", run(COUNT):ends_with(0):prints("12").err)
    end)
  end

  it("does not go back with an old or a missing state.db, but does on purpose", function()
    run(COUNT):ends_with(0)
    local old = harness.read(harness.path "state/state.db")
    run(COUNT:rep(3)):ends_with(0)
    harness.write("state/state.db", old)
    assert.equal("5\n", run(COUNT):ends_with(0).out)
    assert(os.remove(harness.path "state/state.db"))
    assert.equal("6\n", run(COUNT):ends_with(0).out)
    harness.spawn("sqlite3", { "state/state.db", "UPDATE counters SET last = 2" }):ends_with(0)
    assert(os.remove(harness.path "state/counters.db"))
    assert.equal("3\n", run(COUNT):ends_with(0).out)
  end)

  it("outlasts a damaged copy, but refuses to count if there was also a crash", function()
    run(COUNT):ends_with(0)
    spoil("counters.db", string.reverse)
    assert.equal("2\n", run(COUNT):ends_with(0):logs("is made anew").out)
    crash_after(1)
    spoil("counters.db", string.reverse)
    for _ = 1, 2 do
      local station = run('print(require("rfid.store").set("a", 1)) ' .. COUNT):ends_with(1)
      station:prints("true"):logs "then delete state/counters.db.damaged"
    end
    assert(os.remove(harness.path "state/counters.db.damaged"))
    assert.equal("4\n", run(COUNT):ends_with(0).out)
  end)
end)

describe("the journal", function()
  after_each(harness.clean_up)

  it("has every change with its outcome and no password, while the script runs", function()
    local sim = harness.simulator("caen", { "--tag", TAG })
    local body = ([[local id, password = %q, "1234ABCD"
      reader:write_id(%q, id)
      reader:write(id, { data = "=1+1" })
      reader:write(id, { bank = "reserved", data = rfid.unhex(password:rep(2)) })
      reader:lock(id, { user = "locked", password = password })
      reader:write(id, { data = "no" })
      reader.native.WriteTagData_EPC_C1G2 { SourceName = "Source_0", TagID = id, MemoryBank = 3,
        TagAddress = 0, TagValue = "OK", G2Password = password }
      reader:kill(id, { password = password, permanent = true })
      local list = { { kit = "k", part = "p", id = id } }
      require("rfid.kit").station(reader, { list = list, settle = 0 }):check()
      require("rfid.store").get "so that all is on disk"
      print "done" rfid.sleep(1000)]]):format(NEW_ID, TAG)
    run(on(sim, body)):prints "done"
    local all = journal()
    local actions = { "write_id", "write", "write", "lock", "write", "native", "kill", "kit" }
    assert.same(actions, column(all, "action"))
    assert.same({ "ok", "ok", "ok", "ok", "locked", "ok", "ok", "short" }, column(all, "outcome"))
    assert.same(
      { "dock", NEW_ID, "4 bytes at user 0: 3D312B31" },
      { all[2].reader, all[2].tag, all[2].detail }
    )
    assert.matches("^station.lua #1 %x%x%x%x%x%x%x%x$", all[2].script)
    local stored = harness.read(harness.path "state/state.db-wal")
    assert(
      stored:find(NEW_ID) and not stored:find "1234ABCD" and not stored:find "\x12\x34\xAB\xCD"
    )

    assert.same({ 1, 7 }, { #journal("--tag", TAG:lower()), #journal("--tag", NEW_ID) })
    assert.same(
      { 7, 7 },
      { #journal("--tag", "0x" .. NEW_ID), #journal("--tag", "3000" .. NEW_ID) }
    )
    assert.same({ 0, 8 }, { #journal("--reader", "gate"), #journal("--since", "1h") })
    assert.same({ 0, 6 }, { #journal("--until", "1h"), #journal("--since", all[3].time) })
    assert.same({ "kill", "kit" }, column(journal("--last", "2"), "action"))
    local function shown(...)
      return harness.tagloom("journal", "--state-dir", "state", ...):ends_with(0).out
    end
    assert.matches("^time,reader,address,tag,action,.*,lock,user locked,ok,", shown "--csv")
    assert.matches("dock +" .. NEW_ID .. " +lock +ok\n +%x+ +user locked\n", shown())
  end)

  it(
    "has a change on disk before the reader gets it, and calls it uncertain after a crash",
    function()
      local scenario = 'sim:fault("lost_reply", { on = "write" }) print "ready"'
      local sim = harness.simulator("simatic", { "--tag", TAG, scenario = scenario }):prints "ready"
      local station = run(on(sim, ("reader:write(%q, { data = 'LOTS' })"):format(TAG)))
      sim:logs "a tag was changed"
      station:signal("sigkill"):wait()
      assert.same({ "uncertain" }, column(journal(), "outcome"))
    end
  )

  it("is bounded, and found by the script's name", function()
    local sim = harness.simulator("simatic", { "--tag", TAG })
    local body = ("for n = 1, 11 do reader:write(%q, { data = 'ab', offset = 2 * n }) end"):format(
      TAG
    )
    harness.run(on(sim, body), "--journal-entries", "5"):ends_with(0):logs "pruned the journal"
    local out = harness.tagloom("journal", "station.lua", "--csv"):ends_with(0).out
    assert.same({ 5, 1 }, { harness.count(out, ",ok,"), harness.count(out, "user 22") })
    harness.tagloom("journal", "other.lua"):logs("no run has recorded anything"):ends_with(1)
  end)

  it("knows each family's native commands that change a tag", function()
    local listing = harness.run [[
      local families = require "rfid.internal.reader.families"
      local confirmed = { permanent = true, any_tag = true }
      for _, name in ipairs(families.names) do
        for _, command in ipairs(require("rfid.core.reader").commands(name)) do
          local word = command:lower():gsub("block", "")
          local looks_so = (word:find "write" or word:find "lock" or word:find "kill")
            and not (word:find "^read" or word:find "register")
          local found, guards = pcall(require, ("rfid.drivers.%s.guards"):format(name))
          local native = not found and require(("rfid.drivers.%s.native"):format(name))
          local known = native and native.describe(command, {}, confirmed).changes_tag
            or found and guards.changes_tag(command, {})
          print(name, command, looks_so and not known and "missed")
        end
      end]]
    assert.not_matches("missed", listing:ends_with(0):prints("killTag").out)
  end)
end)

describe("an encoding station that is killed in mid-tag", function()
  after_each(harness.clean_up)

  it("finishes that tag with the same id, and gives the next another", function()
    local scenario = [[sim:on("change", function(change) print(change.tag.id) end)
      if not rfid.state.armed then sim:fault("lost_reply", { on = "write" }) end
      rfid.state.armed = true print "ready" ]]
    local sim = harness.simulator("caen", { "--tag", TAG, scenario = scenario }):prints "ready"
    local body = on(
      sim,
      [[require("rfid.commission").station(reader, {
        serials = { first = 7 }, blank = "E2", data = "LOT-0042",
        next_id = function(_, serial) return ("30%022X"):format(serial) end,
      }):on("result", function(result) print(result.good, result.id:sub(-1), result.old_id) end)]]
    )
    local first = run(body)
    sim:prints "300000000000000000000007"
    assert.equal("", first:signal("sigkill"):wait().out)
    local second = run(body):prints("true\t7\t" .. TAG)
    harness.script("scenario.lua", ("sim:clear() sim:place(%q, { new = true })"):format(TAG))
    second:prints "true\t8\t"
  end)
end)
