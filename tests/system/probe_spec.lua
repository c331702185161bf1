local harness = require "harness"

-- It says what becomes of its first tag, and of a second if there is one.
local SCENARIO = [[
  local tag = sim:place(sim:make_id(1), { user = "LOT-0042" })
  print("id " .. tag.id)
  sim:on("change", function(change)
    print(change.what, change.tag == tag, tag.id, rfid.hex(tag:memory("user"):sub(1, 8)))
  end)
]]
local HELD = "4C4F542D30303432"

local simulators = 0

local function simulator(family, more)
  simulators = simulators + 1 -- each needs a file of its own, or saving it would reload the others
  local path = harness.script(("scenario%d.lua"):format(simulators), SCENARIO .. (more or ""))
  local sim = harness.spawn(harness.TAGLOOM, { "sim", family, "--listen", "0", path }):prints "id "
  sim.url = family .. "://" .. sim.out:match "listening on (%S+)"
  return sim, sim:prints("\n", 2).out:match "id (%x+)"
end

local function probe(sim, ...)
  return harness.tagloom("probe", sim.url, "--output", "probe.trace", ...)
end

local function assumptions_of(family)
  local page = harness.read(("docs/families/%s.md"):format(family))
  local section, claims = (page .. "\n## "):match "\n## What rests on inference\n(.-)\n## ", {}
  for cell in section:match("\n| %-%-%-[^\n]*(.*)"):gmatch "\n| (.-) |" do
    table.insert(claims, (cell:gsub("`", "")))
  end
  assert(claims[1])
  return claims
end

describe("probe", function()
  after_each(harness.clean_up)

  it("walks through each family's page, writes only when told, and restores the tag", function()
    local runs = {}
    for _, family in ipairs(harness.families()) do
      for _, writes in ipairs { false, true } do
        local sim, id = simulator(family)
        local file = ("%s-%s.trace"):format(family, writes)
        local arguments = writes and { "--tag", id, "--write" } or {}
        local run = harness.tagloom("probe", sim.url, "--output", file, table.unpack(arguments))
        table.insert(runs, { family = family, sim = sim, id = id, file = file, run = run })
        runs[#runs].writes = writes
      end
    end
    for _, each in ipairs(runs) do
      each.run:ends_with(0)
      local saved = harness.read(harness.path(each.file))
      assert.not_matches("DID NOT HOLD", saved)
      assert.not_matches("broke off", saved)
      assert.matches("note probe: held: A tag that lies still", saved)
      for _, claim in ipairs(assumptions_of(each.family)) do
        assert.matches(": " .. claim, saved, 1, true)
      end
      harness.tagloom("decode", each.file):ends_with(0)
      local changes = each.sim:stop().out:match "id %x+\n(.*)"
      assert.matches(each.writes and each.id .. "\t" .. HELD .. "\n$" or "^$", changes)
      assert.not_matches("lock", changes)
      assert.not_matches("kill", changes)
    end
  end)

  it("says what did not hold", function()
    local sim, id = simulator("hitag", 'sim:fault("write_not_stick", { rate = 1 })')
    local run = probe(sim, "--tag", id, "--write"):ends_with(0)
    assert.matches("DID NOT HOLD  A write reads back", run.out)
    assert.matches("DID NOT HOLD: A write reads back", harness.read(harness.path "probe.trace"))
  end)

  it("says what to write back if the tag leaves", function()
    local sim, id = simulator("hitag", 'sim:on("change", function() sim:clear() end)')
    local run = probe(sim, "--tag", id, "--write"):ends_with(1)
    assert.matches("could not be restored.*" .. HELD, run.err)
  end)

  it("takes a Ctrl-C for no evidence, and notes it", function()
    local run = probe((simulator "caen")):prints "tags seen"
    assert.not_matches("DID NOT HOLD", run:signal("sigint"):ends_with(1).out)
    assert.matches("ended early: it was interrupted", harness.read(harness.path "probe.trace"))
  end)

  it("writes to no tag that is not named, or not there", function()
    local sim = simulator "caen"
    assert.matches("--write needs --tag", probe(sim, "--write"):ends_with(2).err, 1, true)
    assert.matches("not in the field", probe(sim, "--tag", "AB12", "--write"):ends_with(1).err)
    assert.matches("id %x+\n$", sim:stop().out)
  end)

  it("saves the trace of a reader that does not answer as it should", function()
    local sim = simulator "ceyon"
    sim.url = sim.url:gsub("^ceyon", "hitag") .. "?reply_timeout=0.1"
    probe(sim):ends_with(1)
    assert.matches("reader auto .*ended early", harness.read(harness.path "probe.trace"))
  end)
end)
