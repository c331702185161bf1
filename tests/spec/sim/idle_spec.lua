local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local caen = require "sim.caen_client"
local ceyon = require "sim.ceyon_client"
local llrp = require "sim.llrp_client"
local scishine = require "sim.scishine_client"
local simatic = require "sim.simatic_client"

describe("a simulator sets no timer", function()
  after_each(bench.close)

  local function timers_in_a_minute()
    background.sleep(1)
    local after, count = background.after, 0
    background.after = function(...)
      count = count + 1
      return after(...)
    end
    background.sleep(60)
    background.after = after
    return count
  end

  it("while it streams an empty field, or to nobody", function()
    local sim, client = caen.open()
    client:start_stream(0)
    assert.equal(0, timers_in_a_minute())
    sim:place(sim:make_id(1))
    assert.near(3000, timers_in_a_minute(), 10)
    client:close()
    assert.equal(0, timers_in_a_minute())
  end)

  it("while a ROSpec runs on an empty field, or for nobody", function()
    local sim, client = llrp.open()
    client:start()
    assert.equal(0, timers_in_a_minute())
    sim:place(sim:make_id(1))
    assert.near(3000, timers_in_a_minute(), 10)
    client:close()
    assert.equal(0, timers_in_a_minute())
  end)

  it("while it watches tags that stand still", function()
    local notifying = caen.open()
    notifying:notify(bench.listener().address)
    local triggered, client = simatic.open()
    client:trigger("Start")
    for _, sim in ipairs { notifying, triggered, (simatic.open { model = "RF186CI" }) } do
      sim:place(sim:make_id(1))
    end
    assert.equal(0, timers_in_a_minute())
  end)

  it("in continuous mode with no tag, or in automatic inventory with no query", function()
    local continuous = ceyon.open { continuous = true }
    continuous:place(continuous:make_id(1))
    assert.near(600, timers_in_a_minute(), 2)
    continuous:clear()
    local automatic, client = scishine.open()
    automatic:place(automatic:make_id(1))
    client:results "2E 00"
    assert.equal(0, timers_in_a_minute())
  end)

  it("once it is closed", function()
    local sim, client = simatic.open { transacted = true, rssi_reports = true }
    sim:place(sim:make_id(1))
    client:trigger("Start")
    assert.is_true(timers_in_a_minute() > 0)
    sim:close()
    sim:place(sim:make_id(2))
    assert.equal(0, timers_in_a_minute())
  end)
end)
