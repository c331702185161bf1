local assert_harmless = require "llrp.assert_harmless"
local bench = require "bench"
local handles = require "rfid.internal.device.handles"
local rfid = require "rfid"
local tape = require "trace.tape"

local PASSWORD = "1234ABCD"
local KILL = { password = PASSWORD, permanent = true }
local STEPS = {
  "ADD_ROSPEC",
  "ENABLE_ROSPEC",
  "ADD_ACCESSSPEC",
  "ENABLE_ACCESSSPEC",
  "START_ROSPEC",
  "C1G2Kill",
  "DELETE_ACCESSSPEC",
  "DELETE_ROSPEC",
}

local function with_tag(options)
  local reader, sim = bench.open("llrp+sim://", options)
  bench.online(reader)
  return reader, sim, sim:place(sim:make_id(1), { kill_password = PASSWORD })
end

-- Calls `fn` once, as the reader is told to enable the AccessSpec of a change.
local function before_the_change(sim, fn)
  sim:on("command", function(command)
    local spec = command.name == "ENABLE_ACCESSSPEC" and sim:specs().access_specs[1]
    for _, op_spec in ipairs(spec and spec.AccessCommand.OpSpec or {}) do
      if fn and (op_spec.WriteData or not op_spec.MB) then fn = fn() end
    end
  end)
end

describe("one particular tag", function()
  it("is written among 200, and beside one whose id starts with its own", function()
    local reader, sim = with_tag()
    for number = 2, 200 do
      sim:place(sim:make_id(number))
    end
    sim:place(sim:make_id(201) .. "0001")
    local tag = sim:place(sim:make_id(201))
    bench.succeeds(reader:write(tag.id, { data = "mine" }))
    for _, each in ipairs(sim:tags()) do
      assert.equal(each == tag and 1 or 0, each.changes)
    end
    assert_harmless(sim)
  end)

  it("is sought by itself when a round of a crowd misses it", function()
    local reader, sim, tag = with_tag { sim = { report_buffer = 30 } }
    sim:remove(tag)
    for number = 2, 60 do
      sim:place(sim:make_id(number))
    end
    sim:place(tag)
    assert.equal("\0\0", reader:read(tag.id, { length = 2 }))
  end)

  for name, suffix in pairs { ["the same id"] = "", ["a longer id"] = "0001" } do
    it("is not mistaken for one with " .. name .. " that takes its place", function()
      local reader, sim, tag = with_tag()
      local stranger
      before_the_change(sim, function()
        sim:remove(tag)
        stranger = sim:place(tag.id .. suffix, { new = true, kill_password = PASSWORD })
      end)
      assert.is_nil(reader:kill(tag.id, KILL))
      assert.is_false(stranger.killed)
      assert_harmless(sim)
    end)
  end

  it("is told from another by the TID in its tag table", function()
    local reader, sim, tag = with_tag { tid = true }
    local seen = reader:inventory()[1]
    sim:remove(tag)
    local twin = sim:place(tag.id, { new = true })
    bench.fails("wrong_tag", reader:write(seen, { data = "no" }))
    assert.equal(0, twin.changes)
  end)

  it("is written although its TID is short", function()
    local reader, sim = with_tag()
    for _, tid in ipairs { "E2003412", "E200341201020304" } do
      bench.succeeds(reader:write(sim:place(tid, { tid = tid }).id, { data = "ok" }))
    end
  end)

  it("gives its result while the script's events are kept waiting", function()
    local reader, _, tag = with_tag()
    handles[reader].device:park()
    bench.succeeds(reader:write(tag.id, { data = "ok" }))
  end)

  it("is not spoilt by a wrong password, and says why", function()
    local reader, _, tag = with_tag()
    local _, err = reader:kill(tag.id, { password = "11111111", permanent = true })
    assert.same({ "No_Response_From_Tag", 4 }, { err.native_name, err.native })
    assert.matches("the password is wrong", err.message)
  end)
end)

