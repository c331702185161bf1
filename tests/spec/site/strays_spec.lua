-- The site library among tags that are no business of its own.
local bench = require "bench"
local commission = require "rfid.commission"
local kit = require "rfid.kit"
local policy = require "rfid.policy"
local rfid = require "rfid"
local trigger = require "rfid.trigger"

local NEAR, FAR = { rssi = -40 }, { rssi = -78 }
local TRAY, PART = "C00000000000000000000001", "A20000000000000000000001"
local BLANK, OTHER_BLANK = "E20000000000000000000001", "E20000000000000000000002"
local LIST = { { kit = "pump", part = "seal", prefix = "A2" } }
local SEALED = policy.new { epc = "always_locked", permanent = true }

local function encoder_on(reader)
  return commission.station(reader, {
    blank = "E200",
    policy = SEALED,
    next_id = function(tag)
      return "30" .. tag.id:sub(3)
    end,
  })
end

for name, setup in pairs {
  caen = { "caen+sim://?min_rssi=-60" },
  llrp = { "llrp+sim://?min_rssi=-60" },
  RF680R = { "simatic+sim://?min_signal=80" },
  RF690R = { "simatic+sim://?min_rssi=-60", { sim = { model = "RF690R" } } },
} do
  describe("with a threshold on " .. name .. ",", function()
    local reader, sim

    before_each(function()
      reader, sim = bench.open(table.unpack(setup))
    end)

    it("an inventory lists a weak tag only if asked to", function()
      sim:place(BLANK, NEAR)
      sim:place(OTHER_BLANK, FAR)
      assert.same({ BLANK }, bench.ids(reader:inventory()))
      local all = reader:inventory { weak = true, duration = 0.2 }
      assert.same({ 2, nil, true }, { #all, all[1].weak, all[2].weak })
      assert.equal(0, bench.logged "has no effect")
    end)

    it("the checks for duplicate ids and for one_tag see a weak tag", function()
      local near, twin = sim:place(BLANK, NEAR), sim:place(BLANK, { rssi = -78, new = true })
      bench.fails("many_tags", reader:write(BLANK, { data = "no" }))
      local careful, its_sim = bench.open(setup[1] .. "&one_tag=true", setup[2])
      its_sim:place(near)
      its_sim:place(OTHER_BLANK, FAR)
      bench.fails("many_tags", careful:write(BLANK, { data = "no" }))
      assert.same({ 0, 0 }, { near.changes, twin.changes })
    end)

    it("the encoder takes the label, and not the blank on the next table", function()
      encoder_on(reader)
      local stray = sim:place(OTHER_BLANK, FAR)
      rfid.sleep(2)
      local label = sim:place(BLANK, NEAR)
      rfid.sleep(3)
      sim:remove(label)
      rfid.sleep(5)
      assert.same({ "always_locked", 0 }, { label:lock_state "epc", stray.changes })
    end)

    it("the encoder leaves a label that is put aside while its id is looked up", function()
      local label = sim:place(BLANK, NEAR)
      commission.station(reader, {
        next_id = function()
          rfid.sleep(0.5)
          sim:place(label, FAR)
          return "30000001"
        end,
      })
      rfid.sleep(5)
      assert.same({ -78, 0 }, { label.rssi, label.changes })
    end)

    it("the encoder waits while a weak tag has the label's id", function()
      local crowds, label = 0, sim:place(BLANK, NEAR)
      local twin = sim:place(BLANK, { rssi = -78, new = true })
      encoder_on(reader):on("crowded", function()
        crowds = crowds + 1
      end)
      rfid.sleep(5)
      assert.same({ 1, 0, 0 }, { crowds, label.changes, twin.changes })
    end)

    it("a kit does not pass on a part that is put aside, at any moment", function()
      local station = kit.station(reader, { list = LIST })
      for tenths = 0, 10 do
        sim:place(PART, NEAR)
        rfid.sleep(3)
        rfid.after(tenths / 10, function()
          sim:place(PART, FAR)
        end)
        assert.equal("short", station:check().reason)
      end
      sim:place(PART, NEAR)
      assert.is_true(station:check().pass)
    end)

    it("a kit passes beside a weak tray and a weak part", function()
      local reasons = {}
      kit.station(reader, { list = LIST, carrier = "C0" }):on("verdict", function(verdict)
        table.insert(reasons, verdict.carrier.id .. " " .. verdict.reason)
      end)
      sim:place("C00000000000000000000002", FAR)
      sim:place("A20000000000000000000002", FAR)
      rfid.sleep(3)
      sim:place(TRAY, NEAR)
      sim:place(PART, NEAR)
      rfid.sleep(20)
      assert.same({ TRAY .. " complete" }, reasons)
    end)

    it("an untagged pallet gets no green from a far tag", function()
      local loads = {}
      trigger.window(reader, { input = 4 }, function(load)
        table.insert(loads, load.no_read)
      end)
      sim:place(PART, FAR)
      for _, place in ipairs { FAR, NEAR } do
        rfid.sleep(2)
        sim:place(TRAY, place)
        sim:set_input(4, true)
        rfid.sleep(1)
        sim:set_input(4, false)
      end
      rfid.sleep(2)
      assert.same({ true, false }, loads)
    end)

    it("a pulse and a lamp are for a tag once it is near", function()
      local arrivals = 0
      trigger.follow(reader, { output = 1 })
      trigger.pulse(reader, { output = 2 }, function()
        arrivals = arrivals + 1
      end)
      for _, step in ipairs { { FAR, false, 0 }, { NEAR, true, 1 }, { FAR, false, 1 } } do
        sim:place(PART, step[1])
        rfid.sleep(3)
        assert.same({ step[2], step[3] }, { sim:output(1), arrivals })
      end
    end)

    it("a policy leaves a tag that has been put aside, unless it is named by id", function()
      local tag = sim:place(BLANK, NEAR)
      local seen = reader:inventory()[1]
      sim:place(tag, FAR)
      bench.fails("weak", SEALED:apply(reader, seen))
      bench.fails("weak", SEALED:apply(reader, reader:inventory({ weak = true })[1]))
      assert.equal(0, tag.changes)
      bench.succeeds(SEALED:apply(reader, BLANK))
    end)
  end)
end

describe("a threshold that the reader cannot apply", function()
  for url, advice in pairs {
    ["scishine+sim://?min_rssi=-60"] = "lower its power",
    ["simatic+sim://?min_rssi=-60"] = "use min_signal",
    ["llrp+sim://?min_signal=80"] = "use min_rssi",
  } do
    it("is one warning and one alarm on " .. url, function()
      local reader, sim = bench.open(url)
      local events = bench.listen(reader, "alarm")
      encoder_on(reader)
      assert.matches("has no effect.*" .. advice, events.await("alarm", 1).message)
      local label = sim:place(BLANK, NEAR)
      rfid.sleep(5)
      assert.same({ 1, 1 }, { #events.alarm, bench.logged "has no effect" })
      assert.equal("always_locked", label:lock_state "epc")
    end)
  end
end)

describe("a SIMATIC reader", function()
  it("does not change a weak tag beside others, since a miss would change those", function()
    local reader, sim = bench.open("simatic+sim://?min_signal=80", { sim = { radio = true } })
    local neighbour, weak = sim:place(PART, NEAR), sim:place(BLANK, { rssi = -76 })
    for _ = 1, 100 do
      assert.is_nil(reader:write(BLANK, { data = "LOT-0042" }))
    end
    assert.same({ 0, 0 }, { neighbour.changes, weak.changes })
  end)
end)
