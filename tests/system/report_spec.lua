local harness = require "harness"
local json = require "dkjson"

local HOSTILE = '=1+1,"<script>\27[2J'
-- Tray 1 is short twice and then whole, 2 is whole, 3 is short and overridden, and then whole.
local SHIFT = [[
  local reader = rfid.reader("bench", "caen+sim://")
  local own = require("rfid.station").new("kit", reader)
  local function judge(tray, ...)
    rfid.sleep(10)
    own:record { pass = not ..., reason = "short", summary = "s", subject = "pump", tag = tray,
                 seconds = 2, missing = { ... } }
  end
  judge("C001", "seal", arg[1]) judge("C001", "seal") judge "C001" judge "C002"
  judge("C003", "seal")
  own:override { pass = true, reason = arg[1], by = "lead" }
  judge "C003"
  reader:write("AA", { data = "no" })
  require("rfid.journal").note { text = "new roll", by = "lead", reason = "torn", reader = reader }
  rfid.exit()]]

local function tool(name, ...)
  return harness.tagloom(name, "--state-dir", "state", ...):ends_with(0).out
end

describe("tagloom report", function()
  after_each(harness.clean_up)

  local function work_a_shift()
    local script = harness.script("station.lua", SHIFT)
    harness
      .tagloom("run", "--state-dir", "state", "--internal-virtual-time", script, HOSTILE)
      :ends_with(0)
  end

  it("has the shift's figures, and the journal keeps a verdict that was overridden", function()
    work_a_shift()
    local report = json.decode(tool("report", "--json"))
    assert.same({
      verdicts = 6,
      passed = 3,
      failed = 3,
      items = 4,
      first_pass_yield = 0.5,
      overrides = 1,
      notes = 1,
      tag_changes = 1,
      failed_tag_changes = 1,
    }, report.totals)
    assert.near(10, report.stations[1].cycle_median, 0.1)
    assert.equal(2, report.stations[1].duration_median)
    assert.same({ name = "seal", count = 3 }, report.missing_parts[1])
    assert.same({ { name = "write: no_tag", count = 1 } }, report.errors)
    assert.same({ "lead", HOSTILE }, { report.overrides[1].by, report.overrides[1].reason })
    local entries = tool("journal", "--tag", "C003", "--csv")
    assert.matches(",kit,pump: s,short,.*,override,.*by lead, in place of kit: pump: s", entries)
    assert.matches("note +ok.*new roll %- by lead: torn", tool "journal")
    assert.equal(0, json.decode(tool("report", "--json", "--reader", "other")).totals.verdicts)
  end)

  it("keeps what people typed as text, in every form", function()
    work_a_shift()
    local text, html, csv = tool "report", tool("report", "--html"), tool("report", "--csv")
    assert.matches("First%-pass yield +50.0%%", text)
    assert.matches("&quot;&lt;script&gt;", html)
    assert.matches("<svg", html)
    assert.not_matches("<script", html)
    assert.matches('override_reasons,"\'=1%+1,""<script>', csv)
    assert.not_matches("\27", text .. html)
  end)

  it("reads a released journal, and leaves it as it is", function()
    local stored = harness.read "tests/released/30fe7d6/state.db"
    harness.spawn("mkdir", { "state" }):ends_with(0)
    harness.write("state/state.db", stored)
    local entries = harness.count(tool("journal", "--json"), "\n")
    local totals = json.decode(tool("report", "--json")).totals
    assert.is_true(entries > 1)
    assert.equal(entries, totals.tag_changes + totals.verdicts)
    assert.equal(stored, harness.read(harness.path "state/state.db"))
  end)
end)
