-- Groups of antennas as read points.
local bench = require "bench"
local json = require "rfid.json"
local rfid = require "rfid"
local snapshot = require "tagloom.status.snapshot"
local tables = require "rfid.internal.base.tables"
local trigger = require "rfid.trigger"

local ZONES = { inside = { 1, 2 }, outside = { 3, 4 } }
local WAY = { from = "inside", to = "outside" }

local function follow(reader)
  local story = {}
  for event, sign in pairs { arrive = "+", depart = "-" } do
    reader:on(event, function(tag)
      table.insert(story, sign .. tag.point)
    end)
  end
  reader:on("move", function(tag)
    table.insert(story, tag.from .. ">" .. tag.to)
  end)
  return story
end

local function passages_of(reader)
  local passages = {}
  local own = trigger.direction(reader, WAY, function(passage)
    table.insert(passages, passage.direction)
  end)
  return passages, own
end

local function open(family, options, radio)
  local sim = { radio = radio, points = family == "simatic" and 4 or nil }
  local points = family == "ceyon" and { "CH1", "CH2", "CH3", "CH4" } or nil
  options = tables.merge({ zones = ZONES, sim = sim, points = points }, options or {})
  local reader = bench.open(family .. "+sim://", options)
  bench.online(reader)
  return reader, reader.sim
end

local THERE_AND_GONE = { "+inside", "-inside", "+outside", "inside>outside", "-outside" }

for _, family in ipairs { "llrp", "caen", "simatic", "scishine", "ceyon" } do
  describe(family .. " with zones", function()
    for _, seconds in ipairs { 0.7, 8 } do
      it(("tells of a tag that is outside for %g s"):format(seconds), function()
        local reader, sim = open(family)
        local story, passages = follow(reader), passages_of(reader)
        rfid.sleep(1)
        local tag = sim:place(sim:make_id(1), { antenna = 2 })
        rfid.sleep(2)
        sim:place(tag, { antenna = 3 })
        rfid.sleep(seconds)
        sim:clear()
        rfid.sleep(10)
        assert.same(THERE_AND_GONE, story)
        assert.same({ "forward" }, passages)
      end)
    end

    it("lists tags and reaches them by zone", function()
      local reader, sim = open(family)
      local near = sim:place(sim:make_id(1), { antenna = 1 }).id
      local far = sim:place(sim:make_id(2), { antenna = 4 }).id
      assert.same({ far }, bench.ids(reader:inventory { point = "outside" }))
      assert.same({ near }, bench.ids(reader:present "inside"))
      assert.same({ "inside", "outside" }, reader:info().points)
      bench.fails("no_tag", reader:write(far, { data = "NO", point = "inside" }))
      bench.succeeds(reader:write(far, { data = "OK", point = "outside" }))
      assert.equal("OK", reader:read(reader:present("outside")[1], { length = 2 }))
      bench.succeeds(reader:hold(far, function(held)
        assert.equal("outside", held.point)
        bench.fails("no_tag", reader:read(held, { length = 2, point = "inside" }))
        return reader:write(held, { data = "GO" })
      end))
    end)
  end)
end

