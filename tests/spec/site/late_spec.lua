-- Signals belong to their product, when the script waits or fails, or a reader stalls.
local bench = require "bench"
local commission = require "rfid.commission"
local kit = require "rfid.kit"
local modbus = require "rfid.modbus"
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local BLANK, OTHER_BLANK = "E20000000000000000000001", "E20000000000000000000002"
local TRAY, OTHER_TRAY, PART = "C0000001", "C0000002", "A2000001"
local reader, sim, plc, lamps

local function closing(station)
  finally(function()
    station:close()
  end)
  return station
end

local function open(options)
  reader, sim = bench.open("llrp+sim://", options)
  plc, lamps = modbus.device("plc", "modbus+sim://", { inputs = { 1 } }), {}
  closing(plc).sim:on("output", function(output)
    if output.on then table.insert(lamps, output.number == 1 and "good" or "bad") end
  end)
  rfid.sleep(1)
end

local function product(seconds, gap)
  plc.sim:set_input(1, true)
  rfid.sleep(seconds)
  plc.sim:set_input(1, false)
  rfid.sleep(gap or 1.5)
end

local function slowly(seconds, answer)
  return function()
    rfid.sleep(seconds)
    return answer
  end
end

local function failing()
  error "the MES is down"
end

describe("the encoder", function()
  before_each(open)

  local function encoder(options)
    options.input, options.good, options.reject = { plc, 1 }, { plc, 1 }, { plc, 2 }
    options.data = options.data or "LOT1"
    closing(commission.station(reader, options))
    rfid.sleep(1)
  end

  it("gives no good for the last product's label, which has dropped out for a moment", function()
    encoder {}
    local label = sim:place(BLANK)
    product(1)
    sim:remove(label)
    rfid.sleep(0.5)
    sim:place(label)
    product(1)
    assert.same({ "good", "bad" }, lamps)
  end)

  it("does not encode a rejected product's label for the next, until it has been away", function()
    encoder {}
    local first, second = sim:place(BLANK), sim:place(OTHER_BLANK)
    product(1)
    sim:remove(first)
    product(1)
    assert.equal(0, second.changes)
    sim:remove(second)
    rfid.sleep(4)
    sim:place(second)
    product(1)
    assert.same({ "bad", "bad", "good" }, lamps)
  end)

  it("does not give a label that shows up too late to the next product", function()
    encoder {}
    for index, delay in ipairs { 1.9, 1.95, 2, 2.1, 2.3, 2.6 } do
      rfid.after(delay, function()
        sim:place(("E2000000000000000000001%d"):format(index))
      end)
      product(3.5)
      product(1)
      assert.same({ 2 * index, "bad" }, { #lamps, lamps[#lamps] })
      sim:clear()
    end
  end)

  it("encodes a label beside which the last one stays for a moment", function()
    encoder {}
    local last = sim:place(BLANK)
    product(1)
    sim:place(OTHER_BLANK)
    rfid.after(0.2, function()
      sim:remove(last)
    end)
    product(1.5)
    assert.same({ "good", "good" }, lamps)
  end)

  it("goes on with a roll of one id after a double label", function()
    encoder { pulse = 0.1 }
    sim:place(BLANK, { new = true })
    for _ = 1, 5 do
      sim:place(BLANK, { new = true })
      product(1.2, 0.3)
      sim:clear()
    end
    assert.same({ "bad", "good", "good", "good" }, { lamps[1], table.unpack(lamps, 3) })
  end)

  it("rejects a product whose data is still being looked up when the next comes", function()
    encoder { data = slowly(3, "LOT1") }
    local label = sim:place(BLANK)
    product(1, 1)
    product(1.5, 5)
    assert.same({ { "bad", "bad" }, 0 }, { lamps, label.changes })
  end)

  for _, filter in ipairs { "blank", "ignore" } do
    it("rejects a product when " .. filter .. " fails", function()
      encoder { [filter] = failing }
      sim:place(BLANK)
      product(1)
      assert.same({ "bad" }, lamps)
    end)
  end

  it("rejects each product in time while the reader's cable is pulled", function()
    encoder { timeout = 0.5 }
    sim:unplug()
    for count = 1, 3 do
      product(1, 1)
      assert.equal(count, #lamps)
    end
  end)

  it("leaves a tag to the next station if it is closed while its data is looked up", function()
    local old, tag = commission.station(reader, { data = slowly(3, "OLD-") }), sim:place(BLANK)
    rfid.sleep(1)
    old:close()
    closing(commission.station(reader, { data = "NEW-" }))
    rfid.sleep(6)
    assert.same({ "NEW-", 1 }, { tag:memory("user"):sub(1, 4), tag.changes })
  end)

  it("takes a label that two read points hear for one", function()
    local wide, its_sim = bench.open("simatic+sim://", { sim = { radio = true } })
    closing(commission.station(wide, { data = "LOT1" }))
    local label = its_sim:place(BLANK, { at = { 1.5, 0.3 } })
    rfid.sleep(5)
    assert.equal(2, #wide:present())
    assert.equal("LOT1", label:memory("user"):sub(1, 4))
  end)
end)

describe("kitting", function()
  before_each(open)
  local ROWS, verdicts = { { kit = "pump", part = "seal", prefix = "A2" } }, nil

  local function kitting(options)
    verdicts = {}
    return closing(kit.station(reader, options)):on("verdict", function(verdict)
      table.insert(verdicts, verdict.carrier.id .. " " .. verdict.reason)
    end)
  end

  it("judges the next tray while the list of one that has gone never comes", function()
    kitting {
      carrier = "C0",
      list = function(tray)
        return slowly(tray.id == TRAY and 1000 or 0, ROWS)()
      end,
    }
    sim:place(TRAY)
    rfid.sleep(2)
    sim:clear()
    rfid.sleep(3)
    sim:place(OTHER_TRAY)
    sim:place(PART)
    rfid.sleep(3)
    assert.same({ TRAY .. " removed", OTHER_TRAY .. " complete" }, verdicts)
  end)

  it("checks the same tray again when the button is pressed", function()
    kitting { carrier = "C0", list = ROWS, input = { plc, 1 } }
    sim:place(TRAY)
    rfid.sleep(3)
    sim:place(PART)
    product(1, 3)
    assert.same({ TRAY .. " short", TRAY .. " complete" }, verdicts)
  end)

  it("does not take the tray that has just gone for that of a check by hand", function()
    local station = closing(kit.station(reader, { carrier = "C0", list = ROWS }))
    local tray = sim:place(TRAY)
    sim:place(PART)
    rfid.sleep(3)
    sim:remove(tray)
    local verdict = station:check()
    assert.same({ "complete" }, { verdict.reason, verdict.carrier })
  end)

  it("fails a kit after its timeout when a filter keeps failing", function()
    sim:place(PART)
    local station = closing(kit.station(reader, { list = ROWS, ignore = failing, timeout = 3 }))
    assert.equal("unknown_kit", station:check().reason)
  end)
end)

describe("a trigger", function()
  it("window counts reads towards min_reads over its rounds", function()
    open { min_reads = 3 }
    closing(trigger.window(reader, { input = { plc, 1 }, good = { plc, 1 } }))
    rfid.sleep(1)
    sim:place(PART)
    product(1)
    assert.same({ "good" }, lamps)
  end)

  it("window gives no good signal once the next load is in the door", function()
    open()
    local options = { input = { plc, 1 }, good = { plc, 1 }, no_read = { plc, 2 } }
    options.filter = slowly(3, true)
    closing(trigger.window(reader, options))
    rfid.sleep(1)
    sim:place(PART)
    product(1)
    sim:clear()
    product(4)
    assert.same({ { "bad" }, 1 }, { lamps, bench.logged "no good signal" })
  end)

  it("follow stays off for a tag that leaves while the filter waits", function()
    open()
    closing(trigger.follow(reader, { output = { plc, 1 }, filter = slowly(3, true) }))
    sim:place(PART)
    rfid.sleep(1)
    sim:clear()
    rfid.sleep(10)
    assert.same({}, lamps)
  end)

  it("follow takes its safe level at an outage, though the filter hangs", function()
    open()
    local seconds = 0
    local function filter()
      return slowly(seconds, true)()
    end
    closing(trigger.follow(reader, { output = { plc, 1 }, filter = filter }))
    sim:place(PART)
    rfid.sleep(1)
    seconds = 1000
    rfid.sleep(1)
    assert.is_true(plc.sim:output(1))
    sim:reboot(100)
    rfid.sleep(1)
    assert.is_false(plc.sim:output(1))
  end)

  it("an inverted follow does not say `no tag` before it has measured the one there", function()
    open()
    local door, its_sim = bench.open "simatic+sim://?min_signal=80"
    its_sim:place(PART, { rssi = -40 })
    assert.equal(1, #door:present())
    closing(trigger.follow(door, { output = { plc, 1 }, invert = true }))
    rfid.sleep(3)
    assert.same({}, lamps)
  end)

  it("direction finds no passage for a tag that went in during an outage, and backs out", function()
    local gate, its_sim = bench.open "simatic+sim://?scan=poll"
    local passages = 0
    closing(trigger.direction(gate, { from = "Readpoint_1", to = "Readpoint_2" }, function()
      passages = passages + 1
    end))
    rfid.sleep(2)
    its_sim:reboot(2)
    its_sim:place(PART, { point = "Readpoint_2" })
    bench.reconnected(gate)
    rfid.sleep(1)
    its_sim:clear()
    its_sim:place(PART, { point = "Readpoint_1" })
    rfid.sleep(1)
    its_sim:clear()
    rfid.sleep(5)
    assert.same({ 0, 2 }, { passages, gate:stats().departures })
  end)

  it("direction finds no passage for a tag that turns back while a reply is lost", function()
    local outside, outside_sim = bench.open "caen+sim://?scan=buffered&reply_timeout=3"
    local inside, inside_sim = bench.open "caen+sim://"
    local passages = 0
    closing(trigger.direction(outside, { from = outside, to = inside }, function()
      passages = passages + 1
    end))
    rfid.sleep(2)
    outside_sim:fault "lost_reply"
    rfid.sleep(0.5)
    for _, visited in ipairs { outside_sim, inside_sim, outside_sim } do
      visited:place(PART)
      rfid.sleep(1.2)
      visited:clear()
    end
    rfid.sleep(10)
    assert.same({ 0, 1, 0 }, { passages, outside:stats().arrivals, outside:stats().reconnects })
  end)
end)
