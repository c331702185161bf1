local bench = require "bench"
local board = require "rfid.kit.board"
local bounded = require "rfid.station.board"
local metrics = require "rfid.metrics"

describe("a script's metric", function()
  it("is refused if Prometheus would not take it", function()
    local counter = metrics.counter "good"
    for complaint, call in pairs {
      ["a name in lower case"] = { metrics.gauge, "Trays packed" },
      ["are the runtime's"] = { metrics.counter, "tagloom_reads" },
      ["is no gauge's"] = { metrics.gauge, "tray_count" },
      ["the amount must be"] = { counter.add, counter, -1 },
      ["the value must be"] = { metrics.gauge("level").set, metrics.gauge "level", 0 / 0 },
      ["cannot be a label"] = { counter.add, counter, 1, { password = "1234ABCD" } },
    } do
      assert.matches(complaint, select(2, pcall(table.unpack(call))), 1, true)
    end
  end)
end)

describe("a kit's board", function()
  local result = { kit = "k", missing = { z = 2 }, extra = { a = 1, FF = 1 }, found = { z = {} } }
  for number = 1, 200 do
    result.found[number == 1 and "a" or "part " .. number] = { "id" }
  end

  it("puts what is wrong first", function()
    local shown = bounded(function()
      return board { check = { result = result } }
    end, true)
    assert.same({
      { name = "z", found = 0, needed = 2 },
      { name = "FF", found = 1, needed = 0 },
      { name = "a", found = 2, needed = 1 },
    }, { table.unpack(shown.parts, 1, 3) })
    assert.same({ "checking", 100, 102 }, { shown.state, #shown.parts, shown.more_parts })
  end)

  it("shows a verdict only while its tags are there", function()
    local reader, sim = bench.open "caen+sim://"
    local list = { { kit = "k", part = "p", prefix = "A1" } }
    local station = require("rfid.kit").station(reader, { list = list })
    local function describe()
      return require("rfid.station.registry").with_boards()[1]:describe()
    end
    sim:place "A100"
    station:check()
    assert.equal("pass", describe().state)
    sim:clear()
    require("rfid").sleep(3)
    assert.same({ "waiting", true }, { describe().state, describe().last.pass })
  end)
end)
