local bench = require "bench"
local rfid = require "rfid"
local tables = require "rfid.internal.base.tables"
local tape = require "trace.tape"

local A, B = "300833B2DDD9014000000001", "300833B2DDD9014000000002"
local PASSWORD = "1234ABCD"
local SECRETS = { access_password = PASSWORD, kill_password = PASSWORD }

local CHANGES = {
  WriteData = function(reader, id)
    return reader:write(id, { data = "oo", password = PASSWORD })
  end,
  LockTag = function(reader, id)
    return reader:lock(id, { user = "locked", password = PASSWORD })
  end,
  KillTag = function(reader, id)
    return reader:kill(id, { password = PASSWORD, permanent = true })
  end,
}

-- The other tag is the one that a command without a Select reaches.
local function two_tags(options, id, other_id)
  local reader, sim = bench.open("m100+sim://", options)
  local other = sim:place(other_id or B, SECRETS)
  return reader, sim, sim:place(id or A, SECRETS), other
end

-- Calls `fn` once, just before the module takes that command.
local function before(sim, name, fn)
  local machine = sim.machine
  local take = machine.take_command
  function machine.take_command(self, command, operation)
    if command == name then
      machine.take_command = nil
      fn()
    end
    return take(self, command, operation)
  end
end

describe("connecting", function()
  for _, framing in ipairs { "BB", "AA" } do
    for how, more in pairs {
      ["that is awake"] = {},
      ["that sleeps"] = { asleep = true },
      ["on a slow link"] = { latency = 0.2 },
      ["on a very slow link"] = { latency = 0.7 },
    } do
      it(("finds the framing %s of a module %s"):format(framing, how), function()
        local options = { sim = tables.merge(more, { framing = framing }), timeout = 20 }
        local reader = bench.open("m100+sim://", options)
        local info = bench.succeeds(reader:info())
        assert.same({ framing, "V2.3.3" }, { info.framing, info.firmware })
        if not more.latency then assert.equal(0, bench.logged "offline") end
      end)
    end
  end

  it("keeps to the option", function()
    local reader = bench.open("m100+sim://?framing=BB", { sim = { framing = "AA" } })
    assert.matches("nothing answers", bench.fails("offline", reader:info()).message)
  end)

  it("sets the region and Q, and undoes a power that the module lacks", function()
    local reader, sim = bench.open("m100+sim://?region=eu&q=6", { sim = { max_power = 20 } })
    bench.succeeds(reader:set_power(15.5))
    bench.fails("range", reader:set_power(26))
    bench.fails("range", reader:set_power(16, 2))
    reader:inventory()
    assert.same({ 15.5, "eu" }, { sim.power, reader:info().region })
    assert.equal(0x1030, reader.native.GetQuery().query)
  end)
end)

