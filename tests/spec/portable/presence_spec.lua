local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"

bench.each_family(function(open)
  it("a tag arrives once, and departs once", function()
    local reader, sim = open()
    local events, id = bench.listen(reader), sim:make_id(1)
    bench.online(reader)
    rfid.sleep(3)
    sim:place(id)
    local tag = events.await("arrive", 1, 2)
    assert.equal(id, tag.id)
    assert.equal(reader.name, tag.reader)
    assert.equal(sim.points[1], tag.point)
    assert.near(rfid.now(), tag.time, 1.5)
    rfid.sleep(60)
    assert.same({ id }, bench.ids(reader:present()))
    assert.same({ id }, bench.ids(reader:present(sim.points[1])))
    sim:remove(id)
    events.await("depart", 1, 2)
    rfid.sleep(5)
    assert.same({ "+" .. id, "-" .. id }, events.story)
    assert.same({}, reader:present())
    assert.same({ 1, 0 }, { events.presence[1].count, events.presence[2].count })
    assert.equal(sim.points[1], events.presence[1].point)
    assert.equal(2, #events.presence)
  end)

  it("a long rest delays neither an arrival nor a departure", function()
    local reader, sim = open()
    local events, id = bench.listen(reader), sim:make_id(1)
    for stay = 1, 8 do
      rfid.sleep(30 + 0.7 * stay)
      sim:place(id)
      events.await("arrive", stay, 0.6)
      sim:remove(id)
      events.await("depart", stay, 2)
    end
  end)

  it("a reader that is not polled is left in peace while its field is empty", function()
    local reader = open()
    bench.listen(reader, "arrive")
    rfid.sleep(20)
    if handles[reader].device.scanner:choose_method() == "poll" then pending "it is polled" end
    local before = reader:stats().commands
    rfid.sleep(100)
    assert.is_true(reader:stats().commands - before < 150)
  end)

  it("a tag that was there before the script arrives", function()
    local reader, sim = open()
    sim:place(sim:make_id(1))
    assert.equal(sim:make_id(1), bench.listen(reader).await("arrive", 1, 3).id)
  end)

  it("each stay is an arrival", function()
    local reader, sim = open()
    local events, id, expected = bench.listen(reader), sim:make_id(1), {}
    for stay = 1, 5 do
      sim:place(id)
      events.await("arrive", stay)
      sim:remove(id)
      events.await("depart", stay)
      expected[2 * stay - 1], expected[2 * stay] = "+" .. id, "-" .. id
    end
    assert.same(expected, events.story)
  end)

  it("raw reads are events", function()
    local reader, sim = open()
    local events = bench.listen(reader, "read")
    sim:place(sim:make_id(1))
    assert.equal(sim:make_id(1), events.await("read", 1).id)
    assert.equal(sim.points[1], events.read[1].point)
  end)

  it("missed reads fake no departure", function()
    local reader, sim = open()
    local events = bench.listen(reader)
    sim:place(sim:make_id(1))
    events.await("arrive", 1)
    sim:fault("missed_read", { rate = 0.1 })
    rfid.sleep(60)
    assert.equal(1, #events.story)
  end)

  it("does not scan until someone listens", function()
    local reader, sim = open()
    sim:place(sim:make_id(1))
    rfid.sleep(20)
    assert.equal(0, sim:count "inventory")
    assert.same({ sim:make_id(1) }, bench.ids(reader:present()))
  end)

  it("gives every early caller of present() the first look, and says when it is offline", function()
    local reader, sim = open()
    local counts = {}
    sim:place(sim:make_id(1))
    for caller = 1, 2 do
      rfid.spawn(function()
        counts[caller] = #reader:present()
      end)
    end
    rfid.sleep(5)
    assert.same({ 1, 1 }, counts)
    sim:reboot(100)
    rfid.sleep(30)
    assert.equal("offline", select(2, reader:present()).code)
  end)

  it("inventory gives what is there now", function()
    local reader, sim = open()
    assert.same({}, reader:inventory())
    sim:place(sim:make_id(1))
    local tags = bench.succeeds(reader:inventory { duration = 0.5 })
    assert.same({ sim:make_id(1) }, bench.ids(tags))
    assert.is_true(tags[1].reads > 1)
    assert.equal(sim.points[1], tags[1].point)
    bench.fails("range", reader:inventory { point = "Nowhere" })
  end)

  it("a long run of operations fakes no departure, and lets tags arrive", function()
    local reader, sim = open(nil, "write")
    local events, id = bench.listen(reader), sim:make_id(1)
    local done = false
    rfid.spawn(function()
      while not done do
        reader:write(id, { data = "busy" })
      end
    end)
    rfid.sleep(1)
    sim:place(id)
    events.await("arrive", 1, 3)
    rfid.sleep(5)
    assert.same({ "+" .. id }, events.story)
    sim:remove(id)
    events.await("depart", 1, 10)
    done = true
  end)

  for name, outage in pairs {
    ["a dropped link"] = function(sim)
      sim:drop_link()
    end,
    ["a reboot"] = function(sim)
      sim:reboot(20)
    end,
    ["a pulled cable"] = function(sim)
      sim:unplug()
      rfid.after(90, function()
        sim:plug()
      end)
    end,
  } do
    it("a tag that stays through " .. name .. " raises nothing", function()
      local reader, sim = open()
      local events, id = bench.listen(reader), sim:make_id(1)
      sim:place(id)
      events.await("arrive", 1)
      rfid.sleep(3)
      outage(sim)
      events.await("online", 2, 200)
      rfid.sleep(20)
      assert.same({ "+" .. id }, events.story)
      sim:remove(id)
      events.await("depart", 1, 2)
    end)

    it("tags that changed during " .. name .. " depart and arrive", function()
      local reader, sim = open()
      local events, old, new = bench.listen(reader), sim:make_id(1), sim:make_id(2)
      sim:place(old)
      events.await("arrive", 1)
      rfid.sleep(3)
      outage(sim)
      sim:remove(old)
      sim:place(new)
      events.await("online", 2, 200)
      rfid.sleep(3)
      table.sort(events.story)
      assert.same({ "+" .. old, "+" .. new, "-" .. old }, events.story)
      assert.same({ new }, bench.ids(reader:present()))
    end)
  end

  it("ends equal to the field, with each tag alternating, whatever goes wrong", function()
    local faults = { "missed_read", "lost_command", "lost_reply", "late_reply", "split_reply" }
    table.move({ "garbled_reply", "garbage", "drop_link" }, 1, 3, #faults + 1, faults)
    for seed = 1, 10 do
      math.randomseed(seed)
      local reader, sim = open { sim = { seed = seed } }
      local events = bench.listen(reader)
      for _ = 1, 60 do
        local id, action = sim:make_id(math.random(4)), math.random(10)
        if action <= 3 then
          if #sim:tags() >= (sim.capacity or math.huge) then sim:clear() end
          sim:place(id)
        elseif action <= 6 then
          sim:remove(id)
        elseif action <= 9 then
          local kind = faults[math.random(#faults)]
          local unsolicited = kind == "garbled_reply" and math.random(2) == 1
          sim:fault(kind, { on = unsolicited and "report" or nil })
        else
          sim:reboot(math.random() * 3)
        end
        rfid.sleep(math.random() * 2)
      end
      sim:clear_faults()
      rfid.sleep(40)
      local inside = {}
      for _, step in ipairs(events.story) do
        assert.equal(step:sub(1, 1) == "-", inside[step:sub(2)] == true, "seed " .. seed)
        inside[step:sub(2)] = step:sub(1, 1) == "+"
      end
      assert.same(bench.ids(sim:tags()), bench.ids(reader:present()), "seed " .. seed)
      assert.equal(0, bench.logged "internal error")
      reader:close()
    end
  end)
end)
