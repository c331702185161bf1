-- What the project ships besides the program: the docs' examples, the scripts, the demo.
local harness = require "harness"
local uv = require "luv"

local ROOT = uv.cwd()

local function files(pattern)
  local pipe <close> = io.popen("ls " .. pattern)
  local names = {}
  for name in pipe:lines() do
    table.insert(names, name)
  end
  assert(#names > 0)
  return names
end

-- Two minutes of line time, on simulators.
local function run_for_a_while(code, ...)
  harness.write("example.lua", 'require("rfid").after(120, os.exit); ' .. code)
  local process = harness.tagloom("run", "--sim", "--internal-virtual-time", "example.lua", ...)
  assert.not_matches("%d error ", process:ends_with(0).err)
  return process
end

local function squeezed(text)
  return (text:gsub("%s+", " "):gsub(" $", ""))
end

describe("the example in", function()
  after_each(harness.clean_up)

  for _, page in ipairs(files "README.md docs/*.md docs/*/*.md") do
    local text = harness.read(page)
    for position, code in text:gmatch "()```lua\n(.-)```" do
      local line = harness.count(text:sub(1, position), "\n") + 1
      it(("%s:%d runs, and prints what it says"):format(page, line), function()
        local printed, from = squeezed(run_for_a_while(code).out), 1
        for expected in code:gmatch "%-%-> ([^\n]*)" do
          from = select(2, printed:find(squeezed(expected), from, true))
          assert(from, ("%q is not in %q"):format(expected, printed))
        end
      end)
    end
  end
end)

describe("the shipped scripts", function()
  after_each(harness.clean_up)

  for _, script in ipairs(files "scripts/*.lua") do
    it(script .. " runs as it is", function()
      assert.not_equal("", run_for_a_while(harness.read(script)).out)
    end)
  end

  for _, family in ipairs { "caen", "simatic" } do
    it("kitting.lua judges kits on " .. family .. " with only the address changed", function()
      local out = run_for_a_while(harness.read "scripts/kitting.lua", family .. "+sim://").out
      assert.matches("kit 1 is complete; its tag reads KIT00001 OK", out, 1, true)
      assert.matches("kit 24 is short of leaflet; its tag reads KIT00024 SHORT", out, 1, true)
    end)
  end

  it("make a demo that tells its story on each make, and ends", function()
    local demo = harness.spawn(ROOT .. "/dev", { "demo" }):ends_with(0)
    local story = "kit 1 is complete.-kit 2 is short of leaflet.-reloaded.-kit 3 is complete"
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
      :prints("kit 1 is complete")
      :stop()
  end)
end)