describe("no AccessSpec outlives its call:", function()
  local function kill_with(fault, step, most_op_specs)
    local reader, sim, tag = with_tag { sim = { max_op_specs = most_op_specs } }
    before_the_change(sim, function()
      if step ~= "C1G2Kill" then sim:remove(tag) end
    end)
    -- The look before the kill sends these once. With one OpSpec it sends all but the kill.
    local is_sent_twice = step:find "^[AE].*ACCESSSPEC" or step == "START_ROSPEC"
    local is_later = step ~= "C1G2Kill" and (is_sent_twice or most_op_specs == 1)
    sim:fault(fault, { on = step, after = is_later and 1 or 0 })
    assert.is_nil(reader:kill(tag.id, KILL))
    local was_killed = tag.killed
    sim:place(tag)
    bench.listen(reader)
    rfid.sleep(20)
    assert.equal(was_killed, tag.killed, step)
    assert.same({}, sim:specs().access_specs, step)
    assert.equal(0, bench.logged "internal error")
    reader:close()
  end

  for _, fault in ipairs { "lost_command", "lost_reply", "late_reply", "drop_link" } do
    it(fault .. " at any step", function()
      for _, step in ipairs(STEPS) do
        kill_with(fault, step, 1)
        kill_with(fault, step, 8)
      end
    end)
  end

  it("a call whose link is lost ends only once it can no longer act", function()
    local reader, sim, tag = with_tag()
    before_the_change(sim, function()
      sim:remove(tag)
      rfid.after(0.01, function()
        sim:drop_link()
      end)
    end)
    bench.fails("uncertain", reader:lock(tag.id, { user = "always_locked", permanent = true }))
    sim:place(tag)
    rfid.sleep(5)
    assert.equal("open", tag:lock_state "user")
  end)

  it("it cannot act once the link is dead, and is gone after the next connect", function()
    local reader, sim, tag = with_tag()
    before_the_change(sim, function()
      sim:remove(tag)
      rfid.after(0.01, function()
        sim:unplug()
      end)
    end)
    bench.fails("uncertain", reader:kill(tag.id, KILL))
    assert.equal(1, #sim:specs().access_specs)
    sim:place(tag)
    rfid.sleep(60)
    sim:plug()
    bench.listen(reader).await("arrive", 1)
    assert.same({}, sim:specs().access_specs)
    assert.is_false(tag.killed)
  end)

  for how, stop in pairs {
    ["its caller is cancelled"] = function(_, caller)
      caller:cancel()
    end,
    ["the reader is closed"] = function(reader)
      rfid.spawn(reader.close, reader)
    end,
  } do
    it(how, function()
      local reader, sim, tag = with_tag()
      local caller, stopped = rfid.spawn(reader.kill, reader, tag.id, KILL), false
      before_the_change(sim, function()
        sim:remove(tag)
        stop(reader, caller)
        stopped = true
      end)
      rfid.sleep(10)
      assert.is_true(stopped)
      assert_harmless(sim)
    end)
  end
end)

describe("a native AccessSpec", function()
  local WRITE = { C1G2Write = { OpSpecID = 1, MB = 3, WordPointer = 0, WriteData = "ok" } }

  local function aimed(id, changes)
    local mask = ("F"):rep(#id)
    local pattern = { MB = 1, Match = true, Pointer = 32, TagMask = mask, TagData = id }
    return require("rfid.internal.base.tables").merge(pattern, changes or {})
  end

  local function fields_for(pattern, op_spec, confirmation)
    local stop = { AccessSpecStopTrigger = "Operation_Count", OperationCountValue = 1 }
    local command = { C1G2TagSpec = { C1G2TargetTag = pattern }, AccessCommandOpSpec = op_spec }
    local spec = { AccessSpecID = 5, AntennaID = 0, ProtocolID = 1, CurrentState = 0, ROSpecID = 0 }
    spec.AccessSpecStopTrigger, spec.AccessCommand = stop, command
    spec.AccessReportSpec = { AccessReportTrigger = "End_Of_AccessSpec" }
    return { AccessSpec = spec, [confirmation or "any_tag"] = confirmation ~= nil }
  end

  it("needs any_tag to change tags without naming one", function()
    local reader, _, tag = with_tag()
    local add = reader.native.ADD_ACCESSSPEC
    for _, pattern in ipairs {
      aimed "",
      aimed(tag.id, { Match = false }),
      aimed(tag.id, { TagMask = ("0"):rep(24) }),
      aimed("3000", { Pointer = 16 }),
      aimed("E2801105", { MB = 2, Pointer = 0 }),
    } do
      bench.raises("any_tag = true", add, fields_for(pattern, WRITE))
    end
    bench.succeeds(add(fields_for(aimed "", { WRITE }, "any_tag")))
  end)

  it("needs permanent for what cannot be undone", function()
    local reader, sim, tag = with_tag()
    local function lock(privilege)
      local payload = { Privilege = privilege, DataField = "User_Memory" }
      return { C1G2Lock = { OpSpecID = 1, C1G2LockPayload = payload } }
    end
    for _, op_specs in ipairs {
      { WRITE, { C1G2Kill = { OpSpecID = 2, KillPassword = PASSWORD } } },
      lock "Perma_Lock",
      lock(2),
      { Custom = { VendorIdentifier = 1, ParameterSubtype = 1, Data = "" } },
    } do
      local fields = fields_for(aimed(tag.id), op_specs)
      bench.raises("permanent = true", reader.native.ADD_ACCESSSPEC, fields)
    end
    local reset = { ResetToFactoryDefault = true }
    bench.raises("permanent = true", reader.native.SET_READER_CONFIG, reset)
    assert.equal(0, sim:count "ADD_ACCESSSPEC")
    bench.succeeds(reader.native.ADD_ACCESSSPEC(fields_for(aimed(tag.id), lock "Read_Write")))
  end)

  it("acts during scanning, reports its result, and is known to the journal", function()
    local reader, _, tag = with_tag()
    local events, fields =
      bench.listen(reader, "report", "arrive"), fields_for(aimed(tag.id), WRITE)
    local effects = require("rfid.drivers.llrp.guards").describe("ADD_ACCESSSPEC", fields, {})
    assert.same({ true, tag.id }, { effects.changes_tag, effects.tag })
    rfid.sleep(1)
    bench.succeeds(reader.native.ADD_ACCESSSPEC(fields))
    bench.succeeds(reader.native.ENABLE_ACCESSSPEC { AccessSpecID = 5 })
    rfid.sleep(1)
    local written = 0
    for _, report in ipairs(events.report) do
      for _, read in ipairs(report.TagReportData or {}) do
        local results = read.AccessCommandOpSpecResult
        written = written + (results and results[1].C1G2WriteOpSpecResult.NumWordsWritten or 0)
      end
    end
    assert.same({ 1, 1 }, { written, tag.changes })
  end)

  it("is removed before a portable call can set it off", function()
    local reader, sim, tag = with_tag()
    bench.succeeds(reader.native.ADD_ACCESSSPEC(fields_for(aimed(tag.id), WRITE)))
    bench.succeeds(reader.native.ENABLE_ACCESSSPEC { AccessSpecID = 5 })
    assert.equal(1, #reader:inventory())
    assert.equal(0, tag.changes)
    assert_harmless(sim)
  end)

  it("keeps its password out of a trace, also when it is read back", function()
    local trace = tape.read(tape.record(function()
      local reader, _, tag = with_tag()
      local kill = { C1G2Kill = { OpSpecID = 1, KillPassword = PASSWORD } }
      bench.succeeds(reader.native.ADD_ACCESSSPEC(fields_for(aimed(tag.id), kill, "permanent")))
      local command = reader.native.GET_ACCESSSPECS().AccessSpec[1].AccessCommand
      assert.same({ kill }, command.AccessCommandOpSpec)
      reader:close()
    end))
    assert.matches("GET_ACCESSSPECS", trace)
    assert.not_matches(PASSWORD, trace)
  end)
end)
