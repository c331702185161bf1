local bench = require "bench"
local rfid = require "rfid"
local tape = require "trace.tape"

local FIXTURE = "tests/fixtures/version-1.trace"

local function conveyor(reader, sim, note)
  tape.note_events(reader, note, "arrive", "depart", "offline")
  reader:on("arrive", function(tag)
    note(reader:write(tag, { data = "LOT-" .. tag.id:sub(-4) }))
    note(reader:read(tag, { length = 8 }))
  end)
  for number = 1, 3 do
    sim:place(sim:make_id(number))
    rfid.sleep(3)
    sim:clear()
    rfid.sleep(4)
  end
end

local function write_once(data)
  return function(reader, sim, note)
    sim:place(sim:make_id(1))
    note(reader:write(sim:make_id(1), { data = data }))
  end
end

bench.each_family(function(_, family)
  it("replays arrivals, departures, writes and reads", function()
    local story = tape.both_ways(family, conveyor)
    assert.equal(12, #story)
    assert.same({ true, "LOT-" .. story[1]:sub(-4) }, { story[2], story[3] })
  end)

  for _, options in ipairs {
    { poll_interval = 0.031, keepalive = 0.7 },
    { poll_interval = 0.06, keepalive = 60 },
  } do
    it(
      ("copes with polls every %g s, and other keepalives"):format(options.poll_interval),
      function()
        tape.both_ways(family, function(reader, sim, note)
          tape.note_events(reader, note, "arrive", "offline")
          sim:place(sim:make_id(1))
          for number = 1, 4 do
            rfid.sleep(2.2)
            note(reader:write(sim:make_id(1), { data = "ABC" .. number }))
          end
        end, { keepalive = 2 }, options)
      end
    )
  end

  it("gives each timed inventory its own tags, however many rounds it takes", function()
    local stretch = 1
    local story = tape.both_ways(family, function(reader, sim, note)
      note(bench.ids(reader:inventory { duration = 1 * stretch }))
      sim:place(sim:make_id(1))
      note(bench.ids(reader:inventory { duration = 1 / stretch }))
      sim:clear()
      rfid.sleep(30 * stretch)
      note(bench.ids(reader:inventory()))
      stretch = 1.5
    end)
    assert.same({ 0, 1, 0 }, { #story[1], #story[2], #story[3] })
  end)

  for _, fault in ipairs {
    "lost_command",
    "lost_reply",
    "late_reply",
    "split_reply",
    "garbled_reply",
    "garbage",
    "drop_link",
    "write_not_stick",
    "leave_mid_write",
  } do
    it("reproduces " .. fault, function()
      local story = tape.both_ways(family, function(reader, sim, note)
        tape.note_events(reader, note, "online", "offline")
        sim:place(sim:make_id(1))
        sim:fault(fault, { on = "write" })
        note(reader:write(sim:make_id(1), { data = "LOT-0042" }))
        rfid.sleep(10)
        note(reader:read(sim:make_id(1), { length = 8 }))
        local stats = reader:stats()
        note { stats.timeouts, stats.bad_frames, stats.late_replies, stats.reconnects }
      end)
      local counts = table.concat(story[#story])
      assert.equal(fault == "split_reply", counts == "0000" and story[2] == true)
    end)
  end

  it("replays inputs, outputs and pulses", function()
    local wiring = { inputs = { start = 1 }, outputs = { lamp = 2 } }
    local probe = bench.open(family .. "+sim://", wiring)
    if not probe:can "inputs" then pending "it has no inputs" end
    probe:close()
    local story = tape.both_ways(family, function(reader, sim, note)
      reader:on("input", function(input)
        note { input.on, (reader:pulse("lamp", 0.3)) }
      end)
      for step = 1, 4 do
        rfid.sleep(1)
        sim:set_input(1, step % 2 == 1)
      end
      rfid.sleep(1)
    end, wiring, wiring)
    assert.same({ { true, true }, { false, true }, { true, true }, { false, true } }, story)
  end)

  it("reproduces a reboot and a pulled cable", function()
    local story = tape.both_ways(family, function(reader, sim, note)
      tape.note_events(reader, note, "online", "offline", "arrive", "depart")
      sim:place(sim:make_id(1))
      rfid.sleep(2)
      sim:reboot(3)
      rfid.sleep(20)
      sim:unplug()
      rfid.sleep(30)
      sim:plug()
      rfid.sleep(20)
    end)
    assert.equal(6, #story)
  end)

  it("copes with a password, and gives it back when the script reads it", function()
    local probe = bench.open(family .. "+sim://")
    if not probe:can "passwords" then pending "it has no passwords" end
    probe:close()
    local story = tape.both_ways(family, function(reader, sim, note)
      local id, keys = sim:make_id(1), { bank = "reserved", data = rfid.unhex "AA55FF01C0FFEE42" }
      sim:place(id)
      note(reader:write(id, keys))
      note(reader:lock(id, { user = "locked", password = "C0FFEE42" }))
      note(reader:read(id, { bank = "reserved", offset = 4, length = 4, password = "C0FFEE42" }))
      sim:fault "write_not_stick"
      note(reader:write(id, { bank = "reserved", data = "1234" }))
    end)
    assert.same({ true, true, rfid.unhex "C0FFEE42", "verify_failed" }, story)
  end)

  it("names the line where the script asks for something else", function()
    local _, path = tape.both_ways(family, write_once "AAAA")
    local reader = tape.open(family, path)
    local id = require("rfid.sim").new(family):make_id(1)
    local result, err = reader:write(id, { data = "BBBB" })
    assert.is_nil(result)
    local line = tostring(err):match(path:gsub("%p", "%%%0") .. ":(%d+): the script asks for")
    assert.matches('42 42 42 42 "BBBB", where the trace has .*41 41 41 41', tostring(err))
    local lines = {}
    for content in tape.read(path):gmatch "[^\n]+" do
      table.insert(lines, content)
    end
    assert.matches(" send .*41414141", lines[tonumber(line)])
  end)

  it("does not answer a change a second time", function()
    local _, path = tape.both_ways(family, write_once "AAAA")
    local reader, id = tape.open(family, path), require("rfid.sim").new(family):make_id(1)
    bench.succeeds(reader:write(id, { data = "AAAA" }))
    assert.matches("the trace is over", tostring(select(2, reader:write(id, { data = "AAAA" }))))
  end)

  it("says when the trace is over, and what it waits for", function()
    local _, path = tape.both_ways(family, write_once "AAAA")
    local reader = tape.open(family, path)
    rfid.sleep(600)
    assert.equal(1, bench.logged "the replay waits at")
    bench.succeeds(reader:write(require("rfid.sim").new(family):make_id(1), { data = "AAAA" }))
    assert.matches("^the trace is over %(.*:%d+%)$", tape.offline_reason(reader))
    assert.matches("the trace is over", tostring(select(2, reader:info())))
  end)
end)

describe("a trace of several readers", function()
  local function two_nodes(url_of)
    local story = {}
    local readers = {}
    for address = 1, 2 do
      local reader = rfid.reader("node " .. address, url_of(address))
      readers[address], story[address] = reader, bench.listen(reader).story
      if reader.sim then reader.sim:place(reader.sim:make_id(address)) end
    end
    rfid.sleep(3)
    for _, reader in ipairs(readers) do
      reader:close()
    end
    return story
  end

  it("replays each node of a bus, by its name and with its recorded address", function()
    local path, recorded = tape.record(function()
      return two_nodes(function(address)
        return "scishine+sim://bus?address=" .. address
      end)
    end)
    assert.not_same(recorded[1], recorded[2])
    assert.same(
      recorded,
      two_nodes(function()
        return "scishine+replay://" .. path
      end)
    )
    bench.raises("add ?reader=NAME", tape.open, "scishine", path)
    bench.raises("no caen reader; it has node%201 (scishine)", tape.open, "caen", path)
    local events = bench.listen((tape.open("scishine", path, nil, "?reader=node%202")))
    assert.equal(recorded[2][1], "+" .. events.await("arrive", 1).id)
  end)

  it("replays what a reader sends over a link of its own", function()
    local story = tape.both_ways("caen", conveyor, { notify = "127.0.0.1:0" })
    assert.equal(12, #story)
  end)
end)

describe("the format", function()
  local function play(path)
    local reader = tape.open("caen", path)
    local id = reader:inventory()[1].id
    local keys = { bank = "reserved", offset = 4, data = "\1\2\3\4" }
    assert.same({ true, "LOT-0042" }, { reader:write(id, keys), reader:read(id, { length = 8 }) })
    assert.equal(1, reader:stats().timeouts)
    return tape.offline_reason(reader)
  end

  it("of version 1 still plays", function()
    assert.matches("the trace is over", play(FIXTURE))
  end)

  it("survives Windows, UTF-16, later events and a last line that is cut off", function()
    local content = tape.read(FIXTURE) .. "9.0 dock novelty 1 2\n9.1 dock recv 000"
    local windows = content:gsub("\n", "\r\n")
    assert.matches("over", play(tape.write("\xEF\xBB\xBF" .. windows)))
    assert.matches("over", play(tape.write("\xFF\xFE" .. windows:gsub(".", "%0\0"))))
  end)

  it("refuses what it cannot read, and says why", function()
    for content, problem in pairs {
      ["tagloom-trace 2\n"] = "of version 2, and this Tagloom reads up to version 1",
      [""] = "is not a trace",
      ["tagloom-trace 1\n\n0.1 dock recv 0G\n"] = ":3: this is not a line of a trace",
      -- Neither infinity, nor hours of matching.
      ["tagloom-trace 1\n" .. ("9"):rep(400) .. " dock open\n"] = ":2: this is not a line",
      ["tagloom-trace 1\n" .. ("9"):rep(1000000) .. "\n"] = ":2: this is not a line",
    } do
      bench.raises(problem, tape.open, "caen", tape.write(content))
    end
    bench.raises("cannot open", tape.open, "caen", "/nowhere/site.trace")
    bench.raises("give a trace's path", tape.open, "caen", "")
  end)
end)