describe("the target", function()
  for command, change in pairs(CHANGES) do
    it(command .. " reaches no tag whose id begins with its own", function()
      local reader, sim, tag, longer = two_tags(nil, A:sub(1, 8), A)
      before(sim, command, function()
        sim:remove(tag)
      end)
      assert.is_nil(change(reader, tag.id))
      sim:place(tag)
      bench.succeeds(change(reader, tag.id))
      assert.same({ 1, 0 }, { tag.changes, longer.changes })
    end)

    for _, query in ipairs { 0x1020, 0x1220 } do
      it(("%s is right after a restart to the Query %X"):format(command, query), function()
        local reader, sim, tag, other = two_tags { sim = { query = query } }
        bench.succeeds(reader:read(A, { length = 2 }))
        before(sim, "StopPolling", function()
          sim:restart()
        end)
        bench.succeeds(change(reader, A))
        assert.same({ 1, 0 }, { tag.changes, other.changes })
      end)
    end

    it(command .. " names the tag that it hit after a restart in the last instant", function()
      local reader, sim, tag = two_tags()
      before(sim, command, function()
        sim:restart()
      end)
      assert.same({ B }, bench.fails("wrong_tag", change(reader, A)).tags)
      assert.equal(0, tag.changes)
    end)

    for _, on in ipairs { "SetSelect", "SetSelectMode" } do
      for _, fault in ipairs { "lost_command", "refused" } do
        it(("%s is not sent while %s is %s"):format(command, on, fault), function()
          local reader, sim, tag, other = two_tags { sim = { select_sets_mode = false } }
          reader:inventory()
          sim:fault(fault, { on = on, rate = 1 })
          assert.is_nil(change(reader, A))
          assert.same({ 0, 0, 0 }, { sim:count(command), tag.changes, other.changes })
        end)
      end
    end
  end

  it("does not take another tag's refusal for its own", function()
    local reader, sim = bench.open "m100+sim://"
    sim:place(B, { locks = { user = "always_locked" } })
    sim:place(A)
    before(sim, "WriteData", function()
      sim:restart()
    end)
    assert.same({ B }, bench.fails("wrong_tag", reader:write(A, { data = "oo" })).tags)
  end)

  it("reads again if another tag has answered", function()
    local reader, sim = bench.open "m100+sim://"
    sim:place(B, { user = "no" })
    sim:place(A, { user = "ok" })
    before(sim, "ReadData", function()
      sim:restart()
    end)
    assert.equal("ok", reader:read(A, { length = 2 }))
  end)

  it("is not the tag that once had its id as a longer one", function()
    local reader, sim, tag = two_tags()
    bench.succeeds(reader:write_id(A, A:sub(1, 8)))
    local second = sim:place(A, { new = true })
    bench.succeeds(reader:write(A, { data = "ok" }))
    assert.same({ 1, 1 }, { tag.changes, second.changes })
  end)

  it("is found again when a write changes its PC", function()
    local reader, sim = bench.open "m100+sim://"
    local tag = sim:place(A, { user_size = 128 })
    sim:on("change", function()
      tag.epc = "\x34" .. tag.epc:sub(2) -- the bit that says that user memory is in use
    end)
    bench.succeeds(reader:write(A, { data = ("x"):rep(128) }))
    assert.equal(("x"):rep(128), tag:memory "user")
  end)

  it("may have an XPC", function()
    local reader, sim = bench.open "m100+sim://"
    sim:place(A, { xpc = 0x0010 })
    sim:place(B, { xpc = 0x80100001 })
    assert.same({ A, B }, bench.ids(reader:inventory()))
    bench.succeeds(reader:write(B, { data = "ok" }))
  end)

  it("is refused if a Select has no room for its id", function()
    local reader, _, tag = two_tags(nil, ("AB"):rep(30))
    assert.equal(2, #reader:inventory())
    bench.fails("range", reader:write(tag.id, { data = "oo" }))
    bench.fails("range", reader:write_id(B, ("CD"):rep(30)))
  end)

  it("gets no earlier read's data, however late the replies are", function()
    for delay = 0.9, 4, 0.35 do
      local reader, sim = bench.open("m100+sim://", { timeout = 30 })
      sim:place(A, { user = "aabbccdd" })
      sim:fault("late_reply", { on = "read", delay = delay, count = 2 })
      sim:fault("late_reply", { on = "GetModuleInfo", delay = 1.2, after = 1, count = 3 })
      for offset, data in ipairs { "ab", "bb", "bc", "cc" } do
        assert.equal(data, reader:read(A, { offset = offset, length = 2 }) or data)
      end
      assert.equal("dd", reader:read(A, { offset = 6, length = 2 }))
      reader:close()
    end
  end)

  it("is encoded in a hold with one look, and another for the renaming", function()
    local reader, sim = bench.open "m100+sim://"
    local tag = sim:place(A, SECRETS)
    bench.succeeds(reader:hold(A, function(held)
      bench.succeeds(reader:write_id(held, B))
      bench.succeeds(reader:write(held, { data = "LOT-0042" }))
      return reader:lock(held, { user = "locked", password = PASSWORD })
    end))
    assert.same({ B, "locked", 2 }, { tag.id, tag:lock_state "user", sim:count "inventory" })
  end)
end)

describe("rounds", function()
  it("keep their tags if their end is lost or refused", function()
    for _, fault in ipairs { "lost_reply", "lost_command", "refused" } do
      local reader, sim = two_tags()
      bench.online(reader)
      sim:fault(fault, { on = "StopPolling" })
      assert.same({ 2, 1 }, { #reader:inventory(), sim:count "inventory" })
    end
  end)

  it("are repeated for a crowd, some of which collide", function()
    local reader, sim = bench.open "m100+sim://"
    for number = 1, 12 do
      sim:place(sim:make_id(number))
    end
    sim:fault("missed_read", { count = 5 })
    assert.equal(12, #reader:inventory())
  end)
end)

it("makes its settings again after a restart that the link does not show", function()
  local reader, sim = bench.open "m100+sim://?region=eu&power=18"
  bench.succeeds(reader.native.SetChannel { channel = 7 })
  bench.succeeds(reader:set_output(2, true))
  sim:restart()
  rfid.sleep(6)
  assert.same({ 18, "eu", true }, { sim.power, reader:info().region, sim:output(2) })
  assert.equal(7, reader.native.GetChannel().channel)
  bench.succeeds(reader.native.SetPower { power = 3300 })
  rfid.sleep(30)
  assert.same({ 30, 1, 0 }, { sim.power, bench.logged "restart", reader:stats().reconnects })
end)

it("finds tags again after a restart that brings back a stored Select", function()
  local reader, sim = two_tags { sim = { left_selecting = true } }
  local events = bench.listen(reader)
  events.await("arrive", 2)
  sim:restart()
  sim:place(sim:make_id(3))
  bench.wait_for(function()
    return #reader:present() == 3
  end, 6)
end)

it("uses a pin in one direction only", function()
  local reader, sim = bench.open("m100+sim://", { inputs = { start = 1 } })
  sim:set_input(1, true)
  bench.fails("range", reader:set_output(1, true))
  bench.succeeds(reader:set_output(3, true))
  assert.same({ true, false, false, false, start = true }, reader:inputs())
end)

describe("native commands", function()
  local WRITE = { bank = 3, offset = 0, data = "ok" }
  local SELECT_A = { sel = 1, pointer = 32, bits = 96, mask = A }

  it("have their guards", function()
    local reader, sim = two_tags()
    local native = reader.native
    bench.raises("any_tag = true", native.WriteData, WRITE)
    bench.raises("any_tag = true", native.LockTag, { payload = 0x00C020 })
    bench.raises("permanent = true", native.LockTag, { payload = 0x000C03, tag = A })
    bench.raises("permanent = true", native.KillTag, { password = PASSWORD, tag = A })
    bench.raises("permanent = true", native.SetBaud, { hundreds = 96 })
    bench.raises("internal", native.Sleep, { r200 = true })
    sim:place(A, { new = true })
    bench.fails("many_tags", native.WriteData(tables.merge(WRITE, { tag = A })))
    assert.equal(0, sim:count "write" + sim:count "lock" + sim:count "kill")
  end)

  it("reach the tag that they name, and only with any_tag another", function()
    local reader, _, tag, other = two_tags()
    assert.equal(A, reader.native.WriteData(tables.merge(WRITE, { tag = A:lower() })).tag)
    assert.same({ 1, 0 }, { tag.changes, other.changes })
    assert.equal(B, reader.native.WriteData(tables.merge(WRITE, { any_tag = true })).tag)
  end)

  it("keep the script's Select, which hides no tag from scanning", function()
    local reader = two_tags()
    local native, events = reader.native, bench.listen(reader)
    bench.succeeds(native.SetSelect(SELECT_A))
    assert.same(tables.merge(SELECT_A, { truncate = false }), native.GetSelect())
    bench.succeeds(native.SetSelectMode { mode = 0 })
    bench.succeeds(native.SetQuery { query = 0x10A0 })
    bench.succeeds(reader:read(B, { length = 2 }))
    assert.same({ { tag = A, pc = 0x3000, rssi = -55 } }, native.SinglePolling().tags)
    rfid.sleep(5)
    assert.same({ 2, 0 }, { #events.arrive, #events.depart })
    assert.equal(A, native.WriteData(tables.merge(WRITE, { any_tag = true })).tag)
  end)

  it("poll many rounds, until the next operation", function()
    local reader = two_tags { sim = { notices_as_27 = true } }
    bench.succeeds(reader.native.MultiplePolling { count = 5 })
    rfid.sleep(1)
    assert.equal(10, #reader.native.StopPolling().tags)
    bench.succeeds(reader.native.MultiplePolling { count = 65535 })
    bench.succeeds(reader:write(A, { data = "ok" }))
  end)

  it("are all answered, and wake a module that sleeps", function()
    local native = two_tags().native
    for _, call in ipairs {
      { "Sleep" },
      { "SetRegion", { region = 2 } },
      { "SetHopping", { on = true } },
      { "SetHopList", { channels = "\1\2" } },
      { "SetSleepTime", { minutes = 1 } },
      { "ControlPin", { action = 2, pin = 4, value = 0 } },
      { "SetBaud", { hundreds = 1152, permanent = true } },
    } do
      bench.succeeds(native[call[1]](call[2]))
    end
    assert.equal(0x17, bench.fails("unsupported", native.SetRegion { region = 5 }).native)
  end)

  it("leave no mask on the reserved bank in a trace", function()
    local trace = tape.read((tape.record(function()
      local reader = two_tags()
      bench.succeeds(reader.native.SetSelect { sel = 0, pointer = 0, bits = 32, mask = PASSWORD })
      assert.equal(PASSWORD, reader.native.GetSelect().mask)
      reader:close()
    end)))
    assert.matches("SetSelect, masked", trace)
    assert.not_matches(PASSWORD, trace)
  end)
end)
