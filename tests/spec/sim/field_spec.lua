local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local caen = require "sim.caen_client"
local link = require "rfid.internal.base.link"
local simulators = require "rfid.sim"

local A, B = "AAAA00000000000000000001", "BBBB00000000000000000002"

describe("making a simulator", function()
  after_each(bench.close)

  it("names what is wrong", function()
    for _, name in ipairs { "nonesuch", "gen2", "core.field" } do
      bench.fails_with("no simulator", simulators.new, name)
    end
    bench.fails_with("seed", simulators.new, "caen", { sead = 1 })
    bench.fails_with("0 or 202", simulators.new, "caen", { empty_result = 5 })
  end)

  it("asks for a colon", function()
    local sim = bench.simulator "simatic"
    bench.fails_with("write sim:place(...), with a colon", sim.place, A)
    bench.fails_with("write sim:alarm(...), with a colon", sim.alarm, 7, "text")
  end)

  it("knows each command by the name that a script sends it by", function()
    local core = require "rfid.core.reader"
    -- These are no commands of the simulators', or are other spellings.
    local others = { Raw = true, editBlackList = true, getBlackList = true }
    for _, family in ipairs(core.families()) do
      local known = " " .. table.concat(simulators.find(family).commands, " ") .. " "
      for _, name in ipairs(core.commands(family)) do
        assert(others[name] or known:find(" " .. name .. " ", 1, true), family .. " " .. name)
      end
    end
  end)

  it("takes options as a command line gives them", function()
    local sim =
      bench.simulator("simatic", { seed = "3", reports = "false", points = "In,Out,Side" })
    assert.equal("simatic", sim.family)
    assert.same({ "In", "Out", "Side" }, sim.points)
    assert.same({ "Readpoint_1" }, bench.simulator("simatic", { points = "1" }).points)
  end)

  it("listens on several addresses, until it is closed", function()
    local sim, first = bench.simulator("caen")
    local second = assert(sim:listen("memory"))
    local client = caen.connect(second)
    assert.not_equal(first, second)
    assert.equal(0, client:result(0x73))
    sim:close()
    assert.is_true(client:is_closed())
    assert.is_nil(link.connect(first))
    assert.is_false(sim.connected)
    assert.same({ nil, "the simulator is closed" }, { sim:listen("memory") })
  end)
end)

describe("a simulator's field", function()
  local sim, client
  before_each(function()
    sim, client = caen.open()
  end)
  after_each(bench.close)

  it("keeps tags in the order placed, under any spelling of their ids", function()
    local b, a = sim:place(B), sim:place(A:lower())
    assert.same({ B, A }, { sim:tags()[1].id, sim:tags()[2].id })
    assert.equal(a, sim:tag("aa:aa 0000-0000 0000 0000 0001"))
    assert.not_equal(a:memory("tid"), b:memory("tid"))
  end)

  it("brings a tag back as it was, and where it was", function()
    local tag = sim:place(A, { user = "LOT1", point = "Source_2", rssi = -40 })
    assert.is_true(sim:remove(A))
    assert.is_false(sim:remove(tag))
    assert.same({}, sim:tags())
    assert.equal(tag, sim:place(A, { user = "LOT2" }))
    assert.same({ "LOT1", 3, -40 }, { tag:memory("user"):sub(1, 4), tag.antenna, tag.rssi })
    assert.equal(2, sim:place(tag, { point = 2 }).antenna)
    assert.equal(1, #sim:tags())
  end)

  it("holds several tags with one id", function()
    local first, second = sim:place(A), sim:place(A, { new = true })
    assert.same({ A, A }, client:call(0x13).ids)
    sim:remove(A)
    assert.equal(second, sim:tag(A))
    sim:place(first)
    assert.equal(0, client:write(A, 3, 0, "AB"))
    assert.same({ 0, 1 }, { first.changes, second.changes })
  end)

  it("finds a renamed tag by its new id, and tells of the change", function()
    local tag, changes = sim:place(A), {}
    sim:on("change", function(change)
      changes[#changes + 1] = change
    end)
    assert.equal(0, client:write(A, 1, 4, caen.bytes(B)))
    assert.equal(0, client:write(B, 1, 4, caen.bytes(B)))
    assert.is_nil(sim:tag(A))
    assert.equal(tag, sim:tag(B))
    assert.same({ { tag = tag, what = "write_id" } }, changes)
    assert.equal(1, tag.changes)
  end)

  it("hands a tag on to another simulator", function()
    local other = bench.simulator("simatic")
    local tag = other:place(sim:place(A, { antenna = 4 }))
    assert.same({}, sim:tags())
    assert.equal(1, tag.antenna)
    local module = bench.simulator("simatic", { model = "RF185C" })
    bench.fails_with("that kind of tag", module.place, module, tag)
  end)

  it("refuses a place that does not exist", function()
    bench.fails_with("it has Source_0", sim.place, sim, A, { point = "Dock" })
    bench.fails_with("antenna", sim.place, sim, A, { antenna = 5 })
    bench.fails_with("not both", sim.place, sim, A, { antenna = 1, point = 1 })
    bench.fails_with("input", sim.set_input, sim, 5, true)
    bench.fails_with('did you mean "write"', sim.count, sim, "writ")
    assert.same({}, sim:tags())
  end)

  it("copes with 100,000 tags, and forgets those that left first", function()
    collectgarbage()
    local before = collectgarbage("count")
    for n = 1, 100001 do
      sim:place(sim:make_id(n))
      if n % 5000 == 0 then background.sleep(0) end
    end
    collectgarbage()
    assert.is_true(collectgarbage("count") - before < 70 * 1024)
    assert.equal(0, client:write(sim:make_id(99999), 3, 0, "AB"))
    sim:clear()
    assert.is_nil(sim:tag(sim:make_id(1)))
    assert.equal(sim:make_id(2), sim:tag(sim:make_id(2)).id)
  end)
end)
