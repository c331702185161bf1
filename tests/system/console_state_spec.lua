-- The store and the journal of work done by hand: tagloom repl, and tagloom write.
local Terminal = require "terminal"
local harness = require "harness"
local json = require "dkjson"
local uv = require "luv"

local TAG = "E20000000000000000000001"
local NEXT = '(assert(require("rfid.store").next "serial"))'
local WRITE = ('reader:write(%q, { data = "LOT" })'):format(TAG)
local HOLD = 'print "holding" rfid.sleep(1000)'
local DEFAULT_FOLDER = "state/tagloom/console-state"
local inputs = 0

local function console(lines, ...)
  inputs = inputs + 1
  local input = harness.write("input" .. inputs, table.concat(lines, "\n"))
  return harness.spawn("sh", { "-c", 'exec "$TAGLOOM" repl "$@" <"$0"', input, ... })
end

local function output(lines, ...)
  return console(lines, ...):ends_with(0).out
end

local function open(name, url)
  return ("%s = rfid.reader(%q, %q)"):format(name, name, url)
end

local function real_reader()
  return harness.simulator("simatic", { "--tag", TAG }).url
end

-- Who did what, and how it went.
local function journal(...)
  local entries = {}
  for line in harness.tagloom("journal", "--json", ...):ends_with(0).out:gmatch "[^\n]+" do
    local entry = json.decode(line)
    table.insert(entries, ("%s: %s %s"):format(entry.script, entry.action, entry.outcome))
  end
  return entries
end

describe("a console's store", function()
  after_each(harness.clean_up)

  it("goes on counting, whenever and however the real reader is opened", function()
    local url = real_reader()
    assert.equal("1\n", output({ NEXT }, url))
    assert.equal("2\n", output { open("dock", url), NEXT })
    assert.equal("3\n4\n", output { NEXT, open("dock", url), NEXT })
    assert.equal("5\n", output({ open("toy", "caen+sim://"), NEXT }, url))
  end)

  it("is in memory with only simulated or replayed readers, and says so", function()
    assert.equal("1\n", output { NEXT })
    local simulated = console({ NEXT, NEXT }, "caen+sim://"):ends_with(0)
    assert.equal("1\n2\n", simulated.out)
    assert.equal(1, harness.count(simulated.err, "the store is in memory"))
    assert.equal("1\n", output { 'store = require "rfid.store"', open("toy", "caen+sim://"), NEXT })
    local trace = uv.cwd() .. "/tests/fixtures/version-1.trace"
    assert.equal("1\n", output({ NEXT }, "caen+replay://" .. trace))
    assert.equal("2\n", output { NEXT })
  end)

  it("moves to disk, with a warning, when a real reader joins simulated ones", function()
    assert.equal("1\n2\n", output { NEXT, NEXT })
    local mixed = console({ NEXT, open("dock", real_reader()), NEXT }, "caen+sim://"):ends_with(0)
    assert.equal("1\n3\n", mixed.out)
    assert.matches("warn  dock is a real reader, so the store is on disk from now on", mixed.err)
  end)

  it("is a script's when it is given that script's folder", function()
    assert.equal("1\n", harness.run("print" .. NEXT, "--state-dir", "line"):ends_with(0).out)
    assert.equal("2\n", output({ NEXT }, "--state-dir", "line", real_reader()))
    assert.equal("3\n", harness.run("print" .. NEXT, "--state-dir", "line"):ends_with(0).out)
    assert.is_nil(uv.fs_stat(harness.path(DEFAULT_FOLDER)))
  end)

  it("is refused to a second console, which does all else", function()
    local url = real_reader()
    local first = console({ NEXT, HOLD }):prints "holding"
    local second = console({ NEXT, WRITE }, url):ends_with(1)
    assert.equal("true\n", second.out)
    second:logs "another tagloom uses it (close the other console"
    second:logs "the journal is not being kept"
    assert.equal("", console({ "1 + 1" }):ends_with(0).err)
    assert.not_matches("error", console({ NEXT }, "caen+sim://"):ends_with(0).err)
    first:signal("sigterm"):wait()
    assert.equal("2\n", output { NEXT })
  end)

  it("is left free by a console that has not needed it", function()
    console({ NEXT, HOLD }, "caen+sim://"):prints "holding"
    console({ "reader:inventory()", HOLD }, real_reader()):prints "holding"
    assert.equal("1\n", output { NEXT })
  end)

  it("does not start in the folder of a running script, and neither does a write", function()
    local sim = harness.simulator("simatic", { "--tag", TAG })
    harness.run(HOLD, "--state-dir", "line"):prints "holding"
    local refused = console({ "1 + 1" }, "--state-dir", "line"):ends_with(1)
    assert.equal("", refused:logs("another tagloom uses it"):logs("tagloom attach").out)
    local write = harness.tagloom("write", sim.url, TAG, "--text", "x", "--state-dir", "line")
    write:ends_with(1):logs "another tagloom uses it"
    assert.not_matches("a tag was changed", sim:stop().err)
  end)

  it("leaves the history its private folder", function()
    output { NEXT }
    Terminal.open("$TAGLOOM"):shows("\n>$"):enter("6 * 7"):shows("\n42\n>$"):leave()
    assert.equal("6 * 7\n", harness.read(harness.path "state/tagloom/console/history"))
  end)

  it("gives each label one serial, over several consoles", function()
    local sim = harness.simulator("caen", { "--tag", TAG, scenario = "" })
    local station = {
      [[station = require("rfid.commission").station(reader, { serials = { first = 1 },
        next_id = function(_, serial) return ("30%022X"):format(serial) end, good = 1,
      }):on("result", function(result) print("encoded", result.id:sub(-1)) end)]],
      HOLD,
    }
    console(station, sim.url):prints("encoded\t1"):signal("sigterm"):wait()
    harness.script("scenario.lua", 'sim:on("output", function(o) print(o.on) end) print "ready"')
    sim:prints "ready"
    local second = console(station, sim.url)
    sim:prints "ready\ntrue" -- the good signal, for a label that it knows
    harness.script("scenario.lua", ("sim:clear() sim:place(%q, { new = true })"):format(TAG))
    assert.equal("holding\nencoded\t2\n", second:prints("encoded"):prints("\n", 2).out)
    local renamed, judged = "console: write_id ok", "console: commission ok"
    assert.same({ renamed, judged, renamed, judged }, journal "--console")
  end)
end)

