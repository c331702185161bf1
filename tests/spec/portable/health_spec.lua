-- Readers of which a part fails, that refuse for a while, or that have more tags than time.
local bench = require "bench"
local json = require "rfid.json"
local rfid = require "rfid"
local snapshot = require "tagloom.status.snapshot"
local tables = require "rfid.internal.base.tables"
local variants_of = dofile "tests/variants/init.lua"

local function status_of(reader)
  for _, shown in ipairs(json.decode(snapshot.json()).readers) do
    if shown.name == reader.name then return shown end
  end
end

local function seconds_for(fn)
  local began = rfid.uptime()
  fn()
  return rfid.uptime() - began
end

bench.each_family(function(open, family)
  local function open_two(sim_options)
    local variant = variants_of(family).two_antennas
    if not variant then pending "it cannot tell that an antenna has failed" end
    local address = ("%s+sim://?%s"):format(family, variant.query or "")
    return bench.open(address, { sim = tables.merge(variant.sim or {}, sim_options or {}) })
  end

  describe("with a broken antenna,", function()
    it("the other goes on at full pace, and the broken one is an alarm until it is back", function()
      local reader, sim = open_two()
      local events = bench.listen(reader)
      local first = sim:place(sim:make_id(1), { antenna = 2 })
      events.await("arrive", 1)
      local function work()
        for _ = 1, 10 do
          assert.same({ first.id }, bench.ids(bench.succeeds(reader:inventory())))
          bench.succeeds(reader:write(first.id, { data = "LOT-0042" }))
        end
      end
      local healthy_seconds = seconds_for(work)

      sim:break_antenna(1)
      local alarm = events.await("alarm", 1)
      assert.is_false(alarm.cleared)
      assert.equal(alarm.message, status_of(reader).failed[1].message)
      assert.equal(1, reader:stats().failed_parts)
      assert.is_true(seconds_for(work) <= 1.3 * healthy_seconds + 0.1)
      sim:remove(first)
      events.await("depart", 1, 3)
      assert.is_not_nil(select(2, reader:present()))
      sim:place(sim:make_id(2), { antenna = 2 })
      events.await("arrive", 2, 3)

      rfid.sleep(120)
      assert.equal(1, #events.alarm)
      sim:place(sim:make_id(3), { antenna = 1 })
      sim:repair_antenna(1)
      assert.equal(sim:make_id(3), events.await("arrive", 3, 35).id)
      assert.is_true(events.await("alarm", 2, 35).cleared)
      assert.same({}, status_of(reader).failed)
      assert.is_nil((select(2, reader:present())))
      assert.equal(0, reader:stats().reconnects)
    end)

    it("a port that was never used hides no tag at the other, and spoils no call", function()
      local reader, sim = open_two { broken_antennas = { 1 } }
      local tag = sim:place(sim:make_id(1), { antenna = 2 })
      bench.succeeds(reader:write(tag.id, { data = "LOT-0042" }))
      local tags, err = reader:present()
      assert.same({ tag.id }, bench.ids(tags))
      assert.is_nil(err)
      bench.fails("no_tag", reader:read(sim:make_id(2), { length = 2 }))
    end)

    it("and no other, `present` gives an error", function()
      local reader, sim = open_two()
      assert.same({ {} }, { reader:present() })
      for antenna = 1, sim.machine.device.antenna_count do
        sim:break_antenna(antenna)
      end
      bench.wait_for(function()
        return select(2, reader:present()) ~= nil
      end, 70)
    end)
  end)

  it("after an outage, `present` waits for a look at the field", function()
    local reader, sim = open()
    assert.same({ {} }, { reader:present() })
    local found
    reader:on("online", function(online)
      if online.reconnect then found = bench.ids((reader:present())) end
    end)
    sim:unplug()
    rfid.sleep(60)
    local tag = sim:place(sim:make_id(1))
    sim:plug()
    bench.wait_for(function()
      return found
    end, 60)
    assert.same({ tag.id }, found)
  end)

  describe("when the reader refuses for a while,", function()
    it("at connect, it ends up as if it had not", function()
      local usual = bench.succeeds((open()):info())
      for count = 1, 12 do
        local reader, sim = open()
        sim:fault("refused", { after = (count - 1) % 6, count = count > 6 and 8 or 1 })
        local events = bench.listen(reader)
        rfid.sleep(90)
        sim:clear_faults()
        local tag = sim:place(sim:make_id(1))
        assert.equal(tag.id, events.await("arrive", 1, 3).id)
        local info = bench.succeeds(reader:info())
        assert.same(
          { usual.points, usual.inputs, usual.outputs },
          { info.points, info.inputs, info.outputs }
        )
        assert.same({}, status_of(reader).warnings)
        reader:close()
      end
    end)

    it("a few refused inventories fail no call, and lose no tag", function()
      local reader, sim = open()
      local events = bench.listen(reader)
      local tag = sim:place(sim:make_id(1))
      local strength = events.await("arrive", 1).rssi
      sim:fault("refused", { on = "inventory", count = 3 })
      assert.same({ tag.id }, bench.ids(bench.succeeds(reader:inventory())))
      sim:fault("refused", { on = "inventory", count = 3 })
      bench.succeeds(reader:write(tag.id, { data = "LOT-0042" }))
      rfid.sleep(5)
      assert.equal(strength, reader:inventory()[1].rssi)
      assert.same({ "+" .. tag.id }, events.story)
    end)

    it("a refused power is set after all, and shown until then", function()
      local reader, sim = open(nil, "power")
      bench.succeeds(reader:set_power(20))
      local power = sim.power
      sim:reboot()
      sim:fault("refused", { rate = 1 })
      rfid.sleep(10)
      local shown = status_of(reader)
      assert.is_true(not shown.online or #shown.warnings > 0)
      sim:clear_faults()
      bench.wait_for(function()
        return sim.power == power and reader:stats().online and not status_of(reader).warnings[1]
      end)
    end)
  end)

  describe("among 200 tags, at 150 reads a second,", function()
    local function open_crowd()
      local has_radio, reader, sim = pcall(open, { sim = { radio = { rate = 150 } } })
      if not has_radio then pending "it has no radio" end
      for number = 1, 200 do
        sim:place(sim:make_id(number))
      end
      return reader, sim
    end

    it("each can be read, and all are listed", function()
      local reader, sim = open_crowd()
      for number = 1, 200, 20 do
        bench.succeeds(reader:read(sim:make_id(number), { length = 2 }))
      end
      assert.equal(200, #bench.succeeds(reader:inventory()))
      bench.fails("many_tags", reader:write_id(sim:make_id(1), sim:make_id(2)))
    end)

    it("none departs until it has gone", function()
      local reader, sim = open_crowd()
      local events = bench.listen(reader)
      events.await("arrive", 200, 20)
      rfid.sleep(20)
      assert.same({ 200, 0 }, { #events.arrive, #events.depart })
      sim:remove(sim:make_id(7))
      assert.equal(sim:make_id(7), events.await("depart", 1, 10).id)
      sim:clear()
      events.await("depart", 200, 6)
    end)
  end)

  it("a tag that leaves while it is written hides none of those that follow", function()
    local reader, sim = open(nil, "write")
    local seen = {}
    reader:on("arrive", function(tag)
      seen[tag.id] = true
      reader:write(tag, { data = "LOT-0042" })
    end)
    bench.online(reader)
    for number = 1, 10 do
      if number % 3 == 2 then
        sim:fault(number == 5 and "leave_mid_write" or "leave_before", { on = "write" })
      end
      sim:place(sim:make_id(number))
      rfid.sleep(0.35)
      sim:clear()
      rfid.sleep(0.15)
    end
    rfid.sleep(3)
    for number = 1, 10 do
      assert.is_true(seen[sim:make_id(number)], "tag " .. number)
    end
  end)
end)
