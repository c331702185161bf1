-- The journal under a clock that is wrong. spec/core/ages has the long histories.
local harness = require "harness"
local uv = require "luv"

local DAY = 86400
local IN_1970 = -os.time() + 100
local PRELUDE = [[local reader = rfid.reader("r", "simatic+sim://")
  local id = reader.sim:place("ABCD").id
  local function write(count)
    for _ = 1, count do assert(reader:write(id, { data = "ab" })) end
  end
  local function set_clock(offset)
    local file <close> = io.open("clock", "w")
    file:write(offset)
  end ]]

local function run(offset, body, days)
  if not uv.fs_stat(harness.path "clock.so") then
    local source = uv.cwd() .. "/tests/system/fixtures/wrong_clock.c"
    harness.spawn("cc", { "-shared", "-fPIC", "-o", "clock.so", source }):ends_with(0)
  end
  harness.write("clock", tostring(offset))
  local script = harness.script("station.lua", PRELUDE .. body)
  local arguments = { "run", "--state-dir", "state", "--journal-days", days or "7", script }
  local variables = { LD_PRELOAD = "./clock.so", ASAN_OPTIONS = "verify_asan_link_order=0" }
  return harness.spawn(harness.TAGLOOM, arguments, variables):ends_with(0)
end

local function entries()
  local csv = harness.tagloom("journal", "--state-dir", "state", "--csv"):ends_with(0).out
  return harness.count(csv, ",ok,")
end

describe("the journal", function()
  after_each(harness.clean_up)

  it("loses nothing to a clock that is wrong at a start, or to its being put right", function()
    local offsets = { IN_1970, 0, 4000 * DAY, 0, 30 * DAY, 0, IN_1970, 0, -30 * DAY, 0 }
    for _, offset in ipairs(offsets) do
      assert.not_matches("pruned", run(offset, "write(2)").err)
    end
    assert.equal(2 * #offsets, entries())
  end)

  it("loses nothing to a clock that jumps while it runs, and stays there", function()
    run(0, "write(2)")
    run(0, ("write(2) set_clock(%d) write(2)"):format(20 * DAY)):logs "the clock has jumped"
    run(22 * DAY, "write(1)")
    run(24 * DAY, "write(1)")
    assert.equal(8, entries())
  end)

  it("ages over a holiday and short runs, and logs what goes", function()
    run(0, "write(3)")
    run(14 * DAY, "write(1)")
    run(16 * DAY, "write(1)"):logs "pruned the journal entries=3 limit=--journal-days"
    assert.equal(2, entries())
  end)

  it("ages the entries of a release that kept only their times", function()
    for day = 0, 2 do
      run(day * 5 * DAY, "write(2)", "365")
    end
    harness.spawn("sqlite3", { "state/state.db", "DROP TABLE journal_ages" }):ends_with(0)
    run(11 * DAY + 60, "write(1)"):logs "pruned the journal entries=2"
    assert.equal(5, entries())
  end)
end)