describe("the journal of work by hand", function()
  after_each(harness.clean_up)

  it("has the console's changes and those of tagloom write", function()
    local url = real_reader()
    output({ WRITE }, url)
    console({ open("reader", url), 'reader:write("AA", { data = "x" })' }):ends_with(1)
    assert.equal("", harness.tagloom("write", url, TAG, "--new-id", "ABCD"):ends_with(0).err)
    local all = { "console: write ok", "console: write no_tag", "tagloom write: write_id ok" }
    assert.same(all, journal "--console")
    assert.same(all, journal())
  end)

  it("does not get in the way of a script's, and is pointed out", function()
    local url = real_reader()
    output({ WRITE }, url)
    harness.run(("local %s %s"):format(open("reader", url), WRITE)):ends_with(0)
    local shown = harness.tagloom("journal", "--csv"):ends_with(0):logs "tagloom journal --console"
    assert.same({ 1, 1 }, { harness.count(shown.out, ",ok,"), harness.count(shown.out, "station") })
    harness.tagloom("journal", "--console", "station.lua"):ends_with(2)
  end)

  it("has a simulated reader only in a folder that was named", function()
    local lines = { ("tag = reader.sim:place %q"):format(TAG), WRITE }
    output(lines, "caen+sim://")
    harness.tagloom("write", "caen+sim://", TAG, "--text", "x"):ends_with(1)
    harness.tagloom("journal", "--console"):ends_with(1):logs "no console has changed"
    output(lines, "--state-dir", "trial", "caen+sim://")
    assert.same({ "console: write ok" }, journal("--state-dir", "trial"))
  end)

  it("can be switched off", function()
    local url = real_reader()
    output({ WRITE }, "--journal-entries", "0", url)
    harness.tagloom("write", url, TAG, "--text", "x", "--journal-entries", "0"):ends_with(0)
    assert.is_nil(uv.fs_stat(harness.path(DEFAULT_FOLDER)))
  end)

  it("deletes old entries of a named folder only when it is told to", function()
    local url = real_reader()
    output({ WRITE }, "--state-dir", "line", url)
    local age =
      [[INSERT INTO journal (id, time, reader, address, tag, action, detail, script, outcome)
      SELECT 1 + value, time, reader, address, tag, action, detail, script, outcome
      FROM journal, generate_series(1, 9);
      UPDATE journal SET time = time - (10 - id) * 50 * 86400; DROP TABLE journal_ages]]
    harness.spawn("sqlite3", { "line/state.db", age }):ends_with(0)
    output({ WRITE }, "--state-dir", "line", url)
    assert.equal(11, #journal("--state-dir", "line"))
    output({ WRITE }, "--state-dir", "line", "--journal-days", "365", url)
    assert.same({ 11, 0 }, {
      #journal("--state-dir", "line"),
      #journal("--state-dir", "line", "--until", "420d"),
    })
  end)

  it("lets a write go ahead beside a console, and says that it is not recorded", function()
    console({ NEXT, HOLD }):prints "holding"
    local write = harness.tagloom("write", real_reader(), TAG, "--text", "x"):ends_with(0)
    write:logs("the journal is not being kept"):logs "close the other console"
  end)
end)
