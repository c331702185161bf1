local background = require "rfid.internal.base.background"
local bench = require "sim.bench"
local simatic = require "sim.simatic_client"

local all, one = simatic.all, simatic.one
local A, B = "AAAA00000000000000000001", "BBBB00000000000000000002"

describe("SIMATIC reports", function()
  local sim, client, address
  local function open(options)
    sim, client, address = simatic.open(options)
  end
  after_each(bench.close)

  local function event(timeout)
    local report = client:report(timeout)
    return report and one(report, "event") .. " " .. one(report, "tagID")
  end

  local function reconnect()
    client:close()
    background.sleep(2)
    client = simatic.connect(address)
    client:greet()
  end

  it("follow tags while a read point is triggered", function()
    open()
    sim:place(A)
    assert.is_nil(event())
    client:trigger("Start")
    assert.equal("Observed " .. A, event(0.1))
    sim:remove(A)
    assert.is_nil(event(0.25))
    assert.equal("Lost " .. A, event(0.1))
    client:trigger("Stop")
    sim:place(A)
    assert.is_nil(event())
  end)

  it("follow a single trigger for a moment", function()
    open()
    sim:place(A)
    client:trigger("Single")
    assert.same({ "Observed " .. A }, { event(), event() })
    sim:remove(A)
    assert.is_nil(event())
    client:trigger("Single")
    assert.equal("Lost " .. A, event())
  end)

  it("smooth over a few missed reads, but not many", function()
    open()
    sim:place(A)
    client:trigger("Start")
    event()
    sim:fault("missed_read", { count = 5 })
    assert.is_nil(event())
    sim:fault("missed_read", { count = 20 })
    assert.same({ "Lost " .. A, "Observed " .. A }, { event(), event() })
  end)

  it("are lost while nobody is connected, though the trigger stays", function()
    open()
    client:trigger("Start")
    sim:drop_link()
    sim:place(A)
    reconnect()
    assert.is_nil(event())
    sim:remove(A)
    assert.equal("Lost " .. A, event())
  end)

  it("start again from id 1 after a reboot, with no trigger", function()
    open()
    client:trigger("Start")
    sim:alarm(5521)
    sim:reboot()
    reconnect()
    sim:place(A)
    assert.is_nil(event())
    sim:alarm(5522, "a < b")
    local alarm = client:report()
    assert.matches("^<frame><alarm><id>1</id><error>", alarm)
    assert.same({ "5522", "a &lt; b" }, { one(alarm, "errorNumber"), one(alarm, "errorText") })
  end)

  it("can be switched off, or given for every read", function()
    open { reports = false }
    sim:place(A)
    sim:set_input(1, true)
    client:trigger("Start")
    assert.is_nil(client:report())
    open { rssi_reports = true }
    sim:place(A)
    client:trigger("Start")
    assert.equal("Observed " .. A, event())
    assert.equal(2, #all(client:report() .. client:report(), "rssier"))
  end)

  it("come from a module without a trigger, with the number of tags", function()
    open { model = "RF186CI" }
    sim:place(A)
    sim:place(B)
    assert.same({ "Observed", "Observed" }, all(client:report(), "event"))
    assert.equal("2", one(client:report(), "noOfTags"))
    sim:remove(A)
    assert.equal("Lost " .. A, event(0.05))
    assert.equal("1", one(client:report(), "noOfTags"))
  end)

  it("count as acknowledged only by their own element", function()
    open()
    sim:report("<per><presence/></per>")
    assert.equal(
      "<frame><report><id>1</id><per><presence/></per></report></frame>",
      client:report()
    )
    client:acknowledge(1, "ler")
    client:acknowledge(2, "per")
    assert.equal(0, sim:count("acknowledgement"))
    client:acknowledge(1, "per")
    assert.equal(1, sim:count("acknowledgement"))
    bench.fails_with("well-formed", sim.report, sim, "<per>")
  end)

  it("are repeated until acknowledged, when transacted", function()
    open { transacted = true }
    sim:alarm(5521)
    local alarm = client:report()
    assert.is_nil(client:report(9.5))
    assert.equal(alarm, client:report(1))
    assert.equal(1, sim:unacknowledged())
    client:acknowledge(1, "error")
    assert.equal(0, sim:unacknowledged())
    assert.is_nil(client:report(30))
  end)

  it("are kept for the next client when transacted, up to 10,000", function()
    open { transacted = true }
    sim:drop_link()
    for number = 1, 10005 do
      sim:set_input(1, number % 2 == 1)
    end
    assert.equal(10000, sim:unacknowledged())
    open { transacted = true }
    client:trigger("Start")
    sim:unplug()
    sim:place(A)
    background.sleep(1)
    sim:remove(A)
    sim:plug()
    reconnect()
    assert.same({ "Observed " .. A, "Lost " .. A }, { event(), event() })
  end)

  it("can be garbled so that they do not parse", function()
    open()
    sim:fault("garbled_reply", { on = "report" })
    sim:alarm(5521)
    assert.is_nil(require("rfid.sim.simatic.xml").parse(client:report()))
  end)
end)
