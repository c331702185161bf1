-- What keeps a simulated run away from the plant.
local harness = require "harness"

local PLANT = 'local plant = require "rfid.internal.plant"; '

describe("the plant", function()
  after_each(harness.clean_up)

  it("is real in a real run, and under --sim only when asked for", function()
    local script = PLANT .. "print(plant.is_real())"
    assert.equal("true\n", harness.run(script):ends_with(0).out)
    assert.equal("false\n", harness.run(script, "--sim"):ends_with(0).out)
    assert.equal("true\n", harness.run(script, "--sim", "--real-plant"):ends_with(0).out)
    harness.script("station.lua", PLANT .. "plant.wanted = true; assert(not plant.is_real())")
    harness.tagloom("check", "station.lua"):ends_with(0)
  end)

  it("logs what is withheld", function()
    harness
      .run(PLANT .. 'plant.withheld("mqtt", { topic = "a/b" })', "--sim")
      :logs "mqtt: simulated, not sent topic=a/b"
  end)

  it("lets a test expect each thing once, by some of its fields", function()
    harness.script("station.lua", PLANT .. [[
      assert(not plant.is_real())
      local what = { topic = "a", message = { ids = { 1, 2 }, ok = false } }
      rfid.after(5, function() plant.withheld("mqtt", what); what.topic = "changed" end)]])
    local lines = { 'local test = require "rfid.test"' }
    for index, body in ipairs {
      [[test.equal(test.sent "mqtt", {})
        test.equal(test.expect_sent("mqtt", { message = { ok = false } }).topic, "a")
        test.equal({ #test.sent "mqtt", #test.sent "http" }, { 1, 0 })]],
      'test.expect_sent "mqtt"; test.expect_sent "mqtt"',
      'test.expect_sent("mqtt", { message = { ids = { 1 } } })',
      'test.expect_sent("mqtt", {}, 1)',
      'test.sent "mqqt"',
    } do
      lines[index + 1] = ('test("t%d", function() test.load "station.lua"; %s end)'):format(
        index,
        body
      )
    end
    local file = harness.write("a_test.lua", table.concat(lines, "\n"))
    local out = harness.tagloom("test", "--tap", file):ends_with(1).out
    assert.equal(4, harness.count(out, "not ok"))
    assert.matches("\nok 1", out)
    assert.matches("none after the 1 already expected", out, 1, true)
    assert.matches("the last was { message = { ids = { 1, 2 }, ok = false }", out, 1, true)
    assert.matches("{} within 1 s\n[# ]*actual:   nothing", out)
    assert.matches('the kind must be one of "http"', out, 1, true)
  end)
end)
