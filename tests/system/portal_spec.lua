local harness = require "harness"
local open_browser = require "browser"

describe("portals", function()
  after_each(harness.clean_up)

  local function recording(delimiter, mark)
    local lines = { "time,id,point,antenna,rssi,phase,channel" }
    for index = 1, 20 do
      local line = "%.3f,%s,door,%d,-55.5,,"
      table.insert(lines, line:format(1.8e9 + index / 8, "30AA", index <= 10 and 1 or 3))
      table.insert(lines, line:format(1.8e9 + index / 8, "30BB", index % 4 + 1))
    end
    return (table.concat(lines, "\r\n"):gsub(",", delimiter):gsub("%.", mark))
  end

  it("judge gives a verdict for each tag, also of a file that a spreadsheet has saved", function()
    for _, text in ipairs { recording(",", "."), "\u{FEFF}" .. recording(";", ",") } do
      harness.write("reads.csv", text)
      local run = harness.tagloom("judge", "reads.csv", "--from", "1,2", "--to", "3,4", "--csv")
      assert.matches("30AA,1800000000.125,20,forward,true,[%d.]+,crossed", run:ends_with(0).out)
      assert.matches("30BB,1800000000.125,20,,false,0[.0]*,still", run.out)
    end
    local run = harness.tagloom("judge", "reads.csv", "--from", "3", "--to", "1"):ends_with(0)
    assert.matches("30AA +0.0 +20 +backward +yes", run.out)
  end)

  it("judge takes what scan has recorded", function()
    local sim = harness.simulator("llrp", { "--tag", "30AA" })
    local scan = harness.tagloom("scan", sim.url, "--csv", "--reads"):prints("30AA", 10)
    harness.write("reads.csv", scan:signal("sigint"):wait().out)
    local run = harness.tagloom("judge", "reads.csv", "--from", "1", "--to", "2", "--csv")
    assert.matches("30AA,[%d.]+,%d%d+,,false,", run:ends_with(0).out)
  end)

  it("work together with zones, phase, a list's file, a panel and reloads", function()
    harness.write("station.lua", "")
    harness.write("a_test.lua", harness.read "tests/system/fixtures/door_test.lua")
    harness.tagloom("test", "a_test.lua"):ends_with(0):prints "1 passed"
  end)

  it("judge names what is wrong", function()
    harness.write("reads.csv", "time,id,antenna\n1,30AA,1\nnoon,30AA,3\n")
    local function judge(...)
      return harness.tagloom("judge", "reads.csv", "--from", "1", ...)
    end
    assert.matches("line 3: the time", judge("--to", "3"):ends_with(1).err)
    assert.matches("%-%-to is missing", judge():ends_with(2).err)
  end)

  it("the status page plots both sides of each passage, with its verdict", function()
    local body = [[local reader = rfid.reader("door", "llrp+sim://?sim=radio")
      require("rfid.portal").station(reader, { from = { 1 }, to = { 2 }, within = 0.5 })
      reader:on("online", function()
        local start, far = { -4, 1, time = 0 }, { 7, 1, time = 3 }
        reader.sim:place("30AA", { path = { start, far, { 30, 1, time = 3.2 } } })
        local back = { start, { 3, 1, time = 1.5 }, { -8, 1, time = 3.5 } }
        reader.sim:place("30BB", { path = back })
      end)]]
    local station = harness.run(body, "--http", "0"):logs "the status page is at"
    local page = open_browser(station.err:match "http://%S+")
    page:shows(".passages", "forward crossed")
    page:shows(".passages", "left out turned back")
    for _, side in ipairs { "from", "to" } do
      local curve = ("document.querySelector('.passage path.%s').getAttribute('d')"):format(side)
      assert.matches("^M.*L.*L", page:evaluate(curve))
    end
    page:resize(1200, 900)
    page:screenshot "portal"
    page:resize(360, 900)
    assert.is_true(page:evaluate "document.documentElement.scrollWidth" <= 360)
  end)
end)
