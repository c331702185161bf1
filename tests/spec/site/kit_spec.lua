local bench = require "bench"
local epc = require "rfid.epc"
local kit = require "rfid.kit"
local rfid = require "rfid"

local function sgtin(item, serial)
  return (epc.encode(("urn:epc:tag:sgtin-96:1.0614141.%06d.%d"):format(item, serial)))
end

local function list_of(rows)
  for _, row in ipairs(rows) do
    row.kit = row.kit or "k"
  end
  return bench.succeeds(kit.load(rows))
end

describe("a kit list", function()
  it("says what is missing and extra, by part name", function()
    local list = list_of {
      { part = "housing", id = "aa 01" },
      { part = "screw", quantity = 3, gtin = "614141000050" },
      { part = "label", prefix = "B" },
      {
        part = "any at antenna 2",
        rule = function(tag)
          return tag.antenna == 2
        end,
      },
      { kit = "other", part = "lid", id = "DD01" },
    }
    local tags =
      { "AA01", "aa01", sgtin(5, 1), sgtin(8, 1), "B001", "B002", { id = "CC01", antenna = 2 } }
    local result = list:check("k", tags)
    assert.is_false(result.complete)
    assert.same({ screw = 2 }, result.missing)
    assert.same({ label = 1, [sgtin(8, 1)] = 1 }, result.extra)
    assert.same({ "CC01" }, result.found["any at antenna 2"])
    assert.is_true(list:check("other", { "DD01" }).complete)
    assert.same({ "k", "other" }, list:kits())
    assert.matches('did you mean "other"', bench.fails("range", list:check("otehr", {})).message)
  end)

  it("fills as many places as trying every assignment does", function()
    math.randomseed(3)
    for round = 1, 400 do
      local rows, tags, fits = {}, {}, {}
      for part = 1, math.random(5) do
        fits[part] = math.random(0, 127)
        rows[part] = {
          part = "p" .. part,
          quantity = math.random(2),
          rule = function(tag)
            return fits[part] >> tonumber(tag.id, 16) & 1 == 1
          end,
        }
      end
      for number = 0, math.random(0, 6) do
        table.insert(tags, math.random(#tags + 1), ("%02X"):format(number))
      end
      local room, places = {}, 0
      for part, row in ipairs(rows) do
        room[part], places = row.quantity, places + row.quantity
      end
      local function most_from(number)
        local most = number < #tags and most_from(number + 1) or 0
        for part = 1, number < #tags and #rows or 0 do
          if room[part] > 0 and fits[part] >> number & 1 == 1 then
            room[part] = room[part] - 1
            most = math.max(most, 1 + most_from(number + 1))
            room[part] = room[part] + 1
          end
        end
        return most
      end
      local result, missing = list_of(rows):check("k", tags), 0
      for _, count in pairs(result.missing) do
        missing = missing + count
      end
      assert.equal(places - most_from(0), missing, "round " .. round)
    end
  end)

  for complaint, row in pairs {
    ["needs an id, a prefix or a gtin"] = {},
    ["both id and prefix"] = { id = "AA", prefix = "A" },
    ["quantity must be"] = { prefix = "A", quantity = 0 },
    ["more than once"] = { id = "AA", quantity = 2 },
    ["wrong check digit"] = { gtin = "614141000051" },
    ['did you mean "prefix"'] = { prefx = "A" },
  } do
    it("is refused when a row " .. complaint, function()
      row.kit, row.part = "k", "p"
      local message =
        bench.fails("failed", kit.load { { kit = "k", part = "p", id = "01" }, row }).message
      assert.matches("row 2: .*" .. complaint:gsub("%p", "%%%0"), message)
    end)
  end
end)

local TRAY, HOUSING, GASKET, FIXTURE = "C0000001", "A1000001", "A2000001", "F0000001"

bench.each_family(function(open)
  local function open_station(options)
    local reader, sim = open(nil, "outputs", "write_id")
    options = options or { carrier = "C0" }
    options.list = options.list
      or {
        { kit = "pump", part = "housing", prefix = "A1" },
        { kit = "pump", part = "gasket", prefix = "A2" },
      }
    options.ignore, options.pass, options.fail = { FIXTURE }, 1, 2
    local station, seen = kit.station(reader, options), { verdict = {}, progress = {}, lamps = {} }
    for _, event in ipairs { "verdict", "progress" } do
      station:on(event, function(details)
        table.insert(seen[event], details)
      end)
    end
    sim:on("output", function(output)
      if output.on then table.insert(seen.lamps, output.number) end
    end)
    function seen.place(...)
      for _, id in ipairs { ... } do
        sim:place(id)
      end
    end
    function seen.await(count)
      bench.wait_for(function()
        return #seen.verdict >= count
      end)
      return seen.verdict[count]
    end
    sim:place(FIXTURE)
    rfid.sleep(2)
    return seen, sim, station
  end

  it("does not pass an empty tray on its neighbour's parts", function()
    local seen = open_station()
    seen.place(TRAY, HOUSING, GASKET)
    assert.is_true(seen.await(1).pass)
    seen.place "C000000000000000000000FF"
    assert.equal("crowded", seen.await(2).reason)
  end)

  it("puts the pass lamp out for a kit that fails", function()
    local seen, sim, station = open_station { pulse = 60 }
    seen.place(HOUSING, GASKET)
    assert.is_true(station:check().pass)
    sim:remove(GASKET)
    rfid.sleep(3)
    assert.is_false(station:check().pass)
    rfid.sleep(1)
    assert.same({ false, true }, { sim:output(1), sim:output(2) })
  end)

  it("reports progress, waits for the tags to settle, and gives one verdict per tray", function()
    local seen, sim = open_station()
    for _, id in ipairs { TRAY, HOUSING, GASKET } do
      seen.place(id)
      rfid.sleep(0.7)
    end
    assert.same({}, seen.verdict)
    local verdict = seen.await(1)
    assert.same({ true, "pump", TRAY }, { verdict.pass, verdict.kit, verdict.carrier.id })
    local summaries =
      { seen.progress[1].summary, seen.progress[2].summary, seen.progress[3].summary }
    assert.same({ "short of gasket, housing", "short of gasket", "complete" }, summaries)
    sim:remove(GASKET)
    rfid.sleep(30)
    sim:remove(TRAY)
    rfid.sleep(3)
    seen.place(TRAY)
    assert.same(
      { false, "short", { gasket = 1 } },
      { seen.await(2).pass, seen.verdict[2].reason, seen.verdict[2].missing }
    )
    rfid.sleep(30)
    assert.same({ 1, 2 }, seen.lamps)
  end)

  it("fails a kit with something extra, unless that is allowed", function()
    for _, allowed in ipairs { false, true } do
      local seen = open_station { carrier = "C0", allow_extra = allowed }
      seen.place(TRAY, HOUSING, GASKET, "A2000002")
      assert.same({ allowed, { gasket = 1 } }, { seen.await(1).pass, seen.verdict[1].extra })
    end
  end)

  it("waits for a packer, and fails a tray that is taken away", function()
    local seen, sim = open_station { carrier = "C0", wait = 20 }
    seen.place(TRAY, HOUSING)
    rfid.sleep(10)
    seen.place(GASKET)
    assert.is_true(seen.await(1).pass)
    sim:clear()
    rfid.sleep(3)
    seen.place(TRAY)
    rfid.sleep(3)
    sim:clear()
    assert.equal("removed", seen.await(2).reason)
  end)

  it("does not pass a part that was taken out just before the verdict", function()
    local seen, sim = open_station()
    seen.place(TRAY, HOUSING, GASKET)
    rfid.sleep(0.9)
    sim:remove(GASKET)
    assert.equal("short", seen.await(1).reason)
  end)

  it("never passes a kit on a dead link", function()
    local seen, sim = open_station()
    seen.place(TRAY, HOUSING, GASKET)
    rfid.sleep(0.5)
    sim:unplug()
    assert.same({ false, "offline" }, { seen.await(1).pass, seen.verdict[1].reason })
    sim:plug()
    rfid.sleep(30)
    assert.equal(1, #seen.verdict)
  end)

  it("judges the field as it is after a short outage", function()
    local seen, sim = open_station()
    seen.place(TRAY, HOUSING, GASKET)
    rfid.sleep(0.5)
    sim:reboot(2)
    seen.place "BB000001"
    assert.equal("extra", seen.await(1).reason)
  end)

  it("is started by an input, or by a call", function()
    local seen, sim, station = open_station { input = 4 }
    seen.place(HOUSING, GASKET)
    rfid.sleep(5)
    assert.same({}, seen.verdict)
    sim:set_input(4, true)
    assert.is_true(seen.await(1).pass)
    assert.is_true(station:start())
    assert.is_false(station:start())
    assert.equal("unknown_kit", station:check("valve").reason)
    assert.equal(3, #seen.verdict)
  end)

  it("asks the script which kit a carrier is for", function()
    local seen = open_station {
      carrier = "C0",
      kit = function(carrier)
        rfid.sleep(0.1)
        return carrier.id == TRAY and "pump" or nil
      end,
    }
    seen.place(TRAY, HOUSING, GASKET)
    assert.is_true(seen.await(1).pass)
    seen.place "C0000002"
    assert.equal("unknown_kit", seen.await(2).reason)
  end)

  it("never passes a short kit while its filters and rules wait", function()
    local function slowly(prefix)
      return function(tag)
        rfid.sleep(0.1)
        return tag.id:find(prefix) == 1
      end
    end
    local seen, sim = open_station {
      carrier = slowly "C0",
      list = {
        { kit = "pump", part = "housing", rule = slowly "A1" },
        { kit = "pump", part = "gasket", rule = slowly "A2" },
      },
    }
    for round = 1, 40 do
      seen.place(TRAY, HOUSING, GASKET)
      local removed_at = rfid.uptime() + round * 0.08
      local packer = rfid.after(round * 0.08, function()
        sim:remove(GASKET)
      end)
      local verdict = seen.await(round)
      assert.equal(verdict.pass and "complete" or "short of gasket", verdict.summary)
      assert(not verdict.pass or rfid.uptime() < removed_at + 0.3, "round " .. round)
      packer:cancel()
      sim:clear()
      rfid.sleep(3)
    end
    assert.same({ false, true }, { seen.verdict[1].pass, seen.verdict[40].pass })
  end)

  it("looks its list up once for each order", function()
    local asked, answers =
      {}, {
        { { { part = "housing", prefix = "A1" } } },
        { list_of { { kit = "B-2", part = "housing", prefix = "A1", quantity = 2 } } },
        { nil, "order not found" },
        { { { part = "housing" } } },
        { "kits.csv" },
      }
    local seen, sim = open_station {
      carrier = "C0",
      kit = function()
        return #asked == 1 and "B-2" or "A-1"
      end,
      list = function(carrier, name)
        table.insert(asked, carrier.id .. " " .. name)
        rfid.sleep(20) -- longer than its timeout
        return table.unpack(answers[#asked], 1, 2)
      end,
    }
    for count, summary in ipairs {
      "^complete$",
      "^short of housing$",
      "list is not known: order not found",
      "row 1: it needs an id",
      "gave a string",
    } do
      seen.place(TRAY, HOUSING)
      assert.matches(summary, seen.await(count).summary)
      sim:clear()
      rfid.sleep(3)
    end
    assert.same({ 5, TRAY .. " A-1", TRAY .. " B-2" }, { #asked, asked[1], asked[2] })
    assert.same({ 1, 2, 2, 2, 2 }, seen.lamps)
  end)

  it("cancels a check with no lamp, also one whose look-up never answers", function()
    local hangs = true
    local seen, _, station = open_station {
      list = function()
        rfid.sleep(hangs and math.huge or 0)
        return { { part = "housing", prefix = "A1" } }
      end,
    }
    seen.place(HOUSING)
    assert.is_false(station:cancel())
    rfid.after(5, function()
      hangs = not station:cancel()
    end)
    local verdict = station:check()
    assert.same({ false, "cancelled", {} }, { verdict.pass, verdict.reason, seen.lamps })
    verdict = station:check()
    assert.same({ true, "order" }, { verdict.pass, verdict.kit })
  end)

  it("gives no more green once it is closed", function()
    local seen, _, station = open_station()
    seen.place(TRAY, HOUSING, GASKET)
    rfid.sleep(0.5)
    station:close()
    rfid.sleep(20)
    assert.same({ 1, "cancelled", {} }, { #seen.verdict, seen.verdict[1].reason, seen.lamps })
    assert.is_false(station:start())
    bench.raises("the station is closed", station.check, station)
  end)

  it("follows its list's file, and keeps the last good one", function()
    local path = os.tmpname()
    local function save(content)
      local file <close> = assert(io.open(path, "w"))
      file:write("kit,part,prefix\n", content)
    end
    finally(function()
      os.remove(path)
    end)
    save "pump,housing,A1\npump,gasket,A2\n"
    local seen, _, station = open_station { list = path }
    seen.place(HOUSING)
    assert.is_false(station:check().pass)
    save "pump,housing,A1\n"
    rfid.sleep(1)
    assert.is_true(station:check().pass)
    save "pump,housing,3.1E+23\n"
    rfid.sleep(5)
    assert.is_true(station:check().pass)
    assert.equal(1, bench.logged "the last good list stays in use")
    save "pump,housing,A1\n"
    rfid.sleep(1)
  end)
end)

describe("a station with two read points", function()
  it("judges a tray once while it moves from one to the other", function()
    local reader, sim = bench.open "simatic+sim://"
    local list, reasons = { { kit = "pump", part = "gasket", prefix = "A2" } }, {}
    kit.station(reader, { list = list, carrier = "C0" }):on("verdict", function(verdict)
      table.insert(reasons, verdict.reason)
    end)
    sim:place(GASKET)
    for _, point in ipairs { "Readpoint_1", "Readpoint_2", "Readpoint_1" } do
      sim:place(TRAY, { point = point })
      rfid.sleep(#reasons == 0 and point == "Readpoint_1" and 0.5 or 5)
    end
    assert.same({ "complete" }, reasons)
  end)
end)

describe("two kitting stations on one reader", function()
  local list = { { kit = "pump", part = "gasket", prefix = "A2" } }

  it("get one warning if they name the same carriers, unless the first is closed", function()
    local reader, sim = bench.open "caen+sim://"
    kit.station(reader, { list = list, carrier = "C0" }):close()
    kit.station(reader, { list = list, carrier = "C0" })
    kit.station(reader, { list = list, carrier = "C1" })
    assert.equal(0, bench.logged "two stations")
    kit.station(reader, { list = list, carrier = { prefix = "c0" } })
    sim:place(TRAY)
    rfid.sleep(5)
    assert.same({ 1, 1 }, { bench.logged "two stations", bench.logged "the carriers C0" })
  end)

  it("get it when both begin on one tray", function()
    local reader, sim = bench.open "caen+sim://"
    kit.station(reader, { list = list, carrier = "C0" })
    kit.station(reader, { list = list, carrier = { "C000", "D0" } })
    sim:place(TRAY)
    rfid.sleep(5)
    assert.equal(1, bench.logged("both have the carrier " .. TRAY))
  end)
end)

describe("a list that would be misread", function()
  it('has "Qty." taken for the quantity', function()
    local path = os.tmpname()
    io.open(path, "w"):write("kit,part,Qty.,prefix\npump,seal,4,A2\n"):close()
    local list = kit.load(path)
    os.remove(path)
    assert.same({ seal = 4 }, list:check("pump", {}).missing)
  end)

  for complaint, content in pairs {
    ['line 3: the kit "Pump" is spelt "pump"'] = "kit,part,prefix\npump,a,A1\nPump,b,A2\n",
    ["line 2: a quote that begins here"] = 'kit,part,prefix,note\np,a,A1,"see\np,b,A2,12"\n',
  } do
    it("is refused: " .. complaint, function()
      local path = os.tmpname()
      io.open(path, "w"):write(content):close()
      local _, err = kit.load(path)
      os.remove(path)
      assert.matches(complaint, err.message, 1, true)
    end)
  end
end)
