-- What the project ships besides the program: the docs' examples, the scripts, the demo.
local Examples = require "examples"
local harness = require "harness"
local uv = require "luv"

local ROOT = uv.cwd()
local examples, files = Examples.new { scripts = "scripts" }, Examples.files

describe("the example in", function()
  after_each(harness.clean_up)

  for _, page in ipairs(files "README.md docs/*.md docs/*/*.md") do
    for _, example in ipairs(Examples.of_page(page)) do
      it(("%s:%d runs, and prints what it says"):format(page, example.line), function()
        examples:verify(example)
      end)
    end
  end
end)

describe("the shipped scripts", function()
  after_each(harness.clean_up)

  for _, script in ipairs(files "scripts/*.lua") do
    it(script .. " runs as it is", function()
      assert.not_equal("", examples:run_for_a_while(harness.read(script)).out)
    end)
  end

  it("pass check", function()
    for _, script in ipairs(files "scripts/*.lua scripts/scenarios/*.lua") do
      examples:passes_check(ROOT .. "/" .. script)
    end
  end)

  local function output_of(script, family)
    return examples:run_for_a_while(harness.read("scripts/" .. script), family .. "+sim://").out
  end

  for _, family in ipairs { "caen", "llrp", "simatic" } do
    it("kitting.lua judges every tray on " .. family, function()
      local out = output_of("kitting.lua", family)
      local full = harness.count(out, "kit is complete; its tray reads PASS")
      local short = harness.count(out, "kit is short of leaflet; its tray reads FAIL")
      assert(full >= 9 and short >= 9 and full + short == harness.count(out, "kit is"), out)
    end)

    it("encoding.lua gives every label an id of its own on " .. family, function()
      local out, serials, count = output_of("encoding.lua", family), {}, 0
      for serial in out:gmatch "encoded urn:epc:id:sgtin:0614141.812345.(%d+)" do
        assert.is_nil(serials[serial])
        serials[serial], count = true, count + 1
      end
      assert.equal(59, count, out)
    end)

    it("lock_policy.lua shows its plan and protects every tag on " .. family, function()
      local out = output_of("lock_policy.lua", family)
      assert.matches("^1. write the access password, and read it back\n", out)
      assert.equal(39, harness.count(out, "\tprotected\n"), out)
    end)

    it("dock_door.lua notices every pallet without a tag on " .. family, function()
      local story = output_of("dock_door.lua", family):gsub("\t[^\n]*", "")
      assert.equal(("loaded\nloaded\nno read\n"):rep(9) .. "loaded\nloaded\n", story)
    end)
  end

  it("badge.lua opens for a listed badge, and for no other", function()
    local turn = "311E4572\topens: Maintenance\n0BADBAD0\tis refused\n"
    assert.equal(turn:rep(14), output_of("badge.lua", "hitag"):sub(1, 14 * #turn))
  end)

  it("make a demo that prints the expected lines on each make, and ends", function()
    local demo = harness.spawn(ROOT .. "/dev", { "demo" }):ends_with(0)
    local story = "kit is complete.-PASS.-kit is short of leaflet.-reloaded.-kit is complete.-GOOD"
    assert.matches("caen://127.-" .. story .. ".-simatic://127.-" .. story, demo.out)
    assert.equal(4, harness.count(demo.out, "green lamp on"))
    assert.equal(2, harness.count(demo.out, "red lamp off"))
    assert.equal("", demo.err)
  end)

  it("run from an installed tree", function()
    local install = { "--install", os.getenv "TAGLOOM_BUILD", "--prefix", harness.path "usr" }
    harness.spawn("cmake", install):ends_with(0)
    local script = "usr/share/tagloom/scripts/kitting.lua"
    harness
      .spawn(harness.path "usr/bin/tagloom", { "run", script })
      :prints("kit is complete")
      :stop()
  end)
end)
