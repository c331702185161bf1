-- The site library across reloads and shutdown, against a simulator in a process of its own.
local harness = require "harness"

local TRAY, SEAL = "C00000000000000000000001", "A20000000000000000000001"
local LAMPS = 'sim:on("output", function(o) print("output", o.number, o.on) end) '

local function on(sim, body)
  return ('local reader = rfid.reader("r", %q) '):format(sim.url) .. body
end

local function place(id)
  return ("sim:place %q "):format(id)
end

local function kitting(version)
  return ([[
    local station = require("rfid.kit").station(reader,
      { list = "kits.csv", carrier = "C0", wait = 600, settle = 0.1, pass = 1 })
    station:on("progress", function(progress) print(progress.summary) end)
    station:on("verdict", function(verdict) print(%q, "says", verdict.reason) end)
  ]]):format(version)
end

describe("a kitting station", function()
  after_each(harness.clean_up)

  it("finishes its kit under the next version, with the last good list", function()
    harness.write("kits.csv", "kit,part,prefix\npump,seal,A2\n")
    local sim = harness.simulator("simatic", { scenario = LAMPS .. place(TRAY) })
    local station = harness.run(on(sim, kitting "old")):prints "short of seal"
    harness.replace("kits.csv", "kit,part,id\npump,seal,3.00834E+23\n")
    station:logs "the last good list stays in use"
    harness.script("station.lua", on(sim, kitting "new"))
    station:logs "reloaded"
    harness.script("scenario.lua", LAMPS .. place(SEAL))
    station:prints "new\tsays\tcomplete"

    harness.script("station.lua", on(sim, kitting "third"))
    station:logs("reloaded", 2)
    sim:prints "output\t1\tfalse"
    assert.equal(1, harness.count(station:stop().out, "says"))
  end)

  it("does not start with a broken list, and names its line", function()
    harness.write("kits.csv", "kit,part,prefix\npump,seal,A2\npump,,A3\n")
    local station = harness.run(on({ url = "caen+sim://" }, kitting "old")):ends_with(1)
    assert.matches("kits.csv, line 3: its part is missing", station.err, 1, true)
  end)

  it("takes 100,000 rows, and a kit of 1,000 parts, within the limit on computing", function()
    local lines = { "kit;part;id" }
    for row = 1, 100000 do
      lines[row + 1] = ("kit %d;part %d;A2%022X"):format((row - 1) // 1000, row, row)
    end
    harness.write("kits.csv", table.concat(lines, "\r\n"))
    local station = harness.run [[
      local list, ids = assert(require("rfid.kit").load "kits.csv"), {}
      for row = 1001, 1999 do table.insert(ids, ("A2%022X"):format(row)) end
      print(#list:kits(), next(list:check("kit 1", ids).missing))
    ]]
    assert.equal("100\tpart 2000\t1\n", station:ends_with(0).out)
  end)
end)

describe("an encoding station", function()
  after_each(harness.clean_up)

  it("encodes each label once while its script is reloaded again and again", function()
    local station = harness.run([[
      local reader, state = rfid.reader("r", "caen+sim://"), rfid.state
      local function next_label()
        reader.sim:clear()
        state.label = reader.sim:place("E20000000000000000000000", { new = true })
      end
      require("rfid.commission").station(reader, {
        next_id = function()
          state.count = (state.count or 0) + 1
          print "encoding"
          return ("30%022X"):format(state.count)
        end,
        data = function(id) return id end,
      }):on("result", function(result)
        print(result.good, result.id, state.label:memory("user"):sub(1, 24))
        next_label()
      end)
      if not state.label then next_label() end
    ]])
    for label = 1, 10 do
      station:prints("encoding", label):signal("sighup"):logs("reloaded", label)
    end
    local count = 0
    for line in station:prints("encoding", 11):stop().out:gmatch "[^\n]*\t[^\n]*" do
      count = count + 1
      if count <= 10 then assert.equal(("true\t30%022X\t30%022X"):format(count, count), line) end
    end
    assert(count >= 10)
  end)
end)

describe("an output that follows presence", function()
  after_each(harness.clean_up)

  local FOLLOW = 'require("rfid.trigger").follow(reader, { output = 1 }) '

  it("stays on through a reload, and goes off at shutdown", function()
    local sim = harness.simulator("caen", { scenario = LAMPS .. place(SEAL) })
    local station = harness.run(on(sim, FOLLOW))
    sim:prints "output\t1\ttrue"
    harness.script("station.lua", on(sim, FOLLOW .. "rfid.sleep(0) reader:set_output(2, true)"))
    assert.not_matches("false", sim:prints("output\t2\ttrue").out)
    station:stop()
    sim:prints "output\t1\tfalse"
  end)

  it("moves with its reader's address", function()
    local old = harness.simulator("simatic", { scenario = LAMPS .. place(SEAL) })
    harness.run(on(old, FOLLOW))
    old:prints "output\t1\ttrue"
    local new = harness.simulator("caen", { "--tag", SEAL })
    harness.script("station.lua", on(new, FOLLOW))
    old:prints "output\t1\tfalse"
    new:logs "output 1 is on"
  end)

  for name, rest in pairs { trigger = "reader:on('arrive', print)", reader = false } do
    it("takes its safe state when a reload removes its " .. name, function()
      local sim = harness.simulator("simatic", { scenario = LAMPS .. place(SEAL) })
      harness.run(on(sim, FOLLOW))
      sim:prints "output\t1\ttrue"
      harness.script("station.lua", rest and on(sim, rest) or "rfid.sleep(1000)")
      sim:prints "output\t1\tfalse"
    end)
  end
end)

describe("a station of a script's own", function()
  after_each(harness.clean_up)

  local function script(version)
    return ([[
      local reader = rfid.reader("r", "caen+sim://")
      require("rfid.station").new("count", reader, {
        board = function() return { state = "pass", kit = "<b>crate</b>" } end,
      }):run(function(self)
        self.state.steps = (self.state.steps or 0) + 1
        print("begins", self.state.steps, %q)
        repeat rfid.sleep(0.01) until rfid.state.newest == "new"
        rfid.sleep(0.1)
        self:record { pass = false, summary = "5 bottles", reason = "short" }
        print("ends", self.state.steps, %q)
      end)
      rfid.state.newest = %q
    ]]):format(version, version, version)
  end

  it("keeps its state through a reload, and its steps do not overlap there", function()
    local run = harness.run(script "old", "--state-dir", "state"):prints "begins"
    harness.script("station.lua", script "new")
    local out = run:prints("ends\t2"):stop().out
    assert.matches("^begins\t1\told\nends\t1\told\nbegins\t2\tnew\nends\t2\tnew\n", out)
    local journal = harness.tagloom("journal", "--state-dir", "state", "--csv"):ends_with(0).out
    assert.matches(",count,5 bottles,short,", journal, 1, true)
  end)

  it("is told by check of a second one on its output", function()
    local path = harness.script(
      "two.lua",
      [[local reader = rfid.reader("r", "caen+sim://")
      require("rfid.station").new("count", reader, { good = 1 })
      require("rfid.trigger").pulse(reader, { output = 1 })]]
    )
    local out = harness.tagloom("check", path):ends_with(0).out
    assert.matches(
      "two.lua:3: .*two stations %(count at r, and pulse at r%) both have r output 1",
      out
    )
  end)
end)
