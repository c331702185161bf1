local bench = require "bench"
local rfid = require "rfid"

local PATTERN = ("abcdefghijklmnopqrstuvwxyz012345"):rep(2)

bench.each_family(function(open)
  local function with_tag(options)
    local reader, sim = open(options, "read", "write")
    return reader, sim, sim:place(sim:make_id(1), { user = PATTERN })
  end

  it("reads and writes any length at any offset, and leaves the rest", function()
    local reader, _, tag = with_tag()
    local expected = tag:memory "user"
    for offset = 0, 5 do
      for length = 1, 9 do
        local data = string.char(0, 3, 0xAA, 0xBB, 0x55, 0xFF, offset, length, 10):sub(1, length)
        assert.is_true(bench.succeeds(reader:write(tag.id, { data = data, offset = offset })))
        expected = expected:sub(1, offset) .. data .. expected:sub(offset + length + 1)
        assert.equal(expected, tag:memory "user")
        assert.equal(data, reader:read(tag.id, { offset = offset, length = length }))
      end
    end
  end)

  it("writes and reads a whole memory", function()
    local reader, sim = open(nil, "write")
    local tag = sim:place(sim:make_id(1), { user_size = sim.largest_user_size or 3000 })
    local bytes = {}
    for index = 1, #tag:memory "user" - 2 do
      bytes[index] = string.char(index * 7 % 256)
    end
    local data = table.concat(bytes)
    bench.succeeds(reader:write(tag.id, { data = data, offset = 1 }))
    assert.equal("\0" .. data .. "\0", tag:memory "user")
    assert.equal(data, reader:read(tag.id, { offset = 1, length = #data }))
  end)

  it("takes a tag table, or an id however it is written", function()
    local reader, _, tag = with_tag()
    local spelt = tag.id:lower():gsub("(..)(..)", "%1:%2 -")
    assert.equal("abc", reader:read(spelt, { length = 3 }))
    assert.equal("abc", reader:read(reader:inventory()[1], { length = 3 }))
  end)

  it("changes nothing when a write runs past the end", function()
    local reader, _, tag = with_tag()
    local size = #tag:memory "user"
    bench.fails("range", reader:write(tag.id, { data = "12345678", offset = size - 4 }))
    bench.fails("range", reader:read(tag.id, { length = 8, offset = size - 4 }))
    bench.fails("range", reader:read(tag.id, { length = 8, offset = 0xFFFFFFFF }))
    assert.equal(0, tag.changes)
  end)

  it("touches no other tag when the target is absent", function()
    local reader, sim, tag = with_tag()
    local err = bench.fails("no_tag", reader:write(sim:make_id(2), { data = "oops" }))
    bench.fails("no_tag", reader:read(sim:make_id(2), { length = 4 }))
    assert.matches(reader.name .. ": tag " .. sim:make_id(2), tostring(err), 1, true)
    assert.equal(0, sim:count "write")
    assert.equal(0, tag.changes)
  end)

  it("notices a write that did not stick", function()
    local reader, sim, tag = with_tag()
    sim:fault("write_not_stick", { rate = 1 })
    bench.fails("verify_failed", reader:write(tag.id, { data = "LOT-0042" }))
    assert.is_true(reader:write(tag.id, { data = "LOT-0042", verify = false }))
  end)

  it("is uncertain when the tag leaves in mid-write", function()
    local reader, sim, tag = with_tag()
    sim:fault "leave_mid_write"
    bench.fails("uncertain", reader:write(tag.id, { data = "LOT-0042" }))
  end)

  for _, fault in ipairs { "lost_reply", "garbled_reply", "late_reply", "drop_link" } do
    it("looks at the tag after " .. fault .. ", and does not write again", function()
      local reader, sim, tag = with_tag { timeout = 20 }
      sim:fault(fault, { on = "write" })
      bench.succeeds(reader:write(tag.id, { data = "LOT-" }))
      assert.equal("LOT-efgh", tag:memory("user"):sub(1, 8))
      assert.equal(1, sim:count "write")
    end)
  end

  it("writes again once it has seen that a lost command did nothing", function()
    local reader, sim, tag = with_tag()
    sim:fault("lost_command", { on = "write" })
    bench.succeeds(reader:write(tag.id, { data = "LOT-" }))
    assert.equal("LOT-", tag:memory("user"):sub(1, 4))
    assert.equal(2, sim:count "write")
  end)

  it("is uncertain when the reader does not come back after a write", function()
    local reader, sim, tag = with_tag()
    sim:fault("lost_reply", { on = "write" })
    sim:on("change", function()
      sim:unplug()
    end)
    bench.fails("uncertain", reader:write(tag.id, { data = "LOT-" }))
  end)

  it("copes with split replies and garbage", function()
    local reader, sim, tag = with_tag()
    bench.online(reader)
    sim:fault("split_reply", { rate = 1 })
    sim:fault("garbage", { on = "read" })
    bench.succeeds(reader:write(tag.id, { data = "LOT-0042" }))
    assert.equal("LOT-0042", reader:read(tag.id, { length = 8 }))
    assert.is_true(reader:stats().bad_frames >= 1)
  end)

  it("runs operations whole, in the order asked", function()
    local reader, _, tag = with_tag()
    local results = {}
    for index = 1, 8 do
      rfid.spawn(function()
        reader:write(tag.id, { data = tostring(index), offset = index % 2 })
        table.insert(results, index)
      end)
    end
    bench.wait_for(function()
      return #results == 8
    end)
    assert.same({ 1, 2, 3, 4, 5, 6, 7, 8 }, results)
    assert.equal("87cd", tag:memory("user"):sub(1, 4))
  end)

  it("finishes the write of a cancelled task, and withdraws one not begun", function()
    local reader, sim, tag = with_tag()
    bench.online(reader)
    local returned = false
    local function writer(data, offset)
      reader:write(tag.id, { data = data, offset = offset })
      returned = true
    end
    local first, second = rfid.spawn(writer, "1111111", 1), rfid.spawn(writer, "2222", 8)
    sim:on("command", function()
      first:cancel()
      second:cancel()
    end)
    rfid.sleep(5)
    assert.equal("a1111111ijkl", tag:memory("user"):sub(1, 12))
    assert.is_false(returned)
  end)

  it("withdraws the write of a task that was cancelled inside its own coroutine", function()
    local reader, sim, tag = with_tag()
    sim:reboot(3)
    rfid.sleep(0.5)
    local writer = rfid.spawn(coroutine.wrap(reader.write), reader, tag.id, { data = "late" })
    rfid.sleep(0.1)
    writer:cancel()
    rfid.sleep(60)
    assert.equal(0, tag.changes)
  end)

  it("never reports a write as good that is not on the tag", function()
    local faults = { "leave_mid_write", "write_not_stick", "lost_command", "lost_reply" }
    table.move({ "late_reply", "garbled_reply", "drop_link", "missed_read" }, 1, 4, 5, faults)
    local reader, sim, tag = with_tag()
    local good = 0
    math.randomseed(1)
    for round = 1, 300 do
      sim:clear_faults()
      sim:place(tag)
      sim:fault(faults[math.random(#faults)], { after = math.random(0, 6), count = math.random(2) })
      local data, offset = ("%d-%d"):format(round, math.random(1e9)), math.random(0, 9)
      local before = tag:memory "user"
      local ok, err = reader:write(tag.id, { data = data, offset = offset })
      if ok then
        good = good + 1
        assert.equal(data, tag:memory("user"):sub(offset + 1, offset + #data), "round " .. round)
      elseif err.code ~= "uncertain" and err.code ~= "verify_failed" then
        local admitted = err.message:find "partly written"
        assert(admitted or before == tag:memory "user", round .. ": " .. err)
      end
    end
    assert.is_true(good > 150 and good < 300)
  end)

  it("raises for a mistake in the call, naming the argument", function()
    local reader, _, tag = with_tag()
    bench.raises("read: length is missing", reader.read, reader, tag.id, {})
    bench.raises('did you mean "length"', reader.read, reader, tag.id, { lenght = 4 })
    bench.raises("read: the tag is missing", reader.read, reader, nil, { length = 4 })
    bench.raises("write: the tag must be an id", reader.write, reader, "", { data = "x" })
    bench.raises("write: the tag must be an id", reader.write, reader, "30G8", { data = "x" })
    bench.raises("write: data must be a string", reader.write, reader, tag.id, { data = 42 })
    bench.raises("write: offset must be", reader.write, reader, tag.id, { data = "x", offset = -1 })
    bench.raises("with a colon", reader.write, tag.id, { data = "x" })
    local secret = { length = 4, password = "hunter2" }
    assert.not_matches("hunter2", bench.raises("password", reader.read, reader, tag.id, secret))
  end)
end)