for _, family in ipairs { "llrp", "caen", "simatic" } do
  describe(family .. " with zones, on the radio,", function()
    it("keeps a tag on the boundary in one zone, while both read it", function()
      local reader, sim = open(family, {}, true)
      local story, passages, zone_of = follow(reader), passages_of(reader), {}
      reader:on("read", function(tag)
        zone_of[tag.antenna] = tag.point
      end)
      local id = sim:place(sim:make_id(1), { at = { 4.5, 1 } }).id
      rfid.sleep(20)
      assert.same({ "inside", "outside" }, { zone_of[2], zone_of[3] })
      assert.equal(1, #reader:present())
      assert.equal(1, #reader:inventory { duration = 0.2 })
      for zone in pairs(ZONES) do
        bench.succeeds(reader:read(id, { length = 2, point = zone }))
      end
      sim:clear()
      rfid.sleep(5)
      assert.equal(2, #story, table.concat(story, " "))
      assert.same({}, passages)
    end)

    it("lets a tag arrive where it is stronger, whichever antenna reads first", function()
      local reader, sim = open(family, {}, true)
      local story = follow(reader)
      sim:place(sim:make_id(1), { at = { 5.8, 1 } })
      rfid.sleep(3)
      assert.same({ "+outside" }, story)
      assert.same({}, reader:inventory { point = "inside" })
    end)

    it("gives a walk its direction, and none to one that turns back", function()
      local reader, sim = open(family, {}, true)
      local passages = passages_of(reader)
      for number, way in ipairs { { -9, 4.5, 18 }, { 18, 4.5, -9 }, { -9, 7, -9 } } do
        local path = {}
        for index, x in ipairs(way) do
          path[index] = { x, 1, time = (index - 1) * 5 }
        end
        sim:place(sim:make_id(number), { path = path })
        rfid.sleep(12)
      end
      assert.same({ "forward", "backward" }, passages)
    end)
  end)
end

describe("zones", function()
  it("see no passage in a crowd that stands on the boundary, and is taken away", function()
    local reader, sim = open("llrp", {}, true)
    local passages = passages_of(reader)
    for number = 1, 50 do
      sim:place(sim:make_id(number), { at = { 4.5, 1 } })
    end
    rfid.sleep(10)
    assert.equal(50, #reader:present())
    sim:clear()
    rfid.sleep(5)
    assert.same({}, passages)
    assert.equal(50, reader:stats().arrivals)
  end)

  it("are taken from an address, with antennas by name", function()
    local reader, sim = bench.open "llrp+sim://?antennas=left:3&zones=in:1,2,out:left"
    sim:place(sim:make_id(1), { antenna = 3 })
    assert.equal("out", reader:present()[1].point)
    for _, shown in ipairs(json.decode(snapshot.json()).readers) do
      if shown.name == reader.name then assert.equal("out", shown.tags[1].point) end
    end
  end)

  it("leave an antenna that is in none to the reader's own point", function()
    local reader, sim = open("llrp", { zones = { inside = 1 } })
    sim:place(sim:make_id(1), { antenna = 4 })
    assert.equal("Antennas", reader:present()[1].point)
    assert.same({}, (reader:present "inside"))
    bench.succeeds(reader:read(reader:present()[1], { length = 2 }))
  end)

  it("are blind once all their antennas have failed", function()
    local reader, sim = open "llrp"
    local events = bench.listen(reader)
    sim:break_antenna(3)
    sim:break_antenna(4)
    events.await("alarm", 2)
    assert.matches("zone outside is blind", tostring(select(2, reader:present "outside")))
    sim:place(sim:make_id(1), { antenna = 1 })
    events.await("arrive", 1)
    assert.is_nil(select(2, reader:present "inside"))
  end)

  it("do not end a stay for a station that has both", function()
    local reader, sim = open "llrp"
    local station, elsewhere = require("rfid.station").new("both", reader), {}
    station:run(function()
      for change in station:changes() do
        if change.kind == "depart" then table.insert(elsewhere, change.elsewhere) end
      end
    end)
    local tag = sim:place(sim:make_id(1), { antenna = 1 })
    rfid.sleep(1)
    sim:place(tag, { antenna = 3 })
    rfid.sleep(3)
    sim:clear()
    rfid.sleep(3)
    assert.same({ true, false }, elsewhere)
  end)

  it("can be given, changed and taken away while tags are present", function()
    local reader, sim = bench.open "llrp+sim://"
    local story, device = follow(reader), require("rfid.internal.device.handles")[reader].device
    sim:place(sim:make_id(1), { antenna = 2 })
    for _, zones in ipairs { ZONES, { inside = { 2 } }, { bay = { 2 } }, false } do
      rfid.sleep(1)
      local options = tables.merge(device.options)
      options.zones = zones or nil
      device:set_options(options)
    end
    rfid.sleep(1)
    local expected = "+Antennas -Antennas +inside -inside +bay -bay +Antennas"
    assert.equal(expected, table.concat(story, " "))
    assert.equal(1, reader:stats().present)
  end)

  it("refuse what cannot be meant", function()
    for problem, address in pairs {
      ["antenna 2 is already in the zone a"] = "llrp+sim://?zones=a:1,2,b:2",
      ["zones.a has no antenna"] = "llrp+sim://?zones=a:",
      ["zones must be a table like"] = "llrp+sim://?zones=1,2",
      ['unknown antenna "left"'] = "llrp+sim://?zones=a:left",
      ["from 1 to 64, not 65"] = "llrp+sim://?zones=a:65",
      ["does not tell which antenna"] = "hitag+sim://?zones=a:1",
      ["cannot be used with transacted"] = "simatic+sim://?zones=a:1&transacted=true",
    } do
      bench.raises(problem, rfid.reader, "wrong", address)
    end
    local reader, unknown = open "llrp", 'unknown zone "insde" (did you mean "inside"?)'
    bench.raises(unknown, reader.present, reader, "insde")
    bench.raises(unknown, reader.inventory, reader, { point = "insde" })
    bench.raises(unknown, reader.read, reader, "3008", { length = 2, point = "insde" })
    bench.raises(unknown, trigger.direction, reader, { from = "insde", to = "outside" }, print)
  end)
end)
